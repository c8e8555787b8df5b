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
_MOST_STILLS = 2 * STILLS  # beyond which `Frames.still` keeps no more
_FRAMES_PER_BATCH = 8  # that are read ahead together
_BATCHES_AHEAD = 2


class Sliceable(Protocol):
    """A frame that gives the pixels of some rows and columns, and may work out only those."""

    def __getitem__(self, crop: tuple[slice, slice], /) -> np.ndarray: ...


class LazyStack:
    """Array-like access to planes that are produced one at a time by `read`."""

    shape: tuple[int, ...]
    dtype: np.dtype

    def read(self, index: int) -> np.ndarray:
        """Return one plane. Each kind of stack says how."""
        raise NotImplementedError

    @property
    def ndim(self) -> int:
        """The number of axes, with that of the planes."""
        return len(self.shape)

    @property
    def size(self) -> int:
        """The number of values in all planes."""
        return int(np.prod(self.shape, dtype=np.int64))

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[:], dtype)

    def __getitem__(self, key: Any) -> np.ndarray:
        plane_key, pixel_key = self._split_key(key)
        if isinstance(plane_key, int | np.integer):
            number = range(len(self))[plane_key]  # counts a negative index from the end, and checks the bounds
            return self.read(number)[pixel_key]
        numbers = np.arange(len(self))[plane_key]
        lists_planes = not isinstance(plane_key, slice)
        lists_pixels = bool(pixel_key) and not isinstance(pixel_key[0], slice)
        if lists_planes and lists_pixels:
            return self._listed_pixels(numbers, pixel_key)
        planes = [self.read(int(number))[pixel_key] for number in numbers]
        if planes:
            return np.stack(planes)
        no_planes = np.empty((0, *self.shape[1:]), self.dtype)
        return no_planes[:, *pixel_key]

    def _split_key(self, key: Any) -> tuple[Any, tuple[Any, ...]]:
        """Separate the index of the planes from the index within a plane."""
        if not isinstance(key, tuple):
            key = (key,)
        if not key:
            return slice(None), key
        if key[0] is Ellipsis:
            if len(key) <= self.ndim:
                return slice(None), key
            key = key[1:]  # every axis has an index, so the ellipsis stands for none
        return key[0], key[1:]

    def _listed_pixels(self, numbers: np.ndarray, pixel_key: tuple[Any, ...]) -> np.ndarray:
        """Return the values at arrays of planes and of coordinates, and read each plane only once."""
        numbers, *coordinates = np.broadcast_arrays(numbers, *pixel_key)
        value_shape = self.shape[1 + len(coordinates) :]
        values = np.empty(numbers.shape + value_shape, self.dtype)
        for number in np.unique(numbers):
            in_plane = numbers == number
            pixels = tuple(axis[in_plane] for axis in coordinates)
            values[in_plane] = self.read(int(number))[pixels]
        return values


class Frames(LazyStack):
    """Frames of shape (rows, columns) or (rows, columns, 3).

    Attributes
    ----------
    times : array (frames,) or None
        Each frame's start in seconds, or None when the source has no clock.
    cm_per_px : float or None
        The height of a pixel, if the file states it.
    aspect : float
        A pixel's width over its height.
    stretch : float
        The aspect that these frames were corrected for.
    truncated : bool
        The file is cut short.
    damaged : bool
        Some frames are lost or repeat their neighbour.
    interlaced : bool
        Each frame holds two fields.
    flipped : bool
        A video's mirroring or a TIFF's orientation tag has been applied.
    is_portable : bool
        The frames are cheap to copy to another process, and `read_many` is safe in several threads.
    warnings : tuple of str
        What the user should know about the file.
    """

    times: np.ndarray | None = None
    cm_per_px: float | None = None
    aspect = 1.0
    stretch = 1.0
    truncated = False
    damaged = False
    interlaced = False
    flipped = False
    is_portable = False
    warnings: tuple[str, ...] = ()

    @property
    def is_colour(self) -> bool:
        """Whether a frame has three channels."""
        return self.ndim == 4

    def stream(self, grey: bool = False) -> Iterator[np.ndarray]:
        """Yield every frame in order."""
        return self.read_many(range(len(self)), grey)

    def read_many(self, numbers: Iterable[int], grey: bool = False) -> Iterator[np.ndarray]:
        """Yield the frames with some numbers, which must rise."""
        for number in numbers:
            yield to_grey(self.read(number)) if grey else self.read(number)

    def for_slicing(self, numbers: Iterable[int], grey: bool = False) -> Iterator[Sliceable]:
        """Do as `read_many` does, for a caller that looks at only a part of most frames."""
        return self.read_many(numbers, grey)

    @property
    def key_frames(self) -> np.ndarray:
        """The numbers of the frames that can be read without those before them. The first is 0."""
        return np.arange(len(self))

    def note_damage(self) -> None:
        """Record that a frame could not be read as it was filmed."""
        self.damaged = True

    def spread(self, count: int) -> list[int]:
        """Return up to `count` frame numbers, evenly spaced over the recording.

        Examples
        --------
        >>> ArrayFrames(np.zeros((9, 4, 4))).spread(3)
        [0, 4, 8]
        """
        evenly_spaced = np.linspace(0, len(self) - 1, count)
        numbers = evenly_spaced.round().astype(int)
        return np.unique(numbers).tolist()

    @cached_property
    def stills(self) -> dict[int, np.ndarray]:
        """Frames that are kept in memory, by number."""
        return {}

    def still(self, index: int, keep: bool = True) -> np.ndarray:
        """Return a frame that must not be changed, and `keep` it for the next call, since seeking is slow."""
        frame = self.stills.get(index)
        if frame is None:
            frame = self.read(index)
            if keep and len(self.stills) < _MOST_STILLS:
                self.stills[index] = frame
        return frame

    def __getstate__(self) -> dict[str, Any]:
        """Leave the stills behind when the frames are copied to another process."""
        return vars(self) | {"stills": {}}


class ArrayFrames(Frames):
    """Any array of shape (frames, rows, columns[, 3 or 4]) as a recording."""

    def __init__(self, data: Any) -> None:
        self._data = data
        self.shape = (*data.shape[:3], 3) if data.ndim == 4 else tuple(data.shape)
        self.dtype = np.dtype(data.dtype)

    def read(self, index: int) -> np.ndarray:
        """Return one frame, without its alpha channel."""
        frame = np.asarray(self._data[index])
        return as_frame(frame)


def as_frame(picture: np.ndarray) -> np.ndarray:
    """Return a picture of shape (rows, columns[, 3 or 4]) as one block of memory, without an alpha channel."""
    if picture.ndim == 3:
        picture = picture[..., :3]
    return np.ascontiguousarray(picture)


def read_ahead(frames: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
    """Yield `frames`, while another thread makes the next few."""

    def next_batch() -> list[np.ndarray]:
        return list(islice(frames, _FRAMES_PER_BATCH))

    with ThreadPoolExecutor(1) as thread:
        pending = deque(thread.submit(next_batch) for _ in range(_BATCHES_AHEAD))
        while batch := pending.popleft().result():
            pending.append(thread.submit(next_batch))
            yield from batch
