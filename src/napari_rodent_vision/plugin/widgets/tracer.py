"""The review of a culture: a click shows a cell's arbor, and one or two clicks correct it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from qtpy.QtWidgets import QComboBox, QPushButton

from napari_rodent_vision.core.report import counted, quantity
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.network.measure.arbors import Arbors
from napari_rodent_vision.network.parts import RESULT_KINDS
from napari_rodent_vision.network.picking import cell_at, owner_at, spot_at
from napari_rodent_vision.network.result import Result
from napari_rodent_vision.plugin import opengl, view
from napari_rodent_vision.plugin.events import Keys, on_click
from napari_rodent_vision.plugin.layers import HELPER
from napari_rodent_vision.plugin.layers.network import arbor
from napari_rodent_vision.plugin.layers.spec import from_layer, with_axes
from napari_rodent_vision.plugin.session import Session
from napari_rodent_vision.plugin.widgets import verdict
from napari_rodent_vision.plugin.widgets.cell_table import CellTable
from napari_rodent_vision.plugin.widgets.controls import CHECKED_STYLE
from napari_rodent_vision.plugin.widgets.graph import GraphTools
from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.plugin.widgets.saving import save_button, start_edit, unsaved
from napari_rodent_vision.plugin.widgets.spot_check import spot_check_button
from napari_rodent_vision.review import arbors

_MESSAGE_HEIGHT = 135  # px, for the verdict, what to click, one cell's numbers and those of the picture
_SELECT = "Select"


class _Tool(NamedTuple):
    """A tool's key, what it asks for at each of its clicks, and the edit that takes a result and those points."""

    key: str
    asks: tuple[str, ...]
    edit: Callable[..., Result] | None = None


def _need_cell(result: Result, point: np.ndarray) -> int:
    cell = cell_at(result, point)
    if cell is None:
        raise InputError("a click on a cell", "one beside the cells", "Click within its ring.")
    return cell


def _hand_over(result: Result, branch: np.ndarray, cell: np.ndarray) -> Result:
    return arbors.hand_over(result, branch, _need_cell(result, cell))


def _delete_cell(result: Result, cell: np.ndarray) -> Result:
    return arbors.delete_cell(result, _need_cell(result, cell))


def _join_cells(result: Result, cell: np.ndarray, other: np.ndarray) -> Result:
    return arbors.join_cells(result, _need_cell(result, cell), _need_cell(result, other))


_TOOL_ROWS = (
    {
        _SELECT: _Tool("Esc", ("Click a cell or a neurite to see its arbor.",)),
        "Trace": _Tool("T", ("Click one end of the missing neurite.", "Click its other end."), arbors.trace_neurite),
        "Cut": _Tool("C", ("Click where a neurite ends.",), arbors.cut_neurite),
    },
    {
        "Delete branch": _Tool("D", ("Click a branch. All beyond it goes too.",), arbors.delete_branch),
        "Hand over": _Tool("H", ("Click the branch.", "Click the cell that it belongs to."), _hand_over),
    },
    {
        "Add cell": _Tool("A", ("Click the middle of the missing cell.",), arbors.add_cell),
        "Delete cell": _Tool("X", ("Click what is no cell.",), _delete_cell),
        "Split cell": _Tool(
            "S", ("Click the middle of one of the two.", "Click that of the other."), arbors.split_cell
        ),
        "Join cells": _Tool("J", ("Click one part of the cell.", "Click the other part."), _join_cells),
    },
)
_TOOLS = {name: tool for row in _TOOL_ROWS for name, tool in row.items()}


class EditWidget(Panel):
    """`tool` names what the next clicks on the picture do, and `cell` is the one whose arbor is on show."""

    pipeline_name = "network"

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.tool = _SELECT
        self.cell: int | None = None
        self._clicks: list[np.ndarray] = []
        self._arbors: Arbors | None = None  # of the current result, once they were needed
        self._highlight: Any = None
        self._shown_session: Session | None = None
        self.column.setSpacing(4)
        self._tool_buttons = {name: self._tool_button(name) for name in _TOOLS}
        self.cell_kind = QComboBox(toolTip="<p>The kind of the selected cell. Choose another to change it.</p>")
        self.cell_kind.addItems(RESULT_KINDS)
        self.cell_kind.activated.connect(lambda _: self.guarded(self._change_kind))
        first_row, second_row, third_row = ([self._tool_buttons[name] for name in row] for row in _TOOL_ROWS)
        self.row(*first_row)
        self.row(*second_row, self.cell_kind)
        self.row(*third_row)
        self.table = CellTable()
        self.table.chosen.connect(self._go_to_cell)
        self.column.addWidget(self.table, 1)
        self.graph_tools = GraphTools(self)
        self.column.addWidget(self.graph_tools)
        self.row(*self.undo_buttons(), spot_check_button(self), save_button(self))
        self.column.addWidget(self.scrolling_message(_MESSAGE_HEIGHT), 1)
        self.row(self.bar, self.cancel)
        actions: dict[str, Callable[[], None]] = {
            tool.key: partial(self._use_tool, name) for name, tool in _TOOLS.items()
        }
        actions |= {"Ctrl+Z": self._undo, "Ctrl+Shift+Z": self._redo}
        guarded = {key: partial(self.guarded, action) for key, action in actions.items()}
        Keys(self, [self, self.table, *opengl.canvases_of(self.viewer)], guarded, is_active=lambda: self._has_mouse)
        on_click(self.viewer, self._clicked)
        self.follow()

    def _tool_button(self, name: str) -> QPushButton:
        tool = _TOOLS[name]
        button = self.button(name, f"{' '.join(tool.asks)} (Key {tool.key})", partial(self._use_tool, name))
        button.setCheckable(True)
        button.setStyleSheet(CHECKED_STYLE)
        return button

    @property
    def _result(self) -> Result | None:
        session = self.session
        return session.result if session is not None and "graph" in session.result.done else None

    @property
    def _is_in_view(self) -> bool:
        return (
            self._result is not None and self.session is self.recording.session and not self.visibleRegion().isEmpty()
        )

    @property
    def _has_mouse(self) -> bool:
        """Whether clicks and keys are meant for it. They are not while one of napari's own tools is in use."""
        return self._is_in_view and getattr(self.viewer.layers.selection.active, "mode", "pan_zoom") == "pan_zoom"

    # What it shows

    def refresh(self) -> None:
        """Also show which tool has the mouse, and hide the arbor while another page is in view."""
        super().refresh()
        for name, button in self._tool_buttons.items():
            button.setChecked(name == self.tool and self._has_mouse)
        if self._highlight is not None and self._highlight.visible != self._is_in_view:
            self._highlight.visible = self._is_in_view

    def result_changed(self) -> None:
        """List the cells, and show the selected one's arbor as it is now."""
        result = self._result
        self._arbors = None
        self._clicks = []
        self.table.show_cells(None if result is None else result.cells)
        is_same_cell = self.session is self._shown_session and self._has_selected_cell
        self._shown_session = self.session
        self.select_cell(self.cell if is_same_cell else None)

    @property
    def _has_selected_cell(self) -> bool:
        return self._result is not None and self.cell in self._result.cells["cell"].tolist()

    def with_result(self, said: str, result: Any) -> str:
        """Return a message between the verdict and the numbers: those of the selected cell, and of the picture."""
        facts = result.key_facts()
        if self.cell is not None and self._has_selected_cell:
            facts = {f"Cell {self.cell}": _cell_in_words(result, self.cell)} | facts
        return verdict.headline(result.quality) + said + verdict.key_facts(facts)

    def select_cell(self, cell: int | None) -> None:
        """Show a cell's arbor in one colour, with its numbers and its row of the table."""
        self.cell = cell
        self.table.select_cell(cell)
        self.cell_kind.setEnabled(cell is not None)
        result = self._result
        if result is None:
            self.say("The cells appear once the analysis has run.")
            return
        if cell is not None:
            self.cell_kind.setCurrentText(result.cells.set_index("cell").loc[cell, "kind"])
        self._draw_highlight(result)
        self.say(_TOOLS[self.tool].asks[len(self._clicks)], warnings=unsaved(self))

    def _arbors_of(self, result: Result) -> Arbors:
        if self._arbors is None:
            self._arbors = result.arbors()
        return self._arbors

    def _draw_highlight(self, result: Result) -> None:
        assert self.session is not None
        branches = [] if self.cell is None else self._arbors_of(result).get(self.cell, [])
        spec = arbor(result, self.cell, branches, self._clicks)
        if self._highlight in self.viewer.layers:
            self._highlight.data = spec.data
        elif len(spec.data) and self._is_in_view:
            placement = with_axes(self.session.placement, 2)
            options = {"name": spec.role, "metadata": {HELPER: True}, **placement, **spec.options}
            self._highlight = self.viewer.add_vectors(spec.data, **options)
            self.recording.extras.append(self._highlight)

    def _go_to_cell(self, cell: int) -> None:
        self.select_cell(cell)
        if self._result is not None and self._highlight in self.viewer.layers:
            x, y = self._result.cells.set_index("cell").loc[cell, ["x", "y"]]
            view.centre_on(self.viewer, self._highlight, x, y)

    # Clicks

    def _use_tool(self, name: str) -> None:
        self.need_session("graph")
        active = self.viewer.layers.selection.active
        if active is not None:
            active.mode = "pan_zoom"
        self.tool = name
        self._clicks = []
        self.select_cell(self.cell)
        self.refresh_soon()

    def _clicked(self, position: Any) -> None:
        if self._has_mouse and self.worker is None:
            self.guarded(partial(self._take_click, position))

    def _take_click(self, position: Any) -> None:
        session = self.need_session("graph")
        result = session.result
        session.bring_back(self.viewer)
        point = from_layer(session.layers["nodes"].world_to_data(position))
        tool = _TOOLS[self.tool]
        edit = tool.edit
        if edit is None:
            self.select_cell(self._cell_meant(result, point))
            return
        points = [*self._clicks, point]
        is_complete = len(points) == len(tool.asks)
        self._clicks = [] if is_complete else points
        self.select_cell(self.cell)
        if is_complete:
            self.correct(lambda result: edit(result, *points), points)

    def _cell_meant(self, result: Result, point: np.ndarray) -> int | None:
        """Return the cell at a point, or else the one that has the neurite there."""
        cell = cell_at(result, point)
        if cell is not None:
            return cell
        try:
            owner = owner_at(self._arbors_of(result), spot_at(result, point))
        except InputError:
            return None
        return None if owner is None else owner[0]

    def _change_kind(self) -> None:
        kind = self.cell_kind.currentText()
        cell = self.cell
        if cell is not None:
            middle = self.need_session("graph").result.cells.set_index("cell").loc[cell, ["x", "y"]].to_numpy(float)
            self.correct(lambda result: arbors.set_kind(result, cell, kind), [middle])

    def correct(self, change: Callable[[Result], Result], points: Sequence[np.ndarray] = ()) -> None:
        """Change the result in a thread, and then show the cell at the last of the points that has one."""
        session = self.need_session("graph")

        def done(result: Result) -> None:
            session.commit_live(self.viewer, result)
            self.refresh()
            if self.session is session:
                cells = [self._cell_meant(result, point) for point in reversed(points)]
                self.select_cell(next((cell for cell in cells if cell is not None), self.cell))

        start_edit(self, change, done)


def _cell_in_words(result: Result, cell: int) -> str:
    row = result.cells.set_index("cell").loc[cell]
    if pd.isna(row.get("neurite_length")):
        return row["kind"]
    parts = [
        f"{quantity(row['neurite_length'], result.unit)} in {counted(int(row['primary_neurites']), 'neurite')}",
        counted(int(row["branch_points"]), "fork"),
        counted(int(row["tips"]), "tip"),
        f"longest path {quantity(row['longest_path'], result.unit)}",
    ]
    return ", ".join(parts)
