"""Which of a study's result folders is whose. A recording keeps its folder when it is moved or renamed."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

from napari_rodent_vision.core.result import folder_record
from napari_rodent_vision.core.source import Source
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.folder import numbered
from napari_rodent_vision.progress import Progress, tracked
from napari_rodent_vision.study.sheet import Entry

_READERS = 4  # files that are read at once; more would only compete for the disk


class _Stored(NamedTuple):
    pipeline: str
    sha256: str | None
    plane: str | None
    is_corrected: bool


def _stored_results(recordings: Path) -> dict[str, _Stored]:
    stored = {}
    for folder in sorted(recordings.glob("*")):
        with suppress(InputError, KeyError, TypeError):
            record = folder_record(folder)
            content = record["input"]["sha256"], record["settings"].get("plane")
            stored[folder.name] = _Stored(record["pipeline"], *content, bool(record["corrections"]))
    return stored


def _with_digest(entry: Entry) -> Entry:
    with suppress(InputError, OSError):  # it fails in its own row
        return replace(entry, source=Source.of(entry.path).hashed())
    return entry


def with_their_folders(entries: list[Entry], recordings: Path, progress: Progress) -> tuple[list[Entry], list[str]]:
    """Give each row the folder that holds its recording's result, and warn of corrections that no row uses."""
    if not (stored := _stored_results(recordings)):
        return entries, []
    readers = ThreadPoolExecutor(_READERS)
    try:
        entries = list(tracked(readers.map(_with_digest, entries), len(entries), "Recognising recordings", progress))
    finally:
        readers.shutdown(wait=False, cancel_futures=True)
    names: dict[int, str] = {}
    for is_corrected, by_name in product((True, False), repeat=2):  # corrected first, and a row's own name first
        for row, entry in enumerate(entries):
            wanted = _Stored(entry.settings.pipeline, entry.source.sha256, entry.plane, is_corrected)
            alike = (name for name, own in stored.items() if own == wanted and (name == entry.name or not by_name))
            if row not in names and entry.source.sha256 and (name := next(alike, None)):
                names[row] = name
                del stored[name]
    for row, entry in enumerate(entries):
        if row not in names:
            taken = {name.casefold() for name in names.values()}
            names[row] = next(name for name in numbered(entry.name, "-") if name.casefold() not in taken)
    unused = [name for name, own in stored.items() if own.is_corrected and name not in names.values()]
    warning = (
        f"These results have corrections, but their recordings are not in the sheet: {', '.join(unused)}. "
        f"They stay in '{recordings.name}', and are in no figure or test."
    )
    return [replace(entry, name=names[row]) for row, entry in enumerate(entries)], [warning] * bool(unused)
