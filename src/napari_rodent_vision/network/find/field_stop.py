"""The corners of a picture that show no dish: the dark outside of a field stop, or the padding of a turned picture."""

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.resizing import resized, resized_mask
from napari_rodent_vision.imaging.sampling import pixels_of_mask

_SURVEY_SIDE = 512  # px at which a field stop is sought
_UNLIT = 0.3  # share of the dish's brightness, under which no light comes through the stop
_FULLY_LIT = 0.9  # the same, from where the dish is out of its shadow
_BLANK = 1e-5  # share of the dish's brightness by which padding varies: rounding, and less than any camera's step
_NARROW = 0.03  # share of the side; a lead that touches the edge is thinner, and the outside of a stop wider
_LEAST_FIELD = 0.2  # share of the picture that a lit field fills
_CONVEX = 0.95  # share of its convex hull that it fills
_SHARP_STOP = 0.75  # share of the field that is fully lit; with less, it is a lamp that dims towards the edges
_SOFT_EDGE = 0.25  # share of a field's radius over which a stop that is out of focus may dim it
_MIXED_RIM = 4  # px of the field that resizing has mixed with the outside


def outside_the_field(plane: np.ndarray) -> np.ndarray:
    """Mask the dark or blank corners about a convex field, if the picture has such a field."""
    zoom = min(1.0, _SURVEY_SIDE / np.sqrt(plane.size))
    survey = resized(plane, zoom)
    dish = float(np.median(survey[survey >= survey.mean()]))
    field = _within_a_stop(survey, dish)
    if field is None:
        field = _within_padding(survey, dish)
    if field is None:
        return np.zeros(plane.shape, bool)
    return resized_mask(~field, plane.shape, 0)


def _within_a_stop(survey: np.ndarray, dish: float) -> np.ndarray | None:
    """Return what is fully lit between dark corners, if their edge is sharp."""
    field = _convex_field(survey < _UNLIT * dish)
    if field is None:
        return None
    fully_lit = _out_of_shadow(survey, field)
    return fully_lit if fully_lit.sum() > _SHARP_STOP * field.sum() else None


def _within_padding(survey: np.ndarray, dish: float) -> np.ndarray | None:
    """Return what lies between blank corners.

    Padding casts no shadow, so only its rim is taken off. That spares the cells beside a corner of mere dish, which is
    blank too where it is cut off at black or smoothed by JPEG.
    """
    local_range = morph.dilated(survey, 1) - morph.eroded(survey, 1)
    field = _convex_field(morph.dilated(local_range < _BLANK * dish, 1))
    return None if field is None else morph.depth(field).round() > 1 + _MIXED_RIM


def _convex_field(outside: np.ndarray) -> np.ndarray | None:
    """Return the hull of what is left between the corners that lie `outside`, if that is large and convex."""
    narrow = _NARROW * np.sqrt(outside.size)
    corners = np.zeros(outside.shape, bool)
    corners[np.ix_([0, -1], [0, -1])] = True
    from_corners = morph.touching(morph.opened(outside, narrow / 2), corners & outside)
    field = morph.largest(~from_corners)
    if field.all():
        return None
    field = morph.opened(field & ~outside, 1)
    if field.mean() < _LEAST_FIELD:
        return None

    hull_corners = cv2.convexHull(pixels_of_mask(field))
    hull = cv2.fillConvexPoly(np.zeros(field.shape, np.uint8), hull_corners, 1).view(bool)
    without_leads = morph.filled(morph.closed(field, narrow))
    is_convex = without_leads.sum() > _CONVEX * hull.sum()
    return hull if is_convex and not hull.all() else None


def _out_of_shadow(survey: np.ndarray, field: np.ndarray) -> np.ndarray:
    """Shrink a lit field past its soft edge, and past the pixels that resizing has mixed with the outside."""
    depth = morph.depth(field).round().astype(int)
    level_by_depth = pd.Series(survey[field]).groupby(depth[field]).median()
    depths = level_by_depth.index
    inner_level = level_by_depth[depths > _SOFT_EDGE * depths.max()].median()
    shadow_width = (level_by_depth >= _FULLY_LIT * inner_level).idxmax()
    return depth > shadow_width + _MIXED_RIM
