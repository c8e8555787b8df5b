"""One plane of a picture, whatever its colours and its bit depth."""

import cv2
import numpy as np

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.pixels import to_grey


def take_channel(image: np.ndarray, channel: str) -> np.ndarray:
    """Return one plane as float32 with its brightest value at 1, so that bit depth makes no difference."""
    is_float, image = image.dtype.kind == "f", image.astype(np.float32)
    if is_float:
        np.nan_to_num(image, copy=False, posinf=0, neginf=0)
    image -= min(float(image.min()), 0)
    image /= max(float(image.max()), 1e-12)
    if image.ndim == 2 or channel == "grey":
        colourless = image.ndim == 3 and all(np.array_equal(image[..., 0], image[..., other]) for other in (1, 2))
        plane = image[..., 0] if colourless else to_grey(image)
    elif channel == "lightness":
        plane = cv2.cvtColor(image, cv2.COLOR_RGB2Lab)[..., 0]
    elif channel in ("saturation", "value"):
        plane = cv2.cvtColor(image, cv2.COLOR_RGB2HSV)[..., 1 + (channel == "value")]
    else:
        plane = image[..., ("red", "green", "blue").index(channel)]
    if not np.ptp(plane):
        raise InputError("a picture of a culture", f"a blank {channel} plane", "Choose another file or channel.")
    return plane / plane.max()
