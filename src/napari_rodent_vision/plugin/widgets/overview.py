"""The workbench's first page, which leads from top to bottom: set up, analyse, check, correct or teach, export."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QInputDialog, QLabel, QScrollArea

from napari_rodent_vision.plugin import rigs
from napari_rodent_vision.plugin.menu import special_widgets
from napari_rodent_vision.plugin.widgets import saving
from napari_rodent_vision.plugin.widgets.animals import ANIMAL_SETTING, AnimalRow
from napari_rodent_vision.plugin.widgets.controls import narrow_combo_box, show_entries
from napari_rodent_vision.plugin.widgets.run import SETTINGS_FILES, RunWidget
from napari_rodent_vision.plugin.widgets.tools import tools_for

_NO_RIG = "none"
_FROM_FILE = "from a file…"
_CHECK_HEIGHT = 150  # px, for the verdict and the key numbers
_HEADING_WIDTH = 56  # px
_CORRECTING_PAGES = {  # the text and the tip of the button for each, if the analysis has that page
    "review": ("Review", "Mend the result by hand."),
    "edit graph": ("Edit graph", "Mend the result by hand."),
    "teach by points": ("Teach", "Click points, where the rules fail."),
}


class Overview(RunWidget):
    """Runs a whole analysis, and keeps and applies rigs."""

    def unfolded_settings(self) -> Iterable[str]:
        """Return the few settings that describe a rig."""
        return self.analysis.rig_settings

    def lay_out(self) -> None:
        """Arrange the controls in the order in which they are used."""
        self.column.setSpacing(4)
        self._add_set_up()
        self.row(_heading("Analyse"), self.run_button, self.bar, self.cancel).setStretch(1, 1)
        self._add_check()
        self._add_correct()
        self._add_export()
        self.follow()

    def _add_set_up(self) -> None:
        self.rigs = narrow_combo_box()
        self.rigs.setToolTip("<p>Choose a saved rig to give this recording its settings.</p>")
        self.rigs.activated.connect(lambda _: self.guarded(self._rig_chosen))
        save_rig = self.button("Save rig…", "Keep these settings under a name, for other recordings.", self.save_rig)
        self.animals = AnimalRow(self)
        self.also_set = QLabel(wordWrap=True)
        self.row(_heading("Set up"), QLabel("Rig"), self.rigs, save_rig).setStretch(2, 1)
        self.column.addWidget(self.animals)
        self.column.addWidget(self.form)
        self.column.addWidget(self.also_set)
        self.row(*tools_for(self))

    def _add_check(self) -> None:
        self.message.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.check = QScrollArea(widgetResizable=True, minimumHeight=_CHECK_HEIGHT)
        self.check.setFrameShape(QScrollArea.Shape.NoFrame)
        self.check.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.check.setWidget(self.message)
        self.column.addWidget(_heading("Check"))
        self.column.addWidget(self.check, 1)

    def _add_correct(self) -> None:
        special_pages = special_widgets(self.pipeline_name)
        buttons = []
        for page, (text, tip) in _CORRECTING_PAGES.items():
            if page in special_pages:
                buttons.append(self.button(text, tip, partial(self.open_widget, page)))
        self.row(_heading("Correct"), *buttons)
        self.row(self.apply_button, *self.undo_buttons())

    def _add_export(self) -> None:
        self.export_button = self.button("Export…", "Write the result folder, and open its report.", self.export)
        self.export_button.setStyleSheet(self.run_button.styleSheet())
        self.row(_heading("Export"), self.export_button, *self.movie_buttons()).setStretch(1, 1)

    def _set_working(self, working: bool) -> None:
        super()._set_working(working)
        self.run_button.setVisible(not working)

    def say(self, *lines: str, **options: Any) -> None:
        """Replace the message, and scroll back to its verdict."""
        super().say(*lines, **options)
        self.check.verticalScrollBar().setValue(0)

    def show_settings(self) -> None:
        """Fill the form, name the folded settings that are not at their default, and list animals and rigs."""
        super().show_settings()
        fields = self.recording.fields(self.pipeline_name)
        defaults = self.defaults.values()
        titles = []
        for name, title in self.form.folded.items():
            if name != ANIMAL_SETTING and fields[name] not in (defaults[name], ""):
                titles.append(title)
        self.also_set.setText(f"Also set: {', '.join(titles)}")
        self.also_set.setVisible(bool(titles))
        self.animals.show_animals()
        self._list_rigs()

    def _list_rigs(self) -> None:
        applied = self.recording.rigs.get(self.pipeline_name, _NO_RIG)
        saved = rigs.saved_rigs(self.pipeline_name)
        entries = list(dict.fromkeys([_NO_RIG, *saved, applied, _FROM_FILE]))
        show_entries(self.rigs, entries, entries.index(applied))

    def _rig_chosen(self) -> None:
        name = self.rigs.currentText()
        self.show_settings()  # the list goes back, in case that no rig is applied after all
        if name == _NO_RIG and self.pipeline_name in self.recording.rigs:
            del self.recording.rigs[self.pipeline_name]
            self.enter(rigs.rig_values(self.defaults))
            return
        file: str | Path | None
        if name == _FROM_FILE:
            file, _ = QFileDialog.getOpenFileName(self, "A rig's settings", filter=SETTINGS_FILES)
        else:
            file = rigs.saved_rigs(self.pipeline_name).get(name)
        if file:
            self.apply_rig(Path(file))

    def apply_rig(self, file: Path) -> None:
        """Give the current recording the settings of a rig."""
        values = rigs.rig_values(self.defaults.load(file))
        self.recording.rigs[self.pipeline_name] = file.stem
        self.enter(values)
        self.say(f"This recording has the settings of '{file.stem}'. Click Analyse.")

    def save_rig(self, name: str | None = None) -> None:
        """Keep the current recording's settings as a rig. Without a `name`, the user is asked for one."""
        settings = self.recording.settings(self.pipeline_name)
        name = (name or self._ask_rig_name()).strip()
        if not name:
            return
        file = rigs.rig_file(name)
        if file.exists() and not self.confirm(f"Replace the rig '{name}'?"):
            return
        rigs.save_rig(file, settings)
        self.recording.rigs[self.pipeline_name] = file.stem
        self.show_settings()
        self.say(f"Saved the rig as {file}. The command line and studies take that file too.")

    def _ask_rig_name(self) -> str:
        applied = self.recording.rigs.get(self.pipeline_name, "")
        name, _ = QInputDialog.getText(self, "Save rig", "The rig's name", text=applied)
        return name

    def export(self, folder: str | Path | None = None) -> None:
        """Write the result folder, and open its report. Without a `folder`, the user is asked for one."""
        if self.fields_agree():
            saving.save_result(self, folder, show_report=True)


def _heading(text: str) -> QLabel:
    return QLabel(f"<b>{text}</b>", minimumWidth=_HEADING_WIDTH)
