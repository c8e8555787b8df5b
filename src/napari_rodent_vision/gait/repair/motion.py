"""How a keypoint moves, judged so that a tracker's slips have no say in it.

A *path* has the shape (frames, 2 or 3), and is NaN where the keypoint is not known.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

_STEADY_SHARE = 1 / 15  # of a step cycle, within which a paw's velocity changes little
_TOP_SPEED_PERCENTILE = 95  # of a keypoint's speeds: that of mid-swing, since a third of the time is swing
_SLOWEST_SWING = 2.0  # sizes per step cycle: the top speed to judge by, where an animal mostly stands


@dataclass(frozen=True)
class Scale:
    """The units of the repair's rules, which therefore hold for any animal and any camera.

    Attributes
    ----------
    size : float
        The length of the body or of the limb, in the unit of the tracks.
    period : float
        The frames that a step cycle lasts, roughly.
    """

    size: float
    period: float


class Motion(NamedTuple):
    """The `velocity` of a path in each frame, and its `top_speed` in a usual swing. Both are per frame."""

    velocity: np.ndarray
    top_speed: float


def norm(vectors: np.ndarray) -> np.ndarray:
    """Return the lengths of vectors whose last axis holds the coordinates."""
    return np.linalg.norm(vectors, axis=-1)


def is_known(points: np.ndarray) -> np.ndarray:
    """Flag the points that have a place."""
    return np.isfinite(points).all(axis=-1)


def steady_moves(path: np.ndarray, scale: Scale) -> np.ndarray:
    """Return for each move from a frame to the next the median of the moves around it."""
    half_window = max(1, round(_STEADY_SHARE * scale.period / 2))
    moves = pd.DataFrame(np.diff(path, axis=0))
    return moves.rolling(2 * half_window + 1, min_periods=1, center=True).median().to_numpy()


def motion_of(path: np.ndarray, scale: Scale) -> Motion:
    """Measure how a keypoint moves. Where its velocity cannot be told, that is 0."""
    was_seen = is_known(np.diff(path, axis=0))[:, np.newaxis]
    moves = np.where(was_seen, steady_moves(path, scale), np.nan)
    before = np.pad(moves, [(1, 0), (0, 0)], constant_values=np.nan)
    after = np.pad(moves, [(0, 1), (0, 0)], constant_values=np.nan)
    velocity = (np.fmin(before, after) + np.fmax(before, after)) / 2  # the mean of those that are known
    usual_top_speed = pd.Series(norm(moves)).quantile(_TOP_SPEED_PERCENTILE / 100)
    top_speed = np.fmax(usual_top_speed, _SLOWEST_SWING * scale.size / scale.period)
    return Motion(np.nan_to_num(velocity), float(top_speed))
