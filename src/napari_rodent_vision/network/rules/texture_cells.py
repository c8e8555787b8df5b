"""Cell bodies in transmitted light that have no halo: flat cells, and masses of small ones.

A body is busy with detail where the dish is calm, and is thicker than a neurite. The plane is at the standard
magnification, to which the sizes in pixels refer.
"""

import cv2
import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.levels import subsample
from napari_rodent_vision.network.find.components import Components
from napari_rodent_vision.network.find.outlines import Found, KindsAndScores, disc_area, disc_diameter, no_cells, parted
from napari_rodent_vision.network.find.preprocess import fine_detail, typical, without_grain
from napari_rodent_vision.network.find.specimen import Standard
from napari_rodent_vision.network.rules.halo_cells import CLUSTER_AREA

_PATCH = 4  # px over which detail is averaged: the gaps between a cell's organelles
_AT_EDGE = 0.45  # share of the typical cell's unrest that is left at its edge
_CALMEST = 5  # percentile of the unrest that is bare dish
_ABOVE_DISH = 2.5  # times that unrest, for anything to be there
_THINNEST = 6  # px in radius; the unrest along a neurite is thinner
_THINNEST_OF_SOMA = 0.25  # the same in soma diameters, where the user has given one


def texture_cells(standard: Standard) -> Found:
    """Find cells by their texture. A cell's score is its unrest against the typical one's."""
    unrest = _unrest(standard.plane)
    in_view = subsample(unrest, ~standard.hidden)
    typical_unrest = typical(in_view)
    least_unrest = max(_AT_EDGE * typical_unrest, _ABOVE_DISH * np.percentile(in_view, _CALMEST))
    busy = (unrest > least_unrest) & ~standard.hidden
    thinnest = _THINNEST_OF_SOMA * standard.soma_size if standard.soma_size else _THINNEST
    masses = Components.of(morph.opened(busy, thinnest))
    areas = masses.areas[1:]
    if not len(areas):
        return no_cells(standard.plane.shape, standard.line_width)
    soma_size = standard.soma_size or float(disc_diameter(np.median(areas)))

    labels = np.zeros_like(masses.labels)
    kinds: KindsAndScores = []
    for label in range(1, len(areas) + 1):
        box = masses.box(label)
        for body in parted(masses.labels[box] == label, soma_size):
            is_cluster = body.sum() > CLUSTER_AREA * disc_area(soma_size)
            body_unrest = float(unrest[box][body].mean())
            score = body_unrest / (body_unrest + typical_unrest)
            kinds.append(("cluster" if is_cluster else "neuron", score))
            labels[box][body] = len(kinds)
    return Found.of(labels, kinds, soma_size)


def _unrest(plane: np.ndarray) -> np.ndarray:
    """Return how much the detail varies in the direction in which it varies least. Along a neurite it hardly does.

    That follows from the smaller eigenvalue of the structure tensor.
    """
    detail = fine_detail(without_grain(plane))
    slope_x = cv2.Sobel(detail, -1, 1, 0)
    slope_y = cv2.Sobel(detail, -1, 0, 1)
    xx = morph.blurred(slope_x * slope_x, _PATCH)
    yy = morph.blurred(slope_y * slope_y, _PATCH)
    xy = morph.blurred(slope_x * slope_y, _PATCH)
    least_variation = xx + yy - cv2.magnitude(xx - yy, 2 * xy)
    return np.sqrt(least_variation.clip(0))
