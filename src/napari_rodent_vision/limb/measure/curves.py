"""Filtering and comparing curves over time."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import convolve1d, median_filter

from napari_rodent_vision.data.series import MAD_TO_SD

_OUTLIER = 6  # standard deviations, as in the paper
_ROUNDS = 5  # of weighing again, as in the robust local regression that the paper names


def frechet_distance(first: ArrayLike, second: ArrayLike) -> float:
    """Return the discrete Fréchet distance between two curves, in the unit of their values.

    Curves have shape (points,) or (points, dimensions). Points with NaN are left out.
    """
    a, b = (np.asarray(curve, float).reshape(len(np.asarray(curve)), -1) for curve in (first, second))
    a, b = a[np.isfinite(a).all(axis=1)], b[np.isfinite(b).all(axis=1)]
    if not len(a) or not len(b):
        return np.nan
    older, newer = np.full((2, len(a) + 1), np.inf)  # the last two anti-diagonals of the coupling table
    older[0] = 0
    for diagonal in range(len(a) + len(b) - 1):
        i = np.arange(max(0, diagonal - len(b) + 1), min(len(a), diagonal + 1))
        current = np.full(len(a) + 1, np.inf)
        reach = np.minimum(np.minimum(newer[i], newer[i + 1]), older[i])
        current[i + 1] = np.maximum(reach, np.linalg.norm(a[i] - b[diagonal - i], axis=1))
        older, newer = newer, current
    return float(newer[-1])


def interpolated(values: np.ndarray) -> np.ndarray:
    """Fill NaN between known values with straight lines."""
    known = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), known, values[known], np.nan, np.nan) if len(known) else values


def robust_average(values: np.ndarray, span: int = 5) -> np.ndarray:
    """Smooth a curve as the paper does.

    The paper's filter: a weighted moving average that gives no weight to residuals beyond 6 sigma.
    """
    values = interpolated(values)
    known = np.isfinite(values)
    kernel = (1 - np.abs(np.linspace(-1, 1, span + 2)[1:-1]) ** 3) ** 3
    signal = values[known]
    smooth = median_filter(signal, span, mode="nearest") if len(signal) > span else signal
    sigma = MAD_TO_SD * np.median(np.abs(np.diff(signal, 2))) / np.sqrt(6) + 1e-9 if len(signal) > span else 1
    for _ in range(_ROUNDS if len(signal) > span else 0):
        weights = (1 - ((signal - smooth) / (_OUTLIER * sigma)) ** 2).clip(0) ** 2
        total = convolve1d(weights, kernel, mode="constant")
        smooth = np.where(total > 1e-9, convolve1d(weights * signal, kernel, mode="constant") / (total + 1e-12), smooth)
        sigma = MAD_TO_SD * np.median(np.abs(signal - smooth)) + 1e-9
    result = values.copy()
    result[known] = smooth
    return result
