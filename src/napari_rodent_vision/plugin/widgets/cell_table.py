"""The table of a culture's cells, which stays quick with thousands of rows."""

from typing import Any

import pandas as pd
from qtpy.QtCore import QAbstractTableModel, QModelIndex, QSignalBlocker, Qt, Signal
from qtpy.QtWidgets import QHeaderView, QTableView

_TITLES = {"cell": "Cell", "kind": "Kind", "neurite_length": "Length", "branch_points": "Forks", "tips": "Tips"}
_ROW_HEIGHT = 20  # px
_LEAST_HEIGHT = 70  # px


class _Cells(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.table = pd.DataFrame(columns=list(_TITLES))

    def rowCount(self, parent: Any = None) -> int:
        return len(self.table)

    def columnCount(self, parent: Any = None) -> int:
        return len(_TITLES)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> str | None:
        is_title = orientation == Qt.Orientation.Horizontal and role == Qt.ItemDataRole.DisplayRole
        return list(_TITLES.values())[section] if is_title else None

    def data(self, index: QModelIndex, role: int = 0) -> str | None:
        if role != Qt.ItemDataRole.DisplayRole:
            return None
        value = self.table.iat[index.row(), index.column()]
        if isinstance(value, str):
            return value
        return "" if pd.isna(value) else f"{value:.0f}"

    def show(self, table: pd.DataFrame) -> None:
        self.beginResetModel()
        self.table = table
        self.endResetModel()


class CellTable(QTableView):
    """Lists cells, sorted by the column that the user has clicked, and tells which one is `chosen`."""

    chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__(minimumHeight=_LEAST_HEIGHT)
        self._cells = _Cells()
        self._selected: int | None = None
        self.setModel(self._cells)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(_ROW_HEIGHT)
        header = self.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        header.setSortIndicator(0, Qt.SortOrder.AscendingOrder)
        header.setSortIndicatorShown(True)
        header.sortIndicatorChanged.connect(lambda: self.show_cells(self._cells.table))
        self.selectionModel().currentRowChanged.connect(self._row_chosen)

    def show_cells(self, cells: pd.DataFrame | None) -> None:
        """Fill the table. The selected cell stays so."""
        header = self.horizontalHeader()
        table = self._cells.table[:0] if cells is None else cells.reindex(columns=list(_TITLES))
        column = list(_TITLES)[header.sortIndicatorSection()]
        is_ascending = header.sortIndicatorOrder() == Qt.SortOrder.AscendingOrder
        self._cells.show(table.sort_values(column, ascending=is_ascending, kind="stable", ignore_index=True))
        self.select_cell(self._selected)

    def select_cell(self, cell: int | None) -> None:
        """Mark a cell's row and scroll to it, without the signal of a user's choice."""
        self._selected = cell
        rows = self._cells.table.index[self._cells.table["cell"] == cell]
        with QSignalBlocker(self):
            self.selectRow(rows[0]) if len(rows) else self.selectionModel().clear()

    def _row_chosen(self, index: QModelIndex) -> None:
        if index.isValid():
            self._selected = int(self._cells.table["cell"].iloc[index.row()])
            self.chosen.emit(self._selected)
