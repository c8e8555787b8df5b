"""The methods that fill obstructions, and give a picture another's look, without a model."""

from collections.abc import Callable

import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.network import methods
from napari_rodent_vision.network.find.flatten import flattened
from napari_rodent_vision.network.find.preprocess import HALO, telea
from napari_rodent_vision.network.find.specimen import Specimen
from napari_rodent_vision.progress import Progress

_QUANTILES = np.linspace(0, 1, 1025)  # through which one histogram is mapped onto the other
_DISH, _RANGE = (0.25, 0.75), (0.004, 0.996)  # quantiles that span the bare dish's noise, and the whole picture
_BUSIER = 2  # times as much of its range that a reference's dish may span, before it makes lines of our noise

Inpainter = Callable[[Specimen, Progress], np.ndarray | None]
"""Returns the plane with lines drawn into its obstructions, or nothing if it draws none."""
Matching = Callable[[np.ndarray, np.ndarray, Specimen, Progress], np.ndarray]
"""Takes a plane whose histogram is that of a reference, and that reference. Returns the plane, as alike as it can."""


def leave_bare(specimen: Specimen, progress: Progress) -> None:
    """The method that fills nothing in.

    Obstructions keep the level of the dish, which pre-processing has given them.
    """


def by_telea(specimen: Specimen, progress: Progress) -> np.ndarray | None:
    return telea(specimen.plane, morph.dilated(specimen.occlusion, HALO)) if specimen.occlusion.any() else None


def histogram_alone(plane: np.ndarray, reference: np.ndarray, specimen: Specimen, progress: Progress) -> np.ndarray:
    return plane


def _busyness(levels: np.ndarray) -> float:
    dish, whole = (np.ptp(np.interp(span, _QUANTILES, levels)) for span in (_DISH, _RANGE))
    return float(dish / max(whole, 1e-9))


def matched(specimen: Specimen, progress: Progress) -> np.ndarray:
    """Return the plane with the look of the reference picture."""
    settings, plane = specimen.settings, specimen.plane
    assert settings.fill.reference is not None
    reference, hidden = flattened(load_image(settings.fill.reference)[0], settings.picture.channel)
    own, wanted = np.quantile(plane[~specimen.occlusion], _QUANTILES), np.quantile(reference[~hidden], _QUANTILES)
    if _busyness(wanted) > _BUSIER * _busyness(own):
        specimen.note("The reference is far busier than this picture, so noise is raised. Choose one more alike.")
    matching: Matching = methods.MATCHINGS[settings.fill.matching]
    return matching(np.interp(plane, own, wanted).astype(np.float32), reference, specimen, progress)
