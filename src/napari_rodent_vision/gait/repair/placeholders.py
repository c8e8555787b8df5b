"""The numbers that trackers write for a point that they have lost."""

import numpy as np

_PLACEHOLDERS = (0, -1)  # in every coordinate
_MOST_AT_ORIGIN = 0.9  # share of the frames; a keypoint that is at 0, 0 more often is the origin of the others


def is_placeholder(position: np.ndarray) -> np.ndarray:
    """Flag the points of shape (frames, keypoints, 2 or 3) that stand for no place.

    Some labs give all places relative to one keypoint. That one is at 0, 0 throughout, and is not lost.

    Examples
    --------
    >>> is_placeholder(np.array([[[3, 0]], [[0, 0]], [[-1, -1]]])).ravel().tolist()
    [False, True, True]
    """
    is_zero, is_minus_one = ((position == value).all(axis=2) for value in _PLACEHOLDERS)
    is_origin = is_zero.mean(axis=0) > _MOST_AT_ORIGIN
    has_one_origin = is_origin.sum() == 1
    return is_minus_one | (is_zero & ~(is_origin & has_one_origin))
