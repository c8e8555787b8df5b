"""The steps in brightness where the tiles of a stitched picture meet."""

from itertools import pairwise, product

import numpy as np
from scipy.ndimage import maximum_filter1d

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.network.find.preprocess import bare_level

_PIECES = 12  # along a seam, each with its own step, since the tiles on either side change
_SEAM, _USUAL = 2.2, 75  # times that percentile of the steps between columns; transparent leads give up to 1.7
_VISIBLE = 0.015  # share of the picture's range; a smaller step changes nothing, and may be a block of compression
_FAR = 6  # px to each side at which a seam's step is still there, and a line's two edges have cancelled
_ROWS = 50  # of a piece that are enough for its median
_SMALLEST_TILE = 1 / 16  # share of the picture's side
_SHADING = 1 / 5  # share of a tile's side over which its light is taken as even


def _seams(plane: np.ndarray, ignore: np.ndarray) -> list[int]:
    """Return the columns at which a tile begins."""
    pieces = zip(np.array_split(plane, _PIECES), np.array_split(ignore, _PIECES), strict=True)
    profiles = np.array(
        [
            np.where(hidden.any(axis=0), np.nan, np.median(own[:: 1 + len(own) // _ROWS], axis=0))
            for own, hidden in pieces
        ]
    )
    near, far = (np.abs(np.nan_to_num(np.roll(profiles, 1 - own, 1) - np.roll(profiles, own, 1))) for own in (1, _FAR))
    abrupt = near - np.maximum(np.roll(near, 2, 1), np.roll(near, -2, 1))
    steps = np.median(np.minimum(abrupt, 2 * far), axis=0)
    least = max(_SEAM * np.percentile(near, _USUAL), _VISIBLE * np.ptp(morph.level_range(plane)))
    smallest = max(2 * _FAR, round(_SMALLEST_TILE * len(steps)))
    is_seam = (steps > least) & (steps == maximum_filter1d(steps, 2 * smallest + 1))
    return [x for x in np.flatnonzero(is_seam).tolist() if smallest < x < len(steps) - smallest]


def without_seams(plane: np.ndarray, ignore: np.ndarray) -> tuple[np.ndarray, int]:
    """Even out the light of each tile by itself. Returns the plane and the number of seams."""
    rows, columns = _seams(plane.T, ignore.T), _seams(plane, ignore)
    if not rows and not columns:
        return plane, 0
    even, dish = plane.copy(), np.median(plane[::4, ::4])
    for (top, bottom), (left, right) in product(
        pairwise([0, *rows, len(plane)]), pairwise([0, *columns, plane.shape[1]])
    ):
        tile = np.s_[top:bottom, left:right]
        even[tile] += dish - bare_level(plane[tile], _SHADING * min(bottom - top, right - left), ignore[tile])
    return even, len(rows) + len(columns)
