"""The steps in brightness where the tiles of a stitched picture meet."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d

from napari_rodent_vision.imaging.levels import level_range
from napari_rodent_vision.network.find.preprocess import bare_level, rough_median

_BANDS = 12  # along a seam, each with its own step, since the tiles on either side change
_ENOUGH_ROWS = 50  # of a band for its median
_USUAL_STEP = 75  # percentile of the steps between columns
_SEAM_STEP = 2.2  # times the usual step; transparent leads give up to 1.7
_VISIBLE_STEP = 0.015  # share of the picture's range; a smaller step changes nothing, and may be a block of compression
_FAR = 6  # px to each side at which a seam's step is still there, and a line's two edges have cancelled
_SMALLEST_TILE = 1 / 16  # share of the picture's side
_SHADING_SPAN = 1 / 5  # share of a tile's side over which its light is taken as even


def without_seams(plane: np.ndarray, ignore: np.ndarray) -> tuple[np.ndarray, int]:
    """Even out the light of each tile by itself. Returns the plane and the number of seams."""
    seam_rows = _seam_columns(plane.T, ignore.T)
    seam_columns = _seam_columns(plane, ignore)
    if not seam_rows and not seam_columns:
        return plane, 0
    height, width = plane.shape
    dish = rough_median(plane)
    even = plane.copy()
    for top, bottom in pairwise([0, *seam_rows, height]):
        for left, right in pairwise([0, *seam_columns, width]):
            tile = np.s_[top:bottom, left:right]
            span = _SHADING_SPAN * min(bottom - top, right - left)
            even[tile] += dish - bare_level(plane[tile], span, ignore[tile])
    return even, len(seam_rows) + len(seam_columns)


def _seam_columns(plane: np.ndarray, ignore: np.ndarray) -> list[int]:
    """Return the columns at which a tile begins."""
    profiles = _band_profiles(plane, ignore)
    near_steps = _steps_across(profiles, 1)
    far_steps = _steps_across(profiles, _FAR)
    steps_beside = np.maximum(np.roll(near_steps, 2, axis=1), np.roll(near_steps, -2, axis=1))
    abrupt_steps = near_steps - steps_beside
    steps = np.median(np.minimum(abrupt_steps, 2 * far_steps), axis=0)

    usual_step = np.percentile(near_steps, _USUAL_STEP)
    picture_range = np.ptp(level_range(plane))
    least_step = max(_SEAM_STEP * usual_step, _VISIBLE_STEP * picture_range)

    width = len(steps)
    smallest_tile = max(2 * _FAR, round(_SMALLEST_TILE * width))
    is_peak = steps == maximum_filter1d(steps, 2 * smallest_tile + 1)
    columns = np.flatnonzero(is_peak & (steps > least_step)).tolist()
    return [column for column in columns if smallest_tile < column < width - smallest_tile]


def _band_profiles(plane: np.ndarray, ignore: np.ndarray) -> np.ndarray:
    """Return each column's median in each band of rows, (bands, columns), and NaN where any of it is ignored."""
    bands = np.array_split(plane, _BANDS)
    ignored_bands = np.array_split(ignore, _BANDS)
    profiles = []
    for band, ignored in zip(bands, ignored_bands, strict=True):
        row_step = 1 + len(band) // _ENOUGH_ROWS
        profile = np.median(band[::row_step], axis=0)
        profiles.append(np.where(ignored.any(axis=0), np.nan, profile))
    return np.array(profiles)


def _steps_across(profiles: np.ndarray, distance: int) -> np.ndarray:
    """Return how much the profiles differ between `distance` pixels before and after each column's left edge."""
    before = np.roll(profiles, distance, axis=1)
    after = np.roll(profiles, 1 - distance, axis=1)
    return np.abs(np.nan_to_num(after - before))
