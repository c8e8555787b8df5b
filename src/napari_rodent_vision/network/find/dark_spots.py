"""Dark discs of one size, which may be electrode pads.

The picture is resized until the discs have a radius of `RADIUS`, and has black at 0 and the dish at 1. Distances
without a unit are in such radii, and places are x + iy.
"""

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.data.places import as_places
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.sampling import interpolated_at, pixels_of_mask, values_at
from napari_rodent_vision.network.coordinates import directions

RADIUS = 4  # px
CORE = 0.6  # within which a pad is dark throughout
RING = 1.5  # at which the dish lies round it
AROUND = directions(24)
_DISH_PERCENTILE = 30  # of the ring, since a lead or two may cross it
_MOST_SPOTS = 2000  # that are looked at in one size

_RAY_DIRECTIONS = directions(96)  # fine enough to stay on a lead a third of a radius wide
_RAY_DISTANCES = np.arange(1.5, 5.1, 0.5)  # over which a lead runs straight from its pad
_LEAD_DARKNESS = 0.45  # share of the pad's, all along; a thin lead is blurred, and a neurite is clear
# Two rays that are dark for this many of their distances, and so far apart, are a line or its bend.
_LINE_SAMPLES = 4
_LINE_ANGLE = np.radians(60)
_NECK = 2.0  # from a pad's middle, where its lead's width is taken
_LEAST_SWELLING = 1.5  # a pad's width over its lead's; a neurite's tip does not swell


def find_dark_spots(picture: np.ndarray) -> pd.DataFrame:
    """Return the dark discs: their `place`, the brightest of their `core`, the `dish` round them, and `contrast`."""
    places = _deepest_hollows(picture)
    centres = places[:, np.newaxis]
    core_offsets = CORE * RADIUS * np.append(0, AROUND[::2])
    core = values_at(picture, centres + core_offsets).max(axis=1)
    ring = values_at(picture, centres + RING * RADIUS * AROUND)
    dish = np.percentile(ring, _DISH_PERCENTILE, axis=1) if len(places) else core
    dish = dish.clip(None, 1)  # or a cell's halo would make its inside a pad
    return pd.DataFrame({"place": places, "core": core, "dish": dish, "contrast": dish - core})


def _deepest_hollows(picture: np.ndarray) -> np.ndarray:
    """Return the places that are darker than their surroundings at the size of a disc, the darkest first."""
    smooth = morph.blurred(picture, RADIUS / 2)
    depth = morph.blurred(smooth, RADIUS) - smooth
    side = 2 * RADIUS - 1
    deepest_nearby = cv2.dilate(depth, np.ones((side, side), np.uint8))
    points = pixels_of_mask((depth >= deepest_nearby) & (depth > 0))
    deepest_first = np.argsort(-values_at(depth, points), kind="stable")
    return as_places(points[deepest_first[:_MOST_SPOTS]])


def without_lines(picture: np.ndarray, spots: pd.DataFrame) -> pd.DataFrame:
    """Drop the spots through which a dark line runs on, and say of the others whether one ends there (`has_lead`)."""
    is_dark = _dark_along_rays(picture, spots)
    is_lead = np.asarray(is_dark.all(axis=2))  # (spots, directions)
    lead_directions = np.exp(1j * np.angle(is_lead @ _RAY_DIRECTIONS))
    swells = _swelling(picture, spots, lead_directions) > _LEAST_SWELLING
    has_lead = is_lead.any(axis=1) & swells
    return spots.assign(has_lead=has_lead)[~_lies_on_line(is_dark)]


def _dark_along_rays(picture: np.ndarray, spots: pd.DataFrame) -> np.ndarray:
    """Tell where rays from each spot are as dark as a lead, as (spots, directions, distances).

    Beyond the picture's edge a ray counts as dark, except at its first distance.
    """
    offsets = RADIUS * np.outer(_RAY_DIRECTIONS, _RAY_DISTANCES)
    rays = _per_spot(spots["place"].to_numpy(complex)) + offsets
    height, width = picture.shape
    is_inside = (rays.real >= 0) & (rays.real < width)
    is_inside &= (rays.imag >= 0) & (rays.imag < height)
    lead_level = spots["dish"] - _LEAD_DARKNESS * spots["contrast"]
    is_dark = values_at(picture, rays) < _per_spot(lead_level.to_numpy())
    is_past_first = np.arange(len(_RAY_DISTANCES)) > 0
    return np.where(is_inside, is_dark, is_past_first)


def _lies_on_line(is_dark: np.ndarray) -> np.ndarray:
    """Tell by spot whether two of its rays, which point well apart, both begin dark."""
    begins_dark = np.asarray(is_dark[..., :_LINE_SAMPLES].all(axis=2))
    angles_between = np.angle(_RAY_DIRECTIONS[:, np.newaxis] / _RAY_DIRECTIONS)
    are_apart = np.abs(angles_between) > _LINE_ANGLE
    dark_rays_apart = begins_dark.astype(np.float32) @ are_apart.astype(np.float32)
    return np.any(begins_dark & (dark_rays_apart > 0), axis=1)


def _swelling(picture: np.ndarray, spots: pd.DataFrame, lead_directions: np.ndarray) -> np.ndarray:
    """Return how many times as wide each spot is as the line that leaves it in its lead's direction."""
    across = np.linspace(-RING, RING, len(AROUND)) * 1j
    through_pad_and_neck = np.array([across, _NECK + across])
    offsets = RADIUS * _per_spot(lead_directions) * through_pad_and_neck
    cuts = _per_spot(spots["place"].to_numpy(complex)) + offsets
    outline_level = spots["dish"] - spots["contrast"] / 2
    is_dark = interpolated_at(picture, cuts) < _per_spot(outline_level.to_numpy())
    pad_width, lead_width = is_dark.sum(axis=2).T
    return pad_width / np.maximum(lead_width, 1)


def _per_spot(values: np.ndarray) -> np.ndarray:
    """Give one value per spot the shape (spots, 1, 1), so that it applies to all that spot's samples."""
    return values[:, np.newaxis, np.newaxis]
