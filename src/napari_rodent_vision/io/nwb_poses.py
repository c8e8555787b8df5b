"""Poses in an NWB file. They are read as HDF5, since pynwb opens only the newer versions of ndx-pose."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from napari_rodent_vision.data.time_stamps import clock_of_rows
from napari_rodent_vision.data.tracks import NO_TRACK, Tracks
from napari_rodent_vision.errors import InputError, require_file
from napari_rodent_vision.io.track_columns import Column, tracks_of_columns

SUFFIX = ".nwb"
UNIT_NAMES = {"px": "pixels", "mm": "millimeters", "cm": "centimeters", "m": "meters"}
_EXPECTED = "an NWB file with poses (ndx-pose)"
_DAMAGE = (OSError, LookupError, ValueError, TypeError)
_SLEAP_VIDEO = "SLEAP_VIDEO"  # begins the name of the module of each video
_DEEPLABCUT_POINT = re.compile(r"Keypoint (?P<keypoint>.+) from individual (?P<individual>.+)\.")
_SAME_FRAME = 1 / 3  # frames within which two series' stamps are of one frame


class _Series(NamedTuple):
    """One keypoint's `position` (rows, axes) and `confidence`, at `stamps` or else at a `rate` from a `start`."""

    individual: str
    keypoint: str
    position: np.ndarray
    confidence: np.ndarray
    unit: str
    stamps: np.ndarray | None
    start: float
    rate: float


def has_poses(path: Path) -> bool:
    """Tell an NWB file with poses from one without."""
    import h5py

    try:
        with h5py.File(path, "r") as file:
            return bool(_estimations(file))
    except _DAMAGE:
        return False


def load_nwb(path: Path) -> Tracks:
    """Read each `PoseEstimation` as an animal. Times that count 0, 1, 2 are frame numbers, and give no frame rate."""
    import h5py

    require_file(path, _EXPECTED)
    try:
        with h5py.File(path, "r") as file:
            estimations = _estimations(file)
            videos = {group.parent.name for group in estimations if _SLEAP_VIDEO in group.parent.name}
            series = [one for group in estimations for one in _series_in(group) if len(one.position)]
    except _DAMAGE as error:
        raise InputError(_EXPECTED, f"that '{path.name}' is damaged or no NWB file", "Export it again.") from error
    if not series:
        raise InputError(_EXPECTED, f"no poses in '{path.name}'", "Export the tracker's predictions, not its labels.")
    if len(videos) > 1:
        raise InputError("one video's tracks", f"those of {len(videos)} in '{path.name}'", "Export one file per video.")
    return _tracks_of(series, path)


def _members(group: Any, kind: str) -> list[Any]:
    return [member for member in group.values() if member and _text(member.attrs.get("neurodata_type")) == kind]


def _text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value or "")


def _estimations(file: Any) -> list[Any]:
    homes = [*file.get("processing", {}).values(), file.get("acquisition", {})]
    return [group for home in homes for group in _members(home, "PoseEstimation")]


def _series_in(estimation: Any) -> list[_Series]:
    """Read one animal's keypoints, in the order of its skeleton."""
    individual = Path(estimation.name).name.removeprefix("track=")
    if individual == "untracked":
        individual = f"{NO_TRACK}1"
    holders = [group for group in (estimation, *_members(estimation, "Skeleton")) if "nodes" in group]
    nodes = [_text(node) for holder in holders for node in holder["nodes"]]
    order = {node: index for index, node in enumerate(nodes)}
    groups = _members(estimation, "PoseEstimationSeries")
    groups.sort(key=lambda group: order.get(Path(group.name).name, len(order)))
    return [_one_series(group, individual) for group in groups]


def _one_series(group: Any, individual: str) -> _Series:
    keypoint = Path(group.name).name
    if told := _DEEPLABCUT_POINT.fullmatch(_text(group.attrs.get("description"))):  # whose names hold both
        individual, keypoint = told["individual"], told["keypoint"]
    data = group["data"]
    position = np.asarray(data, float) * data.attrs.get("conversion", 1.0) + data.attrs.get("offset", 0.0)
    confidence = np.asarray(group.get("confidence", np.ones(len(position))), float)
    stamps = np.asarray(group["timestamps"], float) if "timestamps" in group else None
    start = 0.0 if stamps is not None else float(group["starting_time"][()])
    rate = np.nan if stamps is not None else float(group["starting_time"].attrs["rate"])
    lengths = {len(values) for values in (position, confidence, stamps) if values is not None}
    if position.shape[1:] not in ((2,), (3,)) or len(lengths) > 1 or rate <= 0:
        raise ValueError(f"the arrays of {keypoint} do not agree")
    unit = _text(data.attrs.get("unit")).lower().replace("metre", "meter")
    short_names = {name.removesuffix("s"): short for short, name in UNIT_NAMES.items()}
    unit = short_names.get(unit.removesuffix("s"), unit)
    return _Series(individual, keypoint, position, confidence, unit, stamps, start, rate)


def _tracks_of(series: list[_Series], path: Path) -> Tracks:
    """Put series that skip different frames on one clock."""
    step = _frame_step(series)
    all_stamps = [_stamps_of(one, step) for one in series]
    known = np.unique(np.concatenate(all_stamps))
    known = known[np.isfinite(known)]
    stamps = known[np.diff(known, prepend=-np.inf) > _SAME_FRAME * step]
    longest = max(all_stamps, key=len)
    if len(longest) == len(known):  # then no stamp is another's rounding
        stamps = known
    columns = []
    for one, own in zip(series, all_stamps, strict=True):
        is_stamped = np.isfinite(own)
        values = np.full((len(stamps), one.position.shape[1] + 1), np.nan)
        rows = np.searchsorted(stamps, own[is_stamped], side="right") - 1
        values[rows] = np.column_stack([one.confidence, one.position])[is_stamped]
        for coordinate, column in zip(("score", "x", "y", "z"), values.T, strict=False):
            columns.append(Column(one.individual, one.keypoint, coordinate, column))

    clock = None if (stamps % 1 == 0).all() else clock_of_rows(stamps)
    if clock is None:
        return tracks_of_columns(stamps, columns, path, unit=series[0].unit)
    tracks = tracks_of_columns(clock.frames, columns, path, clock.fps, series[0].unit)
    return replace(tracks, times=clock.times)


def _frame_step(series: list[_Series]) -> float:
    """Return the seconds from one frame to the next. Stamps tell it best, since SLEAP rounds a rate down."""
    clocks = [clock_of_rows(one.stamps) for one in series if one.stamps is not None]
    rates = [clock.fps for clock in clocks if clock] or [one.rate for one in series if one.stamps is None]
    return 1 / max(rates, default=1)


def _stamps_of(series: _Series, step: float) -> np.ndarray:
    if series.stamps is not None:
        return series.stamps
    frames_per_row = max(round(1 / (series.rate * step)), 1)
    return series.start + np.arange(len(series.position)) * frames_per_row * step
