"""Cells are read off drawn maps."""

import numpy as np
import pytest

from napari_rodent_vision.network.model.instances import cell_centres
from napari_rodent_vision.network.model.maps import CERTAIN, Maps

SOMA_PX = 24
SIDE = 40  # places of the coarse maps


def maps_with_two_tops(between):
    """Tops of 0.7 and 0.6, two thirds of a soma apart, with the height `between` half way."""
    along = np.interp(np.arange(SIDE), [11, 16, 20, 24, 29], [0, 0.7, between, 0.6, 0])
    across = np.exp(-((np.arange(SIDE) - 20) ** 2) / 8)
    centres = np.rint(CERTAIN * np.outer(across, along)).astype(np.uint8)
    fine = np.zeros((2 * SIDE, 2 * SIDE), np.uint8)
    coarse = np.zeros_like(centres)
    return Maps(fine, fine, fine, centres, coarse, coarse, coarse, np.full(centres.shape, np.log(SOMA_PX)))


@pytest.mark.parametrize(("between", "columns"), [(0.53, [32.5]), (0.2, [32.5, 48.5])])
def test_two_tops_are_two_cells_only_with_a_dip_between_them(between, columns):
    assert cell_centres(maps_with_two_tops(between), SOMA_PX).real.tolist() == columns
