"""A whole study from the viewer: draft its sheet, run it, and open its report and its results."""

from collections.abc import Generator
from pathlib import Path
from typing import Any

from magicgui.widgets import FileEdit
from qtpy.QtCore import QUrl
from qtpy.QtGui import QDesktopServices
from qtpy.QtWidgets import QCheckBox, QComboBox, QFileDialog, QLabel, QLineEdit, QListWidget

from napari_rodent_vision import pipelines, study
from napari_rodent_vision.core.progress import Progress
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.io.tables import save_csv
from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.plugin.widgets.showing import show_result
from napari_rodent_vision.study.draft import draft_sheet
from napari_rodent_vision.study.result import Study

_SIGNS = {"good": "✓", "check": "?", "failed": "✗", "not checked": "·"}


class StudyWidget(Panel):
    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.finished_study: Study | None = None
        self._folder: Path | None = None
        self.pipeline, self.list = QComboBox(), QListWidget(wordWrap=True)
        self.pipeline.addItems(pipelines.NAMES)
        self.sheet, self.output = FileEdit(filter="*.csv *.xlsx"), FileEdit(mode="d")
        self.settings, self.control = FileEdit(filter="*.json"), QLineEdit(placeholderText="the first, or one named so")
        self.excluded = QLineEdit(placeholderText="groups, with commas between")
        self.scheduler = QLineEdit(placeholderText="a Dask address; empty for this computer")
        self.exclude_failed = QCheckBox("Leave out recordings whose verdict is failed")
        self.list.itemDoubleClicked.connect(lambda _: self.guarded(self.open_result))
        self.row(
            self.pipeline, self.button("Draft a sheet…", "List a folder's recordings in a new study.csv.", self.draft)
        )
        fields = {"Sheet": self.sheet.native, "Results": self.output.native, "Settings": self.settings.native}
        fields |= {"Control": self.control, "Leave out": self.excluded, "Cluster": self.scheduler}
        for name, field in fields.items():
            self.row(QLabel(name, minimumWidth=62), field)
        self.row(self.exclude_failed)
        self.row(
            self.button("Edit sheet", "Open it in your spreadsheet program.", lambda: _open(self._sheet())),
            self.button("Run", "Only what has changed since the last run is analysed.", self.run),
            self.button("Open report", "Show the study's report in a browser.", self._open_report),
        )
        self.column.addWidget(self.list, 1)
        self.finish(stretch=False)
        self.say("Draft a sheet from a folder of recordings, or choose one.")

    def _sheet(self) -> Path:
        if not (text := self.sheet.line_edit.value.strip()):
            raise InputError("a study sheet", "none", "Draft one, or choose one.")
        return Path(text).expanduser()

    def draft(self, folder: str | Path | None = None) -> None:
        if not (folder := folder or QFileDialog.getExistingDirectory(self, "Folder of recordings")):
            return
        table, path = draft_sheet(Path(folder), self.pipeline.currentText()), Path(folder) / "study.csv"
        if not path.exists() or self.confirm(f"Replace '{path}'?"):
            with writing(path):
                save_csv(path, table, "utf-8-sig")  # without the mark, Excel misreads names in other scripts
            self.sheet.line_edit.value = str(path)
            self.say(f"Listed {len(table)} files. Click Edit sheet, and check each one's animal, group and time point.")

    def run(self) -> None:
        sheet, settings = self._sheet(), self.settings.line_edit.value.strip()
        folder = Path(self.output.line_edit.value.strip() or sheet.with_name(f"{sheet.stem}_results")).expanduser()
        self.output.line_edit.value = str(folder)
        options: dict[str, Any] = {
            "settings": [settings] if settings else [],
            "exclude_groups": [name.strip() for name in self.excluded.text().split(",") if name.strip()],
            "exclude_failed": self.exclude_failed.isChecked(),
            "control": self.control.text().strip() or None,
            "scheduler": self.scheduler.text().strip() or None,
        }

        def work(progress: Progress) -> Generator[None, None, Study]:
            yield
            return study.analyze(sheet, folder, progress=progress, **options)

        def done(finished: Study) -> None:
            self.finished_study, self._folder, status = finished, folder, finished.status
            self.list.clear()
            self.list.addItems(
                [
                    f"{_SIGNS[row.verdict]}  {row.file}: {row.verdict}. {row.reasons or row.message}"
                    for row in status.itertuples()
                ]
            )
            counts = f"{(status['status'] == 'done').sum()} of {len(status)} files are done."
            self.say(
                f"Verdicts: {finished.tally}.",
                counts,
                "Double-click one to see and correct it. Then save it, and Run again.",
                warnings=finished.warnings,
            )

        self.start(work, done, keeps_work=True)

    def open_result(self) -> None:
        if (
            self._folder
            and self.finished_study
            and (name := self.finished_study.status["folder"][self.list.currentRow()])
        ):
            show_result(self.viewer, pipelines.load_result(self._folder / name))

    def _open_report(self) -> None:
        report = Path(self.output.line_edit.value.strip()) / "report.html"
        if not report.is_file():
            raise InputError("a finished study", "none yet", "Click Run first.")
        _open(report)


def _open(path: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path.resolve())))
