"""Groups and time points compared, with the animal as the unit."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
from statsmodels.stats.multitest import multipletests

from napari_rodent_vision.data.phases import is_phase, parameter_means
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.progress import Progress, silent, tracked
from napari_rodent_vision.study.comparisons import APART, LEAST_ANIMALS, Comparisons
from napari_rodent_vision.study.speed import speeds_for

COLUMNS = ["parameter", "unit", "speed_corrected", "test", "group", "timepoint", "against", "animals", "difference"]
COLUMNS += ["ci_low", "ci_high", "hedges_g", "g_low", "g_high", "df", "p", "p_adjusted", "note"]
_CONTROLS = "control|ctrl|ctl|sham|vehicle|saline|wt|wild.?type|naive"
_UNTESTED = r"_sd$"  # spreads within a run
_UNIT = ["parameter", "unit", "group", "animal", "timepoint"]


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
    table = parameter_means(measurements.dropna(subset="value"), _UNIT)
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
        about, comparisons = {"parameter": name, "unit": unit}, Comparisons(own, is_phase(name))
        rows += [about | {"speed_corrected": False} | row for row in comparisons.rows()]
        if len(timed := own.assign(speed=speeds_for(own, animals)).dropna(subset="speed")):
            comparisons = Comparisons(timed, is_phase(name))
            rows += [about | {"speed_corrected": True} | row for row in comparisons.rows() if "p" in row]
            animals.loc[timed.index, "speed_residual"] = comparisons.speed_residuals()
    table = pd.DataFrame(rows, columns=COLUMNS)
    if (tested := table["p"].notna()).any():
        # Over all tests alone, the many true changes over time would let false differences between groups through.
        within = table[tested].groupby("test")["p"].transform(_adjusted)
        table["p_adjusted"] = within.clip(lower=_adjusted(table["p"][tested]))
    return animals, table, [*_warnings(animals), *_speed_warnings(table)]


def _adjusted(p: pd.Series) -> np.ndarray:
    return multipletests(p, method="fdr_bh")[1]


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


def _speed_warnings(table: pd.DataFrame) -> Iterator[str]:
    apart = table[table["note"] == APART].drop_duplicates(["group", "timepoint", "against"])
    if len(apart):
        pairs = [
            f"{' at '.join(filter(None, (row.group, row.timepoint)))} against {row.against}"
            for row in apart.itertuples()
        ]
        yield (
            f"The speeds hardly overlap for {'; '.join(pairs)}. There, a comparison at equal speed rests on the shape "
            "of the fitted curve. Record runs at similar speeds to be sure."
        )
