"""Scores against annotations, with other methods beside them and the errors as a layer."""

from collections.abc import Generator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from magicgui.widgets import FileEdit
from qtpy.QtWidgets import QCheckBox, QLabel, QTableWidget, QTableWidgetItem

from napari_rodent_vision import analyses
from napari_rodent_vision.annotation.evaluation import Comparison, compare
from napari_rodent_vision.annotation.scoring import scoring_of, subject_of
from napari_rodent_vision.core.report import cell_text
from napari_rodent_vision.data.scores import ERROR_COLOURS
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.plugin import view
from napari_rodent_vision.plugin.inputs import placed_like
from napari_rodent_vision.plugin.layers import HELPER
from napari_rodent_vision.plugin.layers.spec import arrows, labels
from napari_rodent_vision.plugin.session import Session
from napari_rodent_vision.plugin.widgets.labelling import default_folder
from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.plugin.widgets.plots import plot_canvas
from napari_rodent_vision.progress import Progress

_ERRORS = "errors"  # the name of the layer, and its mark in the metadata
_MISNAMED_COLOUR = "#F0E442"  # of the label after true, false and missed
_PLOT_HEIGHT = 170  # px
_LEAST_TABLE_HEIGHT = 120  # px
_ROW_HEIGHT = 20  # px


class EvaluateWidget(Panel):
    """Scores the current result of the analysis that a subclass names."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self._scored_layer: Any = None
        self._add_choices()
        self._add_table_and_plot()
        self.finish(stretch=False)
        above_table = self.column.indexOf(self.table)
        self.column.insertWidget(above_table, self.message)  # its warnings belong before the scores

    def _add_choices(self) -> None:
        self.truth = FileEdit(mode="d")
        self.other = FileEdit(mode="d")
        self.other.native.setToolTip("Optional: a result folder of the same input, to show beside this result.")
        self.paper = QCheckBox("Beside the paper's methods")
        self.paper.setToolTip("Analyses the input again, which is slow.")
        self.row(QLabel("Truth"), self.truth.native)
        self.row(QLabel("Beside"), self.other.native)
        self.row(self.paper, self.button("Evaluate", "Score the annotated frames or tiles.", self.run))

    def _add_table_and_plot(self) -> None:
        self.table = QTableWidget()
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.setMinimumHeight(_LEAST_TABLE_HEIGHT)
        self.table.verticalHeader().setDefaultSectionSize(_ROW_HEIGHT)
        self.plot = plot_canvas(_PLOT_HEIGHT)
        self.column.addWidget(self.table, 1)
        self.column.addWidget(self.plot, 1)

    def result_changed(self) -> None:
        """Clear the scores. For another recording, offer its own folder of annotations."""
        self.table.setRowCount(0)
        self.plot.setVisible(False)
        if self.session is None:
            self.say("Run the analysis and annotate the input first.")
            return
        self.say("Click Evaluate.")
        if self.layer is not self._scored_layer:
            self._scored_layer = self.layer
            subject = subject_of(self.session.result)
            self.truth.line_edit.value = str(default_folder(subject.file))
            self.other.line_edit.value = ""

    def run(self) -> None:
        """Score the result in the background. The scores of a saved result are written into its folder."""
        session = self.need_session()
        result, stale_stages = session.corrected()
        truth = self.truth.line_edit.value.strip()
        if stale_stages or not truth:
            remedy = "Click Apply corrections first." if stale_stages else "Choose the folder of annotations."
            raise InputError("a finished result and its truth", "one that is not ready", remedy)
        with_paper = self.paper.isChecked()
        other_folder = self.other.line_edit.value

        def work(progress: Progress) -> Generator[None, None, Comparison]:
            results = {"this result": result}
            if with_paper:
                paper_settings = result.settings.updated(preset="paper")
                results["paper"] = session.pipeline.afresh(result, paper_settings, progress)
            if other_folder.strip():
                results[Path(other_folder).name] = analyses.load_result(Path(other_folder))
            yield
            comparison = compare(results, Path(truth), progress)
            if session.is_saved(result) and result.folder is not None:
                comparison.save(result.folder)
            return comparison

        def done(comparison: Comparison) -> None:
            if self.session is session:
                self._show(comparison, session)

        self.start(work, done, session)

    def _show(self, comparison: Comparison, session: Session) -> None:
        self._fill_table(comparison.table())
        self.plot.figure.clear()
        comparison.plot(self.plot.figure)
        self.plot.setVisible(True)
        self.plot.draw_idle()
        self._show_errors(comparison.main.errors)

        legend = scoring_of(self.pipeline_name).ERRORS_LEGEND
        if session.is_saved(session.result):
            where = f"Saved in {session.result.folder}."
        else:
            where = "Save the result to keep its scores."
        self.say(legend, where, warnings=comparison.warnings)

    def _fill_table(self, scores: pd.DataFrame) -> None:
        self.table.setRowCount(len(scores))
        self.table.setColumnCount(len(scores.columns))
        self.table.setHorizontalHeaderLabels(list(scores.columns))
        self.table.setVerticalHeaderLabels(list(scores.index))
        for (row, column), score in np.ndenumerate(scores.to_numpy(float)):
            text = cell_text(float(score))
            self.table.setItem(row, column, QTableWidgetItem(text))

    def _show_errors(self, errors: Any) -> None:
        """Replace the layer of errors. They are a picture or a stack of labels, a list of paired joints, or nothing."""
        for layer in list(self.viewer.layers):
            if layer.metadata.get(HELPER) == _ERRORS:
                self.viewer.layers.remove(layer)
        if isinstance(errors, list) and errors:
            self._show_arrows(errors)
        elif hasattr(errors, "ndim"):
            self._show_labels(errors)

    def _show_arrows(self, errors_by_observer: list[Any]) -> None:
        """Draw an arrow from each true joint to the found one, and go to the first frame that has any."""
        vectors = []
        for errors in errors_by_observer:
            offsets = errors.found - errors.true
            vectors.append(arrows(errors.true, offsets, errors.frames[:, np.newaxis]))
        first_frame = errors_by_observer[0].frames[0]
        self.go_to_frame(int(first_frame))
        options = self._layer_options(axes=3)
        layer = self.viewer.add_vectors(np.concatenate(vectors), edge_color=ERROR_COLOURS["false"], **options)
        self.recording.extras.append(layer)

    def _show_labels(self, errors: Any) -> None:
        """Colour the true, false and missed pixels, and go to the first frame that has any."""
        if errors.ndim == 3:
            self.go_to_frame(next(errors.filled(), 0))
        colours = [*ERROR_COLOURS.values(), _MISNAMED_COLOUR]
        style = labels(dict(enumerate(colours, 1)), opacity=1)
        layer = self.viewer.add_labels(errors, **style, **self._layer_options(errors.ndim))
        self.recording.extras.append(layer)
        view.show_whole(self.viewer, self.layer)  # annotating leaves it on a tile that is not scored yet

    def _layer_options(self, axes: int) -> dict[str, Any]:
        return {"name": _ERRORS, "metadata": {HELPER: _ERRORS}, **placed_like(self.layer, axes)}


class Footprints(EvaluateWidget):
    """Scores bodies and paws."""

    pipeline_name = "footprints"


class Limb(EvaluateWidget):
    """Scores joints, angles and step events."""

    pipeline_name = "limb"


class Network(EvaluateWidget):
    """Scores neurites, cells and links."""

    pipeline_name = "network"
