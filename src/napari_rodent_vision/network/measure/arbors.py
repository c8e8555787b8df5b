"""Each cell's neurites, and their measures.

`find_arbors` gives every point of a neurite to the cell that is nearest along the neurites. A path between two cells is
thus cut at its middle, and a ring opposite its start. Such a cut is no tip, and a neurite that reaches no cell belongs
to none. The method that minds a neurite's direction is in `following.py`.
"""

from collections import Counter
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count

import networkx as nx
import numpy as np
import pandas as pd

from napari_rodent_vision.network.coordinates import path_length, stretch_of
from napari_rodent_vision.network.parts import Edge, cell_nodes, path_from

ARBOR_COLUMNS = ["neurite_length", "primary_neurites", "branch_points", "tips", "longest_path"]
_STUB = 1e-6  # share of an edge under which a piece of it is a rounding error
_NO_PARENT = -1  # in an SWC file, of the soma


@dataclass(frozen=True)
class Branch:
    """A `path` in pixels that leads away from the cell, from the node `start` to `end`, or to a cut.

    `length`, `width` and `reach`, the distance along the neurites from the cell to its end, are in the graph's unit.
    So is `traced`, the part of the graph's length that it stands for, in which a gap has no part. `edge` is the number
    of the edge that it lies on, which a gap has not.
    """

    start: int
    end: int | None
    path: np.ndarray
    length: float
    width: float
    reach: float
    traced: float
    is_tip: bool = False
    edge: int | None = None

    @property
    def is_shared(self) -> bool:
        """Whether it is a stretch along which another neurite runs too."""
        return 0 < self.traced < self.length


@dataclass(frozen=True)
class Layout:
    """What a method of ownership has to go by, beside the graph. Sizes are in pixels, whose length is `scale`."""

    soma_size: float
    soma_radii: pd.Series
    scale: float
    separates_crossings: bool


Arbors = dict[int, list[Branch]]
"""By cell. A branch comes after the one that leads to it."""


def find_arbors(graph: nx.MultiGraph, layout: Layout | None = None) -> Arbors:
    """Give each point of the graph's neurites to the nearest cell, for which the `layout` does not matter."""
    search = _ArborSearch(graph)
    search.claim_nodes()
    search.cut_other_edges()
    return search.arbors


class _ArborSearch:
    """Dijkstra's search from all cells at once, which keeps the edge by which it reaches each node."""

    def __init__(self, graph: nx.MultiGraph) -> None:
        cells = sorted(cell_nodes(graph))
        self.arbors: Arbors = {cell: [] for cell in cells}
        self._graph = graph
        self._cell_of = {cell: cell for cell in cells}  # by node
        self._reach = dict.fromkeys(cells, 0.0)  # by node: the distance from its cell
        self._claimed_edges: set[int] = set()  # by `id`
        self._queue: list[tuple[float, int, int, int, Edge]] = []
        self._tie_breaker = count()

    def claim_nodes(self) -> None:
        """Give each node to its nearest cell, with the edge that leads to it from there."""
        for cell in self.arbors:
            self._queue_edges_of(cell)
        while self._queue:
            reach, _, start, end, edge = heappop(self._queue)
            if end in self._cell_of:
                continue
            cell = self._cell_of[start]
            self._cell_of[end] = cell
            self._reach[end] = reach
            self._claimed_edges.add(id(edge))
            length = edge["length"]
            is_tip = self._graph.degree(end) == 1
            path = path_from(start, edge)
            branch = Branch(start, end, path, length, edge["width"], reach, length, is_tip, edge.get("edge"))
            self.arbors[cell].append(branch)
            self._queue_edges_of(end)

    def _queue_edges_of(self, node: int) -> None:
        for _, far_node, edge in self._graph.edges(node, data=True):
            reach = self._reach[node] + edge["length"]
            heappush(self._queue, (reach, next(self._tie_breaker), node, far_node, edge))

    def cut_other_edges(self) -> None:
        """Share each edge that joins two arbors, or closes a ring, between its two ends."""
        for first, second, edge in self._graph.edges(data=True):
            if first in self._cell_of and id(edge) not in self._claimed_edges:
                path = path_from(first, edge)
                self._claim_part(first, second, path, edge)
                self._claim_part(second, first, path[::-1], edge)

    def _claim_part(self, start: int, end: int, path: np.ndarray, edge: Edge) -> None:
        """Give the cell of `start` the part of an edge that is nearer to it than to the cell of `end`."""
        share = nearer_share(self._reach[start], self._reach[end], edge["length"])
        if not share:
            return
        length = share * edge["length"]
        reach = self._reach[start] + length
        branch = Branch(
            start, None, first_part(path, share), length, edge["width"], reach, length, edge=edge.get("edge")
        )
        self.arbors[self._cell_of[start]].append(branch)


def nearer_share(reach: float, other_reach: float, length: float) -> float:
    """Return the share of an edge that is nearer to the cell at its start, given both cells' distances from it."""
    share = (1 + (other_reach - reach) / max(length, _STUB)) / 2
    return share if share > _STUB else 0.0


def first_part(path: np.ndarray, share: float) -> np.ndarray:
    """Return a path up to a share of its length."""
    return stretch_of(path, 0, share * path_length(path))


def soma_radii(cells: pd.DataFrame) -> pd.Series:
    """Return each cell's radius in pixels, by its number."""
    box_sides = cells.set_index("cell")[["width", "height"]]
    return box_sides.mean(axis=1) / 2


def unowned_length(graph: nx.MultiGraph, arbors: Arbors) -> float:
    """Return the length of the graph's neurites that belong to no cell."""
    total = graph.size("length")
    unowned = total - sum(branch.traced for branches in arbors.values() for branch in branches)
    return unowned if unowned > _STUB * total else 0.0


def arbor_table(arbors: Arbors) -> pd.DataFrame:
    """Return `ARBOR_COLUMNS` by cell. Paths count from the cell's border."""
    rows = [_measure_arbor(cell, branches) for cell, branches in arbors.items()]
    return pd.DataFrame(rows, index=list(arbors), columns=ARBOR_COLUMNS, dtype=float)


def _measure_arbor(cell: int, branches: list[Branch]) -> dict[str, float]:
    branches_from_node = Counter(branch.start for branch in branches)
    primary_count = branches_from_node.pop(cell, 0)
    return {
        "neurite_length": sum(branch.length for branch in branches),
        "primary_neurites": primary_count,
        "branch_points": sum(number > 1 for number in branches_from_node.values()),
        "tips": sum(branch.is_tip for branch in branches),
        "longest_path": max((branch.reach for branch in branches), default=0.0),
    }


def swc_points(middle: np.ndarray, radius: float, cell: int, branches: list[Branch], scale: float) -> np.ndarray:
    """Return rows of x, y, radius and the parent's row, in the graph's unit. The first is the soma.

    The soma's `middle` and `radius` are in pixels, and `scale` is the length of a pixel.
    """
    soma_x, soma_y = middle * scale
    rows = [(soma_x, soma_y, radius * scale, _NO_PARENT)]
    row_of_node = {cell: 0}
    for branch in branches:
        parent = row_of_node[branch.start]
        # A branch's first point is the last of its parent, unless it lies on the soma's border.
        points = branch.path if branch.start == cell else branch.path[1:]
        for x, y in (points * scale).tolist():
            rows.append((x, y, branch.width / 2, parent))
            parent = len(rows) - 1
        if branch.end is not None:
            row_of_node[branch.end] = parent
    return np.array(rows)
