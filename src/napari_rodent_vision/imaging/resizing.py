"""Pictures, masks and places in them at another size."""

import cv2
import numpy as np


def resized(picture: np.ndarray, zoom: float | tuple[int, ...]) -> np.ndarray:
    """Return a float picture at another size, given as a factor or as (rows, columns)."""
    shape = zoom if isinstance(zoom, tuple) else zoomed_shape(picture.shape, zoom)
    if shape == picture.shape[:2]:
        return picture
    method = cv2.INTER_AREA if shape[0] < len(picture) else cv2.INTER_CUBIC
    return cv2.resize(picture, shape[::-1], interpolation=method)


def zoomed_shape(shape: tuple[int, ...], zoom: float) -> tuple[int, int]:
    """Return the (rows, columns) of a picture once it is resized by a factor. It keeps at least one of each."""
    rows = round(shape[0] * zoom)
    columns = round(shape[1] * zoom)
    return max(1, rows), max(1, columns)


def resized_mask(mask: np.ndarray, shape: tuple[int, ...], share: float = 0.5) -> np.ndarray:
    """Return a mask at another size, where it covers more than a `share` of a pixel."""
    if mask.shape == shape:
        return mask
    method = cv2.INTER_AREA if shape[0] < len(mask) else cv2.INTER_LINEAR
    white_on_black = mask.view(np.uint8) * np.uint8(255)
    cover = cv2.resize(white_on_black, shape[::-1], interpolation=method)
    return cover > 255 * share


def rescaled_places(places: np.ndarray, shape: tuple[int, ...], new_shape: tuple[int, ...]) -> np.ndarray:
    """Return where places (x + iy) in a picture lie once it is resized."""
    from_left_edge = (places.real + 0.5) * new_shape[1] / shape[1]
    from_top_edge = (places.imag + 0.5) * new_shape[0] / shape[0]
    return from_left_edge - 0.5 + 1j * (from_top_edge - 0.5)
