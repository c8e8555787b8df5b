"""Dunnett's (1955) comparisons of several doses with one vehicle, within plates where there are several.

SciPy's version has no blocks, and its random integration takes seconds for the parameters of one plate.
"""

import numpy as np
import pandas as pd
from scipy import special, stats

_NORMAL_NODES, _NORMAL_WEIGHTS = special.roots_hermitenorm(64)
_SHARES, _SHARE_WEIGHTS = special.roots_sh_legendre(128)  # of the distribution of the pooled SD
_TAIL = 0.025  # on each side of a 95 % interval
_ROUNDING = 1e-9  # share of the values' size, under which they do not vary


def dunnett(values: np.ndarray, levels: np.ndarray, blocks: np.ndarray) -> pd.DataFrame | None:
    """Return `difference, ci_low, ci_high, df, p, p_adjusted` for the `levels` from 1 on, each against level 0.

    Returns None if no value is repeated, or if the values do not vary.
    """
    doses = np.eye(levels.max() + 1)[levels][:, 1:]
    design = np.column_stack([doses, pd.get_dummies(blocks).to_numpy(float)])
    freedom = len(values) - design.shape[1]
    if freedom < 1 or np.linalg.matrix_rank(design) < design.shape[1]:
        return None
    estimates, *_ = np.linalg.lstsq(design, values)
    spread = np.sqrt(np.square(values - design @ estimates).sum() / freedom)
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
    return pd.DataFrame(columns).assign(df=freedom, p=p, p_adjusted=adjusted.clip(p, np.minimum(count * p, 1)))


def _chance_of_any_beyond(t: np.ndarray, loadings: np.ndarray, freedom: int) -> np.ndarray:
    """Return for each t the chance that any statistic exceeds it. Their correlations are products of `loadings`."""
    spreads = stats.chi.ppf(_SHARES, freedom) / np.sqrt(freedom)
    limits = np.multiply.outer(t, spreads)[..., np.newaxis, np.newaxis]  # (t, spreads, 1, 1)
    shifts = np.multiply.outer(_NORMAL_NODES, loadings)  # (nodes, statistics)
    rest = np.sqrt(1 - loadings**2)
    within = special.ndtr((limits - shifts) / rest) - special.ndtr((-limits - shifts) / rest)
    return 1 - within.prod(axis=-1) @ (_NORMAL_WEIGHTS / _NORMAL_WEIGHTS.sum()) @ _SHARE_WEIGHTS
