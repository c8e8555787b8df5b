"""The plate, the well, the field, the channel and the time, as the names of an imager's files tell them."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import PurePosixPath
from typing import NamedTuple

from napari_rodent_vision.study.names import time_and_rest
from napari_rodent_vision.study.patterns import Pattern
from napari_rodent_vision.study.plates.wells import WELL, Well, well_at, well_named

_WELL = rf"(?P<well>{WELL})"
_PLATE = r"(?:(?P<plate>.*?)_+)?"
_GUID = r"(?:_?[0-9A-F]{8}(?:-[0-9A-F]{4}){3}-[0-9A-F]{12})?"
_DYE = r"(?P<channel>[^_]+)"
_ELAPSED = r"(?P<days>\d+)d(?P<hours>\d+)h(?P<minutes>\d+)m"
_DATE = r"(?P<date>\d{4}y\d\dm\d\dd_\d\dh\d\dm)"
_SCHEMES = [
    re.compile(scheme, re.IGNORECASE)
    for scheme in (
        # Opera Phenix and Operetta: row, column, field, plane, channel, and after `sk` the time point.
        r"(?:(?P<plate>.+?)[_-])?r(?P<row>\d+)c(?P<column>\d+)f(?P<field>\d+)p(?P<z>\d+)(?:rc\d+)?-ch(?P<channel>\d+)"
        r"(?:(?:sk|t)(?P<time>\d+))?(?:fk\d+)?(?:fl\d+)?",
        # Incucyte's exports, with the time since the start or the date, and its archives.
        rf"{_PLATE}{_WELL}_(?P<field>\d+)_(?:{_ELAPSED}|{_DATE})",
        rf"{_WELL}-(?P<field>\d+)-(?P<channel>Ph|BF|C\d)",
        # Cytation: the read step and the channel's number before the field, or the field and the plane first.
        rf"{_PLATE}{_WELL}(?:ROI(?P<region>\d+))?_-?\d+_\d+_(?P<field>\d+)(?:Z(?P<z>\d+))?_{_DYE}_(?P<time>-?\d+)",
        rf"{_WELL}_(?P<field>\d+)(?:Z(?P<z>\d+))?_(?P<channel>[A-Z][^_]*)_\d+_(?P<time>\d+)(?:_\d*)?",
        # ImageXpress: the site and the wavelength, each only if there are several. A GUID may follow at once.
        rf"{_PLATE}{_WELL}(?:_s(?P<field>\d+?))?(?:_(?P<channel>w\d))?(?:_z(?P<z>\d+))?(?:_t(?P<time>\d+))?{_GUID}",
    )
]
_THUMBNAIL = re.compile(r"(?<![a-z])thumb", re.IGNORECASE)
_CHANNEL_WORD = re.compile(r"(?<![a-z])(phase|bright[ _-]?field|green|red|orange|nir)(?![a-z])", re.IGNORECASE)
_TIME_FOLDER = re.compile(r"TimePoint_(\d+)", re.IGNORECASE)
_FOCUS_FOLDER = re.compile(r"ZStep_(\d+)", re.IGNORECASE)
_SCAN_FOLDERS = re.compile(r"(?:.*/)?(\d{4})/(\d\d)/(\d{4})/(\d+)")  # Incucyte's: month, day, time and vessel
_BARE_CHANNEL = re.compile(r"c?0*(\d+)", re.IGNORECASE)  # which as a setting would be a channel's place, from 0
_SECONDS_PER_HOUR = 3600


class Shot(NamedTuple):
    """What one file shows. Its `time` is a label, the hours since the start, or the date."""

    plate: str
    well: Well
    field: str
    channel: str
    z: int
    time: str | float | datetime
    further: Mapping[str, str]


def is_thumbnail(path: PurePosixPath) -> bool:
    """Tell an imager's small copy of a picture by its name or its folder's."""
    return _THUMBNAIL.search(str(path)) is not None


def shot_of(path: PurePosixPath, pattern: Pattern | None = None) -> Shot | None:
    """Read a path within the folder by a `pattern`, or else as the usual imagers write it.

    Examples
    --------
    >>> shot = shot_of(PurePosixPath("TimePoint_3/exp7_B02_s1_w2.TIF"))
    >>> shot.plate, str(shot.well), shot.field, shot.channel, shot.time
    ('exp7', 'B02', '1', 'w2', 't3')
    """
    if pattern is not None:
        return _by_pattern(path, pattern)
    for scheme in _SCHEMES:
        match = scheme.fullmatch(path.stem.removesuffix(".ome"))
        parts = {name: text for name, text in match.groupdict().items() if text} if match else {}
        if well := _well_in(parts):
            return _of_an_imager(path, well, parts)
    return None


def _by_pattern(path: PurePosixPath, pattern: Pattern) -> Shot | None:
    parts = pattern.labels_of(path) or {}
    well = _well_in(parts)
    if well is None:
        return None
    field = parts.pop("field", "") or parts.pop("site", "")
    depth = "".join(filter(str.isdecimal, parts.pop("z", "")))
    plate = parts.pop("plate", "")
    time = parts.pop("timepoint", "")
    channel = _channel_name(parts.pop("channel", ""))
    further = {name: text for name, text in parts.items() if name not in ("well", "row", "column")}
    return Shot(plate, well, field, channel, int(depth or 0), time, further)


def _well_in(parts: Mapping[str, str]) -> Well | None:
    row = parts.get("row", "")
    column = parts.get("column", "")
    if row.isdecimal() and column.isdecimal():
        return well_at(int(row), int(column))
    return well_named(parts.get("well", row + column))


def _of_an_imager(path: PurePosixPath, well: Well, parts: Mapping[str, str]) -> Shot:
    """Complete the `parts` of a file's name from its folders. Those that tell nothing else name its plate."""
    time = _time_in(parts)
    depth = int(parts.get("z", 0))
    channel = parts.get("channel", "")
    folders: Sequence[str] = path.parent.parts
    if scan := _SCAN_FOLDERS.fullmatch(str(path.parent)):
        with suppress(ValueError):
            time = datetime.strptime("".join(scan.groups()[:3]), "%y%m%d%H%M")
            folders = [scan[4]]
    plate_words = []
    for word in (*folders, parts.get("plate", "")):
        if number := _TIME_FOLDER.fullmatch(word):
            time = f"t{int(number[1])}"
        elif number := _FOCUS_FOLDER.fullmatch(word):
            depth = int(number[1])
        elif word.casefold() != "images" and well_named(word) != well:
            if "channel" not in parts and (named := _CHANNEL_WORD.search(word)):
                channel = named[0].capitalize()
                word = _CHANNEL_WORD.sub("", word)
            plate_words.append(word.strip(" _-"))
    plate = "/".join(filter(None, plate_words))
    if time in ("", "t1"):  # a plate that was imaged on several days has the day in its name or its folder's
        day, plate = time_and_rest(plate, is_strict=True)
        time = day or time
    field = "-".join(str(int(parts[name])) for name in ("region", "field") if name in parts)
    return Shot(plate.strip("/"), well, field, _channel_name(channel), depth, time, {})


def _time_in(parts: Mapping[str, str]) -> str | float | datetime:
    if "date" in parts:
        try:
            return datetime.strptime(parts["date"].lower(), "%Yy%mm%dd_%Hh%Mm")
        except ValueError:
            return parts["date"]
    if "days" in parts:
        return 24 * int(parts["days"]) + int(parts["hours"]) + int(parts["minutes"]) / 60
    return f"t{max(int(parts['time']), 1)}" if "time" in parts else ""


def _channel_name(text: str) -> str:
    number = _BARE_CHANNEL.fullmatch(text)
    return f"ch{number[1]}" if number else re.sub("[=|]", " ", text)


def time_labels(shots: Sequence[Shot]) -> list[str]:
    """Return each shot's time point. Dates become hours since their plate's first, and a lone time gets no name."""
    if len({shot.time for shot in shots}) == 1:
        return [""] * len(shots)
    starts: dict[str, datetime] = {}
    for shot in shots:
        if isinstance(shot.time, datetime):
            starts[shot.plate] = min(shot.time, starts.get(shot.plate, shot.time))
    labels = []
    for shot in shots:
        time = shot.time
        if isinstance(time, datetime):
            time = (time - starts[shot.plate]).total_seconds() / _SECONDS_PER_HOUR
        labels.append(time if isinstance(time, str) else f"{round(time, 2):g} h")
    return labels
