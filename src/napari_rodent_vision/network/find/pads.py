"""Electrode pads: dark discs that are alike, and that lie on a grid or at the ends of opaque leads."""

from dataclasses import dataclass

import cv2
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.network.measure.grid import find_grid, rows_and_columns

PAD_COLUMNS = ["x", "y", "radius"]
_RADIUS = 4  # px; the picture is resized until the discs that are sought have it
_SMALLEST, _LARGEST = 2.5, 1 / 8  # radii: px that show a disc, and share of the picture's side in a close-up
_MOST_ACROSS = 500  # radii across the picture; smaller pads than that would be more than a thousand
_SIZE_STEP = 2**0.25  # between the radii that are tried, well within the gap between core and ring
_CORE, _RING = 0.6, 1.5  # radii within which a pad is dark throughout, and at which the dish lies round it
_AROUND = np.exp(2j * np.pi * np.arange(24) / 24)
_LEADS = 30  # percentile of the ring that is dish, since a lead or two may cross it
BLACK = 0.05  # percentile of the picture that stands for no light
_ALIKE = 0.25  # share of the pads' contrast by which one may be lighter than the usual, under cells or stray light
_LEAST_CONTRAST = 0.5  # share of the usual pad's, for one that is found by itself
_SUGGESTED = 0.2  # the same for one that the grid suggests, and that cells cover
_DARK_FIELD = 0.35  # of the way from the dish to white: a stain's black lies no further below its dish
_NO_SHADOWS = 0.15  # the same, under which not even a dark dish has room for a pad
_OPAQUE = 0.35  # of the way from the dish to black that a pad goes at the least, in stray light
_LEAD_REACH = np.arange(1.5, 5.1, 0.5)  # radii over which a lead runs straight from its pad
_DIRECTIONS = np.exp(2j * np.pi * np.arange(96) / 96)  # fine enough to stay on a lead a third of a radius wide
_LEAD_DARKNESS = 0.45  # share of the pad's, all along; a thin lead is blurred, and a neurite is clear
_NEAR, _APART = 4, np.radians(60)  # of those radii; two dark rays that far and so far apart are a line, or its bend
_SWELLING, _NECK = 1.5, 2.0  # a pad's width over its lead's, so many radii out; a neurite's tip does not swell
_MOSTLY_WIRED = 0.7  # share of the pads that have such a lead, if the array's leads are opaque
_FEWEST_WIRED, _FEWEST_BARE = 2, 5  # pads that make an array: with leads, and by their grid alone
_UNLIT = 0.55  # share of the dish's light; where there are fewer pads than that and no grid, they must be darker
_RAY_STEP, _RECENTRINGS = 0.25, 3  # px between the samples that seek an outline; rounds until its middle stays put
_ON_OUTLINE = 1 / 3  # radii by which a ray may differ from the rest; a longer one runs along the lead
_MOST_SPOTS = 2000  # that are looked at in one size


@dataclass(frozen=True)
class Array:
    """The pads as `x, y, radius`, and whether their leads are opaque."""

    pads: pd.DataFrame
    wired: bool = False
    merit: float = 0.0


def pad_table(rows: ArrayLike) -> pd.DataFrame:
    """Return rows of x, y and radius as a table, in reading order."""
    table = pd.DataFrame(np.reshape(rows, (-1, len(PAD_COLUMNS))), columns=PAD_COLUMNS, dtype=float).round(1)
    row, column = rows_and_columns(table[["x", "y"]].to_numpy() @ [1, 1j]).T
    return table.iloc[np.lexsort([table["x"], table["y"], column, row])].reset_index(drop=True)


def no_pads() -> pd.DataFrame:
    return pad_table([])


def is_dark_field(plane: np.ndarray, ignore: np.ndarray, shadows: float = _DARK_FIELD) -> bool:
    """Tell a picture whose black lies less far below the dish than `shadows` times the way up to white."""
    black, dish, white = np.percentile(morph.thinned_out(plane, ~ignore), [BLACK, 50, 100 - BLACK])
    return bool(dish - black <= shadows * (white - dish))


def find_array(plane: np.ndarray, ignore: np.ndarray) -> Array:
    """Find the pads of an electrode array.

    Try each size of pad, and keep the array whose pads stand out most in all.
    """
    side = np.sqrt(plane.size)
    least = max(_SMALLEST, side / _MOST_ACROSS)
    radii = least * _SIZE_STEP ** np.arange(max(0, np.log(_LARGEST * side / least) / np.log(_SIZE_STEP)))
    if is_dark_field(plane, ignore, _NO_SHADOWS):
        return Array(no_pads())
    black, dish = np.percentile(morph.thinned_out(plane, ~ignore), [BLACK, 50])
    best, source, shrunk_by = Array(no_pads()), (plane - np.float32(black)) / np.float32(dish - black), 1
    unlit = (_UNLIT * dish - black) / (dish - black)
    for radius in radii:
        if radius / _RADIUS >= 4 * shrunk_by:  # halving now and then keeps each resizing cheap
            source, shrunk_by = morph.resized(source, 0.5), 2 * shrunk_by
        small = morph.resized(source, shrunk_by * _RADIUS / radius)
        best = max(best, _array_at(small, plane.shape, ignore, radius, unlit), key=lambda array: array.merit)
    return Array(_outlined(plane, best.pads), best.wired, best.merit) if best.merit else best


def _spots(small: np.ndarray) -> pd.DataFrame:
    """Return the dark discs: their `place`, the brightest of their `core`, and the `dish` round them."""
    smooth = morph.blurred(small, _RADIUS / 2)
    hollow = morph.blurred(smooth, _RADIUS) - smooth
    places = morph.pixels((hollow >= cv2.dilate(hollow, np.ones((2 * _RADIUS - 1,) * 2, np.uint8))) & (hollow > 0))
    places = places[np.argsort(-morph.at(hollow, places), kind="stable")[:_MOST_SPOTS]] @ [1, 1j]
    core = morph.at(small, places[:, np.newaxis] + _CORE * _RADIUS * np.append(0, _AROUND[::2])).max(axis=1)
    ring = places[:, np.newaxis] + _RING * _RADIUS * _AROUND
    dish = np.percentile(morph.at(small, ring), _LEADS, axis=1) if len(places) else core
    dish = dish.clip(None, 1)  # or a cell's halo would make its inside a pad
    return pd.DataFrame({"place": places, "core": core, "dish": dish, "contrast": dish - core})


def _array_at(small: np.ndarray, shape: tuple[int, ...], ignore: np.ndarray, radius: float, unlit: float) -> Array:
    """Find the pads of one size.

    `small` has black at 0 and the dish at 1. A pad has two of three marks: the usual look, a site, and a lead.
    """
    spots = _spots(small)
    places = morph.rescaled(spots["place"].to_numpy(complex), small.shape, shape)
    spots = spots.assign(full=places)[(spots["contrast"] > _SUGGESTED * _OPAQUE) & ~morph.at(ignore, places)]
    spots = _without_lines(small, spots)
    opaque = spots[(spots["contrast"] > _OPAQUE) & (spots["core"] < 1 - _OPAQUE)]
    if len(opaque) < _FEWEST_WIRED:
        return Array(no_pads())
    usual = opaque.nlargest(_FEWEST_BARE, "contrast")
    for _ in range(2):  # the strongest few stand among bright cells, so the usual pad is learned from all like them
        core, contrast = usual["core"].median(), usual["contrast"].median()
        is_dark = spots["core"] < core + _ALIKE * contrast
        usual = spots[is_dark & (spots["contrast"] > _LEAST_CONTRAST * contrast)]
    wired = len(usual) >= _FEWEST_WIRED and usual["has_lead"].mean() >= _MOSTLY_WIRED
    grid = find_grid(usual["full"].to_numpy(complex)) if wired or len(usual) >= _FEWEST_BARE else None
    if grid is None and not (wired and (len(usual) >= _FEWEST_BARE or core < unlit)):
        return Array(no_pads())
    weak = spots[(spots["core"] < core + 2 * _ALIKE * contrast) & (spots["contrast"] > _SUGGESTED * contrast)]
    on_grid = grid.holds(weak["full"].to_numpy(complex)) if grid else np.zeros(len(weak), bool)
    is_wired = weak["has_lead"].to_numpy() & wired
    is_usual = weak.index.isin(usual.index)
    pads = weak[on_grid.astype(int) + is_wired + is_usual >= 2]
    table = pd.DataFrame({"x": np.real(pads["full"]), "y": np.imag(pads["full"]), "radius": radius})
    return Array(table, wired, float(pads["contrast"].sum()))


def _without_lines(small: np.ndarray, spots: pd.DataFrame) -> pd.DataFrame:
    """Drop the spots through which a dark line runs on, and say of the others whether one ends there (`has_lead`)."""
    rays = spots["place"].to_numpy(complex)[:, None, None] + _RADIUS * np.outer(_DIRECTIONS, _LEAD_REACH)
    inside = (rays.real >= 0) & (rays.imag >= 0) & (rays.real < small.shape[1]) & (rays.imag < small.shape[0])
    level = (spots["dish"] - _LEAD_DARKNESS * spots["contrast"]).to_numpy()[:, None, None]
    is_dark = np.where(inside, morph.at(small, rays) < level, np.arange(len(_LEAD_REACH)) > 0)
    near, leads = np.asarray(is_dark[..., :_NEAR].all(axis=2)), np.asarray(is_dark.all(axis=2))
    are_apart = np.abs(np.angle(_DIRECTIONS[:, np.newaxis] / _DIRECTIONS)) > _APART
    runs_on = np.any((near.astype(np.float32) @ are_apart.astype(np.float32) > 0) & near, axis=1)
    swells = _swelling(small, spots, np.exp(1j * np.angle(leads @ _DIRECTIONS))) > _SWELLING
    return spots.assign(has_lead=leads.any(axis=1) & swells)[~runs_on]


def _swelling(small: np.ndarray, spots: pd.DataFrame, along: np.ndarray) -> np.ndarray:
    """Return how many times as wide each spot is as the line that leaves it in the direction `along`."""
    across = np.linspace(-_RING, _RING, len(_AROUND)) * 1j
    cuts = spots["place"].to_numpy(complex)[:, None, None] + _RADIUS * along[:, None, None] * (
        np.c_[[0, _NECK]] + across
    )
    level = (spots["dish"] - spots["contrast"] / 2).to_numpy()[:, None, None]
    pad, lead = (morph.sampled(small, cuts) < level).sum(axis=2).T
    return pad / np.maximum(lead, 1)


def _outlined(plane: np.ndarray, pads: pd.DataFrame) -> pd.DataFrame:
    """Return the pads with the middle and the radius of their own outlines."""
    rows = []
    for x, y, radius in pads[PAD_COLUMNS].to_numpy():
        centre, along = complex(x, y), np.arange(0, 2 * radius, _RAY_STEP)
        for _ in range(_RECENTRINGS):
            rays = morph.sampled(plane, centre + np.outer(_AROUND, along))
            core, dish = np.median(rays[:, along < _CORE * radius]), np.median(rays[:, along > _RING * radius])
            reach = along[(rays > (core + dish) / 2).argmax(axis=1)]
            own = float(np.median(reach[reach > 0])) if reach.any() else radius
            off = np.where(np.abs(reach - own) < _ON_OUTLINE * own, reach - own, 0)
            centre += 2 * np.mean(off * _AROUND)
        rows.append((centre.real, centre.imag, own))
    return pad_table(rows)
