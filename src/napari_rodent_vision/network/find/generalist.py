"""The default detector and segmenter: the shipped model, which has learnt from simulated cultures of every kind."""

import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.learning.card import load_card
from napari_rodent_vision.network.find.cells import Cells
from napari_rodent_vision.network.find.outlines import SOMA_PER_WIDTH, tabulated
from napari_rodent_vision.network.find.segment import Neurites
from napari_rodent_vision.network.find.specimen import Specimen
from napari_rodent_vision.network.model.inference import Look, look_at
from napari_rodent_vision.network.model.instances import cells_of
from napari_rodent_vision.network.model.lines import centre_lines
from napari_rodent_vision.network.model.maps import CERTAIN, SHIPPED, resized
from napari_rodent_vision.progress import Progress

_NEAR_A_GOAL = 0.25  # soma diameters before a cell or an obstruction, in whose glare a line may end
_MOST_PLACES = 12  # of unsteady cells that are recorded, for the verdict to point at


def cells(specimen: Specimen, progress: Progress) -> Cells:
    """Find the cells, and derive how many of them the model finds again."""
    look = _look(specimen, progress)
    rows, columns = look.box
    labels, points = cells_of(look.maps, look.shape, look.soma_px)
    points["x"] += columns.start
    points["y"] += rows.start
    labels, table = tabulated(look.in_picture(labels, specimen.plane.shape), points)

    agreement = look.agreement
    odd_cells = agreement.odd_cells + complex(columns.start, rows.start)
    specimen.derived["detector_sha256"] = load_card(SHIPPED).sha256
    specimen.derived["cells_in_two_looks"] = agreement.cells
    specimen.derived["cells_in_one_look"] = len(odd_cells)
    specimen.derived["unsteady_places"] = [[round(place.real), round(place.imag)] for place in odd_cells[:_MOST_PLACES]]
    return Cells(labels, table, round(look.soma_px, 1))


def neurites(specimen: Specimen, usable: np.ndarray, progress: Progress) -> Neurites:
    """Find the neurites with their centre lines, and derive how much of them the model finds again."""
    look = _look(specimen, progress)
    shape = specimen.plane.shape
    goals = morph.dilated(~usable[look.box], _NEAR_A_GOAL * look.soma_px)
    lines = centre_lines(look.maps.lines, look.shape, specimen.settings.segmentation.sensitivity, goals)
    mask = morph.touching(lines | (resized(look.maps.neurites, look.shape) > CERTAIN / 2), lines)
    specimen.derived["segmenter_sha256"] = load_card(SHIPPED).sha256
    specimen.derived["length_in_two_looks"] = round(look.agreement.length, 1)
    specimen.derived["length_in_one_look"] = round(look.agreement.odd_length, 1)
    return Neurites(look.in_picture(mask, shape), centre_lines=look.in_picture(lines, shape))


def _look(specimen: Specimen, progress: Progress) -> Look:
    """Return the model's look at a specimen. One serves for the cells and for the neurites."""
    if not specimen.looks:
        has_electrodes = bool(specimen.occlusion.any())
        soma_px = specimen.given_soma_size
        specimen.looks.append(look_at(specimen.channels, soma_px, specimen.left_out, progress, SHIPPED, has_electrodes))
    return specimen.looks[0]


def line_width_of(mask: np.ndarray, lines: np.ndarray, soma_size: float) -> float:
    """Return the mean width of a mask along its centre lines, or what the somata suggest if it has none."""
    if not lines.any():
        return soma_size / SOMA_PER_WIDTH
    return float(mask.sum() / lines.sum())


def polarity_of(plane: np.ndarray, lines: np.ndarray, line_width: float) -> str:
    """Tell whether the neurites along the centre lines are `dark` or `bright` against what lies beside them."""
    rise = plane[lines] - morph.blurred(plane, line_width)[lines]
    return "dark" if rise.sum() < 0 else "bright"
