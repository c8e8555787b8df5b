"""A recording as a lazy array of frames."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from itertools import islice
from typing import Any, Protocol

import numpy as np

from napari_rodent_vision.imaging.pixels import to_grey

STILLS = 16  # frames of a recording that are kept in memory as they were filmed


class Sliceable(Protocol):
    """A frame that gives the pixels of some rows and columns, and may work out only those."""

    def __getitem__(self, crop: tuple[slice, slice], /) -> np.ndarray: ...


class LazyStack:
    """Array-like access to planes that are produced one at a time by `read`."""

    shape: tuple[int, ...]
    dtype: np.dtype

    def read(self, index: int) -> np.ndarray:
        raise NotImplementedError

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return int(np.prod(self.shape, dtype=np.int64))

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[:], dtype)

    def __getitem__(self, key: Any) -> np.ndarray:
        first, rest = self._split(key)
        if isinstance(first, int | np.integer):
            return self.read(range(len(self))[first])[rest]
        numbers = np.arange(len(self))[first]
        if not isinstance(first, slice) and rest and not isinstance(rest[0], slice):
            numbers, *where = np.broadcast_arrays(numbers, *rest)
            values = np.empty(numbers.shape + self.shape[1 + len(where) :], self.dtype)
            for number in np.unique(numbers):
                here = numbers == number
                values[here] = self.read(int(number))[tuple(axis[here] for axis in where)]
            return values
        planes = [self.read(int(number))[rest] for number in numbers]
        return np.stack(planes) if planes else np.empty((0, *self.shape[1:]), self.dtype)[:, *rest]

    def _split(self, key: Any) -> tuple[Any, tuple[Any, ...]]:
        """Separate the index of the planes from the index within a plane."""
        key = key if isinstance(key, tuple) else (key,)
        if not key or (key[0] is Ellipsis and len(key) <= self.ndim):
            return slice(None), key
        key = key[1:] if key[0] is Ellipsis else key
        return key[0], key[1:]


class Frames(LazyStack):
    """Frames of shape (rows, columns) or (rows, columns, 3).

    `times` holds each frame's start in seconds, or None when the source has no clock. `cm_per_px` is the file's
    own calibration, of a pixel's height, and `aspect` is a pixel's width over that. `stretch` is the aspect that
    these frames were corrected for. In a `damaged` recording, some frames are lost or repeat their neighbour.
    """

    times: np.ndarray | None = None
    cm_per_px: float | None = None
    aspect = stretch = 1.0
    truncated = damaged = interlaced = False
    flipped = False  # by a video's mirroring or a TIFF's orientation tag
    is_portable = False  # cheap to copy to another process, and safe to read `these` of in several threads
    warnings: tuple[str, ...] = ()

    @property
    def is_colour(self) -> bool:
        return self.ndim == 4

    def stream(self, grey: bool = False) -> Iterator[np.ndarray]:
        """Yield every frame in order."""
        return self.these(range(len(self)), grey)

    def these(self, numbers: Iterable[int], grey: bool = False) -> Iterator[np.ndarray]:
        """Yield the frames with some numbers, which must rise."""
        for number in numbers:
            yield to_grey(self.read(number)) if grey else self.read(number)

    def for_slicing(self, numbers: Iterable[int], grey: bool = False) -> Iterator[Sliceable]:
        """Do as `these` does, for a caller that looks at only a part of most frames."""
        return self.these(numbers, grey)

    @property
    def key_frames(self) -> np.ndarray:
        """The numbers of the frames that can be read without those before them. The first is 0."""
        return np.arange(len(self))

    def note_damage(self) -> None:
        self.damaged = True

    def spread(self, count: int) -> list[int]:
        """Return up to `count` frame numbers, evenly spaced over the recording."""
        return np.unique(np.linspace(0, len(self) - 1, count).round().astype(int)).tolist()

    @cached_property
    def stills(self) -> dict[int, np.ndarray]:
        """Frames that are kept in memory, by number."""
        return {}

    def still(self, index: int, keep: bool = True) -> np.ndarray:
        """Return a frame that must not be changed, and `keep` it for the next call, since seeking is slow."""
        frame = self.stills.get(index)
        if frame is None:
            frame = self.read(index)
            if keep and len(self.stills) < 2 * STILLS:
                self.stills[index] = frame
        return frame

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"stills": {}}


class ArrayFrames(Frames):
    """Any array of shape (frames, rows, columns[, 3 or 4]) as a recording."""

    def __init__(self, data: Any) -> None:
        self._data = data
        self.shape = (*data.shape[:3], 3) if data.ndim == 4 else tuple(data.shape)
        self.dtype = np.dtype(data.dtype)

    def read(self, index: int) -> np.ndarray:
        frame = np.asarray(self._data[index])
        return np.ascontiguousarray(frame[..., :3] if frame.ndim == 3 else frame)


def ahead(frames: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
    """Yield `frames`, while another thread makes the next few."""

    def batch() -> list[np.ndarray]:
        return list(islice(frames, 8))

    with ThreadPoolExecutor(1) as thread:
        coming = deque(thread.submit(batch) for _ in range(2))
        while ready := coming.popleft().result():
            coming.append(thread.submit(batch))
            yield from ready
