"""Thin lines: whether they are dark or bright, how wide, and how strong at each pixel."""

import cv2
import numpy as np

from napari_rodent_vision.core import morphology as morph
from napari_rodent_vision.network.find.preprocess import local_level, noise_of

WIDTH_PER_SIGMA = 2.5


def curvatures(plane: np.ndarray, sigma: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the larger and the smaller downward curvature, scaled so that a line answers alike at any width."""
    smooth = morph.blurred(plane, sigma) * np.float32(-(sigma**2))
    xx, yy, xy = (cv2.Sobel(smooth, -1, *order, ksize=3, scale=0.25) for order in ((2, 0), (0, 2), (1, 1)))
    mean, gap = (xx + yy) / 2, cv2.magnitude((xx - yy) / 2, xy)
    return mean + gap, mean - gap


def ridge(plane: np.ndarray, sigma: float) -> np.ndarray:
    """Return the strength of bright lines. A step answers on its bright side too, but there the slope is steep."""
    across, along = curvatures(plane, sigma)
    smooth = morph.blurred(plane, sigma)
    slope = cv2.magnitude(*(cv2.Sobel(smooth, -1, *order, scale=sigma / 8) for order in ((1, 0), (0, 1))))
    return across - 0.5 * np.abs(along) - 0.4 * slope


def middle_of(plane: np.ndarray) -> np.ndarray:
    """Return a piece large enough to take statistics from."""
    size = 1536
    top, left = (max(0, (extent - size) // 2) for extent in plane.shape)
    return plane[top : top + size, left : left + size]


def find_polarity(plane: np.ndarray) -> str:
    """Phase contrast has dark lines and bright halos; on a dark field, everything that stands out is bright."""
    sample = morph.blurred(middle_of(plane), 1)
    low, high = np.percentile(sample - local_level(sample, 100), [0.5, 99.5])
    dish = np.median(sample) / max(np.percentile(sample, 99.5), 1e-6)
    return "bright" if dish < 0.2 or -low < (0.42 if dish < 0.45 else 0.18) * high else "dark"


def find_line_width(plane: np.ndarray, usable: np.ndarray) -> float:
    """Return the width at which bright lines stand out most."""
    sample, usable = middle_of(plane), middle_of(usable)
    sigmas, strength = 1.35 ** np.arange(8), []
    if not usable.any():
        return WIDTH_PER_SIGMA * sigmas[0]
    for sigma in sigmas:  # blobs and noise answer too, and broad things of any shape answer more than thin ones
        along = curvatures(sample, sigma)[1][usable]
        excess = np.maximum(ridge(sample, sigma)[usable] - np.abs(along) - 1.5 * noise_of(along), 0)
        strength.append(np.sqrt(np.mean(excess**2)) / sigma**0.9)
    return round(float(WIDTH_PER_SIGMA * sigmas[np.argmax(strength)]), 1)
