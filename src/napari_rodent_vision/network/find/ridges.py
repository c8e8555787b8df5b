"""Thin lines and round spots: how strong they are at each pixel. All are taken to be bright."""

from typing import NamedTuple

import cv2
import numpy as np

from napari_rodent_vision.imaging import morphology as morph

WIDTH_PER_SIGMA = 2.5  # a line answers most to the Gaussian that is this much narrower than it
_SPOT_WEIGHT = 0.5  # of the curvature along a line, which a spot has
_EDGE_WEIGHT = 0.4  # of the slope across a line, which an edge has
_ALIGNMENT_SPAN = 3  # sigmas over which a neurite keeps its direction, and noise does not
_SAMPLE_SIDE = 1536  # px: enough to take statistics from, and quick
# By how much Sobel's kernels enlarge a first and a second derivative.
_SLOPE_GAIN = 8
_CURVATURE_GAIN = 4


class Ridges(NamedTuple):
    """The `strength` of bright lines at each pixel, and the curvature `along` them, which only spots and noise have."""

    strength: np.ndarray
    along: np.ndarray

    def without_spots(self) -> np.ndarray:
        """Return the strength of what is a line and nothing else."""
        return self.strength - np.abs(self.along)


def curvatures(plane: np.ndarray, sigma: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the larger and the smaller downward curvature, scaled so that a line answers alike at any width."""
    return _principal_curvatures(morph.blurred(plane, sigma), sigma)


def _principal_curvatures(smooth: np.ndarray, sigma: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the eigenvalues of the negated Hessian of a plane that has been blurred by `sigma`."""
    xx, yy, xy = _hessian(smooth, scale=-(sigma**2) / _CURVATURE_GAIN)
    mean = (xx + yy) / 2
    half_difference = cv2.magnitude((xx - yy) / 2, xy)
    return mean + half_difference, mean - half_difference


def _hessian(smooth: np.ndarray, scale: float = 1.0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the second derivatives by x twice, by y twice, and by both."""
    xx = cv2.Sobel(smooth, -1, 2, 0, ksize=3, scale=scale)
    yy = cv2.Sobel(smooth, -1, 0, 2, ksize=3, scale=scale)
    xy = cv2.Sobel(smooth, -1, 1, 1, ksize=3, scale=scale)
    return xx, yy, xy


def slope_of(plane: np.ndarray, scale: float = 1.0) -> np.ndarray:
    """Return the magnitude of the Sobel gradient."""
    slope_x = cv2.Sobel(plane, -1, 1, 0, scale=scale)
    slope_y = cv2.Sobel(plane, -1, 0, 1, scale=scale)
    return cv2.magnitude(slope_x, slope_y)


def find_ridges(plane: np.ndarray, sigma: float) -> Ridges:
    """Measure the lines of one width. A step answers on its bright side too, but there the slope is steep."""
    smooth = morph.blurred(plane, sigma)
    across, along = _principal_curvatures(smooth, sigma)
    slope = slope_of(smooth, scale=sigma / _SLOPE_GAIN)
    strength = across - _SPOT_WEIGHT * np.abs(along) - _EDGE_WEIGHT * slope
    return Ridges(strength, along)


def sigma_for(line_width: float) -> float:
    """Return the Gaussian to which lines of a width answer most, but none under a pixel."""
    return max(1, line_width / WIDTH_PER_SIGMA)


def central_crop(plane: np.ndarray, size: int = _SAMPLE_SIDE) -> np.ndarray:
    """Return the middle of a plane, up to `size` a side, which is large enough to take statistics from."""
    rows, columns = plane.shape
    top = max(0, (rows - size) // 2)
    left = max(0, (columns - size) // 2)
    return plane[top : top + size, left : left + size]


def aligned_ridges(plane: np.ndarray, sigma: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the strength of bright lines, and what is left of it when averaged with their directions.

    Noise and small rings point in every direction and cancel, so what is left is long lines.
    """
    strength = find_ridges(plane, sigma).strength.clip(0)
    xx, yy, xy = _hessian(morph.blurred(plane, sigma))
    # This vector has twice the angle of the line, so that a line's two opposite directions are one.
    cosine = xx - yy
    sine = 2 * xy
    weight = strength / (cv2.magnitude(cosine, sine) + 1e-12)
    mean_cosine = morph.blurred(weight * cosine, _ALIGNMENT_SPAN * sigma)
    mean_sine = morph.blurred(weight * sine, _ALIGNMENT_SPAN * sigma)
    return strength, cv2.magnitude(mean_cosine, mean_sine)
