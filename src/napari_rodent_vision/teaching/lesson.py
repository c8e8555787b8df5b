"""A lesson as it is clicked in the viewer: a folder with copies of its pictures, and `lesson.json`."""

import hashlib
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, Field, PrivateAttr, ValidationError

from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.io.folder import safe_name, staged_file
from napari_rodent_vision.io.text import check_version, read_json
from napari_rodent_vision.io.tiff import save_tiff

LESSON_FORMAT = 1
RECORD, MODEL = "lesson.json", "model.safetensors"


class Mark(BaseModel):
    """A part or a cell. A part that is not visible has no place. A `guess` is a model's, and nobody has moved it."""

    label: str
    x: float | None = None
    y: float | None = None
    guess: bool = False

    @property
    def place(self) -> complex:
        return complex(np.nan, np.nan) if self.x is None or self.y is None else complex(self.x, self.y)


class Sheet(BaseModel):
    """A `frame` of a recording, or a `tile` (left, top, right, bottom) of a picture. Only a `done` one is taught."""

    source: str
    frame: int = Field(default=0, ge=0)
    tile: tuple[int, int, int, int] | None = None
    marks: list[Mark] = []
    done: bool = False

    def holds(self, place: complex) -> bool:
        left, top, right, bottom = self.tile or (-np.inf, -np.inf, np.inf, np.inf)
        return bool(left - 0.5 <= place.real < right - 0.5 and top - 0.5 <= place.imag < bottom - 0.5)


def source_name(name: str, first_picture: np.ndarray) -> str:
    """Name a recording within a lesson. Labs reuse file names, so its first picture tells it from its namesakes."""
    return f"{safe_name(Path(name).stem)}-{hashlib.sha256(first_picture.tobytes()).hexdigest()[:6]}"


class Lesson(BaseModel):
    """`names` are the parts, or the kinds of cell."""

    format_version: int = LESSON_FORMAT
    kind: Literal["points", "cells"]
    names: list[str]
    sheets: list[Sheet] = []
    _folder: Path = PrivateAttr()
    _stamp: int | None = PrivateAttr(default=None)

    @classmethod
    def open(cls, folder: Path, kind: str, names: list[str] | None = None) -> Self:
        """Return the lesson in a folder or, if there is none, a new one with `names`."""
        path = folder / RECORD
        record = read_json(path, "a lesson") if path.exists() or names is None else {"kind": kind, "names": names}
        check_version(record, LESSON_FORMAT, path)
        try:
            lesson = cls.model_validate(record)
        except ValidationError as error:
            raise InputError("a lesson", f"a missing or unusable entry in '{path}'", "Restore the file.") from error
        if lesson.kind != kind:
            raise InputError(f"a lesson of {kind}", f"one of {lesson.kind} in '{folder}'", "Choose another folder.")
        lesson._folder, lesson._stamp = folder, path.stat().st_mtime_ns if path.exists() else None
        return lesson

    @property
    def folder(self) -> Path:
        return self._folder

    @property
    def model_file(self) -> Path:
        return self._folder / MODEL

    @property
    def taught(self) -> list[Sheet]:
        return [sheet for sheet in self.sheets if sheet.done]

    def picture_file(self, sheet: Sheet) -> Path:
        return self._folder / "pictures" / safe_name(sheet.source) / f"img{sheet.frame:05d}.tif"

    def keep_picture(self, sheet: Sheet, picture: np.ndarray, um_per_px: float | None = None) -> None:
        """Copy a sheet's picture into the folder, so that the lesson outlasts its recordings."""
        if not (path := self.picture_file(sheet)).exists():
            with writing(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                with staged_file(path) as staging:
                    save_tiff(staging, picture, um_per_px)

    def save(self) -> None:
        """Write the record whole or not at all. One that something else has changed meanwhile is left as it is."""
        path = self._folder / RECORD
        with writing(path):
            if path.exists() and path.stat().st_mtime_ns != self._stamp:
                remedy = "Close the other window. Then click Propose to go on from that file."
                raise InputError(f"'{path}' as it was last saved here", "that it has been changed", remedy)
            self._folder.mkdir(parents=True, exist_ok=True)
            with staged_file(path) as staging:
                staging.write_text(self.model_dump_json(indent=1), encoding="utf-8")
            self._stamp = path.stat().st_mtime_ns
