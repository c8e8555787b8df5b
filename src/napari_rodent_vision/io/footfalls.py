"""A table of footfalls, with a row per whole contact, in a file or in memory."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from napari_rodent_vision.errors import MOST_FRAMES, InputError
from napari_rodent_vision.io.tables import find_row, read_rows, read_table, rows_of_dataframe, table_of_rows

_EXPECTED = "a table of footfalls"
_NUMBER_COLUMNS = ["first_frame", "last_frame", "x?", "y?", "ground_x?", "ground_y?"]
_TEXT_COLUMNS = ["paw"]

PawOf = Callable[[str], str | None]  # translates a lab's name for a paw, and gives None for a name that is no paw's


def is_footfalls(path: Path) -> bool:
    """Tell from its header whether a file is a table of footfalls."""
    try:
        rows = read_rows(path, _EXPECTED, peek=True)
    except InputError:
        return False
    return find_row(rows, _is_header) is not None


def _is_header(names: list[str]) -> bool:
    return "paw" in names and ("firstframe" in names or "lastframe" in names)


def load_footfalls(path: Path, paw_of: PawOf) -> pd.DataFrame:
    """Return `paw, first_frame, last_frame, x, y` in order of touch-down. `paw_of` translates a lab's name for a paw.

    Places are NaN if the table has none. Where it gives the ground's travel, they are places over the ground.
    """
    table = read_table(path, _NUMBER_COLUMNS, _TEXT_COLUMNS)
    return _footfalls(table, paw_of, f"'{path.name}'")


def footfalls_of_table(table: pd.DataFrame, paw_of: PawOf) -> pd.DataFrame:
    """Return what `load_footfalls` would return for a file of this table, after the same checks.

    Examples
    --------
    >>> table = pd.DataFrame({"Paw": ["lh", "rf"], "First frame": [9, 0], "Last frame": [20, 12]})
    >>> footfalls_of_table(table, str.upper)
      paw  first_frame  last_frame   x   y
    0  RF            0          12 NaN NaN
    1  LH            9          20 NaN NaN
    """
    source = "the table"
    columns = table_of_rows(rows_of_dataframe(table), _NUMBER_COLUMNS, _TEXT_COLUMNS, source)
    return _footfalls(columns, paw_of, source)


def _footfalls(table: pd.DataFrame, paw_of: PawOf, source: str) -> pd.DataFrame:
    """Check the rows of a table that messages call `source`, and put them in order."""
    if table.empty:
        raise InputError(_EXPECTED, f"a header alone in {source}", "Add a row per contact.")
    paws = table["paw"].map(paw_of)
    _refuse(paws.isna(), table, source, "a paw such as RF, LF, RH or LH")

    frames = table[["first_frame", "last_frame"]]
    is_frame_number = (frames % 1 == 0) & (frames >= 0) & (frames < MOST_FRAMES)
    _refuse(~is_frame_number.all(axis=1), table, source, "whole frame numbers from 0")
    is_backwards = table["last_frame"] < table["first_frame"]
    _refuse(is_backwards, table, source, "a last frame that is not before the first")

    ordered = table.assign(paw=paws).sort_values("first_frame", kind="stable")
    previous_last_frame = ordered.groupby("paw")["last_frame"].shift()
    overlaps = ordered["first_frame"] <= previous_last_frame
    remedy = "Give each pass and each animal its own file."
    _refuse(overlaps, table, source, "contacts of one paw that follow each other", remedy)
    if ("x" in table) != ("y" in table):
        raise InputError("both x and y, or neither", f"only one in {source}", "Add the other; it may be all 0.")

    footfalls = ordered[["paw", "first_frame", "last_frame"]].astype({"first_frame": int, "last_frame": int})
    for axis in "xy":
        ground_travel = ordered.get(f"ground_{axis}", 0)
        footfalls[axis] = ordered.get(axis, np.nan) - ground_travel
    return footfalls.reset_index(drop=True)


def _refuse(
    is_wrong: pd.Series, table: pd.DataFrame, source: str, expected: str, remedy: str = "Correct or delete that row."
) -> None:
    """Raise an error that quotes the first wrong row, if there is one."""
    if not is_wrong.any():
        return
    row = int(is_wrong.idxmax())
    contact = table.loc[row]
    quoted = f"'{contact.paw}' from {contact.first_frame:g} to {contact.last_frame:g}"
    raise InputError(expected, f"{quoted} in data row {row + 1} of {source}", remedy)
