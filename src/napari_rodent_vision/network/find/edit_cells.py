"""Changes to cells by hand, which keep their outlines, their table and the graph in step. Points are (x, y)."""

import cv2
import networkx as nx
import numpy as np
import pandas as pd

from napari_rodent_vision.data.series import spans_of
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.drawing import View
from napari_rodent_vision.imaging.sampling import pixels_of_mask, values_at
from napari_rodent_vision.network.coordinates import densified, norms
from napari_rodent_vision.network.find.edit import Editor, Part
from napari_rodent_vision.network.find.graph import smooth_path
from napari_rodent_vision.network.find.outlines import cell_table, grown
from napari_rodent_vision.network.parts import (
    CELL_COLUMNS,
    CELL_NODES,
    RESULT_KINDS,
    Edge,
    cell_nodes,
    is_cell,
    node_point,
    path_from,
)

# In soma diameters.
_GROWING_ROOM = 5  # the side of the square in which a new cell's outline is sought, which holds a cluster
_HALO = 0.25  # about a new cell, within which a neurite that ends is taken to reach it


class CellEditor:
    """Edits the graph of an `editor` in place, and copies of the cells' `labels` and `table`."""

    def __init__(self, editor: Editor, table: pd.DataFrame, soma_size: float) -> None:
        editor.cell_labels = editor.cell_labels.astype(np.int32)
        self.labels = editor.cell_labels
        self.table = table[CELL_COLUMNS]
        self._editor = editor
        self._graph = editor.graph
        self._soma_size = soma_size

    def add(self, point: np.ndarray, kind: str, plane: np.ndarray | None) -> None:
        """Add a cell, with the outline that a `plane` shows about a point, or else a round one."""
        _require_kind(kind)
        if covering := int(values_at(self.labels, point)):
            raise InputError("a place outside the cells", f"cell {covering}", "Split that one, or change its kind.")
        cell = self._editor.new_number(above=max(self.table["cell"], default=0))
        self.labels[self._body_about(point, kind, plane) & (self.labels == 0)] = cell
        self._describe(cell, kind)
        if kind in CELL_NODES:
            self._enter_graph(cell)

    def delete(self, cell: int) -> None:
        """Delete a cell. The neurites that met it are joined where it was, since it may have been a swelling of one."""
        self._leave_graph(cell)
        self.labels[self.labels == cell] = 0
        self.table = self.table[self.table["cell"] != cell]

    def set_kind(self, cell: int, kind: str) -> None:
        """Change a cell's kind. Only neurons and clusters have neurites."""
        _require_kind(kind)
        self.table = self.table.assign(kind=self.table["kind"].mask(self.table["cell"] == cell, kind))
        if kind not in CELL_NODES:
            self._leave_graph(cell)
        elif self._is_node(cell):
            self._graph.nodes[cell]["kind"] = kind
        else:
            self._enter_graph(self._with_free_number(cell))

    def split(self, cell: int, first: np.ndarray, second: np.ndarray) -> None:
        """Part a cell half way between two points. Each neurite goes to the part that it leaves."""
        pixels = pixels_of_mask(self.labels == cell)
        is_second = norms(pixels - second) < norms(pixels - first)
        if is_second.all() or not is_second.any():
            raise InputError("the middles of two cells within one outline", "others", "Click once in each of the two.")
        kind = self._row(cell)["kind"].replace("cluster", "neuron")
        new_cell = self._editor.new_number(above=self.table["cell"].max())
        self.labels[pixels[is_second, 1], pixels[is_second, 0]] = new_cell
        self._describe(cell, kind)
        self._describe(new_cell, kind)
        if not self._is_node(cell):
            return
        self._place_node(cell)
        self._place_node(new_cell)

        def part_at(node: int, point: np.ndarray) -> int:
            return new_cell if node == cell and norms(point - second) < norms(point - first) else node

        for edge in self._edges_of(cell):
            start, end, path = self._editor.part_of(edge)
            self._editor.replace_edge(edge, [Part(part_at(start, path[0]), part_at(end, path[-1]), path)])

    def join(self, cell: int, other: int) -> None:
        """Make two cells one, of the kind of the first. What ran between the two is no neurite."""
        self.labels[self.labels == other] = cell
        self.table = self.table[self.table["cell"] != other]
        self._describe(cell, self._row(cell)["kind"])
        if not self._is_node(cell):
            self._leave_graph(other)
            return
        self._place_node(cell)
        if self._is_node(other):
            for edge in self._edges_of(other):
                start, end, path = self._editor.part_of(edge)
                part = Part(cell if start == other else start, cell if end == other else end, path)
                self._editor.replace_edge(edge, [] if {start, end} == {cell, other} else [part])
            self._graph.remove_node(other)
        self._editor.pass_on_gifts(other, cell)

    def _body_about(self, point: np.ndarray, kind: str, plane: np.ndarray | None) -> np.ndarray:
        body = np.zeros(self.labels.shape, np.uint8)
        if plane is None:
            cv2.circle(body, point.round().astype(int).tolist(), round(self._soma_size / 2), 1, cv2.FILLED)
            return body > 0
        room = View.around(complex(*point), _GROWING_ROOM * self._soma_size, body.shape, longest=1)
        places = np.array([complex(*point) - room.corner])
        body[room.box] = grown(plane[room.box], places, [kind.replace("other", "neuron")], self._soma_size)
        return body > 0

    def _row(self, cell: int) -> pd.Series:
        return self.table.set_index("cell").loc[cell]

    def _describe(self, cell: int, kind: str) -> None:
        """Make a cell's row from its outline. One that was placed as a mere node has none, and keeps its row."""
        body = self.labels == cell
        if body.any():
            row = cell_table(body.view(np.uint8), [(kind, 1.0)]).assign(cell=cell)
            others = self.table[self.table["cell"] != cell]
            self.table = pd.concat([others, row]) if len(others) else row

    def _is_node(self, cell: int) -> bool:
        return cell in self._graph and is_cell(self._graph, cell)

    def _with_free_number(self, cell: int) -> int:
        """Return a cell's number, after changing one that a node of the graph has."""
        if cell not in self._graph:
            return cell
        number = self._editor.new_number(above=self.table["cell"].max())
        self.labels[self.labels == cell] = number
        self.table = self.table.assign(cell=self.table["cell"].replace(cell, number))
        return number

    def _edges_of(self, node: int) -> list[Edge]:
        return [edge for _, _, edge in self._graph.edges(node, data=True)]

    def _place_node(self, cell: int) -> None:
        row = self._row(cell)
        self._graph.add_node(cell, x=float(row["x"]), y=float(row["y"]), kind=row["kind"])

    def _enter_graph(self, cell: int) -> None:
        """Make a cell a node. Neurites end at its border, and what lay within it goes."""
        self._place_node(cell)
        body = self.labels == cell
        if not body.any():  # as in a graph file
            body = self._body_about(node_point(self._graph, cell), "neuron", plane=None)
        pixels = pixels_of_mask(body)
        halo = _HALO * self._soma_size
        near_body = morph.dilated(body, halo)
        for edge in self._editor.edges_within(pixels.min(axis=0) - halo, pixels.max(axis=0) + halo):
            start, end, path = self._editor.part_of(edge)
            if self._graph.degree(start) == 1 and not is_cell(self._graph, start) and values_at(near_body, path[0]):
                start = cell
            if self._graph.degree(end) == 1 and not is_cell(self._graph, end) and values_at(near_body, path[-1]):
                end = cell
            self._editor.replace_edge(edge, _parts_outside(Part(start, end, path), body, cell))

    def _leave_graph(self, cell: int) -> None:
        """Replace a cell's node by a junction in its middle, to which its neurites run on."""
        if not self._is_node(cell):
            return
        middle = node_point(self._graph, cell)
        edges = self._edges_of(cell)
        junction = self._editor.add_node(middle, "end") if edges else 0
        for edge in edges:
            start, end, _ = self._editor.part_of(edge)
            far_node = end if start == cell else start
            path = np.vstack([middle, path_from(cell, edge)])
            self._editor.replace_edge(edge, [] if far_node == cell else [Part(junction, far_node, path)])
        self._graph.remove_node(cell)
        if junction in self._graph and not self._graph.degree(junction):
            self._graph.remove_node(junction)
        self._editor.pass_on_gifts(cell, None)


def _parts_outside(whole: Part, body: np.ndarray, cell: int) -> list[Part]:
    """Return what is left of an edge outside a cell's body, attached to that cell wherever it meets it."""
    points = densified(whole.path)
    is_outside = ~values_at(body, points)
    if is_outside.all():
        return [whole]
    parts = []
    for first, stop in spans_of(is_outside):
        start = whole.start if first == 0 else cell
        end = whole.end if stop == len(points) else cell
        if start != end:
            parts.append(Part(start, end, smooth_path(points[max(first - 1, 0) : stop + 1])))
    return parts


def _require_kind(kind: str) -> None:
    if kind not in RESULT_KINDS:
        raise InputError(f"a kind among {', '.join(RESULT_KINDS)}", repr(kind), "Choose one of these.")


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
