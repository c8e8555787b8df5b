"""Things in a picture that are made and not grown: long straight edges, and like spots on a grid."""

import cv2
import numpy as np
from scipy.ndimage import median_filter

from napari_rodent_vision.data.places import as_places
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.sampling import pixels_of_mask, values_at
from napari_rodent_vision.network.find.ridges import curvatures

_STRONG_EDGE = 75  # percentile of the slope
_DIRECTION_COUNT = 3  # that are followed, since leads run straight, across and at a slant
_BIN = 3  # degrees, in the histogram of directions
_LOCAL_BINS = 11  # over which the directions of grown things are taken as evenly spread
_PARALLEL = 15  # degrees by which noise turns the slope of a straight edge
_LONG = 0.15  # share of the picture's side; a neurite seldom runs straight for longer
_MOST_BEND = 1.5  # the width of an edge's box over the width of the edge itself

# These sigmas, in each halving of the picture, find spots that are 1.5 to 15 % of its side across.
_SPOT_SIGMAS = (2.0, 2.8)  # px
_OCTAVES = 4
_ONE_PEAK = np.ones((9, 9), np.uint8)  # px within which one spot has one peak, at those sigmas
_FEWEST_SPOTS = 4  # the corners of one mesh
_MOST_SPOTS = 300  # the pads of a large array
_ALIKE = 0.7  # of the strength of the fourth strongest spot
_STEPS_TRIED = 20  # of the steps between neighbours; most are those of the grid
_GRID_SLACK = 0.07  # share of the spacing, for a tilted dish and for pads that cells pull off centre
_ON_GRID = 0.7  # share of the spots; of scattered ones, up to 0.4 pair up by chance


def straight_edges(plane: np.ndarray, ignore: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the middles (x + iy) and lengths of the long straight edges that run in the commonest directions."""
    smooth = morph.blurred(plane, 1)
    slope_x = cv2.Scharr(smooth, -1, 1, 0)
    slope_y = cv2.Scharr(smooth, -1, 0, 1)
    slope, angle = cv2.cartToPolar(slope_x, slope_y, angleInDegrees=True)
    is_strong = (slope > np.percentile(slope[::4, ::4], _STRONG_EDGE)) & ~ignore
    strong_angles = angle[is_strong]

    shortest = _LONG * np.sqrt(plane.size)
    edges = []
    for direction in _commonest_directions(strong_angles, slope[is_strong]):
        off_opposite = np.abs(np.abs(strong_angles - direction) - 180)
        facing = np.zeros(plane.shape, np.uint8)  # one side of each line, so that it counts once
        facing[is_strong] = off_opposite > 180 - _PARALLEL
        edges += _long_straight_pieces(facing, shortest)
    middles = np.array([middle for middle, _ in edges], complex)
    lengths = np.array([length for _, length in edges])
    return middles, lengths


def _commonest_directions(angles: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """Return the angles, from 0 to 180 degrees, that edges have most often compared with the angles next to them."""
    bin_count = 180 // _BIN
    bins = np.rint(angles / _BIN).astype(int) % bin_count
    votes = np.bincount(bins, slopes, minlength=bin_count)
    excess = votes - median_filter(votes, _LOCAL_BINS, mode="wrap")
    is_peak = (excess >= np.roll(excess, 1)) & (excess > np.roll(excess, -1))
    peaks = np.flatnonzero(is_peak)
    highest_first = peaks[np.argsort(-excess[peaks])]
    return _BIN * highest_first[:_DIRECTION_COUNT]


def _long_straight_pieces(mask: np.ndarray, shortest: float) -> list[tuple[complex, float]]:
    """Return the middle and the length of each piece of a mask that is long and nearly fills its tilted box."""
    contours, _ = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
    pieces = []
    for contour in contours:
        if len(contour) <= shortest:
            continue
        (x, y), sides, _ = cv2.minAreaRect(contour)
        width, length = sorted(sides)
        area = cv2.contourArea(contour) + len(contour) / 2
        if length > shortest and width * length < _MOST_BEND * area:
            pieces.append((complex(x, y), length))
    return pieces


def grid_spots(plane: np.ndarray) -> np.ndarray:
    """Return the x + iy of like dark spots, if most of them have a neighbour at one and the same step."""
    spots = _darkest_spots(plane)
    if not len(spots):
        return spots
    steps = spots[:, np.newaxis] - spots
    distances = np.where(steps == 0, np.inf, np.abs(steps))
    steps_to_nearest = steps[np.arange(len(spots)), distances.argmin(axis=1)]
    stride = 1 + len(spots) // _STEPS_TRIED

    on_grid = np.zeros(len(spots), bool)
    for step in steps_to_nearest[::stride]:
        is_that_step = np.abs(steps - step) < _GRID_SLACK * abs(step)
        is_paired = is_that_step.any(axis=0) | is_that_step.any(axis=1)
        on_grid = max(on_grid, is_paired, key=np.count_nonzero)
    if on_grid.mean() < _ON_GRID:
        return np.zeros(0, complex)
    return spots[on_grid]


def _darkest_spots(plane: np.ndarray) -> np.ndarray:
    """Return the x + iy of the round dark spots that are alike, at the size at which they stand out most."""
    inverted = -plane
    spots = np.zeros(0, complex)
    best_level = 0.0
    for octave in range(_OCTAVES):
        for sigma in _SPOT_SIGMAS:
            _, roundness = curvatures(inverted, sigma)
            is_peak = (roundness >= cv2.dilate(roundness, _ONE_PEAK)) & (roundness > 0)
            peaks = pixels_of_mask(is_peak)
            if len(peaks) < _FEWEST_SPOTS:
                continue
            strengths = values_at(roundness, peaks)
            level = np.sort(strengths)[-_FEWEST_SPOTS]
            if level > best_level:
                best_level = level
                spots = as_places(peaks[strengths > _ALIKE * level]) * 2**octave
        inverted = cv2.pyrDown(inverted)
    return spots[:_MOST_SPOTS]
