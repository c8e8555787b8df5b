"""The names of wells."""

import re
from string import ascii_uppercase
from typing import NamedTuple

WELL = r"[A-Za-z]{1,2}\d{1,2}"  # as a part of a file's name
_WELL = re.compile(r"(?P<row>[A-Z]|A[A-F])[\s_-]?0*(?P<column>[1-9]\d?)", re.IGNORECASE)
_MOST_COLUMNS = 48  # of a plate of 1536 wells
_ROWS = [*ascii_uppercase, *(f"A{letter}" for letter in "ABCDEF")]


class Well(NamedTuple):
    """A `row` and a `column`, counted from 1."""

    row: int
    column: int

    def __str__(self) -> str:
        return f"{row_name(self.row)}{self.column:02d}"


def row_name(row: int) -> str:
    """Return the letter of a row."""
    return _ROWS[row - 1]


def well_at(row: int, column: int) -> Well | None:
    """Return a well, if any plate has one there."""
    return Well(row, column) if 1 <= row <= len(_ROWS) and 1 <= column <= _MOST_COLUMNS else None


def well_named(text: str) -> Well | None:
    """Return the well that a text names, if it names one.

    Examples
    --------
    >>> str(well_named("b2")), well_named("DMSO")
    ('B02', None)
    """
    match = _WELL.fullmatch(text.strip())
    return well_at(_ROWS.index(match["row"].upper()) + 1, int(match["column"])) if match else None
