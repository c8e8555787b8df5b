"""Filtering and comparing curves over time."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from napari_rodent_vision.data.series import MAD_TO_SD

AVERAGE_SPAN = 5  # frames of the paper's moving average
OUTLIER_SDS = 6  # standard deviations beyond which it gives a value no weight, as in the paper
_ROUNDS = 5  # of weighing again, as in the robust local regression that the paper names
_SECOND_DIFFERENCE_SD = np.sqrt(6)  # of white noise with a standard deviation of 1
_LEAST_SD = 1e-9  # added to a standard deviation, which is divided by
_LEAST_WEIGHT = 1e-9  # in a window, under which all its values count as outliers
_TINY = 1e-12  # added to a sum of weights, which is divided by


def frechet_distance(first: ArrayLike, second: ArrayLike) -> float:
    """Return the discrete Fréchet distance between two curves, in the unit of their values.

    It is the shortest leash with which both can be walked from start to end, each at any pace but never backwards.

    Parameters
    ----------
    first, second : array (points,) or (points, dimensions)
        They may differ in length. Points with NaN are left out.

    Returns
    -------
    float
        NaN if a curve has no points.

    Examples
    --------
    The pace does not count, but a higher peak does.

    >>> from napari_rodent_vision import limb
    >>> limb.frechet_distance([0, 10, 20, 10], [0, 0, 10, 20, 20, 10])
    0.0
    >>> limb.frechet_distance([0, 10, 20, 10], [0, 10, 23, 10])
    3.0
    """
    first_points = _known_points(first)
    second_points = _known_points(second)
    first_count = len(first_points)
    second_count = len(second_points)
    if not first_count or not second_count:
        return np.nan

    # The table of the shortest leash up to each pair of points (i, j) is filled one anti-diagonal at a time.
    # A diagonal holds that pair at index i + 1, and only the last two diagonals are kept.
    last = np.full(first_count + 1, np.inf)
    last_but_one = np.full(first_count + 1, np.inf)
    last_but_one[0] = 0
    for diagonal in range(first_count + second_count - 1):
        i = np.arange(max(0, diagonal - second_count + 1), min(first_count, diagonal + 1))
        j = diagonal - i
        if_one_steps = np.minimum(last[i], last[i + 1])
        leash_before = np.minimum(if_one_steps, last_but_one[i])
        distances = np.linalg.norm(first_points[i] - second_points[j], axis=1)
        last_but_one = last
        last = np.full(first_count + 1, np.inf)
        last[i + 1] = np.maximum(leash_before, distances)
    return float(last[-1])


def _known_points(curve: ArrayLike) -> np.ndarray:
    """Return a curve as (points, dimensions), without the points that have NaN."""
    values = np.asarray(curve, float)
    points = values.reshape(len(values), -1)
    return points[np.isfinite(points).all(axis=1)]


def interpolated(values: np.ndarray) -> np.ndarray:
    """Fill NaN between known values with straight lines.

    Examples
    --------
    >>> interpolated(np.array([np.nan, 1, np.nan, 3])).tolist()
    [nan, 1.0, 2.0, 3.0]
    """
    known = np.flatnonzero(np.isfinite(values))
    if not len(known):
        return values
    return np.interp(np.arange(len(values)), known, values[known], left=np.nan, right=np.nan)


def robust_average(values: np.ndarray) -> np.ndarray:
    """Smooth a curve as the paper does: fill its gaps, then take a moving average that gives outliers no weight."""
    curve = interpolated(values).copy()
    is_known = np.isfinite(curve)
    if is_known.sum() > AVERAGE_SPAN:
        curve[is_known] = _reweighted_average(curve[is_known])
    return curve


def _reweighted_average(signal: np.ndarray) -> np.ndarray:
    """Start from a running median. Then average again and again, weighing each value by how near it was."""
    offsets = np.linspace(-1, 1, AVERAGE_SPAN + 2)[1:-1]
    tricube = (1 - np.abs(offsets) ** 3) ** 3
    smooth = scipy.ndimage.median_filter(signal, AVERAGE_SPAN, mode="nearest")
    roughness = np.median(np.abs(np.diff(signal, 2)))
    noise_sd = MAD_TO_SD * roughness / _SECOND_DIFFERENCE_SD + _LEAST_SD
    for _ in range(_ROUNDS):
        residuals = (signal - smooth) / (OUTLIER_SDS * noise_sd)
        bisquare_weights = (1 - residuals**2).clip(0) ** 2
        total_weight = scipy.ndimage.convolve1d(bisquare_weights, tricube, mode="constant")
        weighted_sum = scipy.ndimage.convolve1d(bisquare_weights * signal, tricube, mode="constant")
        smooth = np.where(total_weight > _LEAST_WEIGHT, weighted_sum / (total_weight + _TINY), smooth)
        noise_sd = MAD_TO_SD * np.median(np.abs(signal - smooth)) + _LEAST_SD
    return smooth
