"""The paper's guided watershed."""

import numpy as np
from skimage.filters import sobel
from skimage.segmentation import watershed

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.network.find.optics import as_bright_lines
from napari_rodent_vision.network.find.preprocess import local_level, noise_of
from napari_rodent_vision.network.find.segment import Neurites
from napari_rodent_vision.network.find.specimen import Specimen
from napari_rodent_vision.progress import Progress


def watershed_mask(plane: np.ndarray, usable: np.ndarray, width: float, sensitivity: float) -> np.ndarray:
    """Mask the neurites by a watershed. Flood the gradient from pixels that are surely neurite or surely background."""
    smooth = morph.blurred(plane, max(1.0, 0.3 * width))
    rise = smooth - local_level(smooth, 15 * width)
    score = rise * sensitivity / noise_of(rise[usable])
    markers = np.select([~usable | (score < 1), score > 4], [1, 2], 0)
    return morph.without_specks(watershed(sobel(smooth), markers) == 2, 2 * width**2)


def by_watershed(specimen: Specimen, usable: np.ndarray, progress: Progress) -> Neurites:
    plane, sensitivity = as_bright_lines(specimen.plane, specimen.polarity), specimen.settings.segmentation.sensitivity
    return Neurites(watershed_mask(plane, usable, specimen.line_width, sensitivity))
