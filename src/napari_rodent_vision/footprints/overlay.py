"""The body and the named paws, drawn on a frame."""

import numpy as np
import pandas as pd

from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints.parts import BODY, PAW_COLOURS
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.imaging.drawing import WHITE, Canvas

_RING_RADIUS = 0.075  # body lengths: wide enough to leave the print in sight
_NAME_OFFSET = 0.9 - 0.7j  # ring radii from a paw to its name, which is to the right and above
_NOSE_LINE = 0.12  # body lengths of the line that points where the animal faces
_LINE_WEIGHT = 2  # times that of the body's outline


def draw_body(canvas: Canvas, masks: SparseStack, body: pd.DataFrame, frame: int, body_length: float) -> None:
    """Outline the body in one frame, and mark its nose with a line along the heading."""
    labels, corner = masks.crop(frame)
    canvas.outline(labels == BODY, WHITE, corner)
    row = body.iloc[frame]
    middle = complex(row["mid_x"], row["mid_y"])
    forward = np.exp(1j * np.radians(row["heading_deg"]))
    to_nose = row["length_px"] / 2
    ends = np.array([to_nose - _NOSE_LINE * body_length, to_nose])
    canvas.lines([middle + ends * forward], WHITE, _LINE_WEIGHT)


def draw_paws(canvas: Canvas, places: np.ndarray, body_length: float) -> None:
    """Ring and name the paws that are down. `places` has x + iy for each of `PAWS`, or NaN."""
    radius = _RING_RADIUS * body_length
    for paw, place in zip(PAWS, places, strict=True):
        if np.isfinite(place):
            canvas.ring(place, radius, PAW_COLOURS[paw], _LINE_WEIGHT)
            canvas.label(place + radius * _NAME_OFFSET, paw, PAW_COLOURS[paw])
