"""One plane of a picture, whatever its colours and its bit depth."""

import cv2
import numpy as np

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.pixels import to_grey

_COLOURS = ("red", "green", "blue")


def take_channel(image: np.ndarray, channel: str) -> np.ndarray:
    """Return one plane as float32 with its brightest value at 1, so that bit depth makes no difference.

    `image` is (rows, columns) or (rows, columns, 3). `channel` is `grey`, a colour, `lightness`, `saturation` or
    `value`. A grey image has only one plane to give. A blank plane is refused.

    >>> take_channel(np.array([[0, 100, 200]], np.uint8), "grey").tolist()
    [[0.0, 0.5, 1.0]]
    """
    plane = _plane_of(_in_unit_range(image), channel)
    if not np.ptp(plane):
        raise InputError("a picture of a culture", f"a blank {channel} plane", "Choose another file or channel.")
    return plane / plane.max()


def _in_unit_range(image: np.ndarray) -> np.ndarray:
    """Return a float32 copy whose values are finite and lie between 0 and 1."""
    values = image.astype(np.float32)
    if image.dtype.kind == "f":
        np.nan_to_num(values, copy=False, posinf=0, neginf=0)
    values -= min(float(values.min()), 0)
    values /= max(float(values.max()), 1e-12)
    return values


def _plane_of(image: np.ndarray, channel: str) -> np.ndarray:
    if image.ndim == 2:
        return image
    if channel == "grey":
        return image[..., 0] if _is_colourless(image) else to_grey(image)
    if channel == "lightness":
        return cv2.cvtColor(image, cv2.COLOR_RGB2Lab)[..., 0]
    if channel == "saturation":
        return cv2.cvtColor(image, cv2.COLOR_RGB2HSV)[..., 1]
    if channel == "value":
        return cv2.cvtColor(image, cv2.COLOR_RGB2HSV)[..., 2]
    return image[..., _COLOURS.index(channel)]


def _is_colourless(image: np.ndarray) -> bool:
    """Tell whether an RGB image holds the same plane three times."""
    red = image[..., 0]
    green = image[..., 1]
    return np.array_equal(red, green) and np.array_equal(red, image[..., 2])
