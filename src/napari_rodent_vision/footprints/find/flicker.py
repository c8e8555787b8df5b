"""The lamp's flicker. A frame's gain is how many times brighter the lamp is in it than in the picture of the plate."""

import numpy as np

from napari_rodent_vision.imaging.crops import Box

SAME_GAIN = 0.2  # share within which a pixel has changed as most have, and so shows the plate
_COMPARED_PIXELS = 1000  # of a frame, about
_BLACK_OFFSET = 4  # grey levels that are added, so that black pixels do not dominate


def gain_of(plane: np.ndarray, plate: np.ndarray) -> float:
    """Return how much brighter the lamp is in `plane` than in `plate`, from pixels that show the plate.

    Examples
    --------
    >>> plate = np.full((20, 20), 100.0)
    >>> plane = 1.2 * plate
    >>> plane[:5] = 0  # an animal
    >>> round(gain_of(plane, plate), 2)
    1.2
    """
    grid = comparison_grid(plate)
    planes = plane[grid][np.newaxis]
    return float(gains_of(planes, plate[grid])[0])


def comparison_grid(plate: np.ndarray) -> Box:
    """Return slices that pick enough pixels, from all over a picture, to measure its gain."""
    step = max(1, int(np.sqrt(plate.size / _COMPARED_PIXELS)))
    return np.s_[::step, ::step]


def gains_of(planes: np.ndarray, plate: np.ndarray) -> np.ndarray:
    """Return the gain of each of `planes`, (frames, rows, columns), from the pixels that have changed as most have."""
    levels = planes.astype(np.float32).reshape(len(planes), -1)
    plate_levels = plate.ravel()
    ratios = (levels + _BLACK_OFFSET) / (plate_levels + _BLACK_OFFSET)
    middle = len(plate_levels) // 2
    median_ratio = np.partition(ratios, middle)[:, [middle]]
    shows_plate = np.abs(ratios - median_ratio) <= SAME_GAIN * median_ratio
    light = (levels * shows_plate).sum(axis=1)
    plate_light = (plate_levels * shows_plate).sum(axis=1)
    return (light + 1) / (plate_light + 1)
