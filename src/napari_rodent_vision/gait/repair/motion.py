"""How a keypoint moves, judged so that a tracker's slips have no say in it.

A *path* has the shape (frames, 2 or 3), and is NaN where the keypoint is not known.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from pandas.api.typing import Rolling

from napari_rodent_vision.data.series import spans_of

_STEADY_SHARE = 1 / 15  # of a step cycle, within which a paw's velocity changes little
_INSTANT = 1 / 80  # share of a step cycle that a jump takes at most, if tracks were filtered or resampled
_TOP_SPEED_PERCENTILE = 95  # of a keypoint's speeds: that of mid-swing, since a third of the time is swing
_SLOWEST_SWING = 2.0  # sizes per step cycle: the top speed to judge by, where an animal mostly stands
_FASTEST = 1.5  # top speeds at which a paw may cross a gap, since swings differ
_SUDDEN = 1.2  # top speeds by which a jump differs from the moves around it; no paw gets up to speed within a frame
_JITTER_MARGIN = 8  # times the usual such difference, which jitter alone does not reach
_LEAST_JUMP = 0.08  # sizes, about a paw's length, along which a tracker wanders without having left the paw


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


def norm(vectors: np.ndarray) -> np.ndarray:
    """Return the lengths of vectors whose last axis holds the coordinates."""
    return np.linalg.norm(vectors, axis=-1)


def is_known(points: np.ndarray) -> np.ndarray:
    """Flag the points that have a place."""
    return np.isfinite(points).all(axis=-1)


@dataclass(frozen=True)
class Motion:
    """What is worked out about a `path` when it is first asked for. A move leads from one frame to the next."""

    path: np.ndarray
    scale: Scale

    @cached_property
    def moves(self) -> np.ndarray:
        """The moves as they were tracked, of which there is one fewer than frames."""
        return np.diff(self.path, axis=0)

    @cached_property
    def steady_moves(self) -> np.ndarray:
        """For each move that is known, the median of those around it."""
        medians = _around_each(self.moves, self._steady_frames).median()
        return np.where(np.isnan(self.moves), np.nan, medians)

    @cached_property
    def velocity(self) -> np.ndarray:
        """The mean of the moves around each frame that are no jumps. It is 0 where it cannot be told."""
        moves = self.moves.copy()
        for before, after in self.breaks:
            moves[before:after] = np.nan
        means = np.where(np.isnan(moves), np.nan, _around_each(moves, self._steady_frames).mean())
        before = np.pad(means, [(1, 0), (0, 0)], constant_values=np.nan)
        after = np.pad(means, [(0, 1), (0, 0)], constant_values=np.nan)
        mean_of_known = (np.fmin(before, after) + np.fmax(before, after)) / 2
        return np.nan_to_num(mean_of_known)

    @cached_property
    def top_speed(self) -> float:
        """The length of a move in the middle of a usual swing."""
        usual = pd.Series(norm(self.steady_moves)).quantile(_TOP_SPEED_PERCENTILE / 100)
        return float(np.fmax(usual, _SLOWEST_SWING * self.scale.size / self.scale.period))

    @cached_property
    def jitter(self) -> float:
        """How far a move usually lies from the steady one."""
        return float(np.nan_to_num(pd.Series(self._surprises).median()))

    @cached_property
    def breaks(self) -> np.ndarray:
        """The last frame before and the first frame after each jump that happens in plain sight, as (breaks, 2)."""
        limit = max(_SUDDEN * self.top_speed, _JITTER_MARGIN * self.jitter)
        spans = spans_of(self._surprises > limit)
        jumped = np.append(0, np.nancumsum(self._surprises))
        is_far = jumped[spans[:, 1]] - jumped[spans[:, 0]] > _LEAST_JUMP * self.scale.size
        return spans[is_far]

    def reach_within(self, frames: np.ndarray) -> np.ndarray:
        """Return how far the keypoint can get within so many frames."""
        slack = max(_LEAST_JUMP * self.scale.size / 2, _JITTER_MARGIN * self.jitter)
        return _FASTEST * self.top_speed * frames + slack

    @cached_property
    def _surprises(self) -> np.ndarray:
        """How far each move lies from the steady one. A fast camera's are averaged, or jitter would hide a jump."""
        frames_on_each_side = int(_INSTANT * self.scale.period / 2)
        means = _around_each(self.moves - self.steady_moves, frames_on_each_side).mean()
        return np.where(is_known(self.moves), norm(means.to_numpy()), np.nan)

    @property
    def _steady_frames(self) -> int:
        """The frames on each side of a move that are about as fast as it."""
        return max(1, round(_STEADY_SHARE * self.scale.period / 2))


def _around_each(moves: np.ndarray, frames_on_each_side: int) -> Rolling:
    return pd.DataFrame(moves).rolling(2 * frames_on_each_side + 1, min_periods=1, center=True)
