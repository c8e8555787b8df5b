"""Writing that leaves earlier files whole when it fails half way, and names that any system takes for a file."""

import errno
import hashlib
import re
import secrets
import shutil
import time
from collections.abc import Iterator, Set
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from napari_rodent_vision.errors import writing

_SCRATCH_PREFIX = ".rodent-vision-"
_READY_FOLDER = f"{_SCRATCH_PREFIX}ready"  # holds files that are whole, and only need to be moved into place
_ABANDONED_AFTER = 86_400  # s; the scratch folder of a write that was killed is older than any write that is at work
_PAUSES = (0.05, 0.15, 0.3)  # s between tries to move a file
_LONGEST_NAME = 60  # characters
_HASH_DIGITS = 6
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


class _Move(NamedTuple):
    source: Path
    target: Path


def safe_name(text: str) -> str:
    """Return a name that is one file on every system. If anything had to go, a hash keeps it apart from others.

    Examples
    --------
    >>> safe_name("rat 1")
    'rat 1'
    >>> safe_name("rat/1")
    '..._rat_1'
    """
    name = re.sub(r"[^\w .+-]", "_", text)
    name = name.strip(" .")[:_LONGEST_NAME]
    if name and name == text and not _WINDOWS_DEVICE.fullmatch(name):
        return name
    digest = hashlib.sha256(text.encode()).hexdigest()
    return f"{digest[:_HASH_DIGITS]}_{name}".strip()


def numbered(name: str, separator: str = "_") -> Iterator[str]:
    """Yield a name, and then the same with 2, 3 and so on, for the caller to take the first that is free."""
    yield name
    for number in count(2):
        yield f"{name}{separator}{number}"


@contextmanager
def staged_file(path: Path) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` once it is written. A link stays, and its file is replaced."""
    target = path.resolve() if path.is_symlink() else path
    try:
        with _scratch_folder(target.parent) as staging:
            staged = staging / path.name
            yield staged
            _move(staged, target)
    except OSError as error:
        if _SCRATCH_PREFIX not in str(error.filename):
            raise
        raise type(error)(error.errno, error.strerror, str(path)) from error  # the user knows no scratch folder


@contextmanager
def staged_folder(folder: Path, replaceable: Set[str]) -> Iterator[Path]:
    """Yield an empty folder. Once all its files are written, they take the place of the `replaceable` in `folder`.

    Any other file that is in the way raises FileExistsError. If one cannot be replaced, as on Windows while it is open
    in Excel, all stay as they were.
    """
    folder.mkdir(parents=True, exist_ok=True)
    finish_write(folder)
    _remove_abandoned_scratch(folder)
    with _scratch_folder(folder) as staging, _scratch_folder(folder) as backup:
        yield staging
        names = sorted(file.name for file in staging.iterdir())
        _back_up(folder, names, replaceable, backup)
        ready = folder / _READY_FOLDER
        _move(staging, ready)
        unwritten = sorted(replaceable - set(names))
        obsolete = [name for name in unwritten if (folder / name).exists()]
        try:
            _exchange(folder, names, obsolete, backup)
        except OSError:
            _move(ready, staging)
            raise
        ready.rmdir()


def finish_write(folder: Path) -> None:
    """Move the rest of the files into place, if a write was killed while it moved them."""
    ready = folder / _READY_FOLDER
    if not ready.is_dir():
        return
    with writing(folder):
        for file in sorted(ready.iterdir()):
            _move(file, folder / file.name)
        ready.rmdir()


@contextmanager
def _scratch_folder(parent: Path) -> Iterator[Path]:
    """Make a folder for unfinished files, and remove it afterwards.

    Not from `tempfile`: on Windows, files from its folders stay closed to other users wherever they are moved.
    """
    scratch = parent / f"{_SCRATCH_PREFIX}{secrets.token_hex(4)}"
    scratch.mkdir()
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _remove_abandoned_scratch(folder: Path) -> None:
    for scratch in folder.glob(f"{_SCRATCH_PREFIX}*"):
        age = time.time() - scratch.stat().st_mtime
        if age > _ABANDONED_AFTER:
            shutil.rmtree(scratch, ignore_errors=True)


def _back_up(folder: Path, names: list[str], replaceable: Set[str], backup: Path) -> None:
    """Keep a copy of each file that is about to be replaced, and refuse if one must not be."""
    for name in names:
        file = folder / name
        if not file.exists():
            continue
        if name not in replaceable:
            raise FileExistsError(errno.EEXIST, "File exists", name)
        try:
            (backup / name).hardlink_to(file)
        except OSError:  # memory sticks and some network drives have no links
            shutil.copy2(file, backup / name)


def _exchange(folder: Path, names: list[str], obsolete: list[str], backup: Path) -> None:
    """Move the files that are ready in and the obsolete ones out, or undo it all.

    At every moment, each new file is either in its place or still ready, so that a killed write can be finished.
    """
    moves = [_Move(folder / _READY_FOLDER / name, folder / name) for name in names]
    moves += [_Move(folder / name, backup / name) for name in obsolete]
    done: list[_Move] = []
    for move in moves:
        try:
            _move(move.source, move.target)
        except OSError as error:
            _undo(done, backup)
            reason = error.strerror or str(error)
            file = folder / move.source.name
            raise type(error)(error.errno, reason, str(file)) from error
        done.append(move)


def _undo(moves: list[_Move], backup: Path) -> None:
    """Move files back, and put the copies of those that they replaced in their places again."""
    for move in reversed(moves):
        _move(move.target, move.source)
        replaced = backup / move.target.name
        if replaced.exists():
            _move(replaced, move.target)


def _move(source: Path, target: Path) -> None:
    """Move a file into its place.

    On Windows, a virus scanner or a sync client holds a new file for a moment, and a move must wait for it.
    """
    for pause in _PAUSES:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)
