"""The cells that each electrode pad can hear."""

import numpy as np
import pandas as pd

from napari_rodent_vision.network.measure.grid import rows_and_columns


def tie_cells(pads: pd.DataFrame, cells: pd.DataFrame, labels: np.ndarray, reach: float) -> pd.DataFrame:
    """Return `electrodes.csv`: each pad with its row and column, and the cells within `reach` radii, nearest first."""
    live, near = set(cells["cell"][cells["kind"] != "astrocyte"]), []
    for x, y, radius in pads[["x", "y", "radius"]].to_numpy():
        limit = reach * radius
        top, left = max(0, int(y - limit)), max(0, int(x - limit))
        around = labels[top : int(y + limit) + 1, left : int(x + limit) + 1]
        rows, columns = np.nonzero(around)
        gaps = (
            pd.Series(np.hypot(columns + left - x, rows + top - y)).groupby(around[rows, columns]).min().sort_values()
        )
        near.append([cell for cell in gaps.index[gaps <= limit] if cell in live])
    table = pads[["x", "y", "radius"]].assign(
        electrode=np.arange(1, len(pads) + 1), cell_count=[len(own) for own in near]
    )
    table = table.assign(cells=[" ".join(map(str, own)) or None for own in near])
    table[["row", "column"]] = rows_and_columns(pads[["x", "y"]].to_numpy(float) @ [1, 1j])
    return table
