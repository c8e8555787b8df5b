"""The cells that each electrode pad can hear, and the pads that neurites join."""

import numpy as np
import pandas as pd

from napari_rodent_vision.data.places import places_in
from napari_rodent_vision.network.measure.grid import rows_and_columns
from napari_rodent_vision.network.parts import neurons_and_clusters, pad_names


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


def electrode_matrix(electrodes: pd.DataFrame, links: pd.DataFrame) -> pd.DataFrame:
    """Return `electrode_links.csv`: for each two pads, the shortest link between cells that they hear.

    It is 0 where they hear the same cell, and empty where no link joins them.
    """
    names = pad_names(electrodes)
    pairs = [
        (name, int(cell)) for name, cells in zip(names, electrodes["cells"], strict=True) for cell in _numbers(cells)
    ]
    heard = pd.DataFrame(pairs, columns=["name", "cell"]).astype({"cell": int})
    same_cell = pd.DataFrame({"source": heard["cell"], "target": heard["cell"], "length": 0.0})
    lengths = pd.DataFrame(np.nan, *2 * [sorted(names, key=lambda name: (len(name), name))])
    for table in (links, same_cell):
        joined = table.merge(heard, left_on="source", right_on="cell").merge(heard, left_on="target", right_on="cell")
        for (first, second), length in joined.groupby(["name_x", "name_y"])["length"].min().items():
            if first != second:
                lengths.loc[first, second] = lengths.loc[second, first] = np.fmin(length, lengths.loc[first, second])
    return lengths.rename_axis("electrode").reset_index()


def _numbers(cells: object) -> list[str]:
    return cells.split() if isinstance(cells, str) else []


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
