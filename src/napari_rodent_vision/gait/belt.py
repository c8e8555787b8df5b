"""The belt or the ground under one foot that is seen from the side: how fast it moves, and how high it lies.

Both are taken from the foot itself, so a treadmill and a walkway work alike.
"""

import numpy as np
import pandas as pd

_FASTEST_PERCENTILE = 99  # of the foot's speed over a recording
_BRISK_SHARE = 0.3  # of that speed: a swing for certain
_STEPPING_WINDOW = 2  # steps about a brisk movement, in which the animal counts as stepping
_IN_STANCE = 4  # one in so many of the foot's speeds is the ground's, even at a run
_FLAT_PERCENTILE = 75  # of a stance's y at which the foot is flat, since it rolls off for the rest


def while_stepping(forward_speed: np.ndarray, period: float) -> np.ndarray:
    """Flag the samples that lie within a step of a brisk movement forwards. A step lasts `period` samples.

    The ground's speed is judged on these alone, since a belt may stand still for most of a recording.
    """
    fastest = pd.Series(forward_speed).quantile(_FASTEST_PERCENTILE / 100)
    is_brisk = pd.Series(forward_speed > _BRISK_SHARE * fastest)
    window = is_brisk.rolling(round(_STEPPING_WINDOW * period), min_periods=1, center=True)
    is_near_brisk = window.max().to_numpy() > 0
    return is_near_brisk & np.isfinite(forward_speed)


def belt_speed(forward_speed: np.ndarray) -> float:
    """Estimate how fast the ground moves backwards, from the speeds of a foot that steps on it.

    The foot moves with the ground for most of a step, at one speed: the densest of its slower speeds.

    Examples
    --------
    >>> stance, swing = [-3.0] * 6, [2.0, 7.0, 7.0, 2.0]
    >>> belt_speed(np.array(stance + swing))
    3.0
    """
    speeds = np.sort(forward_speed[np.isfinite(forward_speed)])
    stance_count = max(1, len(speeds) // _IN_STANCE)
    spreads = speeds[stance_count:] - speeds[:-stance_count]
    slower_half = spreads[: len(speeds) // 2]
    densest = np.argmin(slower_half)
    return -float(np.median(speeds[densest : densest + stance_count]))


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
    levels = pd.Series([_standing_level(stance_before), _standing_level(stance_after)])
    level_before, level_after = levels.bfill().ffill()
    return np.linspace(level_before, level_after, frame_count)


def _standing_level(stance: np.ndarray) -> float:
    """Return the y of the flat foot, or NaN if the stance was not seen."""
    y = stance.imag[np.isfinite(stance)]
    return pd.Series(y).quantile(_FLAT_PERCENTILE / 100)
