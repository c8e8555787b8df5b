"""Sequences over frames: clocks, spans of flagged frames, and smoothing that does not cross gaps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

MAD_TO_SD = 1.48  # normal standard deviations per median absolute deviation
_KERNEL_RADIUS = 4  # sigmas at which scipy cuts off its Gaussian


@dataclass(frozen=True)
class Clock:
    """`edges[i]` is the start of frame i, with one more for the end of the last. `unit` is `s` or `frames`."""

    edges: np.ndarray
    unit: str

    @classmethod
    def of(cls, count: int, times: np.ndarray | None, fps: float | None) -> "Clock":
        """Return the clock of `count` frames: by `fps` if given, else by the recording's `times`, else in frames.

        Examples
        --------
        >>> Clock.of(2, times=None, fps=4).edges.tolist()
        [0.0, 0.25, 0.5]
        """
        if fps is not None:
            return cls(np.arange(count + 1) / fps, "s")
        if times is not None and count >= 2:
            usual_step = np.median(np.diff(times))
            if usual_step > 0:
                end = times[-1] + usual_step
                return cls(np.append(times, end), "s")
        return cls(np.arange(count + 1.0), "frames")

    @property
    def times(self) -> np.ndarray:
        """The start of each frame."""
        return self.edges[:-1]

    @property
    def rate(self) -> float:
        """Frames per unit."""
        usual_step = np.median(np.diff(self.edges))
        return float(1 / usual_step)


def mean(values: ArrayLike) -> float:
    """Return the mean of what is known, and NaN if nothing is.

    Examples
    --------
    >>> mean([1, np.nan, 3])
    2.0
    """
    values = np.asarray(values, float)
    known = values[np.isfinite(values)]
    return float(known.sum() / len(known)) if len(known) else np.nan  # `mean` takes twice as long on a few values


def evenly_spread(values: Sequence[int | str] | np.ndarray, count: int) -> np.ndarray:
    """Return up to `count` of the values, spread over their order: the middles of equal parts.

    Examples
    --------
    >>> evenly_spread(range(9), 3).tolist()
    [1, 4, 7]
    """
    count = min(count, len(values))
    part_middles = np.arange(count) + 0.5
    indices = part_middles * len(values) / max(count, 1)
    return np.asarray(values)[indices.astype(int)]


def spans_of(flags: np.ndarray) -> np.ndarray:
    """Return the start and stop of each span of True, of shape (spans, 2).

    Examples
    --------
    >>> spans_of(np.array([1, 1, 0, 1], bool)).tolist()
    [[0, 2], [3, 4]]
    """
    padded = np.concatenate([[0], np.asarray(flags, np.int8), [0]])
    changes = np.flatnonzero(np.diff(padded))
    return changes.reshape(-1, 2)


def bridged(flags: np.ndarray, longest: float) -> np.ndarray:
    """Fill the gaps of up to `longest` frames that lie between spans of True.

    Examples
    --------
    >>> bridged(np.array([0, 1, 0, 1, 0, 0, 1], bool), longest=1).astype(int).tolist()
    [0, 1, 1, 1, 0, 0, 1]
    """
    filled = np.array(flags, bool)
    for start, stop in spans_of(~filled):
        is_inside = start > 0 and stop < len(filled)
        if is_inside and stop - start <= longest:
            filled[start:stop] = True
    return filled


def lasting(flags: np.ndarray, shortest: float) -> np.ndarray:
    """Keep the spans of True that last at least `shortest` frames.

    Examples
    --------
    >>> lasting(np.array([1, 0, 1, 1], bool), shortest=2).astype(int).tolist()
    [0, 0, 1, 1]
    """
    kept = np.array(flags, bool)
    for start, stop in spans_of(kept):
        is_long_enough = stop - start >= shortest
        kept[start:stop] = is_long_enough
    return kept


def smoothed(values: np.ndarray, sigma: float) -> np.ndarray:
    """Smooth along the first axis within each span without NaN. A straight trend stays straight at the ends."""
    smooth = np.array(values, float)
    if sigma <= 0:
        return smooth
    margin = int(_KERNEL_RADIUS * sigma + 1)
    padding = [(0, 0)] * smooth.ndim
    padding[0] = (margin, margin)
    for start, stop in _known_spans(smooth):
        padded = np.pad(smooth[start:stop], padding, "reflect", reflect_type="odd")
        blurred = scipy.ndimage.gaussian_filter1d(padded, sigma, axis=0)
        smooth[start:stop] = blurred[margin:-margin]
    return smooth


def derivative(values: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return the rate of change along the first axis, within each span without NaN."""
    rate = np.full(np.shape(values), np.nan)
    for start, stop in _known_spans(values):
        if stop - start > 1:
            span = slice(start, stop)
            rate[span] = np.gradient(values[span], times[span], axis=0)
    return rate


def _known_spans(values: np.ndarray) -> np.ndarray:
    """Return the start and stop of each span of frames in which all values are known."""
    is_known = np.isfinite(values).reshape(len(values), -1)
    return spans_of(is_known.all(axis=1))
