"""How much some dots look like a limb, and in which order.

A pose is the places of the dotted joints from the top down, as x + iy with y down. A link is the vector from one of
them to the next. Each link has a usual length and direction, which anatomy gives roughly, and an animal's own poses
closely.
"""

from dataclasses import dataclass
from functools import cache
from itertools import permutations
from typing import NamedTuple

import numpy as np

from napari_rodent_vision.gait.limbs import Chain

RIGHT = 0  # the index of an animal that faces right, along an axis of the two facings
LEFT = 1

_DRAWN_POSES = 2000  # from the chain's ranges, to learn the link between any two joints
_RANGE_IN_SD = 5.0  # a chain's range of directions holds the 1st to the 99th percentile, and a margin
_LOG_LENGTH_SD = 0.18  # of a segment's share of the limb: between species, and labs' places for their dots
_TOE_SHARE = 0.11  # limb lengths
_TOE_DIRECTIONS = (-60, 150)  # degrees, from flat on the ground to trailing

_STRAY_DENSITY = 0.005  # per radian and unit of log length: one recording in ten has a stray dot, which may be anywhere
_DEGREES_OF_FREEDOM = 4  # of Student's t, so that one odd segment, as of an injured limb, is no disproof
_LEAST_LENGTH_SD = 0.06  # of one animal's log lengths, as skin slides
_LEAST_DIRECTION_SD = 0.2  # radians, as steps differ


class Match(NamedTuple):
    """The best pose among a frame's dots. The first axis of each array is the facing, `RIGHT` and then `LEFT`."""

    costs: np.ndarray  # nats by which the pose is less likely than stray dots
    worst_length_errors: np.ndarray  # of any link, in standard deviations
    poses: np.ndarray


@dataclass(frozen=True)
class PoseModel:
    """The mean and the spread of each link, for an animal that faces right.

    They are those of the link's complex logarithm, whose real part is its log length and whose imaginary part is its
    direction. With `any_size`, only the ratios of the lengths count.
    """

    mean: np.ndarray
    length_sd: np.ndarray
    direction_sd: np.ndarray
    any_size: bool

    @classmethod
    def of(cls, poses: np.ndarray, any_size: bool) -> "PoseModel":
        """Learn it from poses of shape (poses, joints) that face right."""
        links = np.diff(poses)
        lengths = np.abs(links)
        log_length = np.median(np.log(lengths), axis=0)
        direction = np.angle((links / lengths).sum(axis=0))
        mean = log_length + 1j * direction
        deviations = np.log(links / np.exp(mean))
        length_sd = _root_mean_square(deviations.real).clip(_LEAST_LENGTH_SD)
        direction_sd = _root_mean_square(deviations.imag).clip(_LEAST_DIRECTION_SD)
        return cls(mean, length_sd, direction_sd, any_size)

    @property
    def joint_count(self) -> int:
        """The number of joints in a pose."""
        return len(self.mean) + 1

    def match(self, dots: np.ndarray) -> Match:
        """Try a frame's dots in every order, for an animal that faces either way."""
        poses = dots[_orders(len(dots), self.joint_count)]
        costs, worst_length_errors = self._misfit(np.array([poses, mirrored(poses)]))
        best = costs.argmin(axis=1)
        facings = [RIGHT, LEFT]
        return Match(costs[facings, best], worst_length_errors[facings, best], poses[best])

    def _misfit(self, poses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return per pose (..., joints) how much less likely it is than stray dots, and its worst length's error."""
        deviations = np.log(np.diff(poses) / np.exp(self.mean))
        log_lengths = deviations.real
        if self.any_size:
            log_size = np.average(log_lengths, axis=-1, weights=self.length_sd**-2.0, keepdims=True)
            log_lengths = log_lengths - log_size
        length_errors = log_lengths / self.length_sd
        direction_errors = deviations.imag / self.direction_sd

        # The negative log of a bivariate t density, less that of a stray dot's.
        squared_errors = length_errors**2 + direction_errors**2
        surprise = (_DEGREES_OF_FREEDOM + 2) / 2 * np.log1p(squared_errors / _DEGREES_OF_FREEDOM)
        constant = np.log(2 * np.pi * self.length_sd * self.direction_sd * _STRAY_DENSITY).sum()
        return surprise.sum(axis=-1) + constant, np.abs(length_errors).max(axis=-1)


def mirrored(poses: np.ndarray) -> np.ndarray:
    """Return poses that face the other way."""
    return -poses.conj()


@cache
def anatomical_poses(chain: Chain) -> np.ndarray:
    """Return poses of the five joints and the toe that are drawn from the chain's ranges, as (poses, 6)."""
    random = np.random.default_rng(0)
    ranges = np.radians([*chain.directions, _TOE_DIRECTIONS])
    shape = (_DRAWN_POSES, len(ranges))
    direction_sds = np.ptp(ranges, axis=1) / _RANGE_IN_SD
    directions = random.normal(ranges.mean(axis=1), direction_sds, shape)
    log_shares = np.log([*chain.shares, _TOE_SHARE])
    lengths = random.lognormal(log_shares, _LOG_LENGTH_SD, shape)
    lower_points = np.cumsum(lengths * np.exp(1j * directions), axis=1)
    return np.column_stack([np.zeros(_DRAWN_POSES), lower_points])


@cache
def _orders(dot_count: int, joint_count: int) -> np.ndarray:
    """Return every way to give each joint a dot of its own, as (orders, joints)."""
    return np.array(list(permutations(range(dot_count), joint_count)))


def _root_mean_square(values: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(values**2, axis=0))
