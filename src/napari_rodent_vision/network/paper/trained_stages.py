"""The methods of the stages that a trained model takes over."""

from pathlib import Path

import numpy as np
import pandas as pd

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.channels import take_channel
from napari_rodent_vision.learning.card import load_card
from napari_rodent_vision.network.find.cells import Cells
from napari_rodent_vision.network.find.outlines import SOMA_PER_WIDTH, cells_from_centres
from napari_rodent_vision.network.find.preprocess import OBSTRUCTION_RIM, local_level, noise_of
from napari_rodent_vision.network.find.ridges import central_crop
from napari_rodent_vision.network.find.segment import Neurites
from napari_rodent_vision.network.find.specimen import Specimen
from napari_rodent_vision.network.find.taught_cells import taught_cells
from napari_rodent_vision.network.paper.model_files import model_files, record_model
from napari_rodent_vision.network.paper.models.inference import Model
from napari_rodent_vision.network.paper.watershed import BACKGROUND_WIDTHS, without_specks
from napari_rodent_vision.network.rules.optics import as_bright_lines
from napari_rodent_vision.progress import Progress

_NOISE_BLUR = 2  # px: the SD of a blur that tells a culture from noise
_LEAST_SPREAD_KEPT = 0.5  # share of a picture's spread after that blur; a culture keeps 0.75 or more, and noise 0.15
_CLASS_BLUR = 0.7  # px: the SD of the blur before the brightness of W-Net's classes is measured
_LEAST_CLASS_RISE = 1.5  # times the noise by which a class of neurites is brighter than the dish


def inpainted(specimen: Specimen, progress: Progress) -> np.ndarray | None:
    """Return the plane with what a model draws behind the obstructions, or None if there are none."""
    model = _load("inpainter", specimen, progress)
    if not specimen.occlusion.any():
        return None
    hidden = morph.dilated(specimen.occlusion, OBSTRUCTION_RIM)
    return model.inpainted(specimen.plane, hidden)


def detected_cells(specimen: Specimen, progress: Progress) -> Cells:
    """Find the cells with a model.

    The model was taught by clicks, or by boxes. A box's outline is the ellipse in it.
    """
    path = model_files(specimen.settings)["detector"]
    if load_card(path).kind == "cells":
        _announce("detector", path, specimen)
        return taught_cells(path, specimen, progress)
    model = _load("detector", specimen, progress)
    boxes = model.cells(_plane_for(model, specimen), mirrors=not specimen.quick)
    areas = (boxes["width"] * boxes["height"]).to_numpy()
    small_first = boxes.iloc[np.argsort(areas, kind="stable")]  # so that a neuron on an astrocyte keeps its outline
    labels, table = cells_from_centres(small_first, specimen.image.shape)
    soma_size = specimen.settings.cells.soma_size or _usual_soma_size(table, specimen.line_width)
    return Cells(labels, table, soma_size)


def _usual_soma_size(cells: pd.DataFrame, line_width: float) -> float:
    """Return the median side of the neurons' boxes, or a guess from the neurites' width if there is no neuron."""
    neurons = cells[cells["kind"] == "neuron"]
    sides = neurons[["width", "height"]].to_numpy(float)
    if not sides.size:
        return SOMA_PER_WIDTH * line_width
    return float(np.median(sides))


def segmented(specimen: Specimen, usable: np.ndarray, progress: Progress) -> Neurites:
    """Mask the neurites with a model. A pixel counts where its odds, times the sensitivity, are above 1."""
    model = _load("segmenter", specimen, progress)
    if model.card.kind == "wnet":
        classes = model.classes(specimen.plane)
        return Neurites(_classes_like_neurites(classes, specimen))
    probability = model.neurites(_plane_for(model, specimen))
    threshold = 1 / (1 + specimen.settings.segmentation.sensitivity)
    return Neurites(probability > threshold, as_taught=model.card.kind == "segmenter")


def _classes_like_neurites(classes: np.ndarray, specimen: Specimen) -> np.ndarray:
    """Mask those of W-Net's classes, which have no names, that stand out from the dish the way neurites do.

    The class that stands out most is always taken.
    """
    plane = as_bright_lines(specimen.plane, specimen.polarity)
    dish = local_level(plane, BACKGROUND_WIDTHS * specimen.line_width)
    rise = morph.blurred(plane, _CLASS_BLUR) - dish
    areas = np.bincount(classes.ravel())
    mean_rise = np.bincount(classes.ravel(), weights=rise.ravel()) / areas.clip(1)
    least_rise = _LEAST_CLASS_RISE * noise_of(rise) / specimen.settings.segmentation.sensitivity
    is_neurite = mean_rise >= min(least_rise, mean_rise.max())
    return without_specks(is_neurite[classes], specimen.line_width)


def _load(role: str, specimen: Specimen, progress: Progress) -> Model:
    """Return the model that the settings name for a role, once it is announced."""
    path = model_files(specimen.settings)[role]
    _announce(role, path, specimen)
    return Model(path, specimen.um_per_px, progress, specimen.zoom)


def _announce(role: str, path: Path, specimen: Specimen) -> None:
    """Record which model serves in a role, and pass on what its user should know."""
    card = load_card(path)
    um_per_px = None  # a model that knows no pixel size does not resize by one
    if card.um_per_px:
        um_per_px = specimen.um_per_px or card.um_per_px
    record_model(specimen.derived, role, card.sha256, um_per_px)
    if _is_noise(take_channel(specimen.image, card.channel)):
        specimen.note("The picture holds little but noise, in which a model may see cells and neurites.")
    for warning in card.warnings:
        specimen.note(f"The {role} '{path.name}': {warning}")


def _is_noise(plane: np.ndarray) -> bool:
    """Tell whether a slight blur takes most of a plane's spread away."""
    middle = central_crop(plane)
    smooth = morph.blurred(middle, _NOISE_BLUR)
    return bool(smooth.std() < _LEAST_SPREAD_KEPT * middle.std())


def _plane_for(model: Model, specimen: Specimen) -> np.ndarray:
    """Choose the picture that a model is shown.

    A model learns from pictures as they are, so it sees the filled one only if that has something to add.
    """
    if specimen.settings.fill.reference or specimen.derived["inpainted"]:
        return specimen.plane
    return take_channel(specimen.image, model.card.channel)
