"""The frames of a camera that was knocked, moved back so that the scene stays where it was in the first frame."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import tee

import numpy as np

from napari_rodent_vision.data.frames import Frames

Knock = tuple[int, int, int]
"""A frame, and by how many pixels in x and y the scene lies off its first place from that frame on."""


def steadied(frames: Frames, knocks: Sequence[Knock]) -> Frames:
    """Return the frames with these knocks undone, and no others.

    Examples
    --------
    >>> from napari_rodent_vision.data.frames import ArrayFrames
    >>> frames = ArrayFrames(np.array([[[0, 9, 0, 0]], [[0, 0, 9, 0]]], np.uint8))
    >>> steadied(frames, [(1, 1, 0)])[:, 0].tolist()
    [[0, 9, 0, 0], [0, 9, 0, 0]]
    """
    original = as_filmed(frames)
    return _SteadiedFrames(original, knocks) if knocks else original


def as_filmed(frames: Frames) -> Frames:
    """Return the frames as they were before `steadied`."""
    return frames.original if isinstance(frames, _SteadiedFrames) else frames


def moved_back(picture: np.ndarray, x: int, y: int) -> np.ndarray:
    """Undo a shift of whole pixels. The picture's edge is repeated where the camera has lost the scene."""
    if not x and not y:
        return picture
    rows, columns = picture.shape[:2]
    top = max(y, 0)
    left = max(x, 0)
    kept = picture[top : rows + min(y, 0), left : columns + min(x, 0)]
    margins = [(max(-y, 0), top), (max(-x, 0), left), (0, 0)]
    return np.pad(kept, margins[: picture.ndim], "edge")


def always_in_view(shape: tuple[int, ...], knocks: Sequence[Knock]) -> np.ndarray:
    """Return the mask of what no knock has taken out of a picture of (rows, columns)."""
    rows, columns = shape[:2]
    offsets = np.array([(0, 0, 0), *knocks])[:, 1:]
    left, top = -offsets.min(axis=0)
    right, bottom = (columns, rows) - offsets.max(axis=0)
    in_view = np.zeros((rows, columns), bool)
    in_view[top:bottom, left:right] = True
    return in_view


class _SteadiedFrames(Frames):
    """A view of a recording that moves each frame back as it is read. All else is as in the `original`."""

    def __init__(self, original: Frames, knocks: Sequence[Knock]) -> None:
        self.original = original
        self._knocks = np.array([(0, 0, 0), *knocks])
        self.shape = original.shape
        self.dtype = original.dtype
        self.times = original.times
        self.cm_per_px = original.cm_per_px
        self.stretch = original.stretch
        self.truncated = original.truncated
        self.is_portable = original.is_portable
        self.flipped = original.flipped

    @property
    def key_frames(self) -> np.ndarray:
        return self.original.key_frames

    @property
    def damaged(self) -> bool:  # type: ignore[override]
        return self.original.damaged

    def note_damage(self) -> None:
        self.original.note_damage()

    @property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.original.warnings

    def read(self, index: int) -> np.ndarray:
        return self._steady(index, self.original.still(index, keep=False).copy())

    def stream(self, grey: bool = False) -> Iterator[np.ndarray]:
        return map(self._steady, range(len(self)), self.original.stream(grey))

    def read_many(self, numbers: Iterable[int], grey: bool = False) -> Iterator[np.ndarray]:
        to_steady, to_read = tee(numbers)
        return map(self._steady, to_steady, self.original.read_many(to_read, grey))

    def _steady(self, number: int, frame: np.ndarray) -> np.ndarray:
        latest = np.searchsorted(self._knocks[:, 0], number, "right") - 1
        _, x, y = self._knocks[latest].tolist()
        return moved_back(frame, x, y)
