"""The methods that fill obstructions, and give a picture another's look, without a model."""

from collections.abc import Callable

import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.network import methods
from napari_rodent_vision.network.find.flatten import flattened
from napari_rodent_vision.network.find.preprocess import OBSTRUCTION_RIM, telea
from napari_rodent_vision.network.find.specimen import Specimen
from napari_rodent_vision.progress import Progress

_QUANTILES = np.linspace(0, 1, 1025)  # through which one histogram is mapped onto the other
_DISH_QUANTILES = (0.25, 0.75)  # span the bare dish's noise
_RANGE_QUANTILES = (0.004, 0.996)  # span the whole picture
_MOST_BUSIER = 2  # times as much of its range that a reference's dish may span, before it makes lines of our noise

Inpainter = Callable[[Specimen, Progress], np.ndarray | None]
"""Returns the plane with lines drawn into its obstructions, or nothing if it draws none."""
Matching = Callable[[np.ndarray, np.ndarray, Specimen, Progress], np.ndarray]
"""Takes a plane whose histogram is that of a reference, and that reference. Returns the plane, as alike as it can."""


def leave_bare(specimen: Specimen, progress: Progress) -> None:
    """Draw nothing. Obstructions keep the level of the dish, which pre-processing has given them."""


def by_telea(specimen: Specimen, progress: Progress) -> np.ndarray | None:
    """Draw the edges of the obstructions inwards."""
    if not specimen.occlusion.any():
        return None
    return telea(specimen.plane, morph.dilated(specimen.occlusion, OBSTRUCTION_RIM))


def histogram_alone(plane: np.ndarray, reference: np.ndarray, specimen: Specimen, progress: Progress) -> np.ndarray:
    """Match nothing beyond the histogram."""
    return plane


def matched(specimen: Specimen, progress: Progress) -> np.ndarray:
    """Return the plane with the look of the reference picture."""
    settings = specimen.settings
    assert settings.fill.reference is not None
    reference_image, _ = load_image(settings.fill.reference)
    reference, hidden_in_reference = flattened(reference_image, settings.picture.channel)

    levels = np.quantile(specimen.plane[~specimen.occlusion], _QUANTILES)
    wanted_levels = np.quantile(reference[~hidden_in_reference], _QUANTILES)
    if _busyness(wanted_levels) > _MOST_BUSIER * _busyness(levels):
        specimen.note("The reference is far busier than this picture, so noise is raised. Choose one more alike.")
    plane = np.interp(specimen.plane, levels, wanted_levels).astype(np.float32)

    matching: Matching = methods.MATCHINGS[settings.fill.matching]
    return matching(plane, reference, specimen, progress)


def _busyness(levels: np.ndarray) -> float:
    """Return the share of a picture's range that its bare dish spans, given its levels at `_QUANTILES`."""
    dish_span = np.ptp(np.interp(_DISH_QUANTILES, _QUANTILES, levels))
    whole_span = np.ptp(np.interp(_RANGE_QUANTILES, _QUANTILES, levels))
    return float(dish_span / max(whole_span, 1e-9))
