"""From a picture to one clean plane: channel, filling of obstructions, and the user's steps."""

from collections.abc import Callable
from functools import partial

import cv2
import numpy as np
from scipy import ndimage

from napari_rodent_vision.data.series import MAD_TO_SD
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.tiles import tiled
from napari_rodent_vision.network.settings import parse_steps
from napari_rodent_vision.progress import Progress, silent

HALO = 2  # px around an obstruction that its edge disturbs
_SQUARES = 9  # across a level's span, of whose means it is the median; so a third of it may be covered
_LEAST_SEEN = 0.15  # share of such a square that must be in view for its mean to count
_GRAIN, _DETAIL = 0.8, 3  # px: the blur that takes off a camera's grain, and the size of what is busy in a culture
_CALM, _CALMEST = 35, 10  # percentiles of the unrest that are bare dish: in most cultures, and even in a dense one
_AROUND = 1 / 8  # share of the picture's side from which an obstruction is filled
_TELEA_REACH = 3  # px of the edge that are drawn inwards
_KERNEL_SIGMAS = 5  # that a filter reaches, and by which its tiles overlap


def local_level(image: np.ndarray, size: float, ignore: np.ndarray | None = None) -> np.ndarray:
    """Return the median over about `size` pixels, leaving out those to `ignore`."""
    squares = [min(extent, max(1, round(_SQUARES * extent / size))) for extent in image.shape[::-1]]
    weight = np.ones(image.shape, np.float32) if ignore is None else (~ignore).astype(np.float32)
    total, count = (cv2.resize(plane, squares, interpolation=cv2.INTER_AREA) for plane in (image * weight, weight))
    small, unseen = total / np.maximum(count, 1e-6), count < _LEAST_SEEN
    if not unseen.all():
        small = small[tuple(ndimage.distance_transform_edt(unseen, return_distances=False, return_indices=True))]
    return cv2.resize(morph.blurred(ndimage.median_filter(small, _SQUARES, mode="nearest"), 1), image.shape[::-1])


def smooth_and_detail(plane: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a plane without the camera's grain, and the fine detail of that."""
    smooth = morph.blurred(plane, _GRAIN)
    return smooth, smooth - morph.blurred(smooth, _DETAIL)


def bare_level(plane: np.ndarray, size: float, ignore: np.ndarray | None = None) -> np.ndarray:
    """Return the brightness of the bare dish, from the calm parts of the picture, so that sheets of cells stand out."""
    unrest = morph.blurred(np.abs(smooth_and_detail(plane)[1]), _DETAIL)
    calm, calmest = np.percentile(morph.thinned_out(unrest, None if ignore is None else ~ignore), [_CALM, _CALMEST])
    busy = unrest > max(calm, 2 * calmest)
    return local_level(plane, size, busy if ignore is None else busy | ignore)


def noise_of(values: np.ndarray) -> float:
    """Return the spread of the quiet majority of `values`."""
    sample = values.ravel()[:: 1 + values.size // morph.ENOUGH_PIXELS]
    return max(MAD_TO_SD * float(np.median(np.abs(sample - np.median(sample)))), 1e-6) if sample.size else 1e-6


def typical(strengths: np.ndarray) -> float:
    """Return the strength of the things that stand out, however few they are among the noise."""
    strong = strengths[strengths > 0].astype(float)
    return float(np.average(strong, weights=strong**2)) if strong.size else 0.0


def filled(plane: np.ndarray, occlusion: np.ndarray) -> np.ndarray:
    """Replace obstructions by the bare dish around them. What lies behind is inferred later, from directions."""
    if not occlusion.any():
        return plane
    hidden = morph.dilated(occlusion, HALO)
    return np.where(hidden, bare_level(plane, _AROUND * np.sqrt(min(plane.size, morph.ENOUGH_PIXELS)), hidden), plane)


def telea(plane: np.ndarray, hidden: np.ndarray) -> np.ndarray:
    low, span = float(plane.min()), max(float(np.ptp(plane)), 1e-6)
    levels = np.round((plane - low) / span * 255).astype(np.uint8)  # OpenCV's is sound at 8 bits only
    drawn = cv2.inpaint(levels, hidden.view(np.uint8), _TELEA_REACH, cv2.INPAINT_TELEA)
    return np.where(hidden, drawn * np.float32(span / 255) + low, plane)


def apply_steps(plane: np.ndarray, steps: str, tile_size: int, progress: Progress = silent) -> np.ndarray:
    filters: dict[str, Callable[[np.ndarray, float], np.ndarray]] = {
        "blur": morph.blurred,
        "median": lambda tile, radius: ndimage.median_filter(tile, 2 * round(radius) + 1),
        "sharpen": lambda tile, sigma: 2 * tile - morph.blurred(tile, sigma),
    }
    for name, size in parse_steps(steps):
        if name == "flatten":
            level = bare_level(plane, size)
            plane = plane - level + np.median(level)
        else:
            plane = tiled(
                partial(_sized, filters[name], size), plane, int(_KERNEL_SIGMAS * size) + 2, tile_size, progress
            )
    return plane


def _sized(work: Callable[[np.ndarray, float], np.ndarray], size: float, tile: np.ndarray) -> np.ndarray:
    return work(tile, size)
