"""A tracing from an SWC file as a graph, with a cell for each soma."""

from collections.abc import Iterator

import networkx as nx
import numpy as np

from napari_rodent_vision.io.swc import Tracing
from napari_rodent_vision.network.parts import Edge

_MOST_SIDE = 2000  # px of the blank picture, beyond which a pixel stands for more than one unit
_MARGIN = 20  # px of blank picture round the tracing
_SHORTEST = 1e-9  # of an edge, where a neurite forks at its first point
_MOST_SOLID_POINTS = 3  # of a soma that is given by its radius; one with more is given by its outline or its sections


def graph_of_tracing(tracing: Tracing, um_per_px: float | None) -> tuple[nx.MultiGraph, list[str]]:
    """Return the graph with the attributes that its own file would have, and what to keep in mind about it."""
    has_own_scale = tracing.unit == "µm"
    if um_per_px and not has_own_scale:
        tracing = tracing.in_micrometres(um_per_px)
    places = tracing.position[:, :2]
    per_px = float(max(np.ceil(np.ptp(places, axis=0).max() / _MOST_SIDE), 1)) if tracing.unit == "µm" else 1.0
    pixels = places / per_px
    if pixels.min() < 0 or pixels.max() > 2 * _MOST_SIDE:
        pixels = pixels - pixels.min(axis=0) + _MARGIN
    links = nx.Graph(tracing.links)
    links.add_nodes_from(range(len(pixels)))
    somata, notes = _somata(tracing, links)

    graph = nx.MultiGraph()
    node_of = {row: cell for cell, rows in enumerate(somata, 1) for row in rows}
    for cell, rows in enumerate(somata, 1):
        x, y = pixels[rows].mean(axis=0)
        graph.add_node(cell, x=x, y=y, kind="neuron")
    for row in sorted(links):
        if row not in node_of and links.degree(row) not in (0, 2):
            node_of[row] = len(graph) + 1
            x, y = pixels[row]
            graph.add_node(node_of[row], x=x, y=y, kind="end" if links.degree(row) == 1 else "junction")
    for number, rows in enumerate(_chains(links, node_of), 1):
        neurite = [row for row in rows if not tracing.is_soma[row]]
        edge = _edge(tracing, pixels, neurite * 2 if len(neurite) == 1 else neurite)
        graph.add_edge(node_of[rows[0]], node_of[rows[-1]], **edge, edge=number, start=node_of[rows[0]])

    columns, rows_count = np.ceil(pixels.max(axis=0)) + _MARGIN
    graph.graph = {"rows": rows_count, "columns": columns, "um_per_px": per_px if tracing.unit == "µm" else None}
    if um_per_px and has_own_scale:
        notes.append(
            "The tracing is taken to be in µm, so the scale is not used. If it is not, add '# unit: px' to it."
        )
    if tracing.radius[tracing.is_soma].any():
        graph.graph["soma_size"] = max(2 * float(np.median([_radius(tracing, rows) for rows in somata])) / per_px, 1)
    if np.ptp(tracing.position[:, 2]) > 0:
        notes.append("The tracing has depth. Lengths include it, but the picture and the Sholl circles do not.")
    return graph, notes


def _somata(tracing: Tracing, links: nx.Graph) -> tuple[list[list[int]], list[str]]:
    """Return the rows of each soma. In a tracing that marks none, each root is one."""
    if not tracing.is_soma.any():
        roots = np.flatnonzero(tracing.parents < 0).tolist()
        note = f"The tracing has {len(roots)} roots and marks no soma, so each root is taken for a cell."
        return [[root] for root in roots], [note] if len(roots) > 1 else []
    somata = sorted(map(sorted, nx.connected_components(links.subgraph(np.flatnonzero(tracing.is_soma).tolist()))))
    loose = sum(not tracing.is_soma[list(tree)].any() for tree in nx.connected_components(links))
    notes = [f"The tracing has {len(somata)} somata, and each is a cell."] if len(somata) > 1 else []
    if loose:
        notes.append(f"Parts of the tracing that reach no soma ({loose}) belong to no cell.")
    return somata, notes


def _radius(tracing: Tracing, rows: list[int]) -> float:
    if len(rows) <= _MOST_SOLID_POINTS:
        return float(tracing.radius[rows].max())
    from_middle = np.linalg.norm(tracing.position[rows] - tracing.position[rows].mean(axis=0), axis=1)
    return float(max(from_middle.mean(), tracing.radius[rows].max()))


def _chains(links: nx.Graph, node_of: dict[int, int]) -> Iterator[list[int]]:
    """Yield the rows from each node to the next, once, and not those within a soma."""
    for start in node_of:
        for second in links[start]:
            rows = [start, second]
            while rows[-1] not in node_of:
                (onward,) = set(links[rows[-1]]) - {rows[-2]}
                rows.append(onward)
            if node_of[start] < node_of[rows[-1]]:
                yield rows


def _edge(tracing: Tracing, pixels: np.ndarray, rows: list[int]) -> Edge:
    points = tracing.position[rows]
    length = max(float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum()), _SHORTEST)
    chord = max(float(np.linalg.norm(points[-1] - points[0])), _SHORTEST)
    width = 2 * float(np.median(tracing.radius[rows]))
    weight = width**2 / max(length, width, _SHORTEST)
    return {"path": pixels[rows], "length": length, "width": width, "weight": weight, "tortuosity": length / chord}
