"""A skeleton as a multigraph with the same components and cycles.

Nodes have `x`, `y` and `kind`; a cell's node is its cell number. An edge's `path` is an array of (x, y) that runs
from its `start` node.
"""

import networkx as nx
import numpy as np
import pandas as pd

from napari_rodent_vision.network.coordinates import norms
from napari_rodent_vision.network.parts import is_junction, neurons_and_clusters, node_point, path_from


def trace(skeleton: np.ndarray, cell_labels: np.ndarray | None = None, cells: pd.DataFrame = None) -> nx.MultiGraph:
    """Make one node per end, junction and listed cell, and one edge per line between them. A bare ring gets a node.

    Examples
    --------
    >>> letter_t = np.zeros((5, 7), bool)
    >>> letter_t[0, :] = letter_t[:, 3] = True
    >>> sorted(kind for _, kind in trace(letter_t).nodes(data="kind"))
    ['end', 'end', 'end', 'junction']
    """
    points, pairs = _neighbouring_pixels(skeleton)
    graph = nx.MultiGraph()
    node_at = np.zeros(len(points), int)  # by pixel; 0 where it is part of no node
    if cell_labels is not None:
        node_at = _add_cells(graph, points, cell_labels, neurons_and_clusters(cells))
        pairs = _outside_cells(pairs, node_at)

    has_cells = cells is not None and len(cells) > 0
    next_node = int(cells["cell"].max()) + 1 if has_cells else 1
    degree = np.bincount(pairs.ravel(), minlength=len(points))
    is_end_or_junction = (degree != 2) & (node_at == 0)
    for pixel in np.flatnonzero(is_end_or_junction).tolist():
        x, y = points[pixel].tolist()
        kind = "junction" if degree[pixel] > 2 else "end"
        graph.add_node(next_node, x=x, y=y, kind=kind)
        node_at[pixel] = next_node
        next_node += 1

    _add_edges(graph, points, pairs, node_at.tolist(), next_node)
    merge_junctions(graph, max_points=2)  # the neighbouring pixels of one junction
    return graph


def _neighbouring_pixels(skeleton: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the pixels as (x, y), and pairs (n, 2) of their indices, such that only true holes make cycles."""
    is_set = np.pad(skeleton, 1).ravel()
    row_step = skeleton.shape[1] + 2
    pixels = np.flatnonzero(is_set)

    right = is_set[pixels + 1]
    left = is_set[pixels - 1]
    below = is_set[pixels + row_step]
    below_right = is_set[pixels + row_step + 1]
    below_left = is_set[pixels + row_step - 1]
    is_joined_by_step = {
        1: right & ~(below & below_right),  # a 2x2 block would be a ring with all four sides
        row_step: below,
        row_step + 1: below_right & ~right & ~below,  # a diagonal only where no path leads round the corner
        row_step - 1: below_left & ~left & ~below,
    }
    pairs = []
    for step, is_joined in is_joined_by_step.items():
        neighbours = np.searchsorted(pixels, pixels[is_joined] + step)
        pairs.append(np.column_stack([np.flatnonzero(is_joined), neighbours]))

    padded_points = np.column_stack([pixels % row_step, pixels // row_step])
    return padded_points - 1.0, np.vstack(pairs)


def _add_cells(graph: nx.MultiGraph, points: np.ndarray, cell_labels: np.ndarray, cells: pd.DataFrame) -> np.ndarray:
    """Add a node for each cell. Returns the cell that each point lies on, or 0."""
    for cell in cells.itertuples():
        graph.add_node(int(cell.cell), x=float(cell.x), y=float(cell.y), kind=cell.kind)
    columns, rows = points.astype(int).T
    cell_at = cell_labels[rows, columns].astype(int)
    is_listed = np.isin(cell_at, cells["cell"])
    cell_at[~is_listed] = 0
    return cell_at


def _outside_cells(pairs: np.ndarray, cell_at: np.ndarray) -> np.ndarray:
    """Drop the pairs of pixels that lie within one cell."""
    first_cell, second_cell = cell_at[pairs].T
    is_within_one_cell = (first_cell == second_cell) & (first_cell != 0)
    return pairs[~is_within_one_cell]


def _add_edges(graph: nx.MultiGraph, points: np.ndarray, pairs: np.ndarray, node_at: list[int], next_node: int) -> None:
    """Follow each line from a node to the next, and add it as an edge.

    Pair number p has the two half-edges 2p and 2p + 1, one leaving each of its pixels. So `h ^ 1` is the reverse of
    half-edge h. A pixel within a line has two half-edges, and their sum less the one gives the other.
    """
    origins = pairs.ravel()
    half_edges = np.arange(len(origins))
    half_edge_sum = np.bincount(origins, half_edges, len(points)).astype(int).tolist()
    starts_within_line = np.array(node_at, int)[origins] == 0
    from_nodes_first = np.argsort(starts_within_line, kind="stable").tolist()

    origin_of = origins.tolist()
    is_traced = [False] * len(pairs)
    for half_edge in from_nodes_first:
        if is_traced[half_edge // 2]:
            continue
        start = origin_of[half_edge]
        if not node_at[start]:  # all lines from nodes are traced, so this is a bare ring
            x, y = points[start].tolist()
            graph.add_node(next_node, x=x, y=y, kind="junction")
            node_at[start] = next_node
            next_node += 1
        line = [start]
        while True:
            is_traced[half_edge // 2] = True
            reverse = half_edge ^ 1
            pixel = origin_of[reverse]
            line.append(pixel)
            if node_at[pixel]:
                break
            half_edge = half_edge_sum[pixel] - reverse
        graph.add_edge(node_at[start], node_at[pixel], path=points[line], start=node_at[start])


def absorb(graph: nx.MultiGraph, keeper: int, node: int, key: int) -> None:
    """Contract the edge `key` between two nodes, so that the other edges of `node` run along it from `keeper`."""
    contracted = path_from(keeper, graph[keeper][node][key])
    lead_in = contracted[:-1]
    graph.remove_edge(keeper, node, key)
    for _, far_node, edge in list(graph.edges(node, data=True)):
        pieces = [lead_in, path_from(node, edge)]
        if far_node == node:  # a loop has to come back as well
            pieces.append(lead_in[::-1])
            far_node = keeper
        graph.add_edge(keeper, far_node, path=np.vstack(pieces), start=keeper)
    graph.remove_node(node)


def merge_junctions(graph: nx.MultiGraph, max_points: float) -> None:
    """Make one node of junctions that are joined by paths of at most `max_points`. Rings among them stay, as loops."""
    close_junctions = nx.Graph()
    for first, second, path in graph.edges(data="path"):
        if len(path) > max_points or first == second:
            continue
        if is_junction(graph, first) and is_junction(graph, second):
            close_junctions.add_edge(first, second)

    for group in nx.connected_components(close_junctions):
        keeper = _most_central(graph, group)
        for _, node in nx.bfs_edges(close_junctions, keeper):
            absorb(graph, keeper, node, _shortest_edge(graph, keeper, node))


def _most_central(graph: nx.MultiGraph, nodes: set[int]) -> int:
    """Return the node nearest to the mean of all, and of equally near ones that with the lowest number."""
    points = np.array([node_point(graph, node) for node in nodes])
    distances = norms(points - points.mean(axis=0))
    _, node = min(zip(distances, nodes, strict=True))
    return node


def _shortest_edge(graph: nx.MultiGraph, first: int, second: int) -> int:
    """Return the key of the edge between two nodes that has the fewest points."""
    edges = graph[first][second]
    return min(edges, key=lambda key: len(edges[key]["path"]))
