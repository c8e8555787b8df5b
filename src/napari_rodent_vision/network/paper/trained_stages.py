"""The stages that a trained model or a reference picture takes over. torch is imported only when one is used."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from napari_rodent_vision.core import morphology as morph
from napari_rodent_vision.core.progress import Progress
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.learning.card import model_path
from napari_rodent_vision.network.find import preprocess, segment
from napari_rodent_vision.network.find.outlines import cells_from_centres
from napari_rodent_vision.network.find.ridges import middle_of
from napari_rodent_vision.network.paper.flatten import flattened
from napari_rodent_vision.network.result import Result
from napari_rodent_vision.network.settings import METHODS, Settings

if TYPE_CHECKING:
    from napari_rodent_vision.network.paper.models.inference import Model

_STAGES = {"inpainter": "fill", "detector": "cells", "segmenter": "segment"}


def model_files(settings: Settings) -> dict[str, Path]:
    """Return the model files that the settings name, by role. A wrong one is refused before any work."""
    return {role: path for role in METHODS if (path := _model_file(settings, role))}


def _model_file(settings: Settings, role: str) -> Path | None:
    return model_path(settings.values()[role], role, METHODS[role])


def model_for(role: str, result: Result, progress: Progress) -> "Model | None":
    """Load the model that is set for a role, if one is, and record which it was."""
    for fact in ("sha256", "um_per_px"):
        result.derived.pop(f"{role}_{fact}", None)
    if (path := _model_file(result.settings, role)) is None:
        return None
    from napari_rodent_vision.network.paper.models.inference import Model

    model = Model(path, result.um_per_px, progress)
    result.derived[f"{role}_sha256"] = model.card.sha256
    if model.card.um_per_px:
        result.derived[f"{role}_um_per_px"] = result.um_per_px or model.card.um_per_px
    middle = middle_of(preprocess.take_channel(result.image, model.card.channel))
    if morph.blurred(middle, 2).std() < 0.5 * middle.std():  # a culture keeps 0.75 or more, and noise 0.15
        result.warn(_STAGES[role], "The picture holds little but noise, in which a model may see cells and neurites.")
    result.warn(_STAGES[role], *(f"The {role} '{path.name}': {warning}" for warning in model.card.warnings))
    return model


def scale_notes(result: Result) -> list[str]:
    """A model sees the picture resized by its scale, which a later stage may have been given anew."""
    return [
        f"The {role} ran at a scale of {used:g} µm/px. Run the whole analysis again for it to use the new one."
        for role in METHODS
        if (used := result.derived.get(f"{role}_um_per_px")) and not np.isclose(used, result.um_per_px or used, 0.02)
    ]


def matched(plane: np.ndarray, result: Result, progress: Progress) -> np.ndarray:
    """Give a plane the look of the reference picture."""
    settings, occlusion = result.settings, result.occlusion
    assert settings.fill.reference is not None
    reference, hidden = flattened(load_image(settings.fill.reference)[0], settings.picture.channel)
    shares = np.linspace(0, 1, 1025)
    own, wanted = np.quantile(plane[~occlusion], shares), np.quantile(reference[~hidden], shares)
    own_quiet, wanted_quiet = ((q[768] - q[256]) / max(q[1020] - q[4], 1e-9) for q in (own, wanted))
    if wanted_quiet > 2 * own_quiet:
        result.warn("fill", "The reference is far busier than this picture, so noise is raised. Choose one more alike.")
    plane = np.interp(plane, own, wanted).astype(np.float32)
    if settings.fill.matching == "histogram":
        return plane
    from napari_rodent_vision.network.paper.style import transfer_style

    return transfer_style(plane, reference, settings.fill.style_encoder, progress)


def _plane_for(model: "Model", result: Result) -> np.ndarray:
    """A model learns from pictures as they are, so it sees the filled one only if that has something to add."""
    fill = result.settings.fill
    if fill.reference or (fill.inpainter != "dish" and result.occlusion.any()):
        return result.filled
    return preprocess.take_channel(result.image, model.card.channel)


def detected_cells(model: "Model", result: Result) -> tuple[np.ndarray, pd.DataFrame]:
    """Return the labels and the table of cells. A cell's outline is the ellipse in its box."""
    boxes = model.cells(_plane_for(model, result))
    # Small cells first, so that a neuron on an astrocyte keeps its outline.
    boxes = boxes.iloc[np.argsort((boxes["width"] * boxes["height"]).to_numpy(), kind="stable")]
    return cells_from_centres(boxes, result.image.shape)


def segmented(model: "Model", result: Result) -> np.ndarray:
    if model.card.kind != "wnet":
        odds = result.settings.segmentation.sensitivity
        return model.neurites(_plane_for(model, result)) > 1 / (1 + odds)
    # W-Net's classes have no names. Those that stand out from the dish the way neurites do are taken.
    classes, plane = model.classes(result.filled), segment.as_bright_lines(result.filled, result.derived["polarity"])
    rise = morph.blurred(plane, 0.7) - preprocess.local_level(plane, 15 * result.derived["line_width"])
    means = np.bincount(classes.ravel(), rise.ravel()) / np.bincount(classes.ravel()).clip(1)
    least = 1.5 * preprocess.noise_of(rise) / result.settings.segmentation.sensitivity
    return morph.without_specks((means >= min(least, means.max()))[classes], 2 * result.derived["line_width"] ** 2)
