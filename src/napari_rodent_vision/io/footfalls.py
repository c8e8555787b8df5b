"""A table of footfalls, with a row per whole contact."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.tables import find_row, read_rows, read_table

_EXPECTED = "a table of footfalls"
_ENDS = ["first_frame", "last_frame"]
_MOST_FRAMES = 20_000_000  # as for a video


def is_footfalls(path: Path) -> bool:
    try:
        rows = read_rows(path, _EXPECTED, peek=True)
    except InputError:
        return False
    return find_row(rows, lambda names: "paw" in names and bool({"firstframe", "lastframe"} & set(names))) is not None


def load_footfalls(path: Path, paw_of: Callable[[str], str | None]) -> pd.DataFrame:
    """Return `paw, first_frame, last_frame, x, y` in order of touch-down. `paw_of` translates a lab's name for a paw.

    Places are NaN if the table has none. Where it gives the ground's travel, they are places over the ground.
    """
    table = read_table(path, [*_ENDS, "x?", "y?", "ground_x?", "ground_y?"], ["paw"])

    def refuse(wrong: pd.Series, expected: str, remedy: str = "Correct or delete that row.") -> None:
        if wrong.any():
            row = int(wrong.idxmax())
            found = "'{}' from {:g} to {:g}".format(*table.loc[row, ["paw", *_ENDS]])
            raise InputError(expected, f"{found} in data row {row + 1} of '{path.name}'", remedy)

    if table.empty:
        raise InputError(_EXPECTED, f"a header alone in '{path.name}'", "Add a row per contact.")
    refuse((paws := table["paw"].map(paw_of)).isna(), "a paw such as RF, LF, RH or LH")
    frames = table[_ENDS]
    refuse(~((frames % 1 == 0) & (frames >= 0) & (frames < _MOST_FRAMES)).all(axis=1), "whole frame numbers from 0")
    refuse(table["last_frame"] < table["first_frame"], "a last frame that is not before the first")
    ordered = table.assign(paw=paws).sort_values("first_frame", kind="stable")
    overlaps = ordered["first_frame"] <= ordered.groupby("paw")["last_frame"].shift()
    refuse(overlaps, "contacts of one paw that follow each other", "Give each pass and each animal its own file.")
    if ("x" in table) != ("y" in table):
        raise InputError("both x and y, or neither", f"only one in '{path.name}'", "Add the other; it may be all 0.")
    places = {axis: ordered.get(axis, np.nan) - ordered.get(f"ground_{axis}", 0) for axis in "xy"}
    return ordered[["paw", *_ENDS]].astype(dict.fromkeys(_ENDS, int)).assign(**places).reset_index(drop=True)
