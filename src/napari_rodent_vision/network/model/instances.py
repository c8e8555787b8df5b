"""From the network's maps to single cells."""

import cv2
import numpy as np
import pandas as pd
from scipy import ndimage
from skimage.segmentation import watershed

from napari_rodent_vision.network.model.maps import Maps, resized

LEAST_SCORE = 0.35  # of a centre; the map is a bell of height 1, which doubt about its place also lowers
_LEAST_BODY = 0.4  # the likelihood from which a pixel is of a body; under a half, since the truth has gaps
_PEAK_SIDE = 5  # places of the centres' map, about half a soma, in which only the highest counts
_SMOOTHING = 0.7  # places of the centres' map, against two peaks on one bell
_CORE_RADIUS_PX = 3  # of zoomed pixels about a centre, which are its cell's whatever the bodies' map says


def cells_of(maps: Maps, shape: tuple[int, ...], least_score: float = LEAST_SCORE) -> tuple[np.ndarray, pd.DataFrame]:
    """Return the cells' labels at the (rows, columns) of `shape`, and a table of `cell, x, y, kind, score`."""
    rows, columns = _peaks(maps.centres, least_score)
    y_scale = shape[0] / maps.bodies.shape[0]
    x_scale = shape[1] / maps.bodies.shape[1]
    stride = round(len(maps.bodies) / len(maps.centres))
    cells = pd.DataFrame(
        {
            "cell": np.arange(1, len(rows) + 1),
            "x": np.clip((columns + 0.5) * stride * x_scale - 0.5, 0, shape[1] - 1),
            "y": np.clip((rows + 0.5) * stride * y_scale - 0.5, 0, shape[0] - 1),
            "kind": np.where(maps.others[rows, columns] > 0.5, "other", "neuron"),
            "score": maps.centres[rows, columns].astype(float),
        }
    )
    seeds = np.zeros(shape[:2], np.int32)
    core_radius = round(_CORE_RADIUS_PX * x_scale)
    for cell, x, y in zip(cells.cell, cells.x, cells.y, strict=True):
        cv2.circle(seeds, (round(x), round(y)), core_radius, int(cell), -1)
    return _flooded(seeds, resized(maps.bodies, shape)), cells


def _peaks(centres: np.ndarray, least_score: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows and the columns of the bells' tops."""
    smooth = cv2.GaussianBlur(centres, (0, 0), _SMOOTHING)
    highest = cv2.dilate(smooth, np.ones((_PEAK_SIDE, _PEAK_SIDE), np.uint8))
    rows, columns = np.nonzero((smooth == highest) & (centres >= least_score))
    return rows, columns


def _flooded(seeds: np.ndarray, bodies: np.ndarray) -> np.ndarray:
    """Grow the seeds, in place, until they fill their bodies. A clump at a time keeps the memory small."""
    clumps, _ = ndimage.label((bodies > _LEAST_BODY) | (seeds > 0))
    for clump, box in enumerate(ndimage.find_objects(clumps), start=1):
        is_inside = clumps[box] == clump
        own_seeds = seeds[box] * is_inside
        if own_seeds.any():
            grown = watershed(-bodies[box], own_seeds, mask=is_inside, compactness=0.01)
            seeds[box][is_inside] = grown[is_inside]
    return seeds
