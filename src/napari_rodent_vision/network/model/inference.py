"""The model's look at a picture: its maps at the zoom that suits the somata, and at a second zoom in a mirror."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.crops import Box
from napari_rodent_vision.network.model.agreement import Agreement, look_again
from napari_rodent_vision.network.model.cleaning import (
    distinct_channels,
    is_negative,
    paint_over,
    within_margins,
    without_hot_pixels,
)
from napari_rodent_vision.network.model.levels import PLANES
from napari_rodent_vision.network.model.maps import SHIPPED, Maps, load_network, maps_of, zoomed_planes
from napari_rodent_vision.network.model.size import estimate_soma_px, zoom_for
from napari_rodent_vision.progress import Progress, silent


@dataclass(frozen=True)
class Look:
    """What the model has seen in a picture.

    Attributes
    ----------
    maps, box
        The network's maps, and the rows and columns of the picture that they cover.
    soma_px
        The usual diameter of the somata, as estimated or as given.
    agreement
        How much of this the model sees again in a flipped and resized copy.
    """

    maps: Maps
    box: Box
    soma_px: float
    agreement: Agreement

    @property
    def shape(self) -> tuple[int, int]:
        """The number of rows and of columns in the box."""
        rows, columns = self.box
        return rows.stop - rows.start, columns.stop - columns.start

    def in_picture(self, plane: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        """Return a plane of the box within an empty picture of the whole `shape`."""
        if plane.shape == shape:
            return plane
        whole = np.zeros(shape, plane.dtype)
        whole[self.box] = plane
        return whole


def look_at(
    channels: list[np.ndarray],
    soma_px: float | None = None,
    left_out: np.ndarray | None = None,
    progress: Progress = silent,
    model: Path = SHIPPED,
    has_electrodes: bool = False,
) -> Look:
    """Run the model over one to three channels in any order, without the margins that are plain or `left_out`.

    `soma_px` is the usual diameter of a soma. It is estimated unless it is given. A stain that is dark on a light
    dish is inverted, which is not tried where the picture `has_electrodes`.

    Examples
    --------
    >>> bool(look_at([np.zeros((64, 64))]).maps.centres.max() < 25)
    True
    """
    if not 1 <= len(channels) <= PLANES:
        raise InputError("one to three channels", str(len(channels)), "Choose the neurites and the nuclei.")
    progress("Loading the model", 0, 1)
    network = load_network(model)
    box = within_margins(channels, left_out)
    channels = distinct_channels([channel[box] for channel in channels])
    picture = np.dstack([without_hot_pixels(channel) for channel in channels])
    if left_out is not None:
        paint_over(picture, left_out[box])
    if not has_electrodes and is_negative(picture):
        np.negative(picture, out=picture)
    progress("Measuring the somata", 0, 1)
    soma_px = soma_px or estimate_soma_px(network, picture)
    zoom = zoom_for(soma_px, picture.shape)
    maps = maps_of(network, zoomed_planes(picture, zoom), progress)
    maps, agreement = look_again(network, picture, soma_px, maps)
    return Look(maps, box, soma_px, agreement)
