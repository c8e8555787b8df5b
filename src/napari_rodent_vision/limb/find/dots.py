"""Ink dots and markers in each frame, whatever their colour."""

from functools import partial

import cv2
import numpy as np

from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.series import evenly_spread
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.limbs import FEWEST_JOINTS
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.pixels import to_rgb
from napari_rodent_vision.imaging.sampling import pixels_of_mask
from napari_rodent_vision.limb.find.dot_survey import MOST_DOTS, SURVEYED_FRAMES, DotSearch
from napari_rodent_vision.limb.find.ink import PICK_THE_INK, Stills
from napari_rodent_vision.limb.find.spots import RING_RADIUS, shrunk, spots_in
from napari_rodent_vision.limb.parts import as_complex
from napari_rodent_vision.parallel.passes import masks_of_recording, read_chunk
from napari_rodent_vision.progress import Progress

_MOST_OUTLINED = 2 * MOST_DOTS  # spots in a frame
_OUTLINE_REACH = 2  # ring radii from a spot, within which it is outlined
_ROUND = 0.4  # share of its enclosing circle that a dot fills, even when blurred; a painted segment fills under 0.3
_LEAST_AREA = 0.4  # share of the usual dot; of one that is hidden more, the middle is not known


def segment_dots(frames: Frames, stills: Stills, search: DotSearch, progress: Progress) -> SparseStack:
    """Return the dots of every frame, each outlined at half of its contrast."""
    segment_chunk = partial(_dots_in_chunk, search, stills.white)
    marks = masks_of_recording(frames, segment_chunk, "Finding the marks", progress)
    if next(marks.filled(), None) is None:
        raise InputError("dots on a limb", "nothing like them", PICK_THE_INK)
    return marks


def _dots_in_chunk(search: DotSearch, white: float, frames: Frames, chunk: range, progress: Progress) -> SparseStack:
    marks = SparseStack(frames.shape)
    for number, lazy_frame in read_chunk(frames, chunk, grey=False, progress=progress):
        frame = to_rgb(lazy_frame[:, :], white)
        marks.put(number, _dots_in_frame(frame, search))
    return marks


def _dots_in_frame(frame: np.ndarray, search: DotSearch) -> np.ndarray:
    """Find the dots in a shrunk copy of an RGB frame, and return their mask at the full size."""
    height, width = frame.shape[:2]
    spots = spots_in(search.ink_filter(shrunk(frame, search.shrink))).outside(search.scenery)
    dot_count = min(np.count_nonzero(spots.contrasts > search.threshold), _MOST_OUTLINED)
    places = (spots.places[:dot_count] + 0.5) * search.shrink
    places = np.minimum(places, [width - 1, height - 1]).astype(int)
    reach = _OUTLINE_REACH * round(RING_RADIUS * search.shrink)

    mask = np.zeros((height, width), bool)
    for (x, y), contrast in zip(places, spots.contrasts[:dot_count], strict=True):
        rows = slice(max(0, y - reach), y + reach + 1)
        columns = slice(max(0, x - reach), x + reach + 1)
        ink = search.ink_filter(np.ascontiguousarray(frame[rows, columns]))
        middle = (y - rows.start, x - columns.start)
        labels, _ = morph.components(ink >= ink[middle] - contrast / 2)
        mask[rows, columns] |= labels == labels[middle]
    return mask


def shape_of(marks: SparseStack) -> str:
    """Tell `dots`, which are several round blobs, from `lines`."""
    is_round = []
    blob_counts = []
    for frame in evenly_spread(list(marks.filled()), SURVEYED_FRAMES):
        crop, _ = marks.crop(frame)
        labels, blobs = morph.components(crop)
        areas = blobs[1:, cv2.CC_STAT_AREA]
        largest_blob = labels == 1 + areas.argmax()
        _, radius = cv2.minEnclosingCircle(pixels_of_mask(largest_blob))
        is_round.append(areas.max() > _ROUND * np.pi * radius**2)
        blob_counts.append(len(areas))
    is_mostly_round = sum(is_round) > len(is_round) / 2
    return "dots" if is_mostly_round and max(blob_counts) >= FEWEST_JOINTS else "lines"


def centres_of(marks: SparseStack) -> list[np.ndarray]:
    """Return for each frame the middles of its dots as x + iy, without those that are mostly hidden."""
    centres_by_frame = []
    areas_by_frame = []
    for frame in range(len(marks)):
        crop, (top, left) = marks.crop(frame)
        if not crop.size:
            crop = np.zeros((1, 1), np.uint8)
        _, _, blobs, centroids = cv2.connectedComponentsWithStats(crop)
        centres_by_frame.append(as_complex(centroids[1:]) + complex(left, top))
        areas_by_frame.append(blobs[1:, cv2.CC_STAT_AREA])
    all_areas = np.concatenate(areas_by_frame)
    least_area = _LEAST_AREA * np.median(all_areas) if len(all_areas) else 0
    return [centres[areas >= least_area] for centres, areas in zip(centres_by_frame, areas_by_frame, strict=True)]
