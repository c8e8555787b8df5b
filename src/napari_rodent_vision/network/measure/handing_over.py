"""Arbors after a person has handed neurites to other cells. Such an edge names its cell as `given_to`."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import networkx as nx
import numpy as np

from napari_rodent_vision.network.coordinates import norms
from napari_rodent_vision.network.measure.arbors import Arbors, Branch, Layout
from napari_rodent_vision.network.parts import GIVEN_TO, is_cell, node_point


def as_handed_over(arbors: Arbors, graph: nx.MultiGraph, layout: Layout) -> Arbors:
    """Move each edge that was given to a cell into that cell's arbor, with all that lies beyond it."""
    given = {edge["edge"]: edge for _, _, edge in graph.edges(data=True) if edge.get(GIVEN_TO) in arbors}
    if not given:
        return arbors
    kept, loose = _parted(arbors, {number: edge[GIVEN_TO] for number, edge in given.items()})
    claimed = {branch.edge for branches in arbors.values() for branch in branches}
    for number in sorted(given.keys() - claimed):
        edge = given[number]
        length = edge["length"]
        loose[edge[GIVEN_TO]].append(Branch(0, None, edge["path"], length, edge["width"], 0, length, edge=number))

    free_ends = [node for node, degree in graph.degree if degree == 1 and not is_cell(graph, node)]
    tips = {_pixel(node_point(graph, node)) for node in free_ends}
    moved = {}
    for cell, branches in kept.items():
        if loose[cell]:
            branches = _grafted(branches, loose[cell], cell, node_point(graph, cell), layout.soma_radii[cell])
        if loose[cell] or len(branches) < len(arbors[cell]):
            branches = _tidied(branches, tips)
        moved[cell] = branches
    return moved


def _parted(arbors: Arbors, cell_of_edge: dict[int | None, int]) -> tuple[Arbors, Arbors]:
    """Return by cell the branches that stay where they are, and those that it must take up."""
    kept: Arbors = {cell: [] for cell in arbors}
    loose: Arbors = {cell: [] for cell in arbors}
    for cell, branches in arbors.items():
        heir_beyond: dict[int | None, int] = {}  # by the end of a loose branch
        for branch in branches:
            heir = heir_beyond.get(branch.start, cell)
            if not branch.is_shared:
                heir = cell_of_edge.get(branch.edge, heir)
            if heir == cell and branch.start not in heir_beyond:
                kept[cell].append(branch)
            else:
                loose[heir].append(branch)
                heir_beyond[branch.end] = heir
    return kept, loose


def _grafted(stock: list[Branch], loose: list[Branch], cell: int, middle: np.ndarray, radius: float) -> list[Branch]:
    """Attach loose branches one by one, each by whichever of its ends is nearest to the soma or to a branch's end."""
    new_ends: Iterator[int] = count(-1, -1)
    ends = np.array([[branch.path[0], branch.path[-1]] for branch in loose])
    gaps = np.abs(norms(ends - middle) - radius)
    parents = np.full(gaps.shape, None, object)
    is_waiting = np.ones(len(loose), bool)
    branches = []

    def grow(branch: Branch) -> None:
        if branch.end is None:
            branch = replace(branch, end=next(new_ends))
        branches.append(branch)
        distances = norms(ends - branch.path[-1])
        is_nearer = distances < gaps
        gaps[is_nearer] = distances[is_nearer]
        parents[is_nearer] = branch

    for branch in stock:
        grow(branch)
    while is_waiting.any():
        open_gaps = np.where(is_waiting[:, np.newaxis], gaps, np.inf)
        index, end = np.unravel_index(open_gaps.argmin(), gaps.shape)
        is_waiting[index] = False
        branch = loose[index]
        parent = parents[index, end]
        start = cell if parent is None else parent.end
        reach = branch.length + (0 if parent is None else parent.reach)
        grow(replace(branch, start=start, end=None, path=branch.path[::-1] if end else branch.path, reach=reach))
    return branches


def _tidied(branches: list[Branch], tips: set[tuple[int, ...]]) -> list[Branch]:
    """Drop the gaps that lead to nothing, and mark the tips anew."""
    continued: set[int | None] = set()
    tidied = []
    for branch in reversed(branches):
        goes_on = branch.end in continued
        if goes_on or branch.traced:
            continued.add(branch.start)
            tidied.append(replace(branch, is_tip=not goes_on and _pixel(branch.path[-1]) in tips))
    return tidied[::-1]


def _pixel(point: np.ndarray) -> tuple[int, ...]:
    return tuple(point.round().astype(int).tolist())
