"""A traced graph tidied: spurs pruned, and junctions at a cell's edge merged into it. Lengths are in pixels."""

from typing import NamedTuple

import networkx as nx
import numpy as np

from napari_rodent_vision.network.coordinates import path_length
from napari_rodent_vision.network.find.trace import absorb
from napari_rodent_vision.network.parts import cell_nodes, is_cell, is_junction, path_from

_LOOP_PER_SPUR = 3  # a loop round a spur's length has about that many times its length


class _Spur(NamedTuple):
    """A short dead end, loop or lone piece. Spurs sort by length."""

    length: float
    first: int
    second: int
    key: int


def prune_spurs(graph: nx.MultiGraph, shortest: float) -> None:
    """Remove dead ends, loops and lone pieces shorter than `shortest`. Of a fork of two spurs, the longer stays."""
    spurs = _find_spurs(graph, shortest)
    for _, first, second, key in sorted(spurs):
        is_last_of_fork = _no_longer_branches(graph, first) or _no_longer_branches(graph, second)
        if first == second or not is_last_of_fork:
            graph.remove_edge(first, second, key)

    spur_nodes = []
    for spur in spurs:
        spur_nodes += [spur.first, spur.second]
    touched = list(dict.fromkeys(spur_nodes))
    remove_strays(graph, touched)
    for node in touched:
        if node in graph and not is_cell(graph, node):
            _dissolve(graph, node)


def _find_spurs(graph: nx.MultiGraph, shortest: float) -> list[_Spur]:
    kinds = graph.nodes(data="kind")
    spurs = []
    for first, second, key, path in graph.edges(keys=True, data="path"):
        if len(path) > _LOOP_PER_SPUR * shortest:
            continue
        if first == second:
            length = path_length(path) / _LOOP_PER_SPUR
        elif "end" in (kinds[first], kinds[second]):
            length = path_length(path)
        else:
            continue
        if length < shortest:
            spurs.append(_Spur(length, first, second, key))
    return spurs


def _no_longer_branches(graph: nx.MultiGraph, node: int) -> bool:
    return is_junction(graph, node) and graph.degree(node) == 2


def remove_strays(graph: nx.MultiGraph, nodes: list[int]) -> None:
    """Remove those of the `nodes` that are ends or junctions without any edge."""
    strays = [node for node in nodes if not graph.degree(node) and not is_cell(graph, node)]
    graph.remove_nodes_from(strays)


def _dissolve(graph: nx.MultiGraph, node: int) -> None:
    """Join the two edges of a junction that no longer branches, or retype one that has become an end."""
    degree = graph.degree(node)
    edges = list(graph.edges(node, data=True))
    if degree < 2:
        graph.nodes[node]["kind"] = "end"
    elif degree == 2 and len(edges) == 2:  # and so not one loop
        _, start, incoming = edges[0]
        _, end, outgoing = edges[1]
        up_to_node = path_from(node, incoming)[:0:-1]
        path = np.vstack([up_to_node, path_from(node, outgoing)])
        graph.remove_node(node)
        graph.add_edge(start, end, path=path, start=start)


def absorb_into_cells(graph: nx.MultiGraph, reach: float) -> None:
    """Merge the junctions within `reach` of a cell's edge into the cell.

    Neurites that leave a cell side by side part a short distance out. That is no branch point.
    """
    for cell in cell_nodes(graph):
        while nearest := _nearest_junction(graph, cell, reach):
            _, junction, key = nearest
            absorb(graph, cell, junction, key)


def _nearest_junction(graph: nx.MultiGraph, cell: int, reach: float) -> tuple[int, int, int] | None:
    """Return the shortest edge from a cell to a junction within reach: its points, that junction, and its key."""
    within_reach = []
    for _, node, key, path in graph.edges(cell, keys=True, data="path"):
        if is_junction(graph, node) and len(path) <= reach:
            within_reach.append((len(path), node, key))
    return min(within_reach, default=None)
