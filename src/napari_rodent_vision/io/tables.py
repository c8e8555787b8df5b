"""The one reader for users' tables (CSV, TSV, XLSX).

A table is first read as rows of text. A format's reader then finds its header with `find_row`, and takes the columns
that it needs from a `TextTable`.
"""

import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import pandas as pd

from napari_rodent_vision.errors import InputError, require_file
from napari_rodent_vision.io import xlsx
from napari_rodent_vision.io.text import MOST_BYTES, decode_text, read_text, unzipped_size

Row = list[str]
TITLE_ROWS = 20  # in which a header is looked for, since titles may stand above it
_PEEKED_ROWS = 30
_PEEKED_BYTES = 65536
_SNIFFED_CHARACTERS = 200_000  # from which a delimiter is guessed
_MOST_CELLS = 300_000_000
_DELIMITERS = ",;\t|"
_MISSING = {"", "-", "nan", "na", "n/a", "#n/a", "none", "null"}
_DAMAGE = (csv.Error, zipfile.BadZipFile, LookupError, TypeError, ValueError, ParseError, OSError)
_FOREIGN_WORD = re.compile("[\x80-\xff]{4}")  # what text in another code page looks like when read as Western
_DECIMAL_NUMBER = re.compile(r"-?\d+[.,]\d+")
_GROUPED_NUMBER = re.compile(r"[-+−]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")  # whose commas may mark thousands
_COMMA_NUMBER = re.compile(r"[-+−]?\d*,\d+")
_POINT_NUMBER = re.compile(r"[-+−]?[\d,]*\.\d+")
_WHOLE_NUMBER = re.compile(r"[-+−]?([2-9]|[1-9]\d{1,2})")  # under 1000; 0 and 1 stand among fractions too


@dataclass(frozen=True)
class TextTable:
    """A header and the rows below it, all as text. `source` is what messages call the table, such as `'walk.csv'`."""

    header: Row
    rows: list[Row]
    source: str

    @classmethod
    def of_file(cls, rows: list[Row], header_row: int, path: Path) -> "TextTable":
        """Return the table that starts in the row `header_row` of a file."""
        return cls(rows[header_row], rows[header_row + 1 :], f"'{path.name}'")

    @cached_property
    def names(self) -> list[str]:
        """The plain name of each column."""
        return [plain_name(cell) for cell in self.header]

    @cached_property
    def _commas_mark_thousands(self) -> bool:
        """Whether `1,204` is over a thousand, as the table's other numbers show.

        It is not if any comma must be a decimal one. It is if there are decimal points, or if whole numbers stand
        in one column with such cells: among fractions, some would have one or two decimals long before one had none.
        """
        has_evidence = False
        for cells in zip(*self.rows, strict=True):
            comma_numbers = [cell for cell in cells if _COMMA_NUMBER.fullmatch(cell)]
            if not all(map(_GROUPED_NUMBER.fullmatch, comma_numbers)):
                return False
            has_whole_numbers = bool(comma_numbers) and any(map(_WHOLE_NUMBER.fullmatch, cells))
            has_evidence = has_evidence or has_whole_numbers or any(map(_POINT_NUMBER.fullmatch, cells))
        return has_evidence

    def first_name_of(self, candidates: Iterable[str]) -> str | None:
        """Return the first of these plain names that a column has."""
        return next((name for name in candidates if name in self.names), None)

    def where(self, is_kept: Iterable[bool]) -> "TextTable":
        """Return the table with only some of its rows."""
        return replace(self, rows=list(compress(self.rows, is_kept)))

    def texts(self, column: int) -> list[str]:
        """Return the cells of one column."""
        return [row[column] for row in self.rows]

    def numbers(self, column: int, label: str | None = None) -> np.ndarray:
        """Return one column as floats, NaN where a value is missing. A comma may mark decimals or thousands.

        Messages call the column `label`, or else by its heading.
        """
        values = np.full(len(self.rows), np.nan)
        for index, cell in enumerate(self.texts(column)):
            if cell.lower() in _MISSING:
                continue
            marks_thousands = "," in cell and _GROUPED_NUMBER.fullmatch(cell) and self._commas_mark_thousands
            try:
                values[index] = float(cell.replace(",", "" if marks_thousands else ".").replace("−", "-"))
            except ValueError:
                heading = self.header[column] if label is None else label
                found = f"'{cell[:40]}' in data row {index + 1} of {self.source}"
                raise InputError(f"a number under '{heading}'", found, "Correct or empty that cell.") from None
        return np.where(np.isfinite(values), values, np.nan)

    def xyz(self, label_by_column: Mapping[int, str]) -> np.ndarray:
        """Return the three columns that start at each of the labelled ones, of shape (rows, labels, 3)."""
        position = np.empty((len(self.rows), len(label_by_column), 3))
        for point, (x_column, label) in enumerate(label_by_column.items()):
            for axis in range(3):
                position[:, point, axis] = self.numbers(x_column + axis, label)
        return position


def read_rows(
    path: str | Path, expected: str, peek: bool = False, verbatim: bool = False, with_empty: bool = False
) -> list[Row]:
    """Return trimmed text cells in rows of one length, none empty. With `peek`, only the first rows are read.

    Look-alike characters, such as full-width digits, become the plain ones, unless the table is `verbatim`: one that a
    person has typed, with file names in it, and perhaps formulas and short rows. `with_empty` keeps rows of empty
    cells, though not blank lines.
    """
    path = require_file(path, expected)
    read = _workbook_rows if path.suffix.lower() == ".xlsx" else _text_rows
    try:
        rows = read(path, peek, verbatim)
    except InputError:
        raise
    except _DAMAGE as error:
        found = f"that '{path.name}' is damaged, cut short or not a table"
        raise InputError(expected, found, "Export it again as CSV or XLSX.") from error
    if _width(rows) * len(rows) > _MOST_CELLS:
        raise _too_large(path)
    return _tidied(rows, verbatim, with_empty)


def rows_of_dataframe(table: pd.DataFrame) -> list[Row]:
    """Return the rows that `read_rows` would read from a file of this table. An index that has a name is a column."""
    text = table.to_csv(index=any(table.index.names))
    rows = list(csv.reader(io.StringIO(text, newline=None)))
    return _tidied(rows, verbatim=False, with_empty=False)


def _width(rows: list[Row]) -> int:
    return max(map(len, rows), default=0)


def _tidied(rows: list[Row], verbatim: bool, with_empty: bool) -> list[Row]:
    """Trim the cells, leave out empty rows, and make the others equally long."""
    width = _width(rows)
    tidy_rows = []
    for row in rows:
        if not verbatim:
            row = [unicodedata.normalize("NFKC", cell) for cell in row]
        row = [cell.strip() for cell in row]
        is_blank_line = len(row) <= 1
        if any(row) or (with_empty and not is_blank_line):
            padding = [""] * (width - len(row))
            tidy_rows.append(row + padding)
    return tidy_rows


def _too_large(path: Path) -> InputError:
    expected = f"a table of at most 1 GB and {_MOST_CELLS // 10**6} million cells"
    return InputError(expected, f"more in '{path.name}'", "Split it.")


def _workbook_rows(path: Path, peek: bool, verbatim: bool) -> list[Row]:
    if unzipped_size(path) > MOST_BYTES:
        raise _too_large(path)
    return xlsx.sheet_rows(path, _PEEKED_ROWS if peek else None, check_formulas=verbatim)


def _text_rows(path: Path, peek: bool, verbatim: bool) -> list[Row]:
    if peek:
        with path.open("rb") as file:
            return _split(decode_text(file.read(_PEEKED_BYTES)))
    text = read_text(path, "a table")
    rows = _split(text)
    if _has_open_quotation(text, rows):
        found = f"one that is never closed in row {len(rows)} of '{path.name}'"
        raise InputError("quotation marks in pairs", found, "Close or remove it.")
    if not verbatim and _is_cut_short(text, rows):
        raise ValueError("it ends within a row")
    return rows


def _split(text: str) -> list[Row]:
    """Split delimited text into rows of cells."""
    if "\0" in text:
        raise ValueError("binary data")
    lines = io.StringIO(text, newline=None)
    return list(csv.reader(lines, delimiter=delimiter_of(text), skipinitialspace=True))


def _has_open_quotation(text: str, rows: list[Row]) -> bool:
    """Tell whether a quotation mark without a partner has drawn all the lines after it into one cell."""
    is_unpaired = text.count('"') % 2 == 1
    if not is_unpaired or not rows:
        return False
    return any("\n" in cell.rstrip() for cell in rows[-1])


def _is_cut_short(text: str, rows: list[Row]) -> bool:
    """Tell whether the text ends within a row, which is then shorter than the one above it."""
    if text.endswith(("\n", "\r")) or len(rows) < 2:
        return False
    return len(rows[-1]) < len(rows[-2])


def delimiter_of(text: str) -> str:
    r"""Guess a table's delimiter.

    It is in every row and in the header. A decimal comma is in no header, so a semicolon or a tab wins ties.

    Examples
    --------
    >>> delimiter_of("x;y\n1,5;2,5")
    ';'
    """
    all_lines = text[:_SNIFFED_CHARACTERS].splitlines()
    lines = [line for line in all_lines if line.strip()][:_PEEKED_ROWS]

    def merit(delimiter: str) -> tuple[int, bool]:
        line_count = sum(delimiter in line for line in lines)
        return line_count, delimiter != ","

    return max(_DELIMITERS, key=merit)


def plain_name(text: str) -> str:
    """Reduce a name to lower-case letters and digits, so that spelling variants compare equal.

    Examples
    --------
    >>> plain_name("First frame"), plain_name("first_frame")
    ('firstframe', 'firstframe')
    """
    return re.sub(r"[\W_]", "", text.casefold())


def label_text(cell: str, where: str) -> str:
    """Return the name of an animal, a group or a time point, the same however a spreadsheet has written it.

    Examples
    --------
    >>> label_text("7,0", "'study.csv'")
    '7'
    """
    if _FOREIGN_WORD.search(cell):
        remedy = "Save the table as 'CSV UTF-8' or XLSX."
        raise InputError("text in UTF-8 or a Western code page", f"'{cell}' in {where}", remedy)
    words = unicodedata.normalize("NFC", cell).split()
    text = " ".join(words)
    if _DECIMAL_NUMBER.fullmatch(text):
        return re.sub(r"\.0+$", "", text.replace(",", "."))
    return text


def find_row(rows: list[Row], test: Callable[[Row], bool]) -> int | None:
    """Return the index of the first of the top rows whose plain names pass `test`. Titles may stand above a header."""
    for index, row in enumerate(rows[:TITLE_ROWS]):
        names = [plain_name(cell) for cell in row]
        if test(names):
            return index
    return None


def read_table(path: Path, numeric: Sequence[str], text: Sequence[str] = ()) -> pd.DataFrame:
    """Return the named columns of a file, wherever they stand. A name that ends in `?` may be missing."""
    rows = read_rows(path, _table_with(_required([*numeric, *text])))
    return table_of_rows(rows, numeric, text, f"'{path.name}'")


def table_of_rows(rows: list[Row], numeric: Sequence[str], text: Sequence[str], source: str) -> pd.DataFrame:
    """Return the named columns, as `read_table` does, of rows that messages call `source`."""
    wanted = [*numeric, *text]
    required = _required(wanted)
    required_names = {plain_name(name) for name in required}
    top = find_row(rows, required_names.issubset)
    if top is None:
        raise InputError(_table_with(required), f"no such header in {source}", "Rename the columns.")
    table = TextTable(rows[top], rows[top + 1 :], source)
    columns: dict[str, Any] = {}
    for name in wanted:
        if plain_name(name) not in table.names:
            continue
        column = table.names.index(plain_name(name))
        label = name.rstrip("?")
        if name in numeric:
            columns[label] = table.numbers(column, label)
        else:
            columns[label] = pd.Series(table.texts(column), dtype=str)
    return pd.DataFrame(columns)


def _required(names: list[str]) -> list[str]:
    return [name for name in names if not name.endswith("?")]


def _table_with(names: list[str]) -> str:
    return f"a table with the columns {', '.join(names)}"
