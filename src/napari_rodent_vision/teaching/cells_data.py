"""Pictures with a click on each cell, from `images/` and `points/` or from our own annotations, read and checked."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from napari_rodent_vision.annotation.examples import training_data
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.io.tables import read_table
from napari_rodent_vision.learning.examples import PICTURES, Example, files_in, paired
from napari_rodent_vision.network.paper.examples import cell_kind
from napari_rodent_vision.progress import Progress, silent, tracked
from napari_rodent_vision.teaching.lesson import RECORD, Lesson
from napari_rodent_vision.teaching.parts_data import check_inside

FEWEST_CELLS = 10
_LEAST_SIDE = 64  # px
_LAYOUT = "Put pictures in images/, and CSV files of the same names with the columns x and y in points/."


def clicked(name: str, image: np.ndarray, points: pd.DataFrame, um_per_px: float | None) -> Example:
    """Return an example from a table of `x`, `y` and, if there are several kinds of cell, `kind`."""
    places = points[["x", "y"]].to_numpy(float) @ [1, 1j]
    if not np.isfinite(places).all():
        raise InputError("an x and a y in each row", f"an empty cell for '{name}'", "Fill it in, or delete the row.")
    kinds = [cell_kind(kind or "neuron", name) for kind in points.get("kind", [""] * len(points))]
    check_inside(places, tuple(kinds), image.shape, name)
    boxes = pd.DataFrame({"x": places.real, "y": places.imag, "width": 0.0, "height": 0.0, "kind": kinds})
    return Example(name, image, boxes=boxes, um_per_px=um_per_px)


def _of_lesson(lesson: Lesson) -> list[Example]:
    """Return an example per picture, which is known in its finished tiles."""
    examples = []
    for path in dict.fromkeys(map(lesson.picture_file, lesson.taught)):
        sheets, (image, size) = [own for own in lesson.taught if lesson.picture_file(own) == path], load_image(path)
        known = np.zeros(image.shape[:2], bool)
        for sheet in sheets:
            left, top, right, bottom = sheet.tile or (0, 0, image.shape[1], image.shape[0])
            known[top:bottom, left:right] = True
        marks = [(mark.x, mark.y, mark.label) for sheet in sheets for mark in sheet.marks]
        example = clicked(sheets[0].source, image, pd.DataFrame(marks, columns=["x", "y", "kind"]), size and size[0])
        examples.append(replace(example, known=known))
    return examples


def _of_folders(folder: Path, progress: Progress) -> list[Example]:
    pictures, tables = files_in(folder / "images", PICTURES), files_in(folder / "points", (".csv", ".xlsx"))
    if not pictures:
        raise InputError("pictures to train on", f"none in '{folder / 'images'}'", _LAYOUT)
    paired(pictures, tables, "points", _LAYOUT + " A file with the header alone means no cells.")
    examples = []
    for stem, path in tracked(pictures.items(), len(pictures), "Reading pictures", progress):
        image, size = load_image(path)
        examples.append(clicked(path.name, image, read_table(tables[stem], ["x", "y"], ["kind?"]), size and size[1]))
    return examples


def load_cells(folder: Path, progress: Progress = silent) -> list[Example]:
    """Read `images/` with `points/`, a lesson from the viewer, or a folder of annotations with boxed cells."""
    if (folder / RECORD).is_file():
        examples = _of_lesson(Lesson.open(folder, "cells"))
    else:
        annotated = training_data(folder, "detector") if folder.is_dir() else folder
        examples = annotated if isinstance(annotated, list) else _of_folders(folder, progress)
    if small := [example.name for example in examples if min(example.image.shape[:2]) < _LEAST_SIDE]:
        raise InputError(f"pictures of {_LEAST_SIDE} px or more", f"a smaller one in '{small[0]}'", "Remove it.")
    if (count := sum(len(example.boxes) for example in examples)) < FEWEST_CELLS:
        remedy = "Click every cell of a few more pictures: 100 cells are a good start."
        raise InputError(f"at least {FEWEST_CELLS} clicked cells", f"{count} in '{folder}'", remedy)
    return examples
