"""The network's maps of a picture at one zoom."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import cv2
import numpy as np

from napari_rodent_vision.network.model.levels import levels_of, planes_of
from napari_rodent_vision.progress import Progress, silent

if TYPE_CHECKING:
    from torch import nn

SHIPPED = Path(__file__).with_name("culture.safetensors")
CERTAIN = 255  # the likelihood of a sure thing; the maps are bytes, so that those of a large picture fit in memory
_TILE_PX = 512  # of a tile's core; a larger one wastes less time on margins, and takes more memory
_LEAST_SIDE_PX = 2  # of a zoomed picture, since its noise is measured between neighbours


@dataclass(frozen=True)
class Maps:
    """How likely each pixel of a zoomed picture is to be each thing, up to `CERTAIN`, and the size of its soma.

    Attributes
    ----------
    lines, neurites, bodies
        The neurites' centre lines, their whole width, and the cells' bodies, at the size of the zoomed picture.
    centres, others, astrocytes, clusters
        The cells' centres, whether one is of no neuron, and the extent of astrocytes and heaps, at half that size.
    log_sizes
        The logarithm of a soma's diameter in zoomed pixels, at half that size. It means nothing outside a soma.
    """

    lines: np.ndarray
    neurites: np.ndarray
    bodies: np.ndarray
    centres: np.ndarray
    others: np.ndarray
    astrocytes: np.ndarray
    clusters: np.ndarray
    log_sizes: np.ndarray


def load_network(path: Path = SHIPPED) -> "nn.Module":
    """Return a stored culture model on the fastest device. Nothing is downloaded."""
    return _loaded(path, path.stat().st_mtime_ns if path.exists() else 0)


@lru_cache(1)
def _loaded(path: Path, modified_ns: int) -> "nn.Module":
    from napari_rodent_vision.learning.devices import best_device
    from napari_rodent_vision.learning.layers import fold_normalisations
    from napari_rodent_vision.learning.store import load_model
    from napari_rodent_vision.network.model.task import CultureTask

    network, _ = load_model(path, CultureTask, best_device())
    fold_normalisations(network)
    return network


def zoomed_planes(picture: np.ndarray, zoom: float) -> np.ndarray:
    """Return the model's planes for (rows, columns, channels) at a zoom."""
    rows, columns = (max(round(side * zoom), _LEAST_SIDE_PX) for side in picture.shape[:2])
    zoomed = np.empty((picture.shape[2], rows, columns), np.float32)
    for channel, target in zip(np.moveaxis(picture, 2, 0), zoomed, strict=True):
        plane = np.ascontiguousarray(channel, np.float32)
        np.clip(resized(plane, (rows, columns)), plane.min(), plane.max(), out=target)  # black and white stay so
    zoomed = np.moveaxis(zoomed, 0, 2)
    return planes_of(zoomed, levels_of(zoomed))


def maps_of(network: "nn.Module", planes: np.ndarray, progress: Progress = silent) -> Maps:
    """Run the network over planes of any size."""
    from napari_rodent_vision.learning.tiles import run_tiled
    from napari_rodent_vision.network.model.net import COARSE_STRIDE, InBytes

    _, rows, columns = planes.shape
    fine, coarse, log_sizes = run_tiled(InBytes(network, CERTAIN), planes, progress, _TILE_PX)
    on_coarse = np.s_[:, : -(-rows // COARSE_STRIDE), : -(-columns // COARSE_STRIDE)]
    return Maps(*fine[:, :rows, :columns], *coarse[on_coarse], *log_sizes[on_coarse])


def resized(plane: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return a plane with the rows and columns of `shape`, averaged where it shrinks."""
    interpolation = cv2.INTER_AREA if shape[0] < len(plane) else cv2.INTER_CUBIC
    return cv2.resize(plane, (shape[1], shape[0]), interpolation=interpolation)
