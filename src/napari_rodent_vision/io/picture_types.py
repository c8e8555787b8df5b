"""The order in which MPEG-2 and MPEG-4 pictures are shown, read from their headers without decoding them."""

from collections.abc import Sequence
from typing import NamedTuple

_LEAST_CODED_BYTES = 12  # after a start code; a shorter picture may be a mere placeholder, which shows nothing


class _Header(NamedTuple):
    """Where a picture's type is: `offset` bytes after the first of its `start_code`, and `shift` bits up."""

    start_code: bytes
    offset: int
    shift: int
    types: str  # by the value of two bits


_HEADERS = {
    "mpeg4": _Header(b"\x00\x00\x01\xb6", offset=4, shift=6, types="IPBS"),
    "mpeg2video": _Header(b"\x00\x00\x01\x00", offset=5, shift=3, types="DIPB"),
}


def picture_type(codec: str, packet: bytes) -> str | None:
    """Return the letter of a packet's picture, or None unless it holds exactly one of a known codec."""
    header = _HEADERS.get(codec)
    if header is None or packet.count(header.start_code) != 1:
        return None
    start = packet.find(header.start_code)
    if len(packet) - start < _LEAST_CODED_BYTES:
        return None
    return header.types[(packet[start + header.offset] >> header.shift) & 0b11]


def display_order(types: Sequence[str | None]) -> list[int] | None:
    """Return the packets' indices in the order of display, or None if their types leave a doubt.

    B-pictures are shown before the picture that was stored before them. Those right after the first picture are built
    on one that the file lacks.

    Examples
    --------
    >>> display_order("IPBBP")
    [0, 2, 3, 1, 4]
    """
    if len(types) < 2 or not all(types) or "B" in types[:2]:
        return None
    order = []
    waiting = 0
    for index, letter in enumerate(types[1:], start=1):
        if letter == "B":
            order.append(index)
        else:
            order.append(waiting)
            waiting = index
    return [*order, waiting]
