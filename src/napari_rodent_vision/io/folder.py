"""Writing that leaves earlier files whole when it fails half way."""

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

from napari_rodent_vision.errors import writing

_SCRATCH = ".rodent-vision-"
_READY = f"{_SCRATCH}ready"
_ABANDONED = 86_400  # s; the scratch folder of a write that was killed is older than any write that is at work
_PAUSES = (0.05, 0.15, 0.3)  # s between tries to move a file


def safe_name(text: str) -> str:
    """Return a name that is one file on every system. If anything had to go, a hash keeps it apart from others."""
    name = re.sub(r"[^\w .+-]", "_", text).strip(" .")[:60]
    reserved = re.fullmatch(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?|", name, re.IGNORECASE)
    return name if name == text and not reserved else f"{hashlib.sha256(text.encode()).hexdigest()[:6]}_{name}".strip()


def numbered(name: str, separator: str = "_") -> Iterator[str]:
    """Yield a name, and then the same with 2, 3 and so on, for the caller to take the first that is free."""
    yield name
    yield from (f"{name}{separator}{number}" for number in count(2))


@contextmanager
def _scratch(parent: Path) -> Iterator[Path]:
    """Make a folder for unfinished files.

    Not from `tempfile`: on Windows, files from its folders stay closed to other users wherever they are moved.
    """
    (scratch := parent / f"{_SCRATCH}{secrets.token_hex(4)}").mkdir()
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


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


@contextmanager
def staged_folder(folder: Path, replaceable: Set[str]) -> Iterator[Path]:
    """Yield an empty folder. Once all its files are written, they take the place of the `replaceable` in `folder`.

    Any other file that is in the way raises FileExistsError. If one cannot be replaced, as on Windows while it is open
    in Excel, all stay as they were.
    """
    folder.mkdir(parents=True, exist_ok=True)
    finish_write(folder)
    for left in folder.glob(f"{_SCRATCH}*"):
        if time.time() - left.stat().st_mtime > _ABANDONED:
            shutil.rmtree(left, ignore_errors=True)
    with _scratch(folder) as staging, _scratch(folder) as earlier:
        yield staging
        names = sorted(file.name for file in staging.iterdir())
        for name in (name for name in names if (folder / name).exists()):
            if name not in replaceable:
                raise FileExistsError(errno.EEXIST, "File exists", name)
            _keep_copy(folder / name, earlier / name)
        _move(staging, folder / _READY)
        obsolete = [name for name in sorted(replaceable - set(names)) if (folder / name).exists()]
        try:
            _exchange(folder, names, obsolete, earlier)
        except OSError:
            _move(folder / _READY, staging)
            raise
        (folder / _READY).rmdir()


def _keep_copy(file: Path, copy: Path) -> None:
    try:
        copy.hardlink_to(file)
    except OSError:  # memory sticks and some network drives have no links
        shutil.copy2(file, copy)


def _exchange(folder: Path, names: list[str], obsolete: list[str], earlier: Path) -> None:
    """Move the files that are ready in and the obsolete ones out, or undo it all.

    At every moment, each new file is either in its place or still ready, so that a killed write can be finished.
    """
    moves = [(folder / _READY / name, folder / name) for name in names]
    moves += [(folder / name, earlier / name) for name in obsolete]
    for done, (source, target) in enumerate(moves):
        try:
            _move(source, target)
        except OSError as error:
            for origin, moved in reversed(moves[:done]):
                _move(moved, origin)
                if (earlier / moved.name).exists():
                    _move(earlier / moved.name, moved)
            raise type(error)(error.errno, error.strerror or str(error), str(folder / source.name)) from error


def finish_write(folder: Path) -> None:
    """Move the rest of the files into place, if a write was killed while it moved them."""
    if (ready := folder / _READY).is_dir():
        with writing(folder):
            for file in sorted(ready.iterdir()):
                _move(file, folder / file.name)
            ready.rmdir()


@contextmanager
def staged_file(path: Path) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` once it is written. A link stays, and its file is replaced."""
    target = path.resolve() if path.is_symlink() else path
    try:
        with _scratch(target.parent) as staging:
            yield staging / path.name
            _move(staging / path.name, target)
    except OSError as error:
        if _SCRATCH not in str(error.filename):
            raise
        raise type(error)(error.errno, error.strerror, str(path)) from error  # the user knows no scratch folder
