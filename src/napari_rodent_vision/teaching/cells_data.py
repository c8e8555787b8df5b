"""Pictures with a click on each cell, from `images/` and `points/`, a lesson or annotations, read and checked."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from napari_rodent_vision.annotation.clicks import Tile, marks_of, tile_of
from napari_rodent_vision.annotation.examples import training_data
from napari_rodent_vision.annotation.lesson_layout import is_lesson
from napari_rodent_vision.data.figures import Page
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.io.tables import read_table
from napari_rodent_vision.learning.examples import PICTURES, Example, files_in, require_pairs
from napari_rodent_vision.network.paper.examples import cell_kind
from napari_rodent_vision.progress import Progress, silent, tracked
from napari_rodent_vision.teaching.lesson import Lesson
from napari_rodent_vision.teaching.parts_data import check_inside

FEWEST_CELLS = 10
_LEAST_SIDE = 64  # px
_FOLDER_REMEDY = "Put pictures in images/, and CSV files of the same names with the columns x and y in points/."


def load_cells(folder: Path, progress: Progress = silent) -> list[Example]:
    """Read `images/` with `points/`, a lesson from the viewer, or a folder of annotations with boxed cells."""
    examples = _read_examples(folder, progress)
    for example in examples:
        if min(example.image.shape[:2]) < _LEAST_SIDE:
            raise InputError(
                f"pictures of {_LEAST_SIDE} px or more", f"a smaller one in '{example.name}'", "Remove it."
            )
    cell_count = sum(len(example.boxes) for example in examples)
    if cell_count < FEWEST_CELLS:
        remedy = "Click every cell of a few more pictures: 100 cells are a good start."
        raise InputError(f"at least {FEWEST_CELLS} clicked cells", f"{cell_count} in '{folder}'", remedy)
    return examples


def _read_examples(folder: Path, progress: Progress) -> list[Example]:
    if is_lesson(folder):
        return _lesson_examples(Lesson.open(folder, "cells"))
    if folder.is_dir():
        annotated = training_data(folder, "detector")
        if isinstance(annotated, list):
            return annotated
    return _folder_examples(folder, progress)


def clicks_table(pages: list[Page]) -> pd.DataFrame:
    """Return the `x`, `y` and `kind` of every cell that is clicked on some pages."""
    rows = []
    for page in pages:
        rows += [(mark.place.real, mark.place.imag, mark.label) for mark in marks_of(page)]
    return pd.DataFrame(rows, columns=["x", "y", "kind"])


def _lesson_examples(lesson: Lesson) -> list[Example]:
    pages_by_picture: dict[Path, list[Page]] = defaultdict(list)
    for page in lesson.taught:
        pages_by_picture[lesson.layout.picture_file(page)].append(page)
    return [_tiled_example(file, pages) for file, pages in pages_by_picture.items()]


def _tiled_example(picture_file: Path, pages: list[Page]) -> Example:
    """Return the example of one picture, which is known only in the tiles of its pages."""
    image, pixel_size = load_image(picture_file)
    known = np.zeros(image.shape[:2], bool)
    for page in pages:
        tile = tile_of(page) or Tile.whole(image.shape)
        known[tile.pixels] = True
    um_per_px = pixel_size[0] if pixel_size else None
    example = _clicked_example(pages[0].name, image, clicks_table(pages), um_per_px)
    return replace(example, known=known)


def _folder_examples(folder: Path, progress: Progress) -> list[Example]:
    """Return an example for each picture in `images/`, with the table of its name in `points/`."""
    pictures = files_in(folder / "images", PICTURES)
    tables = files_in(folder / "points", (".csv", ".xlsx"))
    if not pictures:
        raise InputError("pictures to train on", f"none in '{folder / 'images'}'", _FOLDER_REMEDY)
    require_pairs(pictures, tables, "points", _FOLDER_REMEDY + " A file with the header alone means no cells.")
    examples = []
    for stem, file in tracked(pictures.items(), len(pictures), "Reading pictures", progress):
        image, pixel_size = load_image(file)
        um_per_px = pixel_size[1] if pixel_size else None
        clicks = read_table(tables[stem], ["x", "y"], ["kind?"])
        examples.append(_clicked_example(file.name, image, clicks, um_per_px))
    return examples


def _clicked_example(name: str, image: np.ndarray, clicks: pd.DataFrame, um_per_px: float | None) -> Example:
    """Return an example from a table of `x`, `y` and, if there are several kinds of cell, `kind`.

    A click is a box of no size.
    """
    places = clicks[["x", "y"]].to_numpy(float) @ [1, 1j]
    if not np.isfinite(places).all():
        raise InputError("an x and a y in each row", f"an empty cell for '{name}'", "Fill it in, or delete the row.")
    labels = clicks.get("kind", [""] * len(clicks))
    kinds = [cell_kind(label or "neuron", name) for label in labels]
    check_inside(places, tuple(kinds), image.shape, name)
    boxes = pd.DataFrame({"x": places.real, "y": places.imag, "width": 0.0, "height": 0.0, "kind": kinds})
    return Example(name, image, boxes=boxes, um_per_px=um_per_px)
