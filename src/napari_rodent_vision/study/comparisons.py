"""The comparisons of one parameter: between groups, over time, and overall."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from napari_rodent_vision.data import phases
from napari_rodent_vision.study import speed, welch

LEAST_ANIMALS = 3
APART = "the speeds hardly overlap, so this rests on the shape of the curve"
Cell = tuple[str, str]  # a group at a time point
Row = dict[str, Any]


@dataclass(frozen=True)
class Comparisons:
    """`values` has a row per animal and time point. If it has a `speed`, they are compared at equal speed."""

    values: pd.DataFrame
    is_phase: bool

    @cached_property
    def _cells(self) -> dict[Cell, np.ndarray]:
        """The positions of each cell's rows, in the order of groups and then of time."""
        places = self.values.groupby(["group", "timepoint"], observed=True).indices
        order = product(self.values["group"].cat.categories, self.values["timepoint"].cat.categories)
        return {cell: places[cell] for cell in order if cell in places}

    @cached_property
    def _tested(self) -> dict[Cell, np.ndarray]:
        return {cell: places for cell, places in self._cells.items() if len(places) >= LEAST_ANIMALS}

    @cached_property
    def _animals(self) -> np.ndarray:
        return self.values.groupby(["group", "animal"], observed=True).ngroup().to_numpy()

    @cached_property
    def _in_logs(self) -> bool:
        return "speed" in self.values and not self.is_phase and speed.is_proportional(self.values["value"])

    @cached_property
    def _curve(self) -> np.ndarray:
        if "speed" not in self.values:
            return np.empty((len(self.values), 0))
        speeds, freedom = self.values["speed"].to_numpy(), sum(len(own) - 1 for own in self._tested.values())
        return speed.curve_terms(speeds, speeds.mean(), freedom)

    @cached_property
    def _whole_fit(self) -> welch.Fit | None:
        return self._fit(self._tested) if len(self._tested) > 1 else None

    def _on_a_line(self, places: np.ndarray) -> np.ndarray:
        values = self.values["value"].to_numpy(float)[places]
        return phases.unrolled(values) if self.is_phase else np.log(values) if self._in_logs else values

    def _fit(self, cells: dict[Cell, np.ndarray]) -> welch.Fit | None:
        places = np.concatenate(list(cells.values()))
        numbers = np.repeat(np.arange(len(cells)), [len(own) for own in cells.values()])
        return welch.fit(self._on_a_line(places), numbers, self._animals[places], self._curve[places])

    def speed_residuals(self) -> pd.Series:
        """Return each value as it would be at the mean speed, less the mean of those."""
        if self._whole_fit is None:
            return pd.Series(np.nan, self.values.index)
        by_speed = self._curve @ self._whole_fit.estimates[len(self._tested) :]
        level = self._on_a_line(np.arange(len(self.values))) - by_speed
        level = np.exp(level) if self._in_logs else level
        return pd.Series(level - level.mean(), self.values.index)

    def rows(self) -> Iterator[Row]:
        fit, animals = self._whole_fit, {a for own in self._tested.values() for a in self._animals[own]}
        for test, contrasts in _overall(list(self._tested)):
            if fit and fit.varies(contrasts):
                yield {"test": test, "animals": len(animals)} | fit.any_difference(contrasts)
        control, start = self.values["group"].cat.categories[0], self.values["timepoint"].cat.categories[0]
        for group, time in self._cells:
            for test, base, against in (
                ("between groups", (control, time), control),
                ("over time", (group, start), start),
            ):
                if base != (group, time) and base in self._cells:
                    about = {"test": test, "group": group, "timepoint": time, "against": against}
                    yield about | self._compare((group, time), base)

    def _pair(self, cell: Cell, base: Cell) -> dict[Cell, np.ndarray]:
        """Return the rows of two cells to compare.

        If enough animals are in both cells, keep only those, so that each is compared with itself.
        """
        pair = {own: self._cells[own] for own in (cell, base)}
        in_both = np.intersect1d(*(self._animals[places] for places in pair.values()))
        if len(in_both) < LEAST_ANIMALS:
            return pair
        return {own: places[np.isin(self._animals[places], in_both)] for own, places in pair.items()}

    def _compare(self, cell: Cell, base: Cell) -> Row:
        pair = self._pair(cell, base)
        own, others = np.split(self._on_a_line(np.concatenate([pair[cell], pair[base]])), [len(pair[cell])])
        row: Row = {"animals": min(len(own), len(others)), "difference": own.mean() - others.mean()}
        cells = self._tested | pair if "speed" in self.values else pair  # the curve is fitted on all cells
        contrast = np.array([float(name == cell) - float(name == base) for name in cells])
        if row["animals"] < LEAST_ANIMALS:
            row["note"] = f"too few animals for a p-value: under {LEAST_ANIMALS}"
        elif (fit := self._fit(cells)) is None or not fit.varies(contrast):
            row["note"] = "the values do not vary"
        else:
            row |= fit.difference(contrast)
            if self._in_logs:
                level = np.exp(fit.estimates[list(cells).index(base)])
                row |= {name: level * np.expm1(row[name]) for name in ("difference", "ci_low", "ci_high")}
        if "speed" in self.values and speed.hardly_overlap(*(self.values["speed"].iloc[at] for at in pair.values())):
            row["note"] = APART
        return _the_short_way_round(row) if self.is_phase else row


def _the_short_way_round(row: Row) -> Row:
    """Bring differences of phases within half a cycle. A phase that is later by 60 % of a cycle is earlier by 40 %."""
    if not (turn := phases.CYCLE * round(row["difference"] / phases.CYCLE)):
        return row
    row = row | {name: row[name] - turn for name in ("difference", "ci_low", "ci_high") if name in row}
    if "hedges_g" in row:
        row |= {"hedges_g": -row["hedges_g"], "g_low": -row["g_high"], "g_high": -row["g_low"]}
    return row


def _overall(cells: list[Cell]) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the contrasts of group, time and their interaction, over the times at which every group has a cell."""
    groups = list(dict.fromkeys(group for group, _ in cells))
    times = [time for time in dict.fromkeys(time for _, time in cells) if all((g, time) in cells for g in groups)]
    if len(groups) * len(times) <= 2:  # two cells have their own comparison
        return
    chosen = np.eye(len(cells))[[cells.index(cell) for cell in product(groups, times)]]
    steps, level = (lambda own: np.diff(np.eye(len(own)), axis=0)), (lambda own: np.ones((1, len(own))))
    for test, (across, along) in {
        "group": (steps, level),
        "time": (level, steps),
        "group x time": (steps, steps),
    }.items():
        if len(contrasts := np.kron(across(groups), along(times)) @ chosen):
            yield test, contrasts
