"""How long a step usually lasts, from the foot's reach under the body. Points have the shape (frames, points, 2)."""

import numpy as np
import scipy

from napari_rodent_vision.gait.limbs import KNEE
from napari_rodent_vision.limb.measure.curves import interpolated
from napari_rodent_vision.limb.parts import limb_length

_MOSTLY_SEEN = 0.9  # share of the frames of the best upper joint in which a higher one is seen, if it is to serve
_SPIKE_WINDOW = 3  # frames of the running median that removes single spikes
_FEWEST_FRAMES = 8  # that can hold two steps
_LEAST_SWEEP = 0.12  # limb lengths that a foot moves under the body in a step, but not in a tremor
_SHORT_STEP = 0.4  # share of the foot's range under the body that even a short step covers
_RANGE_PERCENTILES = 5, 95  # that bound that range without a tracker's jumps


def foot_of(points: np.ndarray) -> int:
    """Return the index of the lowest point that is marked, which may be the toe."""
    marked_points = np.flatnonzero(np.isfinite(points[..., 0]).any(axis=0))
    return int(marked_points[-1]) if len(marked_points) else 0


def step_period(points: np.ndarray) -> float | None:
    """Return the usual number of frames from one step to the next, if there are steps."""
    x = points[..., 0]
    reach = interpolated(x[:, foot_of(points)] - x[:, _upper_joint(points)])
    reach = scipy.ndimage.median_filter(reach[np.isfinite(reach)], _SPIKE_WINDOW)
    if len(reach) < _FEWEST_FRAMES:
        return None
    usual_range = np.ptp(np.percentile(reach, _RANGE_PERCENTILES))
    least_sweep = max(_LEAST_SWEEP * limb_length(points), _SHORT_STEP * usual_range)
    rightmost, _ = scipy.signal.find_peaks(reach, prominence=least_sweep)
    leftmost, _ = scipy.signal.find_peaks(-reach, prominence=least_sweep)
    periods = np.concatenate([np.diff(rightmost), np.diff(leftmost)])
    return float(np.median(periods)) if len(periods) else None


def _upper_joint(points: np.ndarray) -> int:
    """Return the highest joint, down to the knee, that is seen about as often as any of those."""
    frames_seen = np.isfinite(points[:, : KNEE + 1, 0]).sum(axis=0)
    return int(np.argmax(frames_seen >= _MOSTLY_SEEN * frames_seen.max()))
