"""The widget that edits a network's graph."""

from typing import Any

from qtpy.QtWidgets import QComboBox, QLabel, QLineEdit

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.network.find.edit import Editor
from napari_rodent_vision.network.parts import CELL_KINDS, KIND_COLOURS
from napari_rodent_vision.network.review import with_edit
from napari_rodent_vision.plugin.layers import network as drawing
from napari_rodent_vision.plugin.layers.spec import from_layer
from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.plugin.widgets.saving import save_button, unsaved

_HELP = (
    "Select and press Delete to remove. Drag a node to move it, or an edge's end onto another node to reconnect it. "
    "To trace an edge, click along it and double-click its end."
)


class EditWidget(Panel):
    """napari's own tools change the layers; each change goes into the graph at once."""

    pipeline_name = "network"
    shows_verdict = True

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.kinds, self.name, self.value = (
            QComboBox(),
            QLineEdit(placeholderText="property"),
            QLineEdit(placeholderText="value"),
        )
        self.kinds.addItems(list(KIND_COLOURS))
        self.kinds.setToolTip("The kind of added nodes, and the one that Retype gives.")
        self.column.addWidget(QLabel(_HELP, wordWrap=True))
        self.row(
            self.button("Select nodes", "Then move, delete or retype them.", lambda: self._tool("nodes", "select")),
            self.button("Add nodes", "Click where they go.", lambda: self._tool("nodes", "add")),
        )
        self.row(
            self.button(
                "Select edges",
                "Of a large graph, those in the middle of the view.",
                lambda: self._tool("edges", "direct"),
            ),
            self.button(
                "Trace edge",
                "Click along the neurite, and double-click its end.",
                lambda: self._tool("edges", "add_polyline"),
            ),
        )
        self.row(self.kinds, self.button("Retype", "Give this kind to the selected nodes or cell boxes.", self.retype))
        self.row(
            self.name,
            self.value,
            self.button("Set", "Set a property of the selected nodes or edges.", self.set_property),
        )
        self.row(
            *self.undo_buttons(),
            save_button(self),
        )
        self.finish()

    def result_changed(self) -> None:
        facts = self.session.result.summary() if self.session else {}
        self.say(
            *(f"{name}: {facts[name]}" for name in ("Cells", "Graph", "Links") if name in facts), warnings=unsaved(self)
        )

    def _tool(self, role: str, mode: str) -> None:
        session = self.need_session("graph")
        session.new_kind = "neuron" if self.kinds.currentText() == "astrocyte" else self.kinds.currentText()
        if role not in session.layers or (role == "edges" and "all edges" in session.layers):
            session.focus = from_layer(self.layer.world_to_data(self.viewer.scene.camera.center[-self.layer.ndim :]))
            session.redraw(self.viewer, ["graph"])
        self.viewer.layers.selection.active = session.layers[role]
        session.layers[role].mode = mode

    def retype(self) -> None:
        boxes, kind = (
            self.need_session("cells" if self.session and "cells" in self.session.layers else "graph").layers.get(
                "cells"
            ),
            self.kinds.currentText(),
        )
        if boxes is not None and self.viewer.layers.selection.active is boxes and kind in CELL_KINDS:
            boxes.features.loc[list(boxes.selected_data), "kind"] = kind
            boxes.current_edge_color = KIND_COLOURS[kind]
            self.say("Click Apply corrections, in the overview or in 'Network: analyse', to update the graph.")
        else:
            self._set("kind", kind)

    def set_property(self) -> None:
        self._set(self.name.text().strip(), self.value.text())

    def _set(self, name: str, text: str) -> None:
        session, layer = self.need_session("graph"), self.viewer.layers.selection.active
        role = next(
            (role for role in drawing.LIVE_ROLES if layer is not None and session.layers.get(role) is layer), None
        )
        if role is None or not layer.selected_data:
            raise InputError("selected nodes or edges", "none", "Click Select nodes or Select edges, and choose some.")
        numbers = layer.features[role[:-1]].iloc[list(layer.selected_data)].astype(int).tolist()

        def change(editor: Editor) -> int:
            editor.set_property(*((numbers, []) if role == "nodes" else ([], numbers)), name, text)
            return len(numbers)

        session.commit_live(self.viewer, with_edit(session.result, change))
