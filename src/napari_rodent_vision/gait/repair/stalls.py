"""Keypoints that stall while the paw goes on, and then catch up."""

import numpy as np

from napari_rodent_vision.data.series import spans_of
from napari_rodent_vision.gait.repair.motion import Motion, is_known, norm

_LONGEST_STALL = 0.25  # share of a step cycle: less than a swing, and than the stance of a gallop
_CATCHING_UP = 1.5  # times the next move; a paw that lifts off gains speed instead
_LEAST_CATCH_UP = 0.02  # sizes; a planted paw whose coordinates are rounded moves by less
_FASTEST_LUNGE = 2.5  # top speeds at which a paw that has stumbled may really catch up
_UNDER_WAY = 0.3  # share of the speed across a stall at which a keypoint still moves with its paw


def find_repeats(motion: Motion) -> np.ndarray:
    """Flag the frames in which a tracker has repeated its last answer for a paw that was moving."""
    moves = np.append(norm(motion.moves), [np.nan, np.nan])
    is_repeat = np.zeros(len(motion.path), bool)
    for last_seen, last_repeat in spans_of(moves == 0):
        is_brief = last_repeat - last_seen <= _LONGEST_STALL * motion.scale.period
        least_catch_up = max(_CATCHING_UP * moves[last_repeat + 1], _LEAST_CATCH_UP * motion.scale.size)
        catches_up = moves[last_repeat] > least_catch_up
        goes_on = moves[last_repeat + 1] != 0
        is_repeat[last_seen + 1 : last_repeat + 1] = is_brief and catches_up and goes_on
    return is_repeat


def find_stalls(motion: Motion, is_misplaced: np.ndarray, is_seam: np.ndarray) -> np.ndarray:
    """Flag the frames beside each jump that has no jump back, in which the keypoint was not with its paw.

    A tracker is caught by the planted paw that the swinging one passes. It lags and then jumps ahead, or it jumps
    ahead and then waits. A jump that no brief stall explains loses only its own frames, and leaves a gap.
    `is_misplaced` flags the frames in which the keypoint cannot be right. A jump at a seam is none of its own.
    """
    is_stalled = np.zeros(len(motion.path), bool)
    for before, after in _jumps_left(motion):
        if is_seam[before : after + 1].any():
            continue
        while before > 0 and is_misplaced[before]:
            before -= 1
        while after < len(is_misplaced) - 1 and is_misplaced[after]:
            after += 1
        before, after = _around_stall(motion, before, after) or (before, after + 1)
        is_stalled[before + 1 : after] = True
    return is_stalled


def _jumps_left(motion: Motion) -> np.ndarray:
    """Return the frames before and after each break and each gap that is crossed faster than any paw moves."""
    seen = np.flatnonzero(is_known(motion.path))
    frames_between = np.diff(seen)
    is_out_of_reach = norm(np.diff(motion.path[seen], axis=0)) > motion.reach_within(frames_between)
    gaps = np.flatnonzero((frames_between > 1) & is_out_of_reach)
    speeds = norm(motion.moves)
    is_too_fast = [speeds[before:after].max() > _FASTEST_LUNGE * motion.top_speed for before, after in motion.breaks]
    return np.vstack([motion.breaks[is_too_fast], np.column_stack([seen[gaps], seen[gaps + 1]])])


def _around_stall(motion: Motion, before: int, after: int) -> tuple[int, int] | None:
    """Widen a jump on its slower side until a swing can cross it. Returns the frames before and after, if it can."""
    path = motion.path
    while before >= 0 and after < len(path) and after - before <= _LONGEST_STALL * motion.scale.period:
        crossing = (path[after] - path[before]) / (after - before)
        speed = norm(crossing)
        if not speed > 0:
            return before, after
        speed_before, speed_after = motion.velocity[[before, after]] @ crossing / speed
        is_under_way = min(speed_before, speed_after) > _UNDER_WAY * speed and speed <= motion.top_speed
        if is_under_way or speed <= max(speed_before, speed_after, motion.top_speed / 2):
            return before, after
        if speed_before < speed_after:
            before -= 1
        else:
            after += 1
    return None
