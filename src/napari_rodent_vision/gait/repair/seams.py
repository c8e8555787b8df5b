"""Frames in which all keypoints jump at once and stay: a camera's seam, a knock, or a cut."""

import numpy as np

from napari_rodent_vision.gait.repair.motion import Motion, Scale, norm

_MOST_SKIPPED = 3  # frames that a camera may drop, which changes a stride little and is mended like a stall
_FEWEST_KEYPOINTS = 3  # that have to agree, since two may slip together


def find_seams(points: np.ndarray, scale: Scale) -> np.ndarray:
    """Flag the frames that lead over a seam, among points of the shape (frames, keypoints, 2 or 3).

    Nothing can be measured across a seam, so these frames are given up.
    """
    moves = np.diff(points, axis=0)
    lengths = norm(moves)
    calmest = np.nan_to_num(lengths, nan=np.inf).argmin(axis=1)
    calmest_moves = moves[np.arange(len(moves)), calmest]
    calmest_moves[np.isfinite(lengths).sum(axis=1) < _FEWEST_KEYPOINTS] = 0
    common_path = np.cumsum(np.pad(calmest_moves, [(1, 0), (0, 0)]), axis=0)
    is_seam = np.zeros(len(points), bool)
    motion = Motion(common_path, scale)
    for before, after in motion.breaks:
        usual_speed = norm(motion.velocity[[before, after]]).mean()
        is_skip = norm(common_path[after] - common_path[before]) <= usual_speed * (after - before + _MOST_SKIPPED)
        is_seam[before + 1 : after + 1] = not is_skip
    return is_seam
