"""A study's sheet as a table that can be edited, with each recording's verdict."""

from collections import defaultdict
from pathlib import Path

import pandas as pd
from qtpy.QtCore import QSignalBlocker, Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QTableWidget, QTableWidgetItem

from napari_rodent_vision.core.quality import COLOURS
from napari_rodent_vision.plugin.wording import for_viewer
from napari_rodent_vision.study.sheet import save_sheet_cells, sheet_cells

_SIGNS = {"good": "✓", "check": "?", "failed": "✗", "not checked": "·"}
_ROW_HEIGHT, _WIDEST = 20, 130  # px
_LAST = "pipeline"  # of the columns on show, since it is mostly the same in every row


class SheetTable(QTableWidget):
    """Its first column has the verdicts, and the others are the sheet's."""

    def __init__(self) -> None:
        super().__init__(minimumHeight=120)
        self.verticalHeader().setDefaultSectionSize(_ROW_HEIGHT)
        self.verticalHeader().hide()
        self.horizontalHeader().setMaximumSectionSize(_WIDEST)
        self.setTextElideMode(Qt.TextElideMode.ElideLeft)
        self.setWordWrap(False)
        self.folders: list[str] = []  # of each row's result, within the study's
        self._cells: list[list[str]] = []
        self._top, self._file, self._order = 0, 0, list[int]()

    def load(self, sheet: Path, status: pd.DataFrame | None) -> None:
        self.setRowCount(0)
        self._cells, self._top, names = sheet_cells(sheet)
        self._file, self._order = names.index("file"), sorted(range(len(names)), key=lambda at: names[at] == _LAST)
        header, *rows = self._cells[self._top :]
        outcomes = defaultdict(list)
        for outcome in () if status is None else status.itertuples():
            outcomes[outcome.file].append(outcome)
        self.folders = [""] * len(rows)
        with QSignalBlocker(self):
            self.setColumnCount(1 + len(header))
            self.setHorizontalHeaderLabels(["verdict", *(header[at] for at in self._order)])
            self.setRowCount(len(rows))
            for index, row in enumerate(rows):
                for column, at in enumerate(self._order, 1):
                    self.setItem(index, column, QTableWidgetItem(row[at]))
                self.setItem(index, 0, verdict := QTableWidgetItem())
                verdict.setFlags(verdict.flags() & ~Qt.ItemFlag.ItemIsEditable)
                if own := outcomes[row[self._file]]:
                    outcome = own.pop(0)
                    self.folders[index] = outcome.folder
                    verdict.setText(f"{_SIGNS[outcome.verdict]} {outcome.verdict}")
                    verdict.setForeground(QColor(COLOURS[outcome.verdict]))
                    verdict.setData(Qt.ItemDataRole.UserRole, for_viewer(outcome.reasons or outcome.message))
        self.resizeColumnsToContents()

    def reasons(self, row: int) -> str:
        return self.item(row, 0).data(Qt.ItemDataRole.UserRole) or ""

    def save(self, sheet: Path) -> Path:
        """Write what the table shows, under any title that the sheet has. Returns the file."""
        columns = [1 + self._order.index(at) for at in range(len(self._order))]
        rows = [[self.item(row, column).text() for column in columns] for row in range(self.rowCount())]
        return save_sheet_cells(sheet, [*self._cells[: self._top + 1], *rows])
