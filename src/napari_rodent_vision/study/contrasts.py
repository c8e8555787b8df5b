"""Tests of differences between fitted means, where each group at each time point has a spread of its own.

Between two groups this is Welch's t-test, and between two time points with complete pairs the paired t-test. Several
differences at once get the ANOVA-type test of Brunner, Dette and Munk (1997).
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

_ROUNDING = 1e-9  # share of the values' size; a standard error below it is that of values that do not vary
_TAIL = 0.025  # on each side of a 95 % interval
_NORMAL_TAIL = 10  # standard deviations, beyond which no end of an interval lies
_NONCENTRALITY_TOLERANCE = 1e-6  # far below the digits of g that anyone reports


@dataclass(frozen=True)
class Fit:
    """A mean per cell (a group at a time point), followed by a slope per covariate.

    Cells that share animals form a stratum, and strata are independent.

    Attributes
    ----------
    estimates : array (cells + covariates)
    design, adjusted_weights : array (values, estimates)
        What each value is made of, and how much its residual counts in the error of each estimate.
    residuals : array (values)
    model_covariance : array (estimates, estimates)
        The covariance of the estimates if the model is true, in units of the variance within an animal.
    variance_ratio : float
        The variance between animals, in the same units.
    of_animal : array (values, animals)
        1 where a value is an animal's.
    strata : array (animals)
    variances, cell_freedom : array (cells)
        The variance of the values in each cell, and its degrees of freedom.
    size : float
        The largest absolute value, which tells a spread from rounding.
    """

    estimates: np.ndarray
    design: np.ndarray
    residuals: np.ndarray
    adjusted_weights: np.ndarray
    model_covariance: np.ndarray
    variance_ratio: float
    of_animal: np.ndarray
    strata: np.ndarray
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

    def _weights_of(self, contrasts: np.ndarray) -> np.ndarray:
        return self.adjusted_weights[:, : len(self.variances)] @ contrasts.T

    def _covariances_of(self, contrasts: np.ndarray) -> np.ndarray:
        """Return each stratum's part in the covariance of contrasts of cells, as (strata, contrasts, contrasts)."""
        pulls = self.of_animal.T @ (self._weights_of(contrasts) * self.residuals[:, np.newaxis])
        by_stratum = [pulls[self.strata == stratum] for stratum in np.unique(self.strata)]
        return np.array([of_stratum.T @ of_stratum for of_stratum in by_stratum])

    def _freedom_of(self, contrasts: np.ndarray) -> np.ndarray:
        """Return Bell and McCaffrey's degrees of freedom behind each stratum's part, over all the contrasts."""
        animal_count = len(self.strata)
        covariance = np.zeros((animal_count, animal_count))  # of the animals' pulls, if the model is true
        for weights in self._weights_of(contrasts).T:
            by_animal = self.of_animal.T * weights
            if_unfitted = np.square(by_animal).sum(axis=1) + self.variance_ratio * by_animal.sum(axis=1) ** 2
            on_estimates = by_animal @ self.design
            covariance += np.diag(if_unfitted) - on_estimates @ self.model_covariance @ on_estimates.T
        members = [np.flatnonzero(self.strata == stratum) for stratum in np.unique(self.strata)]
        return np.array([_effective_rank(covariance[np.ix_(animals, animals)]) for animals in members])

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
        df = variance**2 / (by_stratum**2 / self._freedom_of(contrast[np.newaxis])).sum()  # Welch and Satterthwaite's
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
        df = variance**2 / (squares / self._freedom_of(orthonormal)).sum()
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


def _effective_rank(covariance: np.ndarray) -> float:
    """Return the degrees of freedom of a sum of squares whose terms covary so, by Satterthwaite's approximation."""
    squares = np.square(covariance).sum()
    return float(np.trace(covariance) ** 2 / squares) if squares else 1.0
