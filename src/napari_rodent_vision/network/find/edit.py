"""Changes to a graph by hand. Each takes a graph and changes it in place, keeping edges measured and attached."""

from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.network.find.graph import Gauge
from napari_rodent_vision.network.parts import CELL_COLUMNS, CELL_NODES, path_from, place

_UNMOVED = 0.02  # px; a stored path is rounded to hundredths
NODE_KINDS = (*CELL_NODES, "junction", "end")
_MEASURED = {"node", "edge", "x", "y", "path", "path_from", "start", "source", "target", "degree", "id", "key"}
_MEASURED |= {"length", "width", "tortuosity", "label"}


def _has_own_weight(edge: dict[str, Any]) -> bool:
    return not np.isclose(edge["weight"] * edge["length"], edge["width"] ** 2)


def rescaled(graph: nx.MultiGraph, factor: float) -> nx.MultiGraph:
    """Return a copy whose lengths are `factor` times as large. A weight that was set by hand stays."""
    graph = graph.copy()
    for *_, edge in graph.edges(data=True):
        for name in ("length", "width") if _has_own_weight(edge) else ("length", "width", "weight"):
            edge[name] *= factor
    return graph


class Editor:
    """Edits `graph`. An edge's end snaps to a node within `snap` pixels, or to the cell whose label it lies on."""

    def __init__(self, graph: nx.MultiGraph, gauge: Gauge, cell_labels: np.ndarray, snap: float) -> None:
        self.graph, self._gauge, self._labels, self._snap = graph, gauge, cell_labels, snap
        self._last_node = max([int(cell_labels.max()), *graph])

    def _find(self, number: int) -> tuple[int, int, int]:
        return next((u, v, key) for u, v, key, edge in self.graph.edges(keys=True, data="edge") if edge == number)

    def _measured(self, path: np.ndarray) -> dict[str, Any]:
        walked = np.append(0, np.cumsum(np.hypot(*np.diff(path, axis=0).T)))
        at = np.linspace(0, walked[-1], int(walked[-1]) + 2)
        pixels = np.column_stack([np.interp(at, walked, axis) for axis in path.T])
        return {"tortuosity": None} | self._gauge.measure(path.round(2), pixels)

    def _moved(self, edge: dict[str, Any], path: np.ndarray) -> dict[str, Any]:
        """Return an edge's measures on a new path, without those that were set by hand or came with a graph file."""
        new = self._measured(path)
        if "path" not in edge:
            return new
        if not self._gauge.depth.any():  # there is no mask to measure on
            new |= {"width": edge["width"], "weight": edge["width"] ** 2 / new["length"]}
        if _has_own_weight(edge):
            del new["weight"]
        if edge["inferred"] != self._measured(edge["path"])["inferred"]:
            del new["inferred"]
        return new

    def add_node(self, point: np.ndarray, kind: str) -> int:
        self._last_node += 1
        self.graph.add_node(self._last_node, x=round(float(point[0]), 2), y=round(float(point[1]), 2), kind=kind)
        return self._last_node

    def move_node(self, node: int, point: np.ndarray) -> None:
        self.graph.nodes[node].update(x=round(float(point[0]), 2), y=round(float(point[1]), 2))
        for _, other, edge in self.graph.edges(node, data=True):
            path = path_from(node, edge).copy()
            path[[0, -1] if other == node else 0] = point
            edge.update(self._moved(edge, path), start=node)

    def delete_node(self, node: int) -> None:
        self.graph.remove_node(node)

    def delete_edge(self, number: int) -> None:
        """Delete an edge, and the ends and junctions that it leaves with none."""
        u, v, key = self._find(number)
        self.graph.remove_edge(u, v, key)
        self._drop_strays({u, v})

    def _drop_strays(self, nodes: set[int]) -> None:
        self.graph.remove_nodes_from(
            [n for n in nodes if not self.graph.degree(n) and self.graph.nodes[n]["kind"] not in CELL_NODES]
        )

    def trace_edge(self, path: np.ndarray, number: int | None = None) -> None:
        """Add an edge along `path`, or move the edge `number` there. An end far from every node gets a new one."""
        graph, path, edge, before = self.graph, path.copy(), {}, set[int]()
        ends: list[int | None] = [None, None]
        if number is not None:
            u, v, key = self._find(number)
            edge, before = graph[u][v][key], {u, v}
            for side, node in ((0, edge["start"]), (-1, u if edge["start"] == v else v)):
                ends[side] = node if np.allclose(path[side], edge["path"][side], atol=_UNMOVED) else None
        edge["edge"] = number or 1 + max((own for *_, own in graph.edges(data="edge")), default=0)
        for side in (0, -1):
            if ends[side] is None:
                ends[side] = node = self._node_at(path[side])
                if graph.nodes[node]["kind"] not in CELL_NODES:
                    path[side] = place(graph, node)
        if number is not None:
            graph.remove_edge(u, v, key)
        graph.add_edges_from([(ends[0], ends[1], edge | self._moved(edge, path) | {"start": ends[0]})])
        self._drop_strays(before)
        for node in {end for end in ends if graph.nodes[end]["kind"] == "end" and graph.degree(end) > 1}:
            graph.nodes[node]["kind"] = "junction"

    def _node_at(self, point: np.ndarray) -> int:
        cell = int(morph.at(self._labels, point))
        if cell and cell in self.graph and self.graph.nodes[cell]["kind"] in CELL_NODES:
            return cell
        gaps = ((np.hypot(own["x"] - point[0], own["y"] - point[1]), node) for node, own in self.graph.nodes(data=True))
        gap, node = min(gaps, default=(np.inf, 0))
        return node if gap <= self._snap else self.add_node(point, "end")

    def set_property(self, nodes: list[int], edges: list[int], name: str, text: str) -> None:
        """Set `kind`, `weight`, `inferred` or a property of the user's own, which is kept as text."""
        value: Any = text
        if not name.isidentifier() or name in _MEASURED or (nodes and name in ("weight", "inferred")):
            raise InputError("a property of your own, such as 'note'", f"'{name}'", "Use letters, digits and _.")
        if name == "kind" and text not in NODE_KINDS:
            raise InputError(f"a kind among {', '.join(NODE_KINDS)}", f"'{text}'", "Correct it.")
        if name == "inferred":
            value = text.strip().lower() in ("true", "yes", "1")
        elif name == "weight":
            value = pd.to_numeric(text.replace(",", "."), errors="coerce")
            if not np.isfinite(value):
                raise InputError("a number as the weight", f"'{text}'", "Correct it.")
            value = float(value)
        for node in nodes:
            self.graph.nodes[node][name] = value
        for number in edges:
            self.graph.edges[self._find(number)][name] = value


def cells_after(graph: nx.MultiGraph, cells: pd.DataFrame, soma: float) -> pd.DataFrame:
    """Bring the cell table in step with an edited graph. Astrocytes are in no graph, and stay."""
    known = cells.set_index("cell", drop=False).to_dict("index")
    rows = [row for row in known.values() if row["kind"] == "astrocyte"]
    for node, own in graph.nodes(data=True):
        if own["kind"] in CELL_NODES:
            size = {"width": round(soma), "height": round(soma), "x_min": -soma / 2, "y_min": -soma / 2}
            row = known.get(node) or {"cell": node, "x": 0, "y": 0, "score": 1.0, "area_px": np.nan} | size
            corner = {f"{axis}_min": round(row[f"{axis}_min"] + own[axis] - row[axis]) for axis in "xy"}
            rows.append(row | corner | {name: own[name] for name in ("x", "y", "kind")})
    return pd.DataFrame(rows, columns=CELL_COLUMNS).sort_values("cell", ignore_index=True)
