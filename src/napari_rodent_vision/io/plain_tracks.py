"""A table with a row per frame and columns such as `hip_x` and `hip_y`. Anipose writes one."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from napari_rodent_vision.data.time_stamps import RowClock, clock_of_rows, usual_rate
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.tables import TITLE_ROWS, Row, TextTable, read_rows
from napari_rodent_vision.io.track_columns import Column, check_frame_numbers, tracks_of_columns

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
    """Read the tracks below the header in the row `top`. A column of times gives them their clock."""
    table = TextTable.of_file(rows, top, path)
    frames = _frames(table, path)
    clock = _clock(table, frames)
    if clock is not None:
        frames = clock.frames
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
    tracks = tracks_of_columns(frames, columns, path, unit=unit)
    return tracks if clock is None else replace(tracks, fps=clock.fps, times=clock.times)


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


def _clock(table: TextTable, frames: np.ndarray | None) -> RowClock | None:
    """Return the clock of the rows, if a column gives their times in a unit that is beyond doubt."""
    name = table.first_name_of(_SECONDS_PER_UNIT)
    if name is None:
        return None
    seconds = table.numbers(table.names.index(name)) * _SECONDS_PER_UNIT[name]
    stamps = seconds[np.isfinite(seconds)]
    if len(stamps) < 2:
        return None
    steps = np.diff(stamps)
    if name == "time" and not 0 < np.median(np.abs(steps)) < _LONGEST_FRAME:
        return None
    clock = clock_of_rows(seconds, frames)
    if clock is None and frames is not None and np.median(steps) > 0:  # a clock that was reset on the way
        return RowClock(frames, usual_rate(stamps))
    if clock is None and (steps < 0).any():
        row = np.flatnonzero(np.isfinite(seconds))[steps.argmin() + 1]
        found = f"one that goes back in data row {row + 1} of {table.source}"
        raise InputError("times that rise", found, "Give each recording its own file, or delete the column of times.")
    return clock


def _frames(table: TextTable, path: Path) -> np.ndarray | None:
    """Return each row's frame, if the table has a column of frames."""
    name = table.first_name_of(_FRAME_COLUMNS)
    if name is None or not table.rows:
        return None
    frames = table.numbers(table.names.index(name), name)
    check_frame_numbers(frames, len(table.header), path)
    return frames.astype(int)
