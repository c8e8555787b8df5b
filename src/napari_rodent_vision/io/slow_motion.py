"""A phone's slow motion or time lapse, whose timestamps are those of playback."""

from collections.abc import Mapping

import numpy as np

from napari_rodent_vision.io.frame_times import LOST_FRAME_STEP

_CAPTURE_RATE_TAG = "com.android.capture.fps"
_LEAST_RETIMING = 1.5  # ratio of the two rates. An ordinary video has the tag too, and its rate only wavers


def capture_rate(tags: Mapping[str, str]) -> float | None:
    """Return the frames per second at which a video's tags say that it was filmed."""
    for name, value in tags.items():
        if name.lower() != _CAPTURE_RATE_TAG:  # Matroska writes names in capitals
            continue
        try:
            rate = float(value)
        except ValueError:
            continue
        if 0 < rate < np.inf:
            return rate
    return None


def slowdown(times: np.ndarray, filmed_rate: float) -> float | None:
    """Return how many times slower than life a video plays, or None if its timestamps are in real time.

    Examples
    --------
    >>> slowdown(np.arange(5) / 32, filmed_rate=256)
    8.0
    """
    steps = np.diff(times)
    if not len(steps):
        return None
    median_step = np.median(steps)
    if not median_step > 0:
        return None
    usual_step = steps[steps <= LOST_FRAME_STEP * median_step].mean()
    factor = float(usual_step * filmed_rate)
    is_retimed = max(factor, 1 / factor) >= _LEAST_RETIMING
    return factor if is_retimed else None
