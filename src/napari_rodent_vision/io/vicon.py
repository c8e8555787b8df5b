"""The CSV of Vicon Nexus: sections, each under its title and its rate, of which `Trajectories` holds the markers."""

from itertools import takewhile
from pathlib import Path

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.tables import Row, TextTable, find_row, plain_name
from napari_rodent_vision.io.track_columns import tracks_of_markers

_TRAJECTORIES = "trajectories"
_TITLES = {_TRAJECTORIES, "events", "devices", "joints", "modeloutputs", "segments", "gaitcycleparameters"}
_HEADER_ROWS = 5  # of a section: its title, its rate, the markers' names, their axes and their units


def header_row(rows: list[Row]) -> int | None:
    """Return the index of the first section's title, if a rate stands alone below it."""
    top = find_row(rows[:-1], _is_title)
    if top is None:
        return None
    rate, *other_cells = rows[top + 1]
    is_rate = rate[:1].isdigit() and not any(other_cells)
    return top if is_rate else None


def parse_vicon(rows: list[Row], top: int, path: Path) -> Tracks:
    """Read the markers of a file whose first section starts in the row `top`."""
    start = _trajectories_row(rows, top, path)
    header = rows[start : start + _HEADER_ROWS]
    title, rate, names, axes, units = header
    frame_rows = list(takewhile(lambda row: not _is_title(row), rows[start + _HEADER_ROWS :]))
    table = TextTable.of_file([axes, *frame_rows], 0, path)

    x_columns = [column for column, axis in enumerate(axes[:-2]) if axis.upper() == "X"]  # X' is a velocity
    label_by_column = {column: names[column] for column in x_columns}
    (fps,) = TextTable.of_file([title, rate], 0, path).numbers(0, "Trajectories")
    frames = table.numbers(0, "Frame")
    position = table.xyz(label_by_column)
    unit = units[min(x_columns, default=0)]
    return tracks_of_markers(frames, list(label_by_column.values()), position, path, fps, unit)


def _is_title(row: Row) -> bool:
    return plain_name(row[0]) in _TITLES and not any(row[1:])


def _trajectories_row(rows: list[Row], top: int, path: Path) -> int:
    """Return the index of the title `Trajectories`, which must have a whole header below it."""
    for index in range(top, len(rows) - _HEADER_ROWS + 1):
        if plain_name(rows[index][0]) == _TRAJECTORIES:
            return index
    raise InputError("a Trajectories section", f"none in '{path.name}'", "Export the trial with its trajectories.")
