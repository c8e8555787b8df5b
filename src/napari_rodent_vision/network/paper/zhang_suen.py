"""The paper's thinning: Zhang and Suen's, followed by removal of redundant pixels."""

import numpy as np
from skimage.morphology import skeletonize

from napari_rodent_vision.network.find.thinning import AROUND, SPARE, with_lost_blobs


def zhang_suen(mask: np.ndarray) -> np.ndarray:
    """Thin a mask to centre lines that are one pixel wide."""
    skeleton = _without_redundant(skeletonize(mask))
    return with_lost_blobs(skeleton, mask)


def _without_redundant(skeleton: np.ndarray) -> np.ndarray:
    """Remove the corner pixels of steps, whose neighbours touch each other without them."""
    padded = np.pad(skeleton, 1)
    above = padded[:-2, 1:-1]
    below = padded[2:, 1:-1]
    left = padded[1:-1, :-2]
    right = padded[1:-1, 2:]
    is_corner = skeleton & (above | below) & (left | right)
    for row, column in np.argwhere(is_corner) + 1:  # one by one, since a removal may make the next pixel needed
        if SPARE[_neighbour_code(padded, row, column)]:
            padded[row, column] = False
    return padded[1:-1, 1:-1]


def _neighbour_code(skeleton: np.ndarray, row: int, column: int) -> int:
    """Return a pixel's eight neighbours as the bits of one number."""
    code = 0
    for bit, (down, right) in enumerate(AROUND):
        if skeleton[row + down, column + right]:
            code |= 1 << bit
    return code
