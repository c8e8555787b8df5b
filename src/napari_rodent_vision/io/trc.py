"""OpenSim's TRC: the rate and the unit, a row of markers' names, a row of `X1 Y1 Z1 X2`, and then the frames."""

import re
from pathlib import Path

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.tables import Row, TextTable, find_row, plain_name
from napari_rodent_vision.io.track_columns import tracks_of_markers

_FIRST_MARKER_COLUMN = 2  # after the frame and the time
_AXIS = re.compile(r"[XYZxyz]\d*")


def header_row(rows: list[Row]) -> int | None:
    """Return the index of the row that names the trial's facts, such as `DataRate`."""
    return find_row(rows, lambda names: "datarate" in names and "units" in names)


def parse_trc(rows: list[Row], top: int, path: Path) -> Tracks:
    """Read the markers of a file whose header starts in the row `top`."""
    names_row = top + 2
    axes_row = top + 3
    if len(rows) <= axes_row or plain_name(rows[names_row][0]) != "frame":
        raise InputError("a row of markers' names after Frame#", f"none in '{path.name}'", "Export the trial again.")
    facts = TextTable.of_file(rows[:names_row], top, path)
    table = TextTable.of_file(rows, axes_row, path)

    name_cells = rows[names_row][_FIRST_MARKER_COLUMN:]
    labels = [cell for cell in name_cells if cell]  # some programs leave no empty cells between them
    axes = [cell for cell in table.header if _AXIS.fullmatch(cell)]
    if len(axes) != 3 * len(labels):
        raise InputError("X, Y and Z for each marker", f"other columns in '{path.name}'", "Export the trial again.")
    label_by_column = {_FIRST_MARKER_COLUMN + 3 * marker: label for marker, label in enumerate(labels)}
    position = table.xyz(label_by_column)

    (fps,) = facts.numbers(facts.names.index("datarate"), "DataRate")
    (unit,) = facts.texts(facts.names.index("units"))
    frames = table.numbers(0, "Frame#")
    return tracks_of_markers(frames, labels, position, path, fps, unit)
