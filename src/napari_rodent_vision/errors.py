"""The two exceptions that callers are meant to catch, and the checks and limits that all readers share."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

MOST_PIXELS = 500_000_000  # of a picture; a header that claims more is taken for damaged
MOST_FRAMES = 20_000_000  # of a recording: a day at 230 frames per second
_LONGEST_WINDOWS_PATH = 248  # characters in the path of a folder, unless long paths are switched on


class InputError(ValueError):
    """Input that cannot be used. The message says what was expected, what was found and what to do."""

    def __init__(self, expected: str, found: str, remedy: str) -> None:
        super().__init__(expected, found, remedy)

    def __str__(self) -> str:
        expected, found, remedy = self.args
        return f"Expected {expected}, but found {found}. {remedy}"


class Cancelled(Exception):
    """Raise this from a progress callback to stop the work."""


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write into a message."""
    try:
        yield
    except OSError as error:
        file = Path(error.filename2 or error.filename or path)
        found = f"'{error.strerror or error}' for '{file}'"
        raise InputError(f"to write '{path}'", found, _writing_remedy(error, file)) from error


def _writing_remedy(error: OSError, file: Path) -> str:
    """Say what to do about a file that could not be written."""
    if isinstance(error, FileExistsError):
        return "Move that file, or choose another folder."
    if isinstance(error, PermissionError):
        return (
            f"Close '{file.name}' if it is open in another program, such as Excel, and try again. "
            "Otherwise choose a place where you may write."
        )
    if len(str(file.absolute())) >= _LONGEST_WINDOWS_PATH:
        return "Choose a folder with a shorter path: Windows allows about 250 characters."
    return "Choose another place, or free some space."


def unreadable(path: Path, expected: str, suffixes: Collection[str], remedy: str) -> InputError:
    """Return the error for a file that a reader of `suffixes` failed on. One of another format is not to blame."""
    if path.suffix.lower() in suffixes:
        return InputError(expected, f"that '{path.name}' is damaged, cut short or another kind of file", remedy)
    found = f"that '{path.name}' is of an unknown format"
    return InputError(expected, found, "Export it in one of these formats, or choose another pipeline.")


def require_file(path: str | Path, expected: str) -> Path:
    """Return `path` if it is a readable file with something in it."""
    path = Path(path)
    if path.is_dir():
        raise InputError(expected, f"a folder at '{path}'", "Choose a file inside it.")
    if not path.exists():
        raise InputError(expected, f"no file at '{path}'", "Check the name and the folder.")
    try:
        with path.open("rb") as file:
            empty = not file.read(1)
    except OSError as error:
        raise InputError(expected, f"that '{path}' cannot be read ({error.strerror})", "Check its access.") from error
    if empty:
        raise InputError(expected, f"that '{path.name}' is empty", "Copy or export the file again.")
    return path
