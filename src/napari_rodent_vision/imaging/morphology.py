"""Filters, distances and components of masks and pictures, with OpenCV.

That is several times faster here than scipy. A mask is an array of (rows, columns) that is true on its pixels.
"""

from functools import cache

import cv2
import numpy as np

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.pixels import as_bytes

_DISC_RIM = 0.4  # px beyond its radius, without which a disc has single pixels that stick out
_FARTHEST = 1e9  # px: a limit on distances, whose square still fits in a float32
_SMALL_MASK = 400_000  # px; below this, and with few labels, measuring them one by one is several times faster
_FEW_LABELS = 12  # with the background
_VECTOR_BYTES = 16  # that OpenCV filters at once; what is left of a row takes it longer than all the rest
_LEAST_PADDED_RADIUS = 3  # px of a disc from which it pays to fill rows up to whole vectors
_WIDEST_PADDED = 1000  # px of a mask; in a wider one, the end of a row hardly counts

_STEPS = {
    cv2.MORPH_DILATE: (cv2.MORPH_DILATE,),
    cv2.MORPH_ERODE: (cv2.MORPH_ERODE,),
    cv2.MORPH_OPEN: (cv2.MORPH_ERODE, cv2.MORPH_DILATE),
    cv2.MORPH_CLOSE: (cv2.MORPH_DILATE, cv2.MORPH_ERODE),
}


# Filters


@cache
def _disc(radius: int) -> np.ndarray:
    offsets = np.arange(-radius, radius + 1)
    squared_distances = np.add.outer(offsets**2, offsets**2)
    inside = squared_distances <= (radius + _DISC_RIM) ** 2
    return inside.astype(np.uint8)


def _with_disc(operation: int, image: np.ndarray, radius: float) -> np.ndarray:
    """Apply one of OpenCV's morphological operations to a mask or a grey picture, and keep its type."""
    radius = round(radius)
    if image.dtype != bool:
        return cv2.morphologyEx(np.ascontiguousarray(image), operation, _disc(radius))
    if radius >= _LEAST_PADDED_RADIUS and image.ndim == 2 and image.shape[1] < _WIDEST_PADDED:
        return _in_whole_vectors(operation, image, _disc(radius))
    return cv2.morphologyEx(as_bytes(image), operation, _disc(radius)).view(bool)


def _in_whole_vectors(operation: int, mask: np.ndarray, disc: np.ndarray) -> np.ndarray:
    """Apply an operation to a small mask whose rows are filled up with pixels that have no effect."""
    height, width = mask.shape
    canvas = np.empty((height, width + -width % _VECTOR_BYTES), np.uint8)
    canvas[:, :width] = mask
    for step in _STEPS[operation]:
        canvas[:, width:] = step == cv2.MORPH_ERODE
        canvas = cv2.morphologyEx(canvas, step, disc)
    return canvas[:, :width].astype(bool)


def dilated(image: np.ndarray, radius: float) -> np.ndarray:
    """Widen a mask by a radius in pixels. In a grey picture, each pixel takes the brightest value within it."""
    return _with_disc(cv2.MORPH_DILATE, image, radius)


def eroded(image: np.ndarray, radius: float) -> np.ndarray:
    """Narrow a mask by a radius in pixels. In a grey picture, each pixel takes the darkest value within it."""
    return _with_disc(cv2.MORPH_ERODE, image, radius)


def opened(image: np.ndarray, radius: float) -> np.ndarray:
    """Remove the parts of a mask, or the bright parts of a picture, that a disc of this radius does not fit in."""
    return _with_disc(cv2.MORPH_OPEN, image, radius)


def closed(image: np.ndarray, radius: float) -> np.ndarray:
    """Fill the gaps of a mask, or the dark parts of a picture, that a disc of this radius does not fit in."""
    return _with_disc(cv2.MORPH_CLOSE, image, radius)


def blurred(image: np.ndarray, sigma: float) -> np.ndarray:
    """Return a picture as float32, smoothed by a Gaussian whose standard deviation is `sigma` pixels."""
    values = np.asarray(image, np.float32)
    return cv2.GaussianBlur(values, (0, 0), sigma, borderType=cv2.BORDER_REFLECT)


# Distances in a mask


def depth(mask: np.ndarray, exact: bool = True) -> np.ndarray:
    """Return each pixel's distance to the nearest pixel outside the mask. Within 2 %, it takes half the time.

    >>> depth(np.array([[False, True, True, True, False]])).tolist()
    [[0.0, 1.0, 2.0, 1.0, 0.0]]
    """
    method = cv2.DIST_MASK_PRECISE if exact else cv2.DIST_MASK_5
    distances = cv2.distanceTransform(as_bytes(mask), cv2.DIST_L2, method)
    if exact:
        # The last bit depends on where OpenCV's buffer lies in memory, and so differs between runs.
        # A true distance is the root of a whole number.
        np.minimum(distances, _FARTHEST, out=distances)
        np.square(distances, out=distances)
        np.rint(distances, out=distances)
        np.sqrt(distances, out=distances)
    return distances


def inner_depth(mask: np.ndarray) -> np.ndarray:
    """Return `depth` with everything beyond the picture's edge outside the mask."""
    return depth(padded(mask))[1:-1, 1:-1]


def within_reach(mask: np.ndarray, radius: float) -> np.ndarray:
    """Return what `dilated` does, in a time that does not grow with the radius."""
    return depth(~mask) <= round(radius) + _DISC_RIM


def padded(mask: np.ndarray) -> np.ndarray:
    """Return a mask with an empty border of one pixel, in a tenth of the time that numpy takes for a small one."""
    return cv2.copyMakeBorder(as_bytes(mask), 1, 1, 1, 1, cv2.BORDER_CONSTANT).astype(bool)


# Connected components


def components(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return 8-connected labels, and per label (0 is the background) its left, top, width, height and area.

    >>> labels, stats = components(np.array([[True, True, False, True]]))
    >>> labels.tolist(), stats[1].tolist()
    ([[1, 1, 0, 2]], [0, 0, 2, 1, 2])
    """
    mask = as_bytes(mask)
    if mask.size < _SMALL_MASK:
        count, labels = cv2.connectedComponents(mask, connectivity=8)
        if 0 < count <= _FEW_LABELS:
            return labels, _stats_one_by_one(mask, labels, count)
    _, labels, stats, _ = cv2.connectedComponentsWithStats(mask, connectivity=8)
    return labels, stats


def _stats_one_by_one(mask: np.ndarray, labels: np.ndarray, count: int) -> np.ndarray:
    """Return the left, top, width, height and area of each of `count` labels, of which the first is the background."""
    stats = np.zeros((count, 5), np.int32)
    height, width = mask.shape
    background_area = mask.size - cv2.countNonZero(mask)
    stats[0] = 0, 0, width, height, background_area
    is_one_blob = count == 2
    for label in range(1, count):
        blob = mask if is_one_blob else (labels == label).view(np.uint8)
        left, top, width, height = cv2.boundingRect(blob)
        stats[label] = left, top, width, height, cv2.countNonZero(blob)
    return stats


def component_count(mask: np.ndarray) -> int:
    """Return how many 8-connected components a mask has.

    >>> component_count(np.array([[True, True, False, True]]))
    2
    """
    label_count, _ = cv2.connectedComponents(as_bytes(mask), connectivity=8)
    return label_count - 1


def largest(mask: np.ndarray) -> np.ndarray:
    """Return the component of a mask that has the most pixels. An empty mask stays empty."""
    labels, stats = components(mask)
    areas = stats[1:, cv2.CC_STAT_AREA]
    if not len(areas):
        return np.zeros(mask.shape, bool)
    return labels == 1 + np.argmax(areas)


def touching(mask: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """Return the components of `mask` that hold a seed."""
    count, labels = cv2.connectedComponents(as_bytes(mask), connectivity=8)
    keep = np.zeros(count, bool)
    keep[labels[seeds]] = True
    keep[0] = False
    if keep[1:].all():
        return mask.astype(bool)
    return keep[labels]


def blob_at(mask: np.ndarray, seed: int) -> np.ndarray:
    """Return the component of a mask that holds the pixel with a flat index."""
    row, column = divmod(seed, mask.shape[1])
    paint = 2  # a value that the mask does not have
    canvas = mask.astype(np.uint8)
    flooded = cv2.floodFill(canvas, None, (column, row), paint, flags=8)[1]  # 8-connected
    return flooded == paint


def without_specks(mask: np.ndarray, min_area: float) -> np.ndarray:
    """Return the components of a mask that have at least `min_area` pixels."""
    labels, stats = components(mask)
    keep = stats[:, cv2.CC_STAT_AREA] >= min_area
    keep[0] = False
    return keep[labels]


def holes(mask: np.ndarray, largest: float) -> np.ndarray:
    """Return the 4-connected parts of the background of at most `largest` pixels."""
    _, labels, stats, _ = cv2.connectedComponentsWithStats(as_bytes(~mask), connectivity=4)
    is_small = stats[:, cv2.CC_STAT_AREA] <= largest
    is_small[0] = False
    return is_small[labels]  # `take` would first copy the labels into 64 bits


def filled(mask: np.ndarray) -> np.ndarray:
    """Return the mask with its holes filled."""
    canvas = np.ascontiguousarray(mask).astype(np.uint8)
    outlines, _ = cv2.findContours(canvas, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    canvas = cv2.drawContours(canvas, outlines, contourIdx=-1, color=1, thickness=cv2.FILLED)
    return canvas.view(bool)


def polygon(shape: tuple[int, ...], corners: tuple[tuple[float, float], ...] | None, what: str) -> np.ndarray:
    """Mask the area that the user has outlined as (x, y), or the whole picture. `what` names it in a message."""
    if corners is None:
        return np.ones(shape[:2], bool)
    canvas = np.zeros(shape[:2], np.uint8)
    outline = np.round(corners).astype(np.int32)
    mask = cv2.fillPoly(canvas, [outline], 1).view(bool)
    if not mask.any():
        raise InputError(f"{what} inside the picture", "one outside it", "Give its corners as [x, y] in pixels.")
    return mask
