"""Which of an array's channels each pad is."""

from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.electrode_layouts import Site

Layout = Mapping[Site, str]
UPRIGHT = "upright"
# Quarter turns clockwise of the array in the picture, after a flip from left to right if it is mirrored.
_TURNS = {UPRIGHT: 0, "90": 1, "180": 2, "270": 3}
ORIENTATIONS = (*_TURNS, "mirrored", "mirrored-90", "mirrored-180", "mirrored-270")
_SIDE = range(1, 9)
_CORNERS = set(product((1, 8), repeat=2))
# Multi Channel Systems' array of 60, named by column and then row. In most, number 15 is a large reference outside it.
STANDARD: Layout = {
    (row, column): f"{column}{row}" for row, column in product(_SIDE, _SIDE) if (row, column) not in _CORNERS
}
_REFERENCE = "15"
_LEAST_MATCHED = 0.9  # share of the pads on the grid that must lie on the layout's sites


class Naming(NamedTuple):
    """Each pad's name or None, the `orientation` that was used, and how it was come by or why there are no names."""

    names: list[str | None]
    orientation: str
    note: str


def name_pads(electrodes: pd.DataFrame, layout: Layout, orientation: str, first_pad: str | None) -> Naming:
    """Lay a layout over the `row` and `column` of the pads. `first_pad` names the leftmost of the top row.

    With the orientation `auto`, a gap where the standard array has its reference tells how that lies.
    """
    on_grid = electrodes[["row", "column"]].dropna()
    sites = [(int(row), int(column)) for row, column in on_grid.to_numpy()]
    how = "as set"
    if orientation == "auto":
        orientation, how = _orientation_of(sites, layout)
    placed = _placed(_oriented(layout, orientation), sites, first_pad)
    if placed is None:
        return Naming([None] * len(electrodes), orientation, "")
    name_by_index = dict(zip(on_grid.index, map(placed.get, sites), strict=True))
    return Naming([name_by_index.get(index) for index in electrodes.index], orientation, how)


def _oriented(layout: Layout, orientation: str) -> dict[Site, str]:
    """Return a layout as it lies in the picture."""
    is_mirrored = orientation.startswith("mirrored")
    turns = _TURNS[orientation.removeprefix("mirrored").removeprefix("-") or UPRIGHT]
    oriented = {}
    for (row, column), name in layout.items():
        place = complex(-column if is_mirrored else column, row) * 1j**turns
        oriented[round(place.imag), round(place.real)] = name
    return oriented


def _placed(layout: Layout, sites: list[Site], first_pad: str | None) -> dict[Site, str] | None:
    """Move a layout onto the pads' sites. Returns None if it fits nowhere, or in several places as well."""
    if not sites:
        return None
    layout_sites = np.array(list(layout))
    if first_pad is None:
        shifts = (np.array(sites)[:, np.newaxis] - layout_sites).reshape(-1, 2)
        shifts, matched = np.unique(shifts, axis=0, return_counts=True)
        if (matched == matched.max()).sum() > 1:
            return None
        shift = shifts[matched.argmax()]
    elif first_pad in layout.values():
        shift = np.array(min(sites)) - layout_sites[list(layout.values()).index(first_pad)]
    else:
        raise InputError("a name of the array's layout as the first pad", f"'{first_pad}'", "Correct it.")
    placed = {(row, column): name for (row, column), name in zip(layout_sites + shift, layout.values(), strict=True)}
    return placed if sum(site in placed for site in sites) >= _LEAST_MATCHED * len(sites) else None


def _orientation_of(sites: list[Site], layout: Layout) -> tuple[str, str]:
    """Return the one orientation in which the reference is the only electrode without a pad, or else upright."""
    for orientation in ORIENTATIONS if layout is STANDARD else ():
        placed = _placed(_oriented(layout, orientation), sites, first_pad=None) or {}
        if [name for site, name in placed.items() if site not in sites] == [_REFERENCE]:
            return orientation, f"by the gap of the reference, {_REFERENCE}"
    return UPRIGHT, "which is assumed"
