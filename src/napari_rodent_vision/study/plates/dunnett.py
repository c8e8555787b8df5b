"""Dunnett's (1955) comparisons of several doses with one vehicle, within plates where there are several.

SciPy's version has no blocks, and its random integration takes seconds for the parameters of one plate.
"""

import numpy as np
import pandas as pd
from scipy import special, stats

_NORMAL_NODES, _NORMAL_WEIGHTS = special.roots_hermitenorm(64)
_SHARES, _SHARE_WEIGHTS = special.roots_sh_legendre(128)  # of the distribution of the pooled SD
_TAIL = 0.025  # on each side of a 95 % interval
_LOW = 0.5  # share of the vehicle's mean, under which a dose's wells may vary less for being near 0
_UNEQUAL_P = 0.05  # under which they are taken to do so
QUIET_DOSES = "doses that vary less for being near 0 are left out of the pooled SD"
_ROUNDING = 1e-9  # share of the values' size, under which they do not vary


def dunnett(values: np.ndarray, levels: np.ndarray, blocks: np.ndarray) -> pd.DataFrame | None:
    """Return `difference, ci_low, ci_high, df, p, p_adjusted, note` for the `levels` from 1 on, each against level 0.

    Returns None if no value is repeated, or if the values do not vary.
    """
    doses = np.eye(levels.max() + 1)[levels][:, 1:]
    design = np.column_stack([doses, pd.get_dummies(blocks).to_numpy(float)])
    if len(values) <= design.shape[1] or np.linalg.matrix_rank(design) < design.shape[1]:
        return None
    estimates, *_ = np.linalg.lstsq(design, values)
    squares = np.square(values - design @ estimates)
    freedoms = 1 - np.diag(design @ np.linalg.pinv(design))
    pooled = ~_are_quiet(values, levels, squares, freedoms)
    freedom = max(round(freedoms[pooled].sum()), 1)
    spread = np.sqrt(squares[pooled].sum() / freedoms[pooled].sum())
    if spread <= _ROUNDING * np.abs(values).max():
        return None
    count = doses.shape[1]
    covariance = np.linalg.inv(design.T @ design)[:count, :count]
    differences = estimates[:count]
    errors = spread * np.sqrt(np.diag(covariance))
    t = np.abs(differences / errors)
    shared = covariance[~np.eye(count, dtype=bool)].mean() if count > 1 else 0  # the vehicle's part in each
    p = 2 * special.stdtr(freedom, -t)
    adjusted = _chance_of_any_beyond(t, np.sqrt((shared / np.diag(covariance)).clip(0, 1 - _ROUNDING)), freedom)
    margins = special.stdtrit(freedom, 1 - _TAIL) * errors
    columns = {"difference": differences, "ci_low": differences - margins, "ci_high": differences + margins}
    adjusted = adjusted.clip(p, np.minimum(count * p, 1))
    return pd.DataFrame(columns).assign(df=freedom, p=p, p_adjusted=adjusted, note="" if pooled.all() else QUIET_DOSES)


def _are_quiet(values: np.ndarray, levels: np.ndarray, squares: np.ndarray, freedoms: np.ndarray) -> np.ndarray:
    """Tell the wells of doses far below the vehicle, if they vary less than the rest.

    Dead wells would shrink the pooled SD, and so make doses that do nothing significant.
    """
    means = np.abs(np.bincount(levels, values) / np.bincount(levels))
    is_low = means[levels] < _LOW * means[0]
    of_low = freedoms[is_low].sum()
    of_rest = freedoms[~is_low].sum()
    if round(min(of_low, of_rest)) < 1:
        return np.zeros_like(is_low)
    limit = stats.f.ppf(_UNEQUAL_P, of_low, of_rest) * squares[~is_low].sum() / of_rest
    return is_low & (squares[is_low].sum() / of_low < limit)


def _chance_of_any_beyond(t: np.ndarray, loadings: np.ndarray, freedom: int) -> np.ndarray:
    """Return for each t the chance that any statistic exceeds it. Their correlations are products of `loadings`."""
    spreads = stats.chi.ppf(_SHARES, freedom) / np.sqrt(freedom)
    limits = np.multiply.outer(t, spreads)[..., np.newaxis, np.newaxis]  # (t, spreads, 1, 1)
    shifts = np.multiply.outer(_NORMAL_NODES, loadings)  # (nodes, statistics)
    rest = np.sqrt(1 - loadings**2)
    within = special.ndtr((limits - shifts) / rest) - special.ndtr((-limits - shifts) / rest)
    return 1 - within.prod(axis=-1) @ (_NORMAL_WEIGHTS / _NORMAL_WEIGHTS.sum()) @ _SHARE_WEIGHTS
