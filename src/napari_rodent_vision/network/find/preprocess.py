"""From a picture to one clean plane: channel, filling of obstructions, and the user's steps."""

from collections.abc import Callable
from functools import partial

import cv2
import numpy as np
from scipy import ndimage

from napari_rodent_vision.core import morphology as morph
from napari_rodent_vision.core.progress import Progress, silent
from napari_rodent_vision.core.tiles import tiled
from napari_rodent_vision.network.settings import parse_steps

HALO = 2  # px around an obstruction that its edge disturbs


def local_level(image: np.ndarray, size: float, ignore: np.ndarray | None = None) -> np.ndarray:
    """Return the median over about `size` pixels, leaving out those to `ignore`."""
    cells = max(1, round(9 * image.shape[1] / size)), max(1, round(9 * image.shape[0] / size))
    weight = np.ones(image.shape, np.float32) if ignore is None else (~ignore).astype(np.float32)
    total, count = (cv2.resize(plane, cells, interpolation=cv2.INTER_AREA) for plane in (image * weight, weight))
    small = total / np.maximum(count, 1e-6)
    if (count >= 0.15).any():
        small = small[tuple(ndimage.distance_transform_edt(count < 0.15, return_distances=False, return_indices=True))]
    return cv2.resize(morph.blurred(ndimage.median_filter(small, 9, mode="nearest"), 1), image.shape[::-1])


def bare_level(plane: np.ndarray, size: float, ignore: np.ndarray | None = None) -> np.ndarray:
    """Return the brightness of the bare dish, from the calm parts of the picture, so that sheets of cells stand out."""
    smooth = morph.blurred(plane, 0.8)
    unrest = morph.blurred(np.abs(smooth - morph.blurred(smooth, 3)), 3)
    seen = unrest[::3, ::3] if ignore is None or ignore[::3, ::3].all() else unrest[::3, ::3][~ignore[::3, ::3]]
    busy = unrest > max(np.percentile(seen, 35), 2 * np.percentile(seen, 10))
    return local_level(plane, size, busy if ignore is None else busy | ignore)


def noise_of(values: np.ndarray) -> float:
    """Return the spread of the quiet majority of `values`."""
    sample = values.ravel()[:: 1 + values.size // 500_000]
    return max(1.48 * float(np.median(np.abs(sample - np.median(sample)))), 1e-6) if sample.size else 1e-6


def filled(plane: np.ndarray, occlusion: np.ndarray) -> np.ndarray:
    """Replace obstructions by the bare dish around them. What lies behind is inferred later, from directions."""
    if not occlusion.any():
        return plane
    hidden = morph.dilated(occlusion, HALO)
    return np.where(hidden, bare_level(plane, 80, hidden), plane)


def telea(plane: np.ndarray, hidden: np.ndarray) -> np.ndarray:
    low, span = float(plane.min()), max(float(np.ptp(plane)), 1e-6)
    levels = np.round((plane - low) / span * 255).astype(np.uint8)  # OpenCV's is sound at 8 bits only
    drawn = cv2.inpaint(levels, hidden.view(np.uint8), 3, cv2.INPAINT_TELEA)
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
            plane = tiled(partial(_sized, filters[name], size), plane, int(5 * size) + 2, tile_size, progress)
    return plane


def _sized(work: Callable[[np.ndarray, float], np.ndarray], size: float, tile: np.ndarray) -> np.ndarray:
    return work(tile, size)
