"""The workbench's first page, which leads from top to bottom: set up, analyse, check, correct or teach, export."""

from pathlib import Path
from typing import Any, ClassVar

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QComboBox, QFileDialog, QInputDialog, QLabel, QScrollArea

from napari_rodent_vision.plugin import rigs
from napari_rodent_vision.plugin.widgets import saving
from napari_rodent_vision.plugin.widgets.run import RunWidget
from napari_rodent_vision.plugin.widgets.tools import tools_for

_NO_RIG, _FROM_FILE = "none", "from a file…"
_CHECK_HEIGHT = 150  # px, for the verdict and the key numbers


class Overview(RunWidget):
    unfolded: ClassVar = {
        "footprints": ("fps", "cm_per_px", "mirrored", "injured_side"),
        "limb": ("fps", "cm_per_px", "chain"),
        "network": ("um_per_px", "soma_size", "nuclei"),
    }

    def lay_out(self) -> None:
        self.rigs, self.also_set = QComboBox(), QLabel(wordWrap=True)
        self.rigs.setToolTip("<p>Choose a saved rig to give this recording its settings.</p>")
        self.rigs.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.rigs.activated.connect(lambda _: self.guarded(self._rig_chosen))
        self.column.setSpacing(4)
        save_rig = self.button("Save rig…", "Keep these settings under a name, for other recordings.", self.save_rig)
        self.row(_heading("Set up"), QLabel("Rig"), self.rigs, save_rig).setStretch(2, 1)
        self.column.addWidget(self.form)
        self.column.addWidget(self.also_set)
        self.row(*tools_for(self))
        self.row(_heading("Analyse"), self.run_button, self.bar, self.cancel).setStretch(1, 1)

        self.column.addWidget(_heading("Check"))
        self.check = QScrollArea(
            widgetResizable=True, frameShape=QScrollArea.Shape.NoFrame, minimumHeight=_CHECK_HEIGHT
        )
        self.message.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.check.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.check.setWidget(self.message)
        self.column.addWidget(self.check, 1)

        mend = "edit graph" if self.pipeline_name == "network" else "review"
        self.row(
            _heading("Correct"),
            self.button(mend.capitalize(), "Mend the result by hand.", lambda: self.open_widget(mend)),
            self.button("Teach", "Click points, where the rules fail.", lambda: self.open_widget("teach by points")),
        )
        self.row(self.apply_button, *self.undo_buttons())
        self.export_button = self.button("Export…", "Write the result folder, and open its report.", self.export)
        self.export_button.setStyleSheet(self.run_button.styleSheet())
        self.row(_heading("Export"), self.export_button, *self.movie_button()).setStretch(1, 1)
        self.follow()

    def _set_working(self, working: bool) -> None:
        super()._set_working(working)
        self.run_button.setVisible(not working)

    def say(self, *lines: str, **options: Any) -> None:
        super().say(*lines, **options)
        self.check.verticalScrollBar().setValue(0)

    def show_settings(self) -> None:
        super().show_settings()
        fields, defaults = self.recording.fields(self.pipeline_name), self.defaults.values()
        hidden = [title for name, title in self.form.folded.items() if fields[name] not in (defaults[name], "")]
        self.also_set.setText(f"Also set: {', '.join(hidden)}")
        self.also_set.setVisible(bool(hidden))
        applied = self.recording.rigs.get(self.pipeline_name, _NO_RIG)
        self.rigs.clear()
        self.rigs.addItems(list(dict.fromkeys([_NO_RIG, *rigs.saved_rigs(self.pipeline_name), applied, _FROM_FILE])))
        self.rigs.setCurrentText(applied)

    def _rig_chosen(self) -> None:
        name = self.rigs.currentText()
        self.show_settings()  # the list goes back, in case that no rig is applied after all
        if name == _NO_RIG and self.recording.rigs.pop(self.pipeline_name, None):
            self.enter(rigs.rig_values(self.defaults))
        elif name == _FROM_FILE:
            if file := QFileDialog.getOpenFileName(self, "A rig's settings", filter="Settings (*.json)")[0]:
                self.apply_rig(Path(file))
        elif file := rigs.saved_rigs(self.pipeline_name).get(name):
            self.apply_rig(file)

    def apply_rig(self, file: Path) -> None:
        values = rigs.rig_values(self.defaults.load(file))
        self.recording.rigs[self.pipeline_name] = file.stem
        self.enter(values)
        self.say(f"This recording has the settings of '{file.stem}'. Click Analyse.")

    def save_rig(self, name: str | None = None) -> None:
        settings, applied = self.recording.settings(self.pipeline_name), self.recording.rigs.get(self.pipeline_name, "")
        if not (name := (name or QInputDialog.getText(self, "Save rig", "The rig's name", text=applied)[0]).strip()):
            return
        if not (file := rigs.rig_file(name)).exists() or self.confirm(f"Replace the rig '{name}'?"):
            rigs.save_rig(file, settings)
            self.recording.rigs[self.pipeline_name] = file.stem
            self.show_settings()
            self.say(f"Saved the rig as {file}. The command line and studies take that file too.")

    def export(self, folder: str | Path | None = None) -> None:
        if self.fields_agree():
            saving.save_result(self, folder, show_report=True)


def _heading(text: str) -> QLabel:
    return QLabel(f"<b>{text}</b>", minimumWidth=56)
