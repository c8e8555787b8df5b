"""The one store of what a user has labelled, whether to score a result or to teach a model."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from pathlib import Path
from typing import Generic, TypeVar

from napari_rodent_vision.data.figures import Page
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.io.folder import staged_file


class Layout(ABC):
    """How pages lie in the files of a folder. A layout only translates: the store decides when it is safe to write."""

    folder: Path

    @abstractmethod
    def files(self) -> list[Path]:
        """Return the files to read when a store opens."""

    @abstractmethod
    def file_of(self, page: Page) -> Path:
        """Return the file in which a page belongs."""

    @abstractmethod
    def key_of(self, page: Page) -> Hashable:
        """Return what a page is about. A new page takes the place of one with the same key."""

    @abstractmethod
    def read(self, file: Path) -> list[Page]:
        """Return the pages of a file."""

    @abstractmethod
    def write(self, file: Path, pages: list[Page]) -> None:
        """Write all the pages that belong in one file."""

    @abstractmethod
    def changed_elsewhere(self, file: Path) -> InputError:
        """Return the error for a file that something else has changed since it was read."""

    def completed(self, page: Page) -> Page:
        """Return a page with whatever this layout records of it beside the user's figures."""
        return page


AnyLayout = TypeVar("AnyLayout", bound=Layout)


class Store(Generic[AnyLayout]):
    """Labelled pages, and the files that keep them.

    A file is written whole or not at all. One that something else has changed meanwhile is never replaced.

    Attributes
    ----------
    layout : Layout
        An `ObserverLayout` for annotations, or a `LessonLayout` for a lesson.
    pages : list of Page
        In the order in which they were read or added. Change them through `hold`, `save` and `drop`.

    Examples
    --------
    >>> from napari_rodent_vision.annotation.clicks import Mark, new_page, with_marks
    >>> from napari_rodent_vision.annotation.lesson_layout import LessonLayout
    >>> store = Store(LessonLayout(Path("lesson"), "points", ["nose"]))
    >>> store.save(with_marks(new_page("walk", frame=12), [Mark("nose", 30 + 40j)]))
    >>> reopened = Store(LessonLayout(Path("lesson"), "points"))
    >>> [page.frame for page in reopened.pages]
    [12]
    """

    def __init__(self, layout: AnyLayout) -> None:
        self.layout = layout
        self._modified: dict[Path, int] = {}  # each file's time in ns, when it was last read or written here
        pages = []
        for file in layout.files():
            pages += layout.read(file)
            self._modified[file] = file.stat().st_mtime_ns
        self._start_with(pages)

    def _start_with(self, pages: list[Page]) -> None:
        """Hold just these pages. They are indexed, since a list of thousands asks for each after every stroke."""
        self.pages = pages
        self._files = [self.layout.file_of(page) for page in pages]
        self._position_of: dict[Hashable, int] = {}
        for position, page in enumerate(pages):
            self._position_of.setdefault(self.layout.key_of(page), position)

    def find(self, like: Page) -> Page | None:
        """Return the stored page that is about the same frame or tile as another."""
        position = self._position_of.get(self.layout.key_of(like))
        return None if position is None else self.pages[position]

    def hold(self, page: Page) -> None:
        """Take a page in without writing. It is saved when its file next is."""
        self.pages, self._files = self._with(page)
        self._position_of.setdefault(self.layout.key_of(page), len(self.pages) - 1)

    def drop(self, page: Page) -> None:
        """Let go of a stored page without writing. It leaves its file when that is next saved."""
        self._start_with([other for other in self.pages if other is not page])

    def save(self, page: Page) -> None:
        """Write a page, and take it in once that has worked."""
        page = self.layout.completed(page)
        pages, files = self._with(page)
        self._write(self.layout.file_of(page), pages, files)
        self.hold(page)

    def save_file(self, file: Path) -> None:
        """Write one file with the pages that are held for it."""
        self._write(file, self.pages, self._files)

    def _with(self, page: Page) -> tuple[list[Page], list[Path]]:
        """Return the pages and their files with one more, which takes the place of any earlier version of it."""
        position = self._position_of.get(self.layout.key_of(page), len(self.pages))
        pages = [*self.pages[:position], page, *self.pages[position + 1 :]]
        files = [*self._files[:position], self.layout.file_of(page), *self._files[position + 1 :]]
        return pages, files

    def _write(self, file: Path, pages: list[Page], files: list[Path]) -> None:
        """Replace a file with those of the pages that belong in it. `files` says where each belongs."""
        content = [page for page, home in zip(pages, files, strict=True) if home == file]
        with writing(file):
            if file.exists() and file.stat().st_mtime_ns != self._modified.get(file):
                raise self.layout.changed_elsewhere(file)
            file.parent.mkdir(parents=True, exist_ok=True)
            with staged_file(file) as staging:
                self.layout.write(staging, content)
            self._modified[file] = file.stat().st_mtime_ns
