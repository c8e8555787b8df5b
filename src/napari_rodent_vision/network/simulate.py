"""A simulated phase-contrast culture behind electrodes, with known truth.

Sizes are in pixels, and places are x + iy. A *shade* is a difference from the dish, in grey levels of 8 bits.
"""

from dataclasses import dataclass
from itertools import combinations

import cv2
import numpy as np
import pandas as pd
from scipy.spatial import Delaunay

from napari_rodent_vision.data.places import places_in
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.sampling import values_at
from napari_rodent_vision.network.coordinates import directions, nearest_pixels
from napari_rodent_vision.network.parts import neurons_and_clusters

# Electrodes.
_PAD_COLUMNS = (0.33, 0.67)  # shares of the width
_FIRST_PAD_ROW = 100
_PAD_SPACING = 160
_PAD_MARGIN = 60  # at the bottom
_PAD_RADIUS = 17
_LEAD_WIDTH = 10
_LEAD_DROP = 30  # from a pad to the edge

# Cells.
_RADII = {"neuron": 8, "cluster": 21, "astrocyte": 22}
_KINDS_IN_TURN = ("neuron", "cluster", "neuron", "astrocyte") + ("neuron",) * 8
_AREA_PER_TRY = 150  # px² of the picture for each place that is tried for a cell
_CELL_MARGIN = 35  # from a cell's middle to the picture's edge
_ELECTRODE_GAP = 14  # from a cell's border to an electrode
_CELL_SPACING = 72  # between the middles of cells
_CLUSTER_OFFSETS = np.append(0, 14 * directions(7))  # of its somata: one in the middle, and a ring round it
_STAR_RADII = np.tile([26, 15], 7)  # of an astrocyte's corners: seven arms, with a notch after each
_HALO_WIDTH = 2

# Neurites.
_CURVE_POINTS = 60
_MOST_BOW = 0.06  # share of its length by which a neurite bows to one side
_THIRD_CELL_GAP = 40  # from a neurite to the middle of any other cell
_LONGEST_LINK = 130
_LINK_CHANCE = 0.7
_THICKEST_NEURITE = 3

# Light.
_DISH_LEVEL = 125
_DISH_SLOPE = 20  # from the middle to either side
_METAL_LEVEL = 14
_SOMA_SHADE = -25
_HALO_SHADE = 75
_ASTROCYTE_SHADE = -9
_FAINTEST_NEURITE = 22  # grey levels below the dish
_DARKEST_NEURITE = 38
_BLUR = 0.9
_NOISE = 2.5


@dataclass(frozen=True)
class Culture:
    """A picture and its truth.

    `cells` has `cell, x, y, kind`; `links` has `source, target, hidden`; `pads` is (n, 2) in (x, y).
    """

    image: np.ndarray
    mask: np.ndarray
    occlusion: np.ndarray
    cells: pd.DataFrame
    links: pd.DataFrame
    pads: np.ndarray


def simulate_culture(size: int = 512, electrodes: bool = True, seed: int = 0) -> Culture:
    """Draw neurons, clusters and astrocytes on a square dish, with neurites between some neighbours.

    Examples
    --------
    >>> culture = simulate_culture(size=400)
    >>> culture.image.shape, len(culture.pads)
    ((400, 400), 4)
    """
    random = np.random.default_rng(seed)
    pads = _place_pads(size) if electrodes else np.zeros((0, 2))
    occlusion = _draw_electrodes(pads, size)
    cells = _place_cells(occlusion, random)
    wired_cells = neurons_and_clusters(cells)

    shade = np.zeros((size, size), np.float32)
    mask = np.zeros((size, size), np.uint8)
    for middle in places_in(cells[cells["kind"] == "astrocyte"]):
        _draw_astrocyte(shade, middle, random)
    links = _draw_neurites(shade, mask, wired_cells, occlusion, random)
    for cell in wired_cells.itertuples():
        _draw_somata(shade, complex(cell.x, cell.y), cell.kind)
        cv2.circle(mask, (cell.x, cell.y), _RADII[cell.kind], 1, cv2.FILLED)
    image = _photograph(shade, occlusion, random)
    return Culture(image, mask.view(bool), occlusion, cells, links, pads)


def _place_pads(size: int) -> np.ndarray:
    """Return the (x, y) of two columns of pads."""
    pads = []
    for share in _PAD_COLUMNS:
        for y in range(_FIRST_PAD_ROW, size - _PAD_MARGIN, _PAD_SPACING):
            pads.append((round(share * size), y))
    return np.array(pads)


def _draw_electrodes(pads: np.ndarray, size: int) -> np.ndarray:
    """Mask the pads, each with a lead to the nearer edge."""
    canvas = np.zeros((size, size), np.uint8)
    for x, y in pads.tolist():
        nearer_edge = 0 if x < size / 2 else size
        cv2.line(canvas, (x, y), (nearer_edge, y + _LEAD_DROP), 1, _LEAD_WIDTH)
        cv2.circle(canvas, (x, y), _PAD_RADIUS, 1, cv2.FILLED)
    return canvas.view(bool)


def _place_cells(occlusion: np.ndarray, random: np.random.Generator) -> pd.DataFrame:
    """Try random places, and put a cell on each that is clear of the electrodes and of the other cells."""
    room = morph.depth(~occlusion)
    try_count = occlusion.size // _AREA_PER_TRY
    tries = random.integers(_CELL_MARGIN, len(occlusion) - _CELL_MARGIN, (try_count, 2))
    rows: list[tuple[int, int, int, str]] = []
    taken = np.zeros(0, complex)
    for x, y in tries.tolist():
        kind = _KINDS_IN_TURN[len(rows) % len(_KINDS_IN_TURN)]
        is_clear_of_electrodes = room[y, x] > _RADII[kind] + _ELECTRODE_GAP
        gaps = np.abs(taken - complex(x, y))
        if is_clear_of_electrodes and (gaps > _CELL_SPACING).all():
            taken = np.append(taken, complex(x, y))
            rows.append((len(rows) + 1, x, y, kind))
    return pd.DataFrame(rows, columns=["cell", "x", "y", "kind"])


def _draw_astrocyte(shade: np.ndarray, middle: complex, random: np.random.Generator) -> None:
    """Draw a faint star, turned at random."""
    corner_count = len(_STAR_RADII)
    turns = np.arange(corner_count) / corner_count + random.random()
    corners = middle + np.exp(2j * np.pi * turns) * _STAR_RADII
    cv2.fillPoly(shade, [nearest_pixels(corners)], _ASTROCYTE_SHADE)


def _draw_neurites(
    shade: np.ndarray, mask: np.ndarray, cells: pd.DataFrame, occlusion: np.ndarray, random: np.random.Generator
) -> pd.DataFrame:
    """Join some pairs of neighbouring cells in the picture and in its mask, and return these links."""
    places = places_in(cells)
    numbers = cells["cell"].to_numpy()
    links = []
    for first, second in _neighbours(places):
        curve = _bowed_curve(places[first], places[second], random)
        other_cells = np.delete(places, [first, second])
        is_clear = np.abs(curve[:, np.newaxis] - other_cells).min() > _THIRD_CELL_GAP
        is_near = abs(places[second] - places[first]) < _LONGEST_LINK
        if not (is_clear and is_near and random.random() < _LINK_CHANCE):
            continue
        line = nearest_pixels(curve)
        thickness = int(random.integers(1, _THICKEST_NEURITE + 1))
        darkness = random.uniform(_FAINTEST_NEURITE, _DARKEST_NEURITE)
        cv2.polylines(shade, [line], False, -darkness, thickness)
        cv2.polylines(mask, [line], False, 1, thickness)
        is_hidden = bool(values_at(occlusion, line).any())
        links.append((numbers[first], numbers[second], is_hidden))
    return pd.DataFrame(links, columns=["source", "target", "hidden"])


def _neighbours(places: np.ndarray) -> list[tuple[int, int]]:
    """Return the pairs of indices that are sides of the Delaunay triangles, in order."""
    pairs: set[tuple[int, int]] = set()
    for triangle in Delaunay(nearest_pixels(places)).simplices:
        pairs.update(combinations(sorted(triangle), 2))
    return sorted(pairs)


def _bowed_curve(start: complex, end: complex, random: np.random.Generator) -> np.ndarray:
    """Return places from one cell to another, along half a sine wave of random height."""
    along = np.linspace(0, 1, _CURVE_POINTS)
    across = random.uniform(-_MOST_BOW, _MOST_BOW) * np.sin(np.pi * along)
    return start + (end - start) * (along + 1j * across)


def _draw_somata(shade: np.ndarray, middle: complex, kind: str) -> None:
    """Draw a neuron, or each neuron of a cluster, as a dark disc in a bright halo."""
    offsets = _CLUSTER_OFFSETS if kind == "cluster" else np.zeros(1)
    radius = _RADII["neuron"]
    for centre in nearest_pixels(middle + offsets).tolist():
        cv2.circle(shade, centre, radius, _SOMA_SHADE, cv2.FILLED)
        cv2.circle(shade, centre, radius, _HALO_SHADE, _HALO_WIDTH)


def _photograph(shade: np.ndarray, occlusion: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Return the 8-bit picture: unevenly lit, behind the electrodes, blurred and noisy."""
    dish = _DISH_LEVEL + _DISH_SLOPE * np.linspace(-1, 1, len(shade))
    sharp = np.where(occlusion, _METAL_LEVEL, dish + shade)
    image = morph.blurred(sharp, _BLUR) + random.normal(0, _NOISE, shade.shape)
    return image.clip(0, 255).astype(np.uint8)
