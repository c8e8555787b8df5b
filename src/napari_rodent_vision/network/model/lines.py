"""From the network's map of centre lines to a skeleton."""

import numpy as np
from scipy import ndimage
from skimage.morphology import skeletonize

from napari_rodent_vision.network.model.maps import resized

_FAINT_LINE = 0.35  # the likelihood from which a centre line is followed
_SURE_LINE = 0.7  # and the likelihood that it must reach somewhere


def centre_lines(likelihood: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return lines one pixel wide at the (rows, columns) of `shape`.

    They are thinned at the larger of the two sizes, since shrinking the map would dim its lines until they break.
    """
    if len(likelihood) <= shape[0]:
        return _thinned(resized(likelihood, shape))
    rows, columns = np.nonzero(_thinned(likelihood))
    rows = (rows + 0.5) * shape[0] / likelihood.shape[0]
    columns = (columns + 0.5) * shape[1] / likelihood.shape[1]
    lines = np.zeros(shape, bool)
    lines[rows.astype(int), columns.astype(int)] = True
    return skeletonize(lines)


def _thinned(likelihood: np.ndarray) -> np.ndarray:
    """Thin the lines that are sure somewhere, and follow them as far as they are likely."""
    lines, count = ndimage.label(likelihood > _FAINT_LINE, np.ones((3, 3)))
    is_sure = np.zeros(count + 1, bool)
    is_sure[lines[likelihood > _SURE_LINE]] = True
    return skeletonize(is_sure[lines])
