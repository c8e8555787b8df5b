"""A whole study from the viewer: draft and edit its sheet, run it, and open its report and its results."""

import csv
from collections.abc import Generator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from magicgui.widgets import FileEdit
from qtpy.QtWidgets import QCheckBox, QComboBox, QFileDialog, QFormLayout, QLabel, QLineEdit, QWidget
from superqt import QCollapsible

from napari_rodent_vision import analyses, study
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.io.folder import staged_file
from napari_rodent_vision.io.tables import read_table, save_csv
from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.plugin.widgets.saving import open_file
from napari_rodent_vision.plugin.widgets.sheet import SheetTable
from napari_rodent_vision.plugin.widgets.showing import show_result
from napari_rodent_vision.progress import Progress
from napari_rodent_vision.study.draft import draft_sheet, question_about
from napari_rodent_vision.study.options import RECORD, Options
from napari_rodent_vision.study.result import Study

_HINT = "Double-click a verdict to see and correct that recording. Then save it, and Run again."


class StudyWidget(Panel):
    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.finished_study: Study | None = None
        self._loaded: tuple[Any, ...] = ()  # the sheet and the status on show, with the times of their files
        self._record: Path | None = None  # of the study that the fields were last filled in for
        self.pipeline, self.table = QComboBox(), SheetTable()
        self.pipeline.addItems(list(analyses.NAMES))
        self.pipeline.setCurrentText(self.recording.chosen or "")
        self.sheet, self.output = FileEdit(filter="*.csv *.xlsx"), FileEdit(mode="d")
        self.settings, self.control = FileEdit(filter="*.json"), QLineEdit(placeholderText="the first, or one named so")
        self.settings.native.setToolTip("A rig, or any other settings file, for all recordings.")
        self.output.line_edit.native.setPlaceholderText("beside the sheet")
        self.excluded = QLineEdit(placeholderText="groups, with commas between")
        self.scheduler = QLineEdit(placeholderText="a Dask address; empty for this computer")
        self.exclude_failed = QCheckBox("Leave out recordings whose verdict is failed")
        self.table.itemChanged.connect(lambda _: self.guarded(self._save_sheet))
        self.table.cellClicked.connect(lambda row, _: self.say(self.table.reasons(row) or _HINT))
        self.table.cellDoubleClicked.connect(lambda _, column: None if column else self.guarded(self.open_result))
        self.row(self.pipeline, self.button("Draft a sheet…", "List a folder's recordings in a new sheet.", self.draft))
        for name, field in {"Sheet": self.sheet, "Rig": self.settings}.items():
            self.row(QLabel(name, minimumWidth=40), field.native)
        self.more = self._more_fields()
        self.column.addWidget(self.more)
        self.column.addWidget(self.table, 1)
        self.row(
            self.button("Open result", "See and correct the recording of the chosen row.", self.open_result),
            self.button("Remove row", "Take the chosen row out of the sheet. Its files stay.", self.remove_row),
            self.button("Edit sheet", "Open it in your spreadsheet program.", lambda: open_file(self._sheet())),
        )
        self.row(
            self.button("Run", "Only what has changed since the last run is analysed.", self.run),
            self.button("Open report", "Show the study's report in a browser.", self._open_report),
        )
        self.say("Draft a sheet from a folder of recordings, or choose one.")
        self.finish(stretch=False)

    def _more_fields(self) -> QCollapsible:
        more, inside = QCollapsible("More settings"), QWidget()
        rows = QFormLayout(inside)
        fields = {"Results": self.output.native, "Control": self.control}
        for name, field in (fields | {"Leave out": self.excluded, "Cluster": self.scheduler}).items():
            rows.addRow(name, field)
        rows.addRow(self.exclude_failed)
        more.addWidget(inside)
        for layout in (rows, more.layout()):
            layout.setContentsMargins(0, 0, 0, 0)
        return more

    def _sheet(self) -> Path:
        if not (text := self.sheet.line_edit.value.strip()):
            raise InputError("a study sheet", "none", "Draft one, or choose one.")
        return Path(text).expanduser()

    def _folder(self) -> Path:
        sheet = self._sheet()
        return Path(self.output.line_edit.value.strip() or sheet.parent / f"{sheet.stem}_results").expanduser()

    def _files(self) -> tuple[Any, ...]:
        with suppress(InputError, OSError):
            files = self._sheet(), self._folder() / "status.csv"
            return tuple((file, file.stat().st_mtime_ns) if file.is_file() else None for file in files)
        return None, None

    def refresh(self) -> None:
        """Bring the table up to date.

        The table follows the sheet's file, which a spreadsheet program may change too.
        """
        super().refresh()
        if (files := self._files()) != self._loaded:
            self._loaded, (sheet, status) = files, files
            self.table.setRowCount(0)
            if sheet:
                self.guarded(lambda: self.table.load(sheet[0], _status(status[0]) if status else None))
        if files[0] and (record := self._folder() / RECORD) != self._record:
            self._record = record
            if record.is_file():
                self.guarded(lambda: self._restore_options(record))

    def _restore_options(self, record: Path) -> None:
        """Fill in the fields as the study was last run. Its record stands in for a rig that has moved or changed."""
        options = Options.load(record)
        if options.settings is not None:
            rig = options.unchanged_rig() or (record if options.settings else "")
            self.settings.line_edit.value = str(rig)
            self.control.setText(options.control or "")
            if rig == record:
                self.say(f"The study keeps the settings of its last run, which are stored in its {RECORD}.")
        self.excluded.setText(", ".join(map(_quoted, options.excluded_groups)))
        self.exclude_failed.setChecked(options.exclude_failed)
        if options.control or options.excluded_groups or options.exclude_failed:
            self.more.expand(animate=False)

    def _save_sheet(self) -> None:
        sheet, folder = self._sheet(), self._folder()
        self._loaded = ()  # if writing fails, the table goes back to what the file has
        if (written := self.table.save(sheet)) != sheet:
            self.sheet.line_edit.value, self.output.line_edit.value = str(written), str(folder)
            self.say(f"The workbook is left as it is. The study goes on with an edited copy, {written.name}.")
        self._loaded = self._files()

    def _row(self) -> int:
        if (row := self.table.currentRow()) < 0:
            raise InputError("a chosen row", "none", "Click one in the table.")
        return row

    def remove_row(self) -> None:
        self.table.removeRow(self._row())
        self._save_sheet()
        self._loaded = ()

    def draft(self, folder: str | Path | None = None) -> None:
        if not (folder := folder or QFileDialog.getExistingDirectory(self, "Folder of recordings")):
            return
        table, path = draft_sheet(Path(folder), self.pipeline.currentText()), Path(folder) / "study.csv"
        if not path.exists() or self.confirm(f"Replace '{path}'?"):
            with writing(path), staged_file(path) as staging:
                save_csv(staging, table, "utf-8-sig")  # without the mark, Excel misreads names in other scripts
            self.sheet.line_edit.value = str(path)
            self.refresh()
            self.say(question_about(table))

    def run(self) -> None:
        sheet, folder, settings = self._sheet(), self._folder(), self.settings.line_edit.value.strip()
        options: dict[str, Any] = {
            "settings": [settings] if settings else [],
            "exclude_groups": _group_names(self.excluded.text()),
            "exclude_failed": self.exclude_failed.isChecked(),
            "control": self.control.text().strip() or None,
            "scheduler": self.scheduler.text().strip() or None,
        }

        def work(progress: Progress) -> Generator[None, None, Study]:
            yield
            return study.analyze(sheet, folder, progress=progress, **options)

        def done(finished: Study) -> None:
            self.finished_study, status = finished, finished.status
            self.refresh()
            counts = f"{(status['status'] == 'done').sum()} of {len(status)} files are done."
            self.say(f"Verdicts: {finished.tally}.", counts, _HINT, warnings=finished.warnings)

        self.start(work, done, keeps_work=True)

    def open_result(self) -> None:
        if not (name := self.table.folders[self._row()]):
            raise InputError("a result", "none for this row", self.table.reasons(self._row()) or "Click Run first.")
        folder = (self._folder() / name).resolve()
        is_open = (own for own in self.desk.recordings if own.session and own.session.result.folder == folder)
        self.desk.show(next(is_open, None) or show_result(self.viewer, analyses.load_result(folder)))
        if self.workbench is not None:
            self.workbench.open_overview()

    def _open_report(self) -> None:
        if not (report := self._folder() / "report.html").is_file():
            raise InputError("a finished study", "none yet", "Click Run first.")
        open_file(report)


def _quoted(group: str) -> str:
    """Return a group's name as `_group_names` reads it: in quotes, if it has a comma."""
    return '"{}"'.format(group.replace('"', '""')) if "," in group or group.startswith('"') else group


def _group_names(text: str) -> list[str]:
    names = next(csv.reader(text.splitlines(), skipinitialspace=True), [])
    return [name.strip() for name in names if name.strip()]


def _status(file: Path) -> pd.DataFrame:
    """Read a study's table of verdicts. A study from before there were verdicts has none."""
    status = read_table(file, (), ("file", "folder", "message", "verdict?", "reasons?"))
    return status if "verdict" in status else status.assign(verdict="not checked", reasons="")
