"""Opaque electrodes, leads and pipettes."""

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.network.find.pads import BLACK, Array, is_dark_field, pad_table
from napari_rodent_vision.network.find.preprocess import local_level

_PAD_RADIUS = 8  # px, to which a picture with smaller pads is enlarged, so that their leads are a few pixels wide
_LEVEL_SIZE = 12  # pad radii over which the dish is averaged: about the spacing of the pads
_OUTLINE = 0.55  # of the way from the metal to the dish, so that a blurred edge counts as metal
PAD_REACH = 1.35  # radii from its middle that an oval pad reaches
_THINNEST_LEAD = 0.14  # half-width in pad radii; neurites and the rims of cells are thinner than most leads
_STRAIGHT = 4  # pad radii that a lead runs straight for, and a dark neurite or a row of cells does not
_DIRECTIONS = 24  # over half a turn: a line that long then stays on the thinnest lead
_SURVEY_SIDE = 1024  # px, above which a pipette is sought in a smaller copy
_THINNEST, _DISH = 1 / 500, 1 / 5  # shares of the side: a pipette's half-width, and the span of the dish round it
_SHADE, _OPAQUE = 0.62, 0.45  # shares of the dish's light: at an opaque thing's outline, and at its core
_SHARP = 0.6  # share of its contrast that it gains across its edge, which a shadow out of focus does not
_USUAL_PAD = 1 / 75  # share of the side that a pad's radius has in a picture of a whole array
_ROUND, _THINNEST_PAD = 0.6, 3  # share of its square that a painted pad fills (a disc 0.79), and its least radius in px
_MOST_BLACK = 0.3  # share of the dish's level that a camera's black may have


def find_obstructions(plane: np.ndarray, array: Array, ignore: np.ndarray, min_area: int) -> np.ndarray:
    """Mask an array's pads and leads, and whatever else is large and opaque."""
    metal = _metal(plane, array, ignore) if len(array.pads) else np.zeros(plane.shape, bool)
    return (metal | _opaque_things(plane, ignore, min_area)) & ~ignore


def pad_discs(shape: tuple[int, ...], pads: np.ndarray, reach: float = 1.0) -> np.ndarray:
    """Mask rows of x, y and radius, to `reach` radii."""
    discs = np.zeros(shape, np.uint8)
    for x, y, radius in pads.tolist():
        cv2.circle(discs, (round(x), round(y)), round(reach * radius), 1, cv2.FILLED)
    return discs.view(bool)


def _metal(plane: np.ndarray, array: Array, ignore: np.ndarray) -> np.ndarray:
    """Mask what is as dark as the pads, and is near one or runs straight."""
    pads, radius = array.pads.to_numpy(), float(array.pads["radius"].median())
    level = float(np.median(morph.at(plane, pads[:, :2])))
    dish = local_level(plane, _LEVEL_SIZE * radius, ignore | (plane < (level + np.median(plane[::4, ::4])) / 2))
    shade = (plane - level) / np.maximum(dish - level, 1e-6)
    dark = morph.opened(shade < _OUTLINE, _THINNEST_LEAD * radius)
    metal = pad_discs(plane.shape, pads) | (dark & pad_discs(plane.shape, pads, PAD_REACH))
    if array.wired:
        small = morph.resized(shade, _PAD_RADIUS / radius) < _OUTLINE
        leads = morph.dilated(_straight(morph.opened(small, _THINNEST_LEAD * _PAD_RADIUS)), 2)
        metal |= dark & morph.resized_mask(leads, plane.shape)
    return morph.dilated(metal, 1)


def _straight(dark: np.ndarray) -> np.ndarray:
    """Return the parts of a mask into which a long line fits, with the short stretches that join them."""
    half, kept = _STRAIGHT * _PAD_RADIUS // 2, np.zeros(dark.shape, np.uint8)
    for turn in np.exp(1j * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS):
        x, y = round(half * turn.real), round(half * turn.imag)
        line = cv2.line(np.zeros((2 * half + 1,) * 2, np.uint8), (half - x, half - y), (half + x, half + y), 1)
        kept |= cv2.dilate(cv2.erode(dark.view(np.uint8), line), line[::-1, ::-1])
    return dark & morph.closed(kept.view(bool), _PAD_RADIUS)


def _opaque_things(plane: np.ndarray, ignore: np.ndarray, min_area: int) -> np.ndarray:
    """Mask what is large, flat, sharply outlined and under half as bright as its surroundings."""
    zoom = min(1.0, _SURVEY_SIDE / np.sqrt(plane.size))
    small = morph.resized(plane, zoom)
    ignore, side = morph.resized_mask(ignore, small.shape), np.sqrt(small.size)
    if is_dark_field(small, ignore):
        return np.zeros(plane.shape, bool)
    darkest, usual = np.percentile(morph.thinned_out(small, ~ignore), [BLACK, 50])
    black, thinnest = min(darkest, _MOST_BLACK * usual), max(2, round(_THINNEST * side))
    light = small - black
    shade = light / np.maximum(local_level(light, _DISH * side, ignore | (light < _OPAQUE * (usual - black))), 1e-6)
    dark = morph.opened((shade < _SHADE) & ~ignore, thinnest)  # which takes dark neurites and cells off the edges
    labels, stats = morph.components(dark)
    labels = morph.dilated(labels.astype(np.float32), thinnest + 1).astype(np.int32)

    def mean_of(region: np.ndarray) -> np.ndarray:
        names = labels[region]
        return np.bincount(names, shade[region], len(stats)) / np.bincount(names, None, len(stats)).clip(1)

    core, rim = (
        mean_of(morph.eroded(dark, thinnest)),
        mean_of(morph.eroded(dark, 1) & ~morph.eroded(dark, thinnest + 1)),
    )
    is_sharp = mean_of(~morph.dilated(dark, 1)) - rim > _SHARP * (1 - core)
    is_opaque = (stats[:, 4] >= min_area * zoom**2) & (core < _OPAQUE) & is_sharp
    return morph.resized_mask(morph.dilated(dark & is_opaque[labels], 1), plane.shape)


def usual_radius(pads: pd.DataFrame, shape: tuple[int, ...]) -> float:
    """Return the radius for a pad that the user adds."""
    return float(pads["radius"].median()) if len(pads) else round(_USUAL_PAD * np.sqrt(shape[0] * shape[1]), 1)


def pads_after_painting(pads: pd.DataFrame, before: np.ndarray, after: np.ndarray) -> pd.DataFrame:
    """Drop the pads that were erased from the obstructions, and add the round blobs that were painted."""
    _, _, stats, middles = cv2.connectedComponentsWithStats(morph.filled(after & ~before).view(np.uint8))
    radii = np.sqrt(stats[1:, 4] / np.pi)
    is_round = (stats[1:, 4] > _ROUND * stats[1:, 2:4].max(axis=1) ** 2) & (radii > _THINNEST_PAD)
    is_new = morph.distances_to(middles[1:] @ [1, 1j], pads[["x", "y"]].to_numpy(float) @ [1, 1j]) > 2 * radii
    rows = [
        pads[morph.at(after, pads[["x", "y"]].to_numpy(float))],
        np.column_stack([middles[1:], radii])[is_round & is_new],
    ]
    return pad_table(np.vstack(rows))
