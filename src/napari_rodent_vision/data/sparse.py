"""A paintable stack of mostly empty 8-bit planes, each kept as one compressed crop."""

import struct
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import cv2
import numpy as np
from imagecodecs import zlibng_decode, zlibng_encode

from napari_rodent_vision.data.frames import LazyStack
from napari_rodent_vision.imaging.crops import Corner, window
from napari_rodent_vision.imaging.pixels import as_bytes

_ZLIB_LEVEL = 2  # masks take two fifths less memory than at 1, and are unpacked faster
_GREY_ZLIB_LEVEL = 1  # grey levels take a sixth more memory than at 2, and a third of the time
_BOX_BYTES = struct.Struct("4i")  # a box is stored before its crop's pixels: a tuple takes as much memory as the crop


class Box(NamedTuple):
    """Where a crop lies in its frame, in pixels."""

    top: int
    left: int
    height: int
    width: int


_NO_BOX = Box(0, 0, 0, 0)


class SparseStack(LazyStack):
    """Planes of shape (frames, rows, columns). `painted` holds the frames changed by indexing, as napari's brush does.

    Examples
    --------
    >>> masks = SparseStack((1000, 480, 640))
    >>> masks.put(7, np.ones((2, 3)), corner=(10, 20))
    >>> list(masks.filled()), masks.box(7)
    ([7], Box(top=10, left=20, height=2, width=3))
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = tuple(int(size) for size in shape[:3])
        self.dtype = np.dtype(np.uint8)
        self.painted: set[int] = set()
        self._crops: dict[int, bytes] = {}

    def put(self, frame: int, crop: np.ndarray, corner: Corner = (0, 0), is_grey: bool = False) -> None:
        """Make `crop`, with its first pixel at `corner` (row, column), all that a frame holds.

        A crop that `is_grey`, and no mask, is packed in a quicker way.
        """
        crop = as_bytes(crop)
        left, top, width, height = cv2.boundingRect(crop) if crop.size else _NO_BOX
        if width == 0:
            self._crops.pop(frame, None)
            return
        content = crop[top : top + height, left : left + width]
        box = Box(corner[0] + top, corner[1] + left, height, width)
        level = _GREY_ZLIB_LEVEL if is_grey else _ZLIB_LEVEL
        self.put_packed(frame, box, zlibng_encode(content.tobytes(), level))

    def put_packed(self, frame: int, box: Box, packed: bytes | bytearray | memoryview) -> None:
        """Take a frame's crop as `box` and `packed` gave it."""
        self._crops[frame] = _BOX_BYTES.pack(box.top, box.left, box.height, box.width) + packed

    def box(self, frame: int) -> Box:
        """Return the box around a frame's content, without unpacking it. That of an empty frame is all zeros."""
        if frame not in self._crops:
            return _NO_BOX
        return Box._make(_BOX_BYTES.unpack_from(self._crops[frame]))

    def packed(self, frame: int) -> bytes:
        """Return a frame's crop as it is compressed, for writing."""
        return self._crops[frame][_BOX_BYTES.size :]

    def crop(self, frame: int) -> tuple[np.ndarray, Corner]:
        """Return the smallest crop that holds a frame's content, and its corner."""
        stored = self._crops.get(frame)
        if stored is None:
            return np.zeros((0, 0), np.uint8), (0, 0)
        top, left, height, width = _BOX_BYTES.unpack_from(stored)
        pixels = np.empty(height * width, np.uint8)
        zlibng_decode(stored[_BOX_BYTES.size :], out=pixels.data)
        return pixels.reshape(height, width), (top, left)

    def read(self, index: int) -> np.ndarray:
        """Return a whole frame."""
        plane = np.zeros(self.shape[1:], np.uint8)
        crop, corner = self.crop(index)
        plane[window(corner, crop.shape)] = crop
        return plane

    def within(self, frame: int, corner: Corner, shape: tuple[int, ...]) -> np.ndarray:
        """Return a window of a frame. The whole frame is made only if the window reaches beyond its content."""
        crop, (crop_top, crop_left) = self.crop(frame)
        top = corner[0] - crop_top
        left = corner[1] - crop_left
        if top >= 0 and left >= 0:
            part = crop[window((top, left), shape)]
            if part.shape == shape:
                return part
        return self.read(frame)[window(corner, shape)]

    def filled(self) -> Iterator[int]:
        """Yield the numbers of the frames that hold anything, in order."""
        return iter(sorted(self._crops))

    def copy(self) -> "SparseStack":
        """Return a stack that can be painted without changing this one."""
        twin = SparseStack(self.shape)
        twin._crops = dict(self._crops)
        twin.painted = set(self.painted)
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

    def differences(self, other: "SparseStack") -> list[int]:
        """Return the frames in which two stacks differ."""
        frames = self._crops.keys() | other._crops.keys()
        return sorted(frame for frame in frames if self._differs(other, frame))

    def _differs(self, other: "SparseStack", frame: int) -> bool:
        if self._crops.get(frame) == other._crops.get(frame):
            return False
        if self.box(frame) != other.box(frame):
            return True
        crop, _ = self.crop(frame)  # the same pixels can be packed in several ways
        other_crop, _ = other.crop(frame)
        return not np.array_equal(crop, other_crop)

    def __setitem__(self, key: Any, value: Any) -> None:
        frame_key, pixel_key = self._split_key(key)
        frames = np.arange(len(self))[frame_key]
        if isinstance(frame_key, slice):
            stand_in = np.broadcast_to(0, self.shape)  # has the stack's shape, and takes no memory
            selected_shape = stand_in[frame_key, *pixel_key].shape
            values = np.broadcast_to(value, selected_shape)
            for frame, frame_values in zip(frames, values, strict=True):
                self._paint(int(frame), pixel_key, frame_values)
        elif np.ndim(frames) == 0:
            self._paint(int(frames), pixel_key, value)
        else:
            self._paint_listed_pixels(frames, pixel_key, value)

    def _paint_listed_pixels(self, frames: np.ndarray, pixel_key: tuple[Any, ...], value: Any) -> None:
        """Set the values at arrays of frames and of coordinates, and pack each frame only once."""
        frames, values, *coordinates = np.broadcast_arrays(frames, value, *pixel_key)
        for frame in np.unique(frames):
            in_frame = frames == frame
            pixels = tuple(axis[in_frame] for axis in coordinates)
            self._paint(int(frame), pixels, values[in_frame])

    def _paint(self, frame: int, pixel_key: tuple[Any, ...], value: Any) -> None:
        plane = self.read(frame)
        plane[pixel_key] = value
        self.put(frame, plane)
        self.painted.add(frame)
