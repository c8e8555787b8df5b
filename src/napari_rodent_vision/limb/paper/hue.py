"""The paper's marks: a threshold on hue."""

from collections.abc import Callable

import cv2
import numpy as np

from napari_rodent_vision.limb.find.marks import Ink
from napari_rodent_vision.limb.settings import Marks


def by_hue(ink: Ink, settings: Marks) -> Callable[[np.ndarray], np.ndarray]:
    """Return a function that masks what has the ink's hue.

    Hue means nothing without colour, so half the ink's saturation is required too.
    """
    hue, saturation, _ = cv2.cvtColor(ink.rgb.astype(np.uint8)[None, None], cv2.COLOR_RGB2HSV)[0, 0].astype(int)

    def inked(frame: np.ndarray) -> np.ndarray:
        hsv = cv2.cvtColor(frame, cv2.COLOR_RGB2HSV)
        hue_gap = np.abs((hsv[..., 0].astype(int) - hue + 90) % 180 - 90)  # OpenCV counts half degrees
        return (hue_gap <= settings.hue_tolerance / 2) & (hsv[..., 1] >= saturation / 2)

    return inked
