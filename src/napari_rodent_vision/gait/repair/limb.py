"""The repair of a limb's joints, which form a chain of bones from the top down."""

from itertools import pairwise

import numpy as np
import pandas as pd

from napari_rodent_vision.gait.repair.mending import Fault, Mending
from napari_rodent_vision.gait.repair.motion import Scale, is_known, norm
from napari_rodent_vision.gait.repair.swaps import find_swaps

_MOST_SLIDING = 0.1  # limb lengths by which a segment may be longer than usual: skin slides by about half of it
_TORN = 0.25  # limb lengths by which it is too long even for a single frame


def swap_back(mending: Mending, opposite: np.ndarray) -> None:
    """Take the joints of the `opposite` limb, of the same shape, wherever those are this limb's."""
    no_sides = np.zeros(len(opposite))  # from the side, either limb may be anywhere
    is_swapped = find_swaps(mending.points, opposite, no_sides, mending.scale)
    for joint in _marked(mending.points):
        mending.swap_in(joint, is_swapped, opposite[:, joint])


def drop_slips(mending: Mending) -> None:
    """Forget the joints that have stalled, jumped or left their bones. Each is judged by the mended one above it."""
    joints = _marked(mending.points)
    scale = mending.scale
    is_misplaced = np.zeros(len(mending.points), bool)
    for index, joint in enumerate(joints):
        if index:
            above = mending.path(joints[index - 1])
            is_misplaced = _lengthening(above, mending.path(joint)) > _MOST_SLIDING * scale.size
        mending.drop_slips(joint, is_misplaced)
    for joint, is_torn_off in zip(joints, _torn_off(mending.points[:, joints], scale).T, strict=True):
        mending.drop(joint, is_torn_off, Fault.JUMP)


def fill_gaps(mending: Mending) -> None:
    """Fill short gaps from the top down, so that a foot that was lost as a whole follows its ankle."""
    joints = _marked(mending.points)
    for index, joint in enumerate(joints):
        neighbours = [*joints[:index][-1:], *joints[index + 1 :][:1]]
        mending.fill(joint, neighbours)


def _marked(points: np.ndarray) -> list[int]:
    return np.flatnonzero(is_known(points).any(axis=0)).tolist()


def _lengthening(upper: np.ndarray, lower: np.ndarray) -> np.ndarray:
    """Return by how much the segment between two paths is longer than usual. It may look shorter, if it turns."""
    length = norm(lower - upper)
    return length - pd.Series(length).median()


def _torn_off(points: np.ndarray, scale: Scale) -> np.ndarray:
    """Flag the points that are too far from every neighbour in the chain, while those are not from their others."""
    if points.shape[1] < 3:
        return np.zeros(points.shape[:2], bool)
    segments = pairwise(points.swapaxes(0, 1))
    lengthening = np.column_stack([_lengthening(upper, lower) for upper, lower in segments])
    is_too_long = lengthening > _TORN * scale.size
    is_too_long = np.pad(is_too_long, ((0, 0), (1, 1)), "edge")  # the one segment of an end point counts twice
    is_torn_off = is_too_long[:, :-1] & is_too_long[:, 1:]
    is_torn_off[:, 0] &= ~is_torn_off[:, 1]
    is_torn_off[:, -1] &= ~is_torn_off[:, -2]
    return is_torn_off
