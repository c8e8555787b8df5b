"""The paper's thinning: Zhang and Suen's, followed by removal of redundant pixels."""

import numpy as np
from skimage.morphology import skeletonize

from napari_rodent_vision.network.find.thinning import AROUND, SPARE, with_lost_blobs


def _without_redundant(skeleton: np.ndarray) -> np.ndarray:
    """Remove the corner pixels of steps, whose neighbours touch each other without them."""
    padded = np.pad(skeleton, 1)
    corners = (padded[:-2, 1:-1] | padded[2:, 1:-1]) & (padded[1:-1, :-2] | padded[1:-1, 2:]) & skeleton
    for row, column in np.argwhere(corners) + 1:
        if SPARE[sum(int(padded[row + down, column + right]) << bit for bit, (down, right) in enumerate(AROUND))]:
            padded[row, column] = False
    return padded[1:-1, 1:-1]


def zhang_suen(mask: np.ndarray) -> np.ndarray:
    return with_lost_blobs(_without_redundant(skeletonize(mask)), mask)
