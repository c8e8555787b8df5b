"""Short gaps in a keypoint's path, filled from its own motion or from the joint at the other end of its bone."""

import numpy as np
import scipy

from napari_rodent_vision.data.series import spans_of
from napari_rodent_vision.gait.repair.motion import Motion, Scale, is_known, norm

LONGEST_GAP = 0.3  # share of a step cycle: about a swing, in which a paw is blurred or tucked away
_SHORT_GAP = 2  # frames that are filled however slow the camera is


def longest_gap(scale: Scale) -> int:
    """Return the most frames that are filled in one gap."""
    return max(_SHORT_GAP, int(LONGEST_GAP * scale.period))


def filled(motion: Motion, neighbours: list[np.ndarray]) -> np.ndarray:
    """Return a path whose short gaps are filled, unless the paw could not have crossed them.

    `neighbours` are the paths of the joints that share a bone with it. Where they were seen, the keypoint keeps its
    distance from them.
    """
    path = motion.path
    is_fillable = _in_short_gaps(motion)
    if not is_fillable.any():
        return path
    by_bones = np.array([_by_bone(motion, neighbour) for neighbour in neighbours]).reshape(-1, *path.shape)
    bone_counts = is_known(by_bones).sum(axis=0)[:, np.newaxis]
    mean_by_bones = np.nansum(by_bones, axis=0) / bone_counts.clip(1)
    estimate = np.where(bone_counts > 0, mean_by_bones, _continued(motion))
    return np.where(is_fillable[:, np.newaxis], estimate, path)


def _in_short_gaps(motion: Motion) -> np.ndarray:
    """Flag the frames of the gaps that are short, and whose two ends are within the paw's reach of each other."""
    path = motion.path
    gaps = spans_of(~is_known(path))
    is_inside = (gaps[:, 0] > 0) & (gaps[:, 1] < len(path))
    is_short = gaps[:, 1] - gaps[:, 0] <= longest_gap(motion.scale)
    starts, stops = gaps[is_inside & is_short].T
    flags = np.zeros(len(path), bool)
    if not len(starts):
        return flags
    reach = motion.reach_within(stops - starts + 1)
    is_in_reach = norm(path[stops] - path[starts - 1]) <= reach
    for start, stop in zip(starts[is_in_reach], stops[is_in_reach], strict=True):
        flags[start:stop] = True
    return flags


def _continued(motion: Motion) -> np.ndarray:
    """Return a path with a cubic in each gap, which leaves and arrives at the velocities of the gap's ends."""
    seen = np.flatnonzero(is_known(motion.path))
    spline = scipy.interpolate.CubicHermiteSpline(seen, motion.path[seen], motion.velocity[seen], extrapolate=False)
    return spline(np.arange(len(motion.path)))


def _by_bone(motion: Motion, neighbour: np.ndarray) -> np.ndarray:
    """Place a keypoint at the end of its bone, which turns smoothly through short gaps and keeps its length."""
    bone = Motion(motion.path - neighbour, motion.scale)
    seen = np.flatnonzero(is_known(bone.path))
    if len(seen) < 2:
        return np.full(neighbour.shape, np.nan)
    length = np.interp(np.arange(len(neighbour)), seen, norm(bone.path[seen]))
    direction = _continued(bone)
    with np.errstate(invalid="ignore", divide="ignore"):
        estimate = neighbour + direction * (length / norm(direction))[:, np.newaxis]
    return np.where(_in_short_gaps(bone)[:, np.newaxis], estimate, np.nan)
