"""A table of step cycles marked by hand: ours, in frames, or AutoGaitA's annotation table, in seconds."""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.tables import TextTable, find_row, label_text, plain_name, read_rows

_EXPECTED = "a table with the columns lift_off_frame and end_of_stance_frame, or AutoGaitA's Swing (ti) and Stance (te)"
_OUR_COLUMNS = ("liftoffframe", "endofstanceframe")
_SWING_START = "swingti"
_STANCE_END = "stancete"
_ANIMAL_COLUMNS = ("file", "animal", "mouse", "rat", "id")
# What a recording's name holds: the number of its run, and the parts whose numbers are not its animal's.
_RUN_NUMBER = re.compile(r"(?i)(?:run|trial)[ _-]?0*(\d+)")
_OTHER_NUMBERS = re.compile(r"(?i)(run|trial|day|week|session|pass|take|cam(era)?|video|group)[ _-]?\d+|DLC.*|\.\w+$")


def load_cycles(
    path: Path, recording: str, frame_count: int, fps: float | None = None, sides: Collection[str] = ()
) -> np.ndarray:
    """Return the first and last frame of each cycle, of shape (cycles, 2) and in order.

    These are the cycles of the animal and the run in the `recording`'s name, on one of `sides`.
    """
    rows = read_rows(path, _EXPECTED)
    top = find_row(rows, lambda names: _is_ours(names) or _is_autogaitas(names))
    if top is None:
        raise InputError(_EXPECTED, f"no such header in '{path.name}'", "Rename the columns.")
    table = TextTable.of_file(rows, top, path)
    if _is_ours(table.names):
        cycles = _our_cycles(table, recording)
    elif fps is None:
        raise InputError(f"a frame rate, since '{path.name}' is in seconds", "none", "Set it (--fps).")
    else:
        seconds = _autogaitas_cycles(table, recording, sides)
        cycles = np.round(fps * seconds)
    for first, last in cycles:
        is_whole = first % 1 == 0 and last % 1 == 0
        if not (is_whole and 0 <= first < last < frame_count):
            expected = f"cycles of whole frames between 0 and {frame_count - 1}"
            raise InputError(expected, f"{first:g} to {last:g} in '{path.name}'", "Correct that row.")
    order = np.argsort(cycles[:, 0])
    return cycles[order].astype(int)


def _is_ours(names: list[str]) -> bool:
    return all(name in names for name in _OUR_COLUMNS)


def _is_autogaitas(names: list[str]) -> bool:
    return _SWING_START in names and _STANCE_END in names


def _our_cycles(table: TextTable, recording: str) -> np.ndarray:
    """Return the first and last frame of each of the recording's cycles."""
    table = _of_animal(table, recording)
    columns = [table.numbers(table.names.index(name), name) for name in _OUR_COLUMNS]
    return np.column_stack(columns)


def _autogaitas_cycles(table: TextTable, recording: str, sides: Collection[str]) -> np.ndarray:
    """Return the start and end of each cycle in seconds. They stand side by side, under headings that repeat."""
    table = _of_animal(_filled_down(table), recording)
    table = _of_run(table, recording)
    table = _of_leg(table, sides)
    start_columns = _repeated_columns(table, _SWING_START)
    end_columns = _repeated_columns(table, _STANCE_END)
    if len(start_columns) != len(end_columns):
        raise InputError("a Stance (te) for each Swing (ti)", f"one missing in {table.source}", "Add that column.")
    blocks = []
    for start_column, end_column in zip(start_columns, end_columns, strict=True):
        starts = table.numbers(start_column, "Swing (ti)")
        ends = table.numbers(end_column, "Stance (te)")
        blocks.append(np.column_stack([starts, ends]))
    cycles = np.vstack(blocks)
    is_filled_in = np.isfinite(cycles).any(axis=1)
    if not is_filled_in.any():
        raise InputError("cycles of this recording", f"none in {table.source}", "Add them, or leave the file out.")
    return cycles[is_filled_in]


def _repeated_columns(table: TextTable, name: str) -> list[int]:
    """Return the columns that have this plain name, with or without a number after it."""
    return [column for column, heading in enumerate(table.names) if re.fullmatch(rf"{name}\d*", heading)]


def _filled_down(table: TextTable) -> TextTable:
    """Repeat an animal's name and its leg in the rows below. AutoGaitA names them only in the first of their rows."""
    rows = [list(row) for row in table.rows]
    for column, name in enumerate(table.names):
        if name in _ANIMAL_COLUMNS or name == "leg":
            for above, row in pairwise(rows):
                row[column] = row[column] or above[column]
    return replace(table, rows=rows)


def _labels(table: TextTable, name: str) -> list[str]:
    cells = table.texts(table.names.index(name))
    return [label_text(cell, table.source) for cell in cells]


def _of_animal(table: TextTable, recording: str) -> TextTable:
    """Keep the rows of the animal in the recording's name, if the table has several animals."""
    column_name = table.first_name_of(_ANIMAL_COLUMNS)
    if column_name is None:
        return table
    row_animals = _labels(table, column_name)
    animals = sorted(set(row_animals))
    if len(animals) < 2:
        return table
    if "" in animals:
        found = f"none in data row {row_animals.index('') + 1} of {table.source}"
        raise InputError("an animal in every row", found, "Fill it in.")
    searched = recording if column_name == "file" else _OTHER_NUMBERS.sub("", recording)
    named = [animal for animal in animals if _mentions(searched, animal)]
    if len(named) != 1:
        found = f"{len(named)} of {', '.join(animals)} in the name '{recording}'"
        raise InputError(f"one animal of {table.source}", found, "Keep only this recording's rows.")
    return table.where(animal == named[0] for animal in row_animals)


def _mentions(text: str, animal: str) -> bool:
    """Tell whether an animal's name is in a text, perhaps after zeros, but not as part of a longer number."""
    return re.search(rf"(?<!\d)0*{re.escape(animal)}(?!\d)", text, re.IGNORECASE) is not None


def _of_run(table: TextTable, recording: str) -> TextTable:
    """Keep the rows of the run in the recording's name.

    In AutoGaitA's 3D tables, which have a column for the leg, one recording holds all runs.
    """
    if not table.rows or "run" not in table.names or "leg" in table.names:
        return table
    row_runs = [run.lstrip("0") for run in _labels(table, "run")]
    runs = sorted(set(row_runs))
    named = _RUN_NUMBER.search(recording)
    if named is None and len(runs) == 1:
        return table
    if named is None or named[1] not in runs:
        expected = f"one of the runs {', '.join(runs)} of {table.source} in the recording's name"
        raise InputError(expected, f"'{recording}'", "Name it as in mouse12_run2.csv.")
    return table.where(run == named[1] for run in row_runs)


def _of_leg(table: TextTable, sides: Collection[str]) -> TextTable:
    """Keep the rows of the legs on `sides`. Without sides, the table must be about one leg."""
    if "leg" not in table.names:
        return table
    cells = table.texts(table.names.index("leg"))
    row_legs = [plain_name(cell) for cell in cells]
    if sides:
        return table.where(leg in sides for leg in row_legs)
    if len(set(row_legs)) > 1:
        raise InputError("the cycles of one leg", "those of both", "Say which side was tracked (--side).")
    return table
