"""A chain of four tapered capsules, and the marks of one frame that it is fitted to.

Joints have shape (5, 2) in (x, y). Radii have shape (4, KNOTS), evenly spaced down each segment,
because a painted line is uneven.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.crops import Corner

KNOTS = 5
SHARES = np.linspace(0, 1, KNOTS)
# The corners of a capsule's rim: round its start, down a side, round its end and back. Each is a radius from a knot.
_CAP, _SIDE = np.exp(1j * np.linspace(-np.pi / 2, np.pi / 2, 9)), np.arange(1, KNOTS - 1)
_RIM_KNOTS = np.concatenate([np.full(len(_CAP), 0), _SIDE, np.full(len(_CAP), KNOTS - 1), _SIDE[::-1]])
_RIM_NORMALS = np.concatenate([-_CAP, np.full(len(_SIDE), -1j), _CAP, np.full(len(_SIDE), 1j)])
_RIM_SHARES = SHARES[_RIM_KNOTS]
_SUBPIXEL_BITS = 4  # of the corners that OpenCV draws
SOFTNESS = 0.08  # of the outline, in line radii
THINNEST = 1.5  # px in radius; a thinner line has no inside to measure
_CORE = 85  # percentile of the depth inside one frame's lines that is their radius
_PADDING, _BAND = 3, 1.5  # line radii round the marks: that a chain may stray into, and on which a fit is judged
_SAMPLES = 1.7  # pixels per line radius that a fit looks at; more cost time and add nothing
_LOGISTIC_SD = 1.6  # the Gaussian blur that matches a logistic edge of unit softness
_BLUR_REACH = 2.5  # SDs, beyond which a Gaussian has a hundredth of its weight
_OUTLINE = 0.45  # px that OpenCV adds to a polygon by filling its outline's own pixels


@dataclass(frozen=True)
class Prior:
    """What a recording's frames have in common. `spreads` are those of the lengths."""

    lengths: np.ndarray
    spreads: np.ndarray
    radii: np.ndarray


@dataclass(frozen=True)
class Pose:
    joints: np.ndarray
    radii: np.ndarray
    iou: float = np.nan
    cost: float = np.inf
    explained: float = 0.0  # the share of the marks that it covers


@dataclass(frozen=True)
class Target:
    """One frame's marks, padded, and the x, y and soft value of the `pixels` in and around them that a fit looks at."""

    mask: np.ndarray
    origin: np.ndarray
    radius: float
    step: int
    pixels: np.ndarray

    @classmethod
    def of(
        cls, crop: np.ndarray, corner: Corner, frame_shape: tuple[int, ...], radius: float | None = None
    ) -> "Target":
        radius = radius or max(THINNEST, float(np.percentile(morph.inner_depth(crop > 0)[crop > 0], _CORE)))
        pad, step = round(_PADDING * radius), max(1, round(radius / _SAMPLES))
        mask = cv2.copyMakeBorder(crop, *(pad,) * 4, cv2.BORDER_CONSTANT) > 0
        top, left = corner[0] - pad, corner[1] - pad
        band = morph.dilated(mask[::step, ::step], _BAND * radius / step)
        columns, rows = morph.pixels(band).T
        x, y = left + step * columns, top + step * rows
        soft = cv2.sepFilter2D(mask.view(np.uint8), cv2.CV_32F, _softening(radius), _softening(radius))
        pixels = np.array([x, y, soft[::step, ::step][band]], np.float32)
        if min(top, left) < 0 or top + mask.shape[0] > frame_shape[0] or left + mask.shape[1] > frame_shape[1]:
            pixels = pixels[:, (x >= 0) & (y >= 0) & (x < frame_shape[1]) & (y < frame_shape[0])]
        return cls(mask, np.array([left, top]), radius, step, pixels)

    def scored(self, joints: np.ndarray, radii: np.ndarray, penalty: float = 0.0) -> Pose:
        """Judge a chain by every pixel it gets wrong, also far from the marks."""
        inside = joints - self.origin
        (x, y), (height, width) = inside.T.tolist(), self.mask.shape
        beyond = math.ceil(max(0, -min(x + y), max(x) - width, max(y) - height))
        mask = np.pad(self.mask, beyond) if beyond else self.mask
        model = draw(inside + beyond, radii, mask.shape)
        both, marked = np.count_nonzero(model & mask), np.count_nonzero(mask)
        either = np.count_nonzero(model) + marked - both
        return Pose(joints, radii, both / either, penalty + (either - both) / self.step**2, both / marked)


@lru_cache
def _softening(radius: float) -> np.ndarray:
    """Return the kernel that makes the outline of marks as soft as a chain's."""
    sigma = _LOGISTIC_SD * SOFTNESS * radius
    return cv2.getGaussianKernel(2 * math.ceil(_BLUR_REACH * sigma) + 1, sigma, cv2.CV_32F)


def draw(joints: np.ndarray, radii: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return the chain as a mask."""
    canvas, ends = np.zeros(shape, np.uint8), np.ascontiguousarray(joints, float).view(complex)
    spans = ends[1:] - ends[:-1]
    offsets = np.maximum(radii - _OUTLINE, 0)[:, _RIM_KNOTS] * _RIM_NORMALS * np.exp(1j * np.angle(spans))
    outlines = ends[:-1] + spans * _RIM_SHARES + offsets
    for outline in np.rint(outlines.view(float) * (1 << _SUBPIXEL_BITS)).astype(np.int32).reshape(len(spans), 1, -1, 2):
        cv2.fillPoly(canvas, outline, 1, shift=_SUBPIXEL_BITS)
    return canvas.view(bool)
