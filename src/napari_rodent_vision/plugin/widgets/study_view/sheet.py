"""A study's sheet as a table that can be edited, with each recording's verdict."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import pandas as pd
from qtpy.QtCore import QSignalBlocker, QSize, Qt, Signal
from qtpy.QtGui import QColor, QIcon, QKeySequence
from qtpy.QtWidgets import QApplication, QTableWidget, QTableWidgetItem

from napari_rodent_vision.core.quality import COLOURS
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.tables import plain_name
from napari_rodent_vision.plugin.wording import for_viewer
from napari_rodent_vision.study.job import THUMBNAIL
from napari_rodent_vision.study.sheet import EXCLUDED, exclusion_in, save_sheet_cells, sheet_cells

VERDICT_COLUMN = 0
_SIGNS = {"good": "✓", "check": "?", "failed": "✗", "not checked": "·"}
_LEAST_HEIGHT = 120  # px
_ROW_HEIGHT = 28  # px
_ICON_WIDTH = 52  # px
_WIDEST_COLUMN = 280  # px
_NARROWEST_COLUMN = 70  # px, so that an empty one can be typed in
_SHOWN_LAST = "pipeline"  # of the columns, since it is mostly the same in every row


def make_compact(table: QTableWidget) -> None:
    """Give a table of files low rows, and columns that show the end of a long path."""
    table.verticalHeader().setDefaultSectionSize(_ROW_HEIGHT)
    table.verticalHeader().hide()
    table.horizontalHeader().setMaximumSectionSize(_WIDEST_COLUMN)
    table.horizontalHeader().setMinimumSectionSize(_NARROWEST_COLUMN)
    table.setTextElideMode(Qt.TextElideMode.ElideLeft)
    table.setWordWrap(False)


class SheetTable(QTableWidget):
    """Its first column has the verdicts and pictures, and the others are the sheet's.

    What is typed, pasted or deleted goes into all chosen cells. `edited` is sent once for all of them.
    """

    edited = Signal()

    def __init__(self) -> None:
        super().__init__(minimumHeight=_LEAST_HEIGHT)
        make_compact(self)
        self.setIconSize(QSize(_ICON_WIDTH, _ROW_HEIGHT - 2))
        self.folders: list[str] = []  # of each row's result, within the study's
        self._heading_rows: list[list[str]] = []  # of the sheet: any title, and its header
        self._names: list[str] = []  # of the sheet's columns, as the study reads them
        self._sheet_columns: list[int] = []  # which of the sheet's columns are shown after the verdict, in order
        self.itemChanged.connect(self._spread)

    def load(self, sheet: Path, status: pd.DataFrame | None, results: Path) -> None:
        """Show a sheet, with the outcomes in the `status` table of the study in `results`."""
        self.setRowCount(0)
        cells, header_row, self._names = sheet_cells(sheet)
        header, *rows = cells[header_row:]
        self._heading_rows = cells[: header_row + 1]
        self._sheet_columns = sorted(range(len(header)), key=lambda column: self._names[column] == _SHOWN_LAST)
        file_column = self._names.index("file")
        outcomes = _outcomes_of([row[file_column] for row in rows], status)
        self.folders = ["" if outcome is None else outcome.folder for outcome in outcomes]
        with QSignalBlocker(self):
            self.setColumnCount(1 + len(header))
            self.setHorizontalHeaderLabels(["verdict", *self._in_shown_order(header)])
            self.setRowCount(len(rows))
            for row_number, row in enumerate(rows):
                self.setItem(row_number, VERDICT_COLUMN, _verdict_item(outcomes[row_number], results))
                for column, text in enumerate(self._in_shown_order(row), 1):
                    self.setItem(row_number, column, QTableWidgetItem(text))
        self._strike_excluded()
        self.resizeColumnsToContents()

    def _in_shown_order(self, row: list[str]) -> list[str]:
        return [row[column] for column in self._sheet_columns]

    def column_of(self, name: str) -> int | None:
        """Return where a column of the sheet is shown, if the sheet has it."""
        return 1 + self._sheet_columns.index(self._names.index(name)) if name in self._names else None

    def texts(self, name: str) -> list[str]:
        """Return the cells of a column of the sheet, which are empty if it has none of that name."""
        column = self.column_of(name)
        return ["" if column is None else self.item(row, column).text() for row in range(self.rowCount())]

    def reasons(self, row: int) -> str:
        """Return why a row has its verdict, or what its analysis has failed with."""
        return self.item(row, VERDICT_COLUMN).data(Qt.ItemDataRole.UserRole) or ""

    def chosen_rows(self) -> list[int]:
        """Return the rows in which a cell is chosen. There must be one."""
        rows = sorted({index.row() for index in self.selectedIndexes()})
        if not rows:
            raise InputError("a chosen row", "none", "Click one in the table.")
        return rows

    # Editing

    def _spread(self, item: QTableWidgetItem) -> None:
        """Give what was typed into one cell to the other chosen cells of its column."""
        others = [other for other in self.selectedItems() if other.column() == item.column()]
        self._write({(other.row(), other.column()): item.text() for other in others} if item.isSelected() else {})

    def fill(self, text: str) -> None:
        """Write a text into every chosen cell."""
        self._write({(index.row(), index.column()): text for index in self.selectedIndexes()})

    def _paste(self, text: str) -> None:
        """Put cells from a spreadsheet in, from the first chosen one on. A single one fills all that are chosen."""
        block = [line.split("\t") for line in text.splitlines()]
        if sum(map(len, block)) == 1:
            self.fill(block[0][0])
            return
        top, left = min((index.row(), index.column()) for index in self.selectedIndexes())
        self._write({(top + i, left + j): cell for i, line in enumerate(block) for j, cell in enumerate(line)})

    def _write(self, texts: dict[tuple[int, int], str]) -> None:
        with QSignalBlocker(self):
            for (row, column), text in texts.items():
                if column != VERDICT_COLUMN and (item := self.item(row, column)):
                    item.setText(text)
        self._strike_excluded()
        self.edited.emit()

    def keyPressEvent(self, event: Any) -> None:
        """Paste into the chosen cells, or empty them."""
        if self.selectedIndexes() and event.matches(QKeySequence.StandardKey.Paste):
            self._paste(QApplication.clipboard().text())
        elif self.selectedIndexes() and event.matches(QKeySequence.StandardKey.Delete):
            self.fill("")
        else:
            super().keyPressEvent(event)

    def add_column(self, name: str) -> int:
        """Add an empty column to the sheet, unless it has that one. Returns where it is shown."""
        for known in self._names:
            if plain_name(known) == plain_name(name):
                return self.column_of(known) or 0
        for heading in self._heading_rows:
            heading.append("")
        self._heading_rows[-1][-1] = name
        self._sheet_columns.append(len(self._names))
        self._names.append(name)
        column = self.columnCount()
        with QSignalBlocker(self):
            self.setColumnCount(column + 1)
            self.setHorizontalHeaderItem(column, QTableWidgetItem(name))
            for row in range(self.rowCount()):
                self.setItem(row, column, QTableWidgetItem())
        return column

    def fill_column(self, name: str, texts: list[str]) -> None:
        """Write a text for each row into a column, which is added if need be."""
        column = self.add_column(name)
        self._write({(row, column): text for row, text in enumerate(texts)})
        self.scrollToItem(self.item(0, column))

    def exclude(self, rows: list[int], reason: str) -> None:
        """Exclude some rows for a reason. Without one, they count again."""
        column = self.add_column(EXCLUDED)
        self._write({(row, column): reason for row in rows})
        self.resizeColumnToContents(column)

    def _strike_excluded(self) -> None:
        with QSignalBlocker(self):
            for row, cell in enumerate(self.texts(EXCLUDED)):
                item = self.item(row, self.column_of("file"))
                font = item.font()
                font.setStrikeOut(bool(exclusion_in(cell.strip())))
                item.setFont(font)

    def save(self, sheet: Path) -> Path:
        """Write what the table shows, under any title that the sheet has. Returns the file."""
        rows = [self._in_sheet_order(row_number) for row_number in range(self.rowCount())]
        return save_sheet_cells(sheet, [*self._heading_rows, *rows])

    def _in_sheet_order(self, row_number: int) -> list[str]:
        row = [""] * len(self._sheet_columns)
        for shown_column, sheet_column in enumerate(self._sheet_columns, 1):
            row[sheet_column] = self.item(row_number, shown_column).text()
        return row


def _outcomes_of(files: list[str], status: pd.DataFrame | None) -> list[Any]:
    """Return the row of `status` for each file, or None. A file that is listed twice has two rows, in that order."""
    waiting = defaultdict(list)
    if status is not None:
        for outcome in status.itertuples():
            waiting[outcome.file].append(outcome)
    return [waiting[file].pop(0) if waiting[file] else None for file in files]


def _verdict_item(outcome: Any, results: Path) -> QTableWidgetItem:
    """Return the cell for a verdict, which cannot be edited and carries its reasons and its picture."""
    item = QTableWidgetItem()
    item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
    if outcome is not None:
        item.setText(f"{_SIGNS[outcome.verdict]} {outcome.verdict}")
        item.setForeground(QColor(COLOURS[outcome.verdict]))
        item.setData(Qt.ItemDataRole.UserRole, for_viewer(outcome.reasons or outcome.message))
        if outcome.folder and (results / outcome.folder / THUMBNAIL).is_file():
            item.setIcon(QIcon(str(results / outcome.folder / THUMBNAIL)))
    return item
