"""OpenSim's TRC: the rate and the unit, a row of markers' names, a row of `X1 Y1 Z1 X2`, and then the frames."""

import re
from pathlib import Path

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.tables import Row, find_row, number_block, numbers, plain_name


def header_row(rows: list[Row]) -> int | None:
    return find_row(rows, lambda names: "datarate" in names and "units" in names)


def parse_trc(rows: list[Row], top: int, path: Path) -> Tracks:
    if len(rows) < top + 4 or plain_name(rows[top + 2][0]) != "frame":
        raise InputError("a row of markers' names after Frame#", f"none in '{path.name}'", "Export the trial again.")
    keys, stated, names, axes = rows[top : top + 4]
    keys, data = [plain_name(cell) for cell in keys], rows[top + 4 :]
    labels = [name for name in names[2:] if name]  # some programs leave no empty cells between them
    if sum(bool(re.fullmatch(r"[XYZxyz]\d*", cell)) for cell in axes) != 3 * len(labels):
        raise InputError("X, Y and Z for each marker", f"other columns in '{path.name}'", "Export the trial again.")
    places = number_block(data, {2 + 3 * index: label for index, label in enumerate(labels)}, 3, path)
    (rate,) = numbers([stated], keys.index("datarate"), "DataRate", path)
    return Tracks.from_markers(
        numbers(data, 0, "Frame#", path), labels, places, path, rate, stated[keys.index("units")]
    )
