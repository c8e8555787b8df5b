"""What the checks look at: the raw picture under the graph and the cells, and a second count of the cells.

Places are x + iy in the whole picture.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.data.places import as_places, places_in
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.channels import take_channel
from napari_rodent_vision.imaging.drawing import View
from napari_rodent_vision.imaging.sampling import pixels_of_mask, values_at
from napari_rodent_vision.network.coordinates import directions
from napari_rodent_vision.network.find.cells import find_cells
from napari_rodent_vision.network.find.preprocess import OBSTRUCTION_RIM, filled
from napari_rodent_vision.network.find.specimen import Specimen
from napari_rodent_vision.network.methods import GENERALIST
from napari_rodent_vision.network.overlay import resizable
from napari_rodent_vision.network.parts import neurons_and_clusters
from napari_rodent_vision.network.result import Recount, Result
from napari_rodent_vision.progress import silent

_WINDOW_SIDE = 1300  # px of the part of a larger picture that is looked at closely, to bound the time
_WINDOW_STRIDE = 8  # px between the samples of the mask that place the window
_OVERVIEW_SIDE = 320  # px at which the whole picture is searched for large structures
_RECOUNT_ZOOM = 0.6  # a cell of 10 px can still be seen, and the count takes a third of the time
_SMALLEST_SOMA = 4  # px; the setting allows no less

# Contrast.
_LEAST_SMOOTHING = 0.7  # px
_NEURITE_SAMPLES = 600  # places along the neurites
_FLANK = 1.2  # line widths from a neurite's middle to the dish beside it
_ACROSS = np.exp(1j * np.pi * np.arange(6) / 6)  # the directions in which a flank is sought
_AROUND = directions(12)
_CELL_RINGS = (0.2, 0.6, 0.9)  # radii at which a cell is sampled, from its middle to its rim
_DISH_RING = 2  # radii at which the dish round it is

# Noise.
_GRAIN_KERNEL = np.outer([1, -2, 1], [1, -2, 1]).astype(np.float32) / 6  # passes a pixel's noise at its full size
_NOISE_ROWS = slice(None, None, 3)
_TILE_SIDE = 8  # line widths
_CALM = 10  # percentile of the tiles that shows the bare dish
_MEAN_TO_SD = 1.25  # of the size of Gaussian noise

# Bright bodies.
_BODY_SEARCH_WIDTH = 2.5  # px to which a neurite's width is shrunk while looking for what is thicker
_LEAST_BODY_RADIUS = 1.3  # line widths
_WHITE = 99.8  # percentile of the picture at which its range ends
_LEAST_BODY_BRIGHTNESS = 0.35  # share of the range, which is above the glow of glia
_FOUND = 0.2  # share of a body that cells cover once it is found; a bead at its edge covers less


@dataclass
class Evidence:
    """Measurements of a result against its picture. Each is made when a check first asks for it."""

    result: Result

    @property
    def has_picture(self) -> bool:
        """Whether the input is a micrograph. A mask or a graph file has no picture to compare with."""
        return self.result.kind == "image"

    @property
    def cells_by(self) -> str:
        """How the cells were found: by a rule or from a file, or else the detector that is set."""
        return self.result.derived.get("cells_by", self.result.settings.cells.detector)

    @property
    def has_sought_somata(self) -> bool:
        """Whether the cells were sought in the same picture as the neurites."""
        if self.cells_by == GENERALIST:
            return self.has_picture and self.result.nuclei is None
        return self.has_picture and self.cells_by not in ("none", "nuclei", "file")

    @property
    def has_centre_lines(self) -> bool:
        """Whether the segmenter has given the neurites' centre lines, as the generalist does."""
        return self.result.courses is not None

    @property
    def has_neurites(self) -> bool:
        """Whether the graph has any edge."""
        return self.result.graph.number_of_edges() > 0

    @property
    def line_width(self) -> float:
        """A usual neurite's width in pixels."""
        return float(self.result.derived["line_width"])

    @property
    def soma_size(self) -> float:
        """A usual neuron's diameter in pixels."""
        return float(self.result.derived["soma_size"])

    @property
    def is_bright(self) -> bool:
        """Whether neurites are brighter than the dish."""
        return self.result.derived["polarity"] == "bright"

    @cached_property
    def cells(self) -> pd.DataFrame:
        """The neurons and clusters."""
        return neurons_and_clusters(self.result.cells)

    @cached_property
    def window(self) -> View:
        """The part that is looked at closely: all of a small picture, or the middle of the mask."""
        sample = self.result.mask[::_WINDOW_STRIDE, ::_WINDOW_STRIDE]
        points = pixels_of_mask(sample) * _WINDOW_STRIDE
        x, y = np.median(points, axis=0) if len(points) else (0, 0)
        view = View.around(complex(x, y), _WINDOW_SIDE, self.result.image.shape, _WINDOW_SIDE)
        return replace(view, zoom=1.0)

    def in_window(self, places: np.ndarray) -> np.ndarray:
        """Tell for each place whether it lies in the window."""
        offsets = places - self.window.corner
        is_in_columns = (offsets.real >= 0) & (offsets.real < self.window.width)
        is_in_rows = (offsets.imag >= 0) & (offsets.imag < self.window.height)
        return is_in_columns & is_in_rows

    def _raw_plane(self, image: np.ndarray, left_out: np.ndarray) -> np.ndarray:
        """Return the neurites' channel of a part of the picture, with what is left out filled."""
        try:
            plane = take_channel(image, self.result.channel)
        except InputError:  # this part is blank
            plane = np.zeros(image.shape[:2], np.float32)
        return filled(plane, left_out)

    @cached_property
    def plane(self) -> np.ndarray:
        """The window of the raw picture."""
        box = self.window.box
        return self._raw_plane(self.result.image[box], self.result.outside[box])

    @cached_property
    def smooth(self) -> np.ndarray:
        """That window, without detail that is finer than a neurite."""
        return morph.blurred(self.plane, max(_LEAST_SMOOTHING, self.line_width / 4))

    @cached_property
    def overview_zoom(self) -> float:
        """The size of the overview, as a share of the picture's."""
        rows, columns = self.result.shape
        return min(1.0, _OVERVIEW_SIDE / np.sqrt(rows * columns))

    @cached_property
    def overview(self) -> np.ndarray:
        """A small copy of the whole raw picture."""
        whole = self.plane
        if whole.shape != self.result.shape:
            whole = self._raw_plane(self.result.image, self.result.outside)
        zoom = self.overview_zoom
        return cv2.resize(whole, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)

    def on_overview(self, mask: np.ndarray) -> np.ndarray:
        """Shrink a mask of the whole picture to the overview's size, keeping its thin lines."""
        white_on_black = mask.view(np.uint8) * np.uint8(255)
        return cv2.resize(white_on_black, self.overview.shape[::-1], interpolation=cv2.INTER_AREA) > 0

    @cached_property
    def noise(self) -> float:
        """The lesser of a pixel's grain, and of the unrest at a neurite's scale in the calmest parts of the dish.

        Either alone can be too high: the first where the signal is grainy, the second in a dense mesh.
        """
        return _MEAN_TO_SD * min(self._grain(), self._calm_unrest())

    def _grain(self) -> float:
        """Return the mean size of a single pixel's noise on the bare dish."""
        box = self.window.box
        is_bare = ~(self.result.mask[box] | self.result.occlusion[box])
        grain = cv2.filter2D(self.plane, -1, _GRAIN_KERNEL)
        return cv2.mean(np.abs(grain[_NOISE_ROWS]), is_bare[_NOISE_ROWS].astype(np.uint8))[0]

    def _calm_unrest(self) -> float:
        """Return how much a place differs from its two flanks, as a mean over a calm tile of the dish."""
        flank = max(2, round(_FLANK * self.line_width))
        rows = self.smooth[_NOISE_ROWS]
        left_flanks = rows[:, : -2 * flank]
        right_flanks = rows[:, 2 * flank :]
        unrest = np.abs(rows[:, flank:-flank] - (left_flanks + right_flanks) / 2)
        if not unrest.size:  # the window is too narrow to tell
            return np.inf
        tile_side = _TILE_SIDE * self.line_width
        tile_counts = [max(1, round(extent / tile_side)) for extent in self.smooth.shape[::-1]]
        unrest = cv2.resize(unrest, tile_counts, interpolation=cv2.INTER_AREA)
        occlusion = self.result.occlusion[self.window.box].view(np.uint8)
        is_in_view = cv2.resize(occlusion, tile_counts, interpolation=cv2.INTER_NEAREST) == 0
        of_dish = unrest[is_in_view & (unrest > 0)]  # a clipped part of the picture shows no noise
        return float(np.percentile(of_dish, _CALM)) if of_dish.size else 0.0

    @cached_property
    def neurite_places(self) -> np.ndarray:
        """Places at equal distances along the graph's edges, where these are in plain view in the window."""
        paths = [path for _, _, path in self.result.graph.edges(data="path")]
        if not paths:
            return np.zeros(0, complex)
        vertices = as_places(np.concatenate(paths))
        steps = np.abs(np.diff(vertices))
        steps[~self.in_window(vertices[1:])] = 0
        last_vertices = np.cumsum([len(path) for path in paths]) - 1
        steps[last_vertices[:-1]] = 0  # from one edge's end to the next one's start
        walked = np.append(0, np.cumsum(steps))
        shares = (np.arange(_NEURITE_SAMPLES) + 0.5) / _NEURITE_SAMPLES
        places = np.interp(shares * walked[-1], walked, vertices)

        four_sides = places[:, np.newaxis] + (OBSTRUCTION_RIM + 1) * _AROUND[::3]
        is_by_obstruction = values_at(self.result.occlusion, four_sides).any(axis=1)
        is_on_cell = values_at(self.result.cell_labels, places) > 0
        return places[self.in_window(places) & ~is_by_obstruction & ~is_on_cell]

    def line_contrast(self, places: np.ndarray) -> np.ndarray:
        """Return by how much each place stands out from both its sides, across the direction in which it does most."""
        middles = (places - self.window.corner)[:, np.newaxis]
        flanks = _FLANK * self.line_width * _ACROSS
        sign = 1 if self.is_bright else -1
        level = values_at(self.smooth, middles)
        over_one_side = sign * (level - values_at(self.smooth, middles + flanks))
        over_other_side = sign * (level - values_at(self.smooth, middles - flanks))
        return np.minimum(over_one_side, over_other_side).max(axis=1)

    def cell_contrast(self, cells: pd.DataFrame) -> np.ndarray:
        """Return by how much each cell's middle or rim differs from the dish around it."""
        middles = places_in(cells)[:, np.newaxis] - self.window.corner
        radii = cell_diameters(cells)[:, np.newaxis] / 2

        def level_at(share_of_radius: float) -> np.ndarray:
            ring = middles + share_of_radius * radii * _AROUND
            return np.median(values_at(self.smooth, ring), axis=1)

        within_cells = np.array([level_at(share) for share in _CELL_RINGS])
        return np.abs(within_cells - level_at(_DISH_RING)).max(axis=0)

    @cached_property
    def bright_bodies(self) -> pd.DataFrame:
        """What is bright and far thicker than a neurite: its `place`, and if it `has_neurite` and `is_found`."""
        zoom = min(1.0, _BODY_SEARCH_WIDTH / self.line_width)
        line_width = self.line_width * zoom
        box = self.window.box

        def shrunk(picture: np.ndarray) -> np.ndarray:
            return cv2.resize(picture, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_NEAREST)

        small = shrunk(self.smooth)
        dish, white = np.percentile(small[::3, ::3], [50, _WHITE])
        without_lines = morph.opened(small, _LEAST_BODY_RADIUS * line_width)
        bodies = without_lines > dish + _LEAST_BODY_BRIGHTNESS * (white - dish)
        count, labels, stats, middles = cv2.connectedComponentsWithStats(bodies.view(np.uint8))

        cells = shrunk(self.result.cell_labels[box]) > 0
        mask = shrunk(self.result.mask[box].view(np.uint8)) > 0
        near_neurite = morph.dilated(mask & ~cells, line_width)
        area_near_neurite = np.bincount(labels[bodies], near_neurite[bodies], minlength=count)
        area_under_cells = np.bincount(labels[bodies], cells[bodies], minlength=count)
        columns = {
            "place": as_places(middles) / zoom + self.window.corner,
            "has_neurite": area_near_neurite > 0,
            "is_found": area_under_cells > _FOUND * stats[:, cv2.CC_STAT_AREA],
        }
        return pd.DataFrame(columns)[1:]  # without the background

    @property
    def recount(self) -> Recount:
        """The cells that the same detector finds in a smaller copy of the window. The result keeps them."""
        if self.result.recount is None:
            view = replace(self.window, zoom=_RECOUNT_ZOOM)
            found = find_cells(self._smaller_specimen(view), silent)
            places_in_copy = places_in(neurons_and_clusters(found.table))
            self.result.recount = Recount(view, found.labels, places_in_copy / view.zoom + view.corner)
        return self.result.recount

    def _smaller_specimen(self, view: View) -> Specimen:
        """Return a view of the picture as a detector needs it, with every size brought to that view's zoom."""
        result = self.result
        settings = result.settings
        if self.cells_by in ("halo", "texture"):
            settings = settings.updated(detector=self.cells_by)
        if settings.cells.soma_size:
            soma_size = max(_SMALLEST_SOMA, settings.cells.soma_size * view.zoom)
            settings = settings.updated(soma_size=soma_size)
        nuclei = result.specimen("cells").nuclei
        return Specimen(
            image=view.of(resizable(result.image)),
            plane=view.of(result.filled),
            nuclei=None if nuclei is None else view.of(nuclei),
            occlusion=view.of(result.occlusion.view(np.uint8)) > 0,
            left_out=view.of(result.outside.view(np.uint8)) > 0,
            um_per_px=result.um_per_px,
            settings=settings,
            derived=result.derived | {"line_width": self.line_width * view.zoom},
            note=lambda _: None,
            zoom=view.zoom,
            quick=True,
        )


def cell_diameters(cells: pd.DataFrame) -> np.ndarray:
    """Return the mean of each cell's width and height, in pixels."""
    return cells[["width", "height"]].to_numpy(float).mean(axis=1)
