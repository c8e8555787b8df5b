"""The list of a video's packets, and what it says about the order and the number of the frames."""

import re
from collections.abc import Iterator
from itertools import dropwhile
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np

from napari_rodent_vision.io.frame_times import LOST_FRAME_STEP, frame_times, mended
from napari_rodent_vision.io.picture_types import display_order, picture_type

_SLACK_FRAMES = 5  # by which the stated length may exceed the frames, as sound often does
_SLACK_SHARE = 0.02  # the same, as a share of that length
_WITHOUT_DISPLAY_TIMES = ("avi", "mpeg")  # FFmpeg makes up those that AVI and MPEG program streams leave out
_MATROSKA_DURATION = re.compile(r"(?P<hours>\d+):(?P<minutes>\d+):(?P<seconds>\d+\.?\d*)")
_FIRST_LENIENT_PYAV = 19  # reads tags that are not UTF-8 by itself; earlier releases must be told to


def open_container(path: Path) -> Any:
    """Open a video file for reading, whatever the encoding of its tags."""
    options: dict[str, Any] = {}
    major_version = int(av.__version__.split(".")[0])
    if major_version < _FIRST_LENIENT_PYAV:
        options["metadata_errors"] = "replace"
    return av.open(str(path.resolve()), **options)


def video_packets(container: Any) -> Iterator[Any]:
    """Yield the video packets that hold data, up to the end of the file or the point where it is unreadable."""
    try:
        for packet in container.demux(video=0):
            if packet.size:
                yield packet
    except (av.InvalidDataError, av.EOFError):
        return


def from_first_key_frame(container: Any) -> Iterator[Any]:
    """Yield the video packets of a freshly opened file, without those before the first key frame."""
    return dropwhile(lambda packet: not packet.is_keyframe, video_packets(container))


class Fingerprint(NamedTuple):
    """What a packet is known by after a seek. Several can share a byte position, and some have none."""

    position: int | None
    size: int
    timestamp: int | None


class _Timestamps(NamedTuple):
    """The index of each packet that is a frame, and when it is shown and decoded, in ticks. Unknown times are NaN."""

    packet_indices: np.ndarray
    display: np.ndarray
    decoding: np.ndarray


class Packets:
    """What one pass over a video's packets finds. A packet's index counts from the first key frame.

    Attributes
    ----------
    sizes : list of int
        The bytes of each packet.
    key_packets : dict
        The fingerprint of each key frame's packet, by its index.
    shown : list of int
        The indices of the packets that are frames.
    is_ordered : bool
        `shown` is in the order of display. Otherwise it is in that of the file.
    has_ordered_times : bool
        The file's times are in the order of display too, which those of an AVI with B-frames are not.
    times : array (frames,) or None
        The start of each frame in seconds, if the file states it.
    truncated : bool
        The file is cut short.
    missing : int
        The number of frames that an AVI states and does not have.
    """

    def __init__(self, container: Any, path: Path) -> None:
        """Read every packet's header, without decoding, to learn the frames' order and times."""
        stream = container.streams.video[0]
        self.is_avi = container.format.name == "avi"
        self.sizes: list[int] = []
        self.key_packets: dict[int, Fingerprint] = {}
        self.truncated = False
        self.missing = 0
        self._picture_types: list[str | None] = []
        packet_indices, display, decoding = self._scan(container)

        if _states_display_order(container, display, decoding):
            self.has_ordered_times = True
            packet_indices = packet_indices[np.argsort(display)]
            ticks = np.sort(display)
        else:
            has_predicted_frames = len(self.key_packets) < len(packet_indices)
            self.has_ordered_times = not (has_predicted_frames and stream.codec_context.has_b_frames)
            ticks = mended(decoding if np.isfinite(decoding).any() else display)
        self.shown: list[int] = packet_indices.tolist()
        self.times = frame_times(ticks, container, path)
        if len(ticks) > 1 and np.isfinite(ticks).all():
            self._compare_with_stated_length(container, ticks * float(stream.time_base))
        self.is_ordered = self.has_ordered_times or self._order_by_picture_types()

    def _order_by_picture_types(self) -> bool:
        """Put `shown` in the order of display, if the packets' own headers tell it. Returns whether they do."""
        is_whole = len(self._picture_types) == len(self.shown) and not self.truncated and not self.missing
        order = display_order(self._picture_types) if is_whole else None
        if order is not None:
            self.shown = order
        return order is not None

    def fingerprint(self, packet: Any) -> Fingerprint:
        """Return what a packet of this file can be recognised by."""
        has_display_time = not self.is_avi and packet.pts is not None
        timestamp = packet.pts if has_display_time else packet.dts
        return Fingerprint(packet.pos, packet.size, timestamp)

    def _scan(self, container: Any) -> _Timestamps:
        """Note the sizes and the key frames of all packets, and return the timestamps of the frames."""
        packet_indices = []
        display = []
        decoding = []
        codec = container.streams.video[0].codec_context
        may_lack_order = codec.has_b_frames and container.format.name in _WITHOUT_DISPLAY_TIMES
        for index, packet in enumerate(from_first_key_frame(container)):
            self.sizes.append(packet.size)
            if may_lack_order:
                self._picture_types.append(picture_type(codec.name, bytes(packet)))
            if packet.is_corrupt:
                self.truncated = True
                continue
            if packet.is_keyframe:
                self.key_packets[index] = self.fingerprint(packet)
            if not packet.is_discard:
                packet_indices.append(index)
                display.append(packet.pts)
                decoding.append(packet.dts)
        return _Timestamps(np.array(packet_indices, int), np.array(display, float), np.array(decoding, float))

    def _compare_with_stated_length(self, container: Any, seconds: np.ndarray) -> None:
        """Find out whether the file is cut short or lacks frames."""
        step = float(np.median(np.diff(seconds)))
        length = seconds[-1] - seconds[0]
        stated_length = _stated_length(container, seconds[0])
        shortfall = stated_length - length
        slack = max(_SLACK_FRAMES * step, _SLACK_SHARE * stated_length)
        if shortfall > slack:
            self.truncated = True
        lacks_frames = step > 0 and shortfall > LOST_FRAME_STEP * step
        if self.is_avi and lacks_frames and not self.truncated:
            self.missing = round(shortfall / step) - 1


def _states_display_order(container: Any, display: np.ndarray, decoding: np.ndarray) -> bool:
    """Tell whether the frames' display times can be trusted to put them in order."""
    runs_backwards = (np.diff(decoding) < 0).any()  # as where recordings were joined
    if container.format.name in _WITHOUT_DISPLAY_TIMES or runs_backwards:
        return False
    distinct_times = np.unique(display[np.isfinite(display)])
    return len(distinct_times) == len(display)


def _stated_length(container: Any, start: float) -> float:
    """Return the seconds of video that the header promises after the time `start`, or 0."""
    stream = container.streams.video[0]
    format_name = container.format.name
    is_only_stream = len(container.streams) == 1
    if format_name == "avi":
        return stream.frames * float(stream.time_base) - start
    if format_name == "gif":  # its last frame may rest
        return 0
    if format_name == "asf" and not is_only_stream:  # the length is the sound's
        return 0
    if stream.duration:
        return float(stream.duration * stream.time_base)
    end = _MATROSKA_DURATION.fullmatch(stream.metadata.get("DURATION", ""))
    if end:
        minutes = 60 * int(end["hours"]) + int(end["minutes"])
        return 60 * minutes + float(end["seconds"]) - start
    if is_only_stream:
        return (container.duration or 0) / av.time_base - start
    return 0
