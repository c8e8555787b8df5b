"""The rows and columns of electrode pads. Places are x + iy."""

from dataclasses import dataclass

import numpy as np

_FEWEST = 4  # pads that make a grid
_MOST_STEPS = 8  # from each pad to its nearest neighbours, among which are the grid's two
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

    def sites(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the (column, row) of each place's nearest site, and how many steps it is from there."""
        steps = np.array([[self.across, self.down]])
        offsets = places - self.origin
        exact = np.linalg.solve(np.vstack([steps.real, steps.imag]), np.array([offsets.real, offsets.imag])).T
        return exact.round(), np.linalg.norm(exact - exact.round(), axis=1)

    def holds(self, places: np.ndarray) -> np.ndarray:
        return self.sites(places)[1] < _ON_SITE

    def fitted(self, places: np.ndarray) -> "Grid":
        sites = self.sites(places)[0]
        terms = np.column_stack([np.ones(len(places)), sites])
        return Grid(*np.linalg.lstsq(terms, places)[0]) if np.linalg.matrix_rank(terms) == 3 else self


def find_grid(places: np.ndarray) -> Grid | None:
    """Return the grid on which most of the places lie, if there is one."""
    if len(places) < _FEWEST or (steps := _two_steps(places)) is None:
        return None
    across, down = sorted(steps, key=lambda step: abs(step.imag / abs(step)))
    across, down = across * np.sign(across.real), down * np.sign(down.imag)
    nearest = places[np.argsort(np.abs(places - places.mean()))]
    grid = max((Grid(origin, across, down) for origin in nearest[:_FEWEST]), key=lambda own: own.holds(places).sum())
    for _ in range(2):  # a small error in a step adds up, so the far pads come into reach only after a first fit
        grid = grid.fitted(places[grid.holds(places)])
    sites = np.unique(grid.sites(places)[0][grid.holds(places)], axis=0)
    spanned = np.prod([len(np.unique(axis)) for axis in sites.T])
    is_grid = len(sites) >= max(_FEWEST, _ON_GRID * len(places), _LEAST_FILLED * spanned)
    return grid if is_grid else None


def _two_steps(places: np.ndarray) -> tuple[complex, complex] | None:
    """Return the shortest of the common steps between neighbours, and the shortest that runs across it."""
    steps = places[:, np.newaxis] - places
    steps = np.take_along_axis(steps, np.argsort(np.abs(steps))[:, 1 : _MOST_STEPS + 1], axis=1).ravel()
    steps = steps[steps != 0]
    trials = steps[:: 1 + len(steps) // 400]
    alike = np.abs(steps - trials[:, np.newaxis]) < _SAME_STEP * np.abs(trials)[:, np.newaxis]
    counts = alike.sum(axis=1)
    common = counts >= max(2, _COMMON * counts.max(initial=0))
    means = alike[common] @ steps / counts[common]
    means = means[np.argsort(np.abs(means), kind="stable")]
    across = means[np.abs(np.sin(np.angle(means / means[:1]))) > np.sin(_LEAST_ANGLE)]
    return (means[0], across[0]) if len(across) else None


def rows_and_columns(places: np.ndarray) -> np.ndarray:
    """Return each pad's (row, column), counted from 1 at the top left, and NaN for one that is on no grid."""
    numbers = np.full((len(places), 2), np.nan)
    if (grid := find_grid(places)) is not None:
        on_grid = grid.holds(places)
        sites = grid.sites(places[on_grid])[0][:, ::-1]
        numbers[on_grid] = sites - sites.min(axis=0) + 1
    return numbers
