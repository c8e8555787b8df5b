"""A phone's slow motion or time lapse, whose timestamps are those of playback."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

_CAPTURE_RATE_TAG = "com.android.capture.fps"
_LEAST_RETIMING = 1.5  # ratio of the two rates. An ordinary video has the tag too, and its rate only wavers
_GAP = 1.5  # usual steps between two frames; a longer one has lost a frame


def capture_rate(tags: Mapping[str, str]) -> float | None:
    """Return the frames per second at which a video's tags say that it was filmed."""
    for name, value in tags.items():
        if name.lower() == _CAPTURE_RATE_TAG:  # Matroska writes names in capitals
            with suppress(ValueError):
                if 0 < float(value) < np.inf:
                    return float(value)
    return None


def slowdown(times: np.ndarray, filmed_rate: float) -> float | None:
    """Return how many times slower than life a video plays, or None if its timestamps are in real time."""
    steps = np.diff(times)
    if not len(steps) or not np.median(steps) > 0:
        return None
    usual_step = steps[steps <= _GAP * np.median(steps)].mean()
    factor = float(usual_step * filmed_rate)
    return factor if max(factor, 1 / factor) >= _LEAST_RETIMING else None
