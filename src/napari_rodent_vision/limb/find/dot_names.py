"""Which dot lies on which joint.

Each way from one dotted joint to the next has a usual length and direction. Anatomy gives them roughly, which names
the dots of a few frames. Those give them for this animal, which names the rest. Places are x + iy with y down.
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations, permutations

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from napari_rodent_vision.data.series import middles, stretches
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.limbs import ANKLE, FEWEST_JOINTS, KNEE, TOE, Chain
from napari_rodent_vision.io.tables import plain_name
from napari_rodent_vision.learning.points.tracking import TEACH
from napari_rodent_vision.progress import Progress, tracked

_NOWHERE = complex(np.nan, np.nan)
_MOST_DOTS = 8  # of a frame are tried in every order; those furthest from the others are left out
_SAMPLE = 30  # frames from which the joints that have dots, and their distances, are learned
_POSES = 2000  # drawn from the chain's ranges, to learn the ways between any two joints
_RANGE_IN_SD = 5.0  # a chain's range of directions holds the 1st to the 99th percentile, and a margin
_LENGTH_SD = 0.18  # of the log of a segment's share of the limb: between species, and labs' places for their dots
_TOE_SHARE, _TOE_DIRECTIONS = 0.11, (-60, 150)  # limb lengths; degrees, from flat on the ground to trailing
_STRAYS = 0.005  # per radian and unit of log length: one recording in ten has a stray dot, and it may be anywhere
_TAILS = 4  # degrees of freedom of Student's t, so that one odd segment, as of an injured limb, is no disproof
_LEAST_SD = 0.06, 0.2  # of one animal's log lengths and directions in radians, as skin slides and steps differ
_MOST_MISFIT = 4.5  # standard deviations by which a way may be off its usual length in a pose that is accepted
_TURN = 31  # frames over which the facing is judged
_SURE = 0.7  # nats a frame by which one reading of the dots must beat the next: twice as likely
_UNUSUAL = 1.0  # nats against a reading for each joint that has no dot between two that have, the knee aside
_REACH = 0.2  # limb lengths from where a dot is expected to where it is taken up again


@dataclass(frozen=True)
class Dotted:
    """`points` is (frames, 5 or 6, 2). `names` lists the joints that have a dot, and `alternative` a close second."""

    points: np.ndarray
    names: str
    alternative: str | None


@dataclass(frozen=True)
class _Ways:
    """The mean and spread of the complex log of each way, whose real part is log length and whose imaginary part is
    direction, for an animal that faces right. With `any_size`, only the ratios of the lengths count."""

    mean: np.ndarray
    length_sd: np.ndarray
    direction_sd: np.ndarray
    any_size: bool

    @classmethod
    def of(cls, poses: np.ndarray, any_size: bool) -> "_Ways":
        ways = np.diff(poses)
        mean = np.median(np.log(np.abs(ways)), axis=0) + 1j * np.angle((ways / np.abs(ways)).sum(axis=0))
        off = np.log(ways / np.exp(mean))
        length_sd, direction_sd = (np.sqrt(np.mean(part**2, axis=0)) for part in (off.real, off.imag))
        return cls(mean, length_sd.clip(_LEAST_SD[0]), direction_sd.clip(_LEAST_SD[1]), any_size)

    def misfit(self, poses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return per pose (..., joints) how much less likely it is than stray dots in nats, and its worst length."""
        off = np.log(np.diff(poses) / np.exp(self.mean))
        lengths = off.real - (np.average(off.real, -1, self.length_sd**-2.0, keepdims=True) if self.any_size else 0)
        lengths, directions = lengths / self.length_sd, off.imag / self.direction_sd
        constant = np.log(2 * np.pi * self.length_sd * self.direction_sd * _STRAYS).sum()
        surprise = (_TAILS + 2) / 2 * np.log1p((lengths**2 + directions**2) / _TAILS)
        return surprise.sum(axis=-1) + constant, np.abs(lengths).max(axis=-1)


def name_dots(frames: list[np.ndarray], chain: Chain, given: str | None, progress: Progress) -> Dotted:
    """Name the dots of each frame. `given` lists the joints that have one, with - for the others."""
    frames = [dots[np.argsort(np.abs(dots - dots.mean()))[:_MOST_DOTS]] if len(dots) else dots for dots in frames]
    counts = np.array([len(dots) for dots in frames])
    readings = [_given_joints(given, chain)] if given else _readings()
    enough = counts[counts >= min(map(len, readings))]
    if not len(enough):
        found = f"at most {counts.max()} in a frame"
        raise InputError(f"dots on {min(map(len, readings))} joints", found, f"Pick their colour, or {TEACH}.")
    usual = np.bincount(enough).argmax()
    sample = np.array([frames[index] for index in middles(np.flatnonzero(counts == usual), _SAMPLE)])
    tried = [_tried(sample, joints, chain) for joints in readings if len(joints) <= usual]
    (cost, joints, poses), *others = sorted(tried, key=lambda own: own[0])
    named = _follow(frames, _named(frames, _Ways.of(poses, any_size=False), progress))
    points = np.full((len(frames), max(TOE, joints[-1] + 1)), _NOWHERE)
    points[:, joints] = named
    close = [_listed(own[1], chain) for own in others[:1] if own[0] - cost < _SURE]
    return Dotted(np.dstack([points.real, points.imag]), _listed(joints, chain), next(iter(close), None))


def _readings() -> list[tuple[int, ...]]:
    """Return the sets of joints that may have dots. A toe's dot with none on the joint before it counts as that one."""
    sets = (joints for count in range(FEWEST_JOINTS, TOE + 2) for joints in combinations(range(TOE + 1), count))
    sets = (joints for joints in sets if ANKLE in joints and len(set(joints) - {TOE}) >= FEWEST_JOINTS)
    return [joints for joints in sets if TOE not in joints or TOE - 1 in joints]


def _given_joints(given: str, chain: Chain) -> tuple[int, ...]:
    names = [plain_name(name) for name in given.split(",")]
    joints = tuple(index for index, name in enumerate(names) if name)
    if len(names) not in (TOE, TOE + 1) or len(set(joints) - {TOE}) < FEWEST_JOINTS:
        remedy = f"Write them as {','.join(chain.joints)}, with - for a joint that has no dot."
        raise InputError("five or six joints, three or more of them with a dot", f"'{given}'", remedy)
    return joints


def _listed(joints: tuple[int, ...], chain: Chain) -> str:
    return ", ".join(
        name if index in joints else "-" for index, name in enumerate(chain.points[: max(TOE, joints[-1] + 1)])
    )


@cache
def _anatomy(chain: Chain) -> np.ndarray:
    """Return poses that are drawn from the chain's ranges, as (poses, 6)."""
    random, ranges = np.random.default_rng(0), np.radians([*chain.directions, _TOE_DIRECTIONS])
    directions = random.normal(ranges.mean(axis=1), np.ptp(ranges, axis=1) / _RANGE_IN_SD, (_POSES, TOE))
    lengths = random.lognormal(np.log([*chain.shares, _TOE_SHARE]), _LENGTH_SD, (_POSES, TOE))
    return np.pad(np.cumsum(lengths * np.exp(1j * directions), axis=1), ((0, 0), (1, 0)))


@cache
def _orders(dots: int, joints: int) -> np.ndarray:
    return np.array(list(permutations(range(dots), joints)))


def _best(dots: np.ndarray, ways: _Ways) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a frame's best pose for an animal that faces right, and left: their misfits, worst lengths and joints."""
    poses = dots[_orders(len(dots), len(ways.mean) + 1)]
    costs, worst = ways.misfit(np.array([poses, -poses.conj()]))
    best = costs.argmin(axis=1)
    return costs[[0, 1], best], worst[[0, 1], best], poses[best]


def _tried(sample: np.ndarray, joints: tuple[int, ...], chain: Chain) -> tuple[float, tuple[int, ...], np.ndarray]:
    """Return the usual misfit of one reading of the dots, its joints, and its poses mirrored to face right."""
    ways = _Ways.of(_anatomy(chain)[:, joints], any_size=True)
    costs, _, poses = map(np.array, zip(*(_best(dots, ways) for dots in sample), strict=True))
    facing_left = costs.argmin(axis=1)
    poses = poses[np.arange(len(poses)), facing_left]
    poses = np.where(facing_left[:, np.newaxis], -poses.conj(), poses)
    lengths = np.abs(np.diff(poses))
    off = np.abs(np.log(lengths / np.median(lengths, axis=0))).max(axis=1)
    skipped = set(range(joints[0], joints[-1])) - {*joints, KNEE}
    return costs.min(axis=1).mean() + _UNUSUAL * len(skipped), joints, poses[off <= 2 * np.median(off)]


def _named(frames: list[np.ndarray], ways: _Ways, progress: Progress) -> np.ndarray:
    """Return the joints (frames, dotted joints) of the frames in which none is hidden."""
    count = len(ways.mean) + 1
    costs, worst, poses = (
        np.zeros((len(frames), 2)),
        np.full((len(frames), 2), np.inf),
        np.zeros((len(frames), 2, count), complex),
    )
    for number, dots in enumerate(tracked(frames, len(frames), "Naming the dots", progress)):
        if len(dots) >= count:
            costs[number], worst[number], poses[number] = _best(dots, ways)
    votes = pd.Series(np.sign(costs[:, 0] - costs[:, 1])).rolling(_TURN, 1, center=True).sum()
    chosen = np.arange(len(frames)), (votes > 0).to_numpy(int)
    return np.where(worst[chosen][:, np.newaxis] < _MOST_MISFIT, poses[chosen], _NOWHERE)


def _follow(frames: list[np.ndarray], named: np.ndarray) -> np.ndarray:
    """Carry the names into the frames that lack a dot, from the nearer end of each such stretch."""
    is_whole, joints = np.isfinite(named).all(axis=1), named.copy()
    if not is_whole.any():
        raise InputError("dots that keep their distances, as on a limb", "none", f"Pick their colour, or {TEACH}.")
    reach = _REACH * np.median(np.abs(np.diff(named[is_whole])).sum(axis=1))
    for start, stop in stretches(~is_whole):
        middle = start if start == 0 else stop if stop == len(frames) else (start + stop) // 2
        for numbers in (range(start, middle), range(middle, stop)[::-1]):
            if numbers:
                joints[numbers] = _carried(named[numbers[0] - numbers.step], [frames[n] for n in numbers], reach)
    return joints


def _carried(pose: np.ndarray, frames: list[np.ndarray], reach: float) -> np.ndarray:
    """Follow a pose through frames. A hidden joint moves with its neighbours until a dot turns up near it."""
    joints, speed = np.full((len(frames), len(pose)), _NOWHERE), np.zeros_like(pose)
    for number, dots in enumerate(frames):
        seen = _nearest(dots, pose + speed, reach)
        if len(known := np.flatnonzero(np.isfinite(seen))) < 2:  # too few to tell a limb from strays
            break
        moved = np.interp(np.arange(len(pose)), known, (seen - pose)[known])
        speed = np.where(np.isfinite(joints[number - 1]), moved, 0) if number else moved
        joints[number], pose = seen, pose + moved
    return joints


def _nearest(dots: np.ndarray, expected: np.ndarray, reach: float) -> np.ndarray:
    """Return the dot of each joint, where one is within `reach` of its expected place."""
    gaps, found = np.abs(expected[:, np.newaxis] - dots), np.full(len(expected), _NOWHERE)
    joints, taken = linear_sum_assignment(np.minimum(gaps, reach))
    near = gaps[joints, taken] < reach
    found[joints[near]] = dots[taken[near]]
    return found
