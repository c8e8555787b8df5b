"""The painted lines in each frame, whatever their colour."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.imaging.crops import Box, bounding_box, grown_box, uncropped_box, window
from napari_rodent_vision.imaging.pixels import to_rgb
from napari_rodent_vision.limb import methods
from napari_rodent_vision.limb.find.capsules import line_radius_of
from napari_rodent_vision.limb.find.ink import Ink, Stills, rgb_of
from napari_rodent_vision.limb.find.line_colour import no_marks_error
from napari_rodent_vision.limb.find.line_shapes import CORE_PERCENTILE, inked_scenery, limb_line
from napari_rodent_vision.limb.settings import Marks
from napari_rodent_vision.parallel.passes import masks_of_recording, read_chunk
from napari_rodent_vision.progress import Progress, cancellable

_TASK = "Finding the marks"
_FULL_INK_PERCENTILE = 99.7  # of a frame, which usually lies in its lines' cores
_FULL_VIEW_PERCENTILE = 75  # over the stills, at which the limb is wholly in view
_WHOLE_FRAME_EVERY = 30  # frames after which the whole frame is searched again
_MOSTLY_FOUND = 0.6  # share of the usual marks, with which the search near the last limb was enough
_LONGEST_MOVE = 6  # line radii that a foot moves between frames, at the most

InkMask = Callable[[np.ndarray], np.ndarray]
"""Takes an RGB frame, and returns the mask of what has the ink's colour."""

MarksMethod = Callable[[Ink, Marks], InkMask]


def by_chroma(ink: Ink, settings: Marks) -> InkMask:
    """Return a function that masks what has enough of the ink's full strength."""
    threshold = int(ink.full * settings.ink_threshold / 100)
    return lambda frame: ink.strength(frame) > threshold


def segment_lines(frames: Frames, stills: Stills, colour: str, settings: Marks, progress: Progress) -> SparseStack:
    """Return the limb's lines in every frame, given their colour as #rrggbb."""
    ink = Ink.of(rgb_of(colour), frame_size=max(frames.shape[1:3]))
    if not ink.full:
        ink = replace(ink, full=_usual_strength(ink, stills))
    method: MarksMethod = methods.MARKS[settings.marks_method]
    search = _Search.learned_from(stills, method(ink, settings), progress)
    marks = masks_of_recording(frames, search.through, _TASK, progress)
    if next(marks.filled(), None) is None:
        raise no_marks_error()
    return marks


def _usual_strength(ink: Ink, stills: Stills) -> float:
    """Measure how strong the cores of the lines are."""
    core_strengths = [np.percentile(ink.strength(picture), _FULL_INK_PERCENTILE) for picture in stills.pictures]
    return float(np.median(core_strengths))


@dataclass(frozen=True)
class _Search:
    """What is needed to find the limb in any frame of one recording."""

    ink_mask: InkMask
    white: float  # the recording's value that counts as 255
    free_of_scenery: np.ndarray
    line_radius: float
    usual_area: float  # px of the limb's lines

    @classmethod
    def learned_from(cls, stills: Stills, ink_mask: InkMask, progress: Progress) -> "_Search":
        """Find the scenery in the stills, and measure the lines there."""
        allow_cancel = partial(progress, _TASK, 0, 1)
        masks = [ink_mask(picture) for picture in cancellable(stills.pictures, allow_cancel)]
        free_of_scenery = ~inked_scenery(masks)
        radii = []
        areas = []
        for mask in cancellable(masks, allow_cancel):
            line = limb_line(mask & free_of_scenery)
            if line.any():
                radii.append(line_radius_of(line, CORE_PERCENTILE))
                areas.append(line.sum())
        if not areas:
            raise no_marks_error()
        line_radius = np.percentile(radii, _FULL_VIEW_PERCENTILE)
        usual_area = np.percentile(areas, _FULL_VIEW_PERCENTILE)
        return cls(ink_mask, stills.white, free_of_scenery, line_radius, usual_area)

    def through(self, frames: Frames, chunk: range, progress: Progress) -> SparseStack:
        """Return the marks of a chunk. Most frames are searched only around the limb of the frame before."""
        marks = SparseStack(frames.shape)
        whole_frame = window((0, 0), self.free_of_scenery.shape)
        near_limb = whole_frame
        for number, frame in read_chunk(frames, chunk, grey=False, progress=progress):
            views = [whole_frame]
            if number % _WHOLE_FRAME_EVERY and near_limb != whole_frame:
                views = [near_limb, whole_frame]
            near_limb = whole_frame
            for view in views:
                limb_box = self._store_limb(marks, number, frame[view], view)
                if limb_box is not None:
                    margin = round(_LONGEST_MOVE * self.line_radius)
                    near_limb = uncropped_box(whole_frame, grown_box(limb_box, margin))
                    break
        return marks

    def _store_limb(self, marks: SparseStack, number: int, picture: np.ndarray, view: Box) -> Box | None:
        """Put the lines that a `view` of a frame shows into `marks`. Returns their box if they are the whole limb."""
        mask = self.ink_mask(to_rgb(picture, self.white)) & self.free_of_scenery[view]
        rows, columns = bounding_box(mask)
        line = mask[rows, columns]
        if line.size:
            line = limb_line(line, line_radius=self.line_radius)
        view_rows, view_columns = view
        marks.put(number, line, (view_rows.start + rows.start, view_columns.start + columns.start))

        top, left, height, width = marks.box(number)
        box = window((top, left), (height, width))
        is_mostly_found = np.count_nonzero(line) > _MOSTLY_FOUND * self.usual_area
        return box if is_mostly_found and not _reaches_edge(box, view) else None


def _reaches_edge(box: Box, view: Box) -> bool:
    """Tell whether a box touches a side of the view that it lies in."""
    rows, columns = box
    view_rows, view_columns = view
    return _share_an_end(rows, view_rows) or _share_an_end(columns, view_columns)


def _share_an_end(one: slice, other: slice) -> bool:
    return one.start == other.start or one.stop == other.stop
