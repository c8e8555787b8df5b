"""The methods of the stages that a trained model takes over."""

from pathlib import Path

import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.channels import take_channel
from napari_rodent_vision.learning.card import load_card
from napari_rodent_vision.network.find.cells import Cells
from napari_rodent_vision.network.find.optics import as_bright_lines
from napari_rodent_vision.network.find.outlines import SOMA_PER_WIDTH, cells_from_centres
from napari_rodent_vision.network.find.preprocess import HALO, local_level, noise_of
from napari_rodent_vision.network.find.ridges import middle_of
from napari_rodent_vision.network.find.segment import Neurites
from napari_rodent_vision.network.find.specimen import Specimen
from napari_rodent_vision.network.find.taught_cells import taught_cells
from napari_rodent_vision.network.paper.model_files import model_files, record_model
from napari_rodent_vision.network.paper.models.inference import Model
from napari_rodent_vision.progress import Progress


def _model(role: str, specimen: Specimen, progress: Progress) -> Model:
    path = model_files(specimen.settings)[role]
    _announce(role, path, specimen)
    return Model(path, specimen.um_per_px, progress, specimen.zoom)


def _announce(role: str, path: Path, specimen: Specimen) -> None:
    """Record which model serves in a role, and pass on what its user should know."""
    card = load_card(path)
    record_model(specimen.derived, role, card.sha256, card.um_per_px and (specimen.um_per_px or card.um_per_px))
    middle = middle_of(take_channel(specimen.image, card.channel))
    if morph.blurred(middle, 2).std() < 0.5 * middle.std():  # a culture keeps 0.75 or more, and noise 0.15
        specimen.note("The picture holds little but noise, in which a model may see cells and neurites.")
    for warning in card.warnings:
        specimen.note(f"The {role} '{path.name}': {warning}")


def _plane_for(model: Model, specimen: Specimen) -> np.ndarray:
    """Choose the picture that a model is shown.

    A model learns from pictures as they are, so it sees the filled one only if that has something to add.
    """
    if specimen.settings.fill.reference or specimen.derived["inpainted"]:
        return specimen.plane
    return take_channel(specimen.image, model.card.channel)


def inpainted(specimen: Specimen, progress: Progress) -> np.ndarray | None:
    model, occlusion = _model("inpainter", specimen, progress), specimen.occlusion
    return model.inpainted(specimen.plane, morph.dilated(occlusion, HALO)) if occlusion.any() else None


def detected_cells(specimen: Specimen, progress: Progress) -> Cells:
    """Find the cells with a model.

    The model was taught by clicks, or by boxes. A box's outline is the ellipse in it.
    """
    if load_card(path := model_files(specimen.settings)["detector"]).kind == "cells":
        _announce("detector", path, specimen)
        return taught_cells(path, specimen, progress)
    model = _model("detector", specimen, progress)
    boxes = model.cells(_plane_for(model, specimen), mirrors=not specimen.quick)
    # Small cells first, so that a neuron on an astrocyte keeps its outline.
    boxes = boxes.iloc[np.argsort((boxes["width"] * boxes["height"]).to_numpy(), kind="stable")]
    labels, table = cells_from_centres(boxes, specimen.image.shape)
    sizes = table.loc[table["kind"] == "neuron", ["width", "height"]].to_numpy(float)
    usual = float(np.median(sizes)) if sizes.size else SOMA_PER_WIDTH * specimen.line_width
    return Cells(labels, table, specimen.settings.cells.soma_size or usual)


def segmented(specimen: Specimen, usable: np.ndarray, progress: Progress) -> Neurites:
    model, sensitivity = _model("segmenter", specimen, progress), specimen.settings.segmentation.sensitivity
    if model.card.kind != "wnet":
        mask = model.neurites(_plane_for(model, specimen)) > 1 / (1 + sensitivity)
        return Neurites(mask, as_taught=model.card.kind == "segmenter")
    # W-Net's classes have no names. Those that stand out from the dish the way neurites do are taken.
    classes, plane = model.classes(specimen.plane), as_bright_lines(specimen.plane, specimen.polarity)
    rise = morph.blurred(plane, 0.7) - local_level(plane, 15 * specimen.line_width)
    means = np.bincount(classes.ravel(), rise.ravel()) / np.bincount(classes.ravel()).clip(1)
    least = 1.5 * noise_of(rise) / sensitivity
    return Neurites(morph.without_specks((means >= min(least, means.max()))[classes], 2 * specimen.line_width**2))
