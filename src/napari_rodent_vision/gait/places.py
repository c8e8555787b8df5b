"""Places as complex numbers, x + iy, and paths, which are one place per frame.

A distance is then the absolute value of a difference. Dividing by a direction of length 1 gives the part along that
direction as the real part, and the part across it as the imaginary one. A place that is not known is NaN.
"""

import numpy as np

from napari_rodent_vision.data.places import as_places, as_points
from napari_rodent_vision.data.series import bridged, derivative, smoothed

NOWHERE = complex(np.nan, np.nan)
LONGEST_GAP = 0.1  # s that are bridged: about a swing, in which a paw is blurred or tucked away
_SPIKE = 0.15  # body lengths off the line between both neighbouring frames, which no paw goes and comes back


def distance(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Return how far apart places are, pair by pair."""
    return np.abs(end - start)


def direction_of(vectors: np.ndarray) -> np.ndarray:
    """Return vectors scaled to length 1. One of length 0 points along x."""
    return np.exp(1j * np.angle(vectors))


def repaired_path(path: np.ndarray, body_length: float, fps: float) -> np.ndarray:
    """Return a keypoint's path without the tracker's slips of a single frame, and with brief gaps bridged.

    Examples
    --------
    >>> repaired_path(np.array([0, 1, 90, 3, NOWHERE, 5]), body_length=100, fps=100).real
    array([0., 1., 2., 3., 4., 5.])
    """
    path = _without_spikes(path, body_length)
    is_known = np.isfinite(path)
    if not is_known.any():
        return path
    frames = np.arange(len(path))
    interpolated = np.interp(frames, frames[is_known], path[is_known])
    is_usable = bridged(is_known, max(1, LONGEST_GAP * fps))
    return np.where(is_usable, interpolated, NOWHERE)


def _without_spikes(path: np.ndarray, body_length: float) -> np.ndarray:
    """Forget each place that lies far outside the circle which has its two neighbours as a diameter."""
    before = path[:-2]
    after = path[2:]
    midway = (after + before) / 2
    detour = distance(midway, path[1:-1]) - distance(before, after) / 2
    is_spike = detour > _SPIKE * body_length
    kept = path.copy()
    kept[1:-1][is_spike] = NOWHERE
    return kept


def smooth_path(path: np.ndarray, frames: float) -> np.ndarray:
    """Smooth a path with a Gaussian whose standard deviation is so many `frames`. Gaps stay gaps."""
    return as_places(smoothed(as_points(path), frames))


def velocity_of(path: np.ndarray, fps: float) -> np.ndarray:
    """Return a path's velocity in each frame, as x + iy in pixels a second."""
    seconds = np.arange(len(path)) / fps
    return as_places(derivative(as_points(path), seconds))
