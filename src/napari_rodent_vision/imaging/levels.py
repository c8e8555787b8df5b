"""Statistics of a picture's grey levels, which stay quick on a large one."""

import cv2
import numpy as np

ENOUGH_PIXELS = 500_000  # for a percentile of 99.9 to rest on hundreds
_OUTLIERS = 0.1  # % of the pixels at each end of the range that may be dead, hot or dust


def subsample(picture: np.ndarray, where: np.ndarray | None = None) -> np.ndarray:
    """Return enough of a picture's values to take statistics from: those `where` a mask holds, if there are any."""
    step = 1 + int(np.sqrt(picture.size / ENOUGH_PIXELS))
    values = picture[::step, ::step]
    if where is not None:
        wanted = where[::step, ::step]
        if wanted.any():
            return values[wanted]
    return values.ravel()


def median_of(picture: np.ndarray) -> float:
    """Return the median of a float picture. This takes numpy a fraction of the time of its own median."""
    if not picture.size:
        return np.nan
    middle = picture.size // 2
    parted = np.partition(picture, middle, axis=None)
    upper = parted[middle]
    lower = upper if picture.size % 2 else parted[:middle].max()
    return float((upper + lower) / 2)


def sorted_planes(planes: np.ndarray) -> np.ndarray:
    """Sort (planes, rows, columns) of float32 along the first axis. Numpy is far quicker along the last.

    >>> sorted_planes(np.array([[[3, 0]], [[1, 2]]], np.float32)).tolist()
    [[[1.0, 0.0]], [[3.0, 2.0]]]
    """
    by_pixel = cv2.transpose(planes.reshape(len(planes), -1))
    by_pixel.sort()
    return by_pixel.T.reshape(planes.shape)


def median_of_sorted(ranked: np.ndarray) -> np.ndarray:
    """Return the median of floats that are sorted along their first axis."""
    count = len(ranked)
    upper = ranked[count // 2]
    lower = ranked[(count - 1) // 2]
    return (upper + lower) / 2


def level_range(picture: np.ndarray, where: np.ndarray | None = None) -> tuple[float, float, float]:
    """Return a picture's black, its median and its white."""
    values = subsample(picture, where)
    black, median, white = np.percentile(values, [_OUTLIERS, 50, 100 - _OUTLIERS])
    return black, median, white
