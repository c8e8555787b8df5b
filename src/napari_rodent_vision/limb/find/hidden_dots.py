"""The dots' names, carried through the frames in which one of them is hidden. Places are x + iy."""

import numpy as np
import scipy

from napari_rodent_vision.data.series import spans_of

NOWHERE = complex(np.nan, np.nan)
_REACH = 0.2  # limb lengths from where a dot is expected to where it is taken up again
_FEWEST_SEEN = 2  # dots that tell a limb from strays


def follow_through_gaps(dots_by_frame: list[np.ndarray], poses: np.ndarray) -> np.ndarray:
    """Fill the frames that have no pose among `poses` (frames, joints), each from the nearer end of its gap."""
    is_whole = np.isfinite(poses).all(axis=1)
    limb_lengths = np.abs(np.diff(poses[is_whole])).sum(axis=1)
    reach = _REACH * np.median(limb_lengths)
    filled = poses.copy()
    for start, stop in spans_of(~is_whole):
        middle = _meeting_frame(start, stop, len(poses))
        if start < middle:
            filled[start:middle] = _carried(poses[start - 1], dots_by_frame[start:middle], reach)
        if middle < stop:
            backwards = _carried(poses[stop], dots_by_frame[middle:stop][::-1], reach)
            filled[middle:stop] = backwards[::-1]
    return filled


def _meeting_frame(start: int, stop: int, frame_count: int) -> int:
    """Return the first frame of a gap that is reached backwards. At an end of the recording, a gap has one side."""
    if start == 0:
        return start
    if stop == frame_count:
        return stop
    return (start + stop) // 2


def _carried(pose: np.ndarray, dots_by_frame: list[np.ndarray], reach: float) -> np.ndarray:
    """Follow a pose through frames. A hidden joint moves with its neighbours until a dot turns up near it."""
    poses = np.full((len(dots_by_frame), len(pose)), NOWHERE)
    joints = np.arange(len(pose))
    velocity = np.zeros_like(pose)
    was_seen = np.ones(len(pose), bool)
    for frame, dots in enumerate(dots_by_frame):
        found = _nearest_dots(dots, pose + velocity, reach)
        is_seen = np.isfinite(found)
        if is_seen.sum() < _FEWEST_SEEN:
            break
        move = np.interp(joints, joints[is_seen], (found - pose)[is_seen])
        velocity = np.where(was_seen, move, 0)
        poses[frame] = found
        pose = pose + move
        was_seen = is_seen
    return poses


def _nearest_dots(dots: np.ndarray, expected: np.ndarray, reach: float) -> np.ndarray:
    """Return the dot of each joint, where one is within `reach` of its expected place."""
    distances = np.abs(expected[:, np.newaxis] - dots)
    joints, chosen_dots = scipy.optimize.linear_sum_assignment(np.minimum(distances, reach))
    is_near = distances[joints, chosen_dots] < reach
    found = np.full(len(expected), NOWHERE)
    found[joints[is_near]] = dots[chosen_dots[is_near]]
    return found
