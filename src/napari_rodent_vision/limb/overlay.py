"""The stick figure, drawn on a frame."""

import numpy as np

from napari_rodent_vision.imaging.drawing import WHITE, Canvas
from napari_rodent_vision.limb.parts import JOINT_COLOURS

_SOUND, _UNSURE = "#56B4E9", "#D55E00"


def draw_limb(canvas: Canvas, joints: np.ndarray, status: str) -> None:
    """Draw one frame's chain.

    `joints` are x + iy from the top of the chain, and may end in a toe. A `status` other than ok is written.
    """
    known = joints[np.isfinite(joints)]
    segments = [known[index : index + 2] for index in range(len(known) - 1)]
    canvas.lines(segments, _SOUND if status == "ok" else _UNSURE)
    for joint, colour in zip(joints, (*JOINT_COLOURS, WHITE), strict=False):
        canvas.dot(joint, colour)
    if status != "ok" and len(known):
        canvas.label(known[0] + 0.2 * (known[0] - known.mean()), status, _UNSURE)
