"""A traced graph tidied: spurs pruned, junctions merged, and plain crossings told from branch points."""

from typing import Any

import networkx as nx
import numpy as np

from napari_rodent_vision.network.find.trace import absorb, merge_junctions
from napari_rodent_vision.network.parts import CELL_NODES, path_from, place

_STRAIGHT = np.cos(np.radians(32))  # a neurite that bends less than this at a crossing runs straight through
_LONGEST_SHARED = 9  # line widths that two neurites run as one where they cross, at 13 degrees
_SIDESTEP = 1.3  # line widths by which a neurite seems to shift across that stretch; a rung or two branches shift more
_BENT, _AIM = 1, 4  # line widths from a junction that it bends a neurite, and further ones that show its direction
_BENT_SHARE = 1 / 3  # of a short arm that may be passed over as bent
_LEAST_AIM = 4  # px more, since a pixel's step alone knows only eight directions
_LOOP = 3  # a loop round a spur's length has about that many times its length
Arm = tuple[int, int, dict[str, Any]]  # the node it leaves, the node it reaches, the edge


def steps_of(path: np.ndarray) -> float:
    return float(np.hypot(*np.diff(path, axis=0).T).sum())


def dissolve(graph: nx.MultiGraph, nodes: list[int]) -> None:
    """Join the two edges of each junction that no longer branches, and retype those that have become ends."""
    for node in nodes:
        if node not in graph or graph.nodes[node]["kind"] in CELL_NODES:
            continue
        arms = list(graph.edges(node, data=True))
        if len(arms) == graph.degree(node) == 2:
            (_, first, one), (_, second, two) = arms
            graph.remove_node(node)
            graph.add_edge(
                first, second, path=np.vstack([path_from(node, one)[:0:-1], path_from(node, two)]), start=first
            )
        elif graph.degree(node) < 2:
            graph.nodes[node]["kind"] = "end"


def prune_spurs(graph: nx.MultiGraph, shortest: float) -> None:
    """Remove dead ends, loops and lone pieces shorter than `shortest`. Of a fork of two spurs, the longer stays."""
    kinds, short = graph.nodes(data="kind"), []
    for u, v, key, path in graph.edges(keys=True, data="path"):
        if len(path) <= _LOOP * shortest and (u == v or "end" in (kinds[u], kinds[v])):
            length = steps_of(path) / (_LOOP if u == v else 1)
            short += [(length, u, v, key)] if length < shortest else []
    for _, u, v, key in sorted(short):
        if u == v or not any(kinds[node] == "junction" and graph.degree(node) == 2 for node in (u, v)):
            graph.remove_edge(u, v, key)
    touched = list(dict.fromkeys(node for _, u, v, _ in short for node in (u, v)))
    graph.remove_nodes_from([node for node in touched if not graph.degree(node) and kinds[node] not in CELL_NODES])
    dissolve(graph, touched)


def absorb_into_cells(graph: nx.MultiGraph, reach: float) -> None:
    """Merge junctions at a cell's edge into the cell.

    Neurites that leave a cell side by side part a little way out. That is no branch point.
    """
    for cell in [node for node, kind in graph.nodes(data="kind") if kind in CELL_NODES]:
        while near := [
            (len(path), node, key)
            for _, node, key, path in graph.edges(cell, keys=True, data="path")
            if graph.nodes[node]["kind"] == "junction" and len(path) <= reach
        ]:
            absorb(graph, cell, *min(near)[1:])


def merge_close_junctions(graph: nx.MultiGraph, width: float) -> None:
    merge_junctions(
        graph, [(u, v, key) for u, v, key, path in graph.edges(keys=True, data="path") if len(path) <= width + 1]
    )


def leaving(path: np.ndarray, width: float) -> complex:
    """Return the direction in which a path leaves its start, past the part that a junction bends."""
    near = min(round(_BENT * width), int(_BENT_SHARE * len(path)))
    step = complex(*(path[min(len(path) - 1, near + round(_AIM * width) + _LEAST_AIM)] - path[near]))
    return step / abs(step) if step else 0j


def separate_crossings(graph: nx.MultiGraph, width: float) -> None:
    """Where four arms pair up straight, at one junction or at two that share a short stretch, pass them through."""
    sites: list[tuple[int, int, int, int]] = [(0, node, node, 0) for node, degree in graph.degree if degree == 4]
    sites += [
        (len(path), u, v, key)
        for u, v, key, path in graph.edges(keys=True, data="path")
        if u != v and len(path) < _LONGEST_SHARED * width
    ]
    for _, u, v, key in sorted(sites):
        if any(node not in graph or graph.nodes[node]["kind"] != "junction" for node in (u, v)):
            continue
        if u != v and not (graph.degree(u) == graph.degree(v) == 3 and graph.has_edge(u, v, key)):
            continue
        arms: list[Arm] = [
            arm for node in dict.fromkeys((u, v)) for arm in graph.edges(node, data=True) if arm[1] not in (u, v)
        ]
        if len(arms) != 4:
            continue
        out = [leaving(path_from(node, edge), width) for node, _, edge in arms]
        pairings = [((0, 2), (1, 3)), ((0, 3), (1, 2))] + ([((0, 1), (2, 3))] if u == v else [])
        straightness = [min(-(out[a] * out[b].conjugate()).real for a, b in pairing) for pairing in pairings]
        if max(straightness) < _STRAIGHT:
            continue
        pairing, across = pairings[int(np.argmax(straightness))], complex(*(place(graph, v) - place(graph, u)))
        sidestep = max(abs((across * np.exp(-1j * np.angle(out[b] - out[a]))).imag) for a, b in pairing)
        if sidestep > _SIDESTEP * width + 1:
            continue
        shared = path_from(u, graph[u][v][key])[1:] if u != v else np.zeros((0, 2))
        graph.remove_nodes_from({u, v})
        for a, b in pairing:
            path = np.vstack([path_from(arms[a][0], arms[a][2])[::-1], shared, path_from(arms[b][0], arms[b][2])[1:]])
            graph.add_edge(arms[a][1], arms[b][1], path=path, start=arms[a][1])
