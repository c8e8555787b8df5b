"""Changes to a graph by hand, which keep its edges measured and attached. Points are (x, y) in pixels."""

from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.sampling import values_at
from napari_rodent_vision.network.coordinates import distances_along, points_along
from napari_rodent_vision.network.find.graph import Gauge
from napari_rodent_vision.network.find.prune import remove_strays
from napari_rodent_vision.network.parts import (
    CELL_COLUMNS,
    CELL_NODES,
    Edge,
    EdgeKey,
    cell_nodes,
    is_cell,
    node_point,
    path_from,
)

NODE_KINDS = (*CELL_NODES, "junction", "end")
_UNMOVED = 0.02  # px; a stored path is rounded to hundredths

# The names that a user cannot set: those of the graph's structure and of its files, and what is measured.
_STRUCTURE = {"node", "edge", "path", "path_from", "start", "source", "target", "id", "key", "label"}
_MEASURED = {"x", "y", "degree", "length", "width", "tortuosity"}
_OF_EDGES_ONLY = {"weight", "inferred"}


def _is_weighted_by_hand(edge: Edge) -> bool:
    """Tell whether an edge's weight is another than the measured width² / length."""
    return not np.isclose(edge["weight"] * edge["length"], edge["width"] ** 2)


def rescaled(graph: nx.MultiGraph, factor: float) -> nx.MultiGraph:
    """Return a copy whose lengths are `factor` times as large. A weight that was set by hand stays."""
    graph = graph.copy()
    for _, _, edge in graph.edges(data=True):
        if not _is_weighted_by_hand(edge):
            edge["weight"] *= factor
        edge["length"] *= factor
        edge["width"] *= factor
    return graph


class Editor:
    """Edits `graph` in place. An edge's end snaps to a node within `snap` pixels, or to the cell that it lies on."""

    def __init__(self, graph: nx.MultiGraph, gauge: Gauge, cell_labels: np.ndarray, snap: float) -> None:
        self.graph = graph
        self._gauge = gauge
        self._cell_labels = cell_labels
        self._snap = snap
        self._last_node = max([int(cell_labels.max()), *graph])

    def add_node(self, point: np.ndarray, kind: str) -> int:
        """Add a node without edges, and return its number."""
        self._last_node += 1
        self.graph.add_node(self._last_node, **_position(point), kind=kind)
        return self._last_node

    def move_node(self, node: int, point: np.ndarray) -> None:
        """Move a node, and the ends of its edges with it."""
        self.graph.nodes[node].update(_position(point))
        for _, far_node, edge in self.graph.edges(node, data=True):
            path = path_from(node, edge).copy()
            path[0] = point
            if far_node == node:
                path[-1] = point
            edge.update(self._remeasured(edge, path), start=node)

    def delete_node(self, node: int) -> None:
        """Delete a node with its edges."""
        self.graph.remove_node(node)

    def delete_edge(self, number: int) -> None:
        """Delete an edge, and the ends and junctions that it leaves with none."""
        first, second, key = self._find_edge(number)
        self.graph.remove_edge(first, second, key)
        remove_strays(self.graph, [first, second])

    def trace_edge(self, path: np.ndarray, number: int | None = None) -> None:
        """Add an edge along `path`, or move the edge `number` there. An end far from every node gets a new one."""
        if number is None:
            self._add_edge(path.copy())
        else:
            self._move_edge(path.copy(), number)

    def set_property(self, nodes: list[int], edges: list[int], name: str, text: str) -> None:
        """Set `kind`, `weight`, `inferred` or a property of the user's own, which is kept as text."""
        is_reserved = name in _STRUCTURE or name in _MEASURED
        if not name.isidentifier() or is_reserved or (nodes and name in _OF_EDGES_ONLY):
            raise InputError("a property of your own, such as 'note'", f"'{name}'", "Use letters, digits and _.")
        value = _property_value(name, text)
        for node in nodes:
            self.graph.nodes[node][name] = value
        for number in edges:
            self.graph.edges[self._find_edge(number)][name] = value

    def _add_edge(self, path: np.ndarray) -> None:
        numbers = [number for _, _, number in self.graph.edges(data="edge")]
        edge: Edge = {"edge": max(numbers, default=0) + 1}
        start = self._attach(path, 0)
        end = self._attach(path, -1)
        self._join(start, end, edge | self._measured(path))

    def _move_edge(self, path: np.ndarray, number: int) -> None:
        first, second, key = self._find_edge(number)
        edge = self.graph[first][second][key]
        start = edge["start"]
        end = first if start == second else second
        if not np.allclose(path[0], edge["path"][0], atol=_UNMOVED):
            start = self._attach(path, 0)
        if not np.allclose(path[-1], edge["path"][-1], atol=_UNMOVED):
            end = self._attach(path, -1)
        self.graph.remove_edge(first, second, key)
        self._join(start, end, edge | self._remeasured(edge, path))
        remove_strays(self.graph, [first, second])

    def _attach(self, path: np.ndarray, index: int) -> int:
        """Return the node for the end of a path at `index`. That end is moved onto the node, unless this is a cell."""
        node = self._node_at(path[index])
        if not is_cell(self.graph, node):
            path[index] = node_point(self.graph, node)
        return node

    def _join(self, start: int, end: int, edge: Edge) -> None:
        """Put an edge between two nodes. A free end that gains a second edge becomes a junction."""
        self.graph.add_edges_from([(start, end, edge | {"start": start})])
        for node in (start, end):
            attributes = self.graph.nodes[node]
            if attributes["kind"] == "end" and self.graph.degree(node) > 1:
                attributes["kind"] = "junction"

    def _node_at(self, point: np.ndarray) -> int:
        """Return the cell under a point, or else a node near enough to snap to, or else a new end."""
        cell = int(values_at(self._cell_labels, point))
        if cell and cell in self.graph and is_cell(self.graph, cell):
            return cell
        x, y = point
        gaps = []
        for node, attributes in self.graph.nodes(data=True):
            gap = np.hypot(attributes["x"] - x, attributes["y"] - y)
            gaps.append((gap, node))
        smallest_gap, nearest = min(gaps, default=(np.inf, 0))
        if smallest_gap <= self._snap:
            return nearest
        return self.add_node(point, "end")

    def _find_edge(self, number: int) -> EdgeKey:
        edges = self.graph.edges(keys=True, data="edge")
        return next((first, second, key) for first, second, key, found in edges if found == number)

    def _measured(self, path: np.ndarray) -> Edge:
        """Return the attributes of an edge along a drawn path, whose points may lie far apart."""
        length = distances_along(path)[-1]
        pixels = points_along(path, np.linspace(0, length, int(length) + 2))
        return {"tortuosity": None} | self._gauge.measure(path.round(2), pixels)

    def _remeasured(self, edge: Edge, path: np.ndarray) -> Edge:
        """Return an edge's measures on a new path, without those that were set by hand or came with a graph file."""
        measures = self._measured(path)
        has_mask = self._gauge.depth.any()
        if not has_mask:
            measures["width"] = edge["width"]
            measures["weight"] = edge["width"] ** 2 / measures["length"]
        if _is_weighted_by_hand(edge):
            del measures["weight"]
        if edge["inferred"] != self._measured(edge["path"])["inferred"]:
            del measures["inferred"]
        return measures


def _position(point: np.ndarray) -> dict[str, float]:
    """Return a node's `x` and `y`, to hundredths of a pixel."""
    return {"x": round(float(point[0]), 2), "y": round(float(point[1]), 2)}


def _property_value(name: str, text: str) -> Any:
    """Turn what the user has typed into the value of a property."""
    if name == "kind" and text not in NODE_KINDS:
        raise InputError(f"a kind among {', '.join(NODE_KINDS)}", f"'{text}'", "Correct it.")
    if name == "inferred":
        return text.strip().lower() in ("true", "yes", "1")
    if name == "weight":
        weight = pd.to_numeric(text.replace(",", "."), errors="coerce")
        if not np.isfinite(weight):
            raise InputError("a number as the weight", f"'{text}'", "Correct it.")
        return float(weight)
    return text


def cells_after(graph: nx.MultiGraph, cells: pd.DataFrame, soma_size: float) -> pd.DataFrame:
    """Bring the cell table in step with an edited graph. Astrocytes and other nuclei are in no graph, and stay."""
    known_rows = cells.set_index("cell", drop=False).to_dict("index")
    rows = [row for row in known_rows.values() if row["kind"] not in CELL_NODES]
    for cell in cell_nodes(graph):
        node = graph.nodes[cell]
        row = known_rows.get(cell) or _new_cell_at_origin(cell, soma_size)
        changes = {
            "x": node["x"],
            "y": node["y"],
            "kind": node["kind"],
            "x_min": round(row["x_min"] + node["x"] - row["x"]),
            "y_min": round(row["y_min"] + node["y"] - row["y"]),
        }
        rows.append(row | changes)
    return pd.DataFrame(rows, columns=CELL_COLUMNS).sort_values("cell", ignore_index=True)


def _new_cell_at_origin(cell: int, soma_size: float) -> dict[str, float]:
    """Return the row of a cell that was placed by hand. It has the usual size, and no outline."""
    return {
        "cell": cell,
        "x": 0,
        "y": 0,
        "width": round(soma_size),
        "height": round(soma_size),
        "score": 1.0,
        "x_min": -soma_size / 2,
        "y_min": -soma_size / 2,
        "area_px": np.nan,
    }
