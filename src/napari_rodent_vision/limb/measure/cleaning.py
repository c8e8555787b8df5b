"""Joint paths without a tracker's or a fit's errors.

Points have the shape (frames, points, 2 or 3), and a `period` is the number of frames in a step.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import butter, sosfiltfilt

from napari_rodent_vision.data.series import bridged, spans_of
from napari_rodent_vision.limb.measure.curves import interpolated
from napari_rodent_vision.limb.parts import lengths_of, limb_length

_LEAST_SPIKE = 0.12  # limb lengths off its neighbours' path, which is more than a tracker's jitter
_SWING_REACH = 0.3  # limb lengths that a foot swings to each side
_SWING_SHARE = 0.3  # of a step, in which it does so
_MOST_LENGTHENING = 0.25  # limb lengths by which a segment is too long to be skin that slides

_LONGEST_GAP = 0.25  # share of a step cycle that is interpolated: less than a swing
_SHORT_GAP = 2  # frames that are interpolated however slow the camera is

HARMONICS = 10  # of the step frequency pass the low-pass filter; with fewer, the ankle loses range
FILTER_ORDER = 4  # of the Butterworth filter, as is usual in gait analysis
FILTER_PADDING = 3 * (FILTER_ORDER + 1)  # frames that it mirrors at each end, so a shorter run stays as it is
_HIGHEST_CUTOFF = 1 / 1.2  # share of the Nyquist frequency; a filter that passes more removes nothing


class Cleaned(NamedTuple):
    """Smooth points, and which of them are made up, as (frames, points)."""

    points: np.ndarray
    is_interpolated: np.ndarray


def cleaned(points: np.ndarray, is_pinned: np.ndarray, period: float) -> Cleaned:
    """Remove stray points, bridge short gaps and low-pass. A point that `is_pinned` stays as it is."""
    length = limb_length(points)
    is_astray = _is_spike(points, length, period) | _is_torn_off(points, length)
    is_removed = is_astray & ~is_pinned
    kept = np.where(is_removed[..., np.newaxis], np.nan, points)
    smooth = np.where(is_pinned[..., np.newaxis], kept, low_passed(kept, period))
    is_interpolated = np.isnan(kept[..., 0]) & np.isfinite(smooth[..., 0])
    return Cleaned(smooth, is_interpolated)


def _is_spike(points: np.ndarray, length: float, period: float) -> np.ndarray:
    """Flag the points that lie far off the way between their places in the frames before and after."""
    before = points[:-2]
    after = points[2:]
    half_way = (after + before) / 2
    off_path = np.linalg.norm(points[1:-1] - half_way, axis=2)
    half_travel = np.linalg.norm(after - before, axis=2) / 2
    # A slow camera sees the reversal of a swing as a spike of this size.
    swing_phase_per_frame = min(np.pi, np.pi / (_SWING_SHARE * period))
    reversal = _SWING_REACH * (1 - np.cos(swing_phase_per_frame))
    is_spike = np.zeros(points.shape[:2], bool)
    is_spike[1:-1] = off_path > (_LEAST_SPIKE + reversal) * length + half_travel
    return is_spike


def _is_torn_off(points: np.ndarray, length: float) -> np.ndarray:
    """Flag the points that are too far from every neighbour in the chain, while those are not from their others."""
    lengths = pd.DataFrame(lengths_of(points))
    is_too_long = (lengths > lengths.median() + _MOST_LENGTHENING * length).to_numpy()
    is_too_long = np.pad(is_too_long, ((0, 0), (1, 1)), "edge")  # the one segment of an end point counts twice
    is_torn_off = is_too_long[:, :-1] & is_too_long[:, 1:]
    is_torn_off[:, 0] &= ~is_torn_off[:, 1]
    is_torn_off[:, -1] &= ~is_torn_off[:, -2]
    return is_torn_off


def longest_gap(period: float) -> float:
    """Return the most frames that are interpolated in one gap."""
    return max(_SHORT_GAP, _LONGEST_GAP * period)


def cutoff_of(period: float) -> float | None:
    """Return the filter's cut-off as a share of the Nyquist frequency, or None if the camera is too slow to filter."""
    cutoff = 2 * HARMONICS / period
    return cutoff if cutoff < _HIGHEST_CUTOFF else None


def low_passed(points: np.ndarray, period: float) -> np.ndarray:
    """Bridge short gaps, and remove what is much faster than the steps."""
    cutoff = cutoff_of(period)
    low_pass = None if cutoff is None else butter(FILTER_ORDER, cutoff, output="sos")
    smooth = np.full(points.shape, np.nan)
    for point in range(points.shape[1]):
        path = points[:, point]
        filled = np.column_stack([interpolated(coordinate) for coordinate in path.T])
        is_usable = bridged(np.isfinite(path[:, 0]), longest_gap(period))
        for start, stop in spans_of(is_usable):
            run = filled[start:stop]
            if low_pass is not None and len(run) > FILTER_PADDING:
                run = sosfiltfilt(low_pass, run, axis=0)
            smooth[start:stop, point] = run
    return smooth
