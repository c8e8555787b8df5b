"""Lit pads grouped into prints, and prints linked over time into marks that stay in one place.

A *spot* is the lit pixels around one peak in one frame. A *mark* is the spots that lie in one place over time: a paw
contact, or a belly, nose or tail on the glass; `naming` tells which. A *print* is the spots of one mark in one frame.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np
import pandas as pd
import scipy

from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.sampling import pixels_of_mask
from napari_rodent_vision.parallel.passes import filled_frames, over_masks
from napari_rodent_vision.progress import Progress, silent

_SPOT_COLUMNS = ["frame", "peak_x", "peak_y", "x", "y", "area"]
_NO_SPOTS = np.zeros((0, len(_SPOT_COLUMNS)))

# Finding peaks, in a shrunken crop.
_BLUR = 0.022  # body lengths: merges the pads of one paw, and not two paws that touch
_SMALL_BLUR = 2  # px that the blur has in the shrunken crop, at the least
_CROP_MARGIN = 3  # px of the shrunken crop
_PEAK_WINDOW = np.ones((5, 5), np.uint8)  # px of the shrunken crop, about the blur's width, in which a peak is highest
_LEAST_DENSITY = 1e-3  # grey levels: above the rounding of an empty crop

# Linking spots into marks.
_DRIFT = 0.05  # body lengths that a print's centre wanders while the paw rolls from heel to toes
_FOLLOWS = 0.3  # share of a print's move that its mark's place takes over per frame, lest it creep along a swing
_LONGEST_BLINK = 1  # frames for which a mark may go unseen

# Joining the marks of one paw.
_TWIN_DISTANCE = 0.07  # body lengths: peaks nearer than this are one paw
_PART_REACH = 0.125  # body lengths from its palm within which a heel or a toe lies
_CHAIN_REACH = 1.3 * _PART_REACH  # within which a chain of such parts lies
_PART_AREA = 0.45  # of a palm's area, under which a heel or a toe is; a second paw is about as large
_PART_TOGETHER = 0.3  # share of a part's frames in which the palm is down too
_TWIN_TOGETHER = 0.6  # the same for a twin peak


def find_spots(intensity: SparseStack, length: float, progress: Progress = silent) -> pd.DataFrame:
    """Return one row per peak of each frame: `frame, peak_x, peak_y`, and `x, y, area` of the pixels nearest to it."""
    chunks = over_masks(partial(_spots_of_chunk, length), [intensity], "Grouping pads", progress)
    spots = pd.DataFrame(np.vstack(chunks), columns=_SPOT_COLUMNS)
    return spots.astype({"frame": int})


def _spots_of_chunk(length: float, intensity: SparseStack, progress: Progress) -> np.ndarray:
    """Return the rows of `find_spots` for the frames that a chunk holds."""
    rows = [_NO_SPOTS]
    for number in filled_frames(intensity, progress):
        rows.append(_spots_in_frame(intensity, number, length))
    return np.vstack(rows)


def _spots_in_frame(intensity: SparseStack, number: int, length: float) -> np.ndarray:
    """Share a frame's lit pixels out among its peaks, and return a row for each peak that gets any."""
    crop, (top, left) = intensity.crop(number)
    peaks = _peaks(crop, length)
    count = len(peaks)
    if not count:
        return _NO_SPOTS
    points = pixels_of_mask(crop)
    peak_of_point = nearest_peak(points, peaks)
    area = np.bincount(peak_of_point, minlength=count)
    divisor = np.maximum(area, 1)
    x, y = points.T
    centre_x = np.bincount(peak_of_point, x, count) / divisor + left
    centre_y = np.bincount(peak_of_point, y, count) / divisor + top
    peak_x, peak_y = (peaks + (left, top)).T
    frame = np.full(count, number)
    rows = np.array([frame, peak_x, peak_y, centre_x, centre_y, area]).T
    return rows[area > 0]


def _peaks(intensity: np.ndarray, length: float) -> np.ndarray:
    """Return the (x, y) where the lit pixels of a crop are densest, strongest first."""
    blur = _BLUR * length
    factor = max(1, int(blur / _SMALL_BLUR))
    pad = _CROP_MARGIN * factor
    padded = cv2.copyMakeBorder(intensity, pad, pad, pad, pad, cv2.BORDER_CONSTANT)
    zoom = 1 / factor
    small = cv2.resize(padded.astype(np.float32), None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)
    density = morph.blurred(small, blur / factor)
    is_highest = density >= cv2.dilate(density, _PEAK_WINDOW)
    peaks = pixels_of_mask(is_highest & (density > _LEAST_DENSITY))
    strengths = density[peaks[:, 1], peaks[:, 0]]
    strongest_first = peaks[np.argsort(-strengths)]
    return (strongest_first - _CROP_MARGIN + 0.5) * factor - 0.5


def nearest_peak(points: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """Return for each point (x, y) the index of the peak that is nearest.

    Examples
    --------
    >>> nearest_peak(np.array([[1, 1], [8, 2], [3, 0]]), peaks=np.array([[0, 0], [10, 0]])).tolist()
    [0, 1, 0]
    """
    return cv2.reduceArgMin(scipy.spatial.distance.cdist(peaks, points, "sqeuclidean"), 0)[0]


def link_spots(spots: pd.DataFrame, length: float, progress: Progress = silent) -> np.ndarray:
    """Return a mark number for each of the spots, which are in order of their frames.

    The heel, the palm and the toes of one contact get the same number.
    """
    marks = _marks_by_place(spots, length, progress)
    if not len(marks):
        return marks
    palm_of_mark = _palms(_summarised(spots.assign(mark=marks)), length)
    return palm_of_mark[marks]


@dataclass(slots=True)
class _OpenMark:
    """A mark that a further spot may still join. Its place is x + iy."""

    number: int
    place: complex
    last_frame: int


def _marks_by_place(spots: pd.DataFrame, length: float, progress: Progress) -> np.ndarray:
    """Give each spot the number of a recent mark in its place, or else a new one."""
    frames = spots["frame"].tolist()
    peaks = spots[["peak_x", "peak_y"]].to_numpy() @ [1, 1j]
    marks = np.zeros(len(spots), int)
    mark_count = 0
    open_marks: list[_OpenMark] = []
    for row, peak in enumerate(peaks.tolist()):
        frame = frames[row]
        if row and frame != frames[row - 1]:
            progress("Linking prints", row, len(spots))
            oldest_frame = frame - 1 - _LONGEST_BLINK
            open_marks = [mark for mark in open_marks if mark.last_frame >= oldest_frame]
        nearest = min(open_marks, key=lambda mark: abs(mark.place - peak), default=None)
        if nearest is None or abs(nearest.place - peak) > _DRIFT * length:
            nearest = _OpenMark(mark_count, peak, frame)
            open_marks.append(nearest)
            mark_count += 1
        elif nearest.last_frame < frame:
            nearest.place = (1 - _FOLLOWS) * nearest.place + _FOLLOWS * peak
            nearest.last_frame = frame
        marks[row] = nearest.number
    return marks


class _Marks(NamedTuple):
    """For each mark: its first and last frame, its mean place as x + iy, and its largest and summed area."""

    first: np.ndarray
    last: np.ndarray
    place: np.ndarray
    largest_area: np.ndarray
    total_area: np.ndarray


def _summarised(spots: pd.DataFrame) -> _Marks:
    """Sum up each mark's spots. In each frame, its place is that of its strongest spot."""
    per_frame = spots.groupby(["mark", "frame"]).agg(
        area=("area", "sum"),
        x=("x", "first"),
        y=("y", "first"),
    )
    by_mark = per_frame.reset_index().groupby("mark")
    return _Marks(
        first=by_mark["frame"].min().to_numpy(),
        last=by_mark["frame"].max().to_numpy(),
        place=by_mark[["x", "y"]].mean().to_numpy() @ [1, 1j],
        largest_area=by_mark["area"].max().to_numpy(),
        total_area=by_mark["area"].sum().to_numpy(),
    )


def _palms(marks: _Marks, length: float) -> np.ndarray:
    """Return for each mark the palm that it is a heel or a toe of, or else itself.

    A second paw is not taken for a part, since it is as large, or comes and goes on its own.
    """
    first, last, place, largest_area, total_area = marks
    palm = np.arange(len(first))
    for mark in np.argsort(-total_area, kind="stable"):
        overlaps = (first <= last[mark]) & (last >= first[mark])
        larger = np.flatnonzero(overlaps & (total_area > total_area[mark]))
        first_shared = np.maximum(first[larger], first[mark])
        last_shared = np.minimum(last[larger], last[mark])
        duration = last[mark] - first[mark] + 1
        together = (last_shared - first_shared + 1) / duration
        distance = np.abs(place[larger] - place[mark]) / length
        is_small = largest_area[mark] < _PART_AREA * largest_area[larger]
        is_part = (distance < _PART_REACH) & is_small & (together > _PART_TOGETHER)
        is_twin = (distance < _TWIN_DISTANCE) & (together > _TWIN_TOGETHER)
        palm_distance = np.abs(place[palm[larger]] - place[mark])
        belongs = (is_part | is_twin) & (palm_distance < _CHAIN_REACH * length)
        if belongs.any():
            nearest = larger[belongs][np.argmin(distance[belongs])]
            palm[mark] = palm[nearest]
    return palm


def merge_spots(spots: pd.DataFrame) -> pd.DataFrame:
    """Return the prints: one row per `mark` and `frame`, with the centre `x, y` and the `area` of its spots.

    Examples
    --------
    >>> spots = pd.DataFrame({"mark": 0, "frame": 7, "x": [10.0, 14.0], "y": 5.0, "area": [30, 10]})
    >>> merge_spots(spots)
       mark  frame     x    y  area
    0     0      7  11.0  5.0    40
    """
    weighted = spots.assign(
        x=spots["x"] * spots["area"],
        y=spots["y"] * spots["area"],
    )
    by_print = weighted.groupby(["mark", "frame"], as_index=False)
    sums = by_print[["x", "y", "area"]].sum()
    return sums.assign(
        x=sums["x"] / sums["area"],
        y=sums["y"] / sums["area"],
    )
