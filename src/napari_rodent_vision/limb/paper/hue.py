"""The paper's marks: a threshold on hue."""

import cv2
import numpy as np

from napari_rodent_vision.limb.find.ink import Ink
from napari_rodent_vision.limb.find.marks import InkMask
from napari_rodent_vision.limb.settings import Marks

_FULL_CIRCLE = 180  # OpenCV counts hue in units of two degrees
_HALF_CIRCLE = _FULL_CIRCLE // 2
_DEGREES_PER_UNIT = 2
_LEAST_SATURATION = 0.5  # share of the ink's, since hue means nothing without colour


def by_hue(ink: Ink, settings: Marks) -> InkMask:
    """Return a function that masks what has the ink's hue, and enough of its saturation."""
    ink_pixel = ink.rgb.astype(np.uint8).reshape(1, 1, 3)
    ink_hue, ink_saturation, _ = cv2.cvtColor(ink_pixel, cv2.COLOR_RGB2HSV).ravel().astype(int)
    tolerance = settings.hue_tolerance / _DEGREES_PER_UNIT

    def ink_mask(frame: np.ndarray) -> np.ndarray:
        hsv = cv2.cvtColor(frame, cv2.COLOR_RGB2HSV)
        hue = hsv[..., 0].astype(int)
        saturation = hsv[..., 1]
        hue_difference = (hue - ink_hue + _HALF_CIRCLE) % _FULL_CIRCLE - _HALF_CIRCLE
        has_hue = np.abs(hue_difference) <= tolerance
        return has_hue & (saturation >= _LEAST_SATURATION * ink_saturation)

    return ink_mask
