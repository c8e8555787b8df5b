"""A picture without its obstructions and uneven light, for the models that learn without labels."""

import numpy as np

from napari_rodent_vision.core.channels import take_channel
from napari_rodent_vision.network.find.obstructions import find_obstructions
from napari_rodent_vision.network.find.preprocess import apply_steps, filled
from napari_rodent_vision.network.settings import Settings


def flattened(image: np.ndarray, channel: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the plane as the pipeline's default first stages leave it, and its obstructions."""
    plane, settings = take_channel(image, channel), Settings()
    occlusion = find_obstructions(plane, settings.obstructions.min_obstruction)
    return apply_steps(filled(plane, occlusion), settings.fill.preprocess, settings.fill.tile_size), occlusion
