"""What lies around taught points, told without the network, to notice a model that is used on another rig.

A look is a row of features. What is `usual` in a lesson is two such rows: the lowest values, and the highest.
"""

import cv2
import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.drawing import unit_circle
from napari_rodent_vision.imaging.pixels import to_grey
from napari_rodent_vision.imaging.sampling import values_at
from napari_rodent_vision.learning.points.windows import Window, middle_of, shrunk

_RADII = np.array([1.0, 3.0, 6.0, 11.0])  # px at a model's own scale: from a part's middle to what is around it
_RING_SAMPLES = 12
_SOBEL_GAIN = 8  # what Sobel's filter gives for a slope of one level per pixel
_SLOPE_RUN = 4  # px over which a slope is counted as a difference of level
_OCTAVES = (1, 2, 4, 8, 16)  # px at a model's own scale: from noise to the size of a cell
_UNRELATED = 1.5  # difference in texture between two kinds of microscopy; two fields of one dish have up to 0.15
_USUAL = (3, 97)  # percentiles of a lesson's points that bound what is usual
_ANYTHING = (-99, 99)  # the usual range of a feature that a lesson never shows
_SLACK = 0.15  # share of that range by which another day's picture may pass it


def rings_about(points: np.ndarray, radii: np.ndarray, samples: int) -> np.ndarray:
    """Return places on circles about each point, as x + iy of shape (points, radii, samples)."""
    return points[:, np.newaxis, np.newaxis] + np.outer(radii, unit_circle(samples))


def describe(picture: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return per point (x + iy) the brightness and the slope on rings about it, whatever the turn and the exposure.

    The picture is at the model's scale. The result is (points, features), in units of the picture's spread. The row of
    a point that is not known is NaN.
    """
    smooth = morph.blurred(to_grey(picture), 1)
    slope_x = cv2.Sobel(smooth, -1, dx=1, dy=0)
    slope_y = cv2.Sobel(smooth, -1, dx=0, dy=1)
    slope = cv2.magnitude(slope_x, slope_y) / _SOBEL_GAIN

    rings = rings_about(np.nan_to_num(points), _RADII, _RING_SAMPLES)
    levels = values_at(smooth, rings)
    brightness = levels.mean(axis=2) - float(np.median(smooth))
    unevenness = levels.std(axis=2)[:, 1:]  # of all rings but the innermost
    steepness = _SLOPE_RUN * values_at(slope, rings).mean(axis=2)

    spread = float(smooth.std()) + 1e-6
    features = np.hstack([brightness, unevenness, steepness]) / spread
    return np.where(np.isfinite(points)[:, np.newaxis], features, np.nan)


def describe_animal(picture: np.ndarray, points: np.ndarray, zoom: float, size: tuple[int, int]) -> np.ndarray:
    """Return what lies around all parts of an animal as one look, in a window of `size` at a model's `zoom`."""
    small, exact_zoom = shrunk(picture, zoom)
    points = exact_zoom.into(points)
    window = Window(middle_of(points), size)
    return describe(window.of(small), window.into(points)).ravel()


def usual_range(looks: np.ndarray) -> list[list[float]]:
    """Return the lowest and the highest usual value of each feature, from looks of shape (examples, features)."""
    ranges = []
    for feature in looks.T:
        known = feature[np.isfinite(feature)]
        ranges.append(np.percentile(known, _USUAL) if len(known) else _ANYTHING)
    return np.array(ranges).T.round(3).tolist()


def strangeness(looks: np.ndarray, usual: list[list[float]]) -> float:
    """Return the share of the features whose median over the examples lies outside the lesson's usual range.

    >>> strangeness(np.array([[0.5, 7.0]]), usual=[[0, 0], [1, 1]])
    0.5
    """
    if not len(looks) or not usual:
        return 0.0
    low, high = np.array(usual)
    slack = _SLACK * (high - low)
    median = np.median(looks, axis=0)
    is_strange = (median < low - slack) | (median > high + slack)
    return float(is_strange.mean())


def texture(plane: np.ndarray) -> np.ndarray:
    """Return the logarithm of each octave's share of a whole picture's detail, from the finest on."""
    differences = []
    finer = plane
    for sigma in _OCTAVES:
        coarser = morph.blurred(plane, sigma)
        differences.append(np.abs(finer - coarser).mean())
        finer = coarser
    detail = np.array(differences) + 1e-9
    return np.log(detail / detail.sum())


def texture_strangeness(plane: np.ndarray, usual: list[list[float]]) -> float:
    """Return from 0 to 1 how far a picture's `texture` lies outside the lowest and the highest of a lesson's."""
    if not usual:
        return 0.0
    low, high = np.array(usual)
    seen = texture(plane)
    excess = np.maximum(low - seen, seen - high).max()
    return float(np.clip(excess / _UNRELATED, 0, 1))
