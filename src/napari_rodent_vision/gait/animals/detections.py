"""Each time that a tracker has seen an animal, whatever it has called it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.gait.repair.placeholders import is_placeholder

_LEAST_CONFIDENCE = 0.3  # under which a point says too little of where its animal is
_FEWEST_POINTS = 2  # that make a pose
_SAME_PLACE = 0.12  # body sizes within which two poses are one animal, seen twice; two bodies are wider than this


@dataclass(frozen=True)
class Detections:
    """Poses in the order of their frames.

    Attributes
    ----------
    frame, track : array (detections,)
        When it was seen, and in which of the file's tracks.
    pose : array (detections, keypoints, 2 or 3)
        In body sizes, with NaN for a point that is unsure.
    weight : array (detections,)
        The sum of the confidence of its points.
    """

    frame: np.ndarray
    track: np.ndarray
    pose: np.ndarray
    weight: np.ndarray

    def __len__(self) -> int:
        return len(self.frame)

    def only(self, kept: np.ndarray) -> Self:
        """Return some of the detections, by flags or by indices."""
        return type(self)(self.frame[kept], self.track[kept], self.pose[kept], self.weight[kept])

    def distance(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Return how far apart pairs of detections are, in body sizes.

        This is the median over the keypoints, so a few that have slipped do not matter. Poses that have no keypoint
        in common are compared by their middles.
        """
        distances = np.linalg.norm(self.pose[one] - self.pose[other], axis=2)
        shared_count = np.isfinite(distances).sum(axis=1)
        distances.sort(axis=1)  # NaN comes last
        median = distances[np.arange(len(distances)), shared_count // 2]
        shares_none = shared_count == 0
        middle = np.nanmean(self.pose[one[shares_none]], axis=1)
        other_middle = np.nanmean(self.pose[other[shares_none]], axis=1)
        median[shares_none] = np.linalg.norm(middle - other_middle, axis=1)
        return median


def detections_of(tracks: Tracks, points: np.ndarray) -> Detections:
    """Return the poses in tracks, each animal once in a frame. Spare tracks, which hold placeholders, give none.

    `points` has the shape (tracks, keypoints): the index of each among the tracks' points, or -1 if it has none.
    """
    by_track = [_detections_in(tracks, track, own_points) for track, own_points in enumerate(points)]
    every = Detections(
        frame=np.concatenate([found.frame for found in by_track]),
        track=np.concatenate([found.track for found in by_track]),
        pose=np.concatenate([found.pose for found in by_track]),
        weight=np.concatenate([found.weight for found in by_track]),
    )
    if not len(every):
        return every
    track_length = np.bincount(every.track)[every.track]
    every = every.only(np.lexsort((-track_length, every.frame)))
    extent = np.nanmax(every.pose, axis=1) - np.nanmin(every.pose, axis=1)
    body_size = np.median(np.linalg.norm(extent, axis=1)) or 1
    every = replace(every, pose=every.pose / body_size)
    return every.only(~_is_double(every))


def _detections_in(tracks: Tracks, track: int, points: np.ndarray) -> Detections:
    position = tracks.position[:, points]
    confidence = tracks.confidence[:, points]
    is_sure = np.isfinite(position).all(axis=2) & (confidence >= _LEAST_CONFIDENCE) & (points >= 0)
    is_sure &= ~is_placeholder(position)
    frames = np.flatnonzero(is_sure.sum(axis=1) >= min(_FEWEST_POINTS, len(points)))
    pose = np.where(is_sure[frames, :, np.newaxis], position[frames], np.nan)
    weight = np.where(is_sure[frames], confidence[frames], 0).sum(axis=1)
    return Detections(frames, np.full(len(frames), track), pose.astype(np.float32), weight)


def _is_double(detections: Detections) -> np.ndarray:
    """Flag the detections that lie on an earlier one of their frame, as when a new track starts before the old ends."""
    is_double = np.zeros(len(detections), bool)
    most_in_a_frame = np.bincount(detections.frame).max()
    for offset in range(1, most_in_a_frame):
        earlier = np.flatnonzero(detections.frame[:-offset] == detections.frame[offset:])
        later = earlier + offset
        is_double[later] |= detections.distance(earlier, later) < _SAME_PLACE
    return is_double
