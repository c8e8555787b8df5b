"""The comparisons of one parameter: between groups, over time, and overall."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from napari_rodent_vision.data import phases
from napari_rodent_vision.study import mixed, speed
from napari_rodent_vision.study.contrasts import Fit
from napari_rodent_vision.study.design import LEAST_ANIMALS, Cell, Design

APART = "the speeds hardly overlap, so this rests on the shape of the curve"
WELCH = "Welch's t-test"
PAIRED = "paired t-test"
MIXED = "linear mixed model"
LINEAR = "linear model"
_IN_UNITS = ("difference", "ci_low", "ci_high")  # the columns that are in the parameter's own unit


Cells = dict[Cell, np.ndarray]  # each with the positions of its rows in the table of values
TestRow = dict[str, Any]  # a row of `statistics.csv`


@dataclass(frozen=True)
class Comparisons:
    """`values` has a row per animal and time point. If it has a `speed`, they are compared at equal speed.

    Its `group` and `timepoint` are categorical, with the control and the first time point first.
    """

    values: pd.DataFrame
    is_phase: bool

    @property
    def _at_equal_speed(self) -> bool:
        return "speed" in self.values

    @cached_property
    def _design(self) -> Design:
        return Design.in_categories(self.values)

    @cached_property
    def _cells(self) -> Cells:
        """The cells that have values, in the order of groups and then of time."""
        rows_of = self.values.groupby(["group", "timepoint"], observed=True).indices
        return {cell: rows_of[cell] for cell in self._design.cells() if cell in rows_of}

    @cached_property
    def _tested(self) -> Cells:
        """The cells that have enough animals for a test."""
        return {cell: rows for cell, rows in self._cells.items() if len(rows) >= LEAST_ANIMALS}

    @cached_property
    def _animals(self) -> np.ndarray:
        """The number of each row's animal."""
        return self.values.groupby(["group", "animal"], observed=True).ngroup().to_numpy()

    @cached_property
    def _in_logs(self) -> bool:
        """Whether it is the logarithm of the values that is fitted."""
        if self.is_phase or not self._at_equal_speed:
            return False
        return speed.is_proportional(self.values["value"])

    @cached_property
    def _curve(self) -> np.ndarray:
        """The terms of the curve over speed, as (rows, terms). Without speeds it has none."""
        if not self._at_equal_speed:
            return np.empty((len(self.values), 0))
        speeds = self.values["speed"].to_numpy()
        freedom = sum(len(rows) - 1 for rows in self._tested.values())
        return speed.curve_terms(speeds, speeds.mean(), freedom)

    @cached_property
    def _whole_fit(self) -> Fit | None:
        """The fit of all tested cells together."""
        return self._fit(self._tested) if len(self._tested) > 1 else None

    @cached_property
    def _whole_model(self) -> str:
        """The name of the model of all tested cells, which is a mixed one if any animal is in several."""
        rows = np.concatenate(list(self._tested.values()))
        return MIXED if len(np.unique(self._animals[rows])) < len(rows) else LINEAR

    def _on_a_line(self, rows: np.ndarray) -> np.ndarray:
        """Return the values of some rows on the scale on which their differences count."""
        values = self.values["value"].to_numpy(float)[rows]
        if self.is_phase:
            return phases.unrolled(values)
        return np.log(values) if self._in_logs else values

    def _fit(self, cells: Cells) -> Fit | None:
        """Fit a mean for each of some cells, and the curve over speed."""
        rows = np.concatenate(list(cells.values()))
        sizes = list(map(len, cells.values()))
        cell_numbers = np.repeat(np.arange(len(cells)), sizes)
        return mixed.fit(self._on_a_line(rows), cell_numbers, self._animals[rows], self._curve[rows])

    def speed_residuals(self) -> pd.Series:
        """Return each value as it would be at the mean speed, less the mean of those."""
        if self._whole_fit is None:
            return pd.Series(np.nan, self.values.index)
        every_row = np.arange(len(self.values))
        due_to_speed = self._curve @ self._whole_fit.slopes
        at_mean_speed = self._on_a_line(every_row) - due_to_speed
        if self._in_logs:
            at_mean_speed = np.exp(at_mean_speed)
        return pd.Series(at_mean_speed - at_mean_speed.mean(), self.values.index)

    def tests(self) -> Iterator[TestRow]:
        """Yield the overall tests, and then each cell against the control and against the first time point."""
        yield from self._overall_tests()
        for pairing in self._design.pairings(self._cells):
            yield pairing.about | self._compare(pairing.cell, pairing.base)

    def _overall_tests(self) -> Iterator[TestRow]:
        """Yield the tests of group, time and their interaction."""
        fit = self._whole_fit
        if fit is None:
            return
        rows = np.concatenate(list(self._tested.values()))
        animal_count = len(np.unique(self._animals[rows]))
        for test, contrasts in _overall_contrasts(list(self._tested)):
            if fit.varies(contrasts):
                yield {"test": test, "animals": animal_count, "method": self._whole_model} | fit.any_difference(
                    contrasts
                )

    def _compare(self, cell: Cell, base: Cell) -> TestRow:
        """Return how much a cell's mean lies above a `base`'s, with its test or a note on why there is none."""
        pair = {cell: self._cells[cell], base: self._cells[base]}
        both = self._on_a_line(np.concatenate([pair[cell], pair[base]]))
        values, base_values = np.split(both, [len(pair[cell])])
        animal_count = min(len(values), len(base_values))
        pair_count = len(np.intersect1d(self._animals[pair[cell]], self._animals[pair[base]]))

        row: TestRow = {"animals": animal_count, "difference": values.mean() - base_values.mean()}
        if pair_count:
            row["animals"] = len(both) - pair_count
        if animal_count < LEAST_ANIMALS:
            row["note"] = f"too few animals for a p-value: under {LEAST_ANIMALS}"
        else:
            row |= self._test(pair, cell, base)
        if "p" in row:
            row["method"] = self._method_for(pair_count, len(both))
        if self._at_equal_speed:
            speeds = self.values["speed"]
            if speed.hardly_overlap(speeds.iloc[pair[cell]], speeds.iloc[pair[base]]):
                row["note"] = APART
        return _the_short_way_round(row) if self.is_phase else row

    def _method_for(self, pair_count: int, value_count: int) -> str:
        """Name what the test of two cells comes to, given how many of their values are in pairs."""
        if self._at_equal_speed:
            return self._whole_model
        if not pair_count:
            return WELCH
        return PAIRED if 2 * pair_count == value_count else MIXED

    def _test(self, pair: Cells, cell: Cell, base: Cell) -> TestRow:
        """Test the difference of two cells, whose rows are those of `pair`."""
        cells = self._tested if self._at_equal_speed else pair  # the curve is fitted on all cells
        order = list(cells)
        contrast = np.zeros(len(cells))
        contrast[order.index(cell)] = 1
        contrast[order.index(base)] = -1

        fit = self._whole_fit if self._at_equal_speed else self._fit(pair)
        if fit is None or not fit.varies(contrast):
            return {"note": "the values do not vary"}
        test = fit.difference(contrast)
        if self._in_logs:  # a difference of logarithms is a factor, which is given at the base's level
            base_level = np.exp(fit.means[order.index(base)])
            for column in _IN_UNITS:
                test[column] = base_level * np.expm1(test[column])
        return test


def _the_short_way_round(row: TestRow) -> TestRow:
    """Bring differences of phases within half a cycle. A phase that is later by 60 % of a cycle is earlier by 40 %."""
    whole_cycles = phases.CYCLE * round(row["difference"] / phases.CYCLE)
    if not whole_cycles:
        return row
    shortened = row | {column: row[column] - whole_cycles for column in _IN_UNITS if column in row}
    if "hedges_g" in row:
        shortened["hedges_g"] = -row["hedges_g"]
        shortened["g_low"] = -row["g_high"]
        shortened["g_high"] = -row["g_low"]
    return shortened


def _overall_contrasts(cells: list[Cell]) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the contrasts of group, time and their interaction, over the times at which every group has a cell."""
    groups = list(dict.fromkeys(cell.group for cell in cells))

    def has_every_group(timepoint: str) -> bool:
        return all(Cell(group, timepoint) in cells for group in groups)

    every_time = dict.fromkeys(cell.timepoint for cell in cells)
    times = list(filter(has_every_group, every_time))
    if len(groups) * len(times) <= 2:  # two cells have their own comparison
        return
    positions = [cells.index(Cell._make(cell)) for cell in product(groups, times)]
    selection = np.eye(len(cells))[positions]

    effects = {
        "group": np.kron(_successive_differences(groups), _total(times)),
        "time": np.kron(_total(groups), _successive_differences(times)),
        "group x time": np.kron(_successive_differences(groups), _successive_differences(times)),
    }
    for test, contrasts in effects.items():
        if len(contrasts):
            yield test, contrasts @ selection


def _successive_differences(levels: list[str]) -> np.ndarray:
    """Return the contrasts of each level of a factor against the one before."""
    return np.diff(np.eye(len(levels)), axis=0)


def _total(levels: list[str]) -> np.ndarray:
    """Return the row that sums over the levels of a factor."""
    return np.ones((1, len(levels)))
