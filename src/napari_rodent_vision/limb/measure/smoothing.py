"""Joint paths without a tracker's or a fit's jitter.

Points have the shape (frames, points, 2 or 3), and a `period` is the number of frames in a step.
"""

import numpy as np
import scipy

from napari_rodent_vision.data.series import spans_of

HARMONICS = 10  # of the step frequency pass the low-pass filter; with fewer, the ankle loses range
FILTER_ORDER = 4  # of the Butterworth filter, as is usual in gait analysis
FILTER_PADDING = 3 * (FILTER_ORDER + 1)  # frames that it mirrors at each end, so a shorter run stays as it is
_HIGHEST_CUTOFF = 1 / 1.2  # share of the Nyquist frequency; a filter that passes more removes nothing


def cutoff_of(period: float) -> float | None:
    """Return the filter's cut-off as a share of the Nyquist frequency, or None if the camera is too slow to filter."""
    cutoff = 2 * HARMONICS / period
    return cutoff if cutoff < _HIGHEST_CUTOFF else None


def low_passed(points: np.ndarray, period: float) -> np.ndarray:
    """Remove what is much faster than the steps. Gaps stay gaps."""
    smooth = points.copy()
    cutoff = cutoff_of(period)
    if cutoff is None:
        return smooth
    low_pass = scipy.signal.butter(FILTER_ORDER, cutoff, output="sos")
    for path in smooth.swapaxes(0, 1):
        for start, stop in spans_of(np.isfinite(path[:, 0])):
            if stop - start > FILTER_PADDING:
                path[start:stop] = scipy.signal.sosfiltfilt(low_pass, path[start:stop], axis=0)
    return smooth
