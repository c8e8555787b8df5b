"""A study's sheet as a table that can be edited, with each recording's verdict."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import pandas as pd
from qtpy.QtCore import QSignalBlocker, Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QTableWidget, QTableWidgetItem

from napari_rodent_vision.core.quality import COLOURS
from napari_rodent_vision.plugin.wording import for_viewer
from napari_rodent_vision.study.sheet import save_sheet_cells, sheet_cells

VERDICT_COLUMN = 0
_SIGNS = {"good": "✓", "check": "?", "failed": "✗", "not checked": "·"}
_LEAST_HEIGHT = 120  # px
_ROW_HEIGHT = 20  # px
_WIDEST_COLUMN = 130  # px
_SHOWN_LAST = "pipeline"  # of the columns, since it is mostly the same in every row


class SheetTable(QTableWidget):
    """Its first column has the verdicts, and the others are the sheet's."""

    def __init__(self) -> None:
        super().__init__(minimumHeight=_LEAST_HEIGHT)
        self.verticalHeader().setDefaultSectionSize(_ROW_HEIGHT)
        self.verticalHeader().hide()
        self.horizontalHeader().setMaximumSectionSize(_WIDEST_COLUMN)
        self.setTextElideMode(Qt.TextElideMode.ElideLeft)
        self.setWordWrap(False)
        self.folders: list[str] = []  # of each row's result, within the study's
        self._heading_rows: list[list[str]] = []  # of the sheet: any title, and its header
        self._sheet_columns: list[int] = []  # which of the sheet's columns are shown after the verdict, in order

    def load(self, sheet: Path, status: pd.DataFrame | None) -> None:
        """Show a sheet, with the outcomes in a study's `status` table."""
        self.setRowCount(0)
        cells, header_row, names = sheet_cells(sheet)
        header, *rows = cells[header_row:]
        self._heading_rows = cells[: header_row + 1]
        self._sheet_columns = sorted(range(len(names)), key=lambda column: names[column] == _SHOWN_LAST)
        file_column = names.index("file")
        outcomes = _outcomes_of([row[file_column] for row in rows], status)
        self.folders = ["" if outcome is None else outcome.folder for outcome in outcomes]
        with QSignalBlocker(self):
            self.setColumnCount(1 + len(header))
            self.setHorizontalHeaderLabels(["verdict", *self._in_shown_order(header)])
            self.setRowCount(len(rows))
            for row_number, row in enumerate(rows):
                self.setItem(row_number, VERDICT_COLUMN, _verdict_item(outcomes[row_number]))
                for column, text in enumerate(self._in_shown_order(row), 1):
                    self.setItem(row_number, column, QTableWidgetItem(text))
        self.resizeColumnsToContents()

    def _in_shown_order(self, row: list[str]) -> list[str]:
        return [row[column] for column in self._sheet_columns]

    def reasons(self, row: int) -> str:
        """Return why a row has its verdict, or what its analysis has failed with."""
        return self.item(row, VERDICT_COLUMN).data(Qt.ItemDataRole.UserRole) or ""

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


def _verdict_item(outcome: Any) -> QTableWidgetItem:
    """Return the cell for a verdict, which cannot be edited and carries its reasons."""
    item = QTableWidgetItem()
    item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
    if outcome is not None:
        item.setText(f"{_SIGNS[outcome.verdict]} {outcome.verdict}")
        item.setForeground(QColor(COLOURS[outcome.verdict]))
        item.setData(Qt.ItemDataRole.UserRole, for_viewer(outcome.reasons or outcome.message))
    return item
