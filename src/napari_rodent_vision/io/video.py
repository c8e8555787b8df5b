"""Video files through PyAV, lazy and frame-exact.

Headers and timestamps are not trusted to number frames. The packets are listed once, each is tagged with its place in
that list before decoding, and the tag that comes out on a picture says which frame it is.
"""

import threading
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import Any

import av
import cv2
import numpy as np
from av.video.reformatter import ColorRange, VideoReformatter

from napari_rodent_vision.data.frames import Frames, Sliceable, ahead
from napari_rodent_vision.errors import InputError, require_file, unreadable
from napari_rodent_vision.imaging.orientation import Orientation
from napari_rodent_vision.io.packets import Packets, open_container, video_packets
from napari_rodent_vision.io.slow_motion import capture_rate, slowdown

SUFFIXES = (".avi", ".mp4", ".mov", ".mkv", ".wmv", ".mpg", ".mpeg", ".mts", ".m2ts", ".m4v", ".webm", ".gif", ".h264")
_PLANAR = ("yuv420p", "yuv422p", "yuv444p", "yuvj420p", "yuvj422p", "yuvj444p")
_EXPECTED = "a video (AVI, MP4, MOV, MKV, WMV, MPG, MTS, M4V, WebM or GIF)"
_SEEK_EARLIER = 2.0  # s; after a seek, a stream without an index needs a few packets to find its frames again
_PACKETS_COMPARED = 3  # with the list after a seek, to be sure of the place
_SEEK_COST = 8  # frames that are decoded in the time of a seek
_SWEEPS = 2  # of intra refresh that are decoded in full before a frame is trusted
_STORED_BLACK, _STORED_WHITE = 16, 235  # unless a video uses the full range
_FORMAT_SAMPLES = 8  # frames in which colour is sought
_REMEDY = "Check that it plays in a video player, and copy or export it again if not."


class _File:
    """One reader's hold on a video file. Opening one reads its whole index, so it is kept for the next seek."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._container: Any = None

    def afresh(self) -> Any:
        self.close()
        self._container = open_container(self._path)
        return self._container

    def for_seeking(self) -> Any:
        """Return the open file wherever it stands, unless it has a palette, which only its first packet carries."""
        if self._container is None or self._container.streams.video[0].codec_context.pix_fmt == "pal8":
            return self.afresh()
        return self._container

    def close(self) -> None:
        if self._container is not None:
            self._container.close()
            self._container = None


@dataclass
class _Cursor:
    """Where one reader is in a `file`: its `latest` frame, and the `pictures` that come from number `next` on."""

    file: _File
    pictures: Iterator[av.VideoFrame] | None = None
    next: int = 0
    latest: av.VideoFrame | None = None
    reformatter: VideoReformatter = field(default_factory=VideoReformatter)


@dataclass(frozen=True)
class _Luma:
    """A picture's brightness as it is stored. A slice of it is what FFmpeg's conversion to grey gives, but faster."""

    stored: np.ndarray
    is_full_range: bool

    @classmethod
    def of(cls, picture: av.VideoFrame) -> "_Luma":
        plane: Any = picture.planes[0]
        lines = np.frombuffer(plane, np.uint8)[: plane.line_size * plane.height].reshape(plane.height, -1)
        is_full_range = picture.format.name.startswith("yuvj") or picture.color_range == ColorRange.JPEG
        return cls(lines[:, : plane.width], is_full_range)

    def __getitem__(self, crop: tuple[slice, slice]) -> np.ndarray:
        part, stretch = self.stored[crop], 255 / (_STORED_WHITE - _STORED_BLACK)
        if self.is_full_range or not part.size:
            return part.copy()
        return cv2.addWeighted(part, stretch, part, 0, -_STORED_BLACK * stretch)


def _orientation_of(picture: av.VideoFrame) -> Orientation:
    matrix = picture.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return Orientation()
    return Orientation.of_display_matrix(np.frombuffer(bytes(matrix), np.int32).reshape(3, 3))


class Video(Frames):
    """A video file as a player shows it, indexed like an array.

    Without `flips`, a mirrored video is only turned, as release 0.1 did. Its stored results refer to those frames.
    """

    def __init__(self, path: str | Path, flips: bool = True) -> None:
        self.path = require_file(path, _EXPECTED)
        self._lock, self._cursor = threading.Lock(), _Cursor(_File(self.path))
        try:
            with closing(_File(self.path)) as file:
                container = file.afresh()
                if not container.streams.video:
                    raise InputError(_EXPECTED, f"no pictures in '{self.path.name}'", _REMEDY)
                if container.streams.video[0].codec_context is None:
                    raise InputError(_EXPECTED, f"an unknown codec in '{self.path.name}'", "Export it as MP4 or MJPEG.")
                self._number_frames(container)
                self._use_capture_rate(container)
                first = next(self._decode(file, 0), None) if self._count else None
        except av.FFmpegError as error:
            raise unreadable(self.path, _EXPECTED, SUFFIXES, _REMEDY) from error
        if first is None:
            raise InputError(_EXPECTED, f"no whole frame in '{self.path.name}'", _REMEDY)
        self._size = first.width, first.height
        only_turned = Orientation.of_quarter_turns(round(first.rotation / 90))
        self._orientation = _orientation_of(first) if flips else only_turned
        self.flipped = self._orientation != only_turned
        self.aspect = 1 / self.aspect if self._orientation.transposed else self.aspect
        self.interlaced = bool(first.interlaced_frame) and not self._orientation.transposed
        deep = max(component.bits for component in first.format.components) > 8
        self._grey = "gray16le" if deep else "gray"
        self._native = self._grey if self._is_grey(first) else "rgb48le" if deep else "rgb24"
        picture = self._convert(first, self._native, self._cursor.reformatter)
        self.shape, self.dtype = (self._count, *picture.shape), picture.dtype

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_lock": None, "_cursor": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock(), _cursor=_Cursor(_File(state["path"])))

    @cached_property
    def key_frames(self) -> np.ndarray:
        """The frames at which reading can start. If the file does not state their order, that is the first alone."""
        return np.unique([0, *(number for number, _ in self._entries[1:] if self.is_portable)])

    def _number_frames(self, container: Any) -> None:
        stream, name = container.streams.video[0], self.path.name
        packets = self._packets = Packets(container, self.path)
        self._count, self.times, self.truncated = len(packets.shown), packets.times, packets.truncated
        self.aspect, self.damaged = float(stream.sample_aspect_ratio or 1), bool(packets.missing)
        # Where the file does not state the order of display, it is learned while decoding from the start.
        self._numbers = {tag: number for number, tag in enumerate(packets.shown if packets.is_ordered else ())}
        self._entries = [(self._numbers[tag], tag) for tag in packets.keys if tag in self._numbers]
        if packets.missing:
            self.warnings += (f"'{name}' has {packets.missing} frame(s) fewer than it states, so times may be short.",)
        if self.truncated:
            self.warnings += (f"'{name}' is cut short: only its first {self._count} frames can be read.",)
        self.is_portable = bool(packets.is_ordered)
        self._stands_alone = stream.codec_context.codec.intra_only
        lost_index = packets.is_avi and self.warnings and len(self._entries) == self._count and not self._stands_alone
        if lost_index or container.format.name == "gif":  # these call frames key frames that are none
            del self._entries[1:]

    def _use_capture_rate(self, container: Any) -> None:
        """Give a phone's slow motion the times at which it was filmed."""
        filmed_rate = capture_rate({**container.metadata, **container.streams.video[0].metadata})
        if filmed_rate is None or self.times is None:
            return
        if factor := slowdown(self.times, filmed_rate):
            self.times = self.times / factor
            self.warnings += (
                f"'{self.path.name}' plays at {filmed_rate / factor:.4g} frames a second, but states that it was "
                f"filmed at {filmed_rate:.4g}. That is taken as its frame rate, unless you set one (--fps).",
            )

    def _is_grey(self, first: av.VideoFrame) -> bool:
        """Tell whether the whole video is grey.

        Pictures that are stored one by one each have their own format, and a camera may begin with a grey one.
        """
        numbers = np.linspace(0, self._count - 1, _FORMAT_SAMPLES if self._stands_alone else 0).astype(int)
        with closing(_File(self.path)) as file:
            later = (next(self._decode(file, int(number)), first) for number in numbers[1:])
            return all(picture.format.name.startswith("gray") for picture in chain([first], later))

    def _decode(self, file: _File, start: int) -> Iterator[av.VideoFrame]:
        """Yield one picture per frame number from `start`. A frame that cannot be decoded repeats its neighbour."""
        entry = bisect_right(self._entries, (start, np.inf)) - 1
        expected, held = start, None
        for number, picture in self._from_entry(file, entry, start):
            if number < expected:
                continue
            for _ in range(expected, min(number, self._count)):
                self.note_damage()
                yield held or picture
            if number >= self._count:
                return
            if picture.is_corrupt:
                self.note_damage()
            yield picture
            expected, held = number + 1, picture
        if held is None and start > 0:
            held = next(self._decode(file, start - 1), None)
        for _ in range(expected, self._count if held else 0):
            assert held is not None
            self.note_damage()
            yield held

    def _from_entry(self, file: _File, entry: int, start: int) -> Iterator[tuple[int, av.VideoFrame]]:
        """Yield numbered pictures from no later than `start`.

        Some key frames only start a sweep that renews the picture over the next frames, and one sweep can leave flaws.
        Then an earlier one is needed.
        """
        for earlier in range(max(entry, 0), -1, -1):
            pictures = self._numbered(file, self._entries[earlier][1] if earlier else 0)
            if (first := next(pictures, None)) and first[0] <= start:
                starts_a_sweep = earlier > 0 and first[0] > self._entries[earlier][0]
                if not starts_a_sweep or entry - earlier >= _SWEEPS:
                    break
        return chain([first] if first else [], pictures)

    def note_damage(self) -> None:
        warning = f"Some frames of '{self.path.name}' are damaged. One that cannot be decoded repeats its neighbour."
        self.damaged = True
        if warning not in self.warnings:
            self.warnings += (warning,)

    def _numbered(self, file: _File, key: int) -> Iterator[tuple[int, av.VideoFrame]]:
        for picture in self._pictures(file, key):
            tag = picture.pts
            if tag is None:
                continue
            if not self._packets.is_ordered and tag not in self._numbers and (key == 0 or key in self._numbers):
                self._numbers[tag] = len(self._numbers)
                if tag in self._packets.keys:
                    self._entries.append((self._numbers[tag], tag))
            if tag in self._numbers:
                yield self._numbers[tag], picture

    def _pictures(self, file: _File, key: int) -> Iterator[av.VideoFrame]:
        """Decode from the packet tagged `key` to the end. A seek can miss it, and then an earlier one is tried."""
        for earlier in (0, _SEEK_EARLIER, None):
            container = file.for_seeking() if key and earlier == 0 else file.afresh()
            decoder = container.streams.video[0].codec_context
            if (packets := self._packets_from(container, key, earlier if key else None)) is None:
                continue
            for tag, packet in enumerate(packets, key):
                packet.pts = tag
                with suppress(av.FFmpegError):
                    yield from () if packet.is_corrupt else decoder.decode(packet)
            yield from decoder.decode(None)
            return

    def _packets_from(self, container: Any, key: int, earlier: float | None) -> Iterator[Any] | None:
        """Seek to `earlier` seconds before a key frame, and go on to it. With None, count from the file's start."""
        stream, packets = container.streams.video[0], Packets.from_start(container)
        if key and stream.codec_context.pix_fmt == "pal8":  # only the first packet carries the palette
            stream.codec_context.decode(first := next(packets))
            packets = chain([first], packets)
        if earlier is None:
            return islice(packets, key, None)
        if (wanted := self._packets.keys[key]).stamp is None:
            return None
        try:
            container.seek(wanted.stamp - round(earlier / stream.time_base), stream=stream)
        except av.FFmpegError:
            return None
        sizes = self._packets.sizes[key : key + _PACKETS_COMPARED]
        for packet in (packets := video_packets(container)):
            if self._packets.mark(packet) == wanted:
                head = [packet, *islice(packets, len(sizes) - 1)]
                return chain(head, packets) if [own.size for own in head] == sizes else None
            if packet.is_keyframe and (self._packets.mark(packet).stamp or 0) > wanted.stamp:
                break
        return None

    def _has_luma(self, picture: av.VideoFrame, pixels: str) -> bool:
        return pixels == "gray" and picture.format.name in _PLANAR and (picture.width, picture.height) == self._size

    def _convert(self, picture: av.VideoFrame, pixels: str, reformatter: VideoReformatter) -> np.ndarray:
        if self._has_luma(picture, pixels):
            array = _Luma.of(picture)[:, :]
        else:
            array = reformatter.reformat(picture, *self._size, format=pixels, threads=1).to_ndarray()
        return np.ascontiguousarray(self._orientation.shown(array))

    def _advance(self, cursor: _Cursor, index: int) -> av.VideoFrame:
        """Bring a cursor to a frame, by decoding on or by seeking, and return that frame."""
        if cursor.latest is None or cursor.next - 1 != index:
            entry = bisect_right(self._entries, (index, np.inf)) - 1
            key_frame = self._entries[entry][0] if entry > 0 else 0
            if cursor.pictures is None or not key_frame - _SEEK_COST <= cursor.next <= index:
                cursor.pictures, cursor.next, cursor.latest = self._decode(cursor.file, index), index, None
            while cursor.next <= index:
                cursor.latest = next(cursor.pictures)
                cursor.next += 1
        assert cursor.latest is not None
        return cursor.latest

    def _these(self, numbers: Iterable[int]) -> Iterator[tuple[av.VideoFrame, VideoReformatter]]:
        with closing(_File(self.path)) as file:
            cursor = _Cursor(file)
            for number in numbers:
                yield self._advance(cursor, number), cursor.reformatter

    def read(self, index: int) -> np.ndarray:
        with self._lock:
            return self._convert(self._advance(self._cursor, index), self._native, self._cursor.reformatter).copy()

    def these(self, numbers: Iterable[int], grey: bool = False) -> Iterator[np.ndarray]:
        pixels = self._grey if grey else self._native
        return (self._convert(picture, pixels, reformatter) for picture, reformatter in self._these(numbers))

    def for_slicing(self, numbers: Iterable[int], grey: bool = False) -> Iterator[Sliceable]:
        pixels = self._grey if grey else self._native
        for picture, reformatter in self._these(numbers):
            is_as_stored = self._has_luma(picture, pixels) and self._orientation.is_as_stored
            yield _Luma.of(picture) if is_as_stored else self._convert(picture, pixels, reformatter)

    def stream(self, grey: bool = False) -> Iterator[np.ndarray]:
        return ahead(super().stream(grey))


def save_video(path: str | Path, frames: Iterable[np.ndarray], fps: float, comment: str = "") -> None:
    """Write 8-bit grey or RGB frames as MPEG-4, which every PyAV build can encode."""
    with av.open(str(path), "w") as container:
        container.metadata["comment"] = comment
        options = {"qmin": "3", "qmax": "3", "g": "25"}
        stream = container.add_stream("mpeg4", Fraction(fps).limit_denominator(1001), options)
        assert isinstance(stream, av.VideoStream)
        for index, frame in enumerate(frames):
            if index == 0:
                stream.codec_context.height, stream.codec_context.width = frame.shape[:2]
            picture = av.VideoFrame.from_ndarray(frame, format="rgb24" if frame.ndim == 3 else "gray")
            container.mux(stream.encode(picture))
        container.mux(stream.encode())
