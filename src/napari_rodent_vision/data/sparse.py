"""A paintable stack of mostly empty 8-bit planes, each kept as one compressed crop."""

import struct
from collections.abc import Iterable, Iterator
from typing import Any

import cv2
import numpy as np
from imagecodecs import zlibng_decode, zlibng_encode

from napari_rodent_vision.data.frames import LazyStack
from napari_rodent_vision.imaging.crops import Corner, window

_LEVEL = 2  # of zlib: masks take two fifths less memory than at 1, and are unpacked faster
_BOX = struct.Struct("4i")  # top, left, height and width, before a crop's pixels: a tuple takes as much as the crop


class SparseStack(LazyStack):
    """Shape (frames, rows, columns). `painted` holds the frames changed by indexing, as napari's brush does."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape, self.dtype = tuple(int(size) for size in shape[:3]), np.dtype(np.uint8)
        self.painted: set[int] = set()
        self._crops: dict[int, bytes] = {}

    def put(self, frame: int, crop: np.ndarray, corner: Corner = (0, 0)) -> None:
        """Make `crop`, with its first pixel at `corner` (row, column), all that a frame holds."""
        crop = np.ascontiguousarray(crop, np.uint8)
        left, top, width, height = cv2.boundingRect(crop) if crop.size else (0, 0, 0, 0)
        if width == 0:
            self._crops.pop(frame, None)
            return
        packed = zlibng_encode(crop[top : top + height, left : left + width].tobytes(), _LEVEL)
        self._crops[frame] = _BOX.pack(corner[0] + top, corner[1] + left, height, width) + packed

    def crop(self, frame: int) -> tuple[np.ndarray, Corner]:
        """Return the smallest crop that holds a frame's content, and its corner."""
        if frame not in self._crops:
            return np.zeros((0, 0), np.uint8), (0, 0)
        top, left, height, width = _BOX.unpack_from(stored := self._crops[frame])
        crop = np.empty((height, width), np.uint8)
        zlibng_decode(stored[_BOX.size :], out=crop.reshape(-1).data)
        return crop, (top, left)

    def within(self, frame: int, corner: Corner, shape: tuple[int, ...]) -> np.ndarray:
        """Return a window of a frame."""
        crop, own = self.crop(frame)
        inner = corner[0] - own[0], corner[1] - own[1]
        part = crop[window(inner, shape)] if min(inner) >= 0 else None
        return part if part is not None and part.shape == shape else self.read(frame)[window(corner, shape)]

    def filled(self) -> Iterator[int]:
        """Yield the numbers of the frames that hold anything."""
        return iter(sorted(self._crops))

    def copy(self) -> "SparseStack":
        twin = SparseStack(self.shape)
        twin._crops, twin.painted = dict(self._crops), set(self.painted)
        return twin

    def only(self, frames: Iterable[int]) -> "SparseStack":
        """Return a stack that holds some of the frames, such as those that another process needs."""
        part = SparseStack(self.shape)
        part._crops = {frame: self._crops[frame] for frame in frames if frame in self._crops}
        return part

    def join(self, parts: Iterable["SparseStack"]) -> "SparseStack":
        """Take in the frames of other stacks, and return this one."""
        for part in parts:
            self._crops |= part._crops
        return self

    def box(self, frame: int) -> tuple[int, int, int, int]:
        """Return the top, left, height and width of a frame's content, without unpacking it."""
        return _BOX.unpack_from(self._crops[frame]) if frame in self._crops else (0, 0, 0, 0)

    def packed(self, frame: int) -> bytes:
        """Return a frame's crop as it is compressed, for writing."""
        return self._crops[frame][_BOX.size :]

    def put_packed(self, frame: int, box: tuple[int, int, int, int], packed: bytes | memoryview) -> None:
        """Take a frame's crop as `box` and `packed` gave it."""
        self._crops[frame] = _BOX.pack(*box) + packed

    def differences(self, other: "SparseStack") -> list[int]:
        """Return the frames in which two stacks differ. The same pixels can be packed in several ways."""
        frames = sorted(
            f for f in self._crops.keys() | other._crops.keys() if self._crops.get(f) != other._crops.get(f)
        )
        return [f for f in frames if self.box(f) != other.box(f) or (self.crop(f)[0] != other.crop(f)[0]).any()]

    def read(self, index: int) -> np.ndarray:
        plane = np.zeros(self.shape[1:], np.uint8)
        crop, corner = self.crop(index)
        plane[window(corner, crop.shape)] = crop
        return plane

    def __setitem__(self, key: Any, value: Any) -> None:
        first, rest = self._split(key)
        numbers = np.arange(len(self))[first]
        if isinstance(first, slice):
            shape = np.broadcast_to(0, self.shape)[first, *rest].shape
            for number, values in zip(numbers, np.broadcast_to(value, shape), strict=True):
                self._paint(int(number), rest, values)
        elif np.ndim(numbers) == 0:
            self._paint(int(numbers), rest, value)
        else:
            numbers, values, *where = np.broadcast_arrays(numbers, value, *rest)
            for number in np.unique(numbers):
                here = numbers == number
                self._paint(int(number), tuple(axis[here] for axis in where), values[here])

    def _paint(self, frame: int, where: tuple[Any, ...], value: Any) -> None:
        plane = self.read(frame)
        plane[where] = value
        self.put(frame, plane)
        self.painted.add(frame)
