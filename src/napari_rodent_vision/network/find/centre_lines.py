"""A mask thinned along the centre lines that its segmenter has given, whatever has been painted on it since."""

import numpy as np

from napari_rodent_vision.imaging import morphology as morph

_FLANK = 1
_CENTRE = 2


def courses_of(mask: np.ndarray, centre_lines: np.ndarray) -> np.ndarray:
    """Return a picture that is 2 on the centre lines, 1 on the rest of the mask, and 0 elsewhere."""
    courses = np.zeros(mask.shape, np.uint8)
    courses[mask] = _FLANK
    courses[centre_lines] = _CENTRE
    return courses


def without_flanks(mask: np.ndarray, courses: np.ndarray, line_width: float) -> np.ndarray:
    """Narrow a mask's neurites to their centre lines. They stay wide near what was added, so that it joins them."""
    added = mask & (courses == 0)
    return mask & ((courses != _FLANK) | morph.dilated(added, line_width / 2 + 1))
