"""A mask thinned along the centre lines that its segmenter has given, whatever has been painted on it since."""

import cv2
import numpy as np
from scipy.spatial import KDTree

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.sampling import pixels_of_mask

_FLANK = 1
_CENTRE = 2


def courses_of(mask: np.ndarray, centre_lines: np.ndarray) -> np.ndarray:
    """Return a picture that is 2 on the centre lines, 1 on the rest of the mask, and 0 elsewhere."""
    courses = np.zeros(mask.shape, np.uint8)
    courses[mask] = _FLANK
    courses[centre_lines] = _CENTRE
    return courses


def joined_to_cells(lines: np.ndarray, bodies: np.ndarray, reach: float) -> np.ndarray:
    """Draw each end of a thin line on to the cell within `reach` pixels, in whose halo or glare no line shows."""
    canvas = lines.astype(np.uint8)
    near_count = cv2.boxFilter(canvas, -1, (3, 3), normalize=False, borderType=cv2.BORDER_CONSTANT)
    ends = pixels_of_mask(lines & (near_count == 2) & ~bodies)  # itself and one neighbour
    rims = pixels_of_mask(bodies & ~morph.eroded(bodies, 1))
    if not len(ends) or not len(rims):
        return lines
    gaps, nearest = KDTree(rims).query(ends, distance_upper_bound=reach)
    is_near = np.isfinite(gaps)
    for end, rim in zip(ends[is_near].tolist(), rims[nearest[is_near]].tolist(), strict=True):
        cv2.line(canvas, end, rim, 1)
    return canvas.view(bool)


def without_flanks(mask: np.ndarray, courses: np.ndarray, line_width: float) -> np.ndarray:
    """Narrow a mask's neurites to their centre lines. They stay wide near what was added, so that it joins them."""
    added = mask & (courses == 0)
    return mask & ((courses != _FLANK) | morph.dilated(added, line_width / 2 + 1))
