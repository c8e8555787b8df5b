"""The cells of an XLSX workbook."""

import re
import warnings
from itertools import islice
from pathlib import Path
from typing import Any

from napari_rodent_vision.errors import InputError

_NEEDLESS_ENDING = re.compile(r"\.0$| 00:00:00$")  # of a whole number, and of a date without a time
_FORMULA = "f"  # openpyxl's types of cell
_ERROR = "e"
_NUMBER = "n"
_TEXT = "s"


def sheet_rows(path: Path, first_rows: int | None, check_formulas: bool) -> list[list[str]]:
    """Return the values of the first sheet, or only those of its `first_rows` rows that are not empty.

    A formula gives the value that was saved with it. With `check_formulas`, one without such a value is an error.
    """
    from openpyxl import load_workbook

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles and extensions, which are not read
        values = load_workbook(file, read_only=True, data_only=True).worksheets[0]
        values.reset_dimensions()  # some programs state them wrongly
        if check_formulas:
            formulas = load_workbook(file).worksheets[0]
            _require_saved_values(formulas, values, path)
        rows = values.iter_rows(values_only=True)
        if first_rows is not None:
            rows = islice(filter(_has_value, rows), first_rows)
        return [list(map(_cell_text, row)) for row in rows]


def _require_saved_values(formulas: Any, values: Any, path: Path) -> None:
    """Refuse a formula that no program has computed. `formulas` and `values` are two views of one sheet."""
    for row in formulas.iter_rows():
        for cell in row:
            if cell.data_type != _FORMULA:
                continue
            saved = values[cell.coordinate]
            if saved.value is None and saved.data_type == _NUMBER:
                found = f"a formula with none in {cell.coordinate} of '{path.name}'"
                raise InputError("values", found, "Open the file in a spreadsheet program, and save it.")


def _has_value(row: tuple[Any, ...]) -> bool:
    return any(value is not None for value in row)


def _cell_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return str(value)
    return _NEEDLESS_ENDING.sub("", str(value))


def keep_as_text(sheet: Any) -> None:
    """Make text again of the cells in a sheet that openpyxl has taken for formulas or for error codes."""
    for row in sheet.iter_rows():
        for cell in row:
            if cell.data_type in (_FORMULA, _ERROR):
                cell.data_type = _TEXT
