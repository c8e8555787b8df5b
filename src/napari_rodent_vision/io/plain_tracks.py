"""A table with a row per frame and columns such as `hip_x` and `hip_y`. Anipose writes one."""

import re
from pathlib import Path

import numpy as np

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.tables import Row, numbers, plain_name, read_rows

_FEWEST_PARTS = 3  # that make an angle; a table with fewer is about something else
_UNIT = r"(?:[ _(\[]+(?P<unit>mm|cm|m|px|pixels?)[)\]]?)?"
_COORDINATE = r"(?P<coordinate>[xyzp]|score|likelihood|confidence)"
_SPELLINGS = [
    re.compile(rf"(?P<part>.+?)[ _.:-]+{_COORDINATE}{_UNIT}", re.IGNORECASE),
    re.compile(rf"{_COORDINATE}[ _.:-]+(?P<part>.+?){_UNIT}", re.IGNORECASE),
    re.compile(rf"(?P<part>.+?){_COORDINATE.replace('xyzp', 'xyz')}{_UNIT}", re.IGNORECASE),
]
_FRAME = ("frame", "frames", "fnum", "frameidx", "frameindex", "framenumber", "frameno")
_SECONDS_PER_UNIT = {"times": 1.0, "timesec": 1.0, "timeseconds": 1.0, "seconds": 1.0, "timems": 0.001}
_LONGEST_FRAME = 0.2  # s; a bare `time` that takes shorter steps can be neither in frames nor in milliseconds
_TITLES = 20  # rows that may stand above the header


def _coordinates(header: Row) -> dict[int, re.Match[str]]:
    """Return, by column, the match of the first spelling in which enough parts have an x and a y."""
    for spelling in _SPELLINGS:
        found = {index: match for index, cell in enumerate(header) if (match := spelling.fullmatch(cell))}
        xs, ys = ({own["part"] for own in found.values() if own["coordinate"].lower() == axis} for axis in "xy")
        if len(xs & ys) >= _FEWEST_PARTS:
            return {index: match for index, match in found.items() if match["part"] in xs & ys}
    return {}


def header_row(rows: list[Row]) -> int | None:
    return next((index for index, row in enumerate(rows[:_TITLES]) if _coordinates(row)), None)


def parse_plain(rows: list[Row], top: int, path: Path) -> Tracks:
    header, data, matches = rows[top], rows[top + 1 :], _coordinates(rows[top])
    names = [plain_name(cell) for cell in header]
    seconds = _seconds(names, data, path)
    if counter := next((name for name in _FRAME if name in names), None):
        frames = numbers(data, names.index(counter), counter, path)
    elif seconds is not None:
        steps = np.diff(seconds)
        frames = np.append(0, np.cumsum(np.round(steps / np.median(steps))))
    else:  # nothing numbers the rows, so one of empty cells is a frame in which nothing was tracked
        every = read_rows(path, "tracks", with_empty=True)
        data = every[every.index(header) + 1 :]
        frames = np.arange(len(data))
    if len(units := {(match["unit"] or "").lower() for match in matches.values()} - {""}) > 1:
        raise InputError("one unit", f"{' and '.join(sorted(units))} in '{path.name}'", "Convert the columns.")
    columns = [
        ("", match["part"], _slot(match["coordinate"]), numbers(data, index, header[index], path))
        for index, match in matches.items()
    ]
    fps = None if seconds is None else round(float(np.ptp(frames) / np.ptp(seconds)), 6)
    return Tracks.from_columns(frames, columns, path, fps, "".join(units))


def _slot(coordinate: str) -> str:
    return coordinate.lower() if coordinate.lower() in "xyz" else "score"


def _seconds(names: Row, data: list[Row], path: Path) -> np.ndarray | None:
    """Return each row's time, if a column gives it in a unit that is beyond doubt."""
    if (name := next((name for name in (*_SECONDS_PER_UNIT, "time") if name in names), None)) is None or len(data) < 2:
        return None
    seconds = numbers(data, names.index(name), name, path) * _SECONDS_PER_UNIT.get(name, 1)
    usual = np.median(np.diff(seconds))
    return seconds if usual > 0 and (name != "time" or usual < _LONGEST_FRAME) else None
