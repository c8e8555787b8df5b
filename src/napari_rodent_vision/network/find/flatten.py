"""From a raw plane to the culture alone: without what is drawn on it, what hides it, and uneven light."""

import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.channels import take_channel
from napari_rodent_vision.network.find.field_stop import outside_the_field
from napari_rodent_vision.network.find.obstructions import find_obstructions
from napari_rodent_vision.network.find.overlays import drawn_overlays
from napari_rodent_vision.network.find.pads import find_array
from napari_rodent_vision.network.find.preprocess import apply_steps, filled, rough_median
from napari_rodent_vision.network.methods import GENERALIST
from napari_rodent_vision.network.model.cleaning import within_margins
from napari_rodent_vision.network.settings import Settings


def outside_the_region(shape: tuple[int, ...], settings: Settings) -> np.ndarray:
    """Mask what lies outside the region that the user has outlined, which is nothing if there is none."""
    return ~morph.polygon(shape, settings.picture.region, "a region")


def not_culture(image: np.ndarray, settings: Settings) -> np.ndarray:
    """Mask what lies outside the user's region or the field stop, and under scale bars and text."""
    outside = outside_the_region(image.shape, settings)
    if not settings.obstructions.mask_overlays:
        return outside
    grey = take_channel(image, "grey")
    beyond_the_stop = outside_the_field(grey)
    if beyond_the_stop.any() and settings.cells.detector == GENERALIST:
        beyond_the_stop = _outside_a_framed_field(grey)
    lit_throughout = np.where(beyond_the_stop, rough_median(grey), grey)
    return outside | beyond_the_stop | drawn_overlays(lit_throughout)


def _outside_a_framed_field(grey: np.ndarray) -> np.ndarray:
    """Mask a plain margin, and a field stop within it. A black margin would pass for a stop, with the dark dish."""
    box = within_margins([grey])
    outside = np.ones(grey.shape, bool)
    outside[box] = outside_the_field(grey[box])
    return outside


def flattened(image: np.ndarray, channel: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the plane as the default first stages leave it, and the mask of what is hidden in it."""
    defaults = Settings()
    plane = take_channel(image, channel)
    left_out = not_culture(image, defaults)
    array = find_array(plane, left_out)
    occlusion = find_obstructions(plane, array, left_out, defaults.obstructions.min_obstruction)
    hidden = left_out | occlusion
    even = apply_steps(filled(plane, hidden), defaults.fill.preprocess, defaults.fill.tile_size)
    return even, hidden
