"""Corrections that are not saved, kept as result folders in the user's home until they are saved or discarded."""

import shutil
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from uuid import uuid4
from weakref import WeakKeyDictionary

from napari_rodent_vision import analyses
from napari_rodent_vision.core.quality import Quality
from napari_rodent_vision.core.result import RECORD, Result, folder_record
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.plugin.home import home_folder
from napari_rodent_vision.plugin.session import Session

_writer = ThreadPoolExecutor(1)  # one, so that writes keep their order; Python waits for it before it exits
_folders: WeakKeyDictionary[Session, Path] = WeakKeyDictionary()  # of the sessions that are open
_kept: WeakKeyDictionary[Session, tuple[Result, bool]] = WeakKeyDictionary()
_writes: list[Future] = []


@dataclass(frozen=True)
class UnsavedWork:
    folder: Path
    name: str
    changed: datetime

    def __str__(self) -> str:
        return f"{self.name}, {self.changed:%d %b %H:%M}"


def keep(session: Session) -> None:
    """Write a session's corrections in the background, if they have changed. Saved ones are cleared away."""
    state = session.result, session.is_saved(session.result)
    if _kept.get(session) == state and not session.touched:
        return
    _kept[session], session.touched = state, False
    result, stale = session.corrected()
    if result.corrections and not session.is_saved(result):
        folder = _folders.setdefault(session, home_folder() / "unsaved" / uuid4().hex)
        if stale:
            derived = result.derived | {"waiting_stages": [stage.name for stage in stale]}
            result = replace(result, derived=derived, quality=Quality())
        _writes.append(_writer.submit(result.store, folder, overwrite=True, with_report=False))
    elif session in _folders:
        discard(_folders[session])


def leave(session: Session) -> None:
    """Keep the work of a session that closes, and offer it from now on."""
    keep(session)
    _folders.pop(session, None)


def failures() -> list[BaseException]:
    """Return why writes have failed since the last call."""
    ended = [write for write in _writes if write.done()]
    _writes[:] = [write for write in _writes if write not in ended]
    return [error for write in ended if (error := write.exception())]


def wait() -> None:
    _writer.submit(lambda: None).result()


def discard(folder: Path) -> None:
    _writer.submit(shutil.rmtree, folder, ignore_errors=True)


def unsaved_work() -> list[UnsavedWork]:
    """Return what can be restored, newest first."""
    found = []
    for folder in set((home_folder() / "unsaved").glob("*")) - set(_folders.values()):
        with suppress(InputError, OSError, KeyError):
            name, changed = folder_record(folder)["input"]["name"], (folder / RECORD).stat().st_mtime
            found.append(UnsavedWork(folder, name, datetime.fromtimestamp(changed)))
    return sorted(found, key=lambda work: work.changed, reverse=True)


def restored(work: UnsavedWork) -> Result:
    wait()
    return replace(analyses.load_result(work.folder), folder=None)


def resume(session: Session, work: UnsavedWork) -> None:
    """Let a restored session go on in the folder that it came from."""
    _folders[session] = work.folder
