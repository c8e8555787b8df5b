"""Tests of differences between means, where each group at each time point has a spread of its own.

Injury widens the spread, so nothing is pooled. Between two groups this is Welch's t-test, and between two time points
of the same animals the paired t-test. Several differences at once get the ANOVA-type test of Brunner, Dette and Munk.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats
from scipy.sparse.csgraph import connected_components

_COLLINEAR = 1e-5  # share of the design's largest singular value; with less, its inverse is mostly rounding
_ROUNDING = 1e-9  # share of the values' size; a standard error below it is that of values that do not vary
_TAIL = 0.025  # on each side of a 95 % interval
_LEAST_FREEDOM = 1.0  # degrees of freedom; a spread needs two values


@dataclass(frozen=True)
class Fit:
    """A mean per cell (a group at a time point), followed by a slope per covariate.

    Cells that share animals form a stratum, and strata are independent. `covariances` is each stratum's part in the
    covariance of the `estimates`, and `freedom` the degrees of freedom behind that part.
    """

    estimates: np.ndarray
    covariances: np.ndarray
    freedom: np.ndarray
    variances: np.ndarray
    cell_freedom: np.ndarray
    size: float

    def _parts(self, contrasts: np.ndarray) -> np.ndarray:
        cells = slice(len(self.variances))
        return contrasts @ self.covariances[:, cells, cells] @ contrasts.T

    def varies(self, contrasts: np.ndarray) -> bool:
        return bool(np.trace(self._parts(np.atleast_2d(contrasts)).sum(axis=0)) > (_ROUNDING * self.size) ** 2)

    def difference(self, contrast: np.ndarray) -> dict[str, float]:
        """Return a difference of two cells with its 95 % interval and p, and the same as Hedges' g."""
        parts, compared = self._parts(contrast[np.newaxis])[:, 0, 0], contrast != 0
        value, error = contrast @ self.estimates[: len(contrast)], np.sqrt(parts.sum())
        df = parts.sum() ** 2 / (parts**2 / self.freedom).sum()
        reach, spread = special.stdtrit(df, 1 - _TAIL) * error, np.sqrt(self.variances[compared].mean())
        small_sample_bias = 1 - 3 / (4 * self.cell_freedom[compared].sum() - 1)
        g_low, g_high = _noncentral_interval(value / error, df) * error / spread
        interval = {"difference": value, "ci_low": value - reach, "ci_high": value + reach}
        sizes = {"hedges_g": value / spread * small_sample_bias, "g_low": g_low, "g_high": g_high}
        return interval | sizes | {"df": df, "p": 2 * special.stdtr(df, -abs(value) / error)}

    def any_difference(self, contrasts: np.ndarray) -> dict[str, float]:
        """Return the test that all the contrasts are zero."""
        axes = np.linalg.qr(contrasts.T)[0].T
        parts = self._parts(axes)
        variance = np.trace(parts.sum(axis=0))
        ratio = np.square(axes @ self.estimates[: axes.shape[1]]).sum() / variance
        directions = variance**2 / np.square(parts.sum(axis=0)).sum()
        df = variance**2 / (np.square(parts).sum(axis=(1, 2)) / self.freedom).sum()
        return {"df": df, "p": stats.f.sf(ratio, directions, df)}


def _noncentral_interval(t: float, df: float) -> np.ndarray:
    """Return the 95 % interval of a t statistic's noncentrality. It holds zero exactly when p is above 0.05."""
    normal_tail = 10  # standard deviations, beyond which no end of the interval lies
    reach = normal_tail * (1 + abs(t) / np.sqrt(df))

    def below(centre: float, share: float) -> float:
        own = special.nctdtr(df, centre, t)
        return (float(centre < t) if np.isnan(own) else own) - share  # scipy gives up far out in a tail

    return np.array([optimize.brentq(below, t - reach, t + reach, (share,), 1e-6) for share in (1 - _TAIL, _TAIL)])


def fit(values: np.ndarray, cells: np.ndarray, animals: np.ndarray, covariates: np.ndarray) -> Fit | None:
    """Fit the cells' means, with the covariates.

    `cells` and `animals` number each value's from 0. Returns None if the values are too few for the covariates.
    """
    in_cell, of_animal = np.eye(cells.max() + 1)[cells], np.eye(animals.max() + 1)[animals]
    design = np.column_stack([in_cell, covariates])
    if len(values) < design.shape[1] + 2 or np.linalg.matrix_rank(design, rtol=_COLLINEAR) < design.shape[1]:
        return None
    weights = np.linalg.pinv(design)
    residuals, leverage = values - design @ weights @ values, np.einsum("ij,ji->i", design, weights)
    cell_freedom = (1 - leverage) @ in_cell
    by_animal = of_animal.T @ (in_cell * residuals[:, np.newaxis]) / np.sqrt(cell_freedom)
    between_cells = by_animal.T @ by_animal
    between_values = between_cells[np.ix_(cells, cells)] * (animals[:, np.newaxis] == animals)
    count, stratum = connected_components(in_cell.T @ of_animal @ of_animal.T @ in_cell)
    own_weights = [weights * (stratum[cells] == index) for index in range(count)]
    return Fit(
        weights @ values,
        np.array([own @ between_values @ own.T for own in own_weights]),
        np.array([max(cell_freedom[stratum == index].mean(), _LEAST_FREEDOM) for index in range(count)]),
        np.diag(between_cells),
        cell_freedom,
        float(np.abs(values).max()),
    )
