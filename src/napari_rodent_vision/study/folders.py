"""Which of a study's result folders is whose. A recording keeps its folder when it is moved or renamed."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

from napari_rodent_vision.core.result_folder import folder_record
from napari_rodent_vision.core.source import Source
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.folder import numbered
from napari_rodent_vision.progress import Progress, tracked
from napari_rodent_vision.study.sheet import Entry

_READERS = 4  # files that are read at once; more would only compete for the disk


class _Stored(NamedTuple):
    """What a result folder holds."""

    pipeline: str
    sha256: str | None
    plane: str | None
    is_corrected: bool


def with_their_folders(entries: list[Entry], recordings: Path, progress: Progress) -> tuple[list[Entry], list[str]]:
    """Give each row the folder that holds its recording's result, and warn of corrections that no row uses."""
    stored = _stored_results(recordings)
    if not stored:
        return entries, []
    entries = _with_hashes(entries, progress)

    folder_of = _claim_folders(entries, stored)
    for row, entry in enumerate(entries):
        if row not in folder_of:
            taken = {name.casefold() for name in folder_of.values()}
            free = (name for name in numbered(entry.name, "-") if name.casefold() not in taken)
            folder_of[row] = next(free)
    entries = [replace(entry, name=folder_of[row]) for row, entry in enumerate(entries)]

    unused = [name for name, content in stored.items() if content.is_corrected and name not in folder_of.values()]
    if not unused:
        return entries, []
    warning = (
        f"These results have corrections, but their recordings are not in the sheet: {', '.join(unused)}. "
        f"They stay in '{recordings.name}', and are in no figure or test."
    )
    return entries, [warning]


def _stored_results(recordings: Path) -> dict[str, _Stored]:
    """Return what each readable result folder holds, by its name."""
    stored = {}
    for folder in sorted(recordings.glob("*")):
        with suppress(InputError, KeyError, TypeError):
            record = folder_record(folder)
            stored[folder.name] = _Stored(
                pipeline=record["pipeline"],
                sha256=record["input"]["sha256"],
                plane=record["settings"].get("plane"),
                is_corrected=bool(record["corrections"]),
            )
    return stored


def _with_hashes(entries: list[Entry], progress: Progress) -> list[Entry]:
    """Read each row's file for its hash. A file that cannot be read gets none, and fails later in its own row."""

    def with_hash(entry: Entry) -> Entry:
        with suppress(InputError, OSError):
            return replace(entry, source=Source.of(entry.path).hashed())
        return entry

    readers = ThreadPoolExecutor(_READERS)
    try:
        hashed = readers.map(with_hash, entries)
        return list(tracked(hashed, len(entries), "Recognising recordings", progress))
    finally:
        readers.shutdown(wait=False, cancel_futures=True)


def _claim_folders(entries: list[Entry], stored: dict[str, _Stored]) -> dict[int, str]:
    """Return, by row number, the name of a folder that holds that row's recording. No folder goes to two rows.

    Corrected results are handed out first, and among equals a row first gets the folder of its own name.
    """
    unclaimed = dict(stored)
    folder_of: dict[int, str] = {}
    for is_corrected, only_its_name in product((True, False), repeat=2):
        for row, entry in enumerate(entries):
            if row in folder_of or entry.source.sha256 is None:
                continue
            wanted = _Stored(entry.settings.pipeline, entry.source.sha256, entry.plane, is_corrected)
            candidates = [entry.name] if only_its_name else list(unclaimed)
            matching = [name for name in candidates if unclaimed.get(name) == wanted]
            if matching:
                folder_of[row] = matching[0]
                del unclaimed[matching[0]]
    return folder_of
