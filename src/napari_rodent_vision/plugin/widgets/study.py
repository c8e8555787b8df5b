"""A whole study in a window of its own: its files, its sheet, its figures and its methods text."""

from collections.abc import Generator
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from magicgui.widgets import FileEdit
from qtpy.QtCore import Qt
from qtpy.QtGui import QPixmap
from qtpy.QtWidgets import (
    QDockWidget,
    QFileDialog,
    QHBoxLayout,
    QInputDialog,
    QLabel,
    QPlainTextEdit,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from napari_rodent_vision import analyses, study
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.tables import read_table
from napari_rodent_vision.plugin.events import FileWatcher
from napari_rodent_vision.plugin.layers.over_time import layers_over_time
from napari_rodent_vision.plugin.menu import WORKBENCH, docked_widget
from napari_rodent_vision.plugin.recording import Recording
from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.plugin.widgets.saving import open_file
from napari_rodent_vision.plugin.widgets.showing import add_layers, show_result
from napari_rodent_vision.plugin.widgets.spot_check import check_study
from napari_rodent_vision.plugin.widgets.study_view.figures import FiguresPage
from napari_rodent_vision.plugin.widgets.study_view.files import FilesPage
from napari_rodent_vision.plugin.widgets.study_view.options import OptionFields, text_of
from napari_rodent_vision.plugin.widgets.study_view.sheet import VERDICT_COLUMN, SheetTable
from napari_rodent_vision.progress import Progress
from napari_rodent_vision.study.design import in_time
from napari_rodent_vision.study.draft import Draft
from napari_rodent_vision.study.job import THUMBNAIL
from napari_rodent_vision.study.options import RECORD
from napari_rodent_vision.study.places import results_beside, sheet_of, study_in
from napari_rodent_vision.study.report import METHODS
from napari_rodent_vision.study.result import Study, counted_recordings
from napari_rodent_vision.study.saving import stored_surveys
from napari_rodent_vision.study.sheet import EXCLUDED

_HINT = "Double-click a verdict to see and correct that recording. Then save it, and Run again."
_STATUS = "status.csv"
_SIDE_WIDTH = 380  # px, of the picture and the options
_PICTURE_HEIGHT = 190  # px
_MESSAGE_HEIGHT = 58  # px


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

    has_own_window = True

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.finished_study: Study | None = None
        self._tables_on_show: _Tables | None = None  # None has the table loaded again
        self._findings_on_show: _Version | None = None  # the table of verdicts that came with them
        self._restored_record: Path | None = None  # of the study that the fields were last filled in for
        self._watcher = FileWatcher(self)
        self._watcher.changed.connect(self.refresh)

        self.sheet = FileEdit(filter="*.csv *.xlsx")
        self.options = OptionFields()
        self.files = FilesPage(self, self._sheet_drafted)
        self.figures = FiguresPage(self, self._open_recordings)
        self.methods = QPlainTextEdit(readOnly=True, placeholderText="Run the study to get the text for a paper.")
        self.tabs = QTabWidget()
        self._sheet_page = self._new_sheet_page()
        pages = {"Files": self.files, "Sheet": self._sheet_page, "Figures": self.figures, "Methods": self.methods}
        for title, page in pages.items():
            self.tabs.addTab(page, title)
        self.row(
            QLabel("Sheet"),
            self.sheet.native,
            self.button("Run", "Only what has changed since the last run is analysed.", self.run),
            self.button("Spot check…", "Measure how right the results are, blind and by group.", self._spot_check),
            self.button("Open report", "Show the study's report in a browser.", self._open_report),
        ).setStretch(1, 1)
        self.row(self.bar, self.cancel)
        self.column.addWidget(self.tabs, 1)
        message = self.scrolling_message(_MESSAGE_HEIGHT)
        message.setMaximumHeight(_MESSAGE_HEIGHT)
        self.column.addWidget(message)
        self.say("Draft a sheet from a folder of recordings, choose a sheet, or drop a study's folder on napari.")
        self.follow()

    def _new_sheet_page(self) -> QWidget:
        self.table = SheetTable()
        self.table.edited.connect(self._cell_edited)
        self.table.currentCellChanged.connect(self._show_row)
        self.table.cellDoubleClicked.connect(self._cell_double_clicked)
        self.picture = QLabel(alignment=Qt.AlignmentFlag.AlignCenter)
        self.picture.setFixedSize(_SIDE_WIDTH, _PICTURE_HEIGHT)
        self.options.setFixedWidth(_SIDE_WIDTH)
        buttons = QHBoxLayout()
        for text, tip, action in (
            ("Open result", "See and correct the recording of the chosen row.", self.open_result),
            ("Over time", "See the chosen row's culture at all its time points.", self.open_over_time),
            ("Fill…", "Write one text into all chosen cells. Typing and pasting do that too.", self._ask_fill),
            ("Add column…", "Such as sex or weight, or a setting such as fps.", self._ask_column),
            ("Exclude…", "Leave the chosen rows out, for a reason that the report gives.", self._ask_exclusion),
            ("Remove row", "Take the chosen rows out of the sheet. Their files stay.", self.remove_row),
            ("Edit sheet", "Open it in your spreadsheet program.", self._open_sheet),
        ):
            buttons.addWidget(self.button(text, tip, action))
        main = QVBoxLayout()
        main.addWidget(self.table, 1)
        main.addLayout(buttons)
        side = QVBoxLayout()
        side.addWidget(self.picture)
        side.addWidget(self.options)
        tip = "Show a plate's channels and its somata's size as columns, in which you can set them."
        side.addWidget(self.button("Plate settings", tip, self._show_plate_settings))
        side.addStretch()
        page = QWidget()
        whole = QHBoxLayout(page)
        whole.addLayout(main, 1)
        whole.addLayout(side)
        return page

    # Scripts know these fields by these names

    pipeline = property(lambda self: self.files.pipeline)
    settings = property(lambda self: self.options.settings)
    output = property(lambda self: self.options.output)
    control = property(lambda self: self.options.control)
    excluded = property(lambda self: self.options.excluded)
    exclude_failed = property(lambda self: self.options.exclude_failed)
    scheduler = property(lambda self: self.options.scheduler)

    # The study's files

    def _sheet_file(self) -> Path:
        text = text_of(self.sheet)
        if not text:
            raise InputError("a study sheet", "none", "Draft one, or choose one.")
        return Path(text).expanduser()

    def _results_folder(self) -> Path:
        chosen = text_of(self.options.output)
        return Path(chosen).expanduser() if chosen else results_beside(self._sheet_file())

    def _table_files(self) -> tuple[Path | None, Path | None]:
        """Return the sheet and the status table, whether they exist or not, as far as the fields name them."""
        sheet = self._sheet_file() if text_of(self.sheet) else None
        return sheet, self._results_folder() / _STATUS if sheet or text_of(self.options.output) else None

    def _tables_on_disk(self) -> _Tables:
        try:
            return _Tables(*map(_version_of, self._table_files()))
        except OSError:
            return _Tables()

    def open_study(self, folder: str | Path) -> None:
        """Show the study in a folder, with its sheet, its options and its figures."""
        results = study_in(Path(folder).resolve())
        if results is None:
            raise InputError(
                "a study's folder", f"no {RECORD} in '{folder}'", "Choose the folder that it was run into."
            )
        if self.worker is not None:
            raise InputError("a finished run", "one under way", "Wait for it, or cancel it.")
        sheet = sheet_of(results)
        self.options.forget_study()
        self.sheet.line_edit.value = str(sheet or "")
        if sheet is None or results_beside(sheet) != results:
            self.options.output.line_edit.value = str(results)
        self._restored_record = None
        self.say(_HINT if sheet else "The study's sheet is no longer where it was. Choose it to run the study again.")
        self.refresh()
        self.tabs.setCurrentWidget(self._sheet_page if sheet else self.figures)

    def refresh(self) -> None:
        """Bring the table, the fields and the figures up to date with the study's files, and watch those."""
        super().refresh()
        self._watcher.watch([file for file in self._table_files() if file])
        tables = self._tables_on_disk()
        if tables != self._tables_on_show:
            self._tables_on_show = tables
            self.guarded(lambda: self._show_tables(tables))
        if tables.status != self._findings_on_show:
            self._findings_on_show = tables.status
            self.guarded(lambda: self._show_findings(tables.status.path.parent if tables.status else None))
        if tables.sheet is None:
            return
        record = self._results_folder() / RECORD
        if record != self._restored_record:
            self._restored_record = record
            if self.tabs.currentWidget() is self.files:
                self.tabs.setCurrentWidget(self._sheet_page)
            if record.is_file():
                self.guarded(lambda: self._restore_options(record))

    def _show_tables(self, tables: _Tables) -> None:
        self.table.setRowCount(0)
        if tables.sheet is not None:
            status = _read_status(tables.status.path) if tables.status else None
            self.table.load(tables.sheet.path, status, self._results_folder())
            self.options.offer_parameters_of(name.strip().lower() for name in self.table.texts("pipeline"))

    def _show_findings(self, folder: Path | None) -> None:
        has_text = folder is not None and (folder / METHODS).is_file()
        self.methods.setPlainText((folder / METHODS).read_text("utf-8", "replace") if folder and has_text else "")
        self.figures.load(folder)

    def _restore_options(self, record: Path) -> None:
        if self.options.restore(record):
            self.say(f"The study keeps the settings of its last run, which are stored in its {RECORD}.")

    # Editing the sheet

    def draft(self, folder: str | Path | None = None) -> None:
        """Write a sheet that lists a folder's recordings, and show it. Without a `folder`, the user is asked."""
        folder = folder or QFileDialog.getExistingDirectory(self, "Folder of recordings")
        if folder:
            self.files.folder.line_edit.value = str(folder)
            self.files.write()

    def _sheet_drafted(self, sheet: Path, draft: Draft) -> None:
        if text_of(self.sheet) and self._sheet_file() != sheet:
            self.options.forget_study()
        self.sheet.line_edit.value = str(sheet)
        self.refresh()
        self.tabs.setCurrentWidget(self._sheet_page)
        left_out = [f"{len(draft.left_out_lines)} file(s) are not in the sheet: see Files."] if draft.left_out else []
        self.say(draft.summary, "Correct the table where it is wrong, and click Run.", warnings=left_out)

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
            self.options.output.line_edit.value = str(folder)
            self.say(f"The workbook is left as it is. The study goes on with an edited copy, {written.name}.")
        self._tables_on_show = self._tables_on_disk()

    def _ask_fill(self) -> None:
        self.table.chosen_rows()
        text, is_given = QInputDialog.getText(self, "Fill", "The text for all chosen cells")
        if is_given:
            self.table.fill(text)

    def _ask_column(self) -> None:
        if not self.table.rowCount():
            raise InputError("a study sheet", "none", "Draft one, or choose one.")
        name, is_given = QInputDialog.getText(self, "Add column", "Its name, such as sex, weight or fps")
        if is_given and name.strip():
            self.table.add_column(name.strip())
            self._save_sheet()

    def _ask_exclusion(self) -> None:
        rows = self.table.chosen_rows()
        question = "Why? The report and the methods give the reason. With none, the rows count again."
        reason, is_given = QInputDialog.getText(self, "Exclude", question, text=self.table.texts(EXCLUDED)[rows[0]])
        if is_given:
            self.say("Click Run to bring the figures and the tests up to date.")
            self.table.exclude(rows, reason.strip())

    def remove_row(self) -> None:
        """Take the chosen rows out of the sheet."""
        for row in reversed(self.table.chosen_rows()):
            self.table.removeRow(row)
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
        options = self.options.values()

        def work(progress: Progress) -> Generator[None, None, Study]:
            yield
            return study.analyze(sheet, folder, progress=progress, **options)

        self.start(work, self._show_finished, keeps_work=True)

    def _show_finished(self, finished: Study) -> None:
        self.finished_study = finished
        self.refresh()
        is_done = finished.status["status"] == "done"
        plates = [f"Plate {plate}: {words}." for plate, words in finished.plate_methods.items()]
        counts = f"{is_done.sum()} of {len(is_done)} files are done."
        self.say(
            f"Verdicts: {finished.tally}. {counts} See the tabs Figures and Methods.",
            *plates,
            _HINT,
            warnings=finished.warnings,
        )

    def _show_row(self, row: int) -> None:
        """Show the picture of the current row, and the reasons for its verdict."""
        self.picture.clear()
        if not 0 <= row < min(self.table.rowCount(), len(self.table.folders)):
            return
        if reasons := self.table.reasons(row):
            self.say(reasons, _HINT)
        picture = QPixmap(str(self._results_folder() / self.table.folders[row] / THUMBNAIL))
        if not picture.isNull():
            smooth = Qt.TransformationMode.SmoothTransformation
            self.picture.setPixmap(picture.scaled(self.picture.size(), Qt.AspectRatioMode.KeepAspectRatio, smooth))

    def _cell_double_clicked(self, row: int, column: int) -> None:
        if column == VERDICT_COLUMN:
            self.guarded(self.open_result)

    def open_result(self) -> None:
        """Make the chosen row's result the current recording."""
        row = self.table.chosen_rows()[0]
        if not self.table.folders[row]:
            raise InputError("a result", "none for this row", self.table.reasons(row) or "Click Run first.")
        self._open_recordings([self.table.folders[row]])

    def _open_recordings(self, names: list[str]) -> None:
        """Open some of the study's results, unless they are open, and show the first."""
        for name in reversed(names):
            folder = (self._results_folder() / name).resolve()
            self.desk.show(self._recording_from(folder) or show_result(self.viewer, analyses.load_result(folder)))
        self._make_way()

    def open_over_time(self) -> None:
        """Show the chosen row's field at all its time points, in layers that follow the slider."""
        row = self.table.chosen_rows()[0]
        fields = list(zip(*map(self.table.texts, ("group", "animal", "plate", "well", "field")), strict=True))
        rows = [other for other, field in enumerate(fields) if field == fields[row] and self.table.folders[other]]
        by_time = {self.table.texts("timepoint")[other]: self.table.folders[other] for other in rows}
        if len(by_time) < 2:
            raise InputError("a culture with results at several times", "one or none", "Choose another row, or Run.")
        folders = [self._results_folder() / by_time[time] for time in in_time(list(by_time))]
        layers = layers_over_time(folders, " ".join(dict.fromkeys(filter(None, fields[row]))))
        self.desk.make_way(())
        add_layers(self.viewer, layers)
        self._make_way()

    def _make_way(self) -> None:
        """Get out of the way of the viewer. The workbench's tab Study leads back."""
        dock = self.parent()
        if isinstance(dock, QDockWidget):
            docked_widget(self.viewer, WORKBENCH).open_overview()
            dock.setVisible(not dock.isFloating())

    def _show_plate_settings(self) -> None:
        """Write what was worked out for each plate into the sheet, where it can be changed."""
        found = {plate: survey.get("settings", {}) for plate, survey in stored_surveys(self._results_folder()).items()}
        if not any(found.values()):
            raise InputError("a plate that has been run", "none", "Click Run, or add the columns yourself.")
        for name in ("neurites", "nuclei", "soma_size"):
            cells = zip(self.table.texts(name), self.table.texts("plate"), strict=True)
            self.table.fill_column(name, [cell or str(found.get(plate, {}).get(name, "")) for cell, plate in cells])
        self.say("Choose a column by its heading, type another value, and click Run.")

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


def _version_of(file: Path | None) -> _Version | None:
    return _Version(file, file.stat().st_mtime_ns) if file and file.is_file() else None


def _read_status(file: Path) -> pd.DataFrame:
    """Read a study's table of verdicts. A study from before there were verdicts has none."""
    status = read_table(file, (), ("file", "folder", "message", "verdict?", "reasons?"))
    if "verdict" in status:
        return status
    return status.assign(verdict="not checked", reasons="")
