"""The cells and neurites of a picture, as the culture model finds them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.network.model.instances import cells_of
from napari_rodent_vision.network.model.levels import PLANES
from napari_rodent_vision.network.model.lines import centre_lines
from napari_rodent_vision.network.model.maps import SHIPPED, Maps, load_network, maps_of, resized, zoomed_planes
from napari_rodent_vision.network.model.size import SOMA_RANGE_PX, estimate_soma_px, zoom_for
from napari_rodent_vision.progress import Progress, silent

_LEAST_SIDE_PX = 8  # of a picture; a smaller one cannot hold a soma


@dataclass(frozen=True)
class Culture:
    """What the model finds. The arrays have the picture's rows and columns.

    Attributes
    ----------
    cells
        A table of `cell, x, y, kind, score`. `kind` is `neuron`, or `other` for a nucleus of no neuron.
    cell_labels
        Each cell's body, with its number in `cells`.
    skeleton
        The neurites' centre lines outside the neurons' bodies, one pixel wide.
    mask
        The neurites, with the neurons' bodies.
    hidden
        Electrodes, scale bars and text.
    soma_px
        The usual diameter of the somata, as estimated or as given.
    maps, box, zoom
        The network's own maps, the rows and columns of the picture that they cover, and their zoom.
    """

    cells: pd.DataFrame
    cell_labels: np.ndarray
    skeleton: np.ndarray
    mask: np.ndarray
    hidden: np.ndarray
    soma_px: float
    maps: Maps
    box: tuple[slice, slice]
    zoom: float


def find_culture(
    picture: np.ndarray, soma_px: float | None = None, model: Path = SHIPPED, progress: Progress = silent
) -> Culture:
    """Find the cells and neurites of (rows, columns), or of (rows, columns, channels) with up to three in any order.

    `soma_px` is the usual diameter of a soma. It is estimated unless it is given.

    Examples
    --------
    >>> len(find_culture(np.zeros((64, 64))).cells)
    0
    """
    picture = _checked(picture, soma_px)
    shape = picture.shape[:2]
    box = _within_margins(picture)
    picture = _distinct_channels(picture[box])
    network = load_network(model)
    soma_px = soma_px or estimate_soma_px(network, picture)
    zoom = zoom_for(soma_px, picture.shape)
    maps = maps_of(network, zoomed_planes(picture, zoom), progress)

    labels, cells = cells_of(maps, picture.shape)
    is_neuron = np.append(False, cells.kind == "neuron")[labels]
    skeleton = centre_lines(maps.lines, picture.shape[:2]) & ~is_neuron
    mask = (resized(maps.neurites, picture.shape) > 0.5) | skeleton | is_neuron
    hidden = resized(maps.hidden, picture.shape) > 0.5

    cells["y"] += box[0].start
    cells["x"] += box[1].start
    margins = [(span.start, side - span.stop) for span, side in zip(box, shape, strict=True)]
    labels, skeleton, mask, hidden = (np.pad(plane, margins) for plane in (labels, skeleton, mask, hidden))
    return Culture(cells, labels, skeleton, mask, hidden, soma_px, maps, box, zoom)


def _checked(picture: np.ndarray, soma_px: float | None) -> np.ndarray:
    """Return (rows, columns, channels), or refuse what the model cannot look at."""
    channels = np.atleast_3d(picture)
    if picture.ndim not in (2, 3) or not 1 <= channels.shape[2] <= PLANES or min(picture.shape[:2]) < _LEAST_SIDE_PX:
        expected = f"a picture of at least {_LEAST_SIDE_PX} rows and columns, with one to three channels last"
        raise InputError(expected, f"an array of shape {picture.shape}", "Choose a plane and its channels.")
    if not np.isfinite(picture).all():
        raise InputError("a number in every pixel", "NaN or infinity", "Fill those pixels with the background.")
    least, most = SOMA_RANGE_PX
    if soma_px is not None and not least <= soma_px <= most:
        raise InputError(f"somata of {least:g} to {most:g} px", f"{soma_px:g} px", "Correct it, or leave it empty.")
    return channels


def _within_margins(picture: np.ndarray) -> tuple[slice, slice]:
    """Return the picture's rows and columns, less those at its edges that hold one corner's value alone."""
    differs = (picture != picture[0, 0]).any(axis=2) & (picture != picture[-1, -1]).any(axis=2)
    rows = np.flatnonzero(differs.any(axis=1))
    columns = np.flatnonzero(differs.any(axis=0))
    if min(len(rows), len(columns)) < _LEAST_SIDE_PX:
        return slice(0, picture.shape[0]), slice(0, picture.shape[1])
    return slice(int(rows[0]), int(rows[-1]) + 1), slice(int(columns[0]), int(columns[-1]) + 1)


def _distinct_channels(picture: np.ndarray) -> np.ndarray:
    """Drop the channels that are empty or repeat another, so that grey is the same however it was saved."""
    kept: list[int] = []
    for index, channel in enumerate(np.moveaxis(picture, 2, 0)):
        is_repeat = any(np.array_equal(channel, picture[..., earlier]) for earlier in kept)
        if channel.min() < channel.max() and not is_repeat:
            kept.append(index)
    return picture if len(kept) == picture.shape[2] else picture[..., kept or [0]]
