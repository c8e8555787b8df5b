"""The usual diameter of a picture's somata, as a smooth function of the picture.

The network says how large each soma is, and does so best near the size that it works at. A pyramid of zooms gives a
first guess, and looks at the zoom that the guess asks for refine it. Each step is a weighted mean, and none a choice.
"""

from typing import TYPE_CHECKING

import cv2
import numpy as np

from napari_rodent_vision.imaging.tiles import tiles_of
from napari_rodent_vision.network.model.maps import CERTAIN, maps_of, zoomed_planes

if TYPE_CHECKING:
    from torch import nn

WORKING_SOMA_PX = 24.0  # pictures are zoomed so that their somata have this diameter
SOMA_RANGE_PX = (6.0, 400.0)  # under which a soma is a speck, and over which no camera shows one
_PYRAMID = (1 / 8, 1 / 4, 1 / 2, 1)  # zooms, which between them bring somata of 10 to 300 px near the working size
_REFINEMENTS = 2
_TRUSTED_SPREAD = 0.45  # of the logarithm of a soma's size about the working size, over which trust in it falls
_SURENESS_POWER = 4  # of the centres' map in a vote, so that a sure cell outweighs many doubtful ones
_PRIOR_VOTES = 0.05  # sure cells that the guess so far counts as, which keeps it in a picture without cells
_VOTES_PER_CELL = 3.3  # the sum of a sure cell's votes at the working size
_WINDOW_PX = 384  # a large picture is judged by its busiest windows of this side
_WINDOWS = 6
_MOST_ZOOM = 3.0
_MOST_ZOOMED_PIXELS = 18e6  # which keeps the memory under 1.5 GB; a larger picture is just not enlarged


def zoom_for(soma_px: float, shape: tuple[int, ...]) -> float:
    """Return the zoom at which the model looks at a picture of (rows, columns) with somata of this diameter.

    >>> zoom_for(48, (512, 512))
    0.5
    """
    affordable = max((_MOST_ZOOMED_PIXELS / shape[0] / shape[1]) ** 0.5, 1)
    return min(WORKING_SOMA_PX / soma_px, _MOST_ZOOM, affordable)


def estimate_soma_px(network: "nn.Module", picture: np.ndarray) -> float:
    """Return the usual diameter of the somata in (rows, columns, channels), or the working size if it has none."""
    soma_px = _voted(network, picture, _PYRAMID, WORKING_SOMA_PX)
    for _ in range(_REFINEMENTS):
        soma_px = _voted(network, picture, (zoom_for(soma_px, picture.shape),), soma_px)
    return soma_px


def _voted(network: "nn.Module", picture: np.ndarray, zooms: tuple[float, ...], guess_px: float) -> float:
    """Return the geometric mean of the sizes that the network sees at these zooms."""
    total = _PRIOR_VOTES * _VOTES_PER_CELL
    log_sum = total * np.log(guess_px)
    for zoom in zooms:
        windows, seen_share = _busiest_windows(picture, zoom)
        for window in windows:
            maps = maps_of(network, zoomed_planes(window, zoom))
            log_sizes = maps.log_sizes.astype(np.float32)
            excess = log_sizes - np.log(WORKING_SOMA_PX)
            trust = np.exp(-0.5 * (excess / _TRUSTED_SPREAD) ** 2)
            bell_area = np.exp(2 * excess)  # a large cell has no more votes than a small one
            sureness = (maps.centres / CERTAIN) ** _SURENESS_POWER
            is_neuron = 1 - maps.others / CERTAIN
            votes = sureness * is_neuron * trust / bell_area / seen_share
            total += votes.sum()
            log_sum += (votes * (log_sizes - np.log(zoom))).sum()
    return float(np.clip(np.exp(log_sum / total), *SOMA_RANGE_PX))


def _busiest_windows(picture: np.ndarray, zoom: float) -> tuple[list[np.ndarray], float]:
    """Return the picture or, if it is large at this zoom, its parts that vary most, and their share of the whole."""
    side = round(_WINDOW_PX / zoom)
    if picture[..., 0].size <= _WINDOWS * side**2:
        return [picture], 1.0
    windows = [picture[tile.core] for tile in tiles_of(picture.shape[:2], side, margin=0)]
    variations = np.array([_variation(window, zoom) for window in windows])
    busiest = np.argsort(-variations, kind="stable")[:_WINDOWS]
    share = variations[busiest].sum() / variations.sum() if variations.any() else 1.0
    return [windows[index] for index in busiest], float(share)


def _variation(window: np.ndarray, zoom: float) -> float:
    """Return how much a window holds at the scale of the somata that suit a zoom, as a sum of squares."""
    shrinking = 2 * zoom / WORKING_SOMA_PX
    sides = [max(round(side * shrinking), 1) for side in window.shape[1::-1]]
    coarse = np.atleast_3d(cv2.resize(window, sides, interpolation=cv2.INTER_AREA))
    return float(coarse.var(axis=(0, 1)).sum()) * coarse.size
