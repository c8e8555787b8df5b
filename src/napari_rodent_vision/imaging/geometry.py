"""Square pixels, and a picture without the combs of interlacing.

The `aspect` of a pixel is its width over its height.
"""

import cv2
import numpy as np

from napari_rodent_vision.errors import InputError

_LEAST_ASPECT = 0.1  # beyond these two, the scale is taken for a mistake
_MOST_ASPECT = 10
_SQUARE_TOLERANCE = 0.01  # share by which the width of a square pixel may differ from its height


def is_square(aspect: float) -> bool:
    """Tell whether pixels with an `aspect`, their width over their height, count as square.

    >>> is_square(1.005), is_square(1.09)
    (True, False)
    """
    if not _LEAST_ASPECT <= aspect <= _MOST_ASPECT:
        raise InputError("pixels that are about square", f"a width {aspect:.3g} times the height", "Check the scale.")
    return abs(aspect - 1) <= _SQUARE_TOLERANCE


def stretch_note(aspect: float) -> str:
    """Return the note that tells the user that a picture has been `stretched`."""
    return f"Pixels are not square, so the width is scaled by {aspect:.4g}. Every x refers to that picture."


def stretched(picture: np.ndarray, aspect: float, labels: bool = False) -> np.ndarray:
    """Resample the columns until pixels are square. Rows stay, so a pixel's height is its size.

    A picture of `labels` is not interpolated.
    """
    if is_square(aspect):
        return picture
    if picture.dtype not in (np.uint8, np.uint16):
        picture = picture.astype(np.float32)
    if labels:
        method = cv2.INTER_NEAREST_EXACT
    elif aspect > 1:
        method = cv2.INTER_LINEAR
    else:
        method = cv2.INTER_AREA
    width = max(1, round(picture.shape[1] * aspect))
    return cv2.resize(picture, (width, len(picture)), interpolation=method)


def deinterlaced(frame: np.ndarray) -> np.ndarray:
    """Keep the even rows. An odd row, taken at another moment, counts only as far as it lies between them.

    >>> deinterlaced(np.array([[10, 10], [15, 90], [20, 20]])).tolist()
    [[10, 10], [15, 20], [20, 20]]
    """
    above = frame[:-2:2]
    odd_rows = frame[1:-1:2]
    below = frame[2::2]
    darker = np.minimum(above, below)
    brighter = np.maximum(above, below)
    mended = frame.copy()
    mended[1:-1:2] = np.clip(odd_rows, darker, brighter)
    return mended
