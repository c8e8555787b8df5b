"""What is measured of each cell in the picture itself: its brightness, and whether the picture's edge cuts it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from napari_rodent_vision.data.places import as_places
from napari_rodent_vision.imaging.sampling import values_at
from napari_rodent_vision.network.channels import column_word
from napari_rodent_vision.network.measure.arbors import Arbors

_NEAR_EDGE = 0.2  # soma diameters; what comes this near the edge is taken to run on beyond it
_BODY_NEAR_EDGE = 0.6  # the same for a body, whose neurites to that side are too short to be traced
_LEAST_NEAR_PX = 2  # since thinning stops short of the edge
_DIGITS = 4  # of an intensity after the point, for pictures that run from 0 to 1


def intensities(cells: pd.DataFrame, labels: np.ndarray, planes: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """Return the mean of each channel over each cell's body, in the file's own units. One without a body has none."""
    is_body = labels > 0
    cell_of_pixel = labels[is_body]
    means = pd.DataFrame(index=cells["cell"])
    for name, plane in planes.items():
        values = pd.Series(plane[is_body], dtype=float)
        means[f"intensity_{column_word(name)}"] = values.groupby(cell_of_pixel).mean().round(_DIGITS)
    return means


def cut_by_edge(cells: pd.DataFrame, arbors: Arbors, left_out: np.ndarray, soma_size: float) -> list[bool]:
    """Tell for each cell whether its body or a neurite reaches the edge of the picture, or of what is `left_out`."""
    is_beyond = np.pad(left_out, 1, constant_values=True)
    four_ways = np.array([1, -1, 1j, -1j])
    near = max(_NEAR_EDGE * soma_size, _LEAST_NEAR_PX) * four_ways
    near_body = _BODY_NEAR_EDGE * soma_size * four_ways
    answers = []
    for cell in cells.itertuples():
        middle = complex(cell.x_min + (cell.width - 1) / 2, cell.y_min + (cell.height - 1) / 2)
        beside_body = middle + four_ways * np.repeat([cell.width, cell.height], 2) / 2 + near_body
        ends = np.array([branch.path[-1] for branch in arbors.get(cell.cell, [])]).reshape(-1, 2)
        beside_ends = as_places(ends)[:, np.newaxis] + near
        places = np.append(beside_body, beside_ends) + (1 + 1j)
        answers.append(bool(values_at(is_beyond, places).any()))
    return answers
