"""From the network's map of centre lines to a skeleton."""

import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.network.model.maps import CERTAIN, resized

_FAINT_ODDS = 0.8  # from which a centre line is followed
_SURE_ODDS = 3.0  # and the odds that it must reach somewhere


def centre_lines(likelihood: np.ndarray, shape: tuple[int, ...], sensitivity: float = 1.0) -> np.ndarray:
    """Return lines one pixel wide at the (rows, columns) of `shape`. The `sensitivity` multiplies each pixel's odds.

    They are thinned at the larger of the two sizes, since shrinking the map would dim its lines until they break.
    """
    from skimage.morphology import skeletonize  # slow to import, and a mask does not need it

    if len(likelihood) <= shape[0]:
        return skeletonize(_likely_lines(resized(likelihood, shape), sensitivity))
    rows, columns = np.nonzero(skeletonize(_likely_lines(likelihood, sensitivity)))
    rows = (rows + 0.5) * shape[0] / likelihood.shape[0]
    columns = (columns + 0.5) * shape[1] / likelihood.shape[1]
    lines = np.zeros(shape, bool)
    lines[rows.astype(int), columns.astype(int)] = True
    return skeletonize(lines)


def _likely_lines(likelihood: np.ndarray, sensitivity: float) -> np.ndarray:
    """Mask the lines that are sure somewhere, as far as they are likely."""
    is_faint = likelihood > CERTAIN * _FAINT_ODDS / (_FAINT_ODDS + sensitivity)
    is_sure = likelihood > CERTAIN * _SURE_ODDS / (_SURE_ODDS + sensitivity)
    return morph.touching(is_faint, is_sure)
