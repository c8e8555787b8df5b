"""How fast the ground moves under four paws that are seen from below, which is how fast the planted ones do.

Speeds are in pixels a second, and those of the paws have the shape (frames, PAWS).
"""

import numpy as np
import pandas as pd

from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.gait.places import smooth_path, velocity_of

_STEP_CYCLE = 0.3  # s over which the ground's speed is taken, so that every paw has been down
_FEWEST_CYCLE_FRAMES = 3  # over which it is taken, however slow the camera
_SURELY_PLANTED = 0.2  # share of the time for which a paw is down even at a gallop, and then goes most backwards
_SLOWEST_GROUND = 0.2  # body lengths/s, a rat's belt at 4 cm/s; planted paws seem to drift by less as they roll
_RUNNING_SHARE = 0.25  # of the frames, in which a wheel has to turn for it to count as one
_TOP_SPEED_PERCENTILE = 95  # of all paws' speeds: a swing's top speed, since a third of the time is swing
_NEARLY_PLANTED = 0.22  # share of that speed, within which a paw may be rolling on the ground


def speed_of_planted_paws(forward_speed: np.ndarray, fps: float) -> np.ndarray:
    """Return the forward speed of the planted paws in each frame, from that of all paws as (frames, PAWS).

    A low quantile of the speeds is a first guess, and the median of those near it is the answer.
    """
    first_guess = _quantile_over_a_cycle(forward_speed, fps, _SURELY_PLANTED)[:, np.newaxis]
    excess = forward_speed - first_guess
    top_speed = np.nanpercentile(excess, _TOP_SPEED_PERCENTILE)
    tolerance = np.maximum(_NEARLY_PLANTED * top_speed, np.abs(first_guess) / 2)
    planted_speed = np.where(np.abs(excess) <= tolerance, forward_speed, np.nan)
    return _quantile_over_a_cycle(planted_speed, fps, 0.5)


def speed_in_stance(forward_speed: np.ndarray, is_down: np.ndarray, first_guess: np.ndarray, fps: float) -> np.ndarray:
    """Return the ground's speed in each frame, from paws that are down in that frame and in the one before."""
    stays_down = is_down & np.roll(is_down, 1, axis=0)
    speeds = _quantile_over_a_cycle(np.where(stays_down, forward_speed, np.nan), fps, 0.5)
    return np.where(speeds == 0, first_guess, speeds).clip(None, 0)


def ground_stands_still(backward_drift: np.ndarray, body_middle: np.ndarray, body_length: float, fps: float) -> bool:
    """Tell a floor from a belt or a wheel, on which planted paws go backwards faster than the animal gets anywhere."""
    body_path = smooth_path(body_middle, _STEP_CYCLE * fps)
    body_speed = np.nan_to_num(np.abs(velocity_of(body_path, fps)))
    is_carried = backward_drift > np.maximum(body_speed, _SLOWEST_GROUND * body_length)
    return bool(is_carried.mean() < _RUNNING_SHARE)


def _quantile_over_a_cycle(speeds: np.ndarray, fps: float, quantile: float) -> np.ndarray:
    """Return a quantile of the speeds of all paws in the step cycle around each frame, and 0 where none is known."""
    paw_count = len(PAWS)
    cycle_frames = max(_FEWEST_CYCLE_FRAMES, round(_STEP_CYCLE * fps))
    paw_after_paw = pd.Series(speeds.ravel())
    windows = paw_after_paw.rolling(paw_count * cycle_frames, min_periods=1, center=True)
    quantiles = windows.quantile(quantile).fillna(0).to_numpy()
    return quantiles[paw_count // 2 :: paw_count]
