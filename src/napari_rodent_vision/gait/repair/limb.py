"""The repair of a limb's joints, which form a chain of bones from the top down."""

import numpy as np
import pandas as pd

from napari_rodent_vision.gait.repair.mending import Fault, Mending
from napari_rodent_vision.gait.repair.motion import norm
from napari_rodent_vision.gait.repair.swaps import find_swaps

_MOST_SLIDING = 0.1  # limb lengths by which a segment may be longer than usual: skin slides by about half of it
_TORN = 0.25  # limb lengths by which it is too long even for a single frame


def swap_back(mending: Mending, opposite: np.ndarray) -> None:
    """Take the joints of the `opposite` limb, of the same shape, wherever those are this limb's."""
    no_sides = np.zeros(len(opposite))  # from the side, either limb may be anywhere
    is_swapped = find_swaps(mending.points, opposite, no_sides, mending.scale)
    for joint in mending.marked_keypoints():
        mending.swap_in(joint, is_swapped, opposite[:, joint])


def drop_slips(mending: Mending) -> None:
    """Forget the joints that have stalled, jumped or left their bones. Each is judged by the mended one above it."""
    size = mending.scale.size
    mending.drop_slips(lambda joint: _lengthening_above(mending.points, joint) > _MOST_SLIDING * size)
    for joint, is_torn_off in enumerate(_torn_off(mending.points, size).T):
        mending.drop(joint, is_torn_off, Fault.JUMP)


def fill_gaps(mending: Mending) -> None:
    """Fill short gaps from the top down, so that a foot that was lost as a whole follows its ankle."""
    joints = mending.marked_keypoints()
    for joint in joints:
        mending.fill(joint, [neighbour for neighbour in (joint - 1, joint + 1) if neighbour in joints])


def _lengthening_above(points: np.ndarray, joint: int) -> np.ndarray:
    """Return by how much the bone above a joint is longer than usual, or NaN. It may look shorter, if it turns."""
    if joint == 0:
        return np.full(len(points), np.nan)
    length = norm(points[:, joint] - points[:, joint - 1])
    return length - pd.Series(length).median()


def _torn_off(points: np.ndarray, size: float) -> np.ndarray:
    """Flag the joints whose bones are all far too long, as (frames, joints).

    A joint at an end of the chain has one bone, and is not to blame if the joint at its other end is torn off.
    """
    joint_count = points.shape[1]
    above = np.column_stack([_lengthening_above(points, joint) for joint in range(joint_count)])
    below = np.roll(above, -1, axis=1)
    is_torn_between = np.minimum(above, below) > _TORN * size
    is_marked_above = np.isfinite(above).any(axis=0)
    is_marked_below = np.isfinite(below).any(axis=0)
    is_torn_at_top = ~is_marked_above & (below > _TORN * size) & ~np.roll(is_torn_between, -1, axis=1)
    is_torn_at_foot = ~is_marked_below & (above > _TORN * size) & ~np.roll(is_torn_between, 1, axis=1)
    return is_torn_between | is_torn_at_top | is_torn_at_foot
