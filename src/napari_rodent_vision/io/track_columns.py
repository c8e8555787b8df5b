"""What the readers of tracks share: putting the columns of a file together as `Tracks`."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from napari_rodent_vision.data.pose_dataset import MOST_VALUES
from napari_rodent_vision.data.tracks import CM_PER_UNIT, Tracks
from napari_rodent_vision.errors import MOST_FRAMES, InputError

_CONFIDENCE = 2
_Z = 3
_SLOTS = {"x": 0, "y": 1, "likelihood": _CONFIDENCE, "score": _CONFIDENCE, "z": _Z}  # among a point's four values


class Column(NamedTuple):
    """One coordinate of one keypoint, with a value for each row of its file."""

    individual: str
    keypoint: str
    coordinate: str
    values: np.ndarray


def tracks_of_columns(
    frames: np.ndarray, columns: list[Column], path: Path, fps: float | None = None, unit: str = ""
) -> Tracks:
    """Assemble the columns of the file at `path`, whose rows belong to `frames`. Frames without a row are NaN."""
    if not len(frames) or not columns:
        raise InputError("tracked points", f"no rows below the header of '{path.name}'", "Export the tracks again.")
    check_frame_numbers(frames, len(columns), path)
    frames = frames.astype(int)
    column_names = _point_names(columns)
    names = tuple(dict.fromkeys(column_names))

    values = np.full((frames.max() + 1, len(names), 4), np.nan)
    values[..., _CONFIDENCE] = 1
    for name, column in zip(column_names, columns, strict=True):
        if column.coordinate in _SLOTS:
            values[frames, names.index(name), _SLOTS[column.coordinate]] = column.values
    z = values[..., _Z]
    is_3d = np.isfinite(z).any()
    tracks = Tracks.from_triples(names, values[..., :_Z], z if is_3d else None)

    if fps and fps > 0:
        tracks = replace(tracks, fps=fps)
    unit = unit.strip().lower()
    if unit in CM_PER_UNIT:
        tracks = replace(tracks, unit=unit)
    return tracks


def tracks_of_markers(
    frames: np.ndarray, labels: list[str], position: np.ndarray, path: Path, fps: float, unit: str
) -> Tracks:
    """Assemble motion capture: `position` of shape (rows, labels, 3), with labels such as `rat:LKNE`.

    The first row becomes frame 0. A marker exactly at the origin is one that the system has lost.
    """
    is_lost = (position == 0).all(axis=2, keepdims=True)
    position = np.where(is_lost, np.nan, position)
    columns = []
    for marker, label in enumerate(labels):
        if not label or label.startswith("*"):  # Vicon's name for a reflection that nobody has labelled
            continue
        individual, _, keypoint = label.rpartition(":")
        for axis, coordinate in enumerate("xyz"):
            columns.append(Column(individual, keypoint, coordinate, position[:, marker, axis]))
    return tracks_of_columns(frames - frames[:1], columns, path, fps, unit)


def check_frame_numbers(frames: np.ndarray, column_count: int, path: Path) -> None:
    """Refuse frame numbers that are not one for each row, or that would fill the memory with empty frames."""
    are_whole = np.isfinite(frames).all() and (frames % 1 == 0).all()
    are_distinct = len(np.unique(frames)) == len(frames)
    most_frames = min(MOST_FRAMES, MOST_VALUES / column_count)
    are_possible = frames.min() >= 0 and frames.max() < most_frames
    if not (are_whole and are_distinct and are_possible):
        found = f"missing, repeated or impossible frame numbers in '{path.name}'"
        raise InputError("one row per frame", found, "Export one video's tracks per file.")


def _point_names(columns: list[Column]) -> list[str]:
    """Return the name of each column's point, which names its animal only if there are several."""
    individuals = {column.individual for column in columns}
    if len(individuals) > 1:
        return [f"{column.individual}/{column.keypoint}" for column in columns]
    return [column.keypoint for column in columns]
