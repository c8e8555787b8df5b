"""The faults of single keypoints, mended in turn, with a record of what was wrong with each point."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Self

import numpy as np

from napari_rodent_vision.gait.repair.gaps import filled
from napari_rodent_vision.gait.repair.jumps import find_jumps
from napari_rodent_vision.gait.repair.motion import Motion, Scale, is_known
from napari_rodent_vision.gait.repair.placeholders import is_placeholder
from napari_rodent_vision.gait.repair.seams import find_seams
from napari_rodent_vision.gait.repair.stalls import find_repeats, find_stalls


class Fault(IntEnum):
    """What was wrong with a point. A swapped point is a true one under another name, and the others are not."""

    NONE = 0
    SWAP = 1
    JUMP = 2
    STALL = 3
    PLACEHOLDER = 4
    GAP = 5
    SEAM = 6


@dataclass
class Mending:
    """Tracks on their way through the repair.

    Attributes
    ----------
    points : array (frames, keypoints, 2 or 3)
        NaN where a point is not known.
    faults : array (frames, keypoints)
        The `Fault` of each point.
    scale : Scale
    """

    points: np.ndarray
    faults: np.ndarray
    scale: Scale
    _motions: dict[int, Motion] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, sure_points: np.ndarray, scale_of: Callable[[np.ndarray], Scale]) -> Self:
        """Start from the points that the tracker is sure of, less its placeholders. `scale_of` measures those."""
        is_lost = is_placeholder(sure_points)
        points = np.where(is_lost[..., np.newaxis], np.nan, sure_points)
        faults = np.where(is_lost, Fault.PLACEHOLDER, Fault.NONE).astype(np.uint8)
        return cls(points, faults, scale_of(points))

    def path(self, keypoint: int) -> np.ndarray:
        """Return the present places of one keypoint."""
        return self.points[:, keypoint]

    def marked_keypoints(self) -> list[int]:
        """Return the keypoints that have a place in any frame."""
        return np.flatnonzero(is_known(self.points).any(axis=0)).tolist()

    def drop(self, keypoint: int, is_wrong: np.ndarray, fault: Fault) -> None:
        """Forget a keypoint's places in some frames."""
        self.faults[is_wrong & is_known(self.path(keypoint)), keypoint] = fault
        self.points[is_wrong, keypoint] = np.nan

    def swap_in(self, keypoint: int, is_swapped: np.ndarray, true_path: np.ndarray) -> None:
        """Give a keypoint the places that another had under its name."""
        self.faults[is_swapped, keypoint] = Fault.SWAP
        self.points[is_swapped, keypoint] = true_path[is_swapped]

    def drop_slips(self, misplaced: Callable[[int], np.ndarray]) -> None:
        """Forget where keypoints have jumped or stalled, in their order, and where all of them cross a seam.

        `misplaced` flags for a keypoint the frames in which it cannot be right.
        """
        keypoints = self.marked_keypoints()
        if not keypoints:
            return
        for keypoint in keypoints:
            self.drop(keypoint, find_repeats(self._motion(keypoint)), Fault.STALL)
            self.drop(keypoint, find_jumps(self._motion(keypoint), misplaced(keypoint)), Fault.JUMP)
        is_seam = find_seams([self._motion(keypoint) for keypoint in keypoints])
        for keypoint in keypoints:
            self.drop(keypoint, find_stalls(self._motion(keypoint), misplaced(keypoint), is_seam), Fault.STALL)
        self.faults[is_seam[:, np.newaxis] & is_known(self.points)] = Fault.SEAM
        self.points[is_seam] = np.nan

    def fill(self, keypoint: int, neighbours: Sequence[int] = ()) -> None:
        """Fill a keypoint's short gaps. `neighbours` are the keypoints that share a bone with it."""
        filled_path = filled(self._motion(keypoint), [self.path(neighbour) for neighbour in neighbours])
        is_seam = (self.faults == Fault.SEAM).any(axis=1)
        is_filled = is_known(filled_path) & ~is_known(self.path(keypoint)) & ~is_seam
        has_no_cause = self.faults[:, keypoint] <= Fault.SWAP
        self.faults[is_filled & has_no_cause, keypoint] = Fault.GAP
        self.points[is_filled, keypoint] = filled_path[is_filled]

    def _motion(self, keypoint: int) -> Motion:
        """Return how a keypoint moves now. That is measured anew only if its path has changed."""
        path = self.path(keypoint)
        known = self._motions.get(keypoint)
        if known is None or not np.array_equal(known.path, path, equal_nan=True):
            self._motions[keypoint] = Motion(path.copy(), self.scale)
        return self._motions[keypoint]


def repaired_path(path: np.ndarray, scale: Scale) -> np.ndarray:
    """Repair the path of a keypoint on its own, with no record of what was changed."""
    mending = Mending.of(path[:, np.newaxis], lambda _: scale)
    mending.drop_slips(misplaced=lambda _: np.zeros(len(path), bool))
    mending.fill(0)
    return mending.path(0)
