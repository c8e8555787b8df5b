"""A network run over a picture of any size, in bounded memory."""

import numpy as np
import torch
from torch import nn

from napari_rodent_vision.imaging.tiles import tiles_of
from napari_rodent_vision.learning.layers import channels_last
from napari_rodent_vision.progress import Progress, silent, tracked

GRID = 32  # px: every network's strides divide this, and it divides the size and the margin of a tile
MIRROR_IMAGES = [(1, 1), (-1, 1), (1, -1), (-1, -1)]  # as the signs of two axes; the first is the plain picture
_TILE_SIZE = 768  # px of a tile's core
_MARGIN = 96  # px about the core that the network also sees


@torch.no_grad()
def run_tiled(
    network: nn.Module,
    planes: np.ndarray,
    progress: Progress = silent,
    tile_size: int = _TILE_SIZE,
    margin: int = _MARGIN,
) -> list[np.ndarray]:
    """Return the network's maps for (channels, rows, columns), sewn from the cores of overlapping tiles.

    Each map is (channels, rows, columns) at its own stride. It reaches down and right to the next line of the `GRID`.
    """
    rows, columns = (side + -side % GRID for side in planes.shape[1:])
    device = next(network.parameters()).device
    tiles = tiles_of((rows, columns), tile_size, margin)
    maps: list[np.ndarray] = []
    for tile in tracked(tiles, len(tiles), "Running the model", progress):
        crop = _padded_to_grid(planes[:, *tile.outer])[np.newaxis].astype(np.float32)
        batch = channels_last(torch.from_numpy(crop).to(device))
        for index, output in enumerate(network(batch)):
            _, channels, output_rows, _ = output.shape
            stride = batch.shape[2] // output_rows
            on_map = tile.on_map(stride)
            core = output[0][:, *on_map.core_in_outer].cpu().numpy()
            if index == len(maps):  # the first tile shows which maps there are
                maps.append(np.empty((channels, rows // stride, columns // stride), core.dtype))
            maps[index][:, *on_map.core] = core
    return maps


def first_map(network: nn.Module, planes: np.ndarray, progress: Progress = silent) -> np.ndarray:
    """Return the first map of a network that answers at full size, with the rows and columns of `planes`."""
    _, rows, columns = planes.shape
    maps = run_tiled(network, planes, progress)
    return maps[0][:, :rows, :columns]


def _padded_to_grid(planes: np.ndarray) -> np.ndarray:
    """Extend (channels, rows, columns) down and right to the grid, with their mirror image."""
    _, rows, columns = planes.shape
    below = -rows % GRID
    right = -columns % GRID
    return np.pad(planes, [(0, 0), (0, below), (0, right)], "symmetric")
