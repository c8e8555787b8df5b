"""Video files through PyAV, lazy and frame-exact."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import closing
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import av
import numpy as np
from av.video.reformatter import VideoReformatter

from napari_rodent_vision.data.frames import Frames, Sliceable, read_ahead
from napari_rodent_vision.errors import InputError, require_file, unreadable
from napari_rodent_vision.imaging.orientation import Orientation
from napari_rodent_vision.io.lazy_pictures import Colours, Luma, new_converters
from napari_rodent_vision.io.packets import Packets
from napari_rodent_vision.io.slow_motion import capture_rate, slowdown
from napari_rodent_vision.io.video_decoder import Cursor, Decoder, VideoFile

SUFFIXES = (".avi", ".mp4", ".mov", ".mkv", ".wmv", ".mpg", ".mpeg", ".mts", ".m2ts", ".m4v", ".webm", ".gif", ".h264")
_EXPECTED = "a video (AVI, MP4, MOV, MKV, WMV, MPG, MTS, M4V, WebM or GIF)"
_REMEDY = "Check that it plays in a video player, and copy or export it again if not."
_FORMATS_WITH_LUMA_PLANE = ("yuv420p", "yuv422p", "yuv444p", "yuvj420p", "yuvj422p", "yuvj444p")
_FORMAT_SAMPLES = 8  # frames in which colour is sought
_LARGEST_RATE_DENOMINATOR = 1001  # as in NTSC's 30000/1001 frames a second
_MPEG4_OPTIONS = {"qmin": "3", "qmax": "3", "g": "25"}  # a fixed quality, and a key frame every 25 frames
_MOST_KEPT_FRAMES = 512  # of a clip that is decoded only once; the cores share the decoding of a longer video
_MOST_KEPT_BYTES = 200e6  # of its pictures

_kept_pictures: WeakKeyDictionary["Video", dict[int, av.VideoFrame]] = WeakKeyDictionary()  # of the latest clip alone
_keeping = threading.Lock()


class Video(Frames):
    """A video file as a player shows it, indexed like an array.

    Without `flips`, a mirrored video is only turned. The stored results of release 0.1 refer to such frames.

    Examples
    --------
    >>> video = Video("sample_data/simulated_limb.avi")
    >>> video[0].shape == video.shape[1:]
    True
    """

    def __init__(self, path: str | Path, flips: bool = True) -> None:
        self.path = require_file(path, _EXPECTED)
        self._start_reader()
        first = self._open()
        self._width = first.width
        self._height = first.height
        self._orient(first, flips)
        self._choose_pixel_formats(first)
        frame = self._convert(first, self._native_format, self._cursor.reformatter)
        self.shape = (self._decoder.frame_count, *frame.shape)
        self.dtype = frame.dtype
        byte_count = len(self) * sum(plane.buffer_size for plane in first.planes)
        self._is_clip = len(self) <= _MOST_KEPT_FRAMES and byte_count <= _MOST_KEPT_BYTES

    def _start_reader(self) -> None:
        """Make the cursor through which `read` goes. Each process needs its own."""
        self._lock = threading.Lock()
        self._cursor = Cursor(VideoFile(self.path))

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_lock": None, "_cursor": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._start_reader()

    def _open(self) -> av.VideoFrame:
        """Find the frames and their times, and return the first picture."""
        first = None
        try:
            with closing(VideoFile(self.path)) as file:
                container = file.afresh()
                self._require_video_stream(container)
                self._list_frames(container)
                self._use_capture_rate(container)
                if self._decoder.frame_count:
                    first = self._picture_at(file, 0)
        except av.FFmpegError as error:
            raise unreadable(self.path, _EXPECTED, SUFFIXES, _REMEDY) from error
        if first is None:
            raise InputError(_EXPECTED, f"no whole frame in '{self.path.name}'", _REMEDY)
        return first

    def _require_video_stream(self, container: Any) -> None:
        if not container.streams.video:
            raise InputError(_EXPECTED, f"no pictures in '{self.path.name}'", _REMEDY)
        if container.streams.video[0].codec_context is None:
            raise InputError(_EXPECTED, f"an unknown codec in '{self.path.name}'", "Export it as MP4 or MJPEG.")

    def _list_frames(self, container: Any) -> None:
        """Go through the packets once, and take from them all that is known without decoding."""
        packets = Packets(container, self.path)
        self._decoder = Decoder(container, packets)
        self.times = packets.times
        self.truncated = packets.truncated
        self.damaged = bool(packets.missing)
        self.is_portable = packets.has_ordered_times
        self.aspect = float(container.streams.video[0].sample_aspect_ratio or 1)
        name = self.path.name
        if packets.missing:
            self._warn(f"'{name}' has {packets.missing} frame(s) fewer than it states, so times may be short.")
        if packets.truncated:
            self._warn(f"'{name}' is cut short: only its first {self._decoder.frame_count} frames can be read.")

    def _use_capture_rate(self, container: Any) -> None:
        """Give a phone's slow motion the times at which it was filmed."""
        tags = {**container.metadata, **container.streams.video[0].metadata}
        filmed_rate = capture_rate(tags)
        if filmed_rate is None or self.times is None:
            return
        factor = slowdown(self.times, filmed_rate)
        if factor:
            self.times = self.times / factor
            self._warn(
                f"'{self.path.name}' plays at {filmed_rate / factor:.4g} frames a second, but states that it was "
                f"filmed at {filmed_rate:.4g}. That is taken as its frame rate, unless you set one (--fps)."
            )

    def _orient(self, first: av.VideoFrame, flips: bool) -> None:
        """Take from the first picture how all are turned and mirrored."""
        only_turned = Orientation.of_quarter_turns(round(first.rotation / 90))
        self._orientation = _orientation_of(first) if flips else only_turned
        self.flipped = self._orientation != only_turned
        if self._orientation.transposed:
            self.aspect = 1 / self.aspect
        self.interlaced = bool(first.interlaced_frame) and not self._orientation.transposed

    def _choose_pixel_formats(self, first: av.VideoFrame) -> None:
        """Choose FFmpeg's formats for grey frames and for frames as they were filmed. Both keep more than 8 bits."""
        is_deep = max(component.bits for component in first.format.components) > 8
        self._grey_format = "gray16le" if is_deep else "gray"
        colour_format = "rgb48le" if is_deep else "rgb24"
        self._native_format = self._grey_format if self._is_all_grey(first) else colour_format

    def _is_all_grey(self, first: av.VideoFrame) -> bool:
        """Tell whether the whole video is grey.

        Pictures that are stored one by one each have their own format, and a camera may begin with a grey one.
        """
        if not _is_grey(first):
            return False
        if not self._decoder.is_intra_only:
            return True
        last_frame = self._decoder.frame_count - 1
        samples = np.linspace(0, last_frame, _FORMAT_SAMPLES).astype(int)
        with closing(VideoFile(self.path)) as file:
            for frame in samples[1:].tolist():
                picture = self._picture_at(file, frame)
                if picture is not None and not _is_grey(picture):
                    return False
        return True

    def _picture_at(self, file: VideoFile, frame: int) -> av.VideoFrame | None:
        return next(self._decoder.pictures(file, frame, self.note_damage), None)

    def _warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings += (warning,)

    def note_damage(self) -> None:
        """Record that a frame could not be decoded, and warn of it once."""
        self.damaged = True
        self._warn(f"Some frames of '{self.path.name}' are damaged. One that cannot be decoded repeats its neighbour.")

    @cached_property
    def key_frames(self) -> np.ndarray:
        """The frames at which reading can start. Where no times give their order, that is the first alone."""
        frames = [0]
        if self.is_portable:
            frames += [key_frame.frame for key_frame in self._decoder.key_frames[1:]]
        return np.unique(frames)

    def read(self, index: int) -> np.ndarray:
        """Return one frame. The file stays open there, so that the next frames come quickly."""
        with self._lock:
            kept = _kept_pictures.get(self, {})
            picture = kept.get(index) or self._decoder.advance(self._cursor, index, self.note_damage)
            return self._convert(picture, self._native_format, self._cursor.reformatter).copy()

    def read_many(self, numbers: Iterable[int], grey: bool = False) -> Iterator[np.ndarray]:
        """Yield the frames with some numbers, which must rise."""
        pixel_format = self._grey_format if grey else self._native_format
        for picture, reformatter in self._pictures(numbers):
            yield self._convert(picture, pixel_format, reformatter)

    def for_slicing(self, numbers: Iterable[int], grey: bool = False) -> Iterator[Sliceable]:
        """Do as `read_many` does, but where it is possible convert only the pixels that the caller slices out."""
        pixel_format = self._grey_format if grey else self._native_format
        converters = new_converters()
        for picture, reformatter in self._pictures(numbers):
            is_as_shown = self._orientation.is_as_stored and self._has_usual_size(picture)
            if is_as_shown and self._luma_will_do(picture, pixel_format):
                yield Luma.of(picture)
            elif is_as_shown and pixel_format == "rgb24" and Colours.can_be_cut(picture):
                yield Colours(picture, converters)
            else:
                yield self._convert(picture, pixel_format, reformatter)

    def stream(self, grey: bool = False) -> Iterator[np.ndarray]:
        """Yield every frame in order, while another thread decodes the next few."""
        return read_ahead(super().stream(grey))

    def _pictures(self, numbers: Iterable[int]) -> Iterator[tuple[av.VideoFrame, VideoReformatter]]:
        """Decode some frames through a cursor that no other reader uses, and yield each with its reformatter."""
        numbers = numbers if isinstance(numbers, range) else list(numbers)
        is_sample = not self._is_clip and not isinstance(numbers, range)
        with closing(VideoFile(self.path, set(numbers) if is_sample else None)) as file:
            cursor = Cursor(file)
            for number in numbers:
                if self._is_clip:
                    yield self._kept_picture(cursor, number), cursor.reformatter
                else:
                    yield self._decoder.advance(cursor, number, self.note_damage), cursor.reformatter

    def _kept_picture(self, cursor: Cursor, number: int) -> av.VideoFrame:
        """Return a picture of a clip, and keep all between its two key frames, so that none is decoded twice."""
        with _keeping:
            if self not in _kept_pictures:
                _kept_pictures.clear()
            kept = _kept_pictures.setdefault(self, {})
        if number not in kept:
            cuts = np.append(self.key_frames, len(self))
            following = np.searchsorted(cuts, number, "right")
            for frame in range(cuts[following - 1], cuts[following]):
                kept[frame] = self._decoder.advance(cursor, frame, self.note_damage)
        return kept[number]

    def _luma_will_do(self, picture: av.VideoFrame, pixel_format: str) -> bool:
        """Tell whether a picture's first plane is the frame that is asked for, but for its range."""
        has_luma_plane = picture.format.name in _FORMATS_WITH_LUMA_PLANE
        return pixel_format == "gray" and has_luma_plane and self._has_usual_size(picture)

    def _has_usual_size(self, picture: av.VideoFrame) -> bool:
        return picture.width == self._width and picture.height == self._height

    def _convert(self, picture: av.VideoFrame, pixel_format: str, reformatter: VideoReformatter) -> np.ndarray:
        """Return a picture as it is shown, in one of FFmpeg's pixel formats and at the size of the first."""
        if self._luma_will_do(picture, pixel_format):
            stored = Luma.of(picture)[:, :]
        else:
            converted = reformatter.reformat(picture, self._width, self._height, format=pixel_format, threads=1)
            stored = converted.to_ndarray()
        return np.ascontiguousarray(self._orientation.shown(stored))


def _is_grey(picture: av.VideoFrame) -> bool:
    return picture.format.name.startswith("gray")


def _orientation_of(picture: av.VideoFrame) -> Orientation:
    side_data = picture.side_data.get("DISPLAYMATRIX")
    if side_data is None:
        return Orientation()
    matrix = np.frombuffer(bytes(side_data), np.int32).reshape(3, 3)
    return Orientation.of_display_matrix(matrix)


def save_video(path: str | Path, frames: Iterable[np.ndarray], fps: float, comment: str = "") -> None:
    """Write 8-bit grey or RGB frames as MPEG-4, which every PyAV build can encode."""
    with av.open(str(path), "w") as container:
        container.metadata["comment"] = comment
        stream = add_video_stream(container, "mpeg4", fps, _MPEG4_OPTIONS)
        encode_frames(container, stream, frames)


def add_video_stream(container: Any, encoder: str, fps: float, options: dict[str, str]) -> av.VideoStream:
    """Add a stream to a container that is open for writing. `options` are the encoder's."""
    rate = Fraction(fps).limit_denominator(_LARGEST_RATE_DENOMINATOR)
    return container.add_stream(encoder, rate, dict(options))


def encode_frames(container: Any, stream: av.VideoStream, frames: Iterable[np.ndarray]) -> None:
    """Write all 8-bit grey or RGB frames of a stream, which takes the size of the first."""
    for index, frame in enumerate(frames):
        if index == 0:
            stream.codec_context.height = frame.shape[0]
            stream.codec_context.width = frame.shape[1]
        pixel_format = "rgb24" if frame.ndim == 3 else "gray"
        picture = av.VideoFrame.from_ndarray(frame, format=pixel_format)
        container.mux(stream.encode(picture))
    container.mux(stream.encode())
