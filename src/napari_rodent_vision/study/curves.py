"""Each animal's mean curves, and the spans in which groups or time points differ."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.stats.multitest import multipletests

from napari_rodent_vision.data.curves import CURVE_COLUMNS
from napari_rodent_vision.data.phases import CYCLE
from napari_rodent_vision.study import clusters
from napari_rodent_vision.study.design import LEAST_ANIMALS, OVER_TIME, SIGNIFICANT, VISIT, Design, Pairing
from napari_rodent_vision.study.measures import curve_named
from napari_rodent_vision.study.statistics import with_text_keys

KIND = ["curve", "unit", "x_unit"]  # curves that differ in any of these are compared apart
TOO_FEW = "with so few, no p can be under"
COLUMNS = [*VISIT, *CURVE_COLUMNS]
TEST_COLUMNS = [
    *(*KIND, "test", "group", "timepoint", "against", "animals", "paired", "permutations"),
    *("start", "end", "difference", "mass", "p", "p_adjusted", "note"),
]


def compare_curves(curves: pd.DataFrame, control: str | None = None) -> pd.DataFrame:
    """Return a study's `curve_tests.csv` for a table with `animal, group, timepoint, curve, unit, x_unit, x, value`.

    Examples
    --------
    >>> rows = [(rat, group, x, rat % 3 + 5 * (group == "injured" and x > 20))
    ...         for rat, group in enumerate(5 * ["sham", "injured"]) for x in (10, 20, 30, 40)]
    >>> curves = pd.DataFrame(rows, columns=["animal", "group", "x", "value"])
    >>> tests = compare_curves(curves.assign(timepoint="", curve="sholl", unit="count", x_unit="µm"))
    >>> tests[["group", "against", "start", "end", "p"]].round(3)
         group against  start   end      p
    0  injured    sham   30.0  40.0  0.008
    """
    curves = with_text_keys(curves, [*VISIT, *KIND], ["x", "value"], "curves.csv")
    recordings = curves.assign(recording=curves.groupby([*VISIT, *KIND, "x"]).cumcount())
    return curve_tests(animal_curves(recordings, Design.of(curves, control)))


def animal_curves(recordings: pd.DataFrame, design: Design) -> pd.DataFrame:
    """Return `curves.csv`: the mean of each animal's curves at a time point, which `recording` tells apart."""
    recordings = recordings.assign(weight=recordings.get("weight", 1))
    tables = []
    for kind, of_kind in recordings.dropna(subset=["x", "value"]).groupby(KIND, sort=False):
        is_cyclic = curve_named(kind[0]).is_cyclic
        by_recording = of_kind.sort_values("x", kind="stable").groupby([*VISIT, "recording"], sort=False)
        grid = _common_grid([curve["x"].to_numpy(float) for _, curve in by_recording], is_cyclic)
        beyond: Any = {"period": CYCLE} if is_cyclic else {"right": 0}
        resampled = {key: np.interp(grid, curve["x"], curve["value"], **beyond) for key, curve in by_recording}
        index = pd.MultiIndex.from_tuples(resampled, names=[*VISIT, "recording"])
        wide = pd.DataFrame(list(resampled.values()), index, pd.Index(grid, name="x"))
        weights = by_recording["weight"].first()
        sums = wide.mul(weights, axis=0).groupby(VISIT, sort=False).sum()
        means = sums.div(weights.groupby(VISIT, sort=False).sum(), axis=0).stack().rename("value").reset_index()
        tables.append(means.assign(**dict(zip(KIND, kind, strict=True))))
    return design.ordered(pd.concat(tables, ignore_index=True)[COLUMNS] if tables else pd.DataFrame(columns=COLUMNS))


def _common_grid(grids: list[np.ndarray], is_cyclic: bool) -> np.ndarray:
    """Return the points at which curves are compared: those of the coarsest, and as far out as any reaches."""
    if is_cyclic:
        return min(grids, key=len)
    longest = max(grids, key=len)
    if all(np.array_equal(grid, longest[: len(grid)]) for grid in grids):
        return longest
    step = max(np.diff(grid, prepend=0).max() for grid in grids)
    return step * np.arange(1, np.ceil(max(grid[-1] for grid in grids) / step) + 1)


def curve_tests(curves: pd.DataFrame) -> pd.DataFrame:
    """Return `curve_tests.csv`: a row for each span with p under 0.05, and one for each comparison that has none."""
    design = Design.in_categories(curves)
    rows = []
    for kind, of_kind in curves.groupby(KIND, sort=False):
        by_cell = of_kind.groupby(["group", "timepoint"], observed=True)
        cells = {cell: table.pivot(index="animal", columns="x", values="value") for cell, table in by_cell}
        for pairing in design.pairings(cells):
            about = dict(zip(KIND, kind, strict=True)) | pairing.about
            spans = _spans(pairing, cells[pairing.cell], cells[pairing.base], curve_named(kind[0]).is_cyclic)
            rows += [about | span for span in spans]
    tests = pd.DataFrame(rows, columns=TEST_COLUMNS).astype({"p": float, "p_adjusted": float})
    is_tested = tests["p"].notna()
    if is_tested.any():
        tests.loc[is_tested, "p_adjusted"] = multipletests(tests["p"][is_tested], method="fdr_bh")[1]
    return tests


def _spans(pairing: Pairing, curves: pd.DataFrame, base: pd.DataFrame, is_cyclic: bool) -> Iterator[dict[str, Any]]:
    """Yield the rows of one comparison. The two tables have a row per animal, and a column per point."""
    in_both = curves.index.intersection(base.index)
    is_paired = pairing.about["test"] == OVER_TIME and len(in_both) >= LEAST_ANIMALS
    notes = []
    if is_paired:
        if single_count := len(curves.index.symmetric_difference(base.index)):
            notes.append(f"{single_count} with one of the two time points are not in this test")
        curves = curves.loc[in_both]
        base = base.loc[in_both]
    row: dict[str, Any] = {"animals": min(len(curves), len(base)), "paired": is_paired}
    if row["animals"] < LEAST_ANIMALS:
        yield row | {"note": f"too few animals for a p-value: under {LEAST_ANIMALS}"}
        return

    if is_paired:
        test = clusters.paired_test((curves - base).to_numpy(float), is_cyclic)
    else:
        test = clusters.independent_test(curves.to_numpy(float), base.to_numpy(float), is_cyclic)
    if test.least_p >= SIGNIFICANT:
        notes.append(f"{TOO_FEW} {test.least_p:.3g}")
    row |= {"permutations": test.permutations, "note": "; ".join(notes) or np.nan}
    differing = [cluster for cluster in test.clusters if cluster.p < SIGNIFICANT]
    if not differing:
        yield row | {"p": min((cluster.p for cluster in test.clusters), default=1.0)}
    for cluster in differing:
        differences = (curves.mean() - base.mean()).iloc[cluster.points]
        span = {"start": differences.index[0], "end": differences.index[-1], "difference": differences.mean()}
        yield row | span | {"mass": cluster.mass, "p": cluster.p}
