"""Cells as the peaks of a map of their density, in which each cell is a spot with a mass of 1.

A network for cells gives one stack of logits. The first map is the density, and each of the others votes for a kind.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, softmax
from torch import nn

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.sampling import pixels_of_mask
from napari_rodent_vision.learning.planes import KIND, centres_of
from napari_rodent_vision.learning.points.heatmaps import STRIDE, centres_of_mass, on_map, spots
from napari_rodent_vision.learning.tiles import MIRROR_IMAGES, run_tiled
from napari_rodent_vision.progress import Progress, silent

_SPOT_SIGMA = 1.2  # places of the map: the SD of a taught spot, about a click's error
_SPOT_MASS = 2 * np.pi * _SPOT_SIGMA**2  # of one with a height of 1
_SPOT_REACH = 2  # places: the radius that holds it
_SMOOTHING = 0.7 * _SPOT_SIGMA  # places: the SD of the blur before peaks are looked for
_HIGHEST_SCORE = 0.999


@dataclass(frozen=True)
class Peaks:
    """The cells of a plane, best first: each one's x + iy, the index of its kind, and its score."""

    points: np.ndarray
    kinds: np.ndarray
    scores: np.ndarray


def density_by_kind(boxes: np.ndarray, kind_count: int, shape: tuple[int, ...]) -> np.ndarray:
    """Return the density that is taught for the boxes of a square patch, of shape (kinds, *shape)."""
    rows, columns = shape
    centres = centres_of(boxes)
    is_near = np.abs(on_map(centres) - complex(rows, columns) / 2) < rows
    kinds = boxes[is_near, KIND].astype(int)
    density = np.zeros((kind_count, rows, columns), np.float32)
    np.add.at(density, kinds, spots(centres[is_near], shape, _SPOT_SIGMA) / _SPOT_MASS)
    return density


def find_peaks(
    network: nn.Module, plane: np.ndarray, threshold: float, thorough: bool = True, progress: Progress = silent
) -> Peaks:
    """Return the cells of a standardised plane whose peak has a mass of at least `threshold`.

    A `thorough` search averages the maps of the plane's mirror images.
    """
    views = _logits_of_views(network, plane, thorough, progress)
    density = np.mean([expit(logits[0]) for logits in views], axis=0)
    smooth = morph.blurred(density, _SMOOTHING)
    is_highest = smooth >= morph.dilated(smooth, _SPOT_REACH)
    least_density = threshold / (2 * _SPOT_REACH + 1) ** 2  # of that mass, spread evenly over a peak's places
    x, y = pixels_of_mask(is_highest & (smooth > least_density)).T
    points, scores = centres_of_mass(density[np.newaxis], y, x, _SPOT_REACH)

    votes = [softmax(logits[1:, y, x], axis=0) for logits in views]
    kinds = np.sum(votes, axis=0).argmax(axis=0)
    best_first = np.argsort(-scores, kind="stable")
    kept = best_first[: np.count_nonzero(scores >= threshold)]
    return Peaks(points[kept], kinds[kept], scores[kept].clip(0, _HIGHEST_SCORE))


def _logits_of_views(network: nn.Module, plane: np.ndarray, thorough: bool, progress: Progress) -> list[np.ndarray]:
    """Return the network's maps of a plane and perhaps of its mirror images, each mirrored back."""
    padding = [(0, extent % STRIDE) for extent in plane.shape]
    even = np.pad(plane, padding, "edge")  # so that the places of a mirrored map fall on those of the plain one
    rows = even.shape[0] // STRIDE
    columns = even.shape[1] // STRIDE
    views = []
    for down, across in MIRROR_IMAGES if thorough else MIRROR_IMAGES[:1]:
        (logits,) = run_tiled(network, even[np.newaxis, ::down, ::across], progress)
        logits = logits[:, :rows, :columns]
        views.append(logits[:, ::down, ::across])
    return views
