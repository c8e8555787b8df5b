"""How a lesson lies on disk: `lesson.json` with the clicks on all its recordings, and copies of their pictures."""

import hashlib
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from napari_rodent_vision.annotation.clicks import NOWHERE, Mark, Tile, marks_of, new_page, tile_of, with_marks
from napari_rodent_vision.annotation.store import Layout
from napari_rodent_vision.data.figures import Page
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.io.folder import safe_name, staged_file
from napari_rodent_vision.io.text import check_version, read_json
from napari_rodent_vision.io.tiff import save_tiff

LESSON_FORMAT = 1
_RECORD = "lesson.json"
_HASH_DIGITS = 6


def is_lesson(folder: Path) -> bool:
    """Tell whether a lesson has been saved in a folder."""
    return (folder / _RECORD).is_file()


def source_name(name: str, first_picture: np.ndarray) -> str:
    """Name a recording within a lesson. Labs reuse file names, so its first picture tells it from its namesakes."""
    digest = hashlib.sha256(first_picture.tobytes()).hexdigest()
    return f"{safe_name(Path(name).stem)}-{digest[:_HASH_DIGITS]}"


class LessonLayout(Layout):
    """The clicked pages of any number of recordings, each named by `source_name`.

    Attributes
    ----------
    kind : "points" or "cells"
        A lesson of the other kind is refused.
    names : list of str
        The parts, or the kinds of cell. Those of a saved lesson take the place of the given ones when it is read.
        If none are given, the lesson must exist.
    """

    def __init__(self, folder: Path, kind: str, names: list[str] | None = None) -> None:
        self.folder = folder
        self.kind = kind
        self.names = names or []
        self.record_file = folder / _RECORD
        self._must_exist = names is None

    def files(self) -> list[Path]:
        """Return the record, unless the lesson is a new one."""
        return [self.record_file] if self._must_exist or self.record_file.exists() else []

    def file_of(self, page: Page) -> Path:
        """Return the record, which holds every page."""
        return self.record_file

    def key_of(self, page: Page) -> tuple[str, int | None, Tile | None]:
        """Return the recording, the frame and the tile."""
        return page.name, page.frame, tile_of(page)

    def read(self, file: Path) -> list[Page]:
        """Return the pages of the record, and take over its names."""
        content = read_json(file, "a lesson")
        check_version(content, LESSON_FORMAT, file)
        try:
            record = _LessonRecord.model_validate(content)
        except ValidationError as error:
            raise InputError("a lesson", f"a missing or unusable entry in '{file}'", "Restore the file.") from error
        if record.kind != self.kind:
            found = f"one of {record.kind} in '{self.folder}'"
            raise InputError(f"a lesson of {self.kind}", found, "Choose another folder.")
        self.names = record.names
        return [entry.page() for entry in record.sheets]

    def write(self, file: Path, pages: list[Page]) -> None:
        """Write the record."""
        entries = [_PageEntry.of(page) for page in pages]
        record = _LessonRecord.model_validate({"kind": self.kind, "names": self.names, "sheets": entries})
        file.write_text(record.model_dump_json(indent=1), encoding="utf-8")

    def changed_elsewhere(self, file: Path) -> InputError:
        """Return the error, which names the button that reads the record again."""
        remedy = "Close the other window. Then click Propose to go on from that file."
        return InputError(f"'{file}' as it was last saved here", "that it has been changed", remedy)

    def picture_file(self, page: Page) -> Path:
        """Return where the copy of a page's frame lies. The tiles of a picture share one copy."""
        return self.folder / "pictures" / safe_name(page.name) / f"img{page.frame:05d}.tif"

    def keep_picture(self, page: Page, picture: np.ndarray, um_per_px: float | None = None) -> None:
        """Copy a page's picture into the folder, so that the lesson outlasts its recordings."""
        file = self.picture_file(page)
        if file.exists():
            return
        with writing(file):
            file.parent.mkdir(parents=True, exist_ok=True)
            with staged_file(file) as staging:
                save_tiff(staging, picture, um_per_px)


class _MarkEntry(BaseModel):
    """A mark as the record has it. A part that is not visible has no x and no y."""

    label: str
    x: float | None = None
    y: float | None = None
    guess: bool = False

    @classmethod
    def of(cls, mark: Mark) -> "_MarkEntry":
        if not mark.is_visible:
            return cls(label=mark.label, guess=mark.is_guess)
        return cls(label=mark.label, x=mark.place.real, y=mark.place.imag, guess=mark.is_guess)

    def mark(self) -> Mark:
        if self.x is None or self.y is None:
            return Mark(self.label, NOWHERE, self.guess)
        return Mark(self.label, complex(self.x, self.y), self.guess)


class _PageEntry(BaseModel):
    """A page as the record has it. `tile` is left, top, right and bottom."""

    source: str
    frame: int = Field(default=0, ge=0)
    tile: tuple[int, int, int, int] | None = None
    marks: list[_MarkEntry] = []
    done: bool = False

    @classmethod
    def of(cls, page: Page) -> "_PageEntry":
        marks = [_MarkEntry.of(mark) for mark in marks_of(page)]
        tile = tile_of(page)
        return cls(source=page.name, frame=page.frame or 0, tile=tile, marks=marks, done=page.done)

    def page(self) -> Page:
        tile = None if self.tile is None else Tile._make(self.tile)
        page = new_page(self.source, self.frame, tile)
        page.done = self.done
        return with_marks(page, [entry.mark() for entry in self.marks])


class _LessonRecord(BaseModel):
    """The content of `lesson.json`, which lists its pages under `sheets`."""

    format_version: int = LESSON_FORMAT
    kind: Literal["points", "cells"]
    names: list[str]
    sheets: list[_PageEntry] = []
