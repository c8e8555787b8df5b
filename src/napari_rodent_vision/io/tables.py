"""The one reader for users' tables (CSV, TSV, XLSX), and the writers for ours."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import pandas as pd

from napari_rodent_vision.errors import InputError, require_file
from napari_rodent_vision.io.text import MOST_BYTES, decode_text, read_text

Row = list[str]
_MISSING = {"", "-", "nan", "na", "n/a", "#n/a", "none", "null"}
_MOST_CELLS = 300_000_000
_ROWS_WRITTEN = 2_000  # at a time, since a number takes ten times the memory as text
_DELIMITERS = ",;\t|"


def read_rows(
    path: str | Path, expected: str, peek: bool = False, verbatim: bool = False, with_empty: bool = False
) -> list[Row]:
    """Return trimmed text cells in rows of one length, none empty. With `peek`, only the first rows are read.

    Look-alike characters, such as full-width digits, become the plain ones, unless the table is `verbatim`: one that a
    person has typed, with file names in it, and perhaps formulas and short rows. `with_empty` keeps rows of empty
    cells, though not blank lines.
    """
    path = require_file(path, expected)
    try:
        rows = (_sheet_rows if path.suffix.lower() == ".xlsx" else _text_rows)(path, peek, verbatim)
    except InputError:
        raise
    except (csv.Error, zipfile.BadZipFile, LookupError, TypeError, ValueError, ParseError, OSError) as error:
        found = f"that '{path.name}' is damaged, cut short or not a table"
        raise InputError(expected, found, "Export it again as CSV or XLSX.") from error
    width = max(map(len, rows), default=0)
    if width * len(rows) > _MOST_CELLS:
        raise _too_large(path)
    rows = [[(cell if verbatim else unicodedata.normalize("NFKC", cell)).strip() for cell in row] for row in rows]
    return [row + [""] * (width - len(row)) for row in rows if any(row) or (with_empty and len(row) > 1)]


def _sheet_rows(path: Path, peek: bool, typed: bool) -> list[Row]:
    """Read the first sheet's values. A formula gives the value that was saved with it."""
    from openpyxl import load_workbook

    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MOST_BYTES:
            raise _too_large(path)
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles and extensions, which are not read
        sheet = load_workbook(file, read_only=True, data_only=True).worksheets[0]
        sheet.reset_dimensions()  # some programs state them wrongly
        formulas = load_workbook(file).worksheets[0].iter_rows() if typed else ()
        for cell in (cell for row in formulas for cell in row if cell.data_type == "f"):
            if sheet[cell.coordinate].value is None and sheet[cell.coordinate].data_type == "n":
                found = f"a formula with none in {cell.coordinate} of '{path.name}'"
                raise InputError("values", found, "Open the file in a spreadsheet program, and save it.")
        rows = (row for row in sheet.iter_rows(values_only=True) if not peek or any(cell is not None for cell in row))
        return [[_cell_text(cell) for cell in row] for row in islice(rows, 30 if peek else None)]


def _cell_text(value: Any) -> str:
    return "" if value is None else str(value) if isinstance(value, str) else re.sub(r"\.0$| 00:00:00$", "", str(value))


def _too_large(path: Path) -> InputError:
    return InputError(
        f"a table of at most 1 GB and {_MOST_CELLS // 10**6} million cells", f"more in '{path.name}'", "Split it."
    )


def delimiter_of(text: str) -> str:
    """Guess a table's delimiter.

    It is in every row and in the header. A decimal comma is in no header, so a semicolon or a tab wins ties.
    """
    lines = [line for line in text[:200_000].splitlines() if line.strip()][:30]
    return max(_DELIMITERS, key=lambda mark: (sum(mark in line for line in lines), mark != ","))


def _text_rows(path: Path, peek: bool, typed: bool) -> list[Row]:
    with path.open("rb") as file:
        text = decode_text(file.read(65536)) if peek else read_text(path, "a table")
    if "\0" in text:
        raise ValueError("binary data")
    rows = list(csv.reader(io.StringIO(text, newline=None), delimiter=delimiter_of(text), skipinitialspace=True))
    if not peek and text.count('"') % 2 and rows and any("\n" in cell.rstrip() for cell in rows[-1]):
        found = f"one that is never closed in row {len(rows)} of '{path.name}'"
        raise InputError("quotation marks in pairs", found, "Close or remove it.")
    if not (peek or typed) and not text.endswith(("\n", "\r")) and len(rows) > 1 and len(rows[-1]) < len(rows[-2]):
        raise ValueError("it ends within a row")
    return rows


def plain_name(text: str) -> str:
    """Reduce a name to lower-case letters and digits, so that spelling variants compare equal."""
    return re.sub(r"[\W_]", "", text.casefold())


def label_text(cell: str, where: str) -> str:
    """Return the name of an animal, a group or a time point, the same however a spreadsheet has written it."""
    if re.search("[\x80-\xff]{4}", cell):
        remedy = "Save the table as 'CSV UTF-8' or XLSX."
        raise InputError("text in UTF-8 or a Western code page", f"'{cell}' in {where}", remedy)
    text = " ".join(unicodedata.normalize("NFC", cell).split())
    return re.sub(r"\.0+$", "", text.replace(",", ".")) if re.fullmatch(r"-?\d+[.,]\d+", text) else text


def find_row(rows: list[Row], test: Callable[[Row], bool]) -> int | None:
    """Return the first of the top rows whose plain names pass `test`. Titles may stand above a header."""
    return next((i for i, row in enumerate(rows[:20]) if test([plain_name(cell) for cell in row])), None)


def numbers(rows: list[Row], column: int, label: str, path: Path) -> np.ndarray:
    """Return one column as floats, NaN where a value is missing. A decimal comma is accepted."""
    values = np.full(len(rows), np.nan)
    for index, row in enumerate(rows):
        if row[column].lower() not in _MISSING:
            try:
                values[index] = float(row[column].replace(",", ".").replace("−", "-"))
            except ValueError:
                found = f"'{row[column][:40]}' in data row {index + 1} of '{path.name}'"
                raise InputError(f"a number under '{label}'", found, "Correct or empty that cell.") from None
    return np.where(np.isfinite(values), values, np.nan)


def number_block(rows: list[Row], labels: Mapping[int, str], width: int, path: Path) -> np.ndarray:
    """Return the `width` columns that start at each of `labels`, as (rows, labels, width)."""
    columns = [numbers(rows, start + step, label, path) for start, label in labels.items() for step in range(width)]
    return np.transpose(columns).reshape(len(rows), len(labels), width)


def read_table(path: Path, numeric: Sequence[str], text: Sequence[str] = ()) -> pd.DataFrame:
    """Return the named columns, wherever they stand. A name that ends in `?` may be missing."""
    needed = [name for name in (*numeric, *text) if not name.endswith("?")]
    rows = read_rows(path, expected := f"a table with the columns {', '.join(needed)}")
    top = find_row(rows, lambda names: {plain_name(name) for name in needed} <= set(names))
    if top is None:
        raise InputError(expected, f"no such header in '{path.name}'", "Rename the columns.")
    header, rows, columns = [plain_name(cell) for cell in rows[top]], rows[top + 1 :], dict[str, Any]()
    for name in (name for name in (*numeric, *text) if plain_name(name) in header):
        index = header.index(plain_name(name))
        values = (
            numbers(rows, index, name.rstrip("?"), path)
            if name in numeric
            else pd.Series([row[index] for row in rows], dtype=str)
        )
        columns[name.rstrip("?")] = values
    return pd.DataFrame(columns)


def as_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula. A signed number or `-/-` is none."""
    risky = isinstance(value, str) and re.match(r"\s*(=|@|[+-](?![\d.,/+-]*$))", value)
    return f"'{value}" if risky else value


def save_csv(path: str | Path, table: pd.DataFrame, encoding: str = "utf-8") -> None:
    texts = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    risky = [name for name in texts if any(as_text(value) is not value for value in table[name].dropna().unique())]
    table = table.assign(**{name: table[name].map(as_text) for name in risky})
    with Path(path).open("w", encoding=encoding, newline="") as file:
        for start in range(0, max(1, len(table)), _ROWS_WRITTEN):
            rows = _floats_as_text(table.iloc[start : start + _ROWS_WRITTEN])
            rows.rename(columns=as_text).to_csv(file, header=not start, index=False, lineterminator="\n")


def _floats_as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table with its floats written out, several times faster than pandas's own `float_format` does it."""
    floats = table.select_dtypes("float").items()
    return table.assign(**{name: [f"{x:.12g}" if x == x else "" for x in own.tolist()] for name, own in floats})


def save_xlsx(path: str | Path, tables: Mapping[str, pd.DataFrame], header: bool = True) -> None:
    """Write one sheet per table. Text that looks like a formula stays text."""
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    with pd.ExcelWriter(path, engine="openpyxl") as writer:
        for name, table in tables.items():
            table = table.replace(ILLEGAL_CHARACTERS_RE, " ", regex=True)
            table.to_excel(writer, sheet_name=name, index=False, header=header, freeze_panes=(1, 0) if header else None)
            for row in writer.sheets[name].iter_rows():
                for cell in row:
                    if cell.data_type in ("f", "e"):
                        cell.data_type = "s"
