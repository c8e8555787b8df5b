"""Where a result's input came from, and how it is found again. A recording is known by its content."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from threading import Lock, Thread
from typing import Any, NamedTuple, TypeVar

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.recordings import numbered_pictures

_BLOCK = 8 << 20  # bytes hashed at once: after each block, a background thread must wait its turn with the others


class Stamp(NamedTuple):
    """What the file system tells of an input without reading it. While that is the same, so is the content."""

    written: str  # sums up each file's path, size, time of writing and number on the disk
    touched: int  # ns: the last change of any kind, which also shows a copy that has kept its size and time


def _files_of(path: Path) -> list[Path]:
    """Return a file, or a folder's pictures in order."""
    if not path.is_dir():
        return [path] if path.is_file() else []
    files = []
    for series in numbered_pictures(path).values():
        files += [series[number] for number in sorted(series)]
    return files


def _stamp_of(path: Path) -> Stamp | None:
    """Return an input's stamp, or None if there is nothing to read. Its reader then says why."""
    try:
        states = {str(file): file.stat() for file in _files_of(path)}
    except (OSError, InputError):
        return None
    if not states:
        return None
    facts = []
    for file, state in states.items():
        facts.append((file, state.st_size, state.st_mtime_ns, state.st_ino))
    written = hashlib.sha256(ascii(facts).encode()).hexdigest()
    touched = max(state.st_ctime_ns for state in states.values())
    return Stamp(written, touched)


@dataclass
class _Content:
    """An input as it was when it had some stamp. It is hashed once, by whichever thread asks first."""

    path: Path
    stamp: Stamp
    sha256: str | None = None
    _lock: Lock = field(default_factory=Lock)

    def _is_there(self) -> bool:
        now = _stamp_of(self.path)
        return now is not None and now.written == self.stamp.written

    def digest(self) -> str | None:
        """Return the SHA-256, or None if the input went away or was replaced before it had been read to its end."""
        with self._lock, suppress(OSError, InputError):
            if self.sha256 is None and self._is_there():
                sha256 = _hash_of(_files_of(self.path))
                self.sha256 = sha256 if self._is_there() else None
        return self.sha256

    def digest_in_turn(self) -> None:
        """Hash it once no other input is being hashed in the background."""
        with _background_turn:
            self.digest()


_contents: dict[Stamp, _Content] = {}
_background_turn = Lock()  # many files that are dropped on the viewer would else compete for the disk


def _content(path: Path, stamp: Stamp) -> _Content:
    """Return the one object that stands for an input with this stamp, so that it is not hashed twice."""
    return _contents.setdefault(stamp, _Content(path, stamp))


def _hash_of(files: list[Path]) -> str:
    """Return the SHA-256 of some files' content, one after another."""
    digest = hashlib.sha256()
    for path in files:
        with path.open("rb") as file:
            while block := file.read(_BLOCK):
                digest.update(block)
    return digest.hexdigest()


@dataclass(frozen=True)
class Source:
    """Where the input came from, and what it was when it was opened. An array has no path."""

    name: str = "array"
    path: Path | None = None
    sha256: str | None = None
    truncated: bool = False
    stamp: Stamp | None = field(default=None, compare=False)

    @classmethod
    def of(cls, path: str | Path, known: "Source | None" = None) -> "Source":
        """Note an input as it is now, and begin to hash it in the background.

        What another process has `known` of it spares the hashing, if the input has not changed since.
        """
        path = Path(path).resolve()
        stamp = _stamp_of(path)
        if stamp is not None:
            content = _content(path, stamp)
            if known is not None and known.stamp == stamp and known.sha256:
                content.sha256 = known.sha256
            if content.sha256 is None:
                Thread(target=content.digest_in_turn, daemon=True).start()
        return cls(path.name, path, stamp=stamp)

    def digest(self) -> str | None:
        """Return the SHA-256 of the file as it was opened, or of a folder's pictures one after another."""
        if self.sha256 or self.path is None or self.stamp is None:
            return self.sha256
        return _content(self.path, self.stamp).digest()

    def hashed(self) -> "Source":
        """Wait for the hash, and return a source that holds it, whatever becomes of the file."""
        return replace(self, sha256=self.digest())

    def has_changed(self) -> bool:
        """Tell whether the input has gone or has other content than when it was opened. A new date is no change."""
        if self.path is None or self.stamp is None:
            return False
        now = _stamp_of(self.path)
        if now == self.stamp:
            return False
        if now is None or self.digest() is None:
            return True
        return self.digest() != _content(self.path, now).digest()

    def require_unchanged(self) -> None:
        """Raise an error if the input is no longer the one that was opened."""
        if self.has_changed():
            remedy = "Open it again, once nothing writes to it any more."
            raise InputError(f"'{self.name}' as it was opened", "that it has changed or moved since", remedy)

    @contextmanager
    def reading(self) -> Iterator["Source"]:
        """Refuse what a block reads from the input, unless that is still the one that was opened."""
        self.require_unchanged()
        try:
            yield self
        except Exception:
            self.require_unchanged()  # a file that changes under its reader can cause any error
            raise
        self.require_unchanged()

    def record(self, folder: Path) -> dict[str, Any]:
        """Describe the input for a result folder. Without a hash it gets no path, as any file there would pass."""
        sha256 = self.digest()
        place = stored_place(self.path if sha256 else None, folder)
        return {"name": self.name, "sha256": sha256, **place, "truncated": self.truncated}


def stored_place(path: PurePath | None, folder: PurePath) -> dict[str, str | None]:
    """Return the input's path, and the same from the result's folder. Windows has none between drives or shares."""
    if path is None:
        return {"path": None, "relative_path": None}
    relative = None
    if path.anchor.casefold() == folder.anchor.casefold():
        relative = os.path.relpath(path.as_posix(), folder.as_posix()).replace(os.sep, "/")
    return {"path": str(path), "relative_path": relative}


def find_input(about: dict[str, Any], folder: Path) -> tuple[Source, str]:
    """Return the input that a result's record describes. If it has no path, also say why it cannot be shown."""
    recorded = Source(about["name"], None, about["sha256"], about["truncated"])
    places = [folder / about[key] for key in ("relative_path", "path") if about[key]]
    if not places:
        return recorded, ""

    why_not = f"'{recorded.name}' is no longer at '{about['path']}', so it cannot be shown."
    for place in places:
        try:
            found = Source.of(place).hashed()
        except OSError:  # a network share may be out of reach
            continue
        if found.sha256 is None:
            continue
        if recorded.sha256 in (found.sha256, None):
            return replace(found, name=recorded.name, truncated=recorded.truncated), ""
        why_not = (
            f"'{found.path}' is not the file that was analysed: it has changed, or is another recording "
            "of the same name. It is not shown with this result. Put the original back to see it."
        )
    return recorded, why_not


Recording = TypeVar("Recording")


def need(recording: Recording | None, source: Source) -> Recording:
    """Return a result's frames or file, which are missing if the input is no longer the one that was opened."""
    if recording is None:
        remedy = "Put it back, and open the result again."
        raise InputError(f"the recording '{source.name}'", "that it has moved or changed", remedy)
    return recording
