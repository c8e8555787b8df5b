"""Electrode pads: dark discs that are alike, and that lie on a grid or at the ends of opaque leads."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from napari_rodent_vision.data.places import places_in
from napari_rodent_vision.imaging.levels import subsample
from napari_rodent_vision.imaging.resizing import rescaled_places, resized
from napari_rodent_vision.imaging.sampling import interpolated_at, values_at
from napari_rodent_vision.network.find.dark_spots import AROUND, CORE, RADIUS, RING, find_dark_spots, without_lines
from napari_rodent_vision.network.measure.grid import Grid, find_grid, rows_and_columns

PAD_COLUMNS = ["x", "y", "radius"]
BLACK = 0.05  # percentile of the picture that stands for no light

# How far black lies below the dish, as a share of the distance from the dish up to white.
_DARK_FIELD = 0.35  # a stain's black lies no further
_NO_SHADOWS = 0.15  # under which not even a dark dish has room for a pad

# The radii that are tried.
_SMALLEST_RADIUS = 2.5  # px that show a disc
_LARGEST_RADIUS = 1 / 8  # share of the picture's side, in a close-up
_MOST_ACROSS = 500  # radii across the picture; smaller pads than that would be more than a thousand
_RADIUS_STEP = 2**0.25  # well within the gap between core and ring

# How a pad looks.
_OPAQUE = 0.35  # share of the distance from the dish to black that a pad goes at the least, in stray light
_ALIKE = 0.25  # share of the pads' contrast by which one may be lighter than the usual, under cells or stray light
_USUAL_CONTRAST = 0.5  # least share of the usual pad's contrast, for one that is found by itself
_SUGGESTED_CONTRAST = 0.2  # the same for one that the grid suggests, and that cells cover

# What makes an array.
_MOSTLY_WIRED = 0.7  # share of the pads that have a lead, if the array's leads are opaque
_FEWEST_WIRED = 2  # pads with leads
_FEWEST_BARE = 5  # pads that are known by their grid alone
_UNLIT = 0.55  # share of the dish's light; where there are fewer pads than that and no grid, they must be darker

# A pad's outline.
_RAY_STEP = 0.25  # px between the samples that seek it
_RECENTRINGS = 3  # rounds until its middle stays put
_ON_OUTLINE = 1 / 3  # radii by which a ray may differ from the rest; a longer one runs along the lead


@dataclass(frozen=True)
class ElectrodeArray:
    """The pads as `x, y, radius`, whether their leads are opaque, and the sum of their contrasts."""

    pads: pd.DataFrame
    is_wired: bool = False
    total_contrast: float = 0.0


@dataclass(frozen=True)
class _UsualPads:
    """The `spots` that look as most pads do, and the median `core` and `contrast` that they were chosen by."""

    spots: pd.DataFrame
    core: float
    contrast: float


def pad_table(rows: ArrayLike) -> pd.DataFrame:
    """Return rows of x, y and radius as a table, row by row of their grid and else from the top."""
    values = np.reshape(rows, (-1, len(PAD_COLUMNS)))
    table = pd.DataFrame(values, columns=PAD_COLUMNS, dtype=float).round(1)
    grid_row, grid_column = rows_and_columns(places_in(table)).T
    order = np.lexsort([table["x"], table["y"], grid_column, grid_row])
    return table.iloc[order].reset_index(drop=True)


def no_pads() -> pd.DataFrame:
    """Return the table of a picture without electrodes."""
    return pad_table([])


def is_dark_field(plane: np.ndarray, ignore: np.ndarray, shadows: float = _DARK_FIELD) -> bool:
    """Tell a picture whose black lies less far below the dish than `shadows` times the distance up to white."""
    black, dish, white = np.percentile(subsample(plane, ~ignore), [BLACK, 50, 100 - BLACK])
    return bool(dish - black <= shadows * (white - dish))


def find_array(plane: np.ndarray, ignore: np.ndarray) -> ElectrodeArray:
    """Find the pads of an electrode array: try each size of pad, and keep the one whose pads stand out most in all."""
    best = ElectrodeArray(no_pads())
    if is_dark_field(plane, ignore, _NO_SHADOWS):
        return best
    black, dish = np.percentile(subsample(plane, ~ignore), [BLACK, 50])
    levelled = (plane - np.float32(black)) / np.float32(dish - black)
    unlit_level = (_UNLIT * dish - black) / (dish - black)

    shrunk_by = 1
    for radius in _radii_to_try(np.sqrt(plane.size)):
        if radius / RADIUS >= 4 * shrunk_by:  # halving now and then keeps each resizing cheap
            levelled = resized(levelled, 0.5)
            shrunk_by *= 2
        zoomed = resized(levelled, shrunk_by * RADIUS / radius)
        array = _array_among(_candidate_spots(zoomed, ignore), radius, unlit_level)
        if array is not None and array.total_contrast > best.total_contrast:
            best = array
    if not best.total_contrast:
        return best
    outlines = [_outline(plane, complex(x, y), radius) for x, y, radius in best.pads.to_numpy()]
    return replace(best, pads=pad_table(outlines))


def _radii_to_try(side: float) -> np.ndarray:
    smallest = max(_SMALLEST_RADIUS, side / _MOST_ACROSS)
    step_count = np.log(_LARGEST_RADIUS * side / smallest) / np.log(_RADIUS_STEP)
    return smallest * _RADIUS_STEP ** np.arange(max(0, step_count))


def _candidate_spots(zoomed: np.ndarray, ignore: np.ndarray) -> pd.DataFrame:
    """Return the dark spots of a resized picture that may be pads, with their `true_place` in the whole one."""
    spots = find_dark_spots(zoomed)
    true_places = rescaled_places(spots["place"].to_numpy(complex), zoomed.shape, ignore.shape)
    spots["true_place"] = true_places
    is_visible = spots["contrast"] > _SUGGESTED_CONTRAST * _OPAQUE
    return without_lines(zoomed, spots[is_visible & ~values_at(ignore, true_places)])


def _array_among(spots: pd.DataFrame, radius: float, unlit_level: float) -> ElectrodeArray | None:
    """Return the array that dark spots of one size make, if they make one."""
    usual = _usual_pads(spots)
    if usual is None:
        return None
    is_wired = len(usual.spots) >= _FEWEST_WIRED and usual.spots["has_lead"].mean() >= _MOSTLY_WIRED
    are_many = len(usual.spots) >= _FEWEST_BARE
    grid = None
    if is_wired or are_many:
        grid = find_grid(usual.spots["true_place"].to_numpy(complex))
    needs_no_grid = is_wired and (are_many or usual.core < unlit_level)
    if grid is None and not needs_no_grid:
        return None
    pads = _spots_that_are_pads(spots, usual, grid, is_wired)
    places = pads["true_place"].to_numpy(complex)
    table = pd.DataFrame({"x": places.real, "y": places.imag, "radius": radius})
    return ElectrodeArray(table, is_wired, float(pads["contrast"].sum()))


def _usual_pads(spots: pd.DataFrame) -> _UsualPads | None:
    """Learn how a pad looks from the opaque spots, if there are enough of them for an array."""
    is_opaque = (spots["contrast"] > _OPAQUE) & (spots["core"] < 1 - _OPAQUE)
    if is_opaque.sum() < _FEWEST_WIRED:
        return None
    alike = spots[is_opaque].nlargest(_FEWEST_BARE, "contrast")
    for _ in range(2):  # the strongest few stand among bright cells, so the usual pad is learned from all like them
        core = alike["core"].median()
        contrast = alike["contrast"].median()
        is_dark = spots["core"] < core + _ALIKE * contrast
        stands_out = spots["contrast"] > _USUAL_CONTRAST * contrast
        alike = spots[is_dark & stands_out]
    return _UsualPads(alike, core, contrast)


def _spots_that_are_pads(spots: pd.DataFrame, usual: _UsualPads, grid: Grid | None, is_wired: bool) -> pd.DataFrame:
    """Keep the spots that have two of three marks: the usual look, a site on the grid, and a lead."""
    is_dark = spots["core"] < usual.core + 2 * _ALIKE * usual.contrast
    stands_out = spots["contrast"] > _SUGGESTED_CONTRAST * usual.contrast
    possible = spots[is_dark & stands_out]
    marks = possible.index.isin(usual.spots.index).astype(int)
    if grid is not None:
        marks += grid.holds(possible["true_place"].to_numpy(complex))
    if is_wired:
        marks += possible["has_lead"].to_numpy()
    return possible[marks >= 2]


def _outline(plane: np.ndarray, centre: complex, rough_radius: float) -> tuple[float, float, float]:
    """Return the x, y and radius of a pad's outline, from where rays out of its middle turn bright."""
    distances = np.arange(0, 2 * rough_radius, _RAY_STEP)
    in_core = distances < CORE * rough_radius
    on_dish = distances > RING * rough_radius
    for _ in range(_RECENTRINGS):
        rays = interpolated_at(plane, centre + np.outer(AROUND, distances))
        core_level = np.median(rays[:, in_core])
        dish_level = np.median(rays[:, on_dish])
        outline_level = (core_level + dish_level) / 2
        reaches = distances[(rays > outline_level).argmax(axis=1)]
        radius = float(np.median(reaches[reaches > 0])) if reaches.any() else rough_radius
        excess = reaches - radius
        excess = np.where(np.abs(excess) < _ON_OUTLINE * radius, excess, 0)
        centre += 2 * np.mean(excess * AROUND)
    return centre.real, centre.imag, radius
