"""The model's second look, at a flipped and resized copy: it steadies the cells, and gives the model's own doubt."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import cv2
import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.crops import Box
from napari_rodent_vision.imaging.sampling import distances_to
from napari_rodent_vision.network.model.instances import cell_centres
from napari_rodent_vision.network.model.lines import centre_lines
from napari_rodent_vision.network.model.maps import Maps, maps_of, resized, zoomed_planes
from napari_rodent_vision.network.model.size import WORKING_SOMA_PX, zoom_for

if TYPE_CHECKING:
    from torch import nn

_RESIZING = 0.8  # of the second look, which is about as far as an estimate of the somata's size is off
_MOST_PIXELS = 6e6  # zoomed; a larger picture is not looked at again as a whole, for the time that it takes
_WINDOW_PX = 1024  # zoomed pixels of its busiest part, which then serves for the doubt alone
_ROW_PX = 21  # zoomed pixels, or about a soma, for which a line keeps to one row
_SAME_CELL_PX = WORKING_SOMA_PX / 2
_SAME_LINE_PX = WORKING_SOMA_PX / 8


@dataclass(frozen=True)
class Agreement:
    """How many `cells` and how much `length` two looks have found together, and how much of that only one has.

    `length` is in soma diameters. `odd_cells` are the x + iy of the cells of one look, in the picture's pixels.
    """

    cells: int
    odd_cells: np.ndarray
    length: float
    odd_length: float


def look_again(network: "nn.Module", picture: np.ndarray, soma_px: float, maps: Maps) -> tuple[Maps, Agreement]:
    """Return the `maps` of (rows, columns, channels) with what a second look adds, and how the two agree."""
    zoom = zoom_for(soma_px, picture.shape)
    is_whole = maps.lines.size <= _MOST_PIXELS
    height, width = maps.lines.shape
    window = (slice(0, height), slice(0, width)) if is_whole else _busiest_window(np.maximum(maps.lines, maps.bodies))
    rows, columns = (slice(round(span.start / zoom), round(span.stop / zoom)) for span in window)
    part = picture if is_whole else picture[rows, columns]
    flipped = maps_of(network, zoomed_planes(part.transpose(1, 0, 2)[..., ::-1], _RESIZING * zoom))
    second = Maps(**{name: np.ascontiguousarray(plane.T) for name, plane in vars(flipped).items()})
    agreement = _agreement(maps, second, window, zoom, soma_px)
    if is_whole:
        maps = replace(maps, centres=_mean(maps.centres, second.centres), others=_mean(maps.others, second.others))
        maps = replace(maps, lines=_lines_of_both(maps.lines, second.lines))
    return maps, agreement


def _mean(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return cv2.addWeighted(first, 0.5, resized(second, first.shape), 0.5, 0)


def _lines_of_both(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the mean of two maps of lines, in which what one look makes of mere texture fades.

    A long line along a row looks like a scale bar. So it is taken from the look in which it runs along a column.
    """
    second = resized(second, first.shape)
    row = np.ones((1, _ROW_PX), np.uint8)
    straight = np.maximum(cv2.morphologyEx(second, cv2.MORPH_OPEN, row), cv2.morphologyEx(first, cv2.MORPH_OPEN, row.T))
    return np.maximum(_mean(first, second), straight)


def _agreement(maps: Maps, second: Maps, window: Box, zoom: float, soma_px: float) -> Agreement:
    """Compare a window of the first look's `maps` with the `second` look at it."""
    corner = complex(window[1].start, window[0].start)
    first_lines = centre_lines(maps.lines[window], maps.lines[window].shape)
    height, width = first_lines.shape
    first_cells = cell_centres(maps, zoom * soma_px) - corner
    is_in_rows = (first_cells.imag >= 0) & (first_cells.imag < height)
    is_in_columns = (first_cells.real >= 0) & (first_cells.real < width)
    first_cells = first_cells[is_in_rows & is_in_columns]

    second_lines = centre_lines(second.lines, first_lines.shape)
    second_cells = cell_centres(second, _RESIZING * zoom * soma_px) / _RESIZING

    lost = first_cells[distances_to(first_cells, second_cells) > _SAME_CELL_PX]
    gained = second_cells[distances_to(second_cells, first_cells) > _SAME_CELL_PX]
    lost_lines = first_lines & ~morph.dilated(second_lines, _SAME_LINE_PX)
    gained_lines = second_lines & ~morph.dilated(first_lines, _SAME_LINE_PX)
    return Agreement(
        cells=len(first_cells) + len(second_cells),
        odd_cells=(np.append(lost, gained) + corner) / zoom,
        length=float(first_lines.sum() + second_lines.sum()) / WORKING_SOMA_PX,
        odd_length=float(lost_lines.sum() + gained_lines.sum()) / WORKING_SOMA_PX,
    )


def _busiest_window(matter: np.ndarray) -> Box:
    """Return the square of `_WINDOW_PX` that holds most, or all of a smaller plane."""
    step = _WINDOW_PX // 8
    places = [max(side // step, 1) for side in matter.shape]
    coarse = cv2.resize(matter, places[::-1], interpolation=cv2.INTER_AREA)
    middle = np.unravel_index(cv2.blur(coarse, (8, 8), borderType=cv2.BORDER_CONSTANT).argmax(), coarse.shape)
    spans = []
    for place, side in zip(middle, matter.shape, strict=True):
        start = max(min(int(place) * step - _WINDOW_PX // 2, side - _WINDOW_PX), 0)
        spans.append(slice(start, min(start + _WINDOW_PX, side)))
    return spans[0], spans[1]
