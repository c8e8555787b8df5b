"""The numbers that trackers write for a point that they have lost."""

import numpy as np
import pandas as pd

_PLACEHOLDERS = (0, -1)  # in every coordinate
_NEAR_THE_BODY = 0.4  # share of the other keypoints' extent, within which a keypoint has its nearest neighbour


def is_placeholder(position: np.ndarray) -> np.ndarray:
    """Flag the points of shape (frames, keypoints, 2 or 3) that stand for no place.

    Some labs give all places relative to one keypoint. That one is at 0, 0 throughout, and is not lost.

    Examples
    --------
    >>> is_placeholder(np.array([[[3, 0]], [[0, 0]], [[-1, -1]]])).ravel().tolist()
    [False, True, True]
    """
    is_zero, is_minus_one = ((position == value).all(axis=2) for value in _PLACEHOLDERS)
    is_zero[:, _is_origin(position, is_zero)] = False
    return is_minus_one | is_zero


def _is_origin(position: np.ndarray, is_zero: np.ndarray) -> np.ndarray:
    """Flag the one keypoint, if any, that is at 0, 0 in every frame while the others stay around it."""
    is_origin = is_zero.any(axis=0) & (is_zero | np.isnan(position[..., 0])).all(axis=0)
    others = position[:, ~is_origin]
    if is_origin.sum() != 1 or not others.size:
        return np.zeros_like(is_origin)
    nearest = np.fmin.reduce(np.linalg.norm(others, axis=2), axis=1)
    extent = np.linalg.norm(np.fmax.reduce(others, axis=1) - np.fmin.reduce(others, axis=1), axis=1)
    is_near = pd.Series(nearest).median() < _NEAR_THE_BODY * pd.Series(extent).median()
    return is_origin & is_near
