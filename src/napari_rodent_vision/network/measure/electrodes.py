"""The cells that each electrode pad can hear."""

import numpy as np
import pandas as pd

from napari_rodent_vision.data.places import places_in
from napari_rodent_vision.network.measure.grid import rows_and_columns
from napari_rodent_vision.network.parts import neurons_and_clusters


def tie_cells(pads: pd.DataFrame, cells: pd.DataFrame, labels: np.ndarray, reach: float) -> pd.DataFrame:
    """Return `electrodes.csv`: each pad with its row and column, and the cells within `reach` radii, nearest first."""
    can_fire = set(neurons_and_clusters(cells)["cell"])
    table = pads[["x", "y", "radius"]].copy()
    cells_by_pad = []
    for x, y, radius in table.to_numpy():
        nearby = _labels_within(labels, x, y, reach * radius)
        cells_by_pad.append([cell for cell in nearby if cell in can_fire])

    table["electrode"] = np.arange(1, len(pads) + 1)
    table["cell_count"] = [len(heard) for heard in cells_by_pad]
    table["cells"] = [" ".join(map(str, heard)) or None for heard in cells_by_pad]
    table[["row", "column"]] = rows_and_columns(places_in(pads))
    return table


def _labels_within(labels: np.ndarray, x: float, y: float, distance: float) -> pd.Index:
    """Return the labels that have a pixel within a distance of (x, y), nearest first."""
    top = max(0, int(y - distance))
    left = max(0, int(x - distance))
    bottom = int(y + distance) + 1
    right = int(x + distance) + 1
    window = labels[top:bottom, left:right]
    rows, columns = np.nonzero(window)
    pixel_distances = pd.Series(np.hypot(columns + left - x, rows + top - y))
    gaps = pixel_distances.groupby(window[rows, columns]).min().sort_values()
    return gaps.index[gaps <= distance]
