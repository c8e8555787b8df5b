"""Changes to a graph by hand, which keep its edges measured and attached. Points are (x, y) in pixels."""

from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.sampling import values_at
from napari_rodent_vision.network.coordinates import densified, nearest_on, path_length, points_along, stretch_of
from napari_rodent_vision.network.find.graph import Gauge
from napari_rodent_vision.network.find.prune import remove_strays
from napari_rodent_vision.network.parts import (
    CELL_NODES,
    GIVEN_TO,
    IS_CUT,
    Edge,
    EdgeKey,
    cell_nodes,
    is_cell,
    node_point,
    path_from,
)

NODE_KINDS = (*CELL_NODES, "junction", "end")
_UNMOVED = 0.02  # px; a stored path is rounded to hundredths
_SHORTEST_PART = 2.0  # px that are left of an edge on each side of a new node; a nearer node serves instead

# The names that a user cannot set: those of the graph's structure and of its files, and what is measured.
_STRUCTURE = {"node", "edge", "path", "path_from", "start", "source", "target", "id", "key", "label", GIVEN_TO, IS_CUT}
_MEASURED = {"x", "y", "degree", "length", "width", "tortuosity"}
_OF_EDGES_ONLY = {"weight", "inferred"}


class Part(NamedTuple):
    """A `path` from the node `start` to the node `end`."""

    start: int
    end: int
    path: np.ndarray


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
        self.cell_labels = cell_labels
        self._snap = snap
        self._last_node = max([int(cell_labels.max()), *graph])
        self._last_edge: int = max((number for _, _, number in graph.edges(data="edge")), default=0)

    def new_number(self, above: int = 0) -> int:
        """Return a number that no node and no cell has."""
        self._last_node = max(self._last_node, int(above)) + 1
        return self._last_node

    def cells_at(self, points: np.ndarray) -> np.ndarray:
        """Return the neuron or the cluster whose body has each point, or 0."""
        labels = values_at(self.cell_labels, points)
        return np.where(np.isin(labels, cell_nodes(self.graph)), labels, 0)

    def edges_within(self, low: np.ndarray, high: np.ndarray) -> list[Edge]:
        """Return the edges whose boxes overlap the one between two corners."""
        edges = [edge for _, _, edge in self.graph.edges(data=True)]
        if not edges:
            return []
        points = np.concatenate([edge["path"] for edge in edges])
        firsts = np.cumsum([0] + [len(edge["path"]) for edge in edges[:-1]])
        overlaps = (np.minimum.reduceat(points, firsts) <= high) & (np.maximum.reduceat(points, firsts) >= low)
        return [edges[index] for index in np.flatnonzero(overlaps.all(axis=1))]

    def part_of(self, edge: Edge) -> Part:
        """Return a whole edge with its two nodes."""
        start = edge["start"]
        end = next(far_node for _, far_node, own in self.graph.edges(start, data=True) if own is edge)
        return Part(start, end, edge["path"])

    def add_node(self, point: np.ndarray, kind: str) -> int:
        """Add a node without edges, and return its number."""
        node = self.new_number()
        self.graph.add_node(node, **_position(point), kind=kind)
        return node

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

    def connect(self, start: int, end: int, path: np.ndarray) -> None:
        """Add an edge along a path between two nodes. It is drawn on to each that is no cell."""
        for node, index in ((start, 0), (end, -1)):
            if not is_cell(self.graph, node):
                path[index] = node_point(self.graph, node)
        self._join(start, end, {"edge": self._new_edge_number()} | self._measured(path))

    def replace_edge(self, edge: Edge, parts: list[Part]) -> None:
        """Put some parts in the place of an edge. They keep what was set on it, and the first also its number."""
        start, end, _ = self.part_of(edge)
        key = next(key for key, own in self.graph[start][end].items() if own is edge)
        self.graph.remove_edge(start, end, key)
        for index, part in enumerate(parts):
            number = self._new_edge_number() if index else edge["edge"]
            measures = {} if part.path is edge["path"] else self._remeasured(edge, part.path)
            self._join(part.start, part.end, edge | measures | {"edge": number})
        remove_strays(self.graph, list({start, end}))

    def node_on_nearest_edge(self, point: np.ndarray) -> int:
        """Return a node where the edges come nearest to a point. It is a new junction, unless an edge ends there."""
        edges = [edge for _, _, edge in self.graph.edges(data=True)]
        nearest = nearest_on([edge["path"] for edge in edges], point)
        edge = edges[nearest.path]
        whole = self.part_of(edge)
        if nearest.distance < _SHORTEST_PART:
            return whole.start
        if nearest.distance > path_length(whole.path) - _SHORTEST_PART:
            return whole.end
        junction = self.add_node(points_along(whole.path, nearest.distance)[0], "junction")
        self._part_edge(edge, nearest.distance, junction, junction)
        return junction

    def cut_edge(self, number: int, distance: float) -> None:
        """Cut an edge at a `distance` in pixels along its path, into two that each end there."""
        edge = self.graph.edges[self._find_edge(number)]
        length = path_length(edge["path"])
        margin = min(_SHORTEST_PART, length / 2)
        distance = float(np.clip(distance, margin, length - margin))
        (point,) = points_along(edge["path"], distance)
        ends = [self.add_node(point, "end"), self.add_node(point, "end")]
        self._part_edge(edge, distance, *ends)
        for end in ends:
            self.graph.nodes[end][IS_CUT] = True

    def prune_edges(self, numbers: list[int]) -> None:
        """Delete edges. A junction that is left with one edge becomes an end, as if it were cut."""
        unwanted = set(numbers)
        edges = [edge for edge in self.graph.edges(keys=True, data="edge") if edge[-1] in unwanted]
        self.graph.remove_edges_from(edge[:-1] for edge in edges)
        nodes = list({node for first, second, *_ in edges for node in (first, second)})
        for node in nodes:
            if self.graph.degree(node) == 1 and not is_cell(self.graph, node):
                self.graph.nodes[node].update({"kind": "end", IS_CUT: True})
        remove_strays(self.graph, nodes)

    def give_edges(self, numbers: list[int], cell: int | None) -> None:
        """Hand edges to a cell or, with None, leave it to the rules again whose they are."""
        given = set(numbers)
        for _, _, edge in self.graph.edges(data=True):
            if edge["edge"] in given and cell is None:
                edge.pop(GIVEN_TO, None)
            elif edge["edge"] in given:
                edge[GIVEN_TO] = cell

    def pass_on_gifts(self, cell: int, heir: int | None) -> None:
        """Hand the edges that were given to a cell on to another, or to none."""
        gifts = [edge["edge"] for _, _, edge in self.graph.edges(data=True) if edge.get(GIVEN_TO) == cell]
        self.give_edges(gifts, heir)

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
        self.connect(self._node_at(path[0]), self._node_at(path[-1]), path)

    def _new_edge_number(self) -> int:
        self._last_edge += 1
        return self._last_edge

    def _part_edge(self, edge: Edge, distance: float, first_end: int, second_start: int) -> None:
        """Replace an edge by its two parts before and beyond a distance along its path."""
        start, end, path = self.part_of(edge)
        before = Part(start, first_end, stretch_of(path, 0, distance))
        beyond = Part(second_start, end, stretch_of(path, distance, path_length(path)))
        self.replace_edge(edge, [before, beyond])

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
                attributes.pop(IS_CUT, None)

    def _node_at(self, point: np.ndarray) -> int:
        """Return the cell under a point, or else a node near enough to snap to, or else a new end."""
        if cell := int(self.cells_at(point)):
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
        return {"tortuosity": None} | self._gauge.measure(path.round(2), densified(path))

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
