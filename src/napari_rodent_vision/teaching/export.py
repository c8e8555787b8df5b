"""A lesson in the layouts that other programs, and `rodent-vision train`, read."""

import json
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from PIL import Image

from napari_rodent_vision.annotation.clicks import Tile, marks_of, tile_of, with_marks
from napari_rodent_vision.data.figures import Page
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.imaging.pixels import to_rgb
from napari_rodent_vision.io.deeplabcut import save_labelled
from napari_rodent_vision.io.folder import safe_name, staged_folder
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.io.table_writing import save_csv
from napari_rodent_vision.io.tiff import save_tiff
from napari_rodent_vision.teaching.cells_data import clicks_table
from napari_rodent_vision.teaching.lesson import Lesson

_SCORER = "rodentvision"  # DeepLabCut's word for the author


def export(lesson: Lesson, folder: Path) -> int:
    """Write the finished pages into a new or empty folder, and return how many.

    Parts become a DeepLabCut project's labelled data, and cells `images/` with `points/`.
    """
    if not lesson.taught:
        raise InputError("a finished frame or tile", "none", "Click its points first.")
    if not _is_new_or_empty(folder):
        raise InputError("a new or empty folder", f"something at '{folder}'", "Choose another name.")
    write = _write_deeplabcut_project if lesson.layout.kind == "points" else _write_tiles
    with writing(folder), staged_folder(folder, replaceable=set()) as staging:
        write(lesson, staging)
    return len(lesson.taught)


def _is_new_or_empty(folder: Path) -> bool:
    if not folder.exists():
        return True
    return folder.is_dir() and not any(folder.iterdir())


def _write_deeplabcut_project(lesson: Lesson, folder: Path) -> None:
    pages_by_recording: dict[str, list[Page]] = defaultdict(list)
    for page in sorted(lesson.taught, key=lambda page: page.frame or 0):
        pages_by_recording[safe_name(page.name)].append(page)
    for name, pages in pages_by_recording.items():
        _write_labelled_data(lesson, pages, folder / "labeled-data" / name)
    parts = json.dumps(lesson.names, ensure_ascii=False)  # a JSON list is also one of YAML
    config = f"scorer: {_SCORER}\nbodyparts: {parts}\n"
    (folder / "config.yaml").write_text(config, encoding="utf-8")


def _write_labelled_data(lesson: Lesson, pages: list[Page], folder: Path) -> None:
    """Write the pictures of one recording, and the table of their visible parts."""
    folder.mkdir(parents=True)
    table_pages = []
    for page in pages:
        picture, _ = load_image(lesson.layout.picture_file(page))
        Image.fromarray(to_rgb(picture)).save(folder / f"img{page.frame:05d}.png")
        visible = [mark for mark in marks_of(page) if mark.is_visible]
        table_pages.append(replace(with_marks(page, visible), name=folder.name, author=_SCORER))
    save_labelled(folder / f"CollectedData_{_SCORER}.csv", table_pages, lesson.names)


def _write_tiles(lesson: Lesson, folder: Path) -> None:
    """Write each tile as a picture of its own, with its cells counted from its corner."""
    (folder / "images").mkdir(parents=True)
    (folder / "points").mkdir(parents=True)
    for page in lesson.taught:
        image, pixel_size = load_image(lesson.layout.picture_file(page))
        um_per_px = pixel_size[0] if pixel_size else None
        tile = tile_of(page) or Tile.whole(image.shape)
        stem = f"{safe_name(page.name)}_{tile.left}_{tile.top}"
        save_tiff(folder / "images" / f"{stem}.tif", image[tile.pixels], um_per_px)
        clicks = clicks_table([page])
        clicks["x"] -= tile.left
        clicks["y"] -= tile.top
        save_csv(folder / "points" / f"{stem}.csv", clicks)
