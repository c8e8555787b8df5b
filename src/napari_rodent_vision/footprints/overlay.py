"""The body and the named paws, drawn on a frame."""

import numpy as np
import pandas as pd

from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints.parts import BODY, PAW_COLOURS
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.imaging.drawing import WHITE, Canvas

_RING = 0.075  # body lengths: wide enough to leave the print in sight
_NOSE = 0.12  # body lengths of the line that points where the animal faces


def draw_body(canvas: Canvas, masks: SparseStack, body: pd.DataFrame, frame: int, length: float) -> None:
    labels, corner = masks.crop(frame)
    canvas.outline(labels == BODY, WHITE, corner)
    own = body.iloc[frame]
    ahead = np.array([-_NOSE * length, 0]) + own["length_px"] / 2
    canvas.lines([complex(own["mid_x"], own["mid_y"]) + ahead * np.exp(1j * np.radians(own["heading_deg"]))], WHITE, 2)


def draw_paws(canvas: Canvas, places: np.ndarray, length: float) -> None:
    radius = _RING * length
    for paw, place in zip(PAWS, places, strict=True):
        if np.isfinite(place):
            canvas.ring(place, radius, PAW_COLOURS[paw], 2)
            canvas.label(place + radius * (0.9 - 0.7j), paw, PAW_COLOURS[paw])
