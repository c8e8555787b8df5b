"""Masks, pictures and places in them, with OpenCV, which is several times faster here than scipy.

A mask is an array of (rows, columns) that is true on its pixels. A place is x + iy, with pixels' centres at whole
numbers.
"""

from functools import cache

import cv2
import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from napari_rodent_vision.errors import InputError

Box = tuple[slice, slice]  # rows and columns
ENOUGH_PIXELS = 500_000  # for a percentile of 99.9 to rest on hundreds
_DISC_RIM = 0.4  # px beyond its radius, without which a disc has single pixels that stick out
_OUTLIERS = 0.1  # % of the pixels at each end of the range that may be dead, hot or dust
_FARTHEST = 1e9  # px: a limit on distances, whose square still fits in a float32
_SMALL_MASK = 400_000  # px; below this, and with few labels, measuring them one by one is several times faster
_FEW_LABELS = 12  # with the background


def _bytes(mask: np.ndarray) -> np.ndarray:
    """Return a mask as OpenCV takes it, without a copy where that is possible."""
    if mask.dtype == bool:
        mask = mask.view(np.uint8)
    return np.ascontiguousarray(mask, np.uint8)


# Filters


@cache
def _disc(radius: int) -> np.ndarray:
    offsets = np.arange(-radius, radius + 1)
    squared_distances = np.add.outer(offsets**2, offsets**2)
    inside = squared_distances <= (radius + _DISC_RIM) ** 2
    return inside.astype(np.uint8)


def _with_disc(operation: int, image: np.ndarray, radius: float) -> np.ndarray:
    """Apply one of OpenCV's morphological operations to a mask or a grey picture, and keep its type."""
    source = np.ascontiguousarray(image)
    if image.dtype == bool:
        source = source.view(np.uint8)
    result = cv2.morphologyEx(source, operation, _disc(round(radius)))
    return result.view(image.dtype)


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
    distances = cv2.distanceTransform(_bytes(mask), cv2.DIST_L2, method)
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
    return cv2.copyMakeBorder(_bytes(mask), 1, 1, 1, 1, cv2.BORDER_CONSTANT).astype(bool)


# Connected components


def components(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return 8-connected labels, and per label (0 is the background) its left, top, width, height and area.

    >>> labels, stats = components(np.array([[True, True, False, True]]))
    >>> labels.tolist(), stats[1].tolist()
    ([[1, 1, 0, 2]], [0, 0, 2, 1, 2])
    """
    mask = _bytes(mask)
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


def largest(mask: np.ndarray) -> np.ndarray:
    """Return the component of a mask that has the most pixels. An empty mask stays empty."""
    labels, stats = components(mask)
    areas = stats[1:, cv2.CC_STAT_AREA]
    if not len(areas):
        return np.zeros(mask.shape, bool)
    return labels == 1 + np.argmax(areas)


def touching(mask: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """Return the components of `mask` that hold a seed."""
    count, labels = cv2.connectedComponents(_bytes(mask), connectivity=8)
    keep = np.zeros(count, bool)
    keep[labels[seeds]] = True
    keep[0] = False
    if keep[1:].all():
        return mask.astype(bool)
    return keep.take(labels)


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
    return keep.take(labels)


def holes(mask: np.ndarray, largest: float) -> np.ndarray:
    """Return the 4-connected parts of the background of at most `largest` pixels."""
    _, labels = cv2.connectedComponents(_bytes(~mask), connectivity=4)
    is_small = np.bincount(labels.ravel()) <= largest
    is_small[0] = False
    return is_small.take(labels)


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


# Boxes


def bounds(mask: np.ndarray, margin: int = 0) -> Box:
    """Return the rows and columns that hold a mask's pixels, with a margin."""
    left, top, width, height = cv2.boundingRect(_bytes(mask))
    rows = slice(top, top + height)
    columns = slice(left, left + width)
    return grown((rows, columns), margin)


def grown(box: Box, margin: int) -> Box:
    """Return rows and columns with a margin."""
    rows, columns = box
    return _widened(rows, margin), _widened(columns, margin)


def _widened(span: slice, margin: int) -> slice:
    return slice(max(0, span.start - margin), span.stop + margin)


def uncropped(outer: Box, inner: Box) -> Box:
    """Return where the box `inner` of the crop `outer` lies in the whole picture."""
    rows = _span_within(outer[0], inner[0])
    columns = _span_within(outer[1], inner[1])
    return rows, columns


def _span_within(outer: slice, inner: slice) -> slice:
    start = outer.start + inner.start
    stop = outer.start + inner.stop
    return slice(start, min(outer.stop, stop))


# Places


def pixels(mask: np.ndarray) -> np.ndarray:
    """Return the (x, y) of a mask's pixels, shape (n, 2), in row order."""
    found = cv2.findNonZero(_bytes(mask)) if mask.size else None
    if found is None:
        return np.zeros((0, 2), np.int32)
    return found.reshape(-1, 2)


def at(image: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return the values of the pixels nearest to places, given as x + iy or as (..., 2) of (x, y).

    >>> at(np.array([[1, 2], [3, 4]]), np.array([0.9 + 0j, -5 + 7j])).tolist()
    [2, 3]
    """
    if np.iscomplexobj(places):
        x = places.real
        y = places.imag
    else:
        x = places[..., 0]
        y = places[..., 1]
    rows = _nearest_index(y, image.shape[0])
    columns = _nearest_index(x, image.shape[1])
    return image[rows, columns]


def _nearest_index(coordinates: np.ndarray, extent: int) -> np.ndarray:
    indices = np.rint(coordinates).astype(int)
    return np.minimum(np.maximum(indices, 0), extent - 1)  # `clip` takes five times as long


def sampled(picture: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return a picture's values between its pixels, at places given as x + iy."""
    return ndimage.map_coordinates(picture, [places.imag, places.real], order=1, mode="nearest")


def peaks(strength: np.ndarray, distance: float) -> np.ndarray:
    """Return the x + iy of the positive values that are the greatest within a distance, strongest first.

    A plateau of equal values gives one peak.
    """
    is_peak = strength >= dilated(strength, distance)
    is_peak &= strength > 0
    xy = pixels(is_peak)
    _, plateau_labels = cv2.connectedComponents(_bytes(dilated(is_peak, 1)))
    plateaus = plateau_labels[xy[:, 1], xy[:, 0]]
    _, first_of_plateau = np.unique(plateaus, return_index=True)
    places = xy[first_of_plateau] @ [1, 1j]
    strongest_first = np.argsort(-at(strength, places), kind="stable")
    return places[strongest_first]


def distances_to(places: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return how far each place (x + iy) is from the nearest of the others.

    >>> distances_to(np.array([0j]), np.array([3 + 4j, 9 + 0j])).tolist()
    [5.0]
    """
    if not len(places) or not len(others):
        return np.full(len(places), np.inf)
    tree = KDTree(np.column_stack([others.real, others.imag]))
    distances, _ = tree.query(np.column_stack([places.real, places.imag]))
    return distances


# Resizing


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


def rescaled(places: np.ndarray, shape: tuple[int, ...], new_shape: tuple[int, ...]) -> np.ndarray:
    """Return where places (x + iy) in a picture lie once it is resized."""
    from_left_edge = (places.real + 0.5) * new_shape[1] / shape[1]
    from_top_edge = (places.imag + 0.5) * new_shape[0] / shape[0]
    return from_left_edge - 0.5 + 1j * (from_top_edge - 0.5)


# Grey levels


def thinned_out(picture: np.ndarray, where: np.ndarray | None = None) -> np.ndarray:
    """Return enough of a picture's values to take statistics from: those `where` a mask holds, if there are any."""
    step = 1 + int(np.sqrt(picture.size / ENOUGH_PIXELS))
    values = picture[::step, ::step]
    if where is not None:
        wanted = where[::step, ::step]
        if wanted.any():
            return values[wanted]
    return values.ravel()


def median_of(picture: np.ndarray) -> float:
    """Return the median of a float picture. Sorting takes numpy a fraction of the time of its own median."""
    if not picture.size:
        return np.nan
    return float(middle_of(np.sort(picture, axis=None)))


def middle_of(ranked: np.ndarray) -> np.ndarray:
    """Return the median of floats that are sorted along their first axis."""
    count = len(ranked)
    upper = ranked[count // 2]
    lower = ranked[(count - 1) // 2]
    return (upper + lower) / 2


def level_range(picture: np.ndarray, where: np.ndarray | None = None) -> tuple[float, float, float]:
    """Return a picture's black, its median and its white."""
    values = thinned_out(picture, where)
    black, median, white = np.percentile(values, [_OUTLIERS, 50, 100 - _OUTLIERS])
    return black, median, white
