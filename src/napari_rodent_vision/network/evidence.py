"""What the checks look at: the raw picture under the graph and the cells, and a second count of the cells."""

from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.channels import take_channel
from napari_rodent_vision.imaging.drawing import View
from napari_rodent_vision.network.find.cells import find_cells
from napari_rodent_vision.network.find.preprocess import HALO, filled
from napari_rodent_vision.network.find.specimen import Specimen
from napari_rodent_vision.network.parts import CELL_NODES
from napari_rodent_vision.network.result import Recount, Result
from napari_rodent_vision.progress import silent

_WINDOW = 1300  # px: the side of the part of a larger picture that is looked at closely, to bound the time
_OVERVIEW = 320  # px: the side at which the whole picture is searched for large structures
_RECOUNT_ZOOM = 0.6  # a cell of 10 px can still be seen, and the count takes a third of the time
_SAMPLES = 600  # points along the neurites
_FLANK = 1.2  # line widths from a neurite's middle to the dish beside it
_ACROSS = np.exp(1j * np.pi * np.arange(6) / 6)
_CALM, _TILE = 10, 8  # percentile of the tiles that shows the bare dish; a tile's side in line widths
_GRAIN = np.outer([1, -2, 1], [1, -2, 1]).astype(np.float32) / 6  # passes a pixel's own noise at its full size
_MEAN_TO_SD = 1.25  # of the size of Gaussian noise
_BODY_SEARCH_WIDTH = 2.5  # px to which a neurite's width is shrunk while looking for what is thicker
_THICK, _BRIGHT = 1.3, 0.35  # a soma's least radius in line widths; its share of the range, above the glow of glia
_FOUND = 0.2  # share of a body that cells cover once it is found; a bead at its edge covers less
_RING = np.exp(2j * np.pi * np.arange(12) / 12)


@dataclass
class Evidence:
    result: Result

    @property
    def pictured(self) -> bool:
        """Whether the input is a micrograph. A mask or a graph file has no picture to compare with."""
        return self.result.kind == "image"

    @property
    def cells_by(self) -> str:
        """How the cells were found, where that was by a rule or from a file."""
        return self.result.derived.get("cells_by", self.result.settings.cells.detector)

    @property
    def judges_somata(self) -> bool:
        """Tell whether the cells were sought in the neurites' own picture."""
        return self.pictured and self.cells_by not in ("none", "nuclei", "file")

    @property
    def width(self) -> float:
        """A usual neurite's width in pixels."""
        return float(self.result.derived["line_width"])

    @property
    def soma(self) -> float:
        """A usual neuron's diameter in pixels."""
        return float(self.result.derived["soma_size"])

    @property
    def sign(self) -> int:
        """1 where neurites are brighter than the dish, and -1 where darker."""
        return 1 if self.result.derived["polarity"] == "bright" else -1

    @cached_property
    def cells(self) -> pd.DataFrame:
        """The neurons and clusters, with their `place` as x + iy."""
        cells = self.result.cells[self.result.cells["kind"].isin(CELL_NODES)]
        return cells.assign(place=cells[["x", "y"]].to_numpy(float) @ [1, 1j])

    @cached_property
    def window(self) -> View:
        """The part that is looked at closely: all of a small picture, or the middle of the mask."""
        points = morph.pixels(self.result.mask[::8, ::8]) * 8
        centre = complex(*np.median(points, axis=0)) if len(points) else 0j
        return replace(View.around(centre, _WINDOW, self.result.image.shape, _WINDOW), zoom=1.0)

    def in_window(self, places: np.ndarray) -> np.ndarray:
        own, window = places - self.window.corner, self.window
        return (own.real >= 0) & (own.imag >= 0) & (own.real < window.width) & (own.imag < window.height)

    def _channel(self, picture: np.ndarray) -> np.ndarray:
        try:
            return take_channel(picture, self.result.channel)
        except InputError:  # this part is blank
            return np.zeros(picture.shape[:2], np.float32)

    @cached_property
    def plane(self) -> np.ndarray:
        """The window of the raw picture."""
        return filled(self._channel(self.result.image[self.window.box]), self.result.outside[self.window.box])

    @cached_property
    def smooth(self) -> np.ndarray:
        """That window, without detail that is finer than a neurite."""
        return morph.blurred(self.plane, max(0.7, self.width / 4))

    @cached_property
    def overview(self) -> tuple[np.ndarray, float]:
        """A small copy of the whole raw picture, and its zoom."""
        image = self.result.image
        zoom = min(1.0, _OVERVIEW / np.sqrt(image.shape[0] * image.shape[1]))
        whole = self.plane if self.plane.shape == image.shape[:2] else filled(self._channel(image), self.result.outside)
        return cv2.resize(whole, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA), zoom

    def on_overview(self, mask: np.ndarray) -> np.ndarray:
        """Shrink a mask of the whole picture, keeping its thin lines."""
        size = self.overview[0].shape[::-1]
        return cv2.resize(mask.view(np.uint8) * np.uint8(255), size, interpolation=cv2.INTER_AREA) > 0

    @cached_property
    def noise(self) -> float:
        """The lesser of a pixel's grain, and of the unrest at a neurite's scale in the calmest parts of the dish.

        Either alone can be too high: the first where the signal is grainy, the second in a dense mesh.
        """
        smooth, step = self.smooth, max(2, round(_FLANK * self.width))
        rows, bare = slice(None, None, 3), ~(self.result.mask[self.window.box] | self.result.occlusion[self.window.box])
        grain = cv2.mean(np.abs(cv2.filter2D(self.plane, -1, _GRAIN)[rows]), bare[rows].astype(np.uint8))[0]
        unrest = np.abs(smooth[rows, step:-step] - (smooth[rows, : -2 * step] + smooth[rows, 2 * step :]) / 2)
        if not unrest.size:
            return _MEAN_TO_SD * grain
        tiles = [max(1, round(extent / (_TILE * self.width))) for extent in smooth.shape[::-1]]
        unrest = cv2.resize(unrest, tiles, interpolation=cv2.INTER_AREA)
        hidden = cv2.resize(
            self.result.occlusion[self.window.box].view(np.uint8), tiles, interpolation=cv2.INTER_NEAREST
        )
        dish = unrest[(hidden == 0) & (unrest > 0)]  # a clipped part of the picture shows no noise
        return _MEAN_TO_SD * min(grain, float(np.percentile(dish, _CALM)) if dish.size else 0.0)

    @cached_property
    def neurite_points(self) -> np.ndarray:
        """Points (x + iy) at equal distances along the graph's edges, where these are in plain view in the window."""
        paths = [path for *_, path in self.result.graph.edges(data="path")]
        if not paths:
            return np.zeros(0, complex)
        vertices = np.concatenate(paths) @ [1, 1j]
        lengths = np.abs(np.diff(vertices)) * self.in_window(vertices[1:])
        lengths[np.cumsum(list(map(len, paths)))[:-1] - 1] = 0  # from one edge's end to the next one's start
        walked = np.append(0, np.cumsum(lengths))
        points = np.interp((np.arange(_SAMPLES) + 0.5) / _SAMPLES * walked[-1], walked, vertices)
        near = points[:, np.newaxis] + (HALO + 1) * _RING[::3]
        hidden = morph.at(self.result.occlusion, near).any(axis=1) | (morph.at(self.result.cell_labels, points) > 0)
        return points[~hidden & self.in_window(points)]

    def line_contrast(self, places: np.ndarray) -> np.ndarray:
        """Return by how much each place stands out from both its sides, across the direction in which it does most."""
        own, flank = (places - self.window.corner)[:, np.newaxis], _FLANK * self.width * _ACROSS
        middle = morph.at(self.smooth, own)
        sides = [self.sign * (middle - morph.at(self.smooth, own + step)) for step in (flank, -flank)]
        return np.minimum(*sides).max(axis=1)

    def cell_contrast(self, cells: pd.DataFrame) -> np.ndarray:
        """Return by how much each cell's middle or rim differs from the dish around it."""
        centres = cells["place"].to_numpy(complex)[:, np.newaxis] - self.window.corner
        radii = cells[["width", "height"]].to_numpy(float).mean(axis=1, keepdims=True) / 2
        *own, dish = (
            np.median(morph.at(self.smooth, centres + share * radii * _RING), axis=1) for share in (0.2, 0.6, 0.9, 2)
        )
        return np.abs(np.array(own) - dish).max(axis=0)

    @cached_property
    def bright_bodies(self) -> pd.DataFrame:
        """What is bright and far thicker than a neurite: its `place`, `area`, and whether it is `wired` and `found`."""
        zoom, box = min(1.0, _BODY_SEARCH_WIDTH / self.width), self.window.box

        def shrunk(picture: np.ndarray) -> np.ndarray:
            return cv2.resize(picture, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_NEAREST)

        small, width = shrunk(self.smooth), self.width * zoom
        dish, top = np.percentile(small[::3, ::3], [50, 99.8])
        bodies = morph.opened(small, _THICK * width) > dish + _BRIGHT * (top - dish)
        count, labels, stats, centres = cv2.connectedComponentsWithStats(bodies.view(np.uint8))
        cells, mask = shrunk(self.result.cell_labels[box]) > 0, shrunk(self.result.mask[box].view(np.uint8)) > 0
        near_neurite = morph.dilated(mask & ~cells, width)
        own, area = labels[bodies], stats[:, cv2.CC_STAT_AREA]
        table = {"place": centres @ [1, 1j] / zoom + self.window.corner, "area": area}
        table["wired"] = np.bincount(own, near_neurite[bodies], count) > 0
        table["found"] = np.bincount(own, cells[bodies], count) > _FOUND * area
        return pd.DataFrame(table)[1:]

    @property
    def recount(self) -> Recount:
        """The cells that the same detector finds in a smaller copy of the window."""
        result = self.result
        if result.recount is None:
            view = replace(self.window, zoom=_RECOUNT_ZOOM)
            settings, given = result.settings, result.settings.cells.soma_size
            if self.cells_by in ("halo", "texture"):
                settings = settings.updated(detector=self.cells_by)
            nuclei = result.specimen("cells").nuclei
            copy = Specimen(
                view.of(result.image if result.image.dtype in (np.uint8, np.uint16) else result.image.astype("f4")),
                view.of(result.filled),
                None if nuclei is None else view.of(nuclei),
                view.of(result.occlusion.view(np.uint8)) > 0,
                view.of(result.outside.view(np.uint8)) > 0,
                result.um_per_px,
                settings.updated(soma_size=max(4, given * view.zoom)) if given else settings,
                result.derived | {"line_width": self.width * view.zoom},
                note=lambda _: None,
                zoom=view.zoom,
                quick=True,
            )
            found = find_cells(copy, silent)
            places = found.table[found.table["kind"].isin(CELL_NODES)][["x", "y"]].to_numpy(float) @ [1, 1j]
            result.recount = Recount(view, found.labels, places / view.zoom + view.corner)
        return result.recount
