"""Places as complex numbers, x + iy, and paths, which are one place per frame.

A distance is then the absolute value of a difference. Dividing by a direction of length 1 gives the part along that
direction as the real part, and the part across it as the imaginary one. A place that is not known is NaN.
"""

import numpy as np

from napari_rodent_vision.data.places import as_places, as_points
from napari_rodent_vision.data.series import derivative, smoothed

NOWHERE = complex(np.nan, np.nan)
_QUARTILE_OF_JITTER = 1.42  # the lower one of the size of the third differences, in white noise of 1


def distance(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Return how far apart places are, pair by pair."""
    return np.abs(end - start)


def direction_of(vectors: np.ndarray) -> np.ndarray:
    """Return vectors scaled to length 1. One of length 0 points along x."""
    return np.exp(1j * np.angle(vectors))


def jitter_of(places: np.ndarray) -> float:
    """Return the standard deviation of a tracker's noise in x or y, from places of the shape (frames, keypoints).

    It is judged across the main direction of motion and in the calmer frames, so that steps do not count as noise.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=(5000, 1, 2)) @ [1, 1j]
    >>> steps = 50 * np.sin(np.arange(5000))[:, np.newaxis]
    >>> round(jitter_of(steps + noise), 1)
    1.0
    """
    jerks = np.diff(places, 3, axis=0).ravel()
    jerks = jerks[np.isfinite(jerks)]
    if not len(jerks):
        return 0.0
    main_axis = np.exp(0.5j * np.angle(np.sum(jerks**2)))
    across = (jerks / main_axis).imag
    return float(np.quantile(np.abs(across), 1 / 4) / _QUARTILE_OF_JITTER)


def smooth_path(path: np.ndarray, frames: float) -> np.ndarray:
    """Smooth a path with a Gaussian whose standard deviation is so many `frames`. Gaps stay gaps."""
    return as_places(smoothed(as_points(path), frames))


def velocity_of(path: np.ndarray, fps: float) -> np.ndarray:
    """Return a path's velocity in each frame, as x + iy in pixels a second."""
    seconds = np.arange(len(path)) / fps
    return as_places(derivative(as_points(path), seconds))
