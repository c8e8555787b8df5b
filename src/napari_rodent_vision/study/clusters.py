"""The cluster permutation test of Maris and Oostenveld (2007), for curves with an animal in each row.

Neighbouring points at which a t-test is beyond its 5 % threshold form a cluster, whose mass is the sum of their |t|.
Its p is the share of the relabellings of the animals that give a cluster of at least that mass, anywhere on the curve.
"""

from dataclasses import dataclass
from itertools import combinations, product
from math import comb

import numpy as np
from scipy import special

PERMUTATIONS = 5000  # at most; this many tell a p of 0.05 to within 0.003. If there are no more, all are tried.
_TAIL = 0.025  # on each side, beyond which a point joins a cluster
_ROUNDING = 1e-9  # share of the values, or of a mass, within which two are equal
_MOST_T = 1e6  # stands for the t of values that differ and do not vary


@dataclass(frozen=True)
class Cluster:
    """The `points` of a span in their order, which may run over the end of a cycle, with its `mass` and its `p`."""

    points: np.ndarray
    mass: float
    p: float


@dataclass(frozen=True)
class ClusterTest:
    """The `clusters` that were found, the number of `permutations`, and the least p that those allow."""

    clusters: list[Cluster]
    permutations: int
    least_p: float


def independent_test(first: np.ndarray, second: np.ndarray, is_cyclic: bool) -> ClusterTest:
    """Compare the curves of two sets of animals by Welch's t, and deal the animals anew between the sets."""
    curves = np.vstack([first, second])
    size = np.abs(curves).max()
    curves = curves - curves.mean(axis=0)
    in_first = _dealings(len(first), len(curves))
    first_means, first_errors = _means_and_squared_errors(in_first, curves)
    second_means, second_errors = _means_and_squared_errors(1 - in_first, curves)
    t = _t_values(first_means - second_means, first_errors + second_errors, size)
    has_mirror = len(first) == len(second)  # the sets can change places, which gives the same masses
    return _tested(t, len(curves) - 2, is_cyclic, has_mirror)


def paired_test(differences: np.ndarray, is_cyclic: bool) -> ClusterTest:
    """Test each animal's difference of two curves by the paired t, and flip their signs."""
    count = len(differences)
    means = _sign_flips(count) @ differences / count
    squared_errors = (np.square(differences).mean(axis=0) - means**2) / (count - 1)
    t = _t_values(means, squared_errors, np.abs(differences).max())
    return _tested(t, count - 1, is_cyclic, has_mirror=True)


def _dealings(chosen: int, count: int) -> np.ndarray:
    """Return (permutations, animals), with 1 for the `chosen` of the first set. The true labels come first."""
    if comb(count, chosen) <= PERMUTATIONS:
        members = np.array(list(combinations(range(count), chosen)))
    else:
        orders = np.tile(np.arange(count), (PERMUTATIONS, 1))
        orders[1:] = np.random.default_rng(0).permuted(orders[1:], axis=1)
        members = orders[:, :chosen]
    dealings = np.zeros((len(members), count))
    np.put_along_axis(dealings, members, 1, axis=1)
    return dealings


def _sign_flips(count: int) -> np.ndarray:
    """Return (permutations, animals) of 1 and -1. The true signs come first."""
    if 2**count <= PERMUTATIONS:
        return np.array(list(product([1, -1], repeat=count)))
    flips = np.random.default_rng(0).choice([1, -1], (PERMUTATIONS, count))
    flips[0] = 1
    return flips


def _means_and_squared_errors(members: np.ndarray, curves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count = members[0].sum()
    means = members @ curves / count
    return means, (members @ curves**2 / count - means**2) / (count - 1)


def _t_values(differences: np.ndarray, squared_errors: np.ndarray, size: float) -> np.ndarray:
    is_zero = np.abs(differences) <= _ROUNDING * size
    errors = np.maximum(np.sqrt(squared_errors.clip(0)), np.abs(differences) / _MOST_T)
    return np.divide(differences, errors, out=np.zeros_like(differences), where=~is_zero)


def _tested(t: np.ndarray, freedom: int, is_cyclic: bool, has_mirror: bool) -> ClusterTest:
    """Find the clusters in the first row of (permutations, points), and weigh them against the largest of each row."""
    signs = np.sign(t) * (np.abs(t) > special.stdtrit(freedom, 1 - _TAIL))
    labels = _cluster_labels(signs, is_cyclic)
    masses = np.zeros((len(t), t.shape[1] + 1))
    np.add.at(masses, (np.arange(len(t))[:, np.newaxis], labels), np.abs(t * signs))
    largest = masses.max(axis=1)

    clusters = []
    for label in np.flatnonzero(masses[0]):
        points = np.flatnonzero(labels[0] == label)
        before_gap, *after_gap = np.split(points, np.flatnonzero(np.diff(points) > 1) + 1)
        p = np.mean(largest >= masses[0, label] * (1 - _ROUNDING))
        clusters.append(Cluster(np.concatenate([*after_gap, before_gap]), float(masses[0, label]), float(p)))
    return ClusterTest(clusters, len(t), least_p=(2 if has_mirror else 1) / len(t))


def _cluster_labels(signs: np.ndarray, is_cyclic: bool) -> np.ndarray:
    """Number the runs of equal signs in each row. On a cycle, the last is the first if the two have one sign."""
    labels = np.cumsum(np.diff(signs, axis=1, prepend=signs[:, :1]) != 0, axis=1)
    if is_cyclic:
        ends_meet = signs[:, :1] == signs[:, -1:]
        labels[ends_meet & (labels == labels[:, -1:])] = 0
    return labels
