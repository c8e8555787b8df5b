"""A recording as a spot check shows it: its frames with nothing on them or, for tracks, one paw's path."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from napari_rodent_vision.gait.footage import Footage
from napari_rodent_vision.gait.recordings import FILMED, RecordingResult
from napari_rodent_vision.gait.timeline import Timeline
from napari_rodent_vision.imaging.drawing import WHITE, Canvas, View
from napari_rodent_vision.review.spot.prompts import MARK_COLOUR, PICTURE_PX
from napari_rodent_vision.review.tracked import tracked_places

_RING = 0.05  # of the close-up's width, which leaves a print in sight
_TRACE_HEIGHT_PX = 170
_TRACE_MARGIN_PX = 12
_TRACE_COLOURS = {"x": "#56B4E9", "y": "#E69F00"}
_TRACE_STRIDES = 1.0  # on each side of the frame that is asked about
_LEAST_TRACE_FRAMES = 20
_DARK = 30  # grey level


@lru_cache(1)
def shown_of(result: RecordingResult) -> tuple[Timeline, Footage]:
    """Return the timeline and the footage of a result that `can_be_shown`. Many questions in a row need them."""
    footage = result.footage()
    assert footage is not None
    return result.timeline(), footage


def can_be_shown(result: RecordingResult) -> bool:
    """Tell whether there is anything to judge a result by. A table of contacts is all that there is of it."""
    has_input = result.frames is not None if result.kind in FILMED else result.kind == "tracks"
    return has_input and result.footage() is not None


def pictures_of(
    result: RecordingResult, paw: str, first_shown: int, ring: complex | None
) -> Callable[[int], np.ndarray]:
    """Return what draws the frame some steps from `first_shown`, with no sign of whether the paw was found down."""
    timeline, footage = shown_of(result)
    if result.frames is not None:

        def draw_ring(canvas: Canvas, frame: int) -> None:
            if ring is not None:
                canvas.ring(ring, _RING * footage.close_up, MARK_COLOUR)

        bare = replace(footage, draw=draw_ring)
        return lambda step: bare.picture(first_shown + step, view_of=first_shown)

    points, own = tracked_places(result, paw)

    def draw_points(canvas: Canvas, frame: int) -> None:
        for place in points[frame]:
            canvas.dot(place, WHITE)
        canvas.ring(points[frame, own], _RING * footage.close_up, MARK_COLOUR)

    tracked = replace(footage, draw=draw_points, places=points)
    strides = timeline.strides
    reach = int(
        np.fmax(_TRACE_STRIDES * (strides["last_frame"] - strides["first_frame"]).median(), _LEAST_TRACE_FRAMES)
    )

    def picture(step: int) -> np.ndarray:
        above = tracked.picture(first_shown + step, view_of=first_shown)
        return np.vstack([above, _trace(points[:, own], first_shown, step, reach, above.shape[1])])

    return picture


def _trace(path: np.ndarray, first_shown: int, step: int, reach: int, width: int = PICTURE_PX) -> np.ndarray:
    """Draw a paw's x (up) and y (down) over the frames about the first on show, with a line at the one on show."""
    canvas = Canvas(np.full((_TRACE_HEIGHT_PX, width, 3), _DARK, np.uint8), View(0, 0, width, _TRACE_HEIGHT_PX))
    frames = np.arange(max(first_shown - reach, 0), min(first_shown + reach + 1, len(path)))
    px_per_frame = width / (2 * reach)
    across = width / 2 + (frames - first_shown) * px_per_frame
    for index, (axis, values) in enumerate({"x": -path[frames].real, "y": path[frames].imag}.items()):
        is_known = np.isfinite(path[frames])
        if is_known.any():
            lowest = values[is_known].min()
            shares = np.where(is_known, (values - lowest) / (np.ptp(values[is_known]) or 1), np.nan)
            curve = across + 1j * (_TRACE_MARGIN_PX + shares * (_TRACE_HEIGHT_PX - 2 * _TRACE_MARGIN_PX))
            canvas.lines(list(np.column_stack([curve[:-1], curve[1:]])), _TRACE_COLOURS[axis])
        canvas.label(complex(index * 2 * _TRACE_MARGIN_PX, 0), axis, _TRACE_COLOURS[axis])
    now = width / 2 + step * px_per_frame
    canvas.lines([now + 1j * np.array([0, _TRACE_HEIGHT_PX])], MARK_COLOUR)
    return canvas.image
