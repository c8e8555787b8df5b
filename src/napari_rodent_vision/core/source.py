"""Where a result's input came from, and how it is found again. A recording is known by its content."""

import hashlib
import os
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PurePath
from typing import Any

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.recordings import numbered_pictures


@dataclass(frozen=True)
class Source:
    """Where the input came from. An array has no path."""

    name: str = "array"
    path: Path | None = None
    sha256: str | None = None
    truncated: bool = False

    @classmethod
    def of(cls, path: str | Path, truncated: bool = False) -> "Source":
        path = Path(path).resolve()
        return cls(path.name, path, None, truncated)

    def digest(self) -> str | None:
        """Return the SHA-256 of a file, or of a folder's pictures one after another."""
        if self.sha256 or self.path is None or not self.path.exists():
            return self.sha256
        series = numbered_pictures(self.path).values() if self.path.is_dir() else [{0: self.path}]
        files = [own[number] for own in series for number in sorted(own)]
        return _digest(tuple((file, file.stat().st_size, file.stat().st_mtime_ns) for file in files))


@lru_cache(maxsize=64)
def _digest(files: tuple[tuple[Path, int, int], ...]) -> str:
    """Return the SHA-256 of some files.

    Each file comes with its size and its time, so that a long video is read again only if it has changed.
    """
    digest = hashlib.sha256()
    for path, *_ in files:
        with path.open("rb") as file:
            hashlib.file_digest(file, lambda: digest)
    return digest.hexdigest()


def stored_place(path: PurePath | None, folder: PurePath) -> dict[str, str | None]:
    """Return the input's path, and the same from the result's folder. Windows has none between drives or shares."""
    relative = None
    if path is not None and path.anchor.casefold() == folder.anchor.casefold():
        relative = os.path.relpath(path.as_posix(), folder.as_posix()).replace(os.sep, "/")
    return {"path": str(path) if path else None, "relative_path": relative}


def find_input(about: dict[str, Any], folder: Path) -> tuple[Path | None, str]:
    """Return the input that a result's record describes, or else why it cannot be shown."""
    places = [folder / about[key] for key in ("relative_path", "path") if about[key]]
    why_not = f"'{about['name']}' is no longer at '{about['path']}', so it cannot be shown." if places else ""
    for place in places:
        with suppress(OSError, InputError):  # a network share may be out of reach
            if (digest := Source.of(place).digest()) and about["sha256"] in (digest, None):
                return place.resolve(), ""
            if digest:
                why_not = (
                    f"'{place.resolve()}' is not the file that was analysed: it has changed, or is another recording "
                    "of the same name. It is not shown with this result. Put the original back to see it."
                )
    return None, why_not
