"""A knee placed from the lengths of its two bones, since the skin over it slides."""

import numpy as np


def inferred_knee(hip: np.ndarray, ankle: np.ndarray, femur: float, tibia: float, ahead: np.ndarray) -> np.ndarray:
    """Return where circles about the hip and the ankle (frames, 2 or 3) meet, and NaN where they do not.

    Of their two crossings it is the one that bends the limb as a knee does for an animal facing `ahead`, 1 or -1 per
    frame. In 3D it lies in the plane of the hip, the ankle and the way of the steps.

    Examples
    --------
    >>> hip, ankle = np.array([[0.0, 0.0]]), np.array([[0.0, 8.0]])
    >>> inferred_knee(hip, ankle, femur=5, tibia=5, ahead=np.array([1])).tolist()
    [[3.0, 4.0]]
    """
    distance = _lengths(ankle - hip)
    axis = (ankle - hip) / distance
    along_axis = (femur**2 - tibia**2 + distance**2) / (2 * distance)
    bones_meet = np.abs(along_axis) <= femur
    off_axis = np.sqrt(np.where(bones_meet, femur**2 - along_axis**2, np.nan))

    # The part of the x axis at right angles to the limb's axis, turned over once the ankle is above the hip.
    x_axis = np.eye(axis.shape[1])[0]
    forward = x_axis - axis[:, :1] * axis
    is_ankle_above = axis[:, 1:2] < 0
    forward = np.where(is_ankle_above, -forward, forward)
    to_knee = off_axis * ahead[:, np.newaxis] * forward / _lengths(forward)
    return hip + along_axis * axis + to_knee


def _lengths(vectors: np.ndarray) -> np.ndarray:
    """Return the lengths of vectors as (vectors, 1). One of no length has NaN, so that it can be divided by."""
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.where(lengths > 0, lengths, np.nan)
