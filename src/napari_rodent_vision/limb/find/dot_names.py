"""Which dot lies on which joint.

Anatomy names the dots of a few frames. Those give the lengths and directions of this animal, which name the rest.
Places are x + iy with y down. A layout is the indices of the joints that have a dot.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from napari_rodent_vision.data.series import evenly_spread
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.joint_names import UNMARKED
from napari_rodent_vision.gait.limbs import ANKLE, FEWEST_JOINTS, FOOT, JOINT_COUNT, KNEE, TOE, Chain
from napari_rodent_vision.io.tables import plain_name
from napari_rodent_vision.learning.points.tracking import TEACH
from napari_rodent_vision.limb.find.dot_poses import LEFT, RIGHT, PoseModel, anatomical_poses, mirrored
from napari_rodent_vision.limb.find.hidden_dots import NOWHERE, follow_through_gaps
from napari_rodent_vision.limb.parts import as_xy
from napari_rodent_vision.progress import Progress, tracked

_REMEDY = f"Pick their colour, or {TEACH}."
_MOST_DOTS = 8  # of a frame are tried in every order; those furthest from the others are left out
_SAMPLE_SIZE = 30  # frames from which the joints that have dots, and their distances, are learned
_MOST_ODDNESS = 2  # times the median, by which the lengths of a pose are off if it is still to be learned from
_MOST_LENGTH_ERROR = 4.5  # standard deviations by which a link may be off its usual length in a pose that is accepted
_FACING_WINDOW = 31  # frames over which the facing is judged
_CLEAR_LEAD = 0.7  # nats a frame by which one layout must beat the next: twice as likely
_SKIPPED_JOINT_COST = 1.0  # nats against a layout for each joint with no dot between two that have one, the knee aside

Layout = tuple[int, ...]


@dataclass(frozen=True)
class NamedDots:
    """`points` is (frames, 5 or 6, 2). `names` lists the joints that have a dot, and `alternative` a close second."""

    points: np.ndarray
    names: str
    alternative: str | None


@dataclass(frozen=True)
class _Hypothesis:
    """A layout, its usual cost in nats a frame, and the poses that it gives a sample, mirrored to face right."""

    layout: Layout
    cost: float
    poses: np.ndarray


def name_dots(dots_by_frame: list[np.ndarray], chain: Chain, given: str | None, progress: Progress) -> NamedDots:
    """Name the dots of each frame. `given` lists the joints that have one, with - for the others."""
    dots_by_frame = [_most_central(dots) for dots in dots_by_frame]
    layouts = [_given_layout(given, chain)] if given else _possible_layouts()
    sample = _sample_of(dots_by_frame, fewest_dots=min(map(len, layouts)))
    usual_dot_count = sample.shape[1]
    hypotheses = [_tested(layout, sample, chain) for layout in layouts if len(layout) <= usual_dot_count]
    best, *others = sorted(hypotheses, key=lambda hypothesis: hypothesis.cost)

    this_animal = PoseModel.of(best.poses, any_size=False)
    poses = _whole_poses(dots_by_frame, this_animal, progress)
    if not np.isfinite(poses).all(axis=1).any():
        raise InputError("dots that keep their distances, as on a limb", "none", _REMEDY)
    places = np.full((len(poses), _point_count(best.layout)), NOWHERE)
    places[:, best.layout] = follow_through_gaps(dots_by_frame, poses)

    alternative = None
    if others and others[0].cost - best.cost < _CLEAR_LEAD:
        alternative = _listed(others[0].layout, chain)
    return NamedDots(as_xy(places), _listed(best.layout, chain), alternative)


def _most_central(dots: np.ndarray) -> np.ndarray:
    """Return as many of a frame's dots as can be tried, the nearest to their mean first."""
    if not len(dots):
        return dots
    distances = np.abs(dots - dots.mean())
    return dots[np.argsort(distances)[:_MOST_DOTS]]


def _possible_layouts() -> list[Layout]:
    """Return the sets of joints that may have dots. A toe's dot with none on the joint before it counts as that one."""
    points = range(JOINT_COUNT + 1)
    layouts = []
    for dot_count in range(FEWEST_JOINTS, len(points) + 1):
        for layout in combinations(points, dot_count):
            has_lone_toe = TOE in layout and FOOT not in layout
            if ANKLE in layout and _has_enough_joints(layout) and not has_lone_toe:
                layouts.append(layout)
    return layouts


def _given_layout(given: str, chain: Chain) -> Layout:
    """Read which joints the user says have a dot."""
    names = [plain_name(name) for name in given.split(",")]
    layout = tuple(index for index, name in enumerate(names) if name)
    if len(names) not in (JOINT_COUNT, JOINT_COUNT + 1) or not _has_enough_joints(layout):
        remedy = f"Write them as {','.join(chain.joints)}, with - for a joint that has no dot."
        raise InputError("five or six joints, three or more of them with a dot", f"'{given}'", remedy)
    return layout


def _has_enough_joints(layout: Layout) -> bool:
    return len(set(layout) - {TOE}) >= FEWEST_JOINTS


def _point_count(layout: Layout) -> int:
    return JOINT_COUNT + 1 if TOE in layout else JOINT_COUNT


def _listed(layout: Layout, chain: Chain) -> str:
    """Write a layout as the setting `joint_names` takes it."""
    names = chain.points[: _point_count(layout)]
    return ", ".join(name if index in layout else UNMARKED for index, name in enumerate(names))


def _sample_of(dots_by_frame: list[np.ndarray], fewest_dots: int) -> np.ndarray:
    """Return the dots of some frames that have the commonest number of them, as (frames, dots)."""
    counts = np.array([len(dots) for dots in dots_by_frame])
    sufficient_counts = counts[counts >= fewest_dots]
    if not len(sufficient_counts):
        raise InputError(f"dots on {fewest_dots} joints", f"at most {counts.max()} in a frame", _REMEDY)
    usual_count = np.bincount(sufficient_counts).argmax()
    frames = evenly_spread(np.flatnonzero(counts == usual_count), _SAMPLE_SIZE)
    return np.array([dots_by_frame[frame] for frame in frames])


def _tested(layout: Layout, sample: np.ndarray, chain: Chain) -> _Hypothesis:
    """Match the dots of each sampled frame to the anatomy of one layout."""
    anatomy = PoseModel.of(anatomical_poses(chain)[:, layout], any_size=True)
    costs = []
    poses = []
    for dots in sample:
        match = anatomy.match(dots)
        facing = match.costs.argmin()
        pose = match.poses[facing]
        costs.append(match.costs[facing])
        poses.append(mirrored(pose) if facing == LEFT else pose)
    skipped_joints = set(range(layout[0], layout[-1])) - {*layout, KNEE}
    cost = np.mean(costs) + _SKIPPED_JOINT_COST * len(skipped_joints)
    return _Hypothesis(layout, float(cost), _without_odd_lengths(np.array(poses)))


def _without_odd_lengths(poses: np.ndarray) -> np.ndarray:
    """Leave out the poses in which a link is far from its median length."""
    lengths = np.abs(np.diff(poses))
    log_ratios = np.log(lengths / np.median(lengths, axis=0))
    oddness = np.abs(log_ratios).max(axis=1)
    return poses[oddness <= _MOST_ODDNESS * np.median(oddness)]


def _whole_poses(dots_by_frame: list[np.ndarray], model: PoseModel, progress: Progress) -> np.ndarray:
    """Return the pose of each frame in which no dot is hidden, and NaN for the others, as (frames, dotted joints)."""
    frame_count = len(dots_by_frame)
    costs = np.zeros((frame_count, 2))
    length_errors = np.full((frame_count, 2), np.inf)
    poses = np.zeros((frame_count, 2, model.joint_count), complex)
    for frame, dots in enumerate(tracked(dots_by_frame, frame_count, "Naming the dots", progress)):
        if len(dots) >= model.joint_count:
            match = model.match(dots)
            costs[frame] = match.costs
            length_errors[frame] = match.worst_length_errors
            poses[frame] = match.poses

    votes_for_left = pd.Series(np.sign(costs[:, RIGHT] - costs[:, LEFT]))
    nearby_votes = votes_for_left.rolling(_FACING_WINDOW, min_periods=1, center=True).sum()
    facing = np.where(nearby_votes > 0, LEFT, RIGHT)
    frames = np.arange(frame_count)
    is_accepted = length_errors[frames, facing] < _MOST_LENGTH_ERROR
    return np.where(is_accepted[:, np.newaxis], poses[frames, facing], NOWHERE)
