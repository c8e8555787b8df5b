"""Frames in which all keypoints jump at once and stay: a camera's seam, a knock, or a cut."""

import numpy as np

from napari_rodent_vision.gait.repair.motion import Motion, is_known, norm

_MOST_SKIPPED = 3  # frames that a camera may drop, which changes a stride little and is mended like a stall
_FEWEST_KEYPOINTS = 3  # that have to agree, since two may slip together


def find_seams(motions: list[Motion]) -> np.ndarray:
    """Flag the frames that lead over a seam. Nothing can be measured across one, so these frames are given up."""
    has_moved = np.array([is_known(motion.moves) for motion in motions])
    has_jumped = np.zeros(has_moved.shape, bool)
    is_beyond_a_skip = np.zeros(has_moved.shape[1], bool)
    for keypoint, motion in enumerate(motions):
        for before, after in motion.breaks:
            has_jumped[keypoint, before:after] = True
            usual_speed = norm(motion.velocity[[before, after]]).mean()
            distance = norm(motion.path[after] - motion.path[before])
            is_beyond_a_skip[before:after] |= distance > usual_speed * (after - before + _MOST_SKIPPED)
    have_all_jumped = (has_jumped == has_moved).all(axis=0) & (has_jumped.sum(axis=0) >= _FEWEST_KEYPOINTS)
    return np.append(False, have_all_jumped & is_beyond_a_skip)
