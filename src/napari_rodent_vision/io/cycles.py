"""A table of step cycles marked by hand: ours, in frames, or AutoGaitA's annotation table, in seconds."""

import re
from collections.abc import Collection
from itertools import pairwise
from pathlib import Path

import numpy as np

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.tables import Row, find_row, label_text, numbers, plain_name, read_rows

_EXPECTED = "a table with the columns lift_off_frame and end_of_stance_frame, or AutoGaitA's Swing (ti) and Stance (te)"
_FRAMES, _SECONDS = ("liftoffframe", "endofstanceframe"), ("swingti", "stancete")
_RUN = r"(?i)(?:run|trial)[ _-]?0*(\d+)"
_OTHER_NUMBERS = r"(?i)(run|trial|day|week|session|pass|take|cam(era)?|video|group)[ _-]?\d+|DLC.*|\.\w+$"
_OWNERS = ("file", "animal", "mouse", "rat", "id")


def load_cycles(
    path: Path, recording: str, frame_count: int, fps: float | None = None, sides: Collection[str] = ()
) -> np.ndarray:
    """Return (first, last) frames: those of the animal and the run in the `recording`'s name, on one of `sides`."""
    rows = read_rows(path, _EXPECTED)
    top = find_row(rows, lambda names: set(_FRAMES) <= set(names) or set(_SECONDS) <= set(names))
    if top is None:
        raise InputError(_EXPECTED, f"no such header in '{path.name}'", "Rename the columns.")
    header, rows = [plain_name(cell) for cell in rows[top]], rows[top + 1 :]
    if set(_FRAMES) <= set(header):
        rows = _of_animal(header, rows, recording, path)
        cycles = np.column_stack([numbers(rows, header.index(name), name, path) for name in _FRAMES])
    elif fps is None:
        raise InputError(f"a frame rate, since '{path.name}' is in seconds", "none", "Set it (--fps).")
    else:
        rows = _of_run(header, _of_animal(header, _filled_down(header, rows), recording, path), recording, path)
        cycles = np.round(fps * _annotated(header, _of_leg(header, rows, sides), path))
    for first, last in cycles:
        if not (0 <= first < last < frame_count and first % 1 == last % 1 == 0):
            expected = f"cycles of whole frames between 0 and {frame_count - 1}"
            raise InputError(expected, f"{first:g} to {last:g} in '{path.name}'", "Correct that row.")
    return cycles[np.argsort(cycles[:, 0])].astype(int)


def _filled_down(header: Row, rows: list[Row]) -> list[Row]:
    """Repeat an animal's name in the rows below it. AutoGaitA names an animal only in the first of its rows."""
    filled = [list(row) for row in rows]
    for column in (index for index, name in enumerate(header) if name in (*_OWNERS, "leg")):
        for above, row in pairwise(filled):
            row[column] = row[column] or above[column]
    return filled


def _labels(rows: list[Row], column: int, path: Path) -> list[str]:
    return [label_text(row[column], f"'{path.name}'") for row in rows]


def _of_animal(header: Row, rows: list[Row], recording: str, path: Path) -> list[Row]:
    owner = next((name for name in _OWNERS if name in header), None)
    owners = _labels(rows, header.index(owner), path) if owner else []
    if len(animals := sorted(set(owners))) < 2:
        return rows
    if "" in animals:
        raise InputError(
            "an animal in every row", f"none in data row {owners.index('') + 1} of '{path.name}'", "Fill it in."
        )
    name = recording if owner == "file" else re.sub(_OTHER_NUMBERS, "", recording)
    named = [own for own in animals if re.search(rf"(?<!\d)0*{re.escape(own)}(?!\d)", name, re.IGNORECASE)]
    if len(named) != 1:
        found = f"{len(named)} of {', '.join(animals)} in the name '{recording}'"
        raise InputError(f"one animal of '{path.name}'", found, "Keep only this recording's rows.")
    return [row for row, own in zip(rows, owners, strict=True) if own == named[0]]


def _of_run(header: Row, rows: list[Row], recording: str, path: Path) -> list[Row]:
    """Keep the rows of the recording's own run.

    In AutoGaitA's 3D tables, which have a column for the leg, one recording holds all runs.
    """
    if not rows or "run" not in header or "leg" in header:
        return rows
    runs, named = [run.lstrip("0") for run in _labels(rows, header.index("run"), path)], re.search(_RUN, recording)
    if named is None and len(set(runs)) == 1:
        return rows
    if named is None or named[1] not in runs:
        expected = f"one of the runs {', '.join(sorted(set(runs)))} of '{path.name}' in the recording's name"
        raise InputError(expected, f"'{recording}'", "Name it as in mouse12_run2.csv.")
    return [row for row, run in zip(rows, runs, strict=True) if run == named[1]]


def _of_leg(header: Row, rows: list[Row], sides: Collection[str]) -> list[Row]:
    if "leg" not in header:
        return rows
    if not sides and len({plain_name(row[header.index("leg")]) for row in rows}) > 1:
        raise InputError("the cycles of one leg", "those of both", "Say which side was tracked (--side).")
    return [row for row in rows if not sides or plain_name(row[header.index("leg")]) in sides]


def _annotated(header: Row, rows: list[Row], path: Path) -> np.ndarray:
    """Return the start and end of each cycle. They stand side by side in a row, under headings that repeat."""
    starts, ends = (
        [index for index, cell in enumerate(header) if re.fullmatch(rf"{name}\d*", cell)] for name in _SECONDS
    )
    if len(starts) != len(ends):
        raise InputError("a Stance (te) for each Swing (ti)", f"one missing in '{path.name}'", "Add that column.")
    pairs = [
        (numbers(rows, start, "Swing (ti)", path), numbers(rows, end, "Stance (te)", path))
        for start, end in zip(starts, ends, strict=True)
    ]
    cycles = np.hstack(pairs).T
    if not len(cycles := cycles[np.isfinite(cycles).any(axis=1)]):
        raise InputError("cycles of this recording", f"none in '{path.name}'", "Add them, or leave the file out.")
    return cycles
