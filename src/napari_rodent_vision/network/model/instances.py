"""From the network's maps to single cells. Places are x + iy."""

import cv2
import numpy as np
import pandas as pd
from scipy import ndimage
from scipy.spatial import KDTree

from napari_rodent_vision.imaging.sampling import interpolated_at
from napari_rodent_vision.network.model.maps import CERTAIN, Maps, resized

_LEAST_SCORE = 0.4  # of a centre; the map is a bell of height 1, which doubt about its place also lowers
_SMALLEST_NEURON = 0.4  # usual diameters; the network cannot tell a speck from a far-off soma, but gives its size
_LEAST_BODY = 0.4  # the likelihood from which a pixel is of a body; under a half, since the truth has gaps
_PEAK_SIDE = 5  # places of the centres' map, about half a soma, in which only the highest counts
_SMOOTHING = 0.7  # places of the centres' map, against two peaks on one bell
_LEAST_RIDGE = 0.85  # of the lower of two tops, above which the map stays between them if they are of one soma
_DIP_SAMPLES = 13  # between two tops, which is one for each place of the map in a soma's diameter
_CORE_RADIUS_PX = 3  # of zoomed pixels about a centre, which are its cell's whatever the bodies' map says
_FEWEST_IN_A_CLUSTER = 4  # cells; fewer can be told apart
_SMALLEST_ASTROCYTE = 1.2  # soma diameters; a smaller patch of its map is a shadow
_COMPACTNESS = 0.01  # of the watershed, which then parts two bodies half way where their map shows no gap

_Places = tuple[np.ndarray, ...]  # rows and columns of the coarse maps


def cell_centres(maps: Maps, soma_px: float) -> np.ndarray:
    """Return the place of each cell's centre. Places and the usual diameter of a soma are in zoomed pixels."""
    return _zoomed_places(maps, *_peaks(maps, soma_px))


def cells_of(maps: Maps, shape: tuple[int, ...], soma_px: float) -> tuple[np.ndarray, pd.DataFrame]:
    """Return the cells' labels at the (rows, columns) of `shape`, and their `x, y, kind, score` in that order.

    `soma_px` is the usual diameter of a soma, in the pixels of `shape`.
    """
    zoom = maps.bodies.shape[1] / shape[1]
    peaks = _peaks(maps, zoom * soma_px)
    kinds = np.where(maps.others[peaks] > CERTAIN / 2, "other", "neuron")
    cells = _table(maps, shape, peaks, kinds, maps.centres[peaks])

    heaps, heap_count = ndimage.label(maps.clusters > CERTAIN / 2)
    is_cluster = np.bincount(heaps[peaks], minlength=heap_count + 1) >= _FEWEST_IN_A_CLUSTER
    is_cluster[0] = False
    singles = cells[~is_cluster[heaps[peaks]]]
    clusters = cells.groupby(heaps[peaks])[["x", "y", "score"]].mean().loc[np.flatnonzero(is_cluster)]

    labels = np.zeros(shape[:2], np.int32)
    for label, cell in enumerate(singles.itertuples(), start=1):
        cv2.circle(labels, (round(cell.x), round(cell.y)), round(_CORE_RADIUS_PX / zoom), label, cv2.FILLED)
    _add_regions(labels, heaps, is_cluster, last_label=len(singles))
    _flood(labels, resized(maps.bodies, shape))

    stars, star_count = ndimage.label(maps.astrocytes > CERTAIN / 2)
    least_area = np.pi / 4 * (_SMALLEST_ASTROCYTE * zoom * soma_px / _stride(maps)) ** 2
    is_astrocyte = np.bincount(stars[stars > 0], minlength=star_count + 1) >= least_area
    _add_regions(labels, stars, is_astrocyte, last_label=len(singles) + len(clusters))
    astrocytes = _astrocytes(maps, shape, stars, np.flatnonzero(is_astrocyte))

    tables = [table for table in (clusters.assign(kind="cluster"), astrocytes) if len(table)]
    return labels, pd.concat([singles, *tables], ignore_index=True)


def _table(maps: Maps, shape: tuple[int, ...], at: _Places, kinds: np.ndarray, scores: np.ndarray) -> pd.DataFrame:
    """Return `x, y, kind, score` in the pixels of `shape`, for places on the coarse maps."""
    places = _zoomed_places(maps, *at)
    x = (places.real + 0.5) * shape[1] / maps.bodies.shape[1] - 0.5
    y = (places.imag + 0.5) * shape[0] / maps.bodies.shape[0] - 0.5
    columns = {"x": x.clip(0, shape[1] - 1), "y": y.clip(0, shape[0] - 1), "kind": kinds, "score": scores / CERTAIN}
    return pd.DataFrame(columns)


def _astrocytes(maps: Maps, shape: tuple[int, ...], stars: np.ndarray, numbers: np.ndarray) -> pd.DataFrame:
    """Return the table of those regions of `stars` that have these `numbers`."""
    at = np.nonzero(np.isin(stars, numbers, kind="table"))
    pixels = _table(maps, shape, at, np.full(len(at[0]), "astrocyte"), maps.astrocytes[at])
    return pixels.groupby(stars[at]).agg({"x": "mean", "y": "mean", "kind": "first", "score": "mean"})


def _add_regions(labels: np.ndarray, regions: np.ndarray, is_kept: np.ndarray, last_label: int) -> None:
    """Give the kept regions of a coarse map the next labels, in place, where no cell lies yet."""
    if is_kept.any():
        label_of_region = (is_kept * (last_label + is_kept.cumsum())).astype(np.int32)
        added = cv2.resize(label_of_region[regions], labels.shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT)
        np.copyto(labels, added, where=labels == 0)


def _peaks(maps: Maps, soma_px: float) -> _Places:
    """Return the rows and the columns of the bells' tops, without those of specks."""
    smooth = cv2.GaussianBlur(maps.centres.astype(np.float32), (0, 0), _SMOOTHING)
    highest = cv2.dilate(smooth, np.ones((_PEAK_SIDE, _PEAK_SIDE), np.uint8))
    tops, _ = ndimage.label((smooth == highest) & (maps.centres >= _LEAST_SCORE * CERTAIN), np.ones((3, 3)))
    rows, columns = np.nonzero(tops)
    _, first_on_top = np.unique(tops[rows, columns], return_index=True)  # a top can be flat
    peaks = rows[first_on_top], columns[first_on_top]
    is_small = maps.log_sizes[peaks] < np.log(_SMALLEST_NEURON * soma_px)
    is_neuron = maps.others[peaks] <= CERTAIN / 2
    is_cell = ~(is_small & is_neuron)
    peaks = peaks[0][is_cell], peaks[1][is_cell]
    is_apart = ~_is_shoulder(smooth, peaks, reach=soma_px / _stride(maps))
    return peaks[0][is_apart], peaks[1][is_apart]


def _is_shoulder(centres: np.ndarray, peaks: _Places, reach: float) -> np.ndarray:
    """Tell for each top whether a ridge joins it to a higher one within `reach`.

    The network draws a ridge along a soma whose middle it is unsure of, and a dip between two cells.
    """
    places = peaks[1] + 1j * peaks[0]
    heights = centres[peaks]
    pairs = KDTree(np.column_stack(peaks)).query_pairs(reach, output_type="ndarray")
    first, second = pairs.T
    between = np.linspace(places[first], places[second], _DIP_SAMPLES)
    dips = interpolated_at(centres, between).min(axis=0)
    lower = np.where(heights[first] < heights[second], first, second)
    return np.isin(np.arange(len(places)), lower[dips > _LEAST_RIDGE * heights[lower]])


def _zoomed_places(maps: Maps, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    stride = _stride(maps)
    middle = (stride - 1) / 2
    return (stride * columns + middle) + 1j * (stride * rows + middle)


def _stride(maps: Maps) -> int:
    return round(len(maps.bodies) / len(maps.centres))


def _flood(seeds: np.ndarray, bodies: np.ndarray) -> None:
    """Grow the seeds, in place, until they fill their bodies. A clump at a time keeps the memory small."""
    from skimage.segmentation import watershed  # slow to import, and a mask does not need it

    clumps, _ = ndimage.label((bodies > _LEAST_BODY * CERTAIN) | (seeds > 0))
    for clump, box in enumerate(ndimage.find_objects(clumps), start=1):
        is_inside = clumps[box] == clump
        own_seeds = seeds[box] * is_inside
        if own_seeds.any():
            grown = watershed(-bodies[box].astype(float) / CERTAIN, own_seeds, mask=is_inside, compactness=_COMPACTNESS)
            seeds[box][is_inside] = grown[is_inside]
