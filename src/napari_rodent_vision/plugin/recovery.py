"""Corrections that are not saved, kept as result folders in the user's home until they are saved or discarded."""

import shutil
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4
from weakref import WeakKeyDictionary

from napari_rodent_vision import analyses
from napari_rodent_vision.core.quality import Quality
from napari_rodent_vision.core.result import Result
from napari_rodent_vision.core.result_folder import RECORD, folder_record
from napari_rodent_vision.core.stages import Stage
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.plugin.home import home_folder
from napari_rodent_vision.plugin.session import Session


class _State(NamedTuple):
    """What a session was when its work was last kept."""

    result: Result
    is_saved: bool


_writer = ThreadPoolExecutor(1)  # one, so that writes keep their order; Python waits for it before it exits
_folders: WeakKeyDictionary[Session, Path] = WeakKeyDictionary()  # of the sessions that are open
_kept: WeakKeyDictionary[Session, _State] = WeakKeyDictionary()


@dataclass(frozen=True)
class UnsavedWork:
    """A folder of corrections, with the name of their recording and the time of the last one."""

    folder: Path
    name: str
    changed: datetime

    def __str__(self) -> str:
        return f"{self.name}, {self.changed:%d %b %H:%M}"


def unsaved_folder() -> Path:
    """Return the folder that holds one result folder for each piece of unsaved work."""
    return home_folder() / "unsaved"


def keep(session: Session) -> Future | None:
    """Write a session's corrections in the background, if they have changed. Saved ones are cleared away.

    Returns the write, if one has begun.
    """
    state = _State(session.result, session.is_saved(session.result))
    if _kept.get(session) == state and not session.touched:
        return None
    _kept[session] = state
    session.touched = False
    result, stale = session.corrected()
    if (result.corrections or result.spot_check) and not session.is_saved(result):
        folder = _folders.setdefault(session, unsaved_folder() / uuid4().hex)
        result = _with_waiting_stages(result, stale)
        return _writer.submit(result.store, folder, overwrite=True, with_report=False)
    if session in _folders:
        discard(_folders[session])
    return None


def _with_waiting_stages(result: Result, stale: list[Stage]) -> Result:
    """Return a result that records which stages have yet to run. Until they have, it has no verdict."""
    if not stale:
        return result
    derived = result.derived.copy()
    derived["waiting_stages"] = [stage.name for stage in stale]
    return replace(result, derived=derived, quality=Quality())


def leave(session: Session) -> Future | None:
    """Keep the work of a session that closes, and offer it from now on. Returns the write, if one has begun."""
    write = keep(session)
    _folders.pop(session, None)
    return write


def wait() -> None:
    """Wait until all that was begun is written or deleted."""
    _writer.submit(lambda: None).result()


def discard(folder: Path) -> None:
    """Delete a folder of unsaved work in the background."""
    _writer.submit(shutil.rmtree, folder, ignore_errors=True)


def folders_left_behind() -> set[Path]:
    """Return the folders of unsaved work that no open session goes on with."""
    return set(unsaved_folder().glob("*")) - set(_folders.values())


def unsaved_work() -> list[UnsavedWork]:
    """Return what can be restored, newest first."""
    found = []
    for folder in folders_left_behind():
        with suppress(InputError, OSError, KeyError):
            name = folder_record(folder)["input"]["name"]
            changed = datetime.fromtimestamp((folder / RECORD).stat().st_mtime)
            found.append(UnsavedWork(folder, name, changed))
    return sorted(found, key=lambda work: work.changed, reverse=True)


def restored(work: UnsavedWork) -> Result:
    """Load unsaved work as a result that has no folder yet."""
    wait()
    return replace(analyses.load_result(work.folder), folder=None)


def resume(session: Session, work: UnsavedWork) -> None:
    """Let a restored session go on in the folder that it came from."""
    _folders[session] = work.folder
