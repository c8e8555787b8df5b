"""The workbench's page for a whole analysis, with its three steps: set up, analyse and export."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtWidgets import QFileDialog, QHBoxLayout, QInputDialog, QLabel, QVBoxLayout, QWidget

from napari_rodent_vision.plugin import rigs
from napari_rodent_vision.plugin.menu import special_widgets
from napari_rodent_vision.plugin.recording import Recording
from napari_rodent_vision.plugin.widgets import saving, verdict
from napari_rodent_vision.plugin.widgets.animals import ANIMAL_SETTING, AnimalRow
from napari_rodent_vision.plugin.widgets.controls import narrow_combo_box, show_entries
from napari_rodent_vision.plugin.widgets.run import SETTINGS_FILES, RunWidget
from napari_rodent_vision.plugin.widgets.time_lapse import analyse_over_time, is_time_lapse
from napari_rodent_vision.plugin.widgets.tools import tools_for

SET_UP = "Set up"
ANALYSE = "Analyse"
EXPORT = "Export"
_NO_RIG = "none"
_FROM_FILE = "from a file…"
_MESSAGE_HEIGHT = 60  # px at the least
_REVIEW_PAGES = ("review", "edit graph")
_TEACH_PAGE = "teach by points"
_ABOUT_EXPORT = "The result folder holds the tables, the report and your corrections. Drop it on napari to go on later."


class Overview(RunWidget):
    """Runs a whole analysis, and keeps and applies rigs. It shows the controls of one `step` at a time."""

    step = SET_UP

    def unfolded_settings(self) -> Iterable[str]:
        """Return the few settings that describe a rig."""
        return self.analysis.rig_settings

    def lay_out(self) -> None:
        """Arrange the controls in the order in which they are used."""
        self.column.setSpacing(4)
        self._steps_of: dict[QWidget, tuple[str, ...]] = {}
        self._last_recording: tuple[Recording, bool] | None = None  # and whether it had no result
        self._add_set_up()
        tip = "Measure every time point alike, into a folder. Analyse takes only the one on show."
        self.over_time = self.button("All time points…", tip, partial(analyse_over_time, self))
        self._add_part((SET_UP, ANALYSE), [self.run_button, self.over_time])
        self._add_export()
        self.row(self.bar, self.cancel)
        self.check = self.scrolling_message(_MESSAGE_HEIGHT)
        self.column.addWidget(self.check, 1)
        self._add_corrections()
        self.follow()

    def _add_part(self, steps: tuple[str, ...], *rows: list[QWidget]) -> None:
        """Add rows of controls that show in some steps."""
        part = QWidget()
        column = QVBoxLayout(part)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(self.column.spacing())
        for controls in rows:
            row = QHBoxLayout()
            column.addLayout(row)
            for control in controls:
                row.addWidget(control, 0 if isinstance(control, QLabel) else 1)
        self.column.addWidget(part)
        self._steps_of[part] = steps

    def _add_set_up(self) -> None:
        self.rigs = narrow_combo_box()
        self.rigs.setToolTip("<p>Choose a saved rig to give this recording its settings.</p>")
        self.rigs.activated.connect(lambda _: self.guarded(self._rig_chosen))
        save_rig = self.button("Save rig…", "Keep these settings under a name, for other recordings.", self.save_rig)
        self.animals = AnimalRow(self)
        self.also_set = QLabel(wordWrap=True)
        rows: list[list[QWidget]] = [[self.animals], [self.layer_inputs], [self.form], [self.also_set], tools_for(self)]
        self._add_part((SET_UP,), [QLabel("Rig"), self.rigs, save_rig], *rows)

    def _add_corrections(self) -> None:
        special_pages = special_widgets(self.pipeline_name)
        buttons = []
        for page in set(_REVIEW_PAGES) & special_pages.keys():
            buttons.append(self.button("Review", "Mend a few mistakes by hand.", partial(self.open_widget, page)))
        if _TEACH_PAGE in special_pages:
            tip = "Teach it by clicks, if there are many mistakes."
            buttons.append(self.button("Teach", tip, partial(self.open_widget, _TEACH_PAGE)))
        self._add_part((ANALYSE,), buttons, [self.apply_button, *self.undo_buttons()])

    def _add_export(self) -> None:
        self.export_button = self.button("Export…", "Write the result folder, and open its report.", self.export)
        self.export_button.setStyleSheet(self.run_button.styleSheet())
        report = self.button("Open report", "Show the saved report in a browser.", partial(saving.open_report, self))
        about = QLabel(_ABOUT_EXPORT, wordWrap=True)
        self._add_part((EXPORT,), [about], [self.export_button], [report, *self.recording_buttons()])

    def show_step(self, step: str) -> None:
        """Show the controls of `SET_UP`, `ANALYSE` or `EXPORT`."""
        self.step = step
        for part, steps in self._steps_of.items():
            part.setVisible(step in steps)
        self.result_changed()
        self.refresh_soon()

    def result_changed(self) -> None:
        """Also turn to what comes next for another recording: its set-up, or its result if it has one."""
        shown = (self.recording, self.session is None)
        if shown != self._last_recording:
            self._last_recording = shown
            self.over_time.setVisible(is_time_lapse(self))
            self.show_step(SET_UP if self.session is None else ANALYSE)
        super().result_changed()

    def with_result(self, said: str, result: Any) -> str:
        """Return a message with what the step needs of the result. All of it shows under Analyse."""
        if self.step == ANALYSE:
            return super().with_result(said, result)
        figures = result.spot_figures() if self.step == EXPORT else None
        if figures is not None:
            lines = ["<b>Spot check</b>", *figures.lines(), *map(verdict.as_warning, figures.warnings)]
            said += verdict.paragraph("<br>".join(lines))
        return verdict.headline(result.quality) + said

    def run_finished(self) -> None:
        """Turn to the verdict and the numbers."""
        self.show_step(ANALYSE)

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
