"""The plane that the animal moves in, as a camera would see it that is square to it.

A rectangle of known size in that plane gives both the correction and the scale. Corrected places are still pixels,
which all have one size, and the picture is turned and shifted as little as can be.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from napari_rodent_vision.data.places import as_places, as_points

_LEAST_TURN = np.radians(10)  # at each corner; a straighter one leaves the plane to the error of a click
_UNIT_SQUARE = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j]) / 2  # in the order that `in_order` gives

PERSPECTIVE_SENTENCE = (
    "Perspective and scale were taken from the corners of a rectangle of $rectangle_length by $rectangle_width cm, "
    "by a projective transformation."
)


def in_order(corners: Sequence[Sequence[float]]) -> np.ndarray:
    """Return four (x, y) as places in their order round the outline, from a side that looks long.

    Raises a ValueError unless they can be the picture of a rectangle.
    """
    places = as_places(np.array(corners, float))
    places = places[np.argsort(np.angle(places - places.mean()))]
    sides = np.roll(places, -1) - places
    turns = np.angle(np.roll(sides, -1) * sides.conj())
    if not np.all((turns > _LEAST_TURN) & (turns < np.pi - _LEAST_TURN)):
        raise ValueError("Give the four corners of a rectangle, with no three in a line and none between the others")
    lengths = np.abs(sides)
    starts_long = lengths[::2].sum() >= lengths[1::2].sum()
    return places if starts_long else np.roll(places, -1)


@dataclass(frozen=True)
class Perspective:
    """Takes places in the picture, as x + iy, to the corrected plane, whose pixels measure `cm_per_px`.

    Examples
    --------
    A walkway of 40 by 10 cm, whose right end is further from the camera:

    >>> view = Perspective.of_rectangle([[0, 0], [400, 20], [400, 100], [0, 120]], 40, 10)
    >>> near_end = view.corrected(np.array([0, 120j]))
    >>> far_end = view.corrected(np.array([400 + 20j, 400 + 100j]))
    >>> (np.abs(np.diff([near_end, far_end])) * view.cm_per_px).round(3).ravel().tolist()
    [10.0, 10.0]
    """

    homography: np.ndarray
    cm_per_px: float

    @classmethod
    def of_rectangle(cls, corners: Sequence[Sequence[float]], length: float, width: float) -> Self:
        """Take a rectangle's `corners` in any order, and its sides in cm. The longer is the one that looks longer."""
        seen = in_order(corners)
        area_px = (seen.conj() * np.roll(seen, -1)).imag.sum() / 2
        cm_per_px = np.sqrt(length * width / area_px)
        upright = (_UNIT_SQUARE.real * max(length, width) + 1j * _UNIT_SQUARE.imag * min(length, width)) / cm_per_px
        turn = np.angle(np.vdot(upright, seen - seen.mean()))
        true = seen.mean() + upright * np.exp(1j * turn)
        homography = cv2.getPerspectiveTransform(as_points(seen).astype("f4"), as_points(true).astype("f4"))
        depth_of_middle = homography[2] @ [seen.mean().real, seen.mean().imag, 1]
        return cls(homography / depth_of_middle, float(cm_per_px))

    def corrected(self, places: np.ndarray) -> np.ndarray:
        """Return places of any shape in the corrected plane. What lies beyond its horizon is NaN."""
        x, y, depth = (row[0] * places.real + row[1] * places.imag + row[2] for row in self.homography)
        depth = np.where(depth > 0, depth, np.nan)
        return np.asarray(x / depth + 1j * (y / depth))

    def corrected_vectors(self, vectors: np.ndarray, at: np.ndarray) -> np.ndarray:
        """Return what short vectors become whose middles lie `at` some places."""
        return np.asarray(self.corrected(at + vectors / 2) - self.corrected(at - vectors / 2))

    def area_factors(self, at: np.ndarray) -> np.ndarray:
        """Return the corrected area of a pixel `at` each of some places."""
        along_x = self.corrected_vectors(np.ones_like(at), at)
        along_y = self.corrected_vectors(np.full_like(at, 1j), at)
        return np.asarray((along_x.conj() * along_y).imag)
