"""How annotations lie on disk: a folder per observer, with a LabelMe file per frame or picture."""

import os
from dataclasses import replace
from pathlib import Path

from napari_rodent_vision.annotation.store import Layout
from napari_rodent_vision.annotation.subject import Subject
from napari_rodent_vision.data.figures import Page, split_stem
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.folder import safe_name
from napari_rodent_vision.io.labelme import load_labelme, save_labelme


class ObserverLayout(Layout):
    """One author's pages of one subject, in the author's folder under `root`. Other subjects may share that folder."""

    def __init__(self, root: Path, author: str, subject: Subject) -> None:
        self.folder = root / safe_name(author)
        self.author = author
        self.subject = subject

    def files(self) -> list[Path]:
        """Return the files that are named as this subject's pages are."""
        files = []
        for file in sorted(self.folder.glob("*.json")):
            if self._page_named_by(file) is not None:
                files.append(file)
        return files

    def _page_named_by(self, file: Path) -> Page | None:
        """Return the blank page of this subject that would be saved under a file's name, if there is one."""
        frame = None
        if not self.subject.is_picture:
            _, frame = split_stem(file.stem)
        page = self.subject.page(frame)
        return page if page.stem == file.stem else None

    def file_of(self, page: Page) -> Path:
        """Return `NAME_FRAME.json`, or `NAME.json` for a picture."""
        return self.folder / f"{page.stem}.json"

    def key_of(self, page: Page) -> int | None:
        """Return the frame, which is None for a picture's one page."""
        return page.frame

    def read(self, file: Path) -> list[Page]:
        """Return a file's one page. That of a namesake of another size or length is refused."""
        blank = self._page_named_by(file)
        assert blank is not None
        page = replace(load_labelme(file), name=blank.name, frame=blank.frame)
        is_past_the_end = (page.frame or 0) >= (self.subject.frame_count or 1)
        if page.shape != self.subject.shape or is_past_the_end:
            expected = f"annotations of '{self.subject.file.name}'"
            found = f"those of another recording in '{self.folder}'"
            raise InputError(expected, found, "Choose another folder.")
        return [page]

    def write(self, file: Path, pages: list[Page]) -> None:
        """Write a file's one page."""
        (page,) = pages
        save_labelme(file, page)

    def changed_elsewhere(self, file: Path) -> InputError:
        """Return the error, which names the button that reads the file again."""
        remedy = "Close the other program. Then click Start to go on from that file, or export your work."
        return InputError(f"'{file.name}' as it was last saved here", "that it has been changed", remedy)

    def completed(self, page: Page) -> Page:
        """Sign a page. That of a picture also says where the picture is, for LabelMe and for training."""
        page = replace(page, author=self.author)
        if page.frame is None and self.subject.file.is_absolute():
            page.picture = self._path_to_picture().as_posix()
        return page

    def _path_to_picture(self) -> Path:
        """Return the picture's path from the folder. On another drive, it stays absolute."""
        picture = self.subject.file
        folder = self.folder.resolve()
        if picture.anchor != folder.anchor:
            return picture
        return Path(os.path.relpath(picture, folder))
