"""The chain followed from frame to frame through one chunk of a recording."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from napari_rodent_vision.data.series import spans_of
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.limb.find.capsules import Pose, Prior, Target
from napari_rodent_vision.limb.find.initial_guess import initial_guesses, with_ends_turned
from napari_rodent_vision.limb.find.refine import ITERATIONS_AFRESH, ITERATIONS_NEAR, LANES, Attempt, Lane, run_lanes
from napari_rodent_vision.progress import Progress

_SHORTEST_LANE = 12  # frames, of which only the first starts afresh
_MOMENTUM = 0.6  # share of its last move that a joint is expected to repeat; all of it overshoots at a reversal
_FORWARDS = 1
_BACKWARDS = -1


@dataclass(frozen=True)
class Expectation:
    """What a sample of frames has shown about the limb, and about how well it can be fitted."""

    prior: Prior
    least_explained: float  # share of the marks, under which a frame is also fitted afresh
    least_iou: float  # under which a frame is fitted again, from its other neighbour


def follow_chunk(expected: Expectation, marks: SparseStack, progress: Progress) -> dict[int, Pose]:
    """Fit each frame from the one before, and then the poor ones again from the one after. Returns poses by frame."""
    frames = list(marks.filled())
    follower = _Follower(marks, expected.prior)

    def run(lanes: Iterable[Lane]) -> None:
        for _ in run_lanes(lanes, expected.prior):
            progress("", len(follower.poses), len(frames))

    lane_length = max(_SHORTEST_LANE, math.ceil(len(frames) / LANES))
    runs = [frames[first : first + lane_length] for first in range(0, len(frames), lane_length)]
    run(follower.lane(run_frames, _FORWARDS, expected.least_explained) for run_frames in runs)

    is_poor = np.zeros(len(marks), bool)
    for frame, pose in follower.poses.items():
        is_poor[frame] = pose.iou < expected.least_iou
    poor_runs = [range(start, stop) for start, stop in spans_of(is_poor).tolist()]
    run(follower.lane(reversed(run_frames), _BACKWARDS, least_explained=0) for run_frames in poor_runs)
    return follower.poses


class _Follower:
    """Holds the best pose so far of each frame."""

    def __init__(self, marks: SparseStack, prior: Prior) -> None:
        self.marks = marks
        self.prior = prior
        self.poses: dict[int, Pose] = {}

    def lane(self, frames: Iterable[int], direction: int, least_explained: float) -> Lane:
        """Fit frames in turn, each from the one that comes before it in a `direction` of time.

        A frame is fitted afresh if it has no such neighbour, or if its pose covers too little of the marks.
        """
        line_radius = float(self.prior.radii.mean())
        for frame in frames:
            target = Target.in_frame(self.marks, frame, line_radius)
            if frame - direction in self.poses:
                start = self._foreseen(frame, direction)
                yield from self._try(frame, Attempt(target, start, ITERATIONS_NEAR))
            if frame not in self.poses or self.poses[frame].explained < least_explained:
                for guess in initial_guesses(target, self.prior):
                    yield from self._try(frame, Attempt(target, guess, ITERATIONS_AFRESH))

    def _foreseen(self, frame: int, direction: int) -> Pose:
        """Return where the two frames that come before one lead its joints to."""
        last = self.poses[frame - direction]
        last_but_one = self.poses.get(frame - 2 * direction, last)
        last_move = last.joints - last_but_one.joints
        return Pose(last.joints + _MOMENTUM * last_move, last.radii)

    def _try(self, frame: int, attempt: Attempt) -> Lane:
        """Ask for a fit, and for another with each lost end turned. The frame keeps the best pose that it has had."""
        fitted = yield attempt
        poses = [fitted]
        for start in with_ends_turned(attempt.target, fitted):
            refitted = yield Attempt(attempt.target, start, ITERATIONS_NEAR)
            poses.append(refitted)
        if frame in self.poses:
            poses.insert(0, self.poses[frame])
        self.poses[frame] = min(poses, key=lambda pose: pose.cost)
