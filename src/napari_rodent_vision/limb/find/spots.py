"""Spots in a picture. A spot exceeds every point of a ring around it, which neither a line nor an edge does."""

from itertools import combinations
from typing import NamedTuple

import cv2
import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.sampling import pixels_of_mask, values_at

RING_RADIUS = 4  # px; frames are shrunk until a dot fits inside the ring
STILL_SHARE = 0.35  # of a spot's contrast by which the picture at it varies, if it is a screw or a lamp

_RING_SIZE = 2 * RING_RADIUS + 1
_RING = cv2.circle(np.zeros((_RING_SIZE, _RING_SIZE), np.uint8), (RING_RADIUS, RING_RADIUS), RING_RADIUS, 1)
_PEAK_WINDOW = np.ones((RING_RADIUS + 1, RING_RADIUS + 1), np.uint8)  # in which a spot has the greatest contrast


class Spots(NamedTuple):
    """The (x, y) of each spot, and its contrast to its ring in grey levels. The strongest comes first."""

    places: np.ndarray
    contrasts: np.ndarray

    def outside(self, mask: np.ndarray) -> "Spots":
        """Return the spots that do not lie on a mask."""
        is_outside = ~values_at(mask, self.places)
        return Spots(self.places[is_outside], self.contrasts[is_outside])


def shrunk(frame: np.ndarray, factor: float) -> np.ndarray:
    """Return a frame that is smaller by a factor, with each pixel the mean of those that it covers."""
    return cv2.resize(frame, None, fx=1 / factor, fy=1 / factor, interpolation=cv2.INTER_AREA)


def spots_in(image: np.ndarray) -> Spots:
    """Find the bright spots of an 8-bit image."""
    smooth = cv2.GaussianBlur(image, (3, 3), 0)
    brightest_on_ring = cv2.dilate(smooth, _RING)
    contrast = cv2.subtract(smooth, brightest_on_ring)
    is_peak = (contrast > 0) & (contrast == cv2.dilate(contrast, _PEAK_WINDOW))
    places = _one_per_plateau(is_peak)
    x, y = places.T
    contrasts = contrast[y, x].astype(float)
    strongest_first = np.argsort(-contrasts, kind="stable")
    return Spots(places[strongest_first], contrasts[strongest_first])


def _one_per_plateau(is_peak: np.ndarray) -> np.ndarray:
    """Return the (x, y) of the first pixel of each group of peaks that lie side by side."""
    places = pixels_of_mask(is_peak)
    x, y = places.T
    _, plateaus = cv2.connectedComponents(morph.dilated(is_peak, 1).view(np.uint8))
    _, firsts = np.unique(plateaus[y, x], return_index=True)
    return places[firsts]


def still_spots(images: np.ndarray) -> np.ndarray:
    """Mask the spots that never move in a few images (images, rows, columns).

    On a treadmill a dot on the hip stays near its place too, but its edge flickers.
    """
    ranked = _ranked(images)
    quarter = len(images) // 4
    median = ranked[len(images) // 2]
    interquartile_range = ranked[-1 - quarter] - ranked[quarter]
    flicker = morph.dilated(interquartile_range, RING_RADIUS - 1)
    spots = spots_in(median)
    is_still = values_at(flicker, spots.places) < STILL_SHARE * spots.contrasts
    x, y = spots.places[is_still].T
    mask = np.zeros(median.shape, bool)
    mask[y, x] = True
    return morph.dilated(mask, RING_RADIUS - 1)


def _ranked(images: np.ndarray) -> list[np.ndarray]:
    """Sort a few images pixel by pixel. Comparing whole images takes a twentieth of the time of numpy's sort."""
    ranked = list(images)
    for low, high in combinations(range(len(ranked)), 2):
        darker = np.minimum(ranked[low], ranked[high])
        ranked[high] = np.maximum(ranked[low], ranked[high])
        ranked[low] = darker
    return ranked
