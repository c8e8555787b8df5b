"""A knee placed from the lengths of its two bones, since the skin over it slides."""

import numpy as np


def inferred_knee(hip: np.ndarray, ankle: np.ndarray, femur: float, tibia: float, ahead: np.ndarray) -> np.ndarray:
    """Return where circles about the hip and the ankle (frames, 2 or 3) meet, and NaN where they do not.

    Of their two crossings it is the one that bends the limb as a knee does for an animal facing `ahead`, 1 or -1 per
    frame. In 3D it lies in the plane of the hip, the ankle and the way of the steps.
    """
    reach = ankle - hip
    distance = np.linalg.norm(reach, axis=1, keepdims=True)
    reach = reach / np.where(distance > 0, distance, np.nan)
    along = (femur**2 - tibia**2 + distance**2) / np.where(distance > 0, 2 * distance, np.nan)
    across = np.sqrt(np.where(np.abs(along) <= femur, femur**2 - along**2, np.nan))
    # The part of the x axis at right angles to the reach, turned over once the ankle is above the hip.
    forward = (np.eye(reach.shape[1])[0] - reach[:, :1] * reach) * np.where(reach[:, 1:2] < 0, -1, 1)
    size = np.linalg.norm(forward, axis=1, keepdims=True)
    return hip + along * reach + across * ahead[:, np.newaxis] * forward / np.where(size > 0, size, np.nan)
