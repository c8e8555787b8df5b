"""Thin lines and round spots: how strong they are at each pixel."""

import cv2
import numpy as np

from napari_rodent_vision.imaging import morphology as morph

WIDTH_PER_SIGMA = 2.5  # a line answers most to the Gaussian that is this much narrower than it
_ROUND, _STEP = 0.5, 0.4  # weights of the curvature along a line and of the slope across it, which spots and edges have
_SECOND_ORDERS = (2, 0), (0, 2), (1, 1)
_ALONG = 3  # sigmas over which a neurite keeps its direction, and noise does not
_SAMPLE = 1536  # px a side: enough to take statistics from, and quick


def curvatures(plane: np.ndarray, sigma: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the larger and the smaller downward curvature, scaled so that a line answers alike at any width."""
    return _curvatures(morph.blurred(plane, sigma), sigma)


def _curvatures(smooth: np.ndarray, sigma: float) -> tuple[np.ndarray, np.ndarray]:
    scale = -(sigma**2) / 4  # Sobel's kernel has a gain of 4
    xx, yy, xy = (cv2.Sobel(smooth, -1, *order, ksize=3, scale=scale) for order in _SECOND_ORDERS)
    mean, gap = (xx + yy) / 2, cv2.magnitude((xx - yy) / 2, xy)
    return mean + gap, mean - gap


def ridge_and_bend(plane: np.ndarray, sigma: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the strength of bright lines, and the curvature along them, which only spots and noise have.

    A step answers on its bright side too, but there the slope is steep.
    """
    smooth = morph.blurred(plane, sigma)
    across, along = _curvatures(smooth, sigma)
    slope = cv2.magnitude(*(cv2.Sobel(smooth, -1, *order, scale=sigma / 8) for order in ((1, 0), (0, 1))))
    return across - _ROUND * np.abs(along) - _STEP * slope, along


def ridge(plane: np.ndarray, sigma: float) -> np.ndarray:
    return ridge_and_bend(plane, sigma)[0]


def middle_of(plane: np.ndarray, size: int = _SAMPLE) -> np.ndarray:
    """Return a piece large enough to take statistics from."""
    top, left = (max(0, (extent - size) // 2) for extent in plane.shape)
    return plane[top : top + size, left : left + size]


def aligned_ridges(plane: np.ndarray, sigma: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the strength of bright lines, and what is left of it when averaged with their directions.

    Noise and small rings point every way and cancel, so what is left is long lines.
    """
    smooth, strength = morph.blurred(plane, sigma), ridge(plane, sigma).clip(0)
    xx, yy, xy = (cv2.Sobel(smooth, -1, *order, ksize=3) for order in _SECOND_ORDERS)
    weight = strength / (cv2.magnitude(xx - yy, 2 * xy) + 1e-12)
    return strength, cv2.magnitude(*(morph.blurred(weight * part, _ALONG * sigma) for part in (xx - yy, 2 * xy)))
