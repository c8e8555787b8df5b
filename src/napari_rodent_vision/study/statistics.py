"""Groups and time points compared, with the animal as the unit."""

import re
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.stats.multitest import multipletests

from napari_rodent_vision.core.progress import Progress, silent, tracked
from napari_rodent_vision.core.series import mean_phase
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.study import mixed

LEAST_ANIMALS = 3
COLUMNS = ["parameter", "unit", "speed_corrected", "test", "group", "timepoint", "against", "animals", "difference"]
COLUMNS += ["ci_low", "ci_high", "hedges_g", "g_low", "g_high", "df", "p", "p_adjusted", "note"]
_CONTROLS = "control|ctrl|ctl|sham|vehicle|saline|wt|wild.?type|naive"
_UNTESTED = r"_sd$|coupling|cstat"  # spreads within a run, and phases, which wrap round
_LIMB = r"^(cycle|swing|stance|duty_factor|stride_length|step_height|drag|\w+_(min|max|range))$"
_UNIT = ["parameter", "unit", "group", "animal", "timepoint"]
Cell = tuple[str, str]  # a group at a time point


def compare_groups(measurements: pd.DataFrame, control: str | None = None) -> pd.DataFrame:
    """Return a study's `statistics.csv` for a table with `animal, group, timepoint, parameter, value, unit`."""
    if missing := [name for name in (*_UNIT, "value") if name not in measurements]:
        raise InputError("a table like measurements.csv", f"no column {', '.join(missing)}", "Add it.")
    return analysed(measurements.fillna(dict.fromkeys(_UNIT, "")).astype(dict.fromkeys(_UNIT, str)), control)[1]


def _time_order(names: list[str]) -> list[str]:
    """Sort by number if the names differ in nothing else. Otherwise the sheet's order holds."""
    parts = [re.fullmatch(r"(.*?)((?:^-)?\d+(?:\.\d+)?)(\D*)", name) for name in names]
    if not all(parts) or len({(part[1], part[3]) for part in parts if part}) > 1:
        return names
    return [part[0] for part in sorted(filter(None, parts), key=lambda part: float(part[2]))]


def _per_animal(measurements: pd.DataFrame, control: str | None) -> pd.DataFrame:
    """Return each animal's mean per time point, with the control group and the first time point first."""
    known = measurements.dropna(subset="value")
    means = known.groupby(_UNIT, sort=False)["value"].mean()
    for key, values in known[known["parameter"].str.endswith("_coupling")].groupby(_UNIT)["value"]:
        means.at[key] = mean_phase(values)[0]
    table = means.reset_index()
    wanted = re.escape(control) if control else _CONTROLS
    groups = sorted(measurements["group"].unique(), key=lambda name: not re.fullmatch(wanted, name, re.IGNORECASE))
    if control and not any(name.casefold() == control.casefold() for name in groups) and groups:
        raise InputError(f"a control among {', '.join(groups)}", f"'{control}'", "Correct its name.")
    times = _time_order(list(measurements["timepoint"].unique()))
    return table.assign(
        group=pd.Categorical(table["group"], groups), timepoint=pd.Categorical(table["timepoint"], times)
    )


def analysed(
    measurements: pd.DataFrame, control: str | None, progress: Progress = silent
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """Return the table of animals with their speed-corrected values, the tests, and warnings."""
    animals, rows = _per_animal(measurements, control).assign(speed_residual=np.nan), []
    parameters = animals.groupby(["parameter", "unit"], sort=False)
    for (name, unit), own in tracked(parameters, parameters.ngroups, "Statistics", progress):
        if re.search(_UNTESTED, name):
            continue
        about = {"parameter": name, "unit": unit}
        rows += [about | {"speed_corrected": False} | row for row in _tests(own)[0]]
        speeds = animals[animals["parameter"] == ("limb_speed" if re.match(_LIMB, name) else "speed")]
        if speeds["unit"].nunique() == 1 and not re.search("(average|body|limb|^)_?speed$", name):
            speed = own.merge(speeds, "left", on=_UNIT[2:])["value_y"].to_numpy()
            tests, slope = _tests(own.assign(speed=speed - speeds["value"].mean()).dropna(subset="speed"))
            rows += [about | {"speed_corrected": True} | row for row in tests if "p" in row]
            animals.loc[own.index, "speed_residual"] = (
                own["value"] - own["value"].mean() - slope * (speed - speeds["value"].mean())
            )
    table = pd.DataFrame(rows, columns=COLUMNS)
    if (tested := table["p"].notna()).any():
        # Over all tests alone, the many true changes over time would let false differences between groups through.
        within = table[tested].groupby("test")["p"].transform(_adjusted)
        table["p_adjusted"] = within.clip(lower=_adjusted(table["p"][tested]))
    return animals, table, list(_warnings(animals))


def _adjusted(p: pd.Series) -> np.ndarray:
    return multipletests(p, method="fdr_bh")[1]


def _tests(own: pd.DataFrame) -> tuple[list[dict[str, Any]], float]:
    """Return the comparisons of one parameter and, if there is a `speed` column, its slope within groups and times."""
    cells = own.groupby(["group", "timepoint"], observed=True)["value"]
    means, counts = cells.mean().to_dict(), cells.size().to_dict()
    enough = [cell for cell in counts if counts[cell] >= LEAST_ANIMALS]
    places = np.array(
        [enough.index(c) if c in enough else -1 for c in zip(own["group"], own["timepoint"], strict=True)], int
    )
    used, design = own[places >= 0], np.eye(len(enough))[places[places >= 0]]
    if "speed" in own:
        design = np.column_stack([design, used["speed"] / (used["speed"].std() or 1)])
    animals = used.groupby(["group", "animal"], observed=True).ngroup().to_numpy()
    fit = mixed.fit(used["value"].to_numpy(float), design, animals) if len(enough) > 1 else None
    weight = dict(zip(enough, np.eye(design.shape[1]), strict=False))
    groups, times, rows = list(own["group"].cat.categories), list(own["timepoint"].cat.categories), []
    for test, contrasts in _overall(weight) if fit else ():
        assert fit is not None
        rows.append({"test": test, "animals": animals.max() + 1} | fit.any_difference(contrasts))
    for group, time in counts:
        for test, base in (("between groups", (groups[0], time)), ("over time", (group, times[0]))):
            if base != (group, time) and base in counts:
                row = {"test": test, "group": group, "timepoint": time, "against": base[test == "over time"]}
                row |= {
                    "animals": min(counts[base], counts[group, time]),
                    "difference": means[group, time] - means[base],
                }
                if row["animals"] < LEAST_ANIMALS:
                    row["note"] = f"too few animals for a p-value: under {LEAST_ANIMALS}"
                else:
                    row |= (
                        fit.difference(weight[group, time] - weight[base])
                        if fit
                        else {"note": "the values do not vary"}
                    )
                rows.append(row)
    return rows, fit.means[-1] / used["speed"].std() if fit and "speed" in own else np.nan


def _overall(weight: dict[Cell, np.ndarray]) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the contrasts of group, time and their interaction, over the times at which every group has enough."""
    groups = list(dict.fromkeys(group for group, _ in weight))
    times = [time for time in dict.fromkeys(time for _, time in weight) if all((g, time) in weight for g in groups)]
    if not times:
        return
    cells = np.array([weight[cell] for cell in product(groups, times)])
    steps, level = (lambda own: np.diff(np.eye(len(own)), axis=0)), (lambda own: np.ones((1, len(own))))
    for test, (across, along) in {
        "group": (steps, level),
        "time": (level, steps),
        "group x time": (steps, steps),
    }.items():
        if len(contrasts := np.kron(across(groups), along(times)) @ cells) and len(cells) > 2:
            yield test, contrasts


def _warnings(animals: pd.DataFrame) -> Iterator[str]:
    counts = animals.groupby(["group", "timepoint"], observed=True)["animal"].nunique()
    if few := [
        f"{' at '.join(filter(None, cell)) or 'the study'} ({n})" for cell, n in counts.items() if n < LEAST_ANIMALS
    ]:
        yield f"Too few animals for a p-value, which needs {LEAST_ANIMALS}: {', '.join(few)}."
    for column, key, what in (
        ("group", "animal", "These animals are in several groups, and count as a different animal in each"),
        ("unit", "parameter", "Give every row a scale and a frame rate. These are in several units, compared apart"),
    ):
        if len(names := (own := animals.groupby(key, sort=False)[column].nunique()).index[own > 1]):
            yield f"{what}: {', '.join(names[:8])}{' and more' * (len(names) > 8)}."
