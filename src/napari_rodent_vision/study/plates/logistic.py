"""The four-parameter logistic curve, fitted by least squares, with the EC50's interval from its profile."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

LEAST_DOSES = 4  # beside the vehicle, or one for each parameter of the curve
_PARAMETERS = 4
_SLOPES = np.geomspace(0.3, 8, 48)  # Hill's; a flatter curve spans no screen's doses, and a steeper one is a step
_MARGIN = 2 * np.log(10)  # beyond the doses, up to which an EC50 and its interval are sought: a factor of 100
_MIDDLES = 500  # that are tried, about 3 % apart, and between which the interval's ends are interpolated
_CONFIDENCE = 0.95
_FLAT_P = 0.01  # a curve must beat a flat line by this, since a plate has dozens of parameters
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
    freedom = len(values) - _PARAMETERS
    if len(given) < LEAST_DOSES or freedom < 1:
        return Logistic(note=f"too few doses with a value: a curve needs {LEAST_DOSES}, and one more well")
    if values.std() <= _ROUNDING * np.abs(values).max():
        return Logistic(note="flat: the values do not vary")
    log_doses = np.log(doses, out=np.full(len(doses), -np.inf), where=doses > 0)
    middles = np.linspace(np.log(given[0]) - _MARGIN, np.log(given[-1]) + _MARGIN, _MIDDLES)
    squares, _, _ = _linear_fits(log_doses, values, middles[:, np.newaxis], _SLOPES)
    row, column = np.unravel_index(squares.argmin(), squares.shape)
    best = optimize.minimize(
        lambda point: _linear_fits(log_doses, values, point[0], point[1])[0] / values.var(),
        [middles[row], _SLOPES[column]],
        method="Nelder-Mead",
        bounds=[(middles[0], middles[-1]), (_SLOPES[0], _SLOPES[-1])],
        options={"xatol": 1e-5, "fatol": 1e-10},
    )
    middle, slope = best.x
    least_squares, at_none, at_most = map(float, _linear_fits(log_doses, values, middle, slope))

    noise = max(least_squares / freedom, (_ROUNDING * values.std()) ** 2)
    p = stats.f.sf((len(values) * values.var() - least_squares) / (_PARAMETERS - 1) / noise, _PARAMETERS - 1, freedom)
    excess = (squares.min(axis=1) - least_squares) / noise
    low, high = np.exp(_interval(middles, excess, middle, stats.f.ppf(_CONFIDENCE, 1, freedom)))
    hill = slope if at_most > at_none else -slope
    curve = Logistic(*map(float, (np.exp(middle), low, high, hill, max(at_none, at_most), min(at_none, at_most), p)))
    return curve._replace(note=_objection(curve, given))


def _linear_fits(
    log_doses: np.ndarray, values: np.ndarray, middle: np.ndarray, slope: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Return for each log EC50 and slope the sum of squares, and the curve's best values at no dose and at the most."""
    reached = special.expit(np.asarray(slope)[..., np.newaxis] * (log_doses - np.asarray(middle)[..., np.newaxis]))
    centred = reached - reached.mean(axis=-1, keepdims=True)
    tiny = np.finfo(float).eps
    change = centred @ values / (np.square(centred).sum(axis=-1) + tiny)
    at_none = values.mean() - change * reached.mean(axis=-1)
    at_most = at_none + change
    if values.min() >= 0:
        left = 1 - reached
        falls_to_0 = at_most < 0
        rises_from_0 = at_none < 0
        at_none = np.where(falls_to_0, left @ values / (np.square(left).sum(axis=-1) + tiny), at_none.clip(0))
        at_most = np.where(rises_from_0, reached @ values / (np.square(reached).sum(axis=-1) + tiny), at_most.clip(0))
    fitted = at_none[..., np.newaxis] + (at_most - at_none)[..., np.newaxis] * reached
    return np.square(values - fitted).sum(axis=-1), at_none, at_most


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
    """Say why a fit gives no EC50, if it does not."""
    if curve.p > _FLAT_P:
        return "flat: the curve fits no better than a straight level"
    if curve.ec50 < doses[0]:
        return "its middle lies below the lowest dose"
    if curve.ec50 > doses[-1]:
        return "its middle lies above the highest dose"
    if np.isnan(curve.ec50_low + curve.ec50_high):
        return "the curve does not level off within the doses, so its middle may lie outside them"
    return ""
