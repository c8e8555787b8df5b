"""Opaque electrodes, leads and pipettes."""

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.data.places import as_places, places_in
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.levels import subsample
from napari_rodent_vision.imaging.resizing import resized, resized_mask
from napari_rodent_vision.imaging.sampling import distances_to, values_at
from napari_rodent_vision.network.find.components import Components
from napari_rodent_vision.network.find.pads import BLACK, ElectrodeArray, is_dark_field, pad_table
from napari_rodent_vision.network.find.preprocess import local_level, rough_median

# The metal of an array.
PAD_REACH = 1.35  # radii from its middle that an oval pad reaches
_PAD_RADIUS = 8  # px, to which a picture with smaller pads is enlarged, so that their leads are a few pixels wide
_PAD_SPACING = 12  # pad radii, about; the dish is averaged over that
_METAL_OUTLINE = 0.55  # share of the distance from the metal to the dish, so that a blurred edge counts as metal
_THINNEST_LEAD = 0.14  # half-width in pad radii; neurites and the rims of cells are thinner than most leads
_STRAIGHT_LENGTH = 4  # pad radii that a lead runs straight for, and a dark neurite or a row of cells does not
_DIRECTION_COUNT = 24  # over half a turn: a line that long then stays on the thinnest lead

# Other opaque things, such as a pipette.
_SURVEY_SIDE = 1024  # px, above which they are sought in a smaller copy
_THINNEST_PIPETTE = 1 / 500  # half-width, as a share of the picture's side
_DISH_SPAN = 1 / 5  # share of the side over which the dish round it is averaged
_OPAQUE_OUTLINE = 0.62  # share of the dish's light at an opaque thing's outline
_OPAQUE_CORE = 0.45  # the same at its core
_SHARP_EDGE = 0.6  # share of its contrast that it gains across its edge, which a shadow out of focus does not
_MOST_BLACK = 0.3  # share of the dish's level that a camera's black may have

# Pads that the user adds.
_USUAL_PAD = 1 / 75  # share of the side that a pad's radius has in a picture of a whole array
_ROUND = 0.6  # share of its square that a painted pad fills; a disc fills 0.79
_SMALLEST_PAINTED = 3  # px in radius


def find_obstructions(plane: np.ndarray, array: ElectrodeArray, ignore: np.ndarray, min_area: int) -> np.ndarray:
    """Mask an array's pads and leads, and whatever else is opaque and covers at least `min_area` pixels."""
    occlusion = _opaque_things(plane, ignore, min_area)
    if len(array.pads):
        occlusion = occlusion | _metal(plane, array, ignore)
    return occlusion & ~ignore


def pad_discs(shape: tuple[int, ...], pads: np.ndarray, reach: float = 1.0) -> np.ndarray:
    """Mask the pads, which are rows of x, y and radius, out to `reach` radii."""
    discs = np.zeros(shape, np.uint8)
    for x, y, radius in pads.tolist():
        cv2.circle(discs, (round(x), round(y)), round(reach * radius), 1, cv2.FILLED)
    return discs.view(bool)


def _metal(plane: np.ndarray, array: ElectrodeArray, ignore: np.ndarray) -> np.ndarray:
    """Mask what is as dark as the pads, and is near one or runs straight."""
    radius = float(array.pads["radius"].median())
    metal_level = float(np.median(values_at(plane, places_in(array.pads))))
    is_nearer_to_metal = plane < (metal_level + rough_median(plane)) / 2
    dish = local_level(plane, _PAD_SPACING * radius, ignore | is_nearer_to_metal)
    light = (plane - metal_level) / np.maximum(dish - metal_level, 1e-6)  # 0 on metal, and 1 on the dish
    dark = morph.opened(light < _METAL_OUTLINE, _THINNEST_LEAD * radius)

    pads = array.pads.to_numpy()
    near_pads = pad_discs(plane.shape, pads, PAD_REACH)
    metal = pad_discs(plane.shape, pads) | (dark & near_pads)
    if array.is_wired:
        metal |= dark & _near_leads(light, radius)
    return morph.dilated(metal, 1)


def _near_leads(light: np.ndarray, pad_radius: float) -> np.ndarray:
    """Mask the surroundings of what is dark, as thick as a lead, and straight."""
    dark = resized(light, _PAD_RADIUS / pad_radius) < _METAL_OUTLINE
    thick = morph.opened(dark, _THINNEST_LEAD * _PAD_RADIUS)
    near_leads = morph.dilated(_straight_parts(thick), 2)
    return resized_mask(near_leads, light.shape)


def _straight_parts(mask: np.ndarray) -> np.ndarray:
    """Return the parts of a mask into which a long line fits, with the short pieces that join them."""
    half_length = _STRAIGHT_LENGTH * _PAD_RADIUS // 2
    straight = np.zeros(mask.shape, np.uint8)
    for direction in np.exp(1j * np.pi * np.arange(_DIRECTION_COUNT) / _DIRECTION_COUNT):
        line = _line_kernel(half_length, direction)
        line_middles = cv2.erode(mask.view(np.uint8), line)
        straight |= cv2.dilate(line_middles, line[::-1, ::-1])
    return mask & morph.closed(straight.view(bool), _PAD_RADIUS)


def _line_kernel(half_length: int, direction: complex) -> np.ndarray:
    """Return a square with a line through its middle."""
    dx = round(half_length * direction.real)
    dy = round(half_length * direction.imag)
    side = 2 * half_length + 1
    start = (half_length - dx, half_length - dy)
    end = (half_length + dx, half_length + dy)
    return cv2.line(np.zeros((side, side), np.uint8), start, end, 1)


def _opaque_things(plane: np.ndarray, ignore: np.ndarray, min_area: int) -> np.ndarray:
    """Mask what is large, flat, sharply outlined and under half as bright as its surroundings."""
    zoom = min(1.0, _SURVEY_SIDE / np.sqrt(plane.size))
    survey = resized(plane, zoom)
    ignore = resized_mask(ignore, survey.shape)
    if is_dark_field(survey, ignore):
        return np.zeros(plane.shape, bool)
    light = _share_of_dish_light(survey, ignore)
    half_width = max(2, round(_THINNEST_PIPETTE * np.sqrt(survey.size)))
    # The opening takes dark neurites and cells off the edges.
    dark = morph.opened((light < _OPAQUE_OUTLINE) & ~ignore, half_width)
    things = Components.of(dark)
    with_surroundings = morph.dilated(things.labels.astype(np.float32), half_width + 1).astype(np.int32)

    def mean_light_by_thing(zone: np.ndarray) -> np.ndarray:
        labels = with_surroundings[zone]
        sums = np.bincount(labels, light[zone], minlength=len(things.areas))
        counts = np.bincount(labels, minlength=len(things.areas))
        return sums / counts.clip(1)

    core = mean_light_by_thing(morph.eroded(dark, half_width))
    inside_edge = mean_light_by_thing(morph.eroded(dark, 1) & ~morph.eroded(dark, half_width + 1))
    outside_edge = mean_light_by_thing(~morph.dilated(dark, 1))
    is_sharp = outside_edge - inside_edge > _SHARP_EDGE * (1 - core)
    is_large = things.areas >= min_area * zoom**2
    is_opaque = is_large & is_sharp & (core < _OPAQUE_CORE)
    opaque = morph.dilated(dark & is_opaque[with_surroundings], 1)
    return resized_mask(opaque, plane.shape)


def _share_of_dish_light(plane: np.ndarray, ignore: np.ndarray) -> np.ndarray:
    """Return each pixel's light above the camera's black, as a share of that of the dish round it."""
    darkest, median = np.percentile(subsample(plane, ~ignore), [BLACK, 50])
    black = min(darkest, _MOST_BLACK * median)
    light = plane - black
    is_opaque = light < _OPAQUE_CORE * (median - black)
    dish = local_level(light, _DISH_SPAN * np.sqrt(plane.size), ignore | is_opaque)
    return light / np.maximum(dish, 1e-6)


def usual_radius(pads: pd.DataFrame, shape: tuple[int, ...]) -> float:
    """Return the radius for a pad that the user adds."""
    if len(pads):
        return float(pads["radius"].median())
    side = np.sqrt(shape[0] * shape[1])
    return round(_USUAL_PAD * side, 1)


def pads_after_painting(pads: pd.DataFrame, before: np.ndarray, after: np.ndarray) -> pd.DataFrame:
    """Drop the pads that were erased from the mask of obstructions, and add the round blobs that were painted."""
    painted = morph.filled(after & ~before)
    _, labels, stats, middles = cv2.connectedComponentsWithStats(painted.view(np.uint8))
    blobs = Components(labels, stats)
    radii = np.sqrt(blobs.areas / np.pi)
    is_round = blobs.areas > _ROUND * blobs.longer_sides**2
    candidates = blobs.labels_where(is_round & (radii > _SMALLEST_PAINTED))

    old_places = places_in(pads)
    gaps = distances_to(as_places(middles[candidates]), old_places)
    new = candidates[gaps > 2 * radii[candidates]]
    kept_pads = pads[values_at(after, old_places)]
    new_pads = np.column_stack([middles[new], radii[new]])
    return pad_table(np.vstack([kept_pads, new_pads]))
