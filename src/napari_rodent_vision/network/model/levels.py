"""A picture's values, brought to the levels that the model knows, whatever its bit depth and its offset."""

from dataclasses import dataclass

import cv2
import numpy as np

PLANES = 3  # that the model takes
_BACKGROUND_PERCENTILE = 30  # is bare dish in a dense stain, and near the dish's grey in transmitted light
_EXTREME_PERCENTILE = 0.3  # from either end; hot pixels and a few specks lie beyond it
_LEAST_SPAN_NOISES = 10  # so that an empty field is shown as faint noise
_LEAST_SPAN_SHARE = 0.15  # of the widest channel's, so that a channel of mere crosstalk stays faint
_STEP_PERCENTILE = 70  # of the steps between neighbours; their median is 0 in a file with few levels
_NOISE_PER_STEP = 0.68  # the standard deviation of Gaussian noise, over that percentile
_KNEE = 0.2  # of the span; values are kept in proportion below it, and as logarithms above
_BLANK_SIDE_PX = 7  # a black square of this side was painted, since noise seldom leaves one
_ROUNDING = 1e-4  # of the range of values, by which resizing can move a flat area
_LEAST_FILLED_SHARE = 0.02  # of a picture that must be left for its levels, once the blank parts are gone
_MOST_SAMPLES = 250_000  # pixels that the levels are taken from


@dataclass(frozen=True)
class Levels:
    """The `background` of each channel, and the `span` from there to its brightest or darkest matter."""

    background: np.ndarray
    span: np.ndarray


def levels_of(picture: np.ndarray) -> Levels:
    """Measure (rows, columns, channels), leaving out what has been painted black or white."""
    step = 2 + int(np.sqrt(picture[..., 0].size / _MOST_SAMPLES))
    is_filled = ~_blank(picture)[::step, :-1:step]
    if is_filled.mean() < _LEAST_FILLED_SHARE:
        is_filled[:] = True
    values = picture[::step, :-1:step][is_filled].astype(np.float32)
    neighbours = picture[::step, 1::step][is_filled]
    noise = _NOISE_PER_STEP * _percentiles(np.abs(values - neighbours), [_STEP_PERCENTILE])[0]
    darkest, background, brightest = _percentiles(
        values, [_EXTREME_PERCENTILE, _BACKGROUND_PERCENTILE, 100 - _EXTREME_PERCENTILE]
    )
    span = np.max([brightest - background, background - darkest, _LEAST_SPAN_NOISES * noise], axis=0)
    if not span.any():  # a few lines on a flat background
        span = np.ptp(values, axis=0)
    span = np.maximum(span, _LEAST_SPAN_SHARE * span.max())
    return Levels(background, np.where(span > 0, span, np.float32(1)))


def planes_of(picture: np.ndarray, levels: Levels) -> np.ndarray:
    """Return the model's three planes for (rows, columns, channels). One channel fills all, and two leave one at 0."""
    rows, columns, channels = picture.shape
    planes = np.zeros((1 if channels == 1 else PLANES, rows, columns), np.float32)
    for channel, plane in enumerate(planes[:channels]):
        plane[:] = picture[..., channel]
        plane -= levels.background[channel]
        plane /= _KNEE * levels.span[channel]
        np.arcsinh(plane, out=plane)
    return np.broadcast_to(planes, (PLANES, rows, columns))


def _percentiles(values: np.ndarray, percents: list[float]) -> np.ndarray:
    """Return (percents, channels) for (pixels, channels). Sorting is quicker here than numpy's percentile."""
    ranks = [round(percent / 100 * (len(values) - 1)) for percent in percents]
    return np.sort(np.ascontiguousarray(values.T), axis=1).T[ranks]


def _blank(picture: np.ndarray) -> np.ndarray:
    """Return what is saturated or painted white in every channel, and the wide areas that are wholly black."""
    is_darkest = np.ones(picture.shape[:2], bool)
    is_brightest = is_darkest.copy()
    for channel in np.moveaxis(picture, 2, 0):
        least = float(channel.min())
        most = float(channel.max())
        rounding = _ROUNDING * (most - least)
        is_darkest &= channel <= least + rounding
        is_brightest &= channel >= most - rounding
    square = np.ones((_BLANK_SIDE_PX, _BLANK_SIDE_PX), np.uint8)
    return is_brightest | (cv2.morphologyEx(is_darkest.view(np.uint8), cv2.MORPH_OPEN, square) > 0)
