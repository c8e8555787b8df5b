"""A linear model with a random intercept per animal, tested with small-sample degrees of freedom.

statsmodels estimates the variances. Its own tests assume many animals and find too much with six per group, so
contrasts get Satterthwaite's degrees of freedom here.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import stats
from statsmodels.regression.linear_model import OLS
from statsmodels.regression.mixed_linear_model import MixedLM, MixedLMParams

_COLLINEAR = 1e-5  # share of the design's largest singular value; with less, its inverse is mostly rounding


@dataclass(frozen=True)
class Fit:
    """`slopes` are the covariance's derivatives by each variance, and `doubt` is those variances' own covariance."""

    means: np.ndarray
    covariance: np.ndarray
    slopes: np.ndarray
    doubt: np.ndarray
    spread: float

    def _freedom(self, contrast: np.ndarray) -> float:
        gradient = self.slopes @ contrast @ contrast
        return float(2 * (contrast @ self.covariance @ contrast) ** 2 / (gradient @ self.doubt @ gradient))

    def difference(self, contrast: np.ndarray) -> dict[str, float]:
        """Return a contrast with its 95 % interval and p, and the same in standard deviations (Hedges' g)."""
        value, error = contrast @ self.means, np.sqrt(contrast @ self.covariance @ contrast)
        df = self._freedom(contrast)
        reach, size = stats.t.ppf(0.975, df), value / self.spread * (1 - 3 / (4 * df - 1))
        margin = reach * np.sqrt((error / self.spread) ** 2 + size**2 / (2 * df))
        interval = {"difference": value, "ci_low": value - reach * error, "ci_high": value + reach * error}
        sizes = {"hedges_g": size, "g_low": size - margin, "g_high": size + margin}
        return interval | sizes | {"df": df, "p": 2 * stats.t.sf(abs(value) / error, df)}

    def any_difference(self, contrasts: np.ndarray) -> dict[str, float]:
        """Return the F-test that all the contrasts are zero."""
        variances, axes = np.linalg.eigh(contrasts @ self.covariance @ contrasts.T)
        apart = axes.T @ contrasts
        df = stats.hmean([self._freedom(contrast) for contrast in apart])
        return {"df": df, "p": stats.f.sf(np.mean((apart @ self.means) ** 2 / variances), len(apart), df)}


def _variances(values: np.ndarray, design: np.ndarray, animals: np.ndarray) -> list[float]:
    """Return the variance within an animal and, if any was measured twice, that between animals."""
    plain, members = OLS(values, design).fit(), np.eye(animals.max() + 1)[animals]
    both = np.hstack([design, members])
    coefficients, _, rank, _ = np.linalg.lstsq(both, values)
    if rank >= len(values):
        return [plain.scale]
    # The moment estimates show when animals do not differ at all, where a search is slow, and else start the search.
    within = np.square(values - both @ coefficients).sum() / (len(values) - rank)
    between = (
        (plain.scale - within)
        * plain.df_resid
        / np.square(members - design @ np.linalg.lstsq(design, members)[0]).sum()
    )
    if between < 1e-3 * within or within < 1e-6 * between:
        return [within, between] if between > within else [plain.scale, 0.0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that an estimate is near zero
        start = MixedLMParams.from_components(np.zeros(design.shape[1]), cov_re=np.array([[between / within]]))
        model = MixedLM(values / np.sqrt(within), design, animals).fit(start, reml=True, method=["bfgs"], gtol=1e-3)
    return [model.scale * within, float(model.cov_re[0, 0]) * within]


def fit(values: np.ndarray, design: np.ndarray, animals: np.ndarray) -> Fit | None:
    """Return None if the values do not vary, or are too few for the design."""
    if len(values) < design.shape[1] + 2 or np.linalg.matrix_rank(design, rtol=_COLLINEAR) < design.shape[1]:
        return None
    if OLS(values, design).fit().scale <= 1e-18 * np.mean(values**2):
        return None
    try:
        variances = _variances(values, design, animals)
        parts = np.array([np.eye(len(values)), animals[:, np.newaxis] == animals])[: len(variances)]
        precision = np.linalg.inv(np.tensordot(variances, parts, 1))
        covariance = np.linalg.inv(design.T @ precision @ design)
        weights = covariance @ design.T @ precision
        leftover = (precision - precision @ design @ weights) @ parts
        doubt = np.linalg.inv(np.einsum("aij,bji->ab", leftover, leftover) / 2)
    except np.linalg.LinAlgError:
        return None
    if variances[0] < 1e-6 * sum(variances):  # every animal repeats itself exactly, so time cannot be judged
        return None
    return Fit(weights @ values, covariance, weights @ parts @ weights.T, doubt, float(np.sqrt(sum(variances))))
