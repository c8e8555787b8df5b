"""The stick figure, drawn on a frame."""

import numpy as np

from napari_rodent_vision.imaging.drawing import WHITE, Canvas
from napari_rodent_vision.limb.parts import JOINT_COLOURS

_SOUND_COLOUR = "#56B4E9"
_UNSURE_COLOUR = "#D55E00"
_POINT_COLOURS = (*JOINT_COLOURS, WHITE)  # the last is the toe's
_LABEL_OFFSET = 0.2  # of the way from the limb's middle to its top, by which the label lies beyond that


def draw_limb(canvas: Canvas, places: np.ndarray, status: str) -> None:
    """Draw one frame's chain.

    `places` are the joints as x + iy from the top down, and may end in a toe. A `status` other than ok is written.
    """
    is_sound = status == "ok"
    known = places[np.isfinite(places)]
    segments = [known[index : index + 2] for index in range(len(known) - 1)]
    canvas.lines(segments, _SOUND_COLOUR if is_sound else _UNSURE_COLOUR)
    for place, colour in zip(places, _POINT_COLOURS, strict=False):
        canvas.dot(place, colour)
    if not is_sound and len(known):
        top = known[0]
        canvas.label(top + _LABEL_OFFSET * (top - known.mean()), status, _UNSURE_COLOUR)
