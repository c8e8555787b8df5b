"""The CSV of Vicon Nexus: sections, each under its title and its rate, of which `Trajectories` holds the markers."""

from itertools import takewhile
from pathlib import Path

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.tables import Row, find_row, number_block, numbers, plain_name

_MARKERS = "trajectories"
_SECTIONS = {_MARKERS, "events", "devices", "joints", "modeloutputs", "segments", "gaitcycleparameters"}


def _is_title(row: Row) -> bool:
    return plain_name(row[0]) in _SECTIONS and not any(row[1:])


def header_row(rows: list[Row]) -> int | None:
    """Return the index of the first section's title."""
    top = find_row(rows[:-1], _is_title)
    return top if top is not None and rows[top + 1][0][:1].isdigit() and not any(rows[top + 1][1:]) else None


def parse_vicon(rows: list[Row], top: int, path: Path) -> Tracks:
    titles = (index for index in range(top, len(rows) - 4) if plain_name(rows[index][0]) == _MARKERS)
    if (start := next(titles, None)) is None:
        raise InputError("a Trajectories section", f"none in '{path.name}'", "Export the trial with its trajectories.")
    stated, names, axes, units = rows[start + 1 : start + 5]
    data = list(takewhile(lambda row: not _is_title(row), rows[start + 5 :]))
    labels = {index: names[index] for index, axis in enumerate(axes[:-2]) if axis.upper() == "X"}  # X' is a velocity
    (rate,) = numbers([stated], 0, "Trajectories", path)
    frames, places = numbers(data, 0, "Frame", path), number_block(data, labels, 3, path)
    return Tracks.from_markers(frames, list(labels.values()), places, path, rate, units[min(labels, default=0)])
