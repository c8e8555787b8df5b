"""Cell bodies in transmitted light that have no halo: flat cells, and masses of small ones.

A body is busy with detail where the dish is calm, and is thicker than a neurite. The plane is at the standard
magnification, to which the sizes in pixels refer.
"""

import cv2
import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.network.find.halo_cells import CLUSTER
from napari_rodent_vision.network.find.outlines import Found, no_cells, parted
from napari_rodent_vision.network.find.preprocess import smooth_and_detail, typical

_PATCH = 4  # px over which detail is averaged: the gaps between a cell's organelles
_BUSY = 0.45  # share of the typical cell's unrest that is left at its edge
_ABOVE_DISH, _CALMEST = 2.5, 5  # times the unrest of the bare dish, which is that percentile, for anything to be there
_THINNEST = 6  # px in radius; the unrest along a neurite is thinner
_NECK = 0.25  # the same in soma diameters, where the user has given one
_CLUSTER = 2 * CLUSTER  # areas of a usual cell, since a flat one may spread to twice that


def _unrest(plane: np.ndarray) -> np.ndarray:
    """Return how much the detail varies in the direction in which it varies least. Along a neurite it hardly does."""
    detail = smooth_and_detail(plane)[1]
    x, y = cv2.Sobel(detail, -1, 1, 0), cv2.Sobel(detail, -1, 0, 1)
    xx, yy, xy = (morph.blurred(product, _PATCH) for product in (x * x, y * y, x * y))
    return np.sqrt((xx + yy - cv2.magnitude(xx - yy, 2 * xy)).clip(0))


def texture_cells(plane: np.ndarray, occlusion: np.ndarray, line_width: float, soma: float | None) -> Found:
    """Find cells by their texture. A cell's score is its unrest against the typical one's."""
    unrest = _unrest(plane)
    seen = morph.thinned_out(unrest, ~occlusion)
    usual = typical(seen)
    busy = unrest > max(_BUSY * usual, _ABOVE_DISH * np.percentile(seen, _CALMEST))
    labels, stats = morph.components(morph.opened(busy & ~occlusion, _NECK * soma if soma else _THINNEST))
    if len(stats) == 1:
        return no_cells(plane.shape, line_width)
    soma = soma or 2 * float(np.sqrt(np.median(stats[1:, 4]) / np.pi))
    kept, result = [], np.zeros_like(labels)
    for label, (left, top, width, height, _) in enumerate(stats[1:], 1):
        box = np.s_[top : top + height, left : left + width]
        parts = parted(labels[box] == label, soma)
        for part in range(1, parts.max() + 1):
            own = parts == part
            level = float(unrest[box][own].mean())
            kept.append(("cluster" if own.sum() > CLUSTER * np.pi * soma**2 / 4 else "neuron", level / (level + usual)))
            result[box][own] = len(kept)
    return Found.of(result, kept, soma)
