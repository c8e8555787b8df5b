"""From a picture to one clean plane: the level of the dish, the filling of obstructions, and the user's steps."""

from collections.abc import Callable
from functools import partial

import cv2
import numpy as np
from scipy import ndimage

from napari_rodent_vision.data.series import MAD_TO_SD
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.levels import ENOUGH_PIXELS, subsample
from napari_rodent_vision.imaging.tiles import tiled
from napari_rodent_vision.network.settings import parse_steps
from napari_rodent_vision.progress import Progress, silent

OBSTRUCTION_RIM = 2  # px around an obstruction that its edge disturbs

_SQUARES = 9  # across a level's span, of whose means it is the median; so a third of it may be covered
_LEAST_SEEN = 0.15  # share of such a square that must be in view for its mean to count
_GRAIN = 0.8  # px: the blur that takes off a camera's grain
_DETAIL = 3  # px: the size of what is busy in a culture
_CALM = 35  # percentile of the unrest that is bare dish in most cultures
_CALMEST = 10  # the same even in a dense one
_FILL_SPAN = 1 / 8  # share of the picture's side from which an obstruction is filled
_TELEA_REACH = 3  # px of the edge that are drawn inwards
_KERNEL_SIGMAS = 5  # that a filter reaches, and by which its tiles overlap
_TINY = 1e-6  # stands in for 0 in a divisor


def local_level(image: np.ndarray, size: float, ignore: np.ndarray | None = None) -> np.ndarray:
    """Return the median over about `size` pixels round each pixel, leaving out those to `ignore`."""
    width_and_height = image.shape[::-1]
    square_counts = [_square_count(extent, size) for extent in width_and_height]
    weight = np.ones(image.shape, np.float32) if ignore is None else (~ignore).astype(np.float32)
    weighted_means = cv2.resize(image * weight, square_counts, interpolation=cv2.INTER_AREA)
    seen_shares = cv2.resize(weight, square_counts, interpolation=cv2.INTER_AREA)
    means = weighted_means / np.maximum(seen_shares, _TINY)

    is_unseen = seen_shares < _LEAST_SEEN
    if not is_unseen.all():
        nearest_seen = ndimage.distance_transform_edt(is_unseen, return_distances=False, return_indices=True)
        means = means[tuple(nearest_seen)]
    medians = ndimage.median_filter(means, _SQUARES, mode="nearest")
    return cv2.resize(morph.blurred(medians, 1), width_and_height)


def _square_count(extent: int, size: float) -> int:
    """Return into how many squares a side of the picture is cut, for a level that spans `size` pixels."""
    count = round(_SQUARES * extent / size)
    return min(extent, max(1, count))


def without_grain(plane: np.ndarray) -> np.ndarray:
    """Return a plane without the camera's grain."""
    return morph.blurred(plane, _GRAIN)


def fine_detail(smooth: np.ndarray) -> np.ndarray:
    """Return what is busy in a plane that has had its grain taken off."""
    return smooth - morph.blurred(smooth, _DETAIL)


def bare_level(plane: np.ndarray, size: float, ignore: np.ndarray | None = None) -> np.ndarray:
    """Return the brightness of the bare dish, from the calm parts of the picture, so that sheets of cells stand out."""
    unrest = morph.blurred(np.abs(fine_detail(without_grain(plane))), _DETAIL)
    in_view = None if ignore is None else ~ignore
    calm, calmest = np.percentile(subsample(unrest, in_view), [_CALM, _CALMEST])
    is_not_dish = unrest > max(calm, 2 * calmest)
    if ignore is not None:
        is_not_dish |= ignore
    return local_level(plane, size, is_not_dish)


def rough_median(plane: np.ndarray) -> np.floating:
    """Return the median of every fourth row and column, which is the level of the dish in most pictures."""
    return np.median(plane[::4, ::4])


def noise_of(values: np.ndarray) -> float:
    """Return the spread of the quiet majority of `values`, as a standard deviation that is never 0."""
    step = 1 + values.size // ENOUGH_PIXELS
    sample = values.ravel()[::step]
    if not sample.size:
        return _TINY
    deviations = np.abs(sample - np.median(sample))
    return max(MAD_TO_SD * float(np.median(deviations)), _TINY)


def typical(strengths: np.ndarray) -> float:
    """Return the strength of the things that stand out, however few they are among the noise.

    Examples
    --------
    >>> round(typical(np.array([0.1] * 100 + [10.0])), 1)
    9.9
    """
    positive = strengths[strengths > 0].astype(float)
    if not positive.size:
        return 0.0
    return float(np.average(positive, weights=positive**2))


def filled(plane: np.ndarray, occlusion: np.ndarray) -> np.ndarray:
    """Replace obstructions by the bare dish around them. What lies behind is inferred later, from directions."""
    if not occlusion.any():
        return plane
    hidden = morph.dilated(occlusion, OBSTRUCTION_RIM)
    side = np.sqrt(min(plane.size, ENOUGH_PIXELS))
    dish = bare_level(plane, _FILL_SPAN * side, hidden)
    return np.where(hidden, dish, plane)


def telea(plane: np.ndarray, hidden: np.ndarray) -> np.ndarray:
    """Fill what is `hidden` by Telea's method, which draws its edges inwards."""
    low = float(plane.min())
    span = max(float(np.ptp(plane)), _TINY)
    eight_bit = np.round((plane - low) / span * 255).astype(np.uint8)  # OpenCV's is sound at 8 bits only
    drawn = cv2.inpaint(eight_bit, hidden.view(np.uint8), _TELEA_REACH, cv2.INPAINT_TELEA)
    restored = drawn * np.float32(span / 255) + low
    return np.where(hidden, restored, plane)


def apply_steps(plane: np.ndarray, steps: str, tile_size: int, progress: Progress = silent) -> np.ndarray:
    """Pre-process a plane by the steps that the user has listed, as in "flatten, blur 1.5"."""
    for name, size in parse_steps(steps):
        if name == "flatten":
            dish = bare_level(plane, size)
            plane = plane - dish + np.median(dish)
        else:
            overlap = int(_KERNEL_SIGMAS * size) + 2
            plane = tiled(partial(_FILTERS[name], size), plane, overlap, tile_size, progress)
    return plane


def _blur(sigma: float, tile: np.ndarray) -> np.ndarray:
    return morph.blurred(tile, sigma)


def _median(radius: float, tile: np.ndarray) -> np.ndarray:
    return ndimage.median_filter(tile, 2 * round(radius) + 1)


def _sharpen(sigma: float, tile: np.ndarray) -> np.ndarray:
    return 2 * tile - morph.blurred(tile, sigma)


_FILTERS: dict[str, Callable[[float, np.ndarray], np.ndarray]] = {
    "blur": _blur,
    "median": _median,
    "sharpen": _sharpen,
}
