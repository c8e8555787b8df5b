"""Scores against annotations, with other methods beside them and the errors as a layer."""

from collections.abc import Generator
from pathlib import Path
from typing import Any

import numpy as np
from magicgui.widgets import FileEdit
from qtpy.QtWidgets import QCheckBox, QLabel, QTableWidget, QTableWidgetItem

from napari_rodent_vision import analyses
from napari_rodent_vision.annotation.evaluation import Comparison, compare, subject_of
from napari_rodent_vision.core.report import cell_text
from napari_rodent_vision.core.scores import ERROR_COLOURS
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.plugin import view
from napari_rodent_vision.plugin.inputs import HELPER, placed_like
from napari_rodent_vision.plugin.layers.spec import arrows, labels
from napari_rodent_vision.plugin.widgets.annotate import default_folder
from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.plugin.widgets.plots import plot_canvas
from napari_rodent_vision.progress import Progress

_LEGEND = {
    "footprints": "Errors: green is true, orange false, blue missed, and yellow the wrong paw.",
    "limb": "Each arrow runs from an observer's joint to ours.",
    "network": "Errors: green is true, orange false and blue missed.",
}


class EvaluateWidget(Panel):
    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self._input: Any = None
        self.truth, self.other, self.paper = (
            FileEdit(mode="d"),
            FileEdit(mode="d"),
            QCheckBox("Beside the paper's methods"),
        )
        self.other.native.setToolTip("Optional: a result folder of the same input, to show beside this result.")
        self.paper.setToolTip("Analyses the input again, which is slow.")
        self.table, self.plot = QTableWidget(), plot_canvas(170)
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.setMinimumHeight(120)
        self.table.verticalHeader().setDefaultSectionSize(20)
        self.row(QLabel("Truth"), self.truth.native)
        self.row(QLabel("Beside"), self.other.native)
        self.row(self.paper, self.button("Evaluate", "Score the annotated frames or tiles.", self.run))
        self.column.addWidget(self.table, 1)
        self.column.addWidget(self.plot, 1)
        self.finish(stretch=False)
        self.column.insertWidget(self.column.indexOf(self.table), self.message)  # its warnings belong before the scores

    def result_changed(self) -> None:
        self.table.setRowCount(0)
        self.plot.setVisible(False)
        self.say("Click Evaluate." if self.session else "Run the analysis and annotate the input first.")
        if self.session and self.layer is not self._input:
            self.other.line_edit.value = ""
            self._input, self.truth.line_edit.value = (
                self.layer,
                str(default_folder(subject_of(self.session.result).file)),
            )

    def run(self) -> None:
        session, truth, other = self.need_session(), self.truth.line_edit.value.strip(), self.other.line_edit.value
        (result, stale), paper = session.corrected(), self.paper.isChecked()
        if stale or not truth:
            remedy = "Click Apply corrections first." if stale else "Choose the folder of annotations."
            raise InputError("a finished result and its truth", "one that is not ready", remedy)

        def work(progress: Progress) -> Generator[None, None, Comparison]:
            results = {"this result": result}
            if paper:
                results["paper"] = session.pipeline.afresh(result, result.settings.updated(preset="paper"), progress)
            if other.strip():
                results[Path(other).name] = analyses.load_result(Path(other))
            yield
            scored = compare(results, Path(truth), progress)
            if session.is_saved(result):
                scored.save(result.folder)  # type: ignore[arg-type]
            return scored

        self.start(work, lambda scored: self._show(scored) if self.session is session else None, session)

    def _show(self, scored: Comparison) -> None:
        table = scored.table()
        self.table.setRowCount(len(table))
        self.table.setColumnCount(len(table.columns))
        self.table.setHorizontalHeaderLabels(list(table.columns))
        self.table.setVerticalHeaderLabels(list(table.index))
        for (row, column), value in np.ndenumerate(table.to_numpy(float)):
            self.table.setItem(row, column, QTableWidgetItem(cell_text(float(value))))
        self.plot.figure.clear()
        scored.plot(self.plot.figure)
        self.plot.setVisible(True)
        self.plot.draw_idle()
        if self.session is not None:
            self._show_errors(scored.own.errors)
            result = self.session.result
            saved = (
                f"Saved in {result.folder}." if self.session.is_saved(result) else "Save the result to keep its scores."
            )
            self.say(_LEGEND[self.pipeline_name], saved, warnings=scored.warnings)

    def _show_errors(self, errors: Any) -> None:
        for layer in [layer for layer in self.viewer.layers if layer.metadata.get(HELPER) == "errors"]:
            self.viewer.layers.remove(layer)
        about, extras = {"name": "errors", "metadata": {HELPER: "errors"}}, self.recording.extras
        if isinstance(errors, list) and errors:
            data = np.concatenate([arrows(true, ours - true, frames[:, np.newaxis]) for frames, true, ours in errors])
            self.go_to_frame(int(errors[0][0][0]))
            colour = ERROR_COLOURS["false"]
            extras.append(self.viewer.add_vectors(data, edge_color=colour, **about, **placed_like(self.layer, 3)))
        elif hasattr(errors, "ndim"):
            if errors.ndim == 3:
                self.go_to_frame(next(errors.filled(), 0))
            colours = dict(enumerate([*ERROR_COLOURS.values(), "#F0E442"], 1))
            placement = placed_like(self.layer, errors.ndim)
            extras.append(self.viewer.add_labels(errors, **about, **labels(colours, 1), **placement))
            view.show_whole(self.viewer, self.layer)  # annotating leaves it on a tile that is not scored yet


class Footprints(EvaluateWidget):
    pipeline_name = "footprints"


class Limb(EvaluateWidget):
    pipeline_name = "limb"


class Network(EvaluateWidget):
    pipeline_name = "network"
