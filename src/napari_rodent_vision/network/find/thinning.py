"""A mask thinned to lines one pixel wide, with the same components and holes."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.network import methods

Thinning = Callable[[np.ndarray], np.ndarray]
"""Takes a mask, and returns its skeleton."""

AROUND = [(-1, -1), (-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1)]  # (row, column), clockwise
_SIDES = [1, 5, 3, 7]  # the indices in `AROUND` of top, bottom, right and left


def _is_spare(neighbourhood: int) -> bool:
    """Tell whether a pixel is no end and can go without a change of topology.

    Each bit of `neighbourhood` says whether that neighbour in `AROUND` is set.
    """
    is_set = [bool(neighbourhood >> bit & 1) for bit in range(8)]
    connectivity = 0  # the number of groups that the neighbours fall into without this pixel
    for side in _SIDES:
        next_corner = (side + 1) % 8
        next_side = (side + 2) % 8
        if not is_set[side] and (is_set[next_corner] or is_set[next_side]):
            connectivity += 1
    return connectivity == 1 and sum(is_set) > 1


SPARE = np.array([_is_spare(neighbourhood) for neighbourhood in range(256)])


def thin(mask: np.ndarray, method: str = "directional", max_hole: int = 0) -> np.ndarray:
    """Fill holes of up to `max_hole` pixels, then thin by the named method.

    Examples
    --------
    >>> thin(np.ones((3, 6), bool)).astype(int)
    array([[0, 0, 0, 0, 0, 0],
           [1, 1, 1, 1, 1, 1],
           [0, 0, 0, 0, 0, 0]])
    """
    if max_hole:
        holes = morph.holes(np.pad(mask, 1), max_hole)
        mask = mask | holes[1:-1, 1:-1]
    thinning: Thinning = methods.THINNINGS[method]
    return thinning(mask)


def lee(mask: np.ndarray) -> np.ndarray:
    """Thin by the method of Lee, Kashyap and Chu, as scikit-image has it."""
    from skimage.morphology import skeletonize  # slow to import

    skeleton = skeletonize(mask, method="lee") > 0
    return with_lost_blobs(skeleton, mask)


def with_lost_blobs(skeleton: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Put back, in place, one pixel of each small blob that thinning has erased altogether."""
    labels, count = ndimage.label(mask, np.ones((3, 3)))
    lost_labels = np.setdiff1d(np.arange(1, count + 1), labels[skeleton])
    if len(lost_labels):
        rows, columns = np.nonzero(np.isin(labels, lost_labels))
        _, first_pixels = np.unique(labels[rows, columns], return_index=True)
        skeleton[rows[first_pixels], columns[first_pixels]] = True
    return skeleton


def directional(mask: np.ndarray) -> np.ndarray:
    """Take spare pixels off one side after another (Rosenfeld). Only those beside a change are looked at again."""
    padded = np.pad(mask.astype(bool), 1).astype(np.uint8, order="C")
    flat = padded.ravel()  # a view, in which a pixel is one index and a neighbour one step away
    steps = np.array(AROUND) @ [padded.shape[1], 1]
    waiting = np.flatnonzero(padded > morph.eroded(padded, 1))
    while len(waiting):
        beside_removed = []
        for side_step in steps[_SIDES]:
            on_border = waiting[flat[waiting] > flat[waiting + side_step]]
            neighbourhoods = sum(flat[on_border + step] << bit for bit, step in enumerate(steps))
            removed = on_border[SPARE[neighbourhoods]]
            flat[removed] = 0
            beside_removed.append(removed[:, np.newaxis] + steps)
        neighbours = np.concatenate(beside_removed).ravel()
        waiting = _sorted_without_repeats(neighbours[flat[neighbours] > 0])
    return padded[1:-1, 1:-1].astype(bool)


def _sorted_without_repeats(indices: np.ndarray) -> np.ndarray:
    ranked = np.sort(indices)
    return ranked[np.diff(ranked, prepend=-1) > 0]
