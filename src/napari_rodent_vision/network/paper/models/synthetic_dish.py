"""What grows on a simulated dish, as maps of thickness with their truth.

Places are x + iy. A constant of two numbers is a range from which a value is drawn.
"""

from typing import NamedTuple

import cv2
import numpy as np

from napari_rodent_vision.imaging.drawing import SUBPIXEL_BITS, fixed_point

_ANY_ANGLE = (0, 7)  # radians, a little over a whole turn

# What differs between dishes.
_SOMA_RADIUS = (5, 17)  # px, evenly on a logarithmic scale
_LINE_WIDTH = (0.14, 0.4)  # soma radii
_LINE_WIDTH_LIMITS = (1.3, 6)  # px
_SPACING = (4.5, 13)  # soma radii between cells, evenly on a logarithmic scale
_ROUGHNESS = (0.02, 0.3)  # of a soma's outline
_BEND = (0.03, 0.2)  # radians: the SD of a neurite's turn per step
_SPROUTING_ROOT = (0, 1.7)  # the root of the mean number of a cell's neurites that end freely
_FAINTEST = (0.3, 0.8)  # the thickness of the dish's faintest neurite, against 1 for the strongest

# Cells.
_KINDS = ["neuron", "cluster", "astrocyte"]
_KIND_SHARES = [0.76, 0.12, 0.12]
_KIND_SHARES_WITHOUT_GLIA = [0.9, 0.1, 0]
_LEAST_CELLS = 3  # that are tried on a dish
_NEURON_RADIUS = (0.75, 1.25)  # soma radii
_LARGE_CELL_RADIUS = (2.1, 3.4)  # soma radii, of a cluster or an astrocyte
_CLEARANCE = 0.95  # share of the sum of two cells' radii that lies at least between their centres
_SOMA_THICKNESS = (0.55, 1.1)
_RIM_WIDTH = 0.25  # of a soma's radius
_OUTLINE_CORNERS = 60
_OUTLINE_WAVES = (2, 3, 5)  # per turn
_OUTLINE_LIMITS = (0.5, 1.6)  # of its radius

_CLUSTER_FILLING = (0.9, 1.4)  # its somata's area over its own
_CLUSTER_INSET = 0.8  # soma radii from its rim to its outermost centres
_CLUSTER_JITTER = 0.2  # soma radii
_CLUSTER_SOMA_RADIUS = (0.75, 1.1)  # soma radii
_GOLDEN_ANGLE = 2.4  # radians from one soma to the next, which packs a spiral evenly

_ASTROCYTE_ROUGHNESS = 0.3
_ASTROCYTE_ARMS = (4, 9)
_ARM_LENGTH = (0.05, 0.35)  # of its radius
_ASTROCYTE_THICKNESS = (0.6, 1)
_PROCESSES = (0, 7)  # thin lines that run out from an astrocyte's centre
_PROCESS_OVERHANG = 0.6  # of the way from the centre to the rim, by which they pass it
_PROCESS_THICKNESS = 0.7
_PROCESS_WIDTH = 2  # px

# Neurites.
_STEP = 4  # px between the corners of a wandering neurite
_LEAST_STEPS = 3
_STRAYS = 2  # neurites that belong to no cell on the dish, per free neurite of a cell
_NEIGHBOURS = 3  # the nearest cells that a cell may link to
_LINKED = 0.4  # the chance that it does
_LINK_CORNERS = 30
_LINK_WAVES = (1, 2, 4)  # half waves of its sway
_FREE_LENGTH = (0.4, 2)  # spacings
_BRANCHING = 0.2  # the chance that a neurite has a twig, per free neurite of a cell
_TWIG_LENGTH = (0.2, 1)  # spacings
_NEURITE_WIDTH = (0.7, 1.1)  # line widths
_LEAST_MASK_WIDTH = 2  # px

# Dirt.
_SPECKS = (0, 60)
_LEAST_SPECK = 0.7  # px of radius
_LARGEST_SPECK = 0.3  # soma radii
_SPECK_ROUGHNESS = 0.3
_SPECK_THICKNESS = (0.2, 1)


class CellBox(NamedTuple):
    """The centre and the size of the box about a cell."""

    x: float
    y: float
    width: float
    height: float
    kind: str


class Dish:
    """A square dish of `size` pixels, which is empty until it is told to `grow`.

    `lines`, `bodies`, `rims`, `glia` and `dirt` are maps of thickness. `mask` and `boxes` are the truth.
    """

    def __init__(self, size: int, random: np.random.Generator) -> None:
        self.size = size
        self.random = random
        self.soma_radius = float(self._log_uniform(*_SOMA_RADIUS))
        line_width = self.soma_radius * random.uniform(*_LINE_WIDTH)
        self.line_width = float(np.clip(line_width, *_LINE_WIDTH_LIMITS))
        self._spacing = self.soma_radius * self._log_uniform(*_SPACING)
        self._roughness = random.uniform(*_ROUGHNESS)

        self.lines = self._blank()
        self.bodies = self._blank()
        self.rims = self._blank()
        self.glia = self._blank()
        self.dirt = self._blank()
        self.mask = self._blank()
        self.boxes: list[CellBox] = []

    def grow(self, with_glia: bool) -> None:
        """Put cells, neurites and dirt on the dish."""
        self._add_cells(_KIND_SHARES if with_glia else _KIND_SHARES_WITHOUT_GLIA)
        self._add_neurites()
        self._add_dirt()

    def random_place(self) -> complex:
        """Return a place anywhere on the dish."""
        x, y = self.random.uniform(0, self.size, 2)
        return complex(x, y)

    def outline(self, centre: complex, radius: float, roughness: float, arms: int = 0) -> np.ndarray:
        """Return the corners of a circle that is dented at random, and may have `arms` as a star does."""
        random = self.random
        angles = np.linspace(0, 2 * np.pi, _OUTLINE_CORNERS, endpoint=False)
        dents = np.zeros(_OUTLINE_CORNERS)
        for waves in _OUTLINE_WAVES:
            amplitude = roughness / waves * random.normal()
            dents += amplitude * np.cos(waves * angles + random.uniform(*_ANY_ANGLE))
        reach = 1 + dents
        if arms:
            arm_length = random.uniform(*_ARM_LENGTH)
            reach += arm_length * np.cos(arms * angles + random.uniform(*_ANY_ANGLE))
        return centre + radius * reach.clip(*_OUTLINE_LIMITS) * np.exp(1j * angles)

    def wandering_path(self, start: complex, length: float, bend: float) -> np.ndarray:
        """Return the corners of a path that sets out any way, and turns by about `bend` radians at each step."""
        step_count = max(_LEAST_STEPS, int(length / _STEP))
        turns = self.random.normal(0, bend, step_count)
        directions = turns.cumsum() + self.random.uniform(*_ANY_ANGLE)
        travelled = _STEP * np.exp(1j * directions).cumsum()
        return start + np.append(0, travelled)

    def _blank(self) -> np.ndarray:
        return np.zeros((self.size, self.size), np.float32)

    def _log_uniform(self, least: float, most: float) -> float:
        return np.exp(self.random.uniform(np.log(least), np.log(most)))

    def _add_cells(self, kind_shares: list[float]) -> None:
        """Try cells at random places, and keep those that have room."""
        centres: list[complex] = []
        radii: list[float] = []
        tries = max(_LEAST_CELLS, round((self.size / self._spacing) ** 2))
        for _ in range(tries):
            kind = self.random.choice(_KINDS, p=kind_shares)
            centre = self.random_place()
            relative_radius = _NEURON_RADIUS if kind == "neuron" else _LARGE_CELL_RADIUS
            radius = self.soma_radius * self.random.uniform(*relative_radius)
            distances = np.abs(np.subtract(centres, centre))
            if (distances < _CLEARANCE * np.add(radii, radius)).any():
                continue
            if kind == "astrocyte":
                outline = self._add_astrocyte(centre, radius)
            elif kind == "cluster":
                outline = self._add_cluster(centre, radius)
            else:
                outline = self._add_soma(centre, radius)
            self.boxes.append(_box_about(outline, kind))
            centres.append(centre)
            radii.append(radius)

    def _add_soma(self, centre: complex, radius: float) -> np.ndarray:
        """Draw a cell body over the rims of earlier ones, and return its outline."""
        outline = self.outline(centre, radius, self._roughness)
        thickness = self.random.uniform(*_SOMA_THICKNESS)
        fill(self.bodies, outline, thickness)
        fill(self.mask, outline, 1.0)
        fill(self.rims, outline, 0.0)
        rim_width = max(1, round(_RIM_WIDTH * radius))
        stroke(self.rims, outline, thickness, rim_width, closed=True)
        return outline

    def _add_cluster(self, centre: complex, radius: float) -> np.ndarray:
        """Draw somata that are packed along a spiral, and return all their outlines as one array."""
        random = self.random
        count = round(random.uniform(*_CLUSTER_FILLING) * (radius / self.soma_radius) ** 2)
        order = np.arange(count)
        outermost = radius - _CLUSTER_INSET * self.soma_radius
        distances = outermost * np.sqrt(order / order[-1])
        centres = centre + distances * np.exp(1j * _GOLDEN_ANGLE * order)
        centres += random.normal(0, _CLUSTER_JITTER * self.soma_radius, (count, 2)) @ [1, 1j]
        outlines = []
        for soma_centre in centres:
            soma_radius = self.soma_radius * random.uniform(*_CLUSTER_SOMA_RADIUS)
            outlines.append(self._add_soma(soma_centre, soma_radius))
        return np.concatenate(outlines)

    def _add_astrocyte(self, centre: complex, radius: float) -> np.ndarray:
        """Draw a flat star with thin processes, and return the star's outline."""
        random = self.random
        arms = int(random.integers(*_ASTROCYTE_ARMS))
        outline = self.outline(centre, radius, _ASTROCYTE_ROUGHNESS, arms)
        fill(self.glia, outline, random.uniform(*_ASTROCYTE_THICKNESS))
        for on_rim in random.choice(outline, random.integers(*_PROCESSES)):
            tip = on_rim + _PROCESS_OVERHANG * (on_rim - centre)
            stroke(self.glia, np.array([centre, tip]), _PROCESS_THICKNESS, _PROCESS_WIDTH)
        return outline

    def _add_neurites(self) -> None:
        """Draw the neurites from the faintest to the strongest, which are also the widest."""
        random = self.random
        bend = random.uniform(*_BEND)
        sprouting = random.uniform(*_SPROUTING_ROOT) ** 2
        faintest = random.uniform(*_FAINTEST)
        paths = self._main_paths(bend, sprouting)
        paths += self._twigs(paths, bend, sprouting)
        thicknesses = np.sort(random.uniform(faintest, 1, len(paths)))
        for path, thickness in zip(paths, thicknesses, strict=True):
            widening = 0.5 + 0.7 * thickness
            width = self.line_width * random.uniform(*_NEURITE_WIDTH) * widening
            stroke(self.lines, path, thickness, _pen_width(width))
            stroke(self.mask, path, 1.0, _pen_width(max(width, _LEAST_MASK_WIDTH)))

    def _main_paths(self, bend: float, sprouting: float) -> list[np.ndarray]:
        """Return stray neurites, links between cells, and about `sprouting` neurites per cell that end freely."""
        random = self.random
        paths = []
        for _ in range(random.poisson(_STRAYS * sprouting)):
            paths.append(self.wandering_path(self.random_place(), self.size, bend / 2))
        cells = np.array([complex(box.x, box.y) for box in self.boxes if box.kind != "astrocyte"])
        for cell in cells:
            nearest_first = cells[np.argsort(np.abs(cells - cell))]
            for neighbour in nearest_first[1 : 1 + _NEIGHBOURS]:
                if random.random() < _LINKED:
                    paths.append(self._link(cell, neighbour, bend))
            for _ in range(random.poisson(sprouting)):
                length = random.uniform(*_FREE_LENGTH) * self._spacing
                paths.append(self.wandering_path(cell, length, bend))
        return paths

    def _link(self, start: complex, end: complex, bend: float) -> np.ndarray:
        """Return a path between two places, which sways to the sides."""
        along = np.linspace(0, 1, _LINK_CORNERS)
        sway = np.zeros(_LINK_CORNERS)
        for waves in _LINK_WAVES:
            amplitude = self.random.normal(0, 0.5 * bend / waves)
            sway += amplitude * np.sin(waves * np.pi * along)
        return start + (end - start) * (along + 1j * sway)

    def _twigs(self, paths: list[np.ndarray], bend: float, sprouting: float) -> list[np.ndarray]:
        """Return short neurites that branch off some of the paths."""
        random = self.random
        branching = [path for path in paths if random.random() < _BRANCHING * sprouting]
        twigs = []
        for path in branching:
            start = random.choice(path)
            length = random.uniform(*_TWIG_LENGTH) * self._spacing
            twigs.append(self.wandering_path(start, length, bend))
        return twigs

    def _add_dirt(self) -> None:
        random = self.random
        for _ in range(random.integers(*_SPECKS)):
            centre = self.random_place()
            radius = random.uniform(_LEAST_SPECK, _LARGEST_SPECK * self.soma_radius)
            speck = self.outline(centre, radius, _SPECK_ROUGHNESS)
            fill(self.dirt, speck, random.uniform(*_SPECK_THICKNESS))


def _box_about(outline: np.ndarray, kind: str) -> CellBox:
    top_left = complex(outline.real.min(), outline.imag.min())
    bottom_right = complex(outline.real.max(), outline.imag.max())
    centre = (top_left + bottom_right) / 2
    size = bottom_right - top_left
    return CellBox(centre.real, centre.imag, size.real, size.imag, kind)


def _pen_width(width: float) -> int:
    """Return the width in whole pixels that OpenCV is given for a neurite."""
    return max(1, round(width) - 1)


def fill(canvas: np.ndarray, outline: np.ndarray, value: float) -> None:
    """Set the pixels within an outline to a value."""
    cv2.fillPoly(canvas, [fixed_point(outline)], value, shift=SUBPIXEL_BITS)


def stroke(canvas: np.ndarray, path: np.ndarray, value: float, width: int, closed: bool = False) -> None:
    """Set the pixels along a path to a value."""
    cv2.polylines(canvas, [fixed_point(path)], closed, value, width, shift=SUBPIXEL_BITS)
