"""Tracked keypoints, from a pose tracker or from motion capture."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from napari_rodent_vision.errors import MOST_FRAMES, InputError

MOST_VALUES = 300_000_000
CM_PER_UNIT = {"mm": 0.1, "cm": 1.0, "m": 100.0}
Column = tuple[str, str, str, np.ndarray]  # the animal, the part, the coordinate, and a value per row


@dataclass(frozen=True)
class Tracks:
    """Where each keypoint of each animal is in every frame.

    Attributes
    ----------
    names : tuple of str
        One per tracked point. Where there are several animals, a name is `individual/keypoint`.
    position : array (frames, points, 2 or 3)
        x, y and perhaps z. A point that was not found is NaN.
    confidence : array (frames, points)
    fps : float or None
        The frame rate, if it is known.
    unit : str
        That of `position`: `px`, `mm`, `cm` or `m`.
    """

    names: tuple[str, ...]
    position: np.ndarray
    confidence: np.ndarray
    fps: float | None = None
    unit: str = "px"

    @property
    def frame_count(self) -> int:
        """The number of frames."""
        return len(self.position)

    @property
    def is_3d(self) -> bool:
        """Whether the points have a z."""
        return self.position.shape[2] == 3

    @property
    def cm_per_unit(self) -> float | None:
        """The length of one unit of `position`, unless that is a pixel."""
        return CM_PER_UNIT.get(self.unit)

    @property
    def places(self) -> np.ndarray:
        """Each point as x + iy, of shape (frames, points)."""
        return self.position[..., :2] @ [1, 1j]

    @property
    def triples(self) -> np.ndarray:
        """x, y and confidence as DeepLabCut lays them out, of shape (frames, points, 3). This is a copy."""
        return np.dstack([self.position[..., :2], self.confidence])

    def turned(self, axes: np.ndarray) -> "Tracks":
        """Return tracks in three dimensions with the columns of `axes` as their x, y and z."""
        return replace(self, position=self.position @ axes)

    @classmethod
    def from_triples(cls, names: tuple[str, ...], triples: np.ndarray, z: np.ndarray | None = None) -> "Tracks":
        """Take x, y and confidence of shape (frames, points, 3), and perhaps z of shape (frames, points)."""
        position = triples[..., :2] if z is None else np.dstack([triples[..., :2], z])
        return cls(names, position, triples[..., 2])

    @classmethod
    def of_names(cls, names: list[str]) -> "Tracks":
        """Return one frame of parts, by which to see that their names will do before minutes of tracking."""
        return cls.from_triples(tuple(names), np.ones((1, len(names), 3)))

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
        unit = unit.strip().lower()
        tracks = cls.from_triples(names, values[..., :3], z)
        return replace(tracks, fps=fps if fps and fps > 0 else None, unit=unit if unit in CM_PER_UNIT else "px")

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
