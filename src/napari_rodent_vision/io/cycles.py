"""A table of step cycles marked by hand."""

import re
from pathlib import Path

import numpy as np

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.tables import find_row, numbers, plain_name, read_rows

_EXPECTED = "a table with the columns lift_off_frame and end_of_stance_frame"
_COLUMNS = ("liftoffframe", "endofstanceframe")
_OTHER_NUMBERS = r"(?i)(run|trial|day|week|session|pass|take|cam(era)?|video|group)[ _-]?\d+|\.\w+$"  # no animal's
_OWNERS = ("file", "animal", "mouse", "rat", "id")


def load_cycles(path: Path, recording: str, frame_count: int) -> np.ndarray:
    """Return (first, last) frames. Of several animals, those of the one in the `recording`'s name."""
    rows = read_rows(path, _EXPECTED)
    top = find_row(rows, lambda names: set(_COLUMNS) <= set(names))
    if top is None:
        raise InputError(_EXPECTED, f"no such header in '{path.name}'", "Rename the columns.")
    header, rows = [plain_name(cell) for cell in rows[top]], rows[top + 1 :]
    owner = next((header.index(name) for name in _OWNERS if name in header), None)
    owners = [re.sub(r"[.,]0+$", "", row[owner]) for row in rows] if owner is not None else []
    if len(animals := sorted(set(owners))) > 1:
        if "" in animals:
            found = f"none in data row {owners.index('') + 1} of '{path.name}'"
            raise InputError("an animal in every row", found, "Fill it in.")
        name = recording if header[owner or 0] == "file" else re.sub(_OTHER_NUMBERS, "", recording)
        named = [a for a in animals if re.search(rf"(?<!\d)0*{re.escape(a)}(?!\d)", name, re.IGNORECASE)]
        if len(named) != 1:
            found = f"{len(named)} of {', '.join(animals)} in the name '{recording}'"
            raise InputError(f"one animal of '{path.name}'", found, "Keep only this recording's rows.")
        rows = [row for row, own in zip(rows, owners, strict=True) if own == named[0]]
    cycles = np.column_stack([numbers(rows, header.index(name), name, path) for name in _COLUMNS])
    for first, last in cycles:
        if not (0 <= first < last < frame_count and first % 1 == last % 1 == 0):
            expected = f"cycles of whole frames between 0 and {frame_count - 1}"
            raise InputError(expected, f"{first:g} to {last:g} in '{path.name}'", "Correct that row.")
    return cycles[np.argsort(cycles[:, 0])].astype(int)
