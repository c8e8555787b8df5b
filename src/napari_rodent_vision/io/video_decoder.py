"""Decoding exactly the frames of a video that are asked for.

Headers and timestamps are not trusted to number frames. The packets are listed once, each is tagged with its index in
that list before decoding, and the tag that comes out on a picture says which frame it is.
"""

from bisect import bisect_right
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import av
from av.video.reformatter import VideoReformatter

from napari_rodent_vision.io.packets import Packets, from_first_key_frame, open_container, video_packets

_SEEK_MARGIN = 2.0  # s; after a seek, a stream without an index needs a few packets to find its frames again
_PACKETS_COMPARED = 3  # with the list after a seek, to be sure of the place
_SEEK_COST = 8  # frames that are decoded in the time of a seek
_SWEEPS = 2  # of intra refresh that are decoded in full before a frame is trusted
_CODECS_THAT_SKIP = ("h264", "mpeg4", "mpeg2video")  # they know for sure that no other frame is built on a frame


class VideoFile:
    """One reader's hold on a video file. Opening one reads its whole index, so it is kept for the next seek.

    A reader that names its `wanted` frames must not look at the others, which may then be left undecoded.
    """

    def __init__(self, path: Path, wanted: Collection[int] | None = None) -> None:
        self._path = path
        self._wanted = wanted
        self._container: Any = None

    def wants(self, frame: int) -> bool:
        """Tell whether the reader will look at a frame."""
        return self._wanted is None or frame in self._wanted

    def afresh(self) -> Any:
        """Return the file's container, opened anew at its start."""
        self.close()
        self._container = open_container(self._path)
        return self._container

    def for_seeking(self) -> Any:
        """Return the open container wherever it stands, unless it has a palette, which is read from the start."""
        if self._container is None or _has_palette(self._container):
            return self.afresh()
        return self._container

    def close(self) -> None:
        """Let go of the file."""
        if self._container is not None:
            self._container.close()
            self._container = None


@dataclass
class Cursor:
    """Where one reader is in a `file`: its `latest` picture, and the `upcoming` ones from frame `next_frame` on."""

    file: VideoFile
    upcoming: Iterator[av.VideoFrame] | None = None
    next_frame: int = 0
    latest: av.VideoFrame | None = None
    reformatter: VideoReformatter = field(default_factory=VideoReformatter)


class KeyFrame(NamedTuple):
    """A frame at which decoding can start, and the index of its packet."""

    frame: int
    packet: int


class _Decoded(NamedTuple):
    frame: int
    picture: av.VideoFrame


class Decoder:
    """Knows which packet is which frame of one video. It holds no open file, so readers share it.

    Where the file does not state the order of display, that is learned while decoding from the start, and so are the
    `key_frames`. `is_intra_only` says that each picture is stored by itself.
    """

    def __init__(self, container: Any, packets: Packets) -> None:
        self._packets = packets
        self.frame_count = len(packets.shown)
        self.is_intra_only = container.streams.video[0].codec_context.codec.intra_only
        self._frame_of_packet: dict[int, int] = {}
        if packets.is_ordered:
            self._frame_of_packet = {packet: frame for frame, packet in enumerate(packets.shown)}
        self.key_frames = [
            KeyFrame(self._frame_of_packet[packet], packet)
            for packet in packets.key_packets
            if packet in self._frame_of_packet
        ]
        if container.format.name == "gif" or self._has_lost_its_index():  # these call frames key frames that are none
            del self.key_frames[1:]

    def _has_lost_its_index(self) -> bool:
        """Tell an incomplete AVI in which every frame counts as a key frame, though its codec predicts frames."""
        is_incomplete = self._packets.truncated or self._packets.missing != 0
        has_only_key_frames = len(self.key_frames) == self.frame_count
        return self._packets.is_avi and is_incomplete and has_only_key_frames and not self.is_intra_only

    def advance(self, cursor: Cursor, frame: int, on_damage: Callable[[], None]) -> av.VideoFrame:
        """Bring a cursor to a frame, by decoding on or by seeking, and return that frame's picture."""
        if cursor.latest is not None and cursor.next_frame == frame + 1:
            return cursor.latest
        key_index = self._key_index_at(frame)
        key_frame = self.key_frames[key_index].frame if key_index > 0 else 0
        is_on_the_way = key_frame - _SEEK_COST <= cursor.next_frame <= frame
        if cursor.upcoming is None or not is_on_the_way:
            cursor.upcoming = self.pictures(cursor.file, frame, on_damage)
            cursor.next_frame = frame
            cursor.latest = None
        while cursor.next_frame <= frame:
            cursor.latest = next(cursor.upcoming)
            cursor.next_frame += 1
        assert cursor.latest is not None
        return cursor.latest

    def pictures(self, file: VideoFile, start: int, on_damage: Callable[[], None]) -> Iterator[av.VideoFrame]:
        """Yield one picture per frame from `start` to the end.

        A frame that cannot be decoded repeats its neighbour. `on_damage` is called for it, and for a flawed one.
        """
        next_frame = start
        previous = None
        for frame, picture in self._decoded_in_time_for(file, start):
            if frame < next_frame:
                continue
            for lost_frame in range(next_frame, min(frame, self.frame_count)):
                if file.wants(lost_frame):
                    on_damage()
                yield picture if previous is None else previous
            if frame >= self.frame_count:
                return
            if picture.is_corrupt:
                on_damage()
            yield picture
            next_frame = frame + 1
            previous = picture

        if previous is None and start > 0:
            previous = next(self.pictures(file, start - 1, on_damage), None)
        if previous is not None:
            for _lost_frame in range(next_frame, self.frame_count):
                on_damage()
                yield previous

    def _key_index_at(self, frame: int) -> int:
        """Return the index among `key_frames` of the last one that is not after a frame, or -1."""
        return bisect_right(self.key_frames, frame, key=lambda key_frame: key_frame.frame) - 1

    def _decoded_in_time_for(self, file: VideoFile, start: int) -> Iterator[_Decoded]:
        """Yield numbered pictures from no later than the frame `start`.

        Some key frames only start a sweep that renews the picture over the next frames, and one sweep can leave flaws.
        Then an earlier one is needed.
        """
        nearest = self._key_index_at(start)
        for key_index in range(nearest, 0, -1):
            key_frame = self.key_frames[key_index]
            decoded = self._decoded_from(file, key_frame.packet)
            first = next(decoded, None)
            if first is None or first.frame > start:
                continue
            starts_a_sweep = first.frame > key_frame.frame
            if not starts_a_sweep or nearest - key_index >= _SWEEPS:
                return chain([first], decoded)
        return self._decoded_from(file, 0)

    def _decoded_from(self, file: VideoFile, key_packet: int) -> Iterator[_Decoded]:
        """Yield the pictures from a key frame's packet on, each with the number of its frame."""
        for picture in self._tagged_pictures(file, key_packet):
            packet = picture.pts
            if packet is None:
                continue
            if not self._packets.is_ordered and packet not in self._frame_of_packet:
                follows_known_frames = key_packet == 0 or key_packet in self._frame_of_packet
                if follows_known_frames:
                    self._learn_next_frame(packet)
            if packet in self._frame_of_packet:
                yield _Decoded(self._frame_of_packet[packet], picture)

    def _learn_next_frame(self, packet: int) -> None:
        """Record that a packet holds the frame after all those that are known."""
        frame = len(self._frame_of_packet)
        self._frame_of_packet[packet] = frame
        if packet in self._packets.key_packets:
            self.key_frames.append(KeyFrame(frame, packet))

    def _tagged_pictures(self, file: VideoFile, key_packet: int) -> Iterator[av.VideoFrame]:
        """Decode from a key frame's packet to the end. Each picture has the index of its packet as its `pts`."""
        container, packets = self._open_at(file, key_packet)
        codec = container.streams.video[0].codec_context
        may_skip = self._packets.is_ordered and codec.name in _CODECS_THAT_SKIP
        for index, packet in enumerate(packets, key_packet):
            if packet.is_corrupt:
                continue
            if may_skip:
                frame = self._frame_of_packet.get(index, 0)
                is_needed = file.wants(frame) or file.wants(frame + 1)  # which repeats this one if it is damaged
                codec.skip_frame = "DEFAULT" if is_needed else "NONREF"
            packet.pts = index
            with suppress(av.FFmpegError):
                yield from codec.decode(packet)
        yield from codec.decode(None)

    def _open_at(self, file: VideoFile, key_packet: int) -> tuple[Any, Iterator[Any]]:
        """Return the file's container, and its packets from that of a key frame on.

        A seek can miss that packet. Then an earlier seek is tried, and at last the packets are counted from the start.
        """
        if key_packet == 0:
            container = file.afresh()
            return container, from_first_key_frame(container)
        for margin in (0, _SEEK_MARGIN):
            container = file.afresh() if margin else file.for_seeking()
            _read_palette(container)
            packets = self._seek(container, key_packet, margin)
            if packets is not None:
                return container, packets
        container = file.afresh()
        return container, islice(_read_palette(container), key_packet, None)

    def _seek(self, container: Any, key_packet: int, margin: float) -> Iterator[Any] | None:
        """Seek to `margin` seconds before a key frame, and return the packets from it on, or None if it is missed."""
        stream = container.streams.video[0]
        wanted = self._packets.key_packets[key_packet]
        if wanted.timestamp is None:
            return None
        try:
            container.seek(wanted.timestamp - round(margin / stream.time_base), stream=stream)
        except av.FFmpegError:
            return None
        wanted_sizes = self._packets.sizes[key_packet : key_packet + _PACKETS_COMPARED]
        packets = video_packets(container)
        for packet in packets:
            found = self._packets.fingerprint(packet)
            if found == wanted:
                compared = [packet, *islice(packets, len(wanted_sizes) - 1)]
                sizes = [each.size for each in compared]
                return chain(compared, packets) if sizes == wanted_sizes else None
            if packet.is_keyframe and (found.timestamp or 0) > wanted.timestamp:
                break
        return None


def _has_palette(container: Any) -> bool:
    return container.streams.video[0].codec_context.pix_fmt == "pal8"


def _read_palette(container: Any) -> Iterator[Any]:
    """Give the codec the video's palette, if it has one, which only the first packet carries.

    Returns the packets of a freshly opened file, with that first one.
    """
    packets = from_first_key_frame(container)
    if not _has_palette(container):
        return packets
    first = next(packets)
    container.streams.video[0].codec_context.decode(first)
    return chain([first], packets)
