"""A chain of four tapered capsules, and the marks of one frame that it is fitted to.

Joints have shape (5, 2) in (x, y). Radii have shape (4, KNOTS), evenly spaced down each segment,
because a painted line is uneven.
"""

from dataclasses import dataclass, field

import cv2
import numpy as np

from napari_rodent_vision.core import morphology as morph
from napari_rodent_vision.io.sparse import Corner

KNOTS = 5
SHARES = np.linspace(0, 1, KNOTS)
_HALF_CIRCLE = np.exp(1j * np.linspace(-np.pi / 2, np.pi / 2, 9))
SOFTNESS = 0.08  # of the outline, in line radii
THINNEST = 1.5  # px in radius; a thinner line has no inside to measure
_CORE = 85  # percentile of the depth inside one frame's lines that is their radius
_PADDING, _BAND = 3, 1.5  # line radii round the marks: that a chain may stray into, and on which a fit is judged
_SAMPLES = 1.7  # pixels per line radius that a fit looks at; more cost time and add nothing
_LOGISTIC_SD = 1.6  # the Gaussian blur that matches a logistic edge of unit softness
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


@dataclass
class Target:
    """One frame's marks, padded, and the pixels in and around them that a fit is judged on."""

    mask: np.ndarray
    origin: np.ndarray
    radius: float
    step: int
    points: np.ndarray = field(init=False)
    values: np.ndarray = field(init=False)

    @classmethod
    def of(
        cls, crop: np.ndarray, corner: Corner, frame_shape: tuple[int, ...], radius: float | None = None
    ) -> "Target":
        radius = radius or max(THINNEST, float(np.percentile(morph.inner_depth(crop > 0)[crop > 0], _CORE)))
        pad, step = round(_PADDING * radius), max(1, round(radius / _SAMPLES))
        target = cls(
            cv2.copyMakeBorder(crop, *(pad,) * 4, cv2.BORDER_CONSTANT) > 0, np.array(corner[::-1]) - pad, radius, step
        )
        near = step * morph.pixels(morph.dilated(target.mask[::step, ::step], _BAND * radius / step))
        if (target.origin < 0).any() or (target.origin[::-1] + target.mask.shape > frame_shape).any():
            near = near[((near + target.origin >= 0) & (near + target.origin < frame_shape[::-1])).all(axis=1)]
        target.points = near + target.origin
        target.values = morph.blurred(target.mask, _LOGISTIC_SD * SOFTNESS * radius)[near[:, 1], near[:, 0]]
        return target

    def scored(self, joints: np.ndarray, radii: np.ndarray, penalty: float = 0.0) -> Pose:
        """Judge a chain by every pixel it gets wrong, also far from the marks."""
        inside = joints - self.origin
        beyond = int(np.ceil(max(0, -inside.min(), (inside - self.mask.shape[::-1]).max())))
        mask = np.pad(self.mask, beyond) if beyond else self.mask
        model = draw(inside + beyond, radii, mask.shape)
        both, either = np.count_nonzero(model & mask), np.count_nonzero(model | mask)
        return Pose(
            joints, radii, both / either, penalty + (either - both) / self.step**2, both / np.count_nonzero(mask)
        )


def draw(joints: np.ndarray, radii: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return the chain as a mask."""
    canvas, ends = np.zeros(shape, np.uint8), (joints @ [1, 1j])[:, np.newaxis]
    radii, spans = np.maximum(radii - _OUTLINE, 0), ends[1:] - ends[:-1]
    arc = _HALF_CIRCLE * np.exp(1j * np.angle(spans))
    axis, side = ends[:-1] + spans * SHARES, radii * arc[:, :1]
    outlines = np.hstack(
        [ends[:-1] - radii[:, :1] * arc, axis + side, ends[1:] + radii[:, -1:] * arc, (axis - side)[:, ::-1]]
    )
    for outline in (16 * outlines).view(float).round().astype(np.int32):
        cv2.fillPoly(canvas, [outline.reshape(-1, 2)], 1, shift=4)
    return canvas.view(bool)
