"""A mask thinned to lines one pixel wide, with the same components and holes."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.network import methods

AROUND = [(-1, -1), (-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1)]


def _is_spare(code: int) -> bool:
    """Tell from its neighbours, as bits, whether a pixel is no end and can go without a change of topology."""
    empty = [not code >> bit & 1 for bit in range(8)]
    crossings = sum(empty[side] and not (empty[(side + 1) % 8] and empty[(side + 2) % 8]) for side in (1, 3, 5, 7))
    return crossings == 1 and sum(empty) < 7


SPARE = np.array([_is_spare(code) for code in range(256)])
Thinning = Callable[[np.ndarray], np.ndarray]


def thin(mask: np.ndarray, method: str = "directional", max_hole: int = 0) -> np.ndarray:
    """Fill holes of up to `max_hole` pixels, then thin."""
    mask = mask | morph.holes(np.pad(mask, 1), max_hole)[1:-1, 1:-1] if max_hole else mask
    thinning: Thinning = methods.THINNINGS[method]
    return thinning(mask)


def lee(mask: np.ndarray) -> np.ndarray:
    from skimage.morphology import skeletonize  # slow to import

    return with_lost_blobs(skeletonize(mask, method="lee") > 0, mask)


def with_lost_blobs(skeleton: np.ndarray, mask: np.ndarray) -> np.ndarray:
    labels, count = ndimage.label(mask, np.ones((3, 3)))
    lost = np.setdiff1d(np.arange(1, count + 1), labels[skeleton])
    if len(lost):  # thinning can erase a small blob altogether
        rows, columns = np.nonzero(np.isin(labels, lost))
        first = np.unique(labels[rows, columns], return_index=True)[1]
        skeleton[rows[first], columns[first]] = True
    return skeleton


def directional(mask: np.ndarray) -> np.ndarray:
    """Take spare pixels off one side after another (Rosenfeld). Only those beside a change are looked at again."""
    padded = np.pad(mask.astype(bool), 1).astype(np.uint8, order="C")
    flat, steps = padded.ravel(), np.array(AROUND) @ [padded.shape[1], 1]
    waiting = np.flatnonzero(padded > morph.eroded(padded, 1))
    while len(waiting):
        beside = []
        for side in steps[[1, 5, 3, 7]]:
            edge = waiting[flat[waiting] > flat[waiting + side]]
            gone = edge[SPARE[sum(flat[edge + step] << bit for bit, step in enumerate(steps))]]
            flat[gone] = 0
            beside.append((gone[:, np.newaxis] + steps).ravel())
        changed = np.concatenate(beside)
        waiting = np.sort(changed[flat[changed] > 0])
        waiting = waiting[np.diff(waiting, prepend=-1) > 0]
    return padded[1:-1, 1:-1].astype(bool)
