"""Square pixels, and a picture without the combs of interlacing."""

import cv2
import numpy as np

from napari_rodent_vision.errors import InputError


def is_square(aspect: float) -> bool:
    """Tell whether pixels with an `aspect`, their width over their height, count as square."""
    if not 0.1 <= aspect <= 10:
        raise InputError("pixels that are about square", f"a width {aspect:.3g} times the height", "Check the scale.")
    return abs(aspect - 1) <= 0.01


def stretch_note(aspect: float) -> str:
    return f"Pixels are not square, so the width is scaled by {aspect:.4g}. Every x refers to that picture."


def stretched(picture: np.ndarray, aspect: float, labels: bool = False) -> np.ndarray:
    """Resample the columns until pixels are square. Rows stay, so a pixel's height is its size."""
    if is_square(aspect):
        return picture
    picture = picture if picture.dtype in (np.uint8, np.uint16) else picture.astype(np.float32)
    method = cv2.INTER_NEAREST_EXACT if labels else cv2.INTER_LINEAR if aspect > 1 else cv2.INTER_AREA
    return cv2.resize(picture, (max(1, round(picture.shape[1] * aspect)), len(picture)), interpolation=method)


def deinterlaced(frame: np.ndarray) -> np.ndarray:
    """Keep the even rows. An odd row, taken at another moment, counts only as far as it lies between them."""
    above, below, frame = frame[:-2:2], frame[2::2], frame.copy()
    frame[1:-1:2] = np.clip(frame[1:-1:2], np.minimum(above, below), np.maximum(above, below))
    return frame
