"""What the methods of the network's stages have to go by."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from napari_rodent_vision.core.findings import Derived as AnyDerived
from napari_rodent_vision.imaging.resizing import resized, resized_mask
from napari_rodent_vision.network.model.inference import Look
from napari_rodent_vision.network.settings import Settings


class Derived(AnyDerived, total=False):
    """What the stages have taken from a picture. Sizes are in its pixels."""

    um_per_px: float | None  # from the file or the layer
    plane_index: list[int]  # of the picture in its stack
    channel: str  # the colour of an RGB picture that has the neurites, where another has nuclei
    channels: str  # which had what, in words
    channel_names: list[str]  # of those in the file, if it has several
    model_channels: list[str]  # the names of those that the generalist is shown
    several_channels: bool  # in the file, apart from the colours of an RGB picture
    projections: list[str]  # `max` or `mean` for each channel of a stack in depth
    nuclei_from_array: bool  # they were given in memory, so no setting names them
    array: str  # the layout that names the pads, and how it lies, in words
    is_tracing: bool  # from an SWC file, whose blank picture cuts no cell
    seams: int  # between the tiles of a stitched picture
    polarity: str  # whether neurites are `dark` or `bright`
    standard_zoom: float  # by which transmitted light is resized for the rules
    line_width: float  # of a usual neurite
    optics_by_generalist: bool  # the polarity and the width are those of its neurites, and not of the rules
    inpainted: bool  # lines were drawn into the obstructions
    soma_size: float  # the diameter of a usual neuron
    cells_by: str  # nuclei, halo, texture, blob, file (any labels that were given) or none; not there for a model
    mask_lacks_cells: bool  # a model may have been taught neurites alone
    min_spur: float  # shorter dead ends were pruned
    # What the generalist finds in two looks together, and in only one of them. Lengths are in soma diameters.
    cells_in_two_looks: int
    cells_in_one_look: int
    unsteady_places: list[list[int]]  # the x and y of some of those cells
    length_in_two_looks: float
    length_in_one_look: float
    # Which model served in a role, and the pixel size by which it resized the picture.
    inpainter_sha256: str
    inpainter_um_per_px: float
    detector_sha256: str
    detector_um_per_px: float
    detector_strangeness: float  # from 0 to 1: how unlike those of its lesson a taught model's cells look
    segmenter_sha256: str
    segmenter_um_per_px: float


@dataclass(frozen=True)
class Standard:
    """A plane at the standard magnification, what is `hidden` in it, and the sizes in its pixels."""

    plane: np.ndarray
    hidden: np.ndarray
    line_width: float
    soma_size: float | None  # if the user has given one


@dataclass(frozen=True)
class Specimen:
    """A picture as far as it has been analysed: the raw `image`, and the pre-processed `plane` and `nuclei`.

    A method may add to `derived`, and tell the user something with `note`. The checks count the cells again in a copy
    that is resized by `zoom` and `quick`: a detector may then leave out astrocytes, and whatever else takes long.
    The generalist is shown the `channels`, and keeps its work in `looks` from one stage to the next.
    """

    image: np.ndarray
    plane: np.ndarray
    nuclei: np.ndarray | None
    occlusion: np.ndarray
    left_out: np.ndarray
    um_per_px: float | None
    settings: Settings
    derived: Derived
    note: Callable[[str], None]
    zoom: float = 1.0
    quick: bool = False
    channels: list[np.ndarray] = field(default_factory=list)
    looks: list[Look] = field(default_factory=list)

    @property
    def line_width(self) -> float:
        """A usual neurite's width in pixels."""
        return self.derived["line_width"]

    @property
    def polarity(self) -> str:
        """Whether neurites are `dark` or `bright` against the dish."""
        return self.derived["polarity"]

    @property
    def given_soma_size(self) -> float | None:
        """A usual neuron's diameter in pixels, if the user has set it."""
        return self.settings.cells.soma_size

    def standard(self) -> Standard:
        """Return the plane resized to the magnification that the rules for transmitted light are made for."""
        zoom = self.derived.get("standard_zoom", 1.0) / self.zoom
        plane = resized(self.plane, zoom)
        hidden = resized_mask(self.occlusion | self.left_out, plane.shape)
        soma_size = self.given_soma_size * zoom if self.given_soma_size else None
        return Standard(plane, hidden, self.line_width * zoom, soma_size)
