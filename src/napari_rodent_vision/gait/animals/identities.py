"""Which detections are of one animal.

An animal is where it has just been, so from frame to frame its place counts for more than its track's name. Over a long
gap it may have gone anywhere, and the name counts for more. There are as few animals as the detections allow.
"""

from typing import NamedTuple

import numpy as np
import scipy

from napari_rodent_vision.gait.animals.detections import Detections

NOBODY = -1
_FEWEST_DETECTIONS = 10  # in a row that make an animal; fewer are a tracker's passing mistake, and less than a stride
_NEAR = 1.0  # body sizes that an animal moves between two frames at the most
_NEAR_RENAMED = 0.5  # the same under another name, which takes more to believe
_GAP_COST = 0.25  # body sizes that a gap of e times the length is worth, so that nothing in between is passed over
_SPARE_CANDIDATES = 2  # successors that are tried, beyond one for each animal in a frame


class _Round(NamedTuple):
    """One round of linking: over how many frames, what a change of name costs in body sizes, and whether anywhere."""

    longest_gap: float
    renaming_cost: float
    reaches_anywhere: bool = False


_NEXT_FRAME = _Round(longest_gap=1, renaming_cost=0.1)  # more than a tracker's noise, and less than a body's width
_SHORT_GAP = _Round(longest_gap=15, renaming_cost=0.3)  # half a second of a slow camera
_LONG_GAP = _Round(longest_gap=np.inf, renaming_cost=0, reaches_anywhere=True)  # what names could link is linked


def animal_of_each(detections: Detections, name: np.ndarray) -> np.ndarray:
    """Return the number of each detection's animal, or `NOBODY` for a stray one.

    `name` numbers each detection's track, and is `NOBODY` for those that have no track.
    """
    successor = np.full(len(detections), NOBODY)
    everything = np.ones(len(detections), bool)
    _link(detections, name, successor, everything, _NEXT_FRAME)
    _link(detections, name, successor, everything, _SHORT_GAP)
    chain = _chain_of_each(successor)
    lengths = np.bincount(chain)
    fewest = min(_FEWEST_DETECTIONS, lengths.max())
    is_lasting = lengths[chain] >= fewest
    _link_by_name(name, successor, is_lasting)
    _link(detections, name, successor, is_lasting, _LONG_GAP)
    return _gathered(detections, name, _chain_of_each(successor), fewest)


def _has_predecessor(successor: np.ndarray) -> np.ndarray:
    has_predecessor = np.zeros(len(successor), bool)
    has_predecessor[successor[successor != NOBODY]] = True
    return has_predecessor


def _link_by_name(name: np.ndarray, successor: np.ndarray, takes_part: np.ndarray) -> None:
    """Make the next detection in its track the `successor` of each that has none, unless it follows another."""
    named = np.flatnonzero(takes_part & (name != NOBODY))
    by_track = named[name[named].argsort(kind="stable")]
    ends = by_track[:-1]
    starts = by_track[1:]
    is_link = (name[ends] == name[starts]) & (successor[ends] == NOBODY) & ~_has_predecessor(successor)[starts]
    successor[ends[is_link]] = starts[is_link]


def _link(
    detections: Detections, name: np.ndarray, successor: np.ndarray, takes_part: np.ndarray, rule: _Round
) -> None:
    """Give a `successor` to detections that have none yet, the likeliest pairs first.

    Where animals may have gone anywhere, places say little, and whoever appears is one of those that are missing then.
    """
    has_predecessor = _has_predecessor(successor)
    ends = np.flatnonzero(takes_part & (successor == NOBODY))
    starts = np.flatnonzero(takes_part & ~has_predecessor)
    next_start = np.searchsorted(detections.frame[starts], detections.frame[ends], side="right")
    candidate_count = np.bincount(detections.frame).max() + _SPARE_CANDIDATES

    pairs_by_offset = []
    costs_by_offset = []
    for offset in range(candidate_count):
        exists = next_start + offset < len(starts)
        pairs = np.column_stack([ends[exists], starts[next_start[exists] + offset]])
        pairs, costs = _possible_links(detections, name, pairs, rule)
        pairs_by_offset.append(pairs)
        costs_by_offset.append(costs)
    pairs = np.concatenate(pairs_by_offset)
    costs = np.concatenate(costs_by_offset)
    start_frames = detections.frame[pairs[:, 1]]
    order = np.lexsort((costs, start_frames)) if rule.reaches_anywhere else costs.argsort(kind="stable")
    for end, start in zip(*pairs[order].T.tolist(), strict=True):
        if successor[end] == NOBODY and not has_predecessor[start]:
            successor[end] = start
            has_predecessor[start] = True


def _possible_links(
    detections: Detections, name: np.ndarray, pairs: np.ndarray, rule: _Round
) -> tuple[np.ndarray, np.ndarray]:
    """Return those `pairs` of an end and a start that may be one animal, and the cost of taking each for one."""
    gap = np.diff(detections.frame[pairs]).ravel()
    is_soon = gap <= rule.longest_gap
    pairs = pairs[is_soon]
    ends, starts = pairs.T
    distance = detections.distance(ends, starts)
    is_renamed = name[ends] != name[starts]
    cost = distance + rule.renaming_cost * is_renamed + _GAP_COST * np.log(gap[is_soon])
    is_possible = rule.reaches_anywhere | (distance <= np.where(is_renamed, _NEAR_RENAMED, _NEAR))
    return pairs[is_possible], cost[is_possible]


def _chain_of_each(successor: np.ndarray) -> np.ndarray:
    """Number the chains of linked detections."""
    linked = np.flatnonzero(successor != NOBODY)
    count = len(successor)
    links = scipy.sparse.coo_array((np.ones(len(linked), bool), (linked, successor[linked])), shape=(count, count))
    _, chain = scipy.sparse.csgraph.connected_components(links, directed=False)
    return chain


def _gathered(detections: Detections, name: np.ndarray, chain: np.ndarray, fewest: int) -> np.ndarray:
    """Give each chain, the longest first, to the nearest animal that is not seen elsewhere at the time.

    If there is none, it is a new animal. A chain of under `fewest` detections is none, and must be near to be given.
    """
    lengths = np.bincount(chain)
    members_by_chain = np.split(chain.argsort(kind="stable"), lengths.cumsum()[:-1])
    animal = np.full(len(detections), NOBODY)
    first_chains: list[np.ndarray] = []
    is_seen_by_animal: list[np.ndarray] = []
    for members in sorted(members_by_chain, key=len, reverse=True):
        frames = detections.frame[members]
        is_stray = len(members) < fewest
        cost_by_animal = {}
        for number, is_seen in enumerate(is_seen_by_animal):
            if not is_seen[frames].any():
                cost_by_animal[number] = _cost_of_joining(detections, name, members[0], first_chains[number])
        nearest = min(cost_by_animal, key=cost_by_animal.__getitem__, default=None)
        if is_stray and (nearest is None or cost_by_animal[nearest] > _NEAR):
            continue
        if nearest is None:
            nearest = len(first_chains)
            first_chains.append(members)
            is_seen_by_animal.append(np.zeros(detections.frame[-1] + 1, bool))
        animal[members] = nearest
        is_seen_by_animal[nearest][frames] = True
    return animal


def _cost_of_joining(detections: Detections, name: np.ndarray, detection: int, chain: np.ndarray) -> float:
    """Return how unlike a detection is to the likelier of its two neighbours in time among those of a chain."""
    after = np.searchsorted(chain, detection)
    neighbours = chain[max(after - 1, 0) : after + 1]
    distance = detections.distance(neighbours, np.full(len(neighbours), detection))
    is_renamed = name[neighbours] != name[detection]
    return float((distance + _SHORT_GAP.renaming_cost * is_renamed).min())
