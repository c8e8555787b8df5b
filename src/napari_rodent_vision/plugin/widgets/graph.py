"""napari's own tools for the nodes and the edges of a network's graph, in a fold of the review page."""

from functools import partial

from qtpy.QtWidgets import QComboBox, QGridLayout, QLineEdit, QPushButton, QWidget
from superqt import QCollapsible

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.network.find.edit import Editor
from napari_rodent_vision.network.parts import KIND_COLOURS, OTHER, RESULT_KINDS
from napari_rodent_vision.network.review import with_edit
from napari_rodent_vision.plugin.layers.network_edits import NUMBER_COLUMNS
from napari_rodent_vision.plugin.layers.spec import from_layer
from napari_rodent_vision.plugin.session import Session
from napari_rodent_vision.plugin.widgets.panel import Panel

_HELP = (
    "Select and press Delete to remove. Drag a node to move it, or an edge's end onto another node to reconnect it. "
    "To trace an edge, click along it and double-click its end."
)


class GraphTools(QCollapsible):
    """napari's own tools change the layers; each change goes into the graph at once."""

    def __init__(self, panel: Panel) -> None:
        super().__init__("Nodes and edges")
        self._panel = panel
        self.viewer = panel.viewer
        self.kinds = QComboBox()
        self.kinds.addItems(list(KIND_COLOURS))
        self.kinds.setToolTip("The kind of added nodes, and the one that Retype gives.")
        self.name = QLineEdit(placeholderText="property")
        self.value = QLineEdit(placeholderText="value")
        trace_tip = "Click along the neurite, and double-click its end."
        rows = [
            [
                self._tool_button("Select nodes", "Then move, delete or retype them.", "nodes", "select"),
                self._tool_button("Add nodes", "Click where they go.", "nodes", "add"),
                self.kinds,
            ],
            [
                self._tool_button("Select edges", "Of a large graph, those in mid-view.", "edges", "direct"),
                self._tool_button("Trace edge", trace_tip, "edges", "add_polyline"),
                panel.button("Retype", "Give this kind to the selected nodes or cell boxes.", self.retype),
            ],
            [self.name, self.value, panel.button("Set", "Set it for the selected nodes or edges.", self.set_property)],
        ]
        inside = QWidget()
        grid = QGridLayout(inside)
        grid.setContentsMargins(0, 0, 0, 0)
        for row, controls in enumerate(rows):
            for column, control in enumerate(controls):
                grid.addWidget(control, row, column)
        self.addWidget(inside)
        self.layout().setContentsMargins(0, 0, 0, 0)

    def _tool_button(self, text: str, tip: str, role: str, mode: str) -> QPushButton:
        return self._panel.button(text, tip, partial(self._use_tool, role, mode))

    def _use_tool(self, role: str, mode: str) -> None:
        """Select the layer of nodes or of edges, with one of napari's tools."""
        session = self._panel.need_session("graph")
        kind = self.kinds.currentText()
        session.new_node_kind = "neuron" if kind in ("astrocyte", OTHER) else kind
        has_only_some_edges = role == "edges" and "all edges" in session.layers
        if role not in session.layers or has_only_some_edges:
            middle_of_view = self.viewer.scene.camera.center[-self._panel.layer.ndim :]
            session.focus = from_layer(self._panel.layer.world_to_data(middle_of_view))
            session.redraw(self.viewer, ["graph"])
        layer = session.layers[role]
        self.viewer.layers.selection.active = layer
        layer.mode = mode
        self._panel.say(_HELP)

    def retype(self) -> None:
        """Give the chosen kind to the selected cell boxes, or else to the selected nodes."""
        has_boxes = self._panel.session is not None and "cells" in self._panel.session.layers
        session = self._panel.need_session("cells" if has_boxes else "graph")
        boxes = session.layers.get("cells")
        kind = self.kinds.currentText()
        if boxes is not None and self.viewer.layers.selection.active is boxes and kind in RESULT_KINDS:
            boxes.features.loc[list(boxes.selected_data), "kind"] = kind
            boxes.current_edge_color = KIND_COLOURS[kind]
            session.touch()  # napari tells of no change within the table of features
            self._panel.say("Click Apply corrections under Analyse to update the graph.")
        else:
            self._set_on_selection("kind", kind)

    def set_property(self) -> None:
        """Give the selected nodes or edges the property that the fields hold."""
        self._set_on_selection(self.name.text().strip(), self.value.text())

    def _set_on_selection(self, name: str, text: str) -> None:
        session = self._panel.need_session("graph")
        nodes = self._selected_numbers(session, "nodes")
        edges = self._selected_numbers(session, "edges")
        if not nodes and not edges:
            raise InputError("selected nodes or edges", "none", "Click Select nodes or Select edges, and choose some.")

        def change(editor: Editor) -> int:
            editor.set_property(nodes, edges, name, text)
            return len(nodes) + len(edges)

        session.commit_live(self.viewer, with_edit(session.result, change))

    def _selected_numbers(self, session: Session, role: str) -> list[int]:
        """Return the numbers of the selected nodes or edges, if their layer is the active one."""
        layer = session.layers.get(role)
        if layer is None or layer is not self.viewer.layers.selection.active or not layer.selected_data:
            return []
        numbers = layer.features[NUMBER_COLUMNS[role]]
        return numbers.iloc[list(layer.selected_data)].astype(int).tolist()
