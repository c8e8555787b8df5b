"""Tracked body parts, from a pose tracker or from motion capture."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from napari_rodent_vision.errors import MOST_FRAMES, InputError

MOST_VALUES = 300_000_000
CM_PER_UNIT = {"mm": 0.1, "cm": 1.0, "m": 100.0}
Column = tuple[str, str, str, np.ndarray]  # the animal, the part, the coordinate, and a value per row


@dataclass(frozen=True)
class Tracks:
    """`values` is (frames, parts, 3): x, y and confidence. Where there are several animals, a name is `animal/part`.

    Tracks in three dimensions also have `z`, as (frames, parts). `fps` and `cm_per_unit` are what the file states.
    """

    names: tuple[str, ...]
    values: np.ndarray
    z: np.ndarray | None = None
    fps: float | None = None
    cm_per_unit: float | None = None

    @property
    def places(self) -> np.ndarray:
        """The coordinates, as (frames, parts, 2 or 3)."""
        return self.values[..., :2] if self.z is None else np.dstack([self.values[..., :2], self.z])

    def turned(self, axes: np.ndarray) -> "Tracks":
        """Return tracks in three dimensions with the columns of `axes` as their x, y and z."""
        x, y, z = np.moveaxis(self.places @ axes, 2, 0)
        return replace(self, values=np.dstack([x, y, self.values[..., 2]]), z=z)

    @classmethod
    def of_names(cls, names: list[str]) -> "Tracks":
        """Return one frame of parts, by which to see that their names will do before minutes of tracking."""
        return cls(tuple(names), np.ones((1, len(names), 3)))

    @classmethod
    def from_columns(
        cls, frames: np.ndarray, columns: list[Column], path: Path, fps: float | None = None, unit: str = ""
    ) -> "Tracks":
        """Assemble a table's columns. Frames without a row are NaN."""
        if not len(frames) or not columns:
            raise InputError("tracked points", f"no rows below the header of '{path.name}'", "Export the tracks again.")
        whole = np.isfinite(frames).all() and (frames % 1 == 0).all() and len(np.unique(frames)) == len(frames)
        if not whole or not 0 <= frames.min() <= frames.max() < min(MOST_FRAMES, MOST_VALUES / len(columns)):
            found = f"missing, repeated or impossible frame numbers in '{path.name}'"
            raise InputError("one row per frame", found, "Export one video's tracks per file.")
        several = len({animal for animal, *_ in columns}) > 1
        keys = [f"{animal}/{part}" if several else part for animal, part, *_ in columns]
        names = tuple(dict.fromkeys(keys))
        values = np.full((int(frames.max()) + 1, len(names), 4), np.nan)
        values[..., 2] = 1
        slots = {"x": 0, "y": 1, "likelihood": 2, "score": 2, "z": 3}
        for key, (_, _, coordinate, column) in zip(keys, columns, strict=True):
            if coordinate in slots:
                values[frames.astype(int), names.index(key), slots[coordinate]] = column
        z = values[..., 3] if np.isfinite(values[..., 3]).any() else None
        return cls(names, values[..., :3], z, fps if fps and fps > 0 else None, CM_PER_UNIT.get(unit.strip().lower()))

    @classmethod
    def from_markers(
        cls, frames: np.ndarray, labels: list[str], places: np.ndarray, path: Path, fps: float, unit: str
    ) -> "Tracks":
        """Assemble motion capture: `places` as (rows, labels, 3), with labels such as `rat:LKNE`.

        The first row becomes frame 0. A marker exactly at the origin is one that the system has lost.
        """
        places = np.where((places == 0).all(axis=2, keepdims=True), np.nan, places)
        columns = [
            (label.rpartition(":")[0], label.rpartition(":")[2], axis, places[:, marker, index])
            for marker, label in enumerate(labels)
            for index, axis in enumerate("xyz")
            if label and not label.startswith("*")  # Vicon's name for a reflection that nobody has labelled
        ]
        return cls.from_columns(frames - frames[:1], columns, path, fps, unit)
