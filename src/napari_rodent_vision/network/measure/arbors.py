"""Each cell's own neurites, and their measures.

Every point of a neurite belongs to the cell that is nearest along the neurites. A path between two cells is thus cut
half way, and a ring opposite its start. Such a cut is no tip, and a neurite that reaches no cell belongs to none.
"""

from collections import Counter
from dataclasses import dataclass
from heapq import heapify, heappop, heappush
from itertools import count, pairwise
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from napari_rodent_vision.network.parts import CELL_NODES, path_from, place

ARBOR_COLUMNS = ["neurite_length", "primary_neurites", "branch_points", "tips", "longest_path"]
SHOLL_COLUMNS = ["sholl_peak", "sholl_peak_radius"]
_MIDDLE_OF_SOMA = 0.5  # soma radii; a traced neurite starts further out, at the border
_STUB = 1e-6  # share of an edge under which a piece of it is a rounding error


@dataclass(frozen=True)
class Branch:
    """A `path` in pixels that leads away from the cell, from the node `start` to `end`, or to a cut.

    `length`, `width` and `reach`, the way from the cell to its end, are in the graph's unit.
    """

    start: int
    end: int | None
    path: np.ndarray
    length: float
    width: float
    reach: float


Arbors = dict[int, list[Branch]]
"""By cell. A branch comes after the one that leads to it."""


def find_arbors(graph: nx.MultiGraph) -> Arbors:
    cells = sorted(node for node, kind in graph.nodes(data="kind") if kind in CELL_NODES)
    arbors: Arbors = {cell: [] for cell in cells}
    owner, reach, used = dict(zip(cells, cells, strict=True)), dict.fromkeys(cells, 0.0), set()
    order = count()
    waiting = [
        (edge["length"], next(order), cell, far, edge)
        for cell in cells
        for _, far, edge in graph.edges(cell, data=True)
    ]
    heapify(waiting)
    while waiting:  # Dijkstra's search from all cells at once, which keeps the edge by which it reaches each node
        distance, _, near, far, edge = heappop(waiting)
        if far not in owner:
            owner[far], reach[far] = owner[near], distance
            used.add(id(edge))
            arbors[owner[far]].append(Branch(near, far, path_from(near, edge), edge["length"], edge["width"], distance))
            for _, further, own in graph.edges(far, data=True):
                heappush(waiting, (distance + own["length"], next(order), far, further, own))
    for u, v, edge in graph.edges(data=True):
        if u in owner and id(edge) not in used:
            path = path_from(u, edge)
            for near, far, way in ((u, v, path), (v, u, path[::-1])):
                share = (1 + (reach[far] - reach[near]) / max(edge["length"], _STUB)) / 2
                if share > _STUB:
                    arbors[owner[near]].append(_cut(near, way, share, edge, reach[near]))
    return arbors


def _cut(start: int, path: np.ndarray, share: float, edge: dict[str, Any], reach: float) -> Branch:
    walked = np.append(0, np.cumsum(np.hypot(*np.diff(path, axis=0).T)))
    end = [np.interp(share * walked[-1], walked, axis) for axis in path.T]
    length = share * edge["length"]
    return Branch(
        start, None, np.vstack([path[walked < share * walked[-1]], end]), length, edge["width"], reach + length
    )


def arbor_table(graph: nx.MultiGraph, arbors: Arbors) -> pd.DataFrame:
    """Return `ARBOR_COLUMNS` by cell. Paths count from the cell's border."""
    rows = []
    for cell, branches in arbors.items():
        children = Counter(branch.start for branch in branches)
        primary = children.pop(cell, 0)
        forks = sum(own > 1 for own in children.values())
        tips = sum(branch.end is not None and graph.degree(branch.end) == 1 for branch in branches)
        longest = max((branch.reach for branch in branches), default=0.0)
        rows.append((sum(branch.length for branch in branches), primary, forks, tips, longest))
    return pd.DataFrame(rows, index=list(arbors), columns=ARBOR_COLUMNS, dtype=float)


def sholl_table(graph: nx.MultiGraph, arbors: Arbors, soma_radii: pd.Series, step: float, scale: float) -> pd.DataFrame:
    """Return `sholl.csv`: how often each cell's neurites cross circles about its middle, out to its furthest.

    `step` is in the graph's unit, of which a pixel has `scale`. A neurite starts where it leaves the soma, so a circle
    within the soma counts none. `soma_radii`, in pixels by cell, tell where that is for one drawn from the middle.
    """
    rows: list[tuple[int, float, int]] = []
    for cell, branches in arbors.items():
        middle, crossings = place(graph, cell), Counter[int]()
        for branch in branches:
            distances = np.hypot(*(branch.path - middle).T)
            if branch.start == cell and distances[0] < _MIDDLE_OF_SOMA * soma_radii[cell]:
                distances = np.maximum(distances, soma_radii[cell])
            shells = (distances * scale // step).astype(int).tolist()
            for one, other in pairwise(shells):
                crossings.update(range(min(one, other) + 1, max(one, other) + 1))
        rows += [(cell, shell * step, crossings[shell]) for shell in range(1, max(crossings, default=0) + 1)]
    return pd.DataFrame(rows, columns=["cell", "radius", "intersections"]).astype({"radius": float})


def sholl_peaks(sholl: pd.DataFrame) -> pd.DataFrame:
    """Return `SHOLL_COLUMNS` by cell: the most intersections, and the smallest radius that has them."""
    best = sholl.sort_values("intersections", ascending=False, kind="stable").drop_duplicates("cell")
    return best.set_index("cell")[["intersections", "radius"]].set_axis(SHOLL_COLUMNS, axis=1).astype(float)


def mean_sholl(sholl: pd.DataFrame, neurons: pd.Series) -> pd.DataFrame:
    """Return the `mean` and `sem` of the intersections by radius. A neuron that does not reach a radius counts as 0."""
    table = sholl[sholl["cell"].isin(neurons)].pivot_table("intersections", "radius", "cell")
    table = table.reindex(columns=neurons).fillna(0)
    return pd.DataFrame({"mean": table.mean(axis=1), "sem": table.sem(axis=1)})


def picture_measures(graph: nx.MultiGraph, cells: pd.DataFrame, area: float, unit: str) -> pd.DataFrame:
    """Return rows of `measures.csv`: all neurites per cell and per `area`, and the means over the single neurons."""
    total, number = graph.size("length"), cells["kind"].isin(CELL_NODES).sum()
    rows = [("neurite_length_per_cell", total / number if number else np.nan, unit)]
    rows += [("neurite_length_per_area", total / area if area else np.nan, f"{unit}/{unit}²")]
    means = cells.loc[cells["kind"] == "neuron", ARBOR_COLUMNS + SHOLL_COLUMNS].astype(float).mean()
    lengths = "neurite_length", "longest_path", "sholl_peak_radius"
    rows += [(f"mean_{name}", mean, unit if name in lengths else "count") for name, mean in means.items()]
    return pd.DataFrame(rows, columns=["parameter", "value", "unit"]).astype({"value": float})


def swc_points(middle: np.ndarray, radius: float, cell: int, branches: list[Branch], scale: float) -> np.ndarray:
    """Return rows of x, y, radius and the parent's row, in the graph's unit. The first is the soma."""
    rows, last = [(*(middle * scale), radius * scale, -1)], {cell: 0}
    for branch in branches:
        parent = last[branch.start]
        for x, y in (branch.path[0 if branch.start == cell else 1 :] * scale).tolist():
            rows.append((x, y, branch.width / 2, parent))
            parent = len(rows) - 1
        if branch.end is not None:
            last[branch.end] = parent
    return np.array(rows)
