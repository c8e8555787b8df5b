"""The paper's guided watershed."""

import numpy as np
from skimage.filters import sobel
from skimage.segmentation import watershed

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.network.find.preprocess import local_level, noise_of
from napari_rodent_vision.network.find.segment import Neurites
from napari_rodent_vision.network.find.specimen import Specimen
from napari_rodent_vision.network.rules.optics import as_bright_lines
from napari_rodent_vision.progress import Progress

BACKGROUND_WIDTHS = 15  # line widths over which the level of the dish is taken
_BLUR_WIDTHS = 0.3  # line widths: the SD of the blur
_LEAST_BLUR = 1.0  # px
_SURELY_DISH = 1  # times the noise: a pixel that rises less above the dish seeds the background
_SURELY_NEURITE = 4  # times the noise: one that rises more seeds a neurite
_SPECK_AREA = 2  # squared line widths, under which a piece of the mask is dropped

# The markers that the floods start from.
_UNDECIDED = 0
_DISH = 1
_NEURITE = 2


def by_watershed(specimen: Specimen, usable: np.ndarray, progress: Progress) -> Neurites:
    """Segment a specimen's neurites with the watershed. Only `usable` pixels can seed one."""
    plane = as_bright_lines(specimen.plane, specimen.polarity)
    sensitivity = specimen.settings.segmentation.sensitivity
    return Neurites(watershed_mask(plane, usable, specimen.line_width, sensitivity))


def watershed_mask(plane: np.ndarray, usable: np.ndarray, line_width: float, sensitivity: float) -> np.ndarray:
    """Mask bright neurites, by flooding the gradient from pixels that are surely neurite or surely background."""
    smooth = morph.blurred(plane, max(_LEAST_BLUR, _BLUR_WIDTHS * line_width))
    rise = smooth - local_level(smooth, BACKGROUND_WIDTHS * line_width)
    signal_to_noise = rise * sensitivity / noise_of(rise[usable])
    is_dish = ~usable | (signal_to_noise < _SURELY_DISH)
    is_neurite = signal_to_noise > _SURELY_NEURITE
    markers = np.select([is_dish, is_neurite], [_DISH, _NEURITE], _UNDECIDED)
    flooded = watershed(sobel(smooth), markers)
    return without_specks(flooded == _NEURITE, line_width)


def without_specks(mask: np.ndarray, line_width: float) -> np.ndarray:
    """Return a mask without the pieces that are too small to be part of a neurite of this width."""
    return morph.without_specks(mask, _SPECK_AREA * line_width**2)
