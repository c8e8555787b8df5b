"""From a raw plane to the culture alone: without what is drawn on it, what hides it, and uneven light."""

import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.channels import take_channel
from napari_rodent_vision.network.find.obstructions import find_obstructions
from napari_rodent_vision.network.find.overlays import drawn_overlays, outside_the_field
from napari_rodent_vision.network.find.pads import find_array
from napari_rodent_vision.network.find.preprocess import apply_steps, filled
from napari_rodent_vision.network.settings import Settings


def not_culture(image: np.ndarray, settings: Settings) -> np.ndarray:
    """Mask what lies outside the user's region or the field stop, and under scale bars and text."""
    outside = ~morph.polygon(image.shape, settings.picture.region, "a region")
    if not settings.obstructions.mask_overlays:
        return outside
    grey = take_channel(image, "grey")
    beyond_the_stop = outside_the_field(grey)
    lit = np.where(beyond_the_stop, np.median(grey[::4, ::4]), grey)
    return outside | beyond_the_stop | drawn_overlays(lit)


def flattened(image: np.ndarray, channel: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the plane as the default first stages leave it, and what is hidden in it."""
    plane, settings = take_channel(image, channel), Settings()
    left_out = not_culture(image, settings)
    hidden = left_out | find_obstructions(
        plane, find_array(plane, left_out), left_out, settings.obstructions.min_obstruction
    )
    return apply_steps(filled(plane, hidden), settings.fill.preprocess, settings.fill.tile_size), hidden
