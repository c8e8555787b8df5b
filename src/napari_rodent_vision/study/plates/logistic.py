"""The four-parameter logistic curve, fitted by weighted least squares, with the EC50's interval from its profile."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

LEAST_DOSES = 4  # beside the vehicle, or one for each parameter of the curve
_PARAMETERS = 4
_SLOPES = np.geomspace(0.3, 8, 48)  # Hill's; a flatter curve spans no screen's doses, and a steeper one is a step
_STEPS = np.geomspace(10, 100, 6)  # slopes that the interval allows too: a step can be anywhere between two doses
_MARGIN = 2 * np.log(10)  # beyond the doses, up to which an EC50 and its interval are sought: a factor of 100
_MIDDLES = 500  # that are tried, about 3 % apart, and between which the interval's ends are interpolated
_CONSTANT_SPREADS = np.geomspace(0.15, 30, 12)  # values at which the two spreads are equal, as shares of the top
_CONFIDENCE = 0.95
_FLAT_P = 0.01  # a curve must beat a flat line by this, since a plate has dozens of parameters
_MISFIT_P = 0.001  # under which the doses' means are off the curve by more than their wells' spread explains
_MISFIT = 0.2  # share of the curve's height by which a dose's mean is off, from which that matters
_ROUNDING = 1e-9  # share of the values' size, under which they do not vary


class Logistic(NamedTuple):
    """A curve from `bottom` to `top`, which falls if `hill` is negative. `note` says why `ec50` is not to be used."""

    ec50: float = np.nan
    ec50_low: float = np.nan
    ec50_high: float = np.nan
    hill: float = np.nan
    top: float = np.nan
    bottom: float = np.nan
    p: float = np.nan
    note: str = ""

    def at(self, doses: np.ndarray) -> np.ndarray:
        """Return the curve's values at doses above 0."""
        return self.bottom + (self.top - self.bottom) * special.expit(self.hill * np.log(doses / self.ec50))


def fit_logistic(doses: np.ndarray, values: np.ndarray) -> Logistic:
    """Fit values at doses, of which the vehicle's are 0. Neither end of the curve is below 0, unless a value is.

    Examples
    --------
    >>> doses = np.repeat([0, 0.1, 0.3, 1, 3, 10, 30], 2)
    >>> values = 20 + 80 / (1 + doses / 2) + np.tile([-1, 1], 7)
    >>> curve = fit_logistic(doses, values)
    >>> round(curve.ec50, 2), round(curve.hill, 2), round(curve.top)
    (2.0, -1.0, 100)
    """
    given = np.unique(doses[doses > 0])
    if len(given) < LEAST_DOSES or len(values) <= _PARAMETERS:
        return Logistic(note=f"too few doses with a value: a curve needs {LEAST_DOSES}, and one more well")
    if values.std() <= _ROUNDING * np.abs(values).max():
        return Logistic(note="flat: the values do not vary")
    log_doses = np.log(doses, out=np.full(len(doses), -np.inf), where=doses > 0)
    curve, fitted = _fit(log_doses, values, np.ones(len(values)))
    if curve.p > _FLAT_P:
        return curve._replace(note="flat: the curve fits no better than a straight level")
    if _misfits(doses, values, fitted):
        return curve._replace(note="the doses do not follow one logistic curve, as when a rise turns into a fall")
    weighted, _ = _fit(log_doses, values, weights_for(values, fitted))
    return weighted._replace(p=curve.p, note=_objection(weighted, given))


def _misfits(doses: np.ndarray, values: np.ndarray, fitted: np.ndarray) -> bool:
    """Tell whether the doses' means are far off a curve, and surely so by the F-test for lack of fit."""
    given, levels = np.unique(doses, return_inverse=True)
    means = (np.bincount(levels, values) / np.bincount(levels))[levels]
    between = len(given) - _PARAMETERS
    within = len(values) - len(given)
    if min(between, within) < 1 or np.abs(means - fitted).max() < _MISFIT * np.ptp(fitted):
        return False
    limit = stats.f.isf(_MISFIT_P, between, within) * np.square(values - means).sum() / within
    return bool(np.square(means - fitted).sum() / between > limit)


def weights_for(values: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    """Return each value's weight, for a spread that is partly constant and partly in proportion to the value.

    The mix is the likeliest by the residuals. Wells mostly vary by a share, and equal weights then widen the interval.
    """
    variances = np.square(fitted / np.abs(fitted).max()) + np.square(_CONSTANT_SPREADS[:, np.newaxis])
    mean_squares = np.mean(np.square(values - fitted) / variances, axis=1)
    deviances = np.log(variances).mean(axis=1) + np.log(mean_squares + np.finfo(float).tiny)
    return 1 / variances[deviances.argmin()]


def _fit(log_doses: np.ndarray, values: np.ndarray, weights: np.ndarray) -> tuple[Logistic, np.ndarray]:
    """Return the curve of least weighted squares, and its value at each dose."""
    weights = weights / weights.sum()
    if_flat = weights @ np.square(values - weights @ values)
    fits = partial(_linear_fits, log_doses, values, weights)
    given = log_doses[np.isfinite(log_doses)]
    middles = np.linspace(given.min() - _MARGIN, given.max() + _MARGIN, _MIDDLES)
    squares = fits(middles[:, np.newaxis], _SLOPES).squares
    row, column = np.unravel_index(squares.argmin(), squares.shape)
    middle, slope = optimize.minimize(
        lambda point: fits(*point).squares / if_flat,
        [middles[row], _SLOPES[column]],
        method="Nelder-Mead",
        bounds=[(middles[0], middles[-1]), (_SLOPES[0], _SLOPES[-1])],
        options={"xatol": 1e-5, "fatol": 1e-10},
    ).x
    best = fits(middle, slope)

    freedom = len(values) - _PARAMETERS
    noise = max(float(best.squares) / freedom, _ROUNDING**2 * if_flat)
    p = stats.f.sf((if_flat - best.squares) / (_PARAMETERS - 1) / noise, _PARAMETERS - 1, freedom)
    profile = np.minimum(squares.min(axis=1), fits(middles[:, np.newaxis], _STEPS).squares.min(axis=1))
    excess = (profile - best.squares) / noise
    low, high = np.exp(_interval(middles, excess, middle, stats.f.ppf(_CONFIDENCE, 1, freedom)))
    hill = slope if best.at_most > best.at_none else -slope
    bottom, top = sorted((float(best.at_none), float(best.at_most)))
    return Logistic(float(np.exp(middle)), float(low), float(high), float(hill), top, bottom, float(p)), best.fitted


class _Fits(NamedTuple):
    """Curves' weighted `squares`, their values at no dose and at the most, and their `fitted` values."""

    squares: np.ndarray
    at_none: np.ndarray
    at_most: np.ndarray
    fitted: np.ndarray


def _linear_fits(
    log_doses: np.ndarray, values: np.ndarray, weights: np.ndarray, middle: np.ndarray, slope: np.ndarray
) -> _Fits:
    """Return for each log EC50 and slope the best curve, which is a matter of linear regression."""
    reached = special.expit(np.asarray(slope)[..., np.newaxis] * (log_doses - np.asarray(middle)[..., np.newaxis]))

    def factor_of(term: np.ndarray) -> np.ndarray:
        return term @ (weights * values) / (np.square(term) @ weights + np.finfo(float).eps)

    mean_reached = reached @ weights
    change = factor_of(reached - mean_reached[..., np.newaxis])
    at_none = weights @ values - change * mean_reached
    at_most = at_none + change
    if values.min() >= 0:
        falls_to_0 = at_most < 0
        rises_from_0 = at_none < 0
        at_none = np.where(falls_to_0, factor_of(1 - reached), at_none.clip(0))
        at_most = np.where(rises_from_0, factor_of(reached), at_most.clip(0))
    fitted = at_none[..., np.newaxis] + (at_most - at_none)[..., np.newaxis] * reached
    return _Fits(np.square(values - fitted) @ weights, at_none, at_most, fitted)


def _interval(middles: np.ndarray, excess: np.ndarray, best: float, limit: float) -> tuple[float, float]:
    """Return the outermost log EC50s at which the profile's F is within a limit. An end that is not reached is NaN."""
    place = np.searchsorted(middles, best)
    middles = np.insert(middles, place, best)
    roots = np.sqrt(np.insert(excess, place, 0).clip(0))  # which are nearly straight on each side
    first, last = np.flatnonzero(roots <= np.sqrt(limit))[[0, -1]]

    def crossing(inside: int, outside: int) -> float:
        if not 0 <= outside < len(middles):
            return np.nan
        return float(np.interp(np.sqrt(limit), roots[[inside, outside]], middles[[inside, outside]]))

    return crossing(first, first - 1), crossing(last, last + 1)


def _objection(curve: Logistic, doses: np.ndarray) -> str:
    """Say why the doses do not tell where a curve has its middle, if they do not."""
    if curve.ec50 < doses[0]:
        return "its middle lies below the lowest dose"
    if curve.ec50 > doses[-1]:
        return "its middle lies above the highest dose"
    rests_on_last = curve.ec50 > doses[-2] and curve.ec50_high > doses[-1]
    rests_on_first = curve.ec50 < doses[1] and curve.ec50_low < doses[0]
    if rests_on_last or rests_on_first or np.isnan(curve.ec50_low + curve.ec50_high):
        return "the curve does not level off within the doses, so its middle may lie outside them"
    return ""
