"""A lesson: a store of clicked pages, and the model that is taught from them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from napari_rodent_vision.annotation.clicks import marks_of
from napari_rodent_vision.annotation.lesson_layout import LessonLayout
from napari_rodent_vision.annotation.store import Store
from napari_rodent_vision.data.figures import Page

MODEL = "model.safetensors"


@dataclass(frozen=True)
class Lesson:
    """What training needs to know of a folder of clicks. The `store` reads and writes them."""

    store: Store[LessonLayout]

    @classmethod
    def open(cls, folder: Path, kind: str, names: list[str] | None = None) -> Self:
        """Return the lesson of "points" or "cells" in a folder or, if there is none, a new one with `names`."""
        return cls(Store(LessonLayout(folder, kind, names)))

    @property
    def layout(self) -> LessonLayout:
        """Its folder and its kind, and the copies of its pictures."""
        return self.store.layout

    @property
    def names(self) -> list[str]:
        """The parts, or the kinds of cell, that the model learns."""
        return self.layout.names

    @property
    def model_file(self) -> Path:
        """The file of its model, which exists once it has been taught."""
        return self.layout.folder / MODEL

    @property
    def taught(self) -> list[Page]:
        """The pages that the model learns from, which are those that are done."""
        return [page for page in self.store.pages if page.done]

    def pages_of(self, source: str) -> list[Page]:
        """Return the pages of one recording, done or not."""
        return [page for page in self.store.pages if page.name == source]

    def save(self) -> None:
        """Write every page, also those that were only proposed. Training reads a lesson from its folder."""
        self.store.save_file(self.layout.record_file)

    def drop_untouched(self) -> None:
        """Forget the proposed pages that nobody has worked on, so that a new model can propose its own."""
        for page in self.store.pages:
            is_untouched = all(mark.is_guess for mark in marks_of(page))
            if is_untouched and not page.done:
                self.store.drop(page)
        self.save()
