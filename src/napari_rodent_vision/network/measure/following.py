"""Each neurite followed outwards from the cell that it leaves.

All cells grow along the strands at once. A point belongs to the cell that gets there with the fewest detours, which
are turns into a side branch and gaps, and of several such to the nearest. So a neurite that runs from one cell into
another is cut at its middle, and one that ends on another's neurite takes nothing of that.
"""

from heapq import heappop, heappush
from typing import NamedTuple

import networkx as nx

from napari_rodent_vision.network.measure.arbors import Arbors, Branch, Layout, first_part, nearer_share
from napari_rodent_vision.network.measure.gaps import span_facing_ends, span_other_gaps
from napari_rodent_vision.network.measure.strands import Strands

# What counts against a cell's claim.
_FACING_GAP = 1  # between two ends that point at each other
_TURN = 2  # into a side branch
_OTHER_GAP = 1000  # to a cell or to the side of a neurite, where many a true tip points: it serves if nothing else does
_AT_SOMA = -1  # in place of the arm before a primary neurite


class _Claim(NamedTuple):
    """A cell's growth as it enters an `arm`, or as it has come to that arm's far end. The best claim sorts first."""

    detours: int
    reach: float
    is_entering: bool
    arm: int
    cell: int
    previous_arm: int


def follow_neurites(graph: nx.MultiGraph, layout: Layout) -> Arbors:
    """Give each neurite to the cell that it leaves."""
    strands = Strands(graph, layout)
    if layout.separates_crossings:
        strands.part_shared_stretches()
    gaps = dict.fromkeys(span_facing_ends(strands, layout), _FACING_GAP)
    gaps |= dict.fromkeys(span_other_gaps(strands, graph, layout), _OTHER_GAP)
    entered, passed = _grow(strands, gaps)
    shares = _shares(strands, gaps, entered, passed)
    continued = {entered[arm].previous_arm for arm in shares}
    # One cell may come to a junction twice, so each branch's end gets a number of its own.
    first_number = max(graph, default=0) + 1

    arbors: Arbors = {cell: [] for cell in sorted(strands.cells)}
    for arm, share in shares.items():
        claim = entered[arm]
        piece = strands.pieces[arm // 2]
        is_whole = arm in passed
        branch = Branch(
            start=claim.cell if claim.previous_arm == _AT_SOMA else first_number + claim.previous_arm,
            end=first_number + arm if is_whole else None,
            path=strands.path_of(arm) if is_whole else first_part(strands.path_of(arm), share),
            length=share * piece.length,
            width=piece.width,
            reach=claim.reach + share * piece.length,
            traced=share * piece.traced,
            is_tip=is_whole and arm not in continued and strands.node_of[arm ^ 1] in strands.free_ends,
            edge=piece.edge,
        )
        arbors[claim.cell].append(branch)
    return arbors


def _grow(strands: Strands, gaps: dict[int, int]) -> tuple[dict[int, _Claim], set[int]]:
    """Return the claim that has entered each arm, in their order, and the arms that were passed to their far end.

    `gaps` has what each piece that is a gap counts against a claim.
    """
    onward = strands.onward_arms()
    entered: dict[int, _Claim] = {}
    passed: set[int] = set()
    queue: list[_Claim] = []

    def offer(arm: int, detours: int, reach: float, cell: int, previous_arm: int) -> None:
        detours += gaps.get(arm // 2, 0)
        heappush(queue, _Claim(detours, reach, True, arm, cell, previous_arm))

    for cell in strands.cells:
        for arm in strands.arms_at[cell]:
            offer(arm, 0, 0.0, cell, _AT_SOMA)
    while queue:
        claim = heappop(queue)
        back = claim.arm ^ 1
        if claim.is_entering:
            if claim.arm not in entered and back not in passed:
                entered[claim.arm] = claim
                reach = claim.reach + strands.pieces[claim.arm // 2].length
                heappush(queue, claim._replace(reach=reach, is_entering=False))
        elif back not in entered:  # or else two claims have met on the way
            passed.add(claim.arm)
            if strands.node_of[back] in strands.cells:
                continue
            for arm in strands.arms_at[strands.node_of[back]]:
                turn = 0 if onward.get(back) == arm else _TURN
                offer(arm, claim.detours + turn, claim.reach, claim.cell, claim.arm)
    return entered, passed


def _shares(strands: Strands, gaps: dict[int, int], entered: dict[int, _Claim], passed: set[int]) -> dict[int, float]:
    """Return how much of its piece each arm's cell gets. A gap counts only if the cell gets something beyond it."""
    shares = {}
    for arm, claim in entered.items():
        length = strands.pieces[arm // 2].length
        share = 1.0 if arm in passed else nearer_share(claim.reach, entered[arm ^ 1].reach, length)
        if share:
            shares[arm] = share
    continued = {entered[arm].previous_arm for arm in shares}
    return {arm: share for arm, share in shares.items() if arm in continued or arm // 2 not in gaps}
