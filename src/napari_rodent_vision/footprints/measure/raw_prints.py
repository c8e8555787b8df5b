"""The prints that were found, held against a few raw frames: whether they stand out, and lie under the body."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints.parts import BODY, FIRST_PAW
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.crops import window
from napari_rodent_vision.imaging.sampling import pixels_of_mask

SAMPLE_COLUMNS = ["frame", "contrast", "gap"]
_SURROUND = 0.04  # body lengths around a print, about a paw's radius
_LEAST_SURROUND = 3  # px
_BLURRED_RIM = 1  # px around any print, which are no part of a surround
_NEAREST_LIKENESS = 10  # percentile of the surround: a print on an edge is like one side of it, and so no print
_NEAREST_LIKENESS_OF_SKIN = 50  # the same where contact does not glow, since skin fades into fur
_AWAY = 0.7  # body lengths from the animal's middle, beyond which a spot shows the bare plate
_BLACK_LEVEL_STEP = 16  # px between the samples among which the darkest value is sought
_LEAST_BRIGHTNESS = 1e-9  # so that black can be compared with black


@dataclass(frozen=True)
class RawPrints:
    """A few frames as they were filmed, and what was found in them.

    Attributes
    ----------
    stills : dict
        The frames by their number, each of shape (rows, columns, channels).
    paw_masks, body_masks : stack
    body_path : array (frames,)
        The body's middle as x + iy.
    body_length : float
        In pixels.
    contacts_glow : bool
        Whether a paw lights up where it touches, or is merely seen.
    """

    stills: dict[int, np.ndarray]
    paw_masks: SparseStack
    body_masks: SparseStack
    body_path: np.ndarray
    body_length: float
    contacts_glow: bool

    def table(self) -> pd.DataFrame:
        """Return a row per paw in each still: its `frame`, its `contrast`, and its `gap` to the body in body lengths.

        Contrast is the lesser of the differences from what lies around the print and from the same spot while the
        animal is elsewhere, as a share of the brighter of the two.
        """
        rows = []
        for frame in self.stills:
            labels, (top, left) = self.paw_masks.crop(frame)
            hull = _body_hull(self.body_masks, frame)
            for label in np.unique(labels[labels >= FIRST_PAW]):
                points = pixels_of_mask(labels == label) + (left, top)
                gap = _distance_outside(hull, points.mean(axis=0))
                rows.append((frame, self._contrast(points, frame), gap / self.body_length))
        return pd.DataFrame(rows, columns=SAMPLE_COLUMNS)

    @cached_property
    def _black_level(self) -> float:
        step = _BLACK_LEVEL_STEP
        samples = [still[::step, ::step] for still in self.stills.values()]
        return min(float(sample.min()) for sample in samples)

    def _contrast(self, points: np.ndarray, frame: int) -> float:
        """Return the contrast of the print at `points`, which are (x, y). With nothing to compare it with, it is 0."""
        colour = self._mean_colour(points, frame)
        contrasts = []
        surround = self._surround(points, frame)
        if len(surround):
            percentile = _NEAREST_LIKENESS if self.contacts_glow else _NEAREST_LIKENESS_OF_SKIN
            contrasts.append(np.percentile(_relative_differences(colour, surround), percentile))
        bare_plate = [self._mean_colour(points, other) for other in self._frames_away_from(points)]
        if bare_plate:
            contrasts.append(np.median(_relative_differences(colour, np.array(bare_plate))))
        return float(min(contrasts, default=0))

    def _mean_colour(self, points: np.ndarray, frame: int) -> np.ndarray:
        x, y = points.T
        return self.stills[frame][y, x].mean(axis=0) - self._black_level

    def _frames_away_from(self, points: np.ndarray) -> list[int]:
        """Return the stills in which the animal is far from these points."""
        x, y = points.T
        spot = complex(x.mean(), y.mean())
        reach = _AWAY * self.body_length
        return [frame for frame in self.stills if abs(self.body_path[frame] - spot) > reach]

    def _surround(self, points: np.ndarray, frame: int) -> np.ndarray:
        """Return the colours around a print, apart from its blurred rim and from other prints."""
        still = self.stills[frame]
        height, width = still.shape[:2]
        reach = max(_LEAST_SURROUND, round(_SURROUND * self.body_length))
        left, top = np.maximum(points.min(axis=0) - reach, 0)
        right, bottom = np.minimum(points.max(axis=0) + reach + 1, (width, height))
        corner = (top, left)
        shape = (bottom - top, right - left)

        x, y = points.T
        is_print = np.zeros(shape, bool)
        is_print[y - top, x - left] = True
        is_any_print = self.paw_masks.within(frame, corner, shape) > 0
        is_around = morph.within_reach(is_print, reach) & ~morph.dilated(is_any_print, _BLURRED_RIM)
        colours = still[window(corner, shape)][is_around]
        return colours.astype(float) - self._black_level


def _relative_differences(colour: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return how far a colour is from each of the `others`, as a share of the brighter of the two."""
    difference = np.linalg.norm(others - colour, axis=1)
    brighter = np.maximum(np.linalg.norm(colour), np.linalg.norm(others, axis=1))
    return difference / np.maximum(brighter, _LEAST_BRIGHTNESS)


def _body_hull(body_masks: SparseStack, frame: int) -> np.ndarray | None:
    """Return the convex hull of the body without its tail as an OpenCV contour, if the frame has a body."""
    labels, (top, left) = body_masks.crop(frame)
    is_body = (labels == BODY).view(np.uint8)
    contours, _ = cv2.findContours(is_body, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    if not contours:
        return None
    return cv2.convexHull(np.vstack(contours)) + np.array([left, top], np.int32)


def _distance_outside(hull: np.ndarray | None, point: np.ndarray) -> float:
    """Return how far (x, y) lies outside a hull: 0 if it is inside, and infinitely far if there is no hull."""
    if hull is None:
        return np.inf
    depth = cv2.pointPolygonTest(hull, tuple(point), measureDist=True)
    return max(0.0, -depth)
