"""Joint paths without a tracker's or a fit's errors. Points have the shape (frames, points, 2 or 3)."""

import numpy as np
import pandas as pd
from scipy.signal import butter, sosfiltfilt

from napari_rodent_vision.data.series import bridged, stretches
from napari_rodent_vision.limb.measure.curves import interpolated
from napari_rodent_vision.limb.parts import lengths_of, limb_length

_SPIKE = 0.12  # limb lengths off its neighbours' path, which is more than a tracker's jitter
_SWING_REACH, _SWING_SHARE = 0.3, 0.3  # limb lengths that a foot swings to each side, in this share of a step
_STRETCH = 0.25  # limb lengths by which a segment is too long to be skin that slides
_LONGEST_GAP = 0.25  # share of a step cycle that is interpolated: less than a swing
_SHORT_GAP = 2  # frames that are interpolated however slow the camera is
_HARMONICS = 10  # of the step frequency pass the low-pass filter; with fewer, the ankle loses range
_ORDER = 4  # of the Butterworth filter, as is usual in gait analysis
_PADDING = 3 * (_ORDER + 1)  # frames that the filter mirrors at each end, so a shorter stretch stays as it is
_MOST_PASSED = 1 / 1.2  # share of the Nyquist frequency; a filter that passes more removes nothing


def cleaned(points: np.ndarray, pinned: np.ndarray, period: float) -> tuple[np.ndarray, np.ndarray]:
    """Remove spikes, bridge short gaps and low-pass. Also flag the points that are made up."""
    kept = np.where((_is_astray(points, period) & ~pinned)[..., np.newaxis], np.nan, points)
    smooth = np.where(pinned[..., np.newaxis], kept, low_passed(kept, period))
    return smooth, np.isnan(kept[..., 0]) & np.isfinite(smooth[..., 0])


def _is_astray(points: np.ndarray, period: float) -> np.ndarray:
    length, spike = limb_length(points), np.zeros(points.shape[:2], bool)
    off_path = np.linalg.norm(points[1:-1] - (points[2:] + points[:-2]) / 2, axis=2)
    reversal = _SWING_REACH * (1 - np.cos(min(np.pi, np.pi / (_SWING_SHARE * period))))  # seen by a slow camera
    spike[1:-1] = off_path > (_SPIKE + reversal) * length + np.linalg.norm(points[2:] - points[:-2], axis=2) / 2
    lengths = pd.DataFrame(lengths_of(points))
    stretched = np.pad((lengths > lengths.median() + _STRETCH * length).to_numpy(), ((0, 0), (1, 1)), "edge")
    torn_off = stretched[:, :-1] & stretched[:, 1:]  # too far from every neighbour, and they not from theirs
    torn_off[:, 0] &= ~torn_off[:, 1]
    torn_off[:, -1] &= ~torn_off[:, -2]
    return spike | torn_off


def low_passed(points: np.ndarray, period: float) -> np.ndarray:
    """Bridge short gaps, and remove what is much faster than steps of `period` frames."""
    passed, smooth = 2 * _HARMONICS / period, np.full(points.shape, np.nan)
    low_pass = butter(_ORDER, passed, output="sos") if passed < _MOST_PASSED else None
    for index, path in enumerate(points.transpose(1, 2, 0)):
        filled = np.column_stack([interpolated(axis) for axis in path])
        for start, stop in stretches(bridged(np.isfinite(path[0]), max(_SHORT_GAP, _LONGEST_GAP * period))):
            own, is_filtered = filled[start:stop], low_pass is not None and stop - start > _PADDING
            smooth[start:stop, index] = sosfiltfilt(low_pass, own, axis=0) if is_filtered else own
    return smooth
