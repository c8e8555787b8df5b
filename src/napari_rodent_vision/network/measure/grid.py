"""The rows and columns of electrode pads. Places and steps are x + iy."""

from dataclasses import dataclass

import numpy as np

from napari_rodent_vision.data.places import as_points

_FEWEST_PADS = 4  # that make a grid
_NEIGHBOURS = 8  # of each pad, the steps to which include the grid's two
_STEPS_TRIED = 400  # at the most, each of which is compared with all steps
_SAME_STEP = 0.08  # share of a step by which two differ on one grid, for a tilted dish and a lens's distortion
_COMMON = 0.5  # share of the commonest step's count that a step of the grid has
_LEAST_ANGLE = np.radians(40)  # between a row and a column; a hexagonal grid has 60
_ON_SITE = 0.15  # steps from a site of the grid; a scattered spot is that near to one in 7 % of cases
_ON_GRID = 0.7  # share of the pads that are on sites, if there is a grid
_LEAST_FILLED = 0.4  # share of the sites among the pads that have one; a fine enough grid fits any spots


@dataclass(frozen=True)
class Grid:
    """The site in row r and column c lies at `origin` + c * `across` + r * `down`."""

    origin: complex
    across: complex
    down: complex

    def _coordinates(self, places: np.ndarray) -> np.ndarray:
        """Return each place as (column, row), which are whole numbers at the sites."""
        basis = as_points(np.array([self.across, self.down])).T
        offsets = as_points(places - self.origin).T
        return np.linalg.solve(basis, offsets).T

    def sites(self, places: np.ndarray) -> np.ndarray:
        """Return the (column, row) of each place's nearest site."""
        return self._coordinates(places).round()

    def holds(self, places: np.ndarray) -> np.ndarray:
        """Tell for each place whether it lies on a site."""
        coordinates = self._coordinates(places)
        return np.linalg.norm(coordinates - coordinates.round(), axis=1) < _ON_SITE

    def fitted(self, places: np.ndarray) -> "Grid":
        """Return the grid that fits places near these sites best, or this one if they all lie in a line."""
        terms = np.column_stack([np.ones(len(places)), self.sites(places)])
        if np.linalg.matrix_rank(terms) < 3:
            return self
        origin, across, down = np.linalg.lstsq(terms, places)[0]
        return Grid(origin, across, down)


def find_grid(places: np.ndarray) -> Grid | None:
    """Return the grid on which most of the places lie, if there is one."""
    if len(places) < _FEWEST_PADS:
        return None
    steps = _across_and_down(places)
    if steps is None:
        return None
    across, down = steps
    central_first = places[np.argsort(np.abs(places - places.mean()))]
    candidates = [Grid(origin, across, down) for origin in central_first[:_FEWEST_PADS]]
    grid = max(candidates, key=lambda candidate: candidate.holds(places).sum())
    for _ in range(2):  # a small error in a step adds up, so the far pads come into reach only after a first fit
        grid = grid.fitted(places[grid.holds(places)])

    taken_sites = np.unique(grid.sites(places)[grid.holds(places)], axis=0)
    columns, rows = taken_sites.T
    site_count = len(np.unique(columns)) * len(np.unique(rows))
    needed = max(_FEWEST_PADS, _ON_GRID * len(places), _LEAST_FILLED * site_count)
    return grid if len(taken_sites) >= needed else None


def _across_and_down(places: np.ndarray) -> tuple[complex, complex] | None:
    """Return the shortest common step and the shortest that crosses it, as one to the right and one downwards."""
    steps = _common_steps(places)
    angles_to_shortest = np.angle(steps / steps[:1])
    crossing = steps[np.abs(np.sin(angles_to_shortest)) > np.sin(_LEAST_ANGLE)]
    if not len(crossing):
        return None
    across, down = sorted([steps[0], crossing[0]], key=_steepness)
    return across * np.sign(across.real), down * np.sign(down.imag)


def _steepness(step: complex) -> float:
    return abs(step.imag / abs(step))


def _common_steps(places: np.ndarray) -> np.ndarray:
    """Return the steps between neighbours that occur often, each as the mean of those like it, the shortest first."""
    all_steps = places[:, np.newaxis] - places
    neighbours = np.argsort(np.abs(all_steps))[:, 1 : _NEIGHBOURS + 1]
    steps = np.take_along_axis(all_steps, neighbours, axis=1).ravel()
    steps = steps[steps != 0]

    stride = 1 + len(steps) // _STEPS_TRIED
    tried = steps[::stride, np.newaxis]
    is_alike = np.abs(steps - tried) < _SAME_STEP * np.abs(tried)  # (tried, steps)
    counts = is_alike.sum(axis=1)
    is_common = counts >= max(2, _COMMON * counts.max(initial=0))
    means = is_alike[is_common] @ steps / counts[is_common]
    return means[np.argsort(np.abs(means), kind="stable")]


def rows_and_columns(places: np.ndarray) -> np.ndarray:
    """Return each pad's (row, column), counted from 1 at the top left, and NaN for one that is on no grid.

    Examples
    --------
    >>> rows_and_columns(np.array([0, 100, 100j, 100 + 100j])).tolist()
    [[1.0, 1.0], [1.0, 2.0], [2.0, 1.0], [2.0, 2.0]]
    """
    numbers = np.full((len(places), 2), np.nan)
    grid = find_grid(places)
    if grid is not None:
        on_grid = grid.holds(places)
        sites = np.fliplr(grid.sites(places[on_grid]))
        numbers[on_grid] = sites - sites.min(axis=0) + 1
    return numbers
