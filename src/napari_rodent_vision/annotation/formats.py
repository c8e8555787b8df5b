"""The pages that one file holds, in whichever format another program has written it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

from napari_rodent_vision.annotation.presets import PRESETS
from napari_rodent_vision.annotation.subject import Subject
from napari_rodent_vision.data.figures import Figure, Page, masks_of
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.pixels import to_grey
from napari_rodent_vision.io import coco, deeplabcut, images, labelme, rois, tiff, yolo
from napari_rodent_vision.io.recordings import load_frames
from napari_rodent_vision.io.tables import plain_name, read_rows
from napari_rodent_vision.io.text import read_json
from napari_rodent_vision.network.evaluate.pages import UNKNOWN
from napari_rodent_vision.network.paper.examples import read_painted_mask
from napari_rodent_vision.network.parts import BACKGROUND, CELL_KINDS, NEURITE

PICTURE_SUFFIXES = (*tiff.SUFFIXES, *images.SUFFIXES)
UNPAINTED_GREY = 128  # in a label picture that has strokes of neurite and no background
NEURITE_GREY = 255  # in the same

_RECORD_KEYS = {"format_version", "pipeline", "multigraph"}
_NOT_BOXES = {"readme", "license", "train", "val"}  # the names of other text files in a YOLO data set
_NOT_LABELS = {"image", "images", "jpegimages", "video", "filled", "occlusion", "skeleton", "celllabels"}
_MOST_MASK_LEVELS = 4  # values in a label picture; more may number objects
_LARGEST_OBJECT = 0.02  # share of a picture in the median box round one value; a grey level is everywhere


def labelme_files(folder: Path) -> list[Path]:
    """Return the JSON files in and under a folder, in order of name, without the hidden ones."""
    return sorted(folder.rglob("[!.]*.json"))


def load_unless_record(file: Path) -> Page | None:
    """Return the page of a LabelMe file, or None for a JSON file that this package has written for something else."""
    content = read_json(file, "LabelMe annotations")
    return None if _is_record(content) else labelme.load_labelme(file, content)


def _is_record(content: dict[str, Any]) -> bool:
    """Tell the JSON files of results, studies and graphs, which may lie among annotations."""
    return "shapes" not in content and not _RECORD_KEYS.isdisjoint(content)


def read_pages(file: Path, subject: Subject, is_chosen: bool) -> list[Page]:
    """Return the pages in a file, and none if it holds no annotations for such a subject.

    A file that the user has named `is_chosen`. Any other was found in a folder, where some names rule a picture out.
    """
    suffix = file.suffix.lower()
    is_painted = bool(subject.preset.values)
    if suffix == ".json":
        return _json_pages(file)
    if suffix in (".zip", ".roi"):
        return list(rois.load_rois(file))
    if suffix in (".csv", ".tsv") and not is_painted:
        return _deeplabcut_pages(file)
    if suffix == ".txt" and subject.preset_name == "network":
        return _yolo_pages(file, subject)
    if suffix in PICTURE_SUFFIXES and is_painted and _may_be_labels(file, subject, is_chosen):
        return [_culture_page(file)] if subject.is_picture else list(_label_stack_pages(file, subject))
    return []


def _json_pages(file: Path) -> list[Page]:
    content = read_json(file, "LabelMe or COCO annotations")
    if "annotations" in content:
        return list(coco.load_coco(file, content))
    if _is_record(content):
        return []
    return [labelme.load_labelme(file, content)]


def _deeplabcut_pages(file: Path) -> list[Page]:
    rows = read_rows(file, "DeepLabCut labels")
    header_end = deeplabcut.header_end(rows)
    if header_end is None:
        return []
    return list(deeplabcut.labelled_pages(rows, header_end, file))


def _yolo_pages(file: Path, subject: Subject) -> list[Page]:
    if file.name in yolo.NAME_FILES or plain_name(file.stem) in _NOT_BOXES:
        return []
    assert subject.shape is not None
    kinds = yolo.class_names(file.parent, CELL_KINDS)
    figures = []
    for box in yolo.load_yolo(file, subject.shape, kinds).itertuples():
        figures.append(Figure.of_box(box.kind, box.x, box.y, box.width, box.height))
    return [Page(file.stem, figures=figures)]


def _may_be_labels(picture: Path, subject: Subject, is_chosen: bool) -> bool:
    """Rule out the subject itself, and pictures whose name or folder says that they are something else."""
    if picture.resolve() == subject.file.resolve():
        return False
    names = {plain_name(picture.stem), plain_name(picture.parent.name)}
    return is_chosen or names.isdisjoint(_NOT_LABELS)


def _label_stack_pages(file: Path, subject: Subject) -> Iterator[Page]:
    """Yield the page of one label picture, or those of a stack, in which an empty frame is not annotated."""
    values = subject.preset.values
    highest = max(values.values())
    stack = load_frames(file, indices=True)
    if len(stack) > 1 and len(stack) != subject.frame_count:
        expected = f"labels for {subject.frame_count} frames"
        raise InputError(expected, f"{len(stack)} in '{file.name}'", "Or give a file per frame, named NAME_FRAME.")
    for frame, plane in enumerate(stack.stream(grey=True)):
        if plane.max() > highest:
            remedy = "Keep other pictures in a folder named images."
            raise InputError(f"labels from 0 to {highest}", f"{plane.max()} in '{file.name}'", remedy)
        if len(stack) == 1:
            yield Page(file.stem, None, plane.shape, masks_of(plane, values))
        elif plane.any():
            yield Page(file.stem, frame, plane.shape, masks_of(plane, values))


def _culture_page(file: Path) -> Page:
    """Return the page of a culture's label picture.

    A picture of numbered objects holds cells. Any other is a mask of neurites, which may be partly painted.
    """
    picture, _ = images.load_image(file, indices=True)
    plane = to_grey(picture)
    figures = _numbered_cells(plane) or _painted_neurites(plane)
    has_strokes_alone = np.isin(plane, (UNPAINTED_GREY, NEURITE_GREY)).all() and plane.min() == UNPAINTED_GREY
    origin = "imported" if has_strokes_alone else ""  # a page without an origin is taken to be complete
    return Page(file.stem, None, plane.shape, figures, origin=origin)


def _numbered_cells(plane: np.ndarray) -> list[Figure]:
    """Return a neuron for each number of a picture, or none if its values do not number small objects."""
    levels = np.unique(plane)
    if len(levels) <= _MOST_MASK_LEVELS or plane.dtype.kind not in "iu":
        return []
    skips_most_numbers = levels[-1] >= 2 * len(levels)
    if skips_most_numbers:
        return []
    boxes = {number: box for number, box in enumerate(ndimage.find_objects(plane), 1) if box}
    usual_area = np.median([plane[box].size for box in boxes.values()])
    if not usual_area < _LARGEST_OBJECT * plane.size:
        return []
    cells = []
    for number, (rows, columns) in boxes.items():
        body = plane[rows, columns] == number
        cells.append(Figure.of_mask("neuron", body, (columns.start, rows.start)))
    return cells


def _painted_neurites(plane: np.ndarray) -> list[Figure]:
    is_neurite, is_known = read_painted_mask(plane, plane.max() == BACKGROUND)
    labels = np.full(plane.shape, BACKGROUND, np.uint8)
    if is_known is not None:
        labels[~is_known] = UNKNOWN
    labels[is_neurite] = NEURITE
    return masks_of(labels, PRESETS["network"].values)
