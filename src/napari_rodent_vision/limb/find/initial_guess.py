"""Where a fit starts when it cannot follow the frame before, and the ways out of a poor one."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from skimage.graph import MCP_Geometric

from napari_rodent_vision.gait.limbs import ANKLE, FOOT, HIP, KNEE, SEGMENT_COUNT
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.crops import bounding_box
from napari_rodent_vision.imaging.sampling import values_at
from napari_rodent_vision.limb.find.capsules import KNOT_SHARES, Pose, Prior, Target, draw
from napari_rodent_vision.limb.find.refine import refine
from napari_rodent_vision.limb.parts import as_complex, as_xy, lengths_of

_GAP_COST = 12.0  # of a pixel off the marks, where one on them costs from 1 in the middle to 2 at the edge
_INSET = 0.7  # line radii from a line's rounded end to its joint
_MOST_INSET = 1 / 4  # share of the line's length
_LINE_POINTS = 48  # along the centre line: about one per line radius
_SHORTEST_SEGMENT = 10  # a segment has at least one in so many of those points
_OFF_MIDDLE = 0.5  # line radii by which a guess may miss its line's middle
_THINNEST_START = 0.5  # line radii

_NUDGE = 2  # line radii by which a joint is moved past a lump
_NUDGE_ROUNDS = 2  # over the three inner joints
_TINY = 1e-9  # px, added to a length that is divided by

_TIPS = np.array([FOOT, 0])  # the free joints of the two end segments
_BASES = np.array([ANKLE, HIP])  # the joints about which those turn
_OUTER_PART = np.linspace(0.3, 1, 8)  # shares of an end segment that its neighbour's line does not cover
_LEAST_ON_MARKS = 0.7  # share of those that lie on marks, if it has its line
_TURN_COUNT = 48  # directions that are tried round a joint: about one per line radius
_TURNS = np.exp(2j * np.pi * np.arange(_TURN_COUNT) / _TURN_COUNT)


def initial_guesses(target: Target, prior: Prior | None) -> Iterator[Pose]:
    """Start from the mask's corners and, if the lengths are known, from where they put the joints."""
    line = centre_line(target)
    joints = corners(line)
    if prior is None:
        yield Pose(joints, _local_radii(target, joints))
        return
    yield Pose(joints, prior.radii)
    shares_along = np.append(0, np.cumsum(prior.lengths)) / prior.lengths.sum()
    indices = np.round(shares_along * (len(line) - 1)).astype(int)
    yield Pose(line[indices], prior.radii)


def centre_line(target: Target) -> np.ndarray:
    """Return evenly spaced points (x, y) along the marks, from their upper end to their lower end, across any gap."""
    step = max(1, int(target.line_radius / 2))
    coarse = morph.dilated(target.mask, step // 2)[::step, ::step]
    rows, columns = bounding_box(coarse, 1)
    route = _route_between_ends(coarse[rows, columns])
    in_coarse = route[:, ::-1] + (columns.start, rows.start)
    path = in_coarse * step + target.origin

    distances = np.append(0, np.cumsum(lengths_of(path)))
    length = distances[-1]
    inset = min(_INSET * target.line_radius, _MOST_INSET * length)
    even_distances = np.linspace(inset, length - inset, _LINE_POINTS)
    x = np.interp(even_distances, distances, path[:, 0])
    y = np.interp(even_distances, distances, path[:, 1])
    return np.column_stack([x, y])


def _route_between_ends(mask: np.ndarray) -> np.ndarray:
    """Return the (row, column) of the cheapest route through a line, from its upper end to its lower end."""
    cost_on_marks = 1 + 1 / np.maximum(morph.depth(mask), 1)
    router = MCP_Geometric(np.where(mask, cost_on_marks, _GAP_COST))
    marked_pixels = np.argwhere(mask)
    end = marked_pixels[0]
    for _ in range(2):  # the point farthest from any is one end, and the one farthest from that is the other
        costs, _ = router.find_costs([end])
        end = marked_pixels[np.argmax(costs[mask])]
    route = np.array(router.traceback(end))
    runs_downwards = route[0, 0] <= route[-1, 0]
    return route if runs_downwards else route[::-1]


def corners(line: np.ndarray) -> np.ndarray:
    """Return the five points of `line` whose four straight segments follow it most closely.

    They are found by dynamic programming, one segment after another.
    """
    segment_costs = _segment_costs(line)
    cost_up_to = segment_costs[0]  # of the best chain so far that ends at each point
    best_starts = []  # per further segment: where it starts, if it ends at each point
    for _ in range(SEGMENT_COUNT - 1):
        costs = cost_up_to[:, np.newaxis] + segment_costs
        best_starts.append(costs.argmin(axis=0))
        cost_up_to = costs.min(axis=0)
    chosen = [len(line) - 1]
    for starts in reversed(best_starts):
        chosen.append(starts[chosen[-1]])
    chosen.append(0)
    return line[chosen[::-1]]


def _segment_costs(line: np.ndarray) -> np.ndarray:
    """Return for each start and end the summed squares of how far the points between lie off a straight segment."""
    places = as_complex(line)
    towards = places - places[:, np.newaxis]  # from each point to each other
    towards_later = np.triu(towards)
    direction = np.exp(1j * np.angle(towards))
    # A point w lies Im(w / direction) off a segment, and Im(u)² is (|u|² - Re(u²)) / 2.
    squared_distances = np.cumsum(np.abs(towards_later) ** 2, axis=1)
    turned_squares = np.cumsum(towards_later**2, axis=1) / direction**2
    off_segment = (squared_distances - turned_squares.real) / 2

    index = np.arange(len(line))
    is_long_enough = index - index[:, np.newaxis] >= len(line) // _SHORTEST_SEGMENT
    return np.where(is_long_enough, off_segment, np.inf)


def _local_radii(target: Target, joints: np.ndarray) -> np.ndarray:
    """Return the radius that the marks have near each knot of a chain."""
    places = as_complex(joints - target.origin)
    starts = places[:-1, np.newaxis]
    segments = np.diff(places)[:, np.newaxis]
    knots = starts + segments * KNOT_SHARES
    depth_nearby = morph.dilated(morph.depth(target.mask), _OFF_MIDDLE * target.line_radius)
    return np.maximum(values_at(depth_nearby, knots), _THINNEST_START * target.line_radius)


def polished(target: Target, pose: Pose) -> Pose:
    """Improve the fit of a frame that stands alone.

    Lumps in a line hide better fits nearby. With no other frame to go by, try each joint along both its segments.
    """
    inner_joints = (HIP, KNEE, ANKLE) * _NUDGE_ROUNDS
    for joint, neighbour_offset, nudge in product(inner_joints, (-1, 1), (-_NUDGE, _NUDGE)):
        joints = pose.joints.copy()
        segment = joints[joint + neighbour_offset] - joints[joint]
        joints[joint] += nudge * target.line_radius * segment / (np.linalg.norm(segment) + _TINY)
        start = Pose(joints, _local_radii(target, joints))
        [nudged] = refine([target], [start], prior=None)
        if nudged.cost < pose.cost:
            pose = nudged
    return pose


def with_ends_turned(target: Target, pose: Pose) -> Iterator[Pose]:
    """For each end segment that has lost its line, yield the pose with it turned to marks that the others leave."""
    places = as_complex(pose.joints - target.origin)[:, np.newaxis]
    bases = places[_BASES]
    outer_parts = (places[_TIPS] - bases) * _OUTER_PART
    share_on_marks = values_at(target.mask, bases + outer_parts).sum(axis=1) / len(_OUTER_PART)
    for end in np.flatnonzero(share_on_marks <= _LEAST_ON_MARKS):
        tip = _TIPS[end]
        uncovered = target.mask & ~_covered_without(tip, pose, target)
        turned_parts = bases[end] + outer_parts[end] * _TURNS[:, np.newaxis]
        best_turn = values_at(uncovered, turned_parts).sum(axis=1).argmax()
        new_tip = bases[end, 0] + outer_parts[end, -1] * _TURNS[best_turn]
        joints = pose.joints.copy()
        joints[tip] = target.origin + as_xy(new_tip)
        yield Pose(joints, pose.radii)


def _covered_without(tip: int, pose: Pose, target: Target) -> np.ndarray:
    """Return the pixels of the target's mask that the chain covers without the segment that ends at `tip`."""
    kept = slice(None, -1) if tip == FOOT else slice(1, None)
    return draw(pose.joints[kept] - target.origin, pose.radii[kept], target.mask.shape)
