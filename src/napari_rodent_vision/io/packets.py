"""The list of a video's packets, and what it says about the order and the times of the frames."""

import re
from collections.abc import Iterator
from itertools import dropwhile
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np

_IN_MILLISECONDS = ("matroska,webm", "asf")  # in any other container, a tick per frame means that ticks count frames
_ROUNDING = 1.1  # ticks; times that were rounded lie in a band one tick wide, and the fitted rate adds a little
_GAP = 1.5  # steps between frames; a longer one has lost a frame
_SLACK_FRAMES, _SLACK_SHARE = 5, 0.02  # by which the stated length may exceed the frames, as sound often does
_AVI_HEADER = 4096  # bytes within which the rate is stated
_AVI_WITHOUT_RATE = re.compile(rb"avih.{4}\0{4}.*?strh.{4}vids.{16}(\0{4}|.{4}\0{4})", re.DOTALL)
_FIRST_LENIENT_PYAV = 19  # reads tags that are not UTF-8 by itself; earlier releases must be told to


def open_container(path: Path) -> Any:
    """Open a video file for reading, whatever the encoding of its tags."""
    options: dict[str, Any] = {}
    if int(av.__version__.split(".")[0]) < _FIRST_LENIENT_PYAV:
        options["metadata_errors"] = "replace"
    return av.open(str(path.resolve()), **options)


class Mark(NamedTuple):
    """What a packet is known by after a seek. Several can share a byte position, and some have none."""

    position: int | None
    size: int
    stamp: int | None


def video_packets(container: Any) -> Iterator[Any]:
    """Yield the video packets that hold data, up to the end of the file or the point where it is unreadable."""
    try:
        yield from (packet for packet in container.demux(video=0) if packet.size)
    except (av.InvalidDataError, av.EOFError):
        return


class Packets:
    """A packet's tag is its place in the file, counted from the first key frame.

    `shown` has the tags that are frames. They are in the order of display if `is_ordered`, and else in the file's.
    `missing` counts the frames that an AVI states and does not have.
    """

    def __init__(self, container: Any, path: Path) -> None:
        stream, self.is_avi = container.streams.video[0], container.format.name == "avi"
        self.keys: dict[int, Mark] = {}
        self.sizes: list[int] = []
        self.truncated, self.missing = False, 0
        stamps: dict[int, tuple[int | None, int | None]] = {}  # of display and of decoding
        for tag, packet in enumerate(self.from_start(container)):
            self.sizes.append(packet.size)
            self.truncated |= packet.is_corrupt
            if packet.is_keyframe and not packet.is_corrupt:
                self.keys[tag] = self.mark(packet)
            if not packet.is_discard and not packet.is_corrupt:
                stamps[tag] = packet.pts, packet.dts
        display, decoding = np.array(list(stamps.values()), float).reshape(-1, 2).T
        runs_backwards = (np.diff(decoding) < 0).any()  # as where recordings were joined
        # FFmpeg makes up the display times that AVI and MPEG program streams leave out.
        states_order = container.format.name not in ("avi", "mpeg") and not runs_backwards
        states_order &= len(np.unique(display[np.isfinite(display)])) == len(display)
        reorders = len(self.keys) < len(stamps) and stream.codec_context.has_b_frames
        self.is_ordered = states_order or not reorders
        self.shown = np.array(list(stamps), int)[np.argsort(display) if states_order else slice(None)].tolist()
        ticks = np.sort(display) if states_order else _mended(decoding if np.isfinite(decoding).any() else display)
        self.times = _seconds(ticks, container) if _has_clock(container, path, ticks) else None
        if len(ticks) > 1 and np.isfinite(ticks).all():
            self._compare_length(container, ticks * float(stream.time_base))

    @staticmethod
    def from_start(container: Any) -> Iterator[Any]:
        return dropwhile(lambda packet: not packet.is_keyframe, video_packets(container))

    def mark(self, packet: Any) -> Mark:
        return Mark(packet.pos, packet.size, packet.dts if self.is_avi or packet.pts is None else packet.pts)

    def _compare_length(self, container: Any, times: np.ndarray) -> None:
        step, length = float(np.median(np.diff(times))), times[-1] - times[0]
        stated = _stated_length(container, times[0])
        self.truncated |= bool(stated - length > max(_SLACK_FRAMES * step, _SLACK_SHARE * stated))
        if self.is_avi and not self.truncated and stated - length > _GAP * step > 0:
            self.missing = round((stated - length) / step) - 1


def _stated_length(container: Any, start: float) -> float:
    """Return the seconds of video that the header promises, or 0."""
    stream, kind, is_alone = container.streams.video[0], container.format.name, len(container.streams) == 1
    if kind == "avi":
        return stream.frames * float(stream.time_base) - start
    if kind == "gif" or (kind == "asf" and not is_alone):  # a last frame may rest; the length is the sound's
        return 0
    if stream.duration:
        return float(stream.duration * stream.time_base)
    if end := re.fullmatch(r"(\d+):(\d+):(\d+\.?\d*)", stream.metadata.get("DURATION", "")):  # Matroska
        return 3600 * int(end[1]) + 60 * int(end[2]) + float(end[3]) - start
    return (container.duration or 0) / av.time_base - start if is_alone else 0


def _has_clock(container: Any, path: Path, ticks: np.ndarray) -> bool:
    """Tell whether a file really states its times.

    FFmpeg gives 25 frames a second to a bare stream, and to an AVI that states no rate.
    """
    if container.format.flags & av.format.Flags.no_timestamps.value or not np.isfinite(ticks).all():
        return False
    if container.format.name != "avi":
        return True
    with path.open("rb") as file:
        return not _AVI_WITHOUT_RATE.search(file.read(_AVI_HEADER))


def _mended(ticks: np.ndarray) -> np.ndarray:
    """Give the usual step to stamps that are missing or that jump back."""
    steps = np.diff(ticks)
    if not (forward := steps >= 0).any():
        return ticks
    first = int(np.isfinite(ticks).argmax())
    mended = np.cumsum([0, *np.where(forward, steps, steps[forward].mean())])
    return mended + ticks[first] - mended[first]


def _seconds(ticks: np.ndarray, container: Any) -> np.ndarray:
    """Return times from 0. Matroska, WMV and GIF round them, so that 240 frames a second come 4 or 5 ms apart.

    Times that a steady camera explains but for that rounding are given back as that camera had them.
    """
    stream = container.streams.video[0]
    ticks, tick = ticks - ticks[:1], float(stream.time_base)
    steps = np.diff(ticks)
    is_even = not len(steps) or not np.ptp(steps)
    if is_even or (np.median(steps) == 1 and container.format.name not in _IN_MILLISECONDS):
        return ticks * tick
    usual = steps[steps <= max(_GAP * np.median(steps), np.median(steps) + 1)].mean()
    with_gaps = np.cumsum([0, *np.maximum(1, np.round(steps / (usual or 1)))])
    stated = [1 / (float(stream.average_rate) * tick)] if stream.average_rate else []
    for numbers in (np.arange(len(ticks)), with_gaps):
        for step in (*stated, np.polyfit(numbers, ticks, 1)[0]):
            if np.ptp(ticks - numbers * step) <= _ROUNDING:
                return numbers * step * tick
    return ticks * tick
