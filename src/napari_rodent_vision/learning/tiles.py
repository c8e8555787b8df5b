"""A network run over a picture of any size, in bounded memory."""

import numpy as np
import torch
from torch import nn

from napari_rodent_vision.imaging.tiles import windows
from napari_rodent_vision.progress import Progress, silent, tracked

GRID = 32  # every network's strides divide this
TILE, MARGIN = 768, 96


def padded(planes: np.ndarray) -> np.ndarray:
    """Extend (channels, rows, columns) down and right to the grid."""
    return np.pad(planes, [(0, 0), *((0, -extent % GRID) for extent in planes.shape[1:])], "symmetric")


@torch.no_grad()
def run_tiled(
    network: nn.Module, planes: np.ndarray, progress: Progress = silent, tile: int = TILE
) -> list[np.ndarray]:
    """Return the network's maps for (channels, rows, columns), sewn from the cores of overlapping tiles."""
    whole, device, maps = padded(planes), next(network.parameters()).device, list[np.ndarray]()
    pieces = list(windows(whole.shape[1:], tile, MARGIN))
    for outer, core in tracked(pieces, len(pieces), "Running the model", progress):
        given = torch.from_numpy(np.ascontiguousarray(whole[np.newaxis, :, *outer], np.float32)).to(device)
        for index, output in enumerate(network(given.contiguous(memory_format=torch.channels_last))):
            stride = given.shape[2] // output.shape[2]
            if index == len(maps):
                maps.append(np.empty((output.shape[1], *(extent // stride for extent in whole.shape[1:])), np.float32))
            inner = [
                slice((c.start - o.start) // stride, (c.stop - o.start) // stride)
                for o, c in zip(outer, core, strict=True)
            ]
            target = [slice(c.start // stride, c.stop // stride) for c in core]
            maps[index][:, *target] = output[0][:, *inner].float().cpu().numpy()
    return maps
