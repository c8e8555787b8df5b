"""What is taken off a picture before the model sees it: margins, labels, hot pixels, and channels that add nothing."""

import cv2
import numpy as np

from napari_rodent_vision.imaging.crops import Box
from napari_rodent_vision.imaging.levels import subsample
from napari_rodent_vision.imaging.projection import reach_of

_LEAST_SIDE_PX = 8  # of what lies within the margins; less cannot hold a soma
_NEIGHBOURS = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], np.uint8)
_HOT = 4  # times as far above the dish as its brightest neighbour, which no lens can draw
_NEGATIVE = 0.1  # of the reach below the dish; halos and relief reach further above it than this
_DARK_PERCENTILE = 1  # the distance from there to the median is about twice the noise


def within_margins(channels: list[np.ndarray], left_out: np.ndarray | None = None) -> Box:
    """Return the rows and columns, less those at the edges that are left out or hold a corner's value alone."""
    height, width = channels[0].shape
    unlike_first = np.any([channel != channel[0, 0] for channel in channels], axis=0)
    unlike_last = np.any([channel != channel[-1, -1] for channel in channels], axis=0)
    is_shown = unlike_first & unlike_last
    if left_out is not None:
        is_shown &= ~left_out
    rows = np.flatnonzero(is_shown.any(axis=1))
    columns = np.flatnonzero(is_shown.any(axis=0))
    if min(len(rows), len(columns)) < _LEAST_SIDE_PX:
        return slice(0, height), slice(0, width)
    return slice(int(rows[0]), int(rows[-1]) + 1), slice(int(columns[0]), int(columns[-1]) + 1)


def distinct_channels(channels: list[np.ndarray]) -> list[np.ndarray]:
    """Drop the channels that are empty or repeat another, and sort the rest, so that their saved form has no say."""
    kept: list[np.ndarray] = []
    for channel in channels:
        is_repeat = any(np.array_equal(channel, earlier) for earlier in kept)
        if channel.min() < channel.max() and not is_repeat:
            kept.append(channel)
    return sorted(kept, key=_lopsidedness, reverse=True) or channels[:1]


def _lopsidedness(channel: np.ndarray) -> float:
    """Return how far a channel's mean lies above its median, in standard deviations. Gain and offset do not count."""
    values = np.nan_to_num(subsample(channel).astype(float), posinf=0, neginf=0)
    return float((values.mean() - np.median(values)) / (values.std() or 1))


def paint_over(picture: np.ndarray, left_out: np.ndarray) -> None:
    """Give what is left out of (rows, columns, channels) the dish's colour, so that ink does not set the levels."""
    is_shown = ~subsample(left_out)
    if left_out.any() and is_shown.any():
        for channel in np.moveaxis(picture, 2, 0):
            channel[left_out] = np.median(subsample(channel)[is_shown])


def is_negative(picture: np.ndarray) -> bool:
    """Tell whether (rows, columns, channels) has only what is darker than the dish, as an inverted stain has."""
    below, above = np.max([reach_of(channel[::2, ::2]) for channel in np.moveaxis(picture, 2, 0)], axis=0)
    return bool(below > 0 and abs(above) < _NEGATIVE * below)


def without_hot_pixels(channel: np.ndarray) -> np.ndarray:
    """Return a channel as float32, with each lone bright pixel lowered to its neighbours. Zooming makes it a blob."""
    plane = np.nan_to_num(channel.astype(np.float32), copy=False, posinf=0, neginf=0)
    dark, dish = np.percentile(subsample(plane), [_DARK_PERCENTILE, 50]).astype(np.float32)
    brightest_neighbour = cv2.dilate(plane, _NEIGHBOURS)
    is_hot = plane > dish + _HOT * (dish - dark)
    is_hot[is_hot] = plane[is_hot] - dish > _HOT * (brightest_neighbour[is_hot] - dish)
    plane[is_hot] = brightest_neighbour[is_hot]
    return plane
