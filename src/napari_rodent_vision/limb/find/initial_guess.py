"""Where a fit starts when it cannot follow the frame before, and the ways out of a poor one."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from skimage.graph import MCP_Geometric

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.limb.find.capsules import SHARES, Pose, Prior, Target, draw
from napari_rodent_vision.limb.find.refine import STEPS_AFRESH, refine
from napari_rodent_vision.limb.parts import lengths_of

_GAP_COST = 12.0  # of a pixel off the marks, where one on them costs from 1 in the middle to 2 at the edge
_INSET = 0.7  # line radii from a line's rounded end to its joint
_POINTS = 48  # along the centre line, and round a joint: about one per line radius
_SHORTEST = 10  # a segment has at least one in so many of those points
_HALF = 0.5  # line radii: how near a guess is to its line's middle, and the thinnest that it starts
_NUDGE = 2  # line radii by which a joint is moved past a lump
_OUTER_PART = np.linspace(0.3, 1, 8)  # shares of an end segment that its neighbour's line does not cover
_TIPS, _BASES = np.array([4, 0]), np.array([3, 1])  # the joints of the two end segments
_ON_LINE = 0.7  # share of those that lie on marks, if it has its line


def centre_line(target: Target) -> np.ndarray:
    """Return points along the marks from their upper end to their lower end, across any gap."""
    step = max(1, int(target.radius / 2))
    coarse = morph.dilated(target.mask, step // 2)[::step, ::step]
    rows, columns = morph.bounds(coarse, 1)
    mask = coarse[rows, columns]
    inside, costs = np.argwhere(mask), np.where(mask, 1 + 1 / np.maximum(morph.depth(mask), 1), _GAP_COST)
    route, end = MCP_Geometric(costs), inside[0]
    for _ in range(2):  # the point farthest from any is one end, and the one farthest from that is the other
        end = inside[np.argmax(route.find_costs([end])[0][mask])]
    way = np.array(route.traceback(end))
    downwards = way if way[0, 0] <= way[-1, 0] else way[::-1]
    path = (downwards[:, ::-1] + (columns.start, rows.start)) * step + target.origin
    walked = np.append(0, np.cumsum(lengths_of(path)))
    inset = min(_INSET * target.radius, walked[-1] / 4)
    at = np.linspace(inset, walked[-1] - inset, _POINTS)
    return np.column_stack([np.interp(at, walked, path[:, 0]), np.interp(at, walked, path[:, 1])])


def corners(line: np.ndarray) -> np.ndarray:
    """Return the five points of `line` whose four straight segments follow it most closely."""
    z, index = line @ [1, 1j], np.arange(len(line))
    towards = z - z[:, np.newaxis]  # from each point to each other
    later = np.triu(towards)
    direction = np.exp(1j * np.angle(towards))
    # A point w lies Im(w / direction) off a segment, and Im(u)² is (|u|² - Re(u²)) / 2.
    off_line = (np.cumsum(np.abs(later) ** 2, axis=1) - (np.cumsum(later**2, axis=1) / direction**2).real) / 2
    cost = np.where(index - index[:, np.newaxis] >= len(line) // _SHORTEST, off_line, np.inf)
    total, choices = cost[0], []
    for _ in range(3):
        choices.append((total[:, np.newaxis] + cost).argmin(axis=0))
        total = (total[:, np.newaxis] + cost).min(axis=0)
    chosen = [len(line) - 1]
    for choice in reversed(choices):
        chosen.append(choice[chosen[-1]])
    return line[[0, *chosen[::-1]]]


def initial_guesses(target: Target, prior: Prior | None) -> Iterator[Pose]:
    """Start from the mask's corners and, if the lengths are known, from where they put the joints."""
    line = centre_line(target)
    joints = corners(line)
    yield Pose(joints, _local_radii(target, joints) if prior is None else prior.radii)
    if prior is not None:
        shares = np.append(0, np.cumsum(prior.lengths)) / prior.lengths.sum()
        yield Pose(line[np.round(shares * (len(line) - 1)).astype(int)], prior.radii)


def _local_radii(target: Target, joints: np.ndarray) -> np.ndarray:
    ends = (joints - target.origin) @ [1, 1j]
    knots = ends[:4, np.newaxis] + np.diff(ends)[:, np.newaxis] * SHARES
    return np.maximum(
        morph.at(morph.dilated(morph.depth(target.mask), _HALF * target.radius), knots), _HALF * target.radius
    )


def polished(target: Target, pose: Pose) -> Pose:
    """Improve the fit of a frame that stands alone.

    Lumps in a line hide better fits nearby. With no other frame to go by, try each joint along both its segments.
    """
    for joint, towards, reach in product((1, 2, 3, 1, 2, 3), (-1, 1), (-_NUDGE, _NUDGE)):
        joints = pose.joints.copy()
        direction = joints[joint + towards] - joints[joint]
        joints[joint] += reach * target.radius * direction / (np.linalg.norm(direction) + 1e-9)
        (tried,) = refine([target], [Pose(joints, _local_radii(target, joints))], None, steps=STEPS_AFRESH)
        pose = tried if tried.cost < pose.cost else pose
    return pose


def swung(target: Target, pose: Pose) -> Iterator[Pose]:
    """Where an end segment has lost its line, turn it to the marks that the others leave uncovered."""
    ends = ((pose.joints - target.origin) @ [1, 1j])[:, np.newaxis]
    spans = (ends[_TIPS] - ends[_BASES]) * _OUTER_PART
    on_marks = morph.at(target.mask, ends[_BASES] + spans).sum(axis=1) / len(_OUTER_PART)
    for end in np.flatnonzero(on_marks <= _ON_LINE):
        tip, base, span = _TIPS[end], ends[_BASES[end], 0], spans[end]
        others = np.s_[:4] if tip else np.s_[1:]
        covered = draw(pose.joints[others] - target.origin, pose.radii[others][:3], target.mask.shape)
        turns = np.exp(2j * np.pi * np.arange(_POINTS) / _POINTS)[:, np.newaxis]
        best = morph.at(target.mask & ~covered, base + span * turns).sum(axis=1).argmax()
        joints, place = pose.joints.copy(), base + span[-1] * turns[best, 0]
        joints[tip] = target.origin + np.array([place.real, place.imag])
        yield Pose(joints, pose.radii)
