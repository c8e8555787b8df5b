"""One field whose channels and planes of focus are in files of their own, as plate imagers save them."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

_BETWEEN_FILES = "|"  # which no file's name on Windows has


class ChannelFile(NamedTuple):
    """A file, and the name of its channel. The files of one channel are its planes of focus."""

    channel: str
    path: Path


def parse_field_files(text: str) -> list[ChannelFile]:
    """Read the setting that lists a field's files.

    Examples
    --------
    >>> [(file.channel, file.path.name) for file in parse_field_files("DAPI=b2_w1.tif | MAP2=b2_w2.tif")]
    [('DAPI', 'b2_w1.tif'), ('MAP2', 'b2_w2.tif')]
    """
    return list(_parsed(text.split(_BETWEEN_FILES)))


def _parsed(entries: Iterable[str]) -> Iterator[ChannelFile]:
    for entry in entries:
        channel, _, path = (part.strip() for part in entry.partition("="))
        if not channel or not path:
            raise ValueError("Write each file after its channel's name, as in DAPI=w1.tif | MAP2=w2.tif")
        yield ChannelFile(channel, Path(path.replace("\\", "/")).expanduser())


def field_files_text(files: Sequence[ChannelFile]) -> str:
    """Write the setting that `parse_field_files` reads."""
    return f" {_BETWEEN_FILES} ".join(f"{file.channel}={file.path.as_posix()}" for file in files)
