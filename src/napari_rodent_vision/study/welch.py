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
_SPARE_VALUES = 2  # beyond one per estimate, without which a fit has no spread to speak of
_NORMAL_TAIL = 10  # standard deviations, beyond which no end of an interval lies
_NONCENTRALITY_TOLERANCE = 1e-6  # far below the digits of g that anyone reports


@dataclass(frozen=True)
class Fit:
    """A mean per cell (a group at a time point), followed by a slope per covariate.

    Cells that share animals form a stratum, and strata are independent.

    Attributes
    ----------
    estimates : array (cells + covariates)
    covariances : array (strata, estimates, estimates)
        Each stratum's part in the covariance of the estimates.
    freedom : array (strata)
        The degrees of freedom behind that part.
    variances, cell_freedom : array (cells)
        The variance of the values in each cell, and its degrees of freedom.
    size : float
        The largest absolute value, which tells a spread from rounding.
    """

    estimates: np.ndarray
    covariances: np.ndarray
    freedom: np.ndarray
    variances: np.ndarray
    cell_freedom: np.ndarray
    size: float

    @property
    def means(self) -> np.ndarray:
        """The estimates of the cells."""
        return self.estimates[: len(self.variances)]

    @property
    def slopes(self) -> np.ndarray:
        """The estimates of the covariates."""
        return self.estimates[len(self.variances) :]

    def _covariances_of(self, contrasts: np.ndarray) -> np.ndarray:
        """Return each stratum's part in the covariance of contrasts of cells, as (strata, contrasts, contrasts)."""
        cells = slice(len(self.variances))
        return contrasts @ self.covariances[:, cells, cells] @ contrasts.T

    def varies(self, contrasts: np.ndarray) -> bool:
        """Tell whether one contrast, or several, have a standard error that is more than rounding."""
        covariance = self._covariances_of(np.atleast_2d(contrasts)).sum(axis=0)
        return bool(np.trace(covariance) > (_ROUNDING * self.size) ** 2)

    def difference(self, contrast: np.ndarray) -> dict[str, float]:
        """Return a difference of two cells with its 95 % interval and p, and the same as Hedges' g."""
        difference = contrast @ self.means
        by_stratum = self._covariances_of(contrast[np.newaxis])[:, 0, 0]
        variance = by_stratum.sum()
        standard_error = np.sqrt(variance)
        df = variance**2 / (by_stratum**2 / self.freedom).sum()  # Welch and Satterthwaite's
        t = difference / standard_error
        margin = special.stdtrit(df, 1 - _TAIL) * standard_error

        is_compared = contrast != 0
        spread = np.sqrt(self.variances[is_compared].mean())
        small_sample_bias = 1 - 3 / (4 * self.cell_freedom[is_compared].sum() - 1)
        g_low, g_high = _noncentral_interval(t, df) * standard_error / spread
        return {
            "difference": difference,
            "ci_low": difference - margin,
            "ci_high": difference + margin,
            "hedges_g": difference / spread * small_sample_bias,
            "g_low": g_low,
            "g_high": g_high,
            "df": df,
            "p": 2 * special.stdtr(df, -abs(t)),
        }

    def any_difference(self, contrasts: np.ndarray) -> dict[str, float]:
        """Return the ANOVA-type test that all the contrasts are zero."""
        orthonormal = np.linalg.qr(contrasts.T).Q.T
        by_stratum = self._covariances_of(orthonormal)
        covariance = by_stratum.sum(axis=0)
        variance = np.trace(covariance)
        f_ratio = np.square(orthonormal @ self.means).sum() / variance

        numerator_df = variance**2 / np.square(covariance).sum()
        squares = np.square(by_stratum).sum(axis=(1, 2))
        df = variance**2 / (squares / self.freedom).sum()
        return {"df": df, "p": stats.f.sf(f_ratio, numerator_df, df)}


def _noncentral_interval(t: float, df: float) -> np.ndarray:
    """Return the 95 % interval of a t statistic's noncentrality. It holds zero exactly when p is above 0.05."""
    reach = _NORMAL_TAIL * (1 + abs(t) / np.sqrt(df))

    def excess(noncentrality: float, wanted: float) -> float:
        probability = special.nctdtr(df, noncentrality, t)
        if np.isnan(probability):  # scipy gives up far out in a tail
            probability = float(noncentrality < t)
        return probability - wanted

    def noncentrality_at(probability: float) -> float:
        return optimize.brentq(excess, t - reach, t + reach, args=(probability,), xtol=_NONCENTRALITY_TOLERANCE)

    return np.array([noncentrality_at(1 - _TAIL), noncentrality_at(_TAIL)])


def _indicators(numbers: np.ndarray) -> np.ndarray:
    """Return a column for each number from 0, which is 1 in the rows that have that number."""
    return np.eye(numbers.max() + 1)[numbers]


def fit(values: np.ndarray, cells: np.ndarray, animals: np.ndarray, covariates: np.ndarray) -> Fit | None:
    """Fit the cells' means, with the covariates, by least squares.

    `cells` and `animals` number each value's from 0. Returns None if the values are too few for the covariates.
    """
    in_cell = _indicators(cells)
    of_animal = _indicators(animals)
    design = np.column_stack([in_cell, covariates])
    estimate_count = design.shape[1]
    if len(values) < estimate_count + _SPARE_VALUES:
        return None
    if np.linalg.matrix_rank(design, rtol=_COLLINEAR) < estimate_count:
        return None

    weights = np.linalg.pinv(design)  # of each value in each estimate
    residuals = values - design @ weights @ values
    leverage = np.einsum("ij,ji->i", design, weights)
    cell_freedom = (1 - leverage) @ in_cell

    # Two values covary only if they are of one animal, and then as their cells do.
    residuals_by_cell = in_cell * residuals[:, np.newaxis]
    by_animal = of_animal.T @ residuals_by_cell / np.sqrt(cell_freedom)
    between_cells = by_animal.T @ by_animal
    is_same_animal = animals[:, np.newaxis] == animals
    between_values = between_cells[np.ix_(cells, cells)] * is_same_animal

    shared_animals = in_cell.T @ of_animal @ of_animal.T @ in_cell
    stratum_count, stratum_of_cell = connected_components(shared_animals)
    covariances = []
    freedom = []
    for stratum in range(stratum_count):
        is_in_stratum = stratum_of_cell == stratum
        stratum_weights = weights * is_in_stratum[cells]
        covariances.append(stratum_weights @ between_values @ stratum_weights.T)
        freedom.append(max(cell_freedom[is_in_stratum].mean(), _LEAST_FREEDOM))

    return Fit(
        estimates=weights @ values,
        covariances=np.array(covariances),
        freedom=np.array(freedom),
        variances=np.diag(between_cells),
        cell_freedom=cell_freedom,
        size=float(np.abs(values).max()),
    )
