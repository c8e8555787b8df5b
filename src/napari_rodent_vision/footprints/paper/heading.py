"""The paper's heading: an ellipse that points away from the tail."""

from typing import NamedTuple

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.footprints.find.heading import HeadingInput
from napari_rodent_vision.footprints.find.scene import Scene
from napari_rodent_vision.footprints.paper.background import smooth
from napari_rodent_vision.footprints.parts import BODY, TAIL
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.sampling import pixels_of_mask
from napari_rodent_vision.progress import Progress, tracked

_ELLIPSE_COLUMNS = ["mid_x", "mid_y", "angle", "curvature", "length_px", "width_px"]
_FEWEST_POINTS = 5  # of an outline, to which an ellipse can be fitted
_NEIGHBOURHOOD = 250  # px around the ellipse in which the tail is looked for
_VOTERS = 200  # pixels there, those most like the body
_SNOUT_MARGIN = 3  # px around the body: a snout that sticks out of the ellipse is no tail


class _Ellipse(NamedTuple):
    """An ellipse as OpenCV fits and draws it: its centre (x, y), its width and length, and the width's direction."""

    centre: tuple[float, float]
    size: tuple[float, float]
    width_deg: float

    @property
    def length_deg(self) -> float:
        """The direction of the long axis."""
        return self.width_deg + 90

    def ends(self) -> np.ndarray:
        """Return the (x, y) of the end that `length_deg` points to, and of the other."""
        angle = np.radians(self.length_deg)
        direction = np.array([np.cos(angle), np.sin(angle)])
        _, length = self.size
        half_axis = direction * length / 2
        return np.array([self.centre + half_axis, self.centre - half_axis])

    def row(self, tail_end: int) -> tuple[float, ...]:
        """Return the `_ELLIPSE_COLUMNS` of a straight body whose tail is at one of the `ends`."""
        x, y = self.centre
        width, length = self.size
        heading_deg = self.length_deg + 180 if tail_end == 0 else self.length_deg
        return x, y, np.radians(heading_deg), 0.0, length, width


def by_tail_difference(shapes: pd.DataFrame, given: HeadingInput, progress: Progress) -> pd.DataFrame:
    """Point each pose away from its tail.

    The tail is what the opening cut off. A frame without one falls back on the neighbourhood.
    """
    return _with_ellipses(shapes, given, progress, uses_tail_mask=True)


def by_tail_neighbourhood(shapes: pd.DataFrame, given: HeadingInput, progress: Progress) -> pd.DataFrame:
    """Point each pose away from the end around which there are pixels like the body's."""
    return _with_ellipses(shapes, given, progress, uses_tail_mask=False)


def _with_ellipses(shapes: pd.DataFrame, given: HeadingInput, progress: Progress, uses_tail_mask: bool) -> pd.DataFrame:
    """Replace each pose by the body's ellipse, pointing away from its tail point."""
    frames = given.frames()
    numbers = shapes.index[shapes["x"].notna()]
    rows = {}
    for number in tracked(numbers, len(numbers), "Finding the tail", progress):
        labels = given.masks.read(number)
        body = labels == BODY
        outline = pixels_of_mask(body & ~morph.eroded(body, 1))
        if len(outline) < _FEWEST_POINTS:
            continue
        ellipse = _Ellipse._make(cv2.fitEllipse(outline))
        tail = pixels_of_mask(labels == TAIL)
        if uses_tail_mask and len(tail):
            tail_end = _nearest_end(ellipse, tail.mean(axis=0))
        else:
            tail_end = _end_by_neighbourhood(ellipse, body, _foreground(frames, number, given.scene))
        rows[number] = ellipse.row(tail_end)
    with_ellipses = shapes.copy()
    if rows:
        with_ellipses.loc[list(rows), _ELLIPSE_COLUMNS] = list(rows.values())
    return with_ellipses


def _foreground(frames: Frames, number: int, scene: Scene) -> np.ndarray:
    """Return by how many grey levels a smoothed frame differs from the empty plate."""
    plane = smooth(scene.plane(frames.read(number)))
    return np.abs(plane - scene.image)


def _nearest_end(ellipse: _Ellipse, point: np.ndarray) -> int:
    offset_x, offset_y = (ellipse.ends() - point).T
    return int(np.argmin(np.hypot(offset_x, offset_y)))


def _end_by_neighbourhood(ellipse: _Ellipse, body: np.ndarray, foreground: np.ndarray) -> int:
    """Return the end around which the outside pixels most like the body gather most closely."""
    canvas = np.zeros(body.shape, np.uint8)
    inside = cv2.ellipse(canvas, tuple(ellipse), 1, cv2.FILLED).view(bool)
    inside |= morph.dilated(body, _SNOUT_MARGIN)
    distance = morph.depth(~inside)
    neighbourhood = (distance > 0) & (distance <= _NEIGHBOURHOOD)
    if not neighbourhood.any() or not inside.any():
        return 0
    unlikeness = np.abs(foreground[neighbourhood] - foreground[inside].mean())
    last_rank = min(_VOTERS, len(unlikeness) - 1)
    most_alike = np.argpartition(unlikeness, last_rank)[:_VOTERS]
    voters = pixels_of_mask(neighbourhood)[most_alike]
    offsets = voters[:, np.newaxis] - ellipse.ends()
    to_ends = np.linalg.norm(offsets, axis=2)
    nearer_end = to_ends.argmin(axis=1)
    looseness = [_looseness(to_ends[nearer_end == end, end]) for end in (0, 1)]
    return int(np.argmin(looseness))


def _looseness(distances: np.ndarray) -> float:
    """Return how far and how scattered the pixels at some distances from an end lie. One alone is no gathering."""
    if len(distances) <= 1:
        return np.inf
    return np.median(distances) + distances.std()
