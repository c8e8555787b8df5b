"""A table with a row per frame and columns such as `hip_x` and `hip_y`. Anipose writes one."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.tables import TITLE_ROWS, Row, TextTable, read_rows
from napari_rodent_vision.io.track_columns import Column, tracks_of_columns

_FEWEST_KEYPOINTS = 3  # that make an angle; a table with fewer is about something else
_KEYPOINT = r"(?P<keypoint>.+?)"
_SEPARATOR = r"[ _.:-]+"
_COORDINATE = r"(?P<coordinate>[xyzp]|score|likelihood|confidence)"
_COORDINATE_BUT_P = r"(?P<coordinate>[xyz]|score|likelihood|confidence)"
_UNIT = r"(?:[ _(\[]+(?P<unit>mm|cm|m|px|pixels?)[)\]]?)?"
_SPELLINGS = [
    re.compile(_KEYPOINT + _SEPARATOR + _COORDINATE + _UNIT, re.IGNORECASE),  # hip_x
    re.compile(_COORDINATE + _SEPARATOR + _KEYPOINT + _UNIT, re.IGNORECASE),  # x_hip
    re.compile(_KEYPOINT + _COORDINATE_BUT_P + _UNIT, re.IGNORECASE),  # hipx
]
_FRAME_COLUMNS = ("frame", "frames", "fnum", "frameidx", "frameindex", "framenumber", "frameno")
_SECONDS_PER_UNIT = {"times": 1.0, "timesec": 1.0, "timeseconds": 1.0, "seconds": 1.0, "timems": 0.001, "time": 1.0}
_LONGEST_FRAME = 0.2  # s; a bare `time` that takes shorter steps can be neither in frames nor in milliseconds


class _Heading(NamedTuple):
    """What the heading of a column says. `coordinate` is x, y, z or score, and `unit` may be empty."""

    column: int
    keypoint: str
    coordinate: str
    unit: str


def header_row(rows: list[Row]) -> int | None:
    """Return the index of the first row that names the x and y of enough keypoints."""
    for index, row in enumerate(rows[:TITLE_ROWS]):
        if _headings(row):
            return index
    return None


def parse_plain(rows: list[Row], top: int, path: Path) -> Tracks:
    """Read the tracks below the header in the row `top`. A column of times gives them their frame rate."""
    table = TextTable.of_file(rows, top, path)
    seconds = _seconds(table)
    frames = _frames(table, seconds)
    if frames is None:  # nothing numbers the rows, so one of empty cells is a frame in which nothing was tracked
        all_rows = read_rows(path, "tracks", with_empty=True)
        table = TextTable.of_file(all_rows, all_rows.index(table.header), path)
        frames = np.arange(len(table.rows))

    headings = _headings(table.header)
    unit = _only_unit(headings, path)
    columns = []
    for heading in headings:
        values = table.numbers(heading.column)
        columns.append(Column("", heading.keypoint, heading.coordinate, values))
    fps = None
    if seconds is not None:
        fps = round(float(np.ptp(frames) / np.ptp(seconds)), 6)
    return tracks_of_columns(frames, columns, path, fps, unit)


def _headings(header: Row) -> list[_Heading]:
    """Return the headings in the first spelling by which enough keypoints have both an x and a y."""
    for spelling in _SPELLINGS:
        headings = _spelled(header, spelling)
        with_x = {heading.keypoint for heading in headings if heading.coordinate == "x"}
        with_y = {heading.keypoint for heading in headings if heading.coordinate == "y"}
        keypoints = with_x & with_y
        if len(keypoints) >= _FEWEST_KEYPOINTS:
            return [heading for heading in headings if heading.keypoint in keypoints]
    return []


def _spelled(header: Row, spelling: re.Pattern[str]) -> list[_Heading]:
    """Return the headings that follow one spelling."""
    headings = []
    for column, cell in enumerate(header):
        match = spelling.fullmatch(cell)
        if match is None:
            continue
        coordinate = match["coordinate"].lower()
        if coordinate not in ("x", "y", "z"):
            coordinate = "score"
        unit = match["unit"] or ""
        headings.append(_Heading(column, match["keypoint"], coordinate, unit.lower()))
    return headings


def _only_unit(headings: list[_Heading], path: Path) -> str:
    """Return the one unit that the headings state, or nothing if they state none."""
    units = sorted({heading.unit for heading in headings if heading.unit})
    if len(units) > 1:
        raise InputError("one unit", f"{' and '.join(units)} in '{path.name}'", "Convert the columns.")
    return units[0] if units else ""


def _seconds(table: TextTable) -> np.ndarray | None:
    """Return each row's time, if a column gives it in a unit that is beyond doubt."""
    name = table.first_name_of(_SECONDS_PER_UNIT)
    if name is None or len(table.rows) < 2:
        return None
    seconds = table.numbers(table.names.index(name), name) * _SECONDS_PER_UNIT[name]
    usual_step = np.median(np.diff(seconds))
    is_unit_certain = name != "time" or usual_step < _LONGEST_FRAME
    return seconds if usual_step > 0 and is_unit_certain else None


def _frames(table: TextTable, seconds: np.ndarray | None) -> np.ndarray | None:
    """Return each row's frame by a column of frames, or else by its time, or None if the table has neither."""
    name = table.first_name_of(_FRAME_COLUMNS)
    if name is not None:
        return table.numbers(table.names.index(name), name)
    if seconds is None:
        return None
    steps = np.diff(seconds)
    frames_per_step = np.round(steps / np.median(steps))
    return np.append(0, np.cumsum(frames_per_step))
