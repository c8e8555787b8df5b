"""One observer's annotations of one recording, as a LabelMe file per frame that is saved at every change."""

import os
from dataclasses import replace
from pathlib import Path

from napari_rodent_vision.annotation.files import Subject
from napari_rodent_vision.data.figures import Page, split_stem
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.io.folder import safe_name, staged_file
from napari_rodent_vision.io.labelme import load_labelme, save_labelme


class Store:
    """`pages` holds what is saved, by frame. A picture's one page is under None."""

    def __init__(self, root: Path, author: str, subject: Subject) -> None:
        self.folder, self.author, self.subject = root / safe_name(author), author, subject
        self.pages: dict[int | None, Page] = {}
        self._stamps: dict[Path, int] = {}
        for path in sorted(self.folder.glob("*.json")):
            name, frame = (path.stem, None) if subject.frames is None else split_stem(path.stem)
            if name == subject.file.stem and (page := subject.page(frame)).stem == path.stem:
                page = replace(load_labelme(path), name=name, frame=frame)
                if page.shape != subject.shape or (frame or 0) >= (subject.frames or 1):
                    found = f"those of another recording in '{self.folder}'"
                    raise InputError(f"annotations of '{subject.file.name}'", found, "Choose another folder.")
                self.pages[frame], self._stamps[path] = page, path.stat().st_mtime_ns

    def save(self, page: Page) -> None:
        """Write a page whole or not at all. A file that something else has changed meanwhile is left as it is."""
        path, source = self.folder / f"{page.stem}.json", self.subject.file
        page = replace(page, author=self.author)
        if page.frame is None and source.is_absolute():
            near = source.anchor == path.resolve().anchor
            page.picture = Path(os.path.relpath(source, self.folder.resolve()) if near else source).as_posix()
        with writing(path):
            if path.exists() and path.stat().st_mtime_ns != self._stamps.get(path):
                remedy = "Close the other program. Then click Start to go on from that file, or export your work."
                raise InputError(f"'{path.name}' as it was last saved here", "that it has been changed", remedy)
            self.folder.mkdir(parents=True, exist_ok=True)
            with staged_file(path) as staging:
                save_labelme(staging, page)
            self.pages[page.frame], self._stamps[path] = page, path.stat().st_mtime_ns
