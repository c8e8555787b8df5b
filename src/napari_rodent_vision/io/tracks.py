"""Tracked body parts, from DeepLabCut or SLEAP."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from napari_rodent_vision.errors import MOST_FRAMES, InputError

MOST_VALUES = 300_000_000


@dataclass(frozen=True)
class Tracks:
    """`values` is (frames, parts, 3): x, y and confidence. Where there are several animals, a name is `animal/part`.

    Tracks in three dimensions also have `z`, as (frames, parts).
    """

    names: tuple[str, ...]
    values: np.ndarray
    z: np.ndarray | None = None

    @classmethod
    def from_columns(cls, frames: np.ndarray, columns: list[tuple[str, str, str, np.ndarray]], path: Path) -> "Tracks":
        """Assemble columns of (animal, part, coordinate, values). Frames without a row are NaN."""
        if not len(frames):
            raise InputError("tracked points", f"no rows below the header of '{path.name}'", "Export the tracks again.")
        whole = np.isfinite(frames).all() and (frames % 1 == 0).all() and len(np.unique(frames)) == len(frames)
        if not whole or not 0 <= frames.min() <= frames.max() < min(MOST_FRAMES, MOST_VALUES / max(len(columns), 1)):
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
        return cls(names, values[..., :3], values[..., 3] if np.isfinite(values[..., 3]).any() else None)
