"""A skeleton as a multigraph with the same components and cycles.

Nodes have `x`, `y` and `kind`; a cell's node is its cell number. An edge's `path` is an array of (x, y) that runs
from its `start` node.
"""

import networkx as nx
import numpy as np
import pandas as pd

from napari_rodent_vision.network.parts import CELL_NODES, path_from, place


def _pixel_edges(skeleton: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the (x, y) of the pixels and their pairs, such that only true holes make cycles."""
    on = np.pad(skeleton, 1).ravel()
    flat, width = np.flatnonzero(on), skeleton.shape[1] + 2
    right, left, below = on[flat + 1], on[flat - 1], on[flat + width]
    steps = {
        1: right & ~(below & on[flat + width + 1]),  # a 2x2 block would be a ring with all four sides
        width: below,
        width + 1: on[flat + width + 1] & ~right & ~below,  # a diagonal only where there is no way round the corner
        width - 1: on[flat + width - 1] & ~left & ~below,
    }
    pairs = [
        np.column_stack([np.flatnonzero(has), np.searchsorted(flat, flat[has] + step)]) for step, has in steps.items()
    ]
    return np.column_stack([flat % width, flat // width]) - 1.0, np.vstack(pairs)


def trace(skeleton: np.ndarray, cell_labels: np.ndarray | None = None, cells: pd.DataFrame = None) -> nx.MultiGraph:
    """Make one node per end, junction and listed cell, and one edge per line between them. A bare ring gets a node."""
    points, pairs = _pixel_edges(skeleton)
    graph, owner = nx.MultiGraph(), np.zeros(len(points), int)
    if cell_labels is not None:
        live = cells[cells["kind"].isin(CELL_NODES)]
        graph.add_nodes_from(
            (int(c.cell), {"x": float(c.x), "y": float(c.y), "kind": c.kind}) for c in live.itertuples()
        )
        owner = cell_labels[points[:, 1].astype(int), points[:, 0].astype(int)].astype(int)
        owner[~np.isin(owner, live["cell"])] = 0
        pairs = pairs[(owner[pairs[:, 0]] != owner[pairs[:, 1]]) | (owner[pairs[:, 0]] == 0)]
    first_free = 1 + (int(cells["cell"].max()) if cells is not None and len(cells) else 0)
    degree = np.bincount(pairs.ravel(), minlength=len(points))
    stops = np.flatnonzero((degree != 2) & (owner == 0))
    owner[stops] = first_free + np.arange(len(stops))
    graph.add_nodes_from(
        (node, {"x": x, "y": y, "kind": "junction" if count > 2 else "end"})
        for node, (x, y), count in zip(
            owner[stops].tolist(), points[stops].tolist(), degree[stops].tolist(), strict=True
        )
    )
    _walk(graph, points, pairs, owner.tolist(), first_free + len(stops))
    short = [(u, v, key) for u, v, key, path in graph.edges(keys=True, data="path") if len(path) == 2]
    merge_junctions(graph, short)
    return graph


def _walk(graph: nx.MultiGraph, points: np.ndarray, pairs: np.ndarray, owner: list[int], next_node: int) -> None:
    """Follow half-edges: number h leaves pixel `ends[h]`, and h ^ 1 is its way back."""
    flat = pairs.ravel()
    ends, total = flat.tolist(), np.bincount(flat, np.arange(len(flat)), len(points)).astype(int).tolist()
    used = [False] * len(pairs)
    for half in np.argsort(np.array(owner, int)[flat] == 0, kind="stable").tolist():
        if used[half >> 1]:
            continue
        line = [ends[half]]
        if not owner[line[0]]:
            owner[line[0]], next_node = next_node, next_node + 1
            graph.add_node(owner[line[0]], x=float(points[line[0], 0]), y=float(points[line[0], 1]), kind="junction")
        while True:
            used[half >> 1] = True
            line.append(ends[half ^ 1])
            if owner[line[-1]]:
                break
            half = total[line[-1]] - (half ^ 1)  # the other of this pixel's two half-edges
        graph.add_edge(owner[line[0]], owner[line[-1]], path=points[line], start=owner[line[0]])


def absorb(graph: nx.MultiGraph, keeper: int, node: int, key: int) -> None:
    """Contract the edge `key`, so that `node`'s other edges start from `keeper` by way of it."""
    way = path_from(keeper, graph[keeper][node][key])
    graph.remove_edge(keeper, node, key)
    for _, other, edge in list(graph.edges(node, data=True)):
        path = np.vstack([way[:-1], path_from(node, edge), *([way[-2::-1]] if other == node else [])])
        graph.add_edge(keeper, keeper if other == node else other, path=path, start=keeper)
    graph.remove_node(node)


def merge_junctions(graph: nx.MultiGraph, edges: list[tuple[int, int, int]]) -> None:
    """Make one node of the junctions that `edges` join. Rings among them stay, as loops."""
    between = nx.Graph(
        (u, v) for u, v, _ in edges if u != v and graph.nodes[u]["kind"] == graph.nodes[v]["kind"] == "junction"
    )
    for group in nx.connected_components(between):
        centre = np.mean([place(graph, node) for node in group], axis=0)
        keeper = min(group, key=lambda node: (np.hypot(*(place(graph, node) - centre)), node))
        for _, node in nx.bfs_edges(between, keeper):
            absorb(graph, keeper, node, min(graph[keeper][node], key=lambda key: len(graph[keeper][node][key]["path"])))
