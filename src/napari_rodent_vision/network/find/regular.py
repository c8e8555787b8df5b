"""Things in a picture that are made and not grown: long straight edges, and like spots on a grid."""

import cv2
import numpy as np
from scipy.ndimage import median_filter

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.network.find.ridges import curvatures

_STRONG_EDGE = 75  # percentile of the slope
_DIRECTIONS, _BIN = 3, 3  # how many to follow, since leads run straight, across and at a slant; degrees
_LOCAL_BINS = 11  # over which the directions of grown things are taken as evenly spread
_PARALLEL = 15  # degrees by which noise turns the slope of a straight edge
_LONG = 0.15  # share of the picture's side; a neurite seldom runs straight for longer
_MOST_BEND = 1.5  # the width of an edge's box over its own width
_SPOT_SIGMAS, _OCTAVES = (2.0, 2.8), 4  # px, in each halving of the picture: spots 1.5 to 15 % of its side across
_FEWEST_SPOTS, _MOST_SPOTS = 4, 300  # the corners of one mesh, and the pads of a large array
_APART = np.ones((9, 9), np.uint8)  # px within which one spot has one peak, at those sigmas
_STEPS_TRIED = 20  # of the steps between neighbours; most are the grid's own
_ALIKE = 0.7  # of the strength of the fourth strongest spot
_GRID_SLACK = 0.07  # share of the spacing, for a tilted dish and for pads that cells pull off centre
_ON_GRID = 0.7  # share of the spots; of scattered ones, up to 0.4 pair up by chance


def straight_edges(plane: np.ndarray, ignore: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the middles (x + iy) and lengths of the long straight edges that run in the commonest directions."""
    smooth = morph.blurred(plane, 1)
    slope, angle = cv2.cartToPolar(cv2.Scharr(smooth, -1, 1, 0), cv2.Scharr(smooth, -1, 0, 1), angleInDegrees=True)
    strong = np.flatnonzero((slope > np.percentile(slope[::4, ::4], _STRONG_EDGE)) & ~ignore)
    angle, bins = angle.ravel()[strong], 180 // _BIN
    votes = np.bincount(np.rint(angle / _BIN).astype(int) % bins, slope.ravel()[strong], bins)
    excess = votes - median_filter(votes, _LOCAL_BINS, mode="wrap")
    peaks = np.flatnonzero((excess >= np.roll(excess, 1)) & (excess > np.roll(excess, -1)))
    middles, lengths, shortest = [], [], _LONG * np.sqrt(plane.size)
    for direction in _BIN * peaks[np.argsort(-excess[peaks])][:_DIRECTIONS]:
        facing = np.zeros(plane.size, np.uint8)  # one side of each line, so that it counts once
        facing[strong[np.abs(np.abs(angle - direction) - 180) > 180 - _PARALLEL]] = 1
        contours = cv2.findContours(facing.reshape(plane.shape), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
        for contour in (contour for contour in contours if len(contour) > shortest):
            middle, size, _ = cv2.minAreaRect(contour)
            area = cv2.contourArea(contour) + len(contour) / 2
            if max(size) > shortest and min(size) * max(size) < _MOST_BEND * area:
                middles.append(complex(*middle))
                lengths.append(max(size))
    return np.array(middles, complex), np.array(lengths)


def _darkest_spots(plane: np.ndarray) -> np.ndarray:
    """Return the x + iy of the round dark spots that are alike, at the size at which they stand out most."""
    best, spots, bright = 0.0, np.zeros(0, complex), -plane
    for octave in range(_OCTAVES):
        for sigma in _SPOT_SIGMAS:
            strength = curvatures(bright, sigma)[1]
            x, y = morph.pixels((strength >= cv2.dilate(strength, _APART)) & (strength > 0)).T
            own = strength[y, x]
            if len(own) >= _FEWEST_SPOTS and (level := np.sort(own)[-_FEWEST_SPOTS]) > best:
                best, spots = level, (x + 1j * y)[own > _ALIKE * level] * 2**octave
        bright = cv2.pyrDown(bright)
    return spots[:_MOST_SPOTS]


def grid_spots(plane: np.ndarray) -> np.ndarray:
    """Return the x + iy of like dark spots, if most of them have a neighbour at one and the same step."""
    spots = _darkest_spots(plane)
    if not len(spots):
        return spots
    steps = spots[:, np.newaxis] - spots
    nearest = steps[np.arange(len(spots)), np.where(steps == 0, np.inf, np.abs(steps)).argmin(axis=1)]
    on_grid = np.zeros(len(spots), bool)
    for step in nearest[:: 1 + len(nearest) // _STEPS_TRIED]:
        pairs = np.abs(steps - step) < _GRID_SLACK * abs(step)
        on_grid = max(on_grid, pairs.any(axis=0) | pairs.any(axis=1), key=np.count_nonzero)
    return spots[on_grid] if on_grid.mean() >= _ON_GRID else spots[:0]
