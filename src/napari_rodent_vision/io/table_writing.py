"""The writers of our tables, as CSV or XLSX. No cell that they write runs as a formula."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from napari_rodent_vision.io import xlsx

_ROWS_WRITTEN = 2_000  # at a time, since a number takes ten times the memory as text
_FORMULA_START = re.compile(r"\s*(=|@|[+-](?![\d.,/+-]*$))")


def without_formula(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula. A signed number or `-/-` is none.

    Examples
    --------
    >>> without_formula("=1+1"), without_formula("-/-")
    ("'=1+1", '-/-')
    """
    return f"'{value}" if _looks_like_formula(value) else value


def as_typed(cell: str) -> str:
    """Take off the apostrophe that `without_formula` has put before a cell."""
    return cell[1:] if cell.startswith("'") and _looks_like_formula(cell[1:]) else cell


def _looks_like_formula(value: Any) -> bool:
    return isinstance(value, str) and _FORMULA_START.match(value) is not None


def save_csv(path: str | Path, table: pd.DataFrame, encoding: str = "utf-8") -> None:
    """Write a table with floats to 12 digits, empty cells for missing values, and no text that runs as a formula."""
    table = _without_formulas(table)
    row_count = max(1, len(table))  # an empty table still gets its header
    with Path(path).open("w", encoding=encoding, newline="") as file:
        for start in range(0, row_count, _ROWS_WRITTEN):
            chunk = _floats_as_text(table.iloc[start : start + _ROWS_WRITTEN])
            chunk = chunk.rename(columns=without_formula)
            chunk.to_csv(file, header=start == 0, index=False, lineterminator="\n")


def _without_formulas(table: pd.DataFrame) -> pd.DataFrame:
    safe_columns = {}
    for name in table:
        column = table[name]
        if pd.api.types.is_numeric_dtype(column):
            continue
        if any(map(_looks_like_formula, column.dropna().unique())):
            safe_columns[name] = column.map(without_formula)
    return table.assign(**safe_columns)


def _floats_as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table with its floats written out, several times faster than pandas's `float_format` does it."""
    texts = {}
    for name, column in table.select_dtypes("float").items():
        texts[name] = float_cells(column.tolist())
    return table.assign(**texts)


def float_cells(values: list[float]) -> list[str]:
    """Return floats as the cells of a CSV file: to 12 digits, and empty for NaN."""
    return ["" if math.isnan(value) else f"{value:.12g}" for value in values]


def save_xlsx(path: str | Path, tables: Mapping[str, pd.DataFrame], header: bool = True) -> None:
    """Write one sheet per table. Text that looks like a formula stays text."""
    frozen_header = (1, 0) if header else None
    with pd.ExcelWriter(path, engine="openpyxl") as writer:
        for name, table in tables.items():
            legal = _without_control_characters(table)
            legal.to_excel(writer, sheet_name=name, index=False, header=header, freeze_panes=frozen_header)
            xlsx.keep_as_text(writer.sheets[name])


def _without_control_characters(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table with a space for each character that a workbook cannot hold."""
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    def cleaned(value: Any) -> Any:
        return ILLEGAL_CHARACTERS_RE.sub(" ", value) if isinstance(value, str) else value

    legal = table.copy()
    for name in table.select_dtypes(exclude=["number", "bool"]):
        legal[name] = table[name].astype(object).map(cleaned)
    return legal
