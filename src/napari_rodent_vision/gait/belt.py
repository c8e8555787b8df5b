"""The belt or the ground under one foot that is seen from the side: how it lies, and how fast it moves.

All is taken from the foot itself, so a treadmill and a walkway work alike.
"""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from napari_rodent_vision.data.places import as_places, as_points
from napari_rodent_vision.data.series import MAD_TO_SD

_FASTEST_PERCENTILE = 99  # of the foot's speed over a recording
_BRISK_SHARE = 0.3  # of that speed: a swing for certain
_STEPPING_WINDOW = 2  # steps about a brisk movement, in which the animal counts as stepping
_IN_STANCE = 4  # one in so many of the foot's speeds is the ground's, even at a run
_BELT_WINDOW = 3  # steps over which the ground's speed is judged; a change shows within one
_BELT_ESTIMATES = 2  # per step
_FEWEST_SEEN = 0.5  # steps of a window in which the foot must be seen
_JITTER_MARGIN = 2.5  # standard deviations of a planted foot's apparent speed
_PLANTED = 0.1  # share of the foot's fastest speed over the ground, under which it is planted
_STEEPEST = np.radians(45)  # a foot that moves more steeply than this is stepping on the spot
_FLAT_PERCENTILE = 75  # of a stance's y at which the foot is flat, since it rolls off for the rest


def while_stepping(forward_speed: np.ndarray, period: float) -> np.ndarray:
    """Flag the samples that lie within a step of a brisk movement forwards. A step lasts `period` samples."""
    fastest = pd.Series(forward_speed).quantile(_FASTEST_PERCENTILE / 100)
    is_brisk = pd.Series(forward_speed > _BRISK_SHARE * fastest)
    window = is_brisk.rolling(round(_STEPPING_WINDOW * period), min_periods=1, center=True)
    is_near_brisk = window.max().to_numpy() > 0
    return is_near_brisk & np.isfinite(forward_speed)


def belt_speeds(forward_speed: np.ndarray, period: float) -> np.ndarray:
    """Estimate in each sample how fast the ground moves backwards, from the speeds of a foot that steps on it.

    Examples
    --------
    >>> slow_step, fast_step = [-3.0] * 6 + [2, 7, 7, 2], [-5.0] * 6 + [4, 11, 11, 4]
    >>> belt_speeds(np.array(slow_step * 5 + fast_step * 5), period=10)[[10, 90]].tolist()
    [3.0, 5.0]
    """
    samples = np.arange(len(forward_speed))
    window = min(round(_BELT_WINDOW * period), len(samples))
    hop = max(1, round(period / _BELT_ESTIMATES))
    speeds_by_window = sliding_window_view(forward_speed, window)[::hop]
    estimates = pd.Series([_commonest_slow_speed(speeds, _FEWEST_SEEN * period) for speeds in speeds_by_window])
    estimates = estimates.rolling(2 * _BELT_ESTIMATES + 1, min_periods=1, center=True).median().dropna()
    if estimates.empty:
        return np.zeros(len(samples))
    middles = hop * estimates.index + (window - 1) / 2
    first_guess = np.interp(samples, middles, estimates)
    return -(first_guess + _mean_slip(forward_speed - first_guess, window))


def _mean_slip(speed_over_ground: np.ndarray, window: int) -> np.ndarray:
    """Return the mean speed that a planted foot seems to have in each `window`. In a mean, its jitter cancels."""
    speeds = pd.Series(speed_over_ground)
    jitter = MAD_TO_SD * -speeds[speeds <= 0].median()  # no swing goes backwards
    planted = speeds.where(speeds.abs() <= _JITTER_MARGIN * jitter)
    return planted.rolling(window, min_periods=1, center=True).mean().fillna(0).to_numpy()


def _commonest_slow_speed(forward_speed: np.ndarray, fewest: float) -> float:
    """Return the densest of a foot's slower speeds, which is that of its stance. It is NaN if too few are known."""
    speeds = np.sort(forward_speed[np.isfinite(forward_speed)])
    if len(speeds) < max(fewest, _IN_STANCE):
        return np.nan
    stance_count = len(speeds) // _IN_STANCE
    spreads = speeds[stance_count:] - speeds[:-stance_count]
    densest = np.argmin(spreads[: len(speeds) // 2])
    return float(np.median(speeds[densest : densest + stance_count + 1]))


def ground_direction(velocity: np.ndarray, facing: np.ndarray, period: float) -> complex:
    """Return how the ground lies in the picture, as x + iy of length 1 that points to the right.

    It is the direction in which the foot gets on over the ground. `velocity` is the foot's as x + iy per sample, and
    `facing` is 1 or -1.
    """
    main_axis = np.exp(0.5j * np.angle(np.nansum(velocity**2)))
    onwards = facing * velocity
    forward_speed = (onwards / main_axis).real
    is_stepping = while_stepping(forward_speed, period)
    if not is_stepping.any():
        return 1
    over_ground = (forward_speed + belt_speeds(forward_speed, period))[is_stepping]
    is_planted = np.abs(over_ground) <= _PLANTED * np.percentile(np.abs(over_ground), _FASTEST_PERCENTILE)
    planted = pd.DataFrame(as_points(onwards[is_stepping][is_planted]))
    travel = onwards[is_stepping].mean() - as_places(planted.median().to_numpy())
    tilt = np.angle(travel)
    return np.exp(1j * tilt) if abs(tilt) < _STEEPEST else 1


def ground_under_swing(swing: np.ndarray, least_travel: float) -> np.ndarray:
    """Return the y of the line from lift-off to touch-down under each point of a swing, so a slope adds no height.

    `swing` is the foot's path as x + iy. If it goes no further than `least_travel`, the line is laid out in time.
    """
    lift_off = swing[0]
    touch_down = swing[-1]
    travel = touch_down.real - lift_off.real
    if abs(travel) > least_travel:
        share_of_travel = ((swing.real - lift_off.real) / travel).clip(0, 1)
    else:
        share_of_travel = np.linspace(0, 1, len(swing))
    return lift_off.imag + share_of_travel * (touch_down.imag - lift_off.imag)


def ground_between_stances(stance_before: np.ndarray, stance_after: np.ndarray, frame_count: int) -> np.ndarray:
    """Return the y at which the foot would stand, in each frame of the swing between two stances.

    The stances are the foot's paths as x + iy, with y down. If one of them was not seen, the other serves for both.
    """
    levels = np.array([_standing_level(stance_before), _standing_level(stance_after)])
    level_before, level_after = np.where(np.isnan(levels), levels[::-1], levels)
    return np.linspace(level_before, level_after, frame_count)


def _standing_level(stance: np.ndarray) -> float:
    """Return the y of the flat foot, or NaN if the stance was not seen."""
    y = stance.imag[np.isfinite(stance)]
    return float(np.percentile(y, _FLAT_PERCENTILE)) if len(y) else np.nan
