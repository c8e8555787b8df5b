"""A lesson in the layouts that other programs, and `rodent-vision train`, read."""

import json
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image

from napari_rodent_vision.data.figures import Figure, Page
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.imaging.pixels import to_rgb
from napari_rodent_vision.io.deeplabcut import save_labelled
from napari_rodent_vision.io.folder import safe_name, staged_folder
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.io.tables import save_csv
from napari_rodent_vision.io.tiff import save_tiff
from napari_rodent_vision.teaching.lesson import Lesson, Sheet

_SCORER = "rodentvision"


def export(lesson: Lesson, folder: Path) -> int:
    """Write the finished sheets into a new or empty folder, and return how many.

    Parts become a DeepLabCut project's labelled data, and cells `images/` with `points/`.
    """
    if not lesson.taught:
        raise InputError("a finished frame or tile", "none", "Click its points first.")
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError("a new or empty folder", f"something at '{folder}'", "Choose another name.")
    write = _as_deeplabcut if lesson.kind == "points" else _as_tiles
    with writing(folder), staged_folder(folder, replaceable=set()) as staging:
        write(lesson, staging)
    return len(lesson.taught)


def _as_deeplabcut(lesson: Lesson, folder: Path) -> None:
    by_source: dict[str, list[Sheet]] = defaultdict(list)
    for sheet in sorted(lesson.taught, key=lambda sheet: sheet.frame):
        by_source[safe_name(sheet.source)].append(sheet)
    for source, sheets in by_source.items():
        (home := folder / "labeled-data" / source).mkdir(parents=True)
        pages = []
        for sheet in sheets:
            Image.fromarray(to_rgb(load_image(lesson.picture_file(sheet))[0])).save(home / f"img{sheet.frame:05d}.png")
            points = [
                Figure(own.label, "point", np.array([[own.x, own.y]])) for own in sheet.marks if own.x is not None
            ]
            pages.append(Page(source, sheet.frame, figures=points, author=_SCORER))
        save_labelled(home / f"CollectedData_{_SCORER}.csv", pages, lesson.names)
    config = f"scorer: {_SCORER}\nbodyparts: {json.dumps(lesson.names, ensure_ascii=False)}\n"
    (folder / "config.yaml").write_text(config, encoding="utf-8")


def _as_tiles(lesson: Lesson, folder: Path) -> None:
    for part in ("images", "points"):
        (folder / part).mkdir(parents=True)
    for sheet in lesson.taught:
        image, size = load_image(lesson.picture_file(sheet))
        left, top, right, bottom = sheet.tile or (0, 0, *image.shape[1::-1])
        stem = f"{safe_name(sheet.source)}_{left}_{top}"
        save_tiff(folder / "images" / f"{stem}.tif", image[top:bottom, left:right], size and size[0])
        rows = [(mark.place.real - left, mark.place.imag - top, mark.label) for mark in sheet.marks]
        save_csv(folder / "points" / f"{stem}.csv", pd.DataFrame(rows, columns=["x", "y", "kind"]))
