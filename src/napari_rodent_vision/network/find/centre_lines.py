"""A mask thinned along the centre lines that its segmenter has given, whatever has been painted on it since."""

import cv2
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.sampling import pixels_of_mask, touching_pairs, values_at

_FLANK = 1
_CENTRE = 2
_HAIRPIN_ARM = 3  # reaches along which a bend is judged, so that its rounded tip hardly counts
_ONE_SIDED = 0.7  # the cosine of half the angle between a hairpin's arms: a wider bend than a right angle passes by


def courses_of(mask: np.ndarray, centre_lines: np.ndarray) -> np.ndarray:
    """Return a picture that is 2 on the centre lines, 1 on the rest of the mask, and 0 elsewhere."""
    courses = np.zeros(mask.shape, np.uint8)
    courses[mask] = _FLANK
    courses[centre_lines] = _CENTRE
    return courses


def joined_to_cells(lines: np.ndarray, bodies: np.ndarray, reach: float) -> np.ndarray:
    """Draw each end of a thin line on to the cell within `reach` pixels, in whose halo or glare no line shows.

    Two lines that meet in a halo have no ends there, but a hairpin, which is joined likewise.
    """
    canvas = lines.astype(np.uint8)
    near_count = cv2.boxFilter(canvas, -1, (3, 3), normalize=False, borderType=cv2.BORDER_CONSTANT)
    pixels = pixels_of_mask(lines & ~bodies)
    rims = pixels_of_mask(bodies & ~morph.eroded(bodies, 1))
    if not len(pixels) or not len(rims):
        return lines
    gaps, nearest = KDTree(rims).query(pixels, distance_upper_bound=reach)
    is_end = values_at(near_count, pixels) == 2  # itself and one neighbour
    is_joined = is_end & np.isfinite(gaps)
    is_joined[_hairpins(pixels, gaps, is_end, reach)] = True
    for end, rim in zip(pixels[is_joined].tolist(), rims[nearest[is_joined]].tolist(), strict=True):
        cv2.line(canvas, end, rim, 1)
    return canvas.view(bool)


def _hairpins(pixels: np.ndarray, gaps: np.ndarray, is_end: np.ndarray, reach: float) -> list[int]:
    """Return the indices of the (x, y) at which a line comes nearest to a cell and turns back. Far ones have no gap."""
    near = np.flatnonzero(np.isfinite(gaps))
    if not len(near):
        return []
    pairs = touching_pairs(pixels[near])
    links = sparse.coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(len(near), len(near)))
    _, piece = connected_components(links)
    is_endless = ~np.isin(piece, piece[is_end[near]])
    nearest_of_piece = pd.Series(gaps[near], near)[is_endless].groupby(piece[is_endless]).idxmin()

    tree = KDTree(pixels)
    hairpins = []
    for index in nearest_of_piece.tolist():
        arms = pixels[tree.query_ball_point(pixels[index], _HAIRPIN_ARM * reach)] - pixels[index]
        if np.hypot(*arms.sum(axis=0)) > _ONE_SIDED * np.hypot(*arms.T).sum():
            hairpins.append(index)
    return hairpins


def without_flanks(mask: np.ndarray, courses: np.ndarray, line_width: float) -> np.ndarray:
    """Narrow a mask's neurites to their centre lines. They stay wide near what was added, so that it joins them."""
    added = mask & (courses == 0)
    return mask & ((courses != _FLANK) | morph.dilated(added, line_width / 2 + 1))
