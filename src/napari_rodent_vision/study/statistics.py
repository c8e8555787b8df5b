"""Groups and time points compared, with the animal as the unit."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from statsmodels.stats.multitest import multipletests

from napari_rodent_vision.data.parameter import Measure
from napari_rodent_vision.data.phases import means_by
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.progress import Progress, silent, tracked
from napari_rodent_vision.study.comparisons import APART, Comparisons, TestRow
from napari_rodent_vision.study.design import LEAST_ANIMALS, Design
from napari_rodent_vision.study.measures import known_parameters, measure_named, names_among
from napari_rodent_vision.study.speed import speeds_for

COLUMNS = [
    *("parameter", "unit", "speed_corrected", "test", "group", "timepoint", "against", "animals"),
    *("difference", "ci_low", "ci_high", "hedges_g", "g_low", "g_high", "df", "p", "p_adjusted", "note"),
    *("method", "outcome"),
]
PRIMARY = "primary"
EXPLORATORY = "exploratory"
_KEYS = ["parameter", "unit", "group", "animal", "timepoint"]  # of a row of `animals.csv`
_MOST_LISTED = 8  # names in a warning


class Compared(NamedTuple):
    """The tables `animals.csv` and `statistics.csv`, and what to keep in mind when reading them."""

    animals: pd.DataFrame
    statistics: pd.DataFrame
    warnings: list[str]


def compare_groups(
    measurements: pd.DataFrame, control: str | None = None, *, primary: Sequence[str] = ()
) -> pd.DataFrame:
    """Return a study's `statistics.csv` for a table with `animal, group, timepoint, parameter, value, unit`.

    The tests of the `primary` parameters come first, and are adjusted as a family of their own.

    Examples
    --------
    >>> measurements = pd.DataFrame({"animal": range(6), "group": 3 * ["sham", "injured"], "timepoint": "day 7"})
    >>> measurements["value"] = [10.1, 8.2, 9.8, 7.9, 10.4, 8.5]
    >>> tests = compare_groups(measurements.assign(parameter="stride_length", unit="cm"))
    >>> tests[["group", "against", "difference", "p"]].round(3)
         group against  difference      p
    0  injured    sham        -1.9  0.001
    """
    measurements = with_text_keys(measurements, _KEYS, ["value"], "measurements.csv")
    primary = names_among(primary, measurements["parameter"].unique(), "a primary outcome")
    return analysed(measurements, control, primary=primary).statistics


def with_text_keys(table: pd.DataFrame, keys: list[str], numbers: list[str], like: str) -> pd.DataFrame:
    """Return a user's table with text in the columns `keys`. Refuse one that lacks any of those, or of `numbers`."""
    missing = [column for column in (*keys, *numbers) if column not in table]
    if missing:
        raise InputError(f"a table like {like}", f"no column {', '.join(missing)}", "Add it.")
    return table.assign(**{key: table[key].astype(object).where(table[key].notna(), "").astype(str) for key in keys})


def animal_means(measurements: pd.DataFrame, control: str | None) -> pd.DataFrame:
    """Return `animals.csv`, as yet without its speed residuals."""
    means = means_by(measurements.dropna(subset="value"), _KEYS, known_parameters())
    return Design.of(measurements, control).ordered(means).assign(speed_residual=np.nan)


def analysed(
    measurements: pd.DataFrame,
    control: str | None,
    progress: Progress = silent,
    primary: Sequence[str] = (),
    is_shared: bool = False,
) -> Compared:
    """Average the measurements per animal, and test each parameter as it is and at equal speed.

    If the unit `is_shared` by the groups, as a plate is, that is nothing to warn of.
    """
    known = known_parameters()
    animals = animal_means(measurements, control)
    rows = []
    by_parameter = animals.groupby(["parameter", "unit"], sort=False)
    for (name, unit), values in tracked(by_parameter, by_parameter.ngroups, "Statistics", progress):
        measure = measure_named(name, known)
        if measure.parameter.is_tested:
            tests, speed_residuals = _tests_of(measure, values, animals)
            rows += [{"parameter": name, "unit": unit} | test for test in tests]
            animals.loc[speed_residuals.index, "speed_residual"] = speed_residuals

    statistics = _with_adjusted_p(primary_first(pd.DataFrame(rows, columns=COLUMNS), primary))
    return Compared(animals, statistics, [*_design_warnings(animals, is_shared), *_speed_warnings(statistics)])


def _tests_of(measure: Measure, values: pd.DataFrame, animals: pd.DataFrame) -> tuple[list[TestRow], pd.Series]:
    """Return the tests of one parameter's `values`, and the speed residuals of those that have a speed."""
    is_phase = measure.circle_start is not None
    tests = [test | {"speed_corrected": False} for test in Comparisons(values, is_phase).tests()]

    speeds = speeds_for(values, animals, measure.parameter.follows)
    with_speed = values.assign(speed=speeds).dropna(subset="speed")
    if with_speed.empty:
        return tests, with_speed["speed_residual"]
    at_equal_speed = Comparisons(with_speed, is_phase)
    tests += [test | {"speed_corrected": True} for test in at_equal_speed.tests() if "p" in test]
    return tests, at_equal_speed.speed_residuals()


def primary_first(tests: pd.DataFrame, primary: Sequence[str]) -> pd.DataFrame:
    """Put the tests of the `primary` outcomes first, and mark the others as exploratory."""
    rank = {name: index for index, name in enumerate(primary)}
    tests = tests.sort_values("parameter", key=lambda names: names.map(rank), kind="stable", ignore_index=True)
    return tests.assign(outcome=np.where(tests["parameter"].isin(primary), PRIMARY, EXPLORATORY))


def _with_adjusted_p(tests: pd.DataFrame) -> pd.DataFrame:
    """Adjust the tests of the primary outcomes as one family, and the others as another.

    A family's false discovery rate is held over all of it, and within each kind of comparison. Over all alone, the many
    true changes over time would let false differences between groups through.
    """
    tests = tests.astype({"p": float, "p_adjusted": float})
    for _, family in tests.dropna(subset="p").groupby("outcome"):
        within_kind = family.groupby("test")["p"].transform(_benjamini_hochberg)
        tests.loc[family.index, "p_adjusted"] = within_kind.clip(lower=_benjamini_hochberg(family["p"]))
    return tests


def _benjamini_hochberg(p: pd.Series) -> np.ndarray:
    _, adjusted, *_ = multipletests(p, method="fdr_bh")
    return adjusted


def _cell_name(group: str, timepoint: str) -> str:
    """Word a group at a time point, either of which may have no name."""
    return " at ".join(filter(None, (group, timepoint)))


def _design_warnings(animals: pd.DataFrame, is_shared: bool) -> Iterator[str]:
    """Warn of cells with too few animals, of animals in several groups, and of parameters in several units."""
    counts = animals.groupby(["group", "timepoint"], observed=True)["animal"].nunique()
    few = []
    for (group, timepoint), count in counts[counts < LEAST_ANIMALS].items():
        few.append(f"{_cell_name(group, timepoint) or 'the study'} ({count})")
    if few:
        yield f"Too few animals for a p-value, which needs {LEAST_ANIMALS}: {', '.join(few)}."

    if not is_shared and (shared := _those_with_several(animals, "animal", "group")):
        yield f"These animals are in several groups, and count as a different animal in each: {shared}."
    if mixed := _those_with_several(animals, "parameter", "unit"):
        yield f"Give every row a scale and a frame rate. These are in several units, compared apart: {mixed}."


def _those_with_several(table: pd.DataFrame, key: str, column: str) -> str:
    """List the entries under `key` that come with more than one entry under `column`."""
    counts = table.groupby(key, sort=False)[column].nunique()
    names = counts.index[counts > 1]
    listed = ", ".join(names[:_MOST_LISTED])
    return f"{listed} and more" if len(names) > _MOST_LISTED else listed


def _speed_warnings(tests: pd.DataFrame) -> Iterator[str]:
    """Warn of the comparisons at equal speed whose animals share few speeds."""
    apart = tests[tests["note"] == APART].drop_duplicates(["group", "timepoint", "against"])
    pairs = [f"{_cell_name(test.group, test.timepoint)} against {test.against}" for test in apart.itertuples()]
    if pairs:
        yield (
            f"The speeds hardly overlap for {'; '.join(pairs)}. There, a comparison at equal speed rests on the shape "
            "of the fitted curve. Record runs at similar speeds to be sure."
        )
