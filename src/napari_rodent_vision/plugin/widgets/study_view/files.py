"""The page that drafts a sheet from a folder, with a preview that follows the pattern as it is typed."""

from collections.abc import Callable, Generator
from pathlib import Path

from magicgui.widgets import FileEdit
from qtpy.QtWidgets import (
    QComboBox,
    QGridLayout,
    QLabel,
    QLineEdit,
    QListWidget,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from napari_rodent_vision import analyses
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.plugin.events import Delay
from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.plugin.widgets.study_view.options import text_of
from napari_rodent_vision.plugin.widgets.study_view.sheet import make_compact
from napari_rodent_vision.progress import Progress
from napari_rodent_vision.study.draft import Draft, draft_sheet
from napari_rodent_vision.study.listing import Listing, list_recordings
from napari_rodent_vision.study.places import DRAFTED

_RECOGNISED = "from the files"
_TYPING_MS = 200  # after which the preview follows
_LEFT_OUT_HEIGHT = 90  # px
_PATTERN_TIP = "<p>{group}, {animal} and {timepoint} are parts of a name, * skips one, and / parts folders.</p>"
_START = "Choose the folder of your recordings. Their names tell the animals, groups and time points."


class FilesPage(QWidget):
    """`written` is called with the sheet, once it has been written."""

    def __init__(self, panel: Panel, written: Callable[[Path, Draft], None]) -> None:
        super().__init__()
        self._panel = panel
        self._written = written
        self._listing: Listing | None = None
        self._listed_for: tuple[Path, str | None] | None = None  # the folder and the pipeline that were asked for

        self.folder = FileEdit(mode="d")
        self.pipeline = QComboBox()
        self.pipeline.addItems([_RECOGNISED, *analyses.ANALYSES])
        self.pattern = QLineEdit(placeholderText="guessed; or type one, as in {group}-{animal}", toolTip=_PATTERN_TIP)
        self.plate_map = FileEdit(filter="*.csv *.xlsx *.txt *.tsv")
        self.plate_map.line_edit.native.setPlaceholderText("only for a plate: each well's group and dose")
        self.preview = QTableWidget()
        self.preview.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        make_compact(self.preview)
        self.summary = QLabel(_START, wordWrap=True)
        self.left_out = QListWidget(maximumHeight=_LEFT_OUT_HEIGHT, visible=False)
        write = panel.button("Write the sheet", f"Save these rows as {DRAFTED}, where you can edit them.", self.write)

        grid = QGridLayout(self)
        grid.addWidget(QLabel("Folder"), 0, 0)
        grid.addWidget(self.folder.native, 0, 1)
        grid.addWidget(QLabel("Pipeline"), 0, 2)
        grid.addWidget(self.pipeline, 0, 3)
        grid.addWidget(QLabel("Pattern"), 1, 0)
        grid.addWidget(self.pattern, 1, 1)
        grid.addWidget(QLabel("Plate map"), 2, 0)
        grid.addWidget(self.plate_map.native, 2, 1)
        grid.addWidget(write, 2, 2, 1, 2)
        for row, widget in enumerate((self.summary, self.preview, self.left_out), 3):
            grid.addWidget(widget, row, 0, 1, 4)
        grid.setColumnStretch(1, 1)

        self._typing = Delay(self, _TYPING_MS, self._follow_fields)
        self.folder.line_edit.native.textChanged.connect(lambda: self._typing.request())
        self.pipeline.currentIndexChanged.connect(lambda: self._typing.request())
        self.plate_map.line_edit.native.textChanged.connect(self._show_preview)
        self.pattern.textChanged.connect(self._show_preview)

    def _asked_for(self) -> tuple[Path, str | None] | None:
        text = text_of(self.folder)
        pipeline = self.pipeline.currentText()
        return (Path(text).expanduser(), None if pipeline == _RECOGNISED else pipeline) if text else None

    def _follow_fields(self) -> None:
        """Look through the folder in a thread, since recognising the pipeline reads a few files."""
        asked_for = self._asked_for()
        if asked_for == self._listed_for:
            return
        if self._panel.worker is not None:
            self._typing.request()
            return
        self._listed_for = asked_for
        self._show_listing(None)
        if asked_for is None or not asked_for[0].is_dir():
            return

        def work(progress: Progress) -> Generator[None, None, Listing]:
            progress("Looking through the folder", 0, 1)
            yield
            return list_recordings(*asked_for)

        self._panel.start(work, self._show_listing)

    def _show_listing(self, listing: Listing | None) -> None:
        self._listing = listing
        if listing is not None:
            self._panel.say(
                f"These files are for the {listing.pipeline} pipeline. Check the rows, and write the sheet."
            )
        self._show_preview()

    def _draft(self) -> Draft:
        asked_for = self._asked_for()
        if asked_for is None:
            raise InputError("a folder of recordings", "none", "Choose one.")
        if self._listing is None or asked_for != self._listed_for:
            self._listing = list_recordings(*asked_for)
            self._listed_for = asked_for
        plate_map = text_of(self.plate_map)
        return draft_sheet(self._listing, self.pattern.text().strip() or None, Path(plate_map) if plate_map else None)

    def _show_preview(self) -> None:
        self.preview.setRowCount(0)
        self.left_out.clear()
        self.left_out.hide()
        self.summary.setText(_START)
        if self._listing is None or self._asked_for() != self._listed_for:
            return
        try:
            draft = self._draft()
        except InputError as error:  # a pattern that is half typed
            self.summary.setText(str(error))
            return
        self.summary.setText(draft.summary)
        self.preview.setColumnCount(draft.table.shape[1])
        self.preview.setHorizontalHeaderLabels(list(draft.table))
        self.preview.setRowCount(len(draft.table))
        for row, cells in enumerate(draft.table.to_numpy()):
            for column, text in enumerate(cells):
                self.preview.setItem(row, column, QTableWidgetItem(text))
        self.preview.resizeColumnsToContents()
        self.left_out.addItems([f"Left out: {line}" for line in draft.left_out_lines])
        self.left_out.setVisible(bool(draft.left_out))

    def write(self) -> None:
        """Write the sheet into the folder. One that is there is replaced only if the user agrees."""
        draft = self._draft()
        self._show_preview()
        sheet = draft.folder / DRAFTED
        if not sheet.exists() or self._panel.confirm(f"Replace '{sheet}'?"):
            draft.save(sheet)
            self._written(sheet, draft)
