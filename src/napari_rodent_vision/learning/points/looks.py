"""What lies around taught points, told without the network, to notice a model that is used on another rig."""

from itertools import pairwise

import cv2
import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.pixels import to_grey

_RADII = np.array([1.0, 3.0, 6.0, 11.0])  # px at a model's own scale: from a part's middle to what is around it
_AROUND = np.exp(2j * np.pi * np.arange(12) / 12)
_OCTAVES = 1, 2, 4, 8, 16  # px at a model's own scale: from noise to the size of a cell
_UNRELATED = 1.5  # difference in texture between two kinds of microscopy; two fields of one dish have up to 0.15
_USUAL = 3, 97  # percentiles of a lesson's points that bound what is usual
_SLACK = 0.15  # share of that range by which another day's picture may pass it


def describe(picture: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return per point (x + iy) the brightness and the slope on rings about it, whatever the turn and the exposure.

    The picture is at the model's scale. Both are in units of the spread within the outermost ring.
    """
    smooth = morph.blurred(to_grey(picture), 1)
    slope = cv2.magnitude(cv2.Sobel(smooth, -1, 1, 0), cv2.Sobel(smooth, -1, 0, 1)) / 8
    rings = np.nan_to_num(points)[:, np.newaxis, np.newaxis] + np.outer(_RADII, _AROUND)
    light, steep = morph.at(smooth, rings), morph.at(slope, rings)
    spread = float(smooth.std()) + 1e-6
    features = (
        np.hstack([light.mean(axis=2) - float(np.median(smooth)), light.std(axis=2)[:, 1:], 4 * steep.mean(axis=2)])
        / spread
    )
    return np.where(np.isfinite(points)[:, np.newaxis], features, np.nan)


def usual_range(looks: np.ndarray) -> list[list[float]]:
    """Return the lowest and the highest usual value of each feature, from a row of features per example."""
    known = [own[np.isfinite(own)] for own in looks.T]
    return np.array([np.percentile(own, _USUAL) if len(own) else (-99, 99) for own in known]).T.round(3).tolist()


def strangeness(looks: np.ndarray, usual: list[list[float]]) -> float:
    """Return the share of the features whose median over the examples lies outside the lesson's usual range."""
    if not len(looks) or not usual:
        return 0.0
    (low, high), middle = np.array(usual), np.median(looks, axis=0)
    slack = _SLACK * (high - low)
    return float(np.mean((middle < low - slack) | (middle > high + slack)))


def texture(plane: np.ndarray) -> np.ndarray:
    """Return the logarithm of each octave's share of a whole picture's detail, from the finest on."""
    smooth = [plane, *(morph.blurred(plane, sigma) for sigma in _OCTAVES)]
    detail = np.array([np.abs(finer - coarser).mean() for finer, coarser in pairwise(smooth)]) + 1e-9
    return np.log(detail / detail.sum())


def texture_strangeness(plane: np.ndarray, usual: list[list[float]]) -> float:
    """Return from 0 to 1 how far a picture's `texture` lies outside the lowest and the highest of a lesson's."""
    if not usual:
        return 0.0
    (low, high), own = np.array(usual), texture(plane)
    return float(np.clip(np.maximum(low - own, own - high).max() / _UNRELATED, 0, 1))
