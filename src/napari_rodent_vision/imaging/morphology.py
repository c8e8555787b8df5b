"""Binary shapes with OpenCV, which is several times faster here than scipy."""

from functools import cache

import cv2
import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from napari_rodent_vision.errors import InputError

Box = tuple[slice, slice]  # rows and columns
_DISC_RIM = 0.4  # px beyond its radius, without which a disc has single pixels that stick out
_OUTLIERS = 0.1  # % of the pixels at each end of the range that may be dead, hot or dust
ENOUGH_PIXELS = 500_000  # for a percentile of 99.9 to rest on hundreds


@cache
def _disc(radius: int) -> np.ndarray:
    rows, columns = np.ogrid[-radius : radius + 1, -radius : radius + 1]
    return (rows**2 + columns**2 <= (radius + _DISC_RIM) ** 2).astype(np.uint8)


def _apply(operation: int, image: np.ndarray, radius: float) -> np.ndarray:
    source = np.ascontiguousarray(image)
    result = cv2.morphologyEx(source.view(np.uint8) if image.dtype == bool else source, operation, _disc(round(radius)))
    return result.view(image.dtype)


def dilated(image: np.ndarray, radius: float) -> np.ndarray:
    return _apply(cv2.MORPH_DILATE, image, radius)


def eroded(image: np.ndarray, radius: float) -> np.ndarray:
    return _apply(cv2.MORPH_ERODE, image, radius)


def opened(image: np.ndarray, radius: float) -> np.ndarray:
    return _apply(cv2.MORPH_OPEN, image, radius)


def closed(image: np.ndarray, radius: float) -> np.ndarray:
    return _apply(cv2.MORPH_CLOSE, image, radius)


def blurred(image: np.ndarray, sigma: float) -> np.ndarray:
    return cv2.GaussianBlur(np.asarray(image, np.float32), (0, 0), sigma, borderType=cv2.BORDER_REFLECT)


def depth(mask: np.ndarray, exact: bool = True) -> np.ndarray:
    """Return each pixel's distance to the nearest pixel outside the mask. Within 2 %, it takes half the time."""
    found = cv2.distanceTransform(_bytes(mask), cv2.DIST_L2, cv2.DIST_MASK_PRECISE if exact else cv2.DIST_MASK_5)
    if exact:  # the last bit depends on where OpenCV's buffer lies in memory, and so differs between runs
        np.minimum(found, 1e9, out=found)
        np.sqrt(np.rint(np.square(found, out=found), out=found), out=found)
    return found


def within_reach(mask: np.ndarray, radius: float) -> np.ndarray:
    """Return what `dilated` does, in a time that does not grow with the radius."""
    return depth(~mask) <= round(radius) + _DISC_RIM


def padded(mask: np.ndarray) -> np.ndarray:
    """Return a mask with an empty border of one pixel, in a tenth of the time that numpy takes for a small one."""
    return cv2.copyMakeBorder(_bytes(mask), 1, 1, 1, 1, cv2.BORDER_CONSTANT).astype(bool)


def inner_depth(mask: np.ndarray) -> np.ndarray:
    """Return `depth` with everything beyond the picture's edge outside the mask."""
    return depth(padded(mask))[1:-1, 1:-1]


def at(image: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return the values of the pixels nearest to places, given as x + iy or as (..., 2) of (x, y)."""
    x, y = (places.real, places.imag) if np.iscomplexobj(places) else (places[..., 0], places[..., 1])
    rows, columns = (np.maximum(np.rint(own).astype(int), 0) for own in (y, x))  # `clip` takes five times as long
    return image[np.minimum(rows, image.shape[0] - 1), np.minimum(columns, image.shape[1] - 1)]


def components(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return 8-connected labels, and per label (0 is the background) its left, top, width, height and area."""
    mask = _bytes(mask)
    count, labels = cv2.connectedComponents(mask, connectivity=8) if mask.size < 400_000 else (0, mask)
    if not 0 < count <= 12:
        return cv2.connectedComponentsWithStats(mask, connectivity=8)[1:3]
    stats = np.zeros((count, 5), np.int32)  # for a few blobs in a small mask, this way is several times faster
    stats[0] = 0, 0, *mask.shape[::-1], mask.size - cv2.countNonZero(mask)
    for label in range(1, count):
        own = (labels == label).view(np.uint8) if count > 2 else mask
        stats[label] = *cv2.boundingRect(own), cv2.countNonZero(own)
    return labels, stats


def _bytes(mask: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(mask.view(np.uint8) if mask.dtype == bool else mask, np.uint8)


def bounds(mask: np.ndarray, margin: int = 0) -> Box:
    """Return the rows and columns that hold a mask's pixels, with a margin."""
    left, top, width, height = cv2.boundingRect(_bytes(mask))
    return slice(max(0, top - margin), top + height + margin), slice(max(0, left - margin), left + width + margin)


def largest(mask: np.ndarray) -> np.ndarray:
    labels, stats = components(mask)
    return labels == 1 + np.argmax(stats[1:, 4]) if len(stats) > 1 else np.zeros(mask.shape, bool)


def touching(mask: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """Return the components of `mask` that hold a seed."""
    count, labels = cv2.connectedComponents(_bytes(mask), connectivity=8)
    keep = np.zeros(count, bool)
    keep[labels[seeds]] = True
    keep[0] = False
    return mask.astype(bool) if keep[1:].all() else keep.take(labels)


def blob_at(mask: np.ndarray, seed: int) -> np.ndarray:
    """Return the component of a mask that holds the pixel with a flat index."""
    return cv2.floodFill(mask.astype(np.uint8), None, divmod(seed, mask.shape[1])[::-1], 2, flags=8)[1] == 2


def grown(box: Box, margin: int) -> Box:
    """Return rows and columns with a margin."""
    rows, columns = (slice(max(0, axis.start - margin), axis.stop + margin) for axis in box)
    return rows, columns


def uncropped(outer: Box, inner: Box) -> Box:
    """Return where a box of a crop lies in the whole picture."""
    rows, columns = (
        slice(out.start + own.start, min(out.stop, out.start + own.stop)) for out, own in zip(outer, inner, strict=True)
    )
    return rows, columns


def without_specks(mask: np.ndarray, min_area: float) -> np.ndarray:
    labels, stats = components(mask)
    keep = stats[:, 4] >= min_area
    keep[0] = False
    return keep.take(labels)


def holes(mask: np.ndarray, largest: float) -> np.ndarray:
    """Return the 4-connected parts of the background of at most `largest` pixels."""
    _, labels = cv2.connectedComponents(_bytes(~mask), connectivity=4)
    small = np.bincount(labels.ravel()) <= largest
    small[0] = False
    return small.take(labels)


def filled(mask: np.ndarray) -> np.ndarray:
    """Return the mask with its holes filled."""
    result = np.ascontiguousarray(mask).astype(np.uint8)
    outlines, _ = cv2.findContours(result, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    return cv2.drawContours(result, outlines, -1, 1, cv2.FILLED).view(bool)


def pixels(mask: np.ndarray) -> np.ndarray:
    """Return the (x, y) of a mask's pixels, shape (n, 2), in row order."""
    found = cv2.findNonZero(_bytes(mask)) if mask.size else None
    return np.zeros((0, 2), np.int32) if found is None else found.reshape(-1, 2)


def resized(picture: np.ndarray, zoom: float | tuple[int, ...]) -> np.ndarray:
    """Return a float picture at another size, given as a factor or as (rows, columns)."""
    shape = zoom if isinstance(zoom, tuple) else [max(1, round(extent * zoom)) for extent in picture.shape[:2]]
    if tuple(shape) == picture.shape[:2]:
        return picture
    return cv2.resize(
        picture, shape[::-1], interpolation=cv2.INTER_AREA if shape[0] < len(picture) else cv2.INTER_CUBIC
    )


def rescaled(places: np.ndarray, shape: tuple[int, ...], new_shape: tuple[int, ...]) -> np.ndarray:
    """Return where places (x + iy) in a picture lie once it is resized."""
    x, y = (places.real + 0.5) * new_shape[1] / shape[1], (places.imag + 0.5) * new_shape[0] / shape[0]
    return x - 0.5 + 1j * (y - 0.5)


def sampled(picture: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return a picture's values between its pixels, at places given as x + iy."""
    return ndimage.map_coordinates(picture, [places.imag, places.real], order=1, mode="nearest")


def thinned_out(picture: np.ndarray, where: np.ndarray | None = None) -> np.ndarray:
    """Return enough of a picture's values to take statistics from: those `where` a mask holds, if there are any."""
    step = 1 + int(np.sqrt(picture.size / ENOUGH_PIXELS))
    values = picture[::step, ::step]
    return values.ravel() if where is None or not where[::step, ::step].any() else values[where[::step, ::step]]


def median_of(picture: np.ndarray) -> float:
    """Return the median of a float picture. Sorting takes numpy a fraction of the time of its own median."""
    return float(middle_of(np.sort(picture, axis=None))) if picture.size else np.nan


def middle_of(ranked: np.ndarray) -> np.ndarray:
    """Return the median of floats that are sorted along their first axis."""
    return (ranked[len(ranked) // 2] + ranked[(len(ranked) - 1) // 2]) / 2


def level_range(picture: np.ndarray, where: np.ndarray | None = None) -> tuple[float, float, float]:
    """Return a picture's black, its median and its white."""
    black, median, white = np.percentile(thinned_out(picture, where), [_OUTLIERS, 50, 100 - _OUTLIERS])
    return black, median, white


def polygon(shape: tuple[int, ...], corners: tuple[tuple[float, float], ...] | None, what: str) -> np.ndarray:
    """Mask the area that the user has outlined as (x, y), or the whole picture. `what` names it in a message."""
    if corners is None:
        return np.ones(shape[:2], bool)
    mask = cv2.fillPoly(np.zeros(shape[:2], np.uint8), [np.round(corners).astype(np.int32)], 1).view(bool)
    if not mask.any():
        raise InputError(f"{what} inside the picture", "one outside it", "Give its corners as [x, y] in pixels.")
    return mask


def resized_mask(mask: np.ndarray, shape: tuple[int, ...], share: float = 0.5) -> np.ndarray:
    """Return a mask at another size, where it covers more than a `share` of a pixel."""
    if mask.shape == shape:
        return mask
    method = cv2.INTER_AREA if shape[0] < len(mask) else cv2.INTER_LINEAR
    return cv2.resize(mask.view(np.uint8) * np.uint8(255), shape[::-1], interpolation=method) > 255 * share


def peaks(strength: np.ndarray, distance: float) -> np.ndarray:
    """Return the x + iy of the positive values that are the greatest within a distance, strongest first."""
    is_peak = (strength >= dilated(strength, distance)) & (strength > 0)
    places = pixels(is_peak)
    plateaus = cv2.connectedComponents(_bytes(dilated(is_peak, 1)))[1][places[:, 1], places[:, 0]]
    places = places[np.unique(plateaus, return_index=True)[1]] @ [1, 1j]
    return places[np.argsort(-at(strength, places), kind="stable")]


def distances_to(places: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return how far each place (x + iy) is from the nearest of the others."""
    if not len(places) or not len(others):
        return np.full(len(places), np.inf)
    own, theirs = (np.column_stack([points.real, points.imag]) for points in (places, others))
    return KDTree(theirs).query(own)[0]
