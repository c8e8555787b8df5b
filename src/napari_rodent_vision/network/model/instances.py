"""From the network's maps to single cells. Places are x + iy."""

import cv2
import numpy as np
import pandas as pd
from scipy import ndimage

from napari_rodent_vision.network.model.maps import CERTAIN, Maps, resized

_LEAST_SCORE = 0.45  # of a centre; the map is a bell of height 1, which doubt about its place also lowers
_SMALLEST_NEURON = 0.5  # usual diameters; the network cannot tell a speck from a far-off soma, but gives its size
_LEAST_BODY = 0.4  # the likelihood from which a pixel is of a body; under a half, since the truth has gaps
_PEAK_SIDE = 5  # places of the centres' map, about half a soma, in which only the highest counts
_SMOOTHING = 0.7  # places of the centres' map, against two peaks on one bell
_CORE_RADIUS_PX = 3  # of zoomed pixels about a centre, which are its cell's whatever the bodies' map says
_FEWEST_IN_A_CLUSTER = 4  # cells; fewer can be told apart
_COMPACTNESS = 0.01  # of the watershed, which then parts two bodies half way where their map shows no gap


def cell_centres(maps: Maps, soma_px: float) -> np.ndarray:
    """Return the place of each cell's centre. Places and the usual diameter of a soma are in zoomed pixels."""
    return _zoomed_places(maps, *_peaks(maps, soma_px))


def cells_of(maps: Maps, shape: tuple[int, ...], soma_px: float) -> tuple[np.ndarray, pd.DataFrame]:
    """Return the cells' labels at the (rows, columns) of `shape`, and their `x, y, kind, score` in that order.

    `soma_px` is the usual diameter of a soma, in the pixels of `shape`.
    """
    y_scale = shape[0] / maps.bodies.shape[0]
    x_scale = shape[1] / maps.bodies.shape[1]
    rows, columns = _peaks(maps, soma_px / x_scale)
    places = _zoomed_places(maps, rows, columns)
    kinds = np.full(len(rows), "neuron", object)
    kinds[maps.astrocytes[rows, columns] > CERTAIN / 2] = "astrocyte"
    kinds[maps.others[rows, columns] > CERTAIN / 2] = "other"
    cells = pd.DataFrame(
        {
            "x": np.clip((places.real + 0.5) * x_scale - 0.5, 0, shape[1] - 1),
            "y": np.clip((places.imag + 0.5) * y_scale - 0.5, 0, shape[0] - 1),
            "kind": kinds,
            "score": maps.centres[rows, columns] / CERTAIN,
        }
    )
    heaps, _ = ndimage.label(maps.clusters > CERTAIN / 2)
    heap_of_cell = heaps[rows, columns]
    is_cluster = np.bincount(heap_of_cell, minlength=heaps.max() + 1) >= _FEWEST_IN_A_CLUSTER
    is_cluster[0] = False

    seeds = np.zeros(shape[:2], np.int32)
    singles = cells[~is_cluster[heap_of_cell]]
    for label, cell in enumerate(singles.itertuples(), start=1):
        cv2.circle(seeds, (round(cell.x), round(cell.y)), round(_CORE_RADIUS_PX * x_scale), label, cv2.FILLED)
    clusters = cells.groupby(heap_of_cell)[["x", "y", "score"]].mean().loc[np.flatnonzero(is_cluster)]
    if len(clusters):
        label_of_heap = (is_cluster * (len(singles) + is_cluster.cumsum())).astype(np.int32)
        heap_labels = cv2.resize(label_of_heap[heaps], seeds.shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT)
        seeds = np.where(seeds > 0, seeds, heap_labels)
        singles = pd.concat([singles, clusters.assign(kind="cluster")])
    return _flooded(seeds, resized(maps.bodies, shape)), singles.reset_index(drop=True)


def _peaks(maps: Maps, soma_px: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows and the columns of the bells' tops, without those of specks."""
    smooth = cv2.GaussianBlur(maps.centres.astype(np.float32), (0, 0), _SMOOTHING)
    highest = cv2.dilate(smooth, np.ones((_PEAK_SIDE, _PEAK_SIDE), np.uint8))
    tops, _ = ndimage.label((smooth == highest) & (maps.centres >= _LEAST_SCORE * CERTAIN), np.ones((3, 3)))
    rows, columns = np.nonzero(tops)
    _, first_on_top = np.unique(tops[rows, columns], return_index=True)  # a top can be flat
    peaks = rows[first_on_top], columns[first_on_top]
    is_small = maps.log_sizes[peaks] < np.log(_SMALLEST_NEURON * soma_px)
    is_neuron = np.maximum(maps.others[peaks], maps.astrocytes[peaks]) <= CERTAIN / 2
    is_cell = ~(is_small & is_neuron)
    return peaks[0][is_cell], peaks[1][is_cell]


def _zoomed_places(maps: Maps, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    stride = round(len(maps.bodies) / len(maps.centres))
    middle = (stride - 1) / 2
    return (stride * columns + middle) + 1j * (stride * rows + middle)


def _flooded(seeds: np.ndarray, bodies: np.ndarray) -> np.ndarray:
    """Grow the seeds, in place, until they fill their bodies. A clump at a time keeps the memory small."""
    from skimage.segmentation import watershed  # slow to import, and a mask does not need it

    clumps, _ = ndimage.label((bodies > _LEAST_BODY * CERTAIN) | (seeds > 0))
    for clump, box in enumerate(ndimage.find_objects(clumps), start=1):
        is_inside = clumps[box] == clump
        own_seeds = seeds[box] * is_inside
        if own_seeds.any():
            grown = watershed(-bodies[box].astype(float) / CERTAIN, own_seeds, mask=is_inside, compactness=_COMPACTNESS)
            seeds[box][is_inside] = grown[is_inside]
    return seeds
