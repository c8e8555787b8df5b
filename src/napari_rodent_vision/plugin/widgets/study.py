"""A whole study from the viewer: draft and edit its sheet, run it, and open its report and its results."""

import csv
from collections.abc import Generator
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from magicgui.widgets import FileEdit
from qtpy.QtWidgets import QCheckBox, QComboBox, QFileDialog, QFormLayout, QLabel, QLineEdit

from napari_rodent_vision import analyses, study
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.io.folder import staged_file
from napari_rodent_vision.io.table_writing import save_csv
from napari_rodent_vision.io.tables import read_table
from napari_rodent_vision.plugin.events import FileWatcher
from napari_rodent_vision.plugin.recording import Recording
from napari_rodent_vision.plugin.widgets.form import fold_of
from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.plugin.widgets.saving import open_file
from napari_rodent_vision.plugin.widgets.sheet import VERDICT_COLUMN, SheetTable
from napari_rodent_vision.plugin.widgets.showing import show_result
from napari_rodent_vision.plugin.widgets.spot_check import check_study
from napari_rodent_vision.progress import Progress
from napari_rodent_vision.study.draft import draft_sheet, question_about
from napari_rodent_vision.study.options import RECORD, Options
from napari_rodent_vision.study.result import Study, counted_recordings

_HINT = "Double-click a verdict to see and correct that recording. Then save it, and Run again."
_STATUS = "status.csv"
_TITLE_WIDTH = 40  # px


class _Version(NamedTuple):
    """A file, as it was at the time of its last change."""

    path: Path
    changed_ns: int


class _Tables(NamedTuple):
    """The two files that the table shows. One that does not exist is None."""

    sheet: _Version | None = None
    status: _Version | None = None


class StudyWidget(Panel):
    """The table follows the sheet's file, which a spreadsheet program may change too."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.finished_study: Study | None = None
        self._tables_on_show: _Tables | None = None  # None has the table loaded again
        self._restored_record: Path | None = None  # of the study that the fields were last filled in for
        self._watcher = FileWatcher(self)
        self._watcher.changed.connect(self.refresh)
        self._add_main_fields()
        self._add_folded_fields()
        self._add_table()
        self.row(
            self.button("Run", "Only what has changed since the last run is analysed.", self.run),
            self.button("Spot check…", "Measure how right the results are, blind and by group.", self._spot_check),
            self.button("Open report", "Show the study's report in a browser.", self._open_report),
        )
        self.say("Draft a sheet from a folder of recordings, or choose one.")
        self.finish(stretch=False)

    def _add_main_fields(self) -> None:
        self.pipeline = QComboBox()
        self.pipeline.addItems(list(analyses.ANALYSES))
        self.pipeline.setCurrentText(self.recording.chosen or "")
        self.sheet = FileEdit(filter="*.csv *.xlsx")
        self.settings = FileEdit(filter="*.json")
        self.settings.native.setToolTip("A rig, or any other settings file, for all recordings.")
        self.row(self.pipeline, self.button("Draft a sheet…", "List a folder's recordings in a new sheet.", self.draft))
        self.row(QLabel("Sheet", minimumWidth=_TITLE_WIDTH), self.sheet.native)
        self.row(QLabel("Rig", minimumWidth=_TITLE_WIDTH), self.settings.native)

    def _add_folded_fields(self) -> None:
        self.output = FileEdit(mode="d")
        self.output.line_edit.native.setPlaceholderText("beside the sheet")
        self.control = QLineEdit(placeholderText="the first, or one named so")
        self.excluded = QLineEdit(placeholderText="groups, with commas between")
        self.scheduler = QLineEdit(placeholderText="a Dask address; empty for this computer")
        self.exclude_failed = QCheckBox("Leave out recordings whose verdict is failed")
        rows = QFormLayout()
        rows.setContentsMargins(0, 0, 0, 0)
        rows.addRow("Results", self.output.native)
        rows.addRow("Control", self.control)
        rows.addRow("Leave out", self.excluded)
        rows.addRow("Cluster", self.scheduler)
        rows.addRow(self.exclude_failed)
        self.more = fold_of(rows)
        self.column.addWidget(self.more)

    def _add_table(self) -> None:
        self.table = SheetTable()
        self.table.itemChanged.connect(self._cell_edited)
        self.table.cellClicked.connect(self._cell_clicked)
        self.table.cellDoubleClicked.connect(self._cell_double_clicked)
        self.column.addWidget(self.table, 1)
        self.row(
            self.button("Open result", "See and correct the recording of the chosen row.", self.open_result),
            self.button("Remove row", "Take the chosen row out of the sheet. Its files stay.", self.remove_row),
            self.button("Edit sheet", "Open it in your spreadsheet program.", self._open_sheet),
        )

    # The study's files

    def _sheet_file(self) -> Path:
        text = _text_of(self.sheet)
        if not text:
            raise InputError("a study sheet", "none", "Draft one, or choose one.")
        return Path(text).expanduser()

    def _results_folder(self) -> Path:
        sheet = self._sheet_file()
        beside_the_sheet = sheet.parent / f"{sheet.stem}_results"
        return Path(_text_of(self.output) or beside_the_sheet).expanduser()

    def _table_files(self) -> list[Path]:
        """Return the sheet and the status table, whether they exist or not. Without a sheet there are none."""
        if not _text_of(self.sheet):
            return []
        return [self._sheet_file(), self._results_folder() / _STATUS]

    def _tables_on_disk(self) -> _Tables:
        try:
            return _Tables(*map(_version_of, self._table_files()))
        except OSError:
            return _Tables()

    def refresh(self) -> None:
        """Bring the table and the fields up to date with the study's files, and watch those."""
        super().refresh()
        self._watcher.watch(self._table_files())
        tables = self._tables_on_disk()
        if tables != self._tables_on_show:
            self._tables_on_show = tables
            self.guarded(lambda: self._show_tables(tables))
        if tables.sheet is None:
            return
        record = self._results_folder() / RECORD
        if record != self._restored_record:
            self._restored_record = record
            if record.is_file():
                self.guarded(lambda: self._restore_options(record))

    def _show_tables(self, tables: _Tables) -> None:
        self.table.setRowCount(0)
        if tables.sheet is not None:
            status = _read_status(tables.status.path) if tables.status else None
            self.table.load(tables.sheet.path, status)

    def _restore_options(self, record: Path) -> None:
        """Fill in the fields as the study was last run. Its record stands in for a rig that has moved or changed."""
        options = Options.load(record)
        if options.settings is not None:
            rig = options.unchanged_rig()
            if not rig and options.settings:
                rig = record
            self.settings.line_edit.value = str(rig or "")
            self.control.setText(options.control or "")
            if rig == record:
                self.say(f"The study keeps the settings of its last run, which are stored in its {RECORD}.")
        self.excluded.setText(", ".join(map(_quoted, options.excluded_groups)))
        self.exclude_failed.setChecked(options.exclude_failed)
        if options.control or options.excluded_groups or options.exclude_failed:
            self.more.expand(animate=False)

    # Editing the sheet

    def draft(self, folder: str | Path | None = None) -> None:
        """Write a sheet that lists a folder's recordings, and show it. Without a `folder`, the user is asked."""
        folder = folder or QFileDialog.getExistingDirectory(self, "Folder of recordings")
        if not folder:
            return
        table = draft_sheet(Path(folder), self.pipeline.currentText())
        path = Path(folder) / "study.csv"
        if path.exists() and not self.confirm(f"Replace '{path}'?"):
            return
        with writing(path), staged_file(path) as staging:
            save_csv(staging, table, "utf-8-sig")  # without the mark, Excel misreads names in other scripts
        self.sheet.line_edit.value = str(path)
        self.refresh()
        self.say(question_about(table))

    def _cell_edited(self) -> None:
        self.guarded(self._save_sheet)
        self.refresh_soon()

    def _save_sheet(self) -> None:
        sheet = self._sheet_file()
        folder = self._results_folder()
        on_show = self._tables_on_show
        self._tables_on_show = None  # if writing fails, the table goes back to what the file has
        if on_show is not None and on_show.sheet != self._tables_on_disk().sheet:  # a network share sends no notice
            remedy = "The table now shows the file. Make your edit again."
            raise InputError(f"'{sheet.name}' as it was on show", "that it has changed since", remedy)
        written = self.table.save(sheet)
        if written != sheet:
            self.sheet.line_edit.value = str(written)
            self.output.line_edit.value = str(folder)
            self.say(f"The workbook is left as it is. The study goes on with an edited copy, {written.name}.")
        self._tables_on_show = self._tables_on_disk()

    def _chosen_row(self) -> int:
        row = self.table.currentRow()
        if row < 0:
            raise InputError("a chosen row", "none", "Click one in the table.")
        return row

    def remove_row(self) -> None:
        """Take the chosen row out of the sheet."""
        self.table.removeRow(self._chosen_row())
        self._save_sheet()
        self._tables_on_show = None  # the later rows have other numbers now
        self.refresh()

    def _open_sheet(self) -> None:
        open_file(self._sheet_file())

    # Running it, and its results

    def run(self) -> None:
        """Analyse the sheet's recordings in a thread. What is done stays if it is stopped."""
        sheet = self._sheet_file()
        folder = self._results_folder()
        rig = _text_of(self.settings)
        options: dict[str, Any] = {
            "settings": [rig] if rig else [],
            "exclude_groups": _group_names(self.excluded.text()),
            "exclude_failed": self.exclude_failed.isChecked(),
            "control": self.control.text().strip() or None,
            "scheduler": self.scheduler.text().strip() or None,
        }

        def work(progress: Progress) -> Generator[None, None, Study]:
            yield
            return study.analyze(sheet, folder, progress=progress, **options)

        self.start(work, self._show_finished, keeps_work=True)

    def _show_finished(self, finished: Study) -> None:
        self.finished_study = finished
        self.refresh()
        is_done = finished.status["status"] == "done"
        counts = f"{is_done.sum()} of {len(is_done)} files are done."
        self.say(f"Verdicts: {finished.tally}.", counts, _HINT, warnings=finished.warnings)

    def _cell_clicked(self, row: int, column: int) -> None:
        self.say(self.table.reasons(row) or _HINT)

    def _cell_double_clicked(self, row: int, column: int) -> None:
        if column == VERDICT_COLUMN:
            self.guarded(self.open_result)

    def open_result(self) -> None:
        """Make the chosen row's result the current recording. One that is open already is not opened again."""
        row = self._chosen_row()
        name = self.table.folders[row]
        if not name:
            raise InputError("a result", "none for this row", self.table.reasons(row) or "Click Run first.")
        folder = (self._results_folder() / name).resolve()
        recording = self._recording_from(folder) or show_result(self.viewer, analyses.load_result(folder))
        self.desk.show(recording)
        if self.workbench is not None:
            self.workbench.open_overview()

    def _recording_from(self, folder: Path) -> Recording | None:
        for recording in self.desk.recordings:
            if recording.session and recording.session.result.folder == folder:
                return recording
        return None

    def _spot_check(self) -> None:
        """Open the blind check. The study then runs again, so that its report quotes the answers."""
        folder = self._results_folder()
        counted_recordings(folder)  # refuses a study that has not run, before anything is asked
        check_study(self, folder, finish=self.run)

    def _open_report(self) -> None:
        report = self._results_folder() / "report.html"
        if not report.is_file():
            raise InputError("a finished study", "none yet", "Click Run first.")
        open_file(report)


def _text_of(field: FileEdit) -> str:
    return field.line_edit.value.strip()


def _version_of(file: Path) -> _Version | None:
    return _Version(file, file.stat().st_mtime_ns) if file.is_file() else None


def _quoted(group: str) -> str:
    """Return a group's name as `_group_names` reads it: in quotes, if it has a comma."""
    if "," not in group and not group.startswith('"'):
        return group
    escaped = group.replace('"', '""')
    return f'"{escaped}"'


def _group_names(text: str) -> list[str]:
    """Return the names in a list with commas between.

    >>> _group_names('sham, "pilot, old",')
    ['sham', 'pilot, old']
    """
    rows = csv.reader(text.splitlines(), skipinitialspace=True)
    names = [name.strip() for name in next(rows, [])]
    return [name for name in names if name]


def _read_status(file: Path) -> pd.DataFrame:
    """Read a study's table of verdicts. A study from before there were verdicts has none."""
    status = read_table(file, (), ("file", "folder", "message", "verdict?", "reasons?"))
    if "verdict" in status:
        return status
    return status.assign(verdict="not checked", reasons="")
