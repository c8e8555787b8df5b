"""Video files through PyAV, lazy and frame-exact.

Headers and timestamps are not trusted to number frames. The packets are listed once, each is tagged with its place in
that list before decoding, and the tag that comes out on a picture says which frame it is.
"""

import re
import threading
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Any

import av
import cv2
import numpy as np
from av.video.reformatter import ColorRange, VideoReformatter

from napari_rodent_vision.errors import InputError, require_file
from napari_rodent_vision.io.frames import Frames, ahead

SUFFIXES = (".avi", ".mp4", ".mov", ".mkv")
_PLANAR = ("yuv420p", "yuv422p", "yuv444p", "yuvj420p", "yuvj422p", "yuvj444p")
_EXPECTED = "a video (AVI, MP4, MOV or MKV)"
_REMEDY = "Check that it plays in a video player, and copy or export it again if not."


class Video(Frames):
    """A video file, indexed like an array."""

    def __init__(self, path: str | Path) -> None:
        self.path = require_file(path, _EXPECTED)
        self._lock = threading.Lock()
        self._cursor: Iterator[av.VideoFrame] | None = None
        self._next = 0
        self._latest: tuple[int, np.ndarray] | None = None
        self._reformatter = VideoReformatter()
        try:
            with self._open() as container:
                if not container.streams.video:
                    raise InputError(_EXPECTED, f"no pictures in '{self.path.name}'", _REMEDY)
                if container.streams.video[0].codec_context is None:
                    raise InputError(_EXPECTED, f"an unknown codec in '{self.path.name}'", "Export it as MP4 or MJPEG.")
                self._list_packets(container)
            first = next(self._decode(0), None) if self._count else None
        except av.FFmpegError as error:
            found = f"that '{self.path.name}' is damaged, cut short or another kind of file"
            raise InputError(_EXPECTED, found, _REMEDY) from error
        if first is None:
            raise InputError(_EXPECTED, f"no whole frame in '{self.path.name}'", _REMEDY)
        self._size = first.width, first.height
        self._turns = round(first.rotation / 90) % 4
        self.aspect = 1 / self.aspect if self._turns % 2 else self.aspect
        self.interlaced = bool(first.interlaced_frame) and not self._turns % 2
        deep = max(component.bits for component in first.format.components) > 8
        self._grey = "gray16le" if deep else "gray"
        self._native = self._grey if first.format.name.startswith("gray") else "rgb48le" if deep else "rgb24"
        picture = self._convert(first, self._native, self._reformatter)
        self.shape, self.dtype = (self._count, *picture.shape), picture.dtype

    def _open(self) -> Any:
        return av.open(str(self.path.resolve()), metadata_errors="replace")

    def _list_packets(self, container: Any) -> None:
        stream = container.streams.video[0]
        self._tags: dict[int, int] = {}  # byte position -> tag
        self._key_stamps: dict[int, int] = {}  # tag of a key frame -> timestamp to seek to
        stamps: dict[int, int] = {}  # tag of a shown frame -> timestamp
        is_avi = container.format.name == "avi"
        for packet in _packets(container):
            if packet.is_corrupt:
                self.truncated = True
            elif packet.is_keyframe or self._key_stamps:
                tag = self._tags.setdefault(packet.pos, len(self._tags))
                stamp = packet.dts if is_avi or packet.pts is None else packet.pts
                if packet.is_keyframe:
                    self._key_stamps[tag] = stamp or 0
                if not packet.is_discard:
                    stamps[tag] = tag if stamp is None else stamp
        self._count = len(stamps)
        # AVI stores no display order. Where frames can be reordered, it is learned while decoding from the start.
        learn = is_avi and len(self._key_stamps) < self._count and stream.codec_context.has_b_frames
        order = [] if learn else sorted(stamps, key=stamps.__getitem__)
        self._numbers = {tag: number for number, tag in enumerate(order)}
        self._learning = learn
        self._entries = [(self._numbers[tag], tag) for tag in self._key_stamps if tag in self._numbers]
        ticks = np.sort(np.fromiter(stamps.values(), float))
        self.times = (ticks - ticks[:1]) * float(stream.time_base)
        self._check(container, stream, float(ticks[0] * stream.time_base) if self._count else 0)
        if is_avi and self.warnings and len(self._entries) == self._count and not stream.codec_context.codec.intra_only:
            del self._entries[1:]  # without its index, an AVI calls every frame a key frame

    def _check(self, container: Any, stream: Any, start: float) -> None:
        assert self.times is not None
        if self._count > 1:
            step = float(np.median(np.diff(self.times)))
            if container.format.name == "avi":
                promised = stream.frames * float(stream.time_base) - start
            elif stream.duration:
                promised = float(stream.duration * stream.time_base)
            elif end := re.fullmatch(r"(\d+):(\d+):(\d+\.?\d*)", stream.metadata.get("DURATION", "")):  # Matroska
                promised = 3600 * int(end[1]) + 60 * int(end[2]) + float(end[3]) - start
            else:
                promised = (container.duration or 0) / av.time_base - start if len(container.streams) == 1 else 0
            self.truncated |= bool(promised - self.times[-1] > max(5 * step, 0.02 * promised))
            if container.format.name == "avi" and not self.truncated and promised - self.times[-1] > 1.5 * step > 0:
                self.damaged = True
                lost = round((promised - self.times[-1]) / step) - 1
                self.warnings += (
                    f"'{self.path.name}' has {lost} frame(s) fewer than it states, so times may be short.",
                )
        if self.truncated:
            self.warnings += (f"'{self.path.name}' is cut short: only its first {self._count} frames can be read.",)
        self.aspect = float(stream.sample_aspect_ratio or 1)

    def _decode(self, start: int) -> Iterator[av.VideoFrame]:
        """Yield one picture per frame number from `start`. A frame that cannot be decoded repeats its neighbour."""
        entry = bisect_right(self._entries, (start, np.inf)) - 1
        expected, held = start, None
        for number, picture in self._from_entry(entry, start):
            if number < expected:
                continue
            for _ in range(expected, min(number, self._count)):
                self._note_damage()
                yield held or picture
            if number >= self._count:
                return
            if picture.is_corrupt:
                self._note_damage()
            yield picture
            expected, held = number + 1, picture
        if held is None and start > 0:
            held = next(self._decode(start - 1), None)
        for _ in range(expected, self._count if held else 0):
            assert held is not None
            self._note_damage()
            yield held

    def _from_entry(self, entry: int, start: int) -> Iterator[tuple[int, av.VideoFrame]]:
        """Some key frames give a whole picture only some frames later. Then an earlier one is needed."""
        for earlier in range(max(entry, 0), -1, -1):
            pictures = self._numbered(self._entries[earlier][1] if earlier else 0)
            if (first := next(pictures, None)) and first[0] <= start:
                break
        return chain([first] if first else [], pictures)

    def _note_damage(self) -> None:
        warning = f"Some frames of '{self.path.name}' are damaged. One that cannot be decoded repeats its neighbour."
        self.damaged = True
        if warning not in self.warnings:
            self.warnings += (warning,)

    def _numbered(self, key: int) -> Iterator[tuple[int, av.VideoFrame]]:
        for picture in self._pictures(key):
            tag = picture.pts
            if tag is None:
                continue
            if self._learning and tag not in self._numbers and (key == 0 or key in self._numbers):
                self._numbers[tag] = len(self._numbers)
                if tag in self._key_stamps:
                    self._entries.append((self._numbers[tag], tag))
            if tag in self._numbers:
                yield self._numbers[tag], picture

    def _pictures(self, key: int, seek: bool = True) -> Iterator[av.VideoFrame]:
        """Decode from the packet tagged `key` to the end."""
        with self._open() as container:
            stream = container.streams.video[0]
            if key and seek:
                if stream.codec_context.pix_fmt == "pal8":  # only the first packet carries the palette
                    stream.codec_context.decode(next(_packets(container)))
                container.seek(self._key_stamps[key], stream=stream)
            started = False
            for packet in _packets(container):
                tag = self._tags.get(packet.pos, -1)
                if tag < key:
                    continue
                if not started and tag > key:
                    break
                started = True
                packet.pts = tag
                try:
                    yield from stream.codec_context.decode(packet)
                except av.FFmpegError:
                    continue
            if started:
                yield from stream.codec_context.decode(None)
            elif seek:  # the file's index led past the key frame
                yield from self._pictures(key, seek=False)

    def _convert(self, picture: av.VideoFrame, pixels: str, reformatter: VideoReformatter) -> np.ndarray:
        if pixels == "gray" and picture.format.name in _PLANAR and (picture.width, picture.height) == self._size:
            array = _luma(picture)
        else:
            array = reformatter.reformat(picture, *self._size, format=pixels, threads=1).to_ndarray()
        return np.ascontiguousarray(np.rot90(array, self._turns) if self._turns else array)

    def read(self, index: int) -> np.ndarray:
        with self._lock:
            if self._latest is None or self._latest[0] != index:
                entry = bisect_right(self._entries, (index, np.inf)) - 1
                key_frame = self._entries[entry][0] if entry > 0 else 0
                if self._cursor is None or not key_frame - 8 <= self._next <= index:
                    self._cursor, self._next = self._decode(index), index
                while self._next <= index:
                    picture = next(self._cursor)
                    self._next += 1
                self._latest = index, self._convert(picture, self._native, self._reformatter)
            return self._latest[1].copy()

    def stream(self, grey: bool = False) -> Iterator[np.ndarray]:
        reformatter = VideoReformatter()
        pixels = self._grey if grey else self._native
        yield from ahead(self._convert(picture, pixels, reformatter) for picture in self._decode(0))


def _luma(picture: av.VideoFrame) -> np.ndarray:
    """Return what FFmpeg's conversion to grey gives, four times as fast."""
    plane: Any = picture.planes[0]
    luma = np.frombuffer(plane, np.uint8)[: plane.line_size * plane.height].reshape(plane.height, -1)[:, : plane.width]
    if picture.format.name.startswith("yuvj") or picture.color_range == ColorRange.JPEG:
        return luma.copy()
    return cv2.addWeighted(luma, 255 / 219, luma, 0, -16 * 255 / 219)


def _packets(container: Any) -> Iterator[Any]:
    """Yield the video packets that hold data, up to the end of the file or the point where it is unreadable."""
    try:
        yield from (packet for packet in container.demux(video=0) if packet.size)
    except (av.InvalidDataError, av.EOFError):
        return


def save_video(path: str | Path, frames: Iterable[np.ndarray], fps: float, comment: str = "") -> None:
    """Write 8-bit grey or RGB frames as MPEG-4, which every PyAV build can encode."""
    with av.open(str(path), "w") as container:
        container.metadata["comment"] = comment
        stream = container.add_stream("mpeg4", rate=Fraction(fps).limit_denominator(1001))
        assert isinstance(stream, av.VideoStream)
        stream.options = {"qmin": "3", "qmax": "3", "g": "25"}
        for index, frame in enumerate(frames):
            if index == 0:
                stream.height, stream.width = frame.shape[:2]
            picture = av.VideoFrame.from_ndarray(frame, format="rgb24" if frame.ndim == 3 else "gray")
            container.mux(stream.encode(picture))
        container.mux(stream.encode())
