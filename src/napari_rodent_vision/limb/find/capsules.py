"""A chain of four tapered capsules, and the marks of one frame that it is fitted to.

Joints have shape (5, 2) in (x, y). Radii have shape (4, KNOTS), evenly spaced down each segment,
because a painted line is uneven.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np

from napari_rodent_vision.data.series import MAD_TO_SD
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.crops import Corner, bounding_box
from napari_rodent_vision.imaging.sampling import pixels_of_mask
from napari_rodent_vision.limb.parts import lengths_of

KNOTS = 5  # places along a segment at which it has a radius of its own
KNOT_SHARES = np.linspace(0, 1, KNOTS)  # of the segment's length
SOFTNESS = 0.08  # of the outline, in line radii
THINNEST_LINE = 1.5  # px in radius; a thinner line has no inside to measure

_LEAST_SPREAD = 0.02  # share of a segment's length by which it may vary at the least: pixel noise
_MOST_SPREAD = 0.1  # and at the most: sliding skin
_TINY_SPREAD = 1e-3  # px, so that no spread is zero

_CORE_PERCENTILE = 85  # of the depth inside one frame's lines that is their radius
_PADDING = 3  # line radii round the marks that a chain may stray into
_BAND = 1.5  # line radii round the marks on which a fit is judged
_SAMPLES_PER_RADIUS = 1.7  # pixels per line radius that a fit looks at; more cost time and add nothing
_LOGISTIC_SD = 1.6  # the Gaussian blur that matches a logistic edge of unit softness
_BLUR_REACH = 2.5  # SDs, beyond which a Gaussian has a hundredth of its weight

_CAP_CORNERS = 9  # of the half circle at each end of a capsule
_SUBPIXEL_BITS = 4  # of the corners that OpenCV draws
_OUTLINE_WIDTH = 0.45  # px that OpenCV adds to a polygon by filling its outline's own pixels


@dataclass(frozen=True)
class Prior:
    """What a recording's frames have in common: the segments' lengths, how much those vary, and the radii."""

    lengths: np.ndarray
    length_spreads: np.ndarray
    radii: np.ndarray

    @classmethod
    def of(cls, joints: np.ndarray, radii: np.ndarray) -> "Prior":
        """Learn it from fitted joints (frames, 5, 2) and radii (frames, 4, KNOTS)."""
        lengths = lengths_of(joints)
        usual = np.median(lengths, axis=0)
        spreads = MAD_TO_SD * np.median(np.abs(lengths - usual), axis=0)
        spreads = np.clip(spreads, _LEAST_SPREAD * usual, _MOST_SPREAD * usual)
        return cls(usual, spreads + _TINY_SPREAD, np.median(radii, axis=0))


@dataclass(frozen=True)
class Pose:
    """A chain in one frame and, once it has been scored, how well it fits the marks."""

    joints: np.ndarray
    radii: np.ndarray
    iou: float = np.nan
    cost: float = np.inf  # by which two poses of one frame are compared
    explained: float = 0.0  # the share of the marks that it covers


@dataclass(frozen=True)
class Target:
    """One frame's marks, made ready for a fit.

    Attributes
    ----------
    mask : array (rows, columns)
        The marks, cropped and then padded.
    origin : array (2,)
        The x and y in the frame of the mask's first pixel.
    line_radius : float
        Half the width of the painted lines, in pixels.
    pixel_step : int
        A fit looks at one pixel in so many, along rows and along columns.
    pixels : array (3, pixels)
        The x, y and soft value of those that lie in and around the marks.
    """

    mask: np.ndarray
    origin: np.ndarray
    line_radius: float
    pixel_step: int
    pixels: np.ndarray

    @classmethod
    def of(
        cls, crop: np.ndarray, corner: Corner, frame_shape: tuple[int, ...], line_radius: float | None = None
    ) -> "Target":
        """Take the marks as a crop whose first pixel lies at `corner`. Their radius is measured unless it is given."""
        line_radius = line_radius or line_radius_of(crop > 0, _CORE_PERCENTILE)
        padding = round(_PADDING * line_radius)
        step = max(1, round(line_radius / _SAMPLES_PER_RADIUS))
        mask = cv2.copyMakeBorder(crop, padding, padding, padding, padding, cv2.BORDER_CONSTANT) > 0
        top = corner[0] - padding
        left = corner[1] - padding

        band = morph.dilated(mask[::step, ::step], _BAND * line_radius / step)
        columns, rows = pixels_of_mask(band).T
        x = left + step * columns
        y = top + step * rows
        kernel = _softening_kernel(line_radius)
        soft_mask = cv2.sepFilter2D(mask.view(np.uint8), cv2.CV_32F, kernel, kernel)
        values = soft_mask[::step, ::step][band]
        pixels = np.array([x, y, values], np.float32)

        height, width = frame_shape[:2]
        bottom = top + mask.shape[0]
        right = left + mask.shape[1]
        if top < 0 or left < 0 or bottom > height or right > width:
            is_in_frame = (x >= 0) & (y >= 0) & (x < width) & (y < height)
            pixels = pixels[:, is_in_frame]
        return cls(mask, np.array([left, top]), line_radius, step, pixels)

    @classmethod
    def in_frame(cls, marks: SparseStack, frame: int, line_radius: float | None = None) -> "Target":
        """Take one frame of a recording's marks."""
        crop, corner = marks.crop(frame)
        return cls.of(crop, corner, marks.shape[1:], line_radius)

    def scored(
        self, joints: np.ndarray, radii: np.ndarray, penalty: float = 0.0, outlines: np.ndarray | None = None
    ) -> Pose:
        """Judge a chain by every pixel that it gets wrong, also far from the marks. `penalty` adds to its cost.

        A caller with many chains can give their `outlines`, which are quicker to work out together.
        """
        if outlines is None:
            outlines = outlines_of(joints, radii)
        x, y = (joints - self.origin).T.tolist()
        height, width = self.mask.shape
        past_top_left = -min(min(x), min(y))
        past_bottom_right = max(max(x) - width, max(y) - height)
        overhang = math.ceil(max(0, past_top_left, past_bottom_right))
        mask = np.pad(self.mask, overhang) if overhang else self.mask
        chain = _filled(outlines, mask.shape, origin=self.origin - overhang)

        marked_area = np.count_nonzero(mask)
        intersection = np.count_nonzero(chain & mask)
        union = np.count_nonzero(chain) + marked_area - intersection
        cost = penalty + (union - intersection) / self.pixel_step**2
        return Pose(joints, radii, iou=intersection / union, cost=cost, explained=intersection / marked_area)


def line_radius_of(mask: np.ndarray, percentile: float) -> float:
    """Return half the width of the lines in a mask, as a percentile of how deep their pixels lie inside them."""
    lines = mask[bounding_box(mask)]
    depths = morph.inner_depth(lines)[lines]
    return max(THINNEST_LINE, float(np.percentile(depths, percentile)))


@lru_cache
def _softening_kernel(line_radius: float) -> np.ndarray:
    """Return the kernel that makes the outline of marks as soft as a chain's."""
    sigma = _LOGISTIC_SD * SOFTNESS * line_radius
    size = 2 * math.ceil(_BLUR_REACH * sigma) + 1
    return cv2.getGaussianKernel(size, sigma, cv2.CV_32F)


def _rim() -> tuple[np.ndarray, np.ndarray]:
    """Return the corners of a capsule that points along x: round its start, down a side, round its end and back.

    Each corner lies one radius from a knot. It is given as that knot, and the direction from there as x + iy.
    """
    cap = np.exp(1j * np.linspace(-np.pi / 2, np.pi / 2, _CAP_CORNERS))
    first_knot = np.full(_CAP_CORNERS, 0)
    inner_knots = np.arange(1, KNOTS - 1)
    last_knot = np.full(_CAP_CORNERS, KNOTS - 1)
    upwards = np.full(len(inner_knots), -1j)
    downwards = np.full(len(inner_knots), 1j)
    knots = np.concatenate([first_knot, inner_knots, last_knot, inner_knots[::-1]])
    normals = np.concatenate([-cap, upwards, cap, downwards])
    return knots, normals


_RIM_KNOTS, _RIM_NORMALS = _rim()
_RIM_SHARES = KNOT_SHARES[_RIM_KNOTS]


def outlines_of(joints: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Return the corners of each capsule as (..., segments, corners, 2), in OpenCV's fractions of a pixel."""
    places = np.ascontiguousarray(joints, float).view(complex)
    starts = places[..., :-1, :]
    segments = places[..., 1:, :] - starts
    directions = np.exp(1j * np.angle(segments))
    rim_radii = np.maximum(radii - _OUTLINE_WIDTH, 0)[..., _RIM_KNOTS]
    rims = starts + segments * _RIM_SHARES + rim_radii * _RIM_NORMALS * directions
    corners = rims[..., np.newaxis].view(float)
    return np.rint(corners * (1 << _SUBPIXEL_BITS)).astype(np.int32)


def draw(joints: np.ndarray, radii: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return the chain as a mask of the given shape."""
    return _filled(outlines_of(joints, radii), shape, origin=np.zeros(2, int))


def _filled(outlines: np.ndarray, shape: tuple[int, ...], origin: np.ndarray) -> np.ndarray:
    """Return one chain's outlines as a mask whose first pixel lies at the (x, y) of `origin`."""
    corners = np.subtract(outlines, origin << _SUBPIXEL_BITS, dtype=np.int32, order="C")
    canvas = np.zeros(shape, np.uint8)
    for polygon in corners[:, np.newaxis]:
        cv2.fillPoly(canvas, polygon, 1, shift=_SUBPIXEL_BITS)
    return canvas.view(bool)
