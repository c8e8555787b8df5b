"""The names of an array's electrodes, by their row and column."""

from itertools import pairwise
from math import isnan
from pathlib import Path

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.tables import TextTable, find_row, label_text, read_rows

Site = tuple[int, int]  # a row and a column
_EXPECTED = "an array's layout, with the columns name, row and column, or name, x and y"
_NAME_COLUMNS = ("name", "channel", "electrode", "label")
_PLACE_COLUMNS = (("row", "column"), ("row", "col"), ("y", "x"))


def load_layout(path: Path) -> dict[Site, str]:
    """Read a table of electrodes on a rectangular grid. Rows, and y, run downwards."""
    rows = read_rows(path, _EXPECTED)
    header_row = find_row(rows, lambda names: _columns_in(names) is not None)
    if header_row is None:
        raise InputError(_EXPECTED, f"no such header in '{path.name}'", "Add or rename the columns.")
    table = TextTable.of_file(rows, header_row, path)
    columns = _columns_in(table.names)
    assert columns is not None
    name_column, *place_columns = columns
    names = [label_text(cell, table.source) for cell in table.texts(name_column)]
    row_numbers, column_numbers = (_steps(table.numbers(column).tolist(), table) for column in place_columns)
    layout = dict(zip(zip(row_numbers, column_numbers, strict=True), names, strict=True))
    if not names or not all(names) or len(names) > min(len(layout), len(set(names))):
        found = f"none, or one that is empty or there twice, in {table.source}"
        raise InputError("a name and a place of its own for each electrode", found, "Correct the table.")
    return layout


def _columns_in(names: list[str]) -> tuple[int, int, int] | None:
    """Return which columns of a header have the name, the row and the column."""
    name = next((name for name in _NAME_COLUMNS if name in names), None)
    place = next((pair for pair in _PLACE_COLUMNS if set(pair) <= set(names)), None)
    if name is None or place is None:
        return None
    return names.index(name), names.index(place[0]), names.index(place[1])


def _steps(places: list[float], table: TextTable) -> list[int]:
    """Count places from 1, in steps of the least distance between two."""
    if any(map(isnan, places)):
        raise InputError("a place for each electrode", f"an empty cell in {table.source}", "Fill it in.")
    ordered = sorted(set(places))
    step = min((second - first for first, second in pairwise(ordered)), default=1)
    return [round((place - ordered[0]) / step) + 1 for place in places]
