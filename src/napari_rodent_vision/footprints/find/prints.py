"""Lit pads grouped into prints, and prints linked over time into marks that stay in one place.

A mark is a paw contact, or a belly, nose or tail on the glass; `naming` tells which.
"""

from functools import partial

import cv2
import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.parallel.passes import filled_frames, over_masks
from napari_rodent_vision.progress import Progress, silent

# In body lengths.
_BLUR = 0.022  # merges the pads of one paw, and not two paws that touch
_DRIFT = 0.05  # how far a print's centre wanders while the paw rolls from heel to toes
_PAW = 0.07  # peaks nearer than this are one paw
_REACH = 0.125  # a heel or a toe lies within this of its palm
_WHOLE_PAW = 1.3 * _REACH  # and a chain of such parts within this

_PEAK = np.ones((5, 5), np.uint8)  # px of the shrunken crop, about the blur's width, in which a peak is the highest
_LEAST_DENSITY = 1e-3  # grey levels: above the rounding of an empty crop
_FOLLOWS = 0.3  # share of a print's move that its mark's place takes over per frame, lest it creep along a swing
_PART = 0.45  # of a palm's area, under which a heel or a toe is; a second paw is about as large
_SOMETIMES, _MOSTLY = 0.3, 0.6  # shares of a mark's frames in which the palm is down too: for a part; for a twin peak


def find_peaks(intensity: np.ndarray, length: float) -> np.ndarray:
    """Return the (x, y) where lit pixels are densest, strongest first."""
    factor, pad = max(1, int(_BLUR * length / 2)), 3
    padded = cv2.copyMakeBorder(intensity, *(pad * factor,) * 4, cv2.BORDER_CONSTANT).astype(np.float32)
    small = cv2.resize(padded, None, fx=1 / factor, fy=1 / factor, interpolation=cv2.INTER_AREA)
    density = morph.blurred(small, _BLUR * length / factor)
    peaks = morph.pixels((density >= cv2.dilate(density, _PEAK)) & (density > _LEAST_DENSITY))
    return (peaks[np.argsort(-density[peaks[:, 1], peaks[:, 0]])] - pad + 0.5) * factor - 0.5


def nearest_peak(points: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """Return for each point (x, y) the index of the peak that is nearest."""
    return cv2.reduceArgMin(cdist(peaks, points, "sqeuclidean"), 0)[0]


def find_spots(intensity: SparseStack, length: float, progress: Progress = silent) -> pd.DataFrame:
    """Return one row per peak of each frame, with the area and centre of the pixels nearest to it."""
    rows = np.vstack(over_masks(partial(_spots, length), [intensity], "Grouping pads", progress))
    return pd.DataFrame(rows, columns=["frame", "peak_x", "peak_y", "x", "y", "area"]).astype({"frame": int})


def _spots(length: float, intensity: SparseStack, progress: Progress) -> np.ndarray:
    origins, peaks, sums = [np.zeros((0, 3))], [np.zeros((0, 2))], [np.zeros((3, 0))]
    for number in filled_frames(intensity, progress):
        crop, (top, left) = intensity.crop(number)
        points, own = morph.pixels(crop), find_peaks(crop, length)
        if len(own):
            owner = nearest_peak(points, own)
            origins.append(np.full((len(own), 3), (number, left, top)))
            peaks.append(own)
            sums.append(np.array([np.bincount(owner, weights, len(own)) for weights in (None, *points.T)]))
    (frames, corners), (area, *moments) = np.hsplit(np.vstack(origins), [1]), np.hstack(sums)
    centres = np.column_stack(moments) / np.maximum(area, 1)[:, np.newaxis]
    return np.column_stack([frames, np.vstack(peaks) + corners, centres + corners, area])[area > 0]


def link_spots(spots: pd.DataFrame, length: float, progress: Progress = silent) -> np.ndarray:
    """Return a mark number per spot. A mark may go unseen for one frame."""
    frames, peaks = spots["frame"].to_numpy(), spots[["peak_x", "peak_y"]].to_numpy() @ [1, 1j]
    marks, count = np.zeros(len(spots), int), 0
    active: dict[int, tuple[complex, int]] = {}  # mark -> its place and last frame
    for row, (frame, peak) in enumerate(zip(frames.tolist(), peaks.tolist(), strict=True)):
        if row and frame != frames[row - 1]:
            progress("Linking prints", row, len(spots))
            active = {mark: state for mark, state in active.items() if frame - state[1] <= 2}
        gap, mark = min(((abs(place - peak), mark) for mark, (place, _) in active.items()), default=(np.inf, 0))
        if gap > _DRIFT * length:
            mark, count = count, count + 1
            active[mark] = peak, frame
        elif active[mark][1] < frame:
            active[mark] = (1 - _FOLLOWS) * active[mark][0] + _FOLLOWS * peak, frame
        marks[row] = mark
    return _join_parts(spots.assign(mark=marks), length)[marks] if count else marks


def _join_parts(spots: pd.DataFrame, length: float) -> np.ndarray:
    """Give heels and toes to the palm beside them. A second paw is as large, or comes and goes on its own."""
    per_frame = spots.groupby(["mark", "frame"]).agg(area=("area", "sum"), x=("x", "first"), y=("y", "first"))
    marks = per_frame.reset_index().groupby("mark")
    first, last, area = marks["frame"].min().to_numpy(), marks["frame"].max().to_numpy(), marks["area"].max().to_numpy()
    place, weight = marks[["x", "y"]].mean().to_numpy() @ [1, 1j], marks["area"].sum().to_numpy()
    parent = np.arange(len(first))
    for mark in np.argsort(-weight, kind="stable"):
        others = np.flatnonzero((first <= last[mark]) & (last >= first[mark]) & (weight > weight[mark]))
        shared = np.minimum(last[others], last[mark]) - np.maximum(first[others], first[mark]) + 1
        shared = shared / (last[mark] - first[mark] + 1)
        gap = np.abs(place[others] - place[mark]) / length
        part = (gap < _REACH) & (area[mark] < _PART * area[others]) & (shared > _SOMETIMES)
        part |= (gap < _PAW) & (shared > _MOSTLY)
        part &= np.abs(place[parent[others]] - place[mark]) < _WHOLE_PAW * length
        if part.any():
            parent[mark] = parent[others[part][np.argmin(gap[part])]]
    return parent


def merge_spots(spots: pd.DataFrame) -> pd.DataFrame:
    """Return one row per mark and frame: a print."""
    moments = spots.assign(x=spots["x"] * spots["area"], y=spots["y"] * spots["area"])
    prints = moments.groupby(["mark", "frame"], as_index=False)[["x", "y", "area"]].sum()
    return prints.assign(x=prints["x"] / prints["area"], y=prints["y"] / prints["area"])
