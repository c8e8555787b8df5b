"""Sequences over frames: clocks, stretches and smoothing across gaps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

MAD_TO_SD = 1.48  # normal standard deviations per median absolute deviation


@dataclass(frozen=True)
class Clock:
    """`edges[i]` is the start of frame i, with one more for the end of the last. `unit` is `s` or `frames`."""

    edges: np.ndarray
    unit: str

    @classmethod
    def of(cls, count: int, times: np.ndarray | None, fps: float | None) -> "Clock":
        """Use `fps` if given, else the recording's own times, else count frames."""
        if fps is not None:
            return cls(np.arange(count + 1) / fps, "s")
        if times is None or count < 2 or not np.median(np.diff(times)) > 0:
            return cls(np.arange(count + 1.0), "frames")
        return cls(np.append(times, times[-1] + np.median(np.diff(times))), "s")

    @property
    def times(self) -> np.ndarray:
        return self.edges[:-1]

    @property
    def rate(self) -> float:
        """Frames per unit."""
        return float(1 / np.median(np.diff(self.edges)))


def mean(values: ArrayLike) -> float:
    """Return the mean of what is known, and NaN if nothing is."""
    values = np.asarray(values, float)
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else np.nan


def middles(values: Sequence[int | str] | np.ndarray, count: int) -> np.ndarray:
    """Return up to `count` of the values, spread over their order: the middles of equal parts."""
    count = min(count, len(values))
    return np.asarray(values)[((np.arange(count) + 0.5) * len(values) / max(count, 1)).astype(int)]


def stretches(flags: np.ndarray) -> np.ndarray:
    """Return (start, stop) of each stretch of True, shape (n, 2)."""
    return np.flatnonzero(np.diff(np.concatenate([[0], np.asarray(flags, np.int8), [0]]))).reshape(-1, 2)


def bridged(flags: np.ndarray, longest: float) -> np.ndarray:
    """Fill the gaps of up to `longest` frames that lie between stretches of True."""
    result = np.array(flags, bool)
    for start, stop in stretches(~result):
        result[start:stop] = start > 0 and stop < len(result) and stop - start <= longest
    return result


def lasting(flags: np.ndarray, shortest: float) -> np.ndarray:
    """Keep the stretches of True that last at least `shortest` frames."""
    result = np.array(flags, bool)
    for start, stop in stretches(result):
        result[start:stop] = stop - start >= shortest
    return result


def smoothed(values: np.ndarray, sigma: float) -> np.ndarray:
    """Smooth along the first axis within each stretch without NaN. A straight trend stays straight at the ends."""
    result = np.array(values, float)
    reach = int(4 * sigma + 1)
    for start, stop in stretches(np.isfinite(result).reshape(len(result), -1).all(axis=1)) if sigma > 0 else ():
        padding = [(reach, reach)] + [(0, 0)] * (result.ndim - 1)
        padded = np.pad(result[start:stop], padding, "reflect", reflect_type="odd")
        result[start:stop] = gaussian_filter1d(padded, sigma, axis=0)[reach:-reach]
    return result


def derivative(values: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return the rate of change along the first axis, within each stretch without NaN."""
    result = np.full(np.shape(values), np.nan)
    for start, stop in stretches(np.isfinite(values).reshape(len(values), -1).all(axis=1)):
        if stop - start > 1:
            result[start:stop] = np.gradient(values[start:stop], times[start:stop], axis=0)
    return result
