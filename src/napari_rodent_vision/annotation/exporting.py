"""One author's annotations, written in the formats that other programs read."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from napari_rodent_vision.annotation.formats import NEURITE_GREY, UNPAINTED_GREY
from napari_rodent_vision.annotation.subject import Subject
from napari_rodent_vision.data.figures import Page
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.errors import writing
from napari_rodent_vision.io import coco, deeplabcut, labelme, rois, tiff, yolo
from napari_rodent_vision.io.folder import staged_folder
from napari_rodent_vision.network.evaluate.pages import cell_boxes, network_labels
from napari_rodent_vision.network.parts import BACKGROUND, CELL_KINDS, NEURITE

LOSSY_FORMATS = ("YOLO", "label TIFF", "DeepLabCut")  # they record neither a page's origin nor its finished tiles


def export(folder: Path, format_name: str, pages: list[Page], subject: Subject) -> None:
    """Write pages in one of an analysis's `FORMATS`. No file that is there already is replaced."""
    write = _WRITERS[format_name]
    with writing(folder), staged_folder(folder, replaceable=set()) as staging:
        write(staging, pages, subject)


def _write_labelme(folder: Path, pages: list[Page], subject: Subject) -> None:
    for page in pages:
        labelme.save_labelme(folder / f"{page.stem}.json", page)


def _write_coco(folder: Path, pages: list[Page], subject: Subject) -> None:
    coco.save_coco(folder / f"{subject.file.stem}_coco.json", pages)


def _write_rois(folder: Path, pages: list[Page], subject: Subject) -> None:
    rois.save_rois(folder / f"{subject.file.stem}.zip", pages)


def _write_deeplabcut(folder: Path, pages: list[Page], subject: Subject) -> None:
    joints = list(subject.preset.patterns)
    deeplabcut.save_labelled(folder / f"CollectedData_{subject.file.stem}.csv", pages, joints)


def _write_yolo(folder: Path, pages: list[Page], subject: Subject) -> None:
    assert subject.shape is not None
    boxes = cell_boxes(pages[0])
    yolo.save_yolo(folder / f"{subject.file.stem}.txt", boxes, subject.shape, CELL_KINDS)


def _write_label_tiff(folder: Path, pages: list[Page], subject: Subject) -> None:
    assert subject.shape is not None
    file = folder / f"{subject.file.stem}.tif"
    if subject.frame_count is None:
        tiff.save_tiff(file, _culture_labels(pages[0], subject.shape))
        return
    stack = SparseStack((subject.frame_count, *subject.shape))
    for page in pages:
        stack.put(page.frame or 0, page.labels(subject.preset.values, subject.shape))
    tiff.save_tiff(file, stack)


def _culture_labels(page: Page, shape: tuple[int, ...]) -> np.ndarray:
    """Return a culture's label picture. One without background is grey: 0 and 1 would pass for a complete mask."""
    labels = network_labels(page, shape)
    if labels.max() == BACKGROUND:
        return labels
    return np.where(labels == NEURITE, NEURITE_GREY, UNPAINTED_GREY).astype(np.uint8)


_WRITERS: dict[str, Callable[[Path, list[Page], Subject], None]] = {
    "LabelMe": _write_labelme,
    "COCO": _write_coco,
    "ImageJ ROIs": _write_rois,
    "DeepLabCut": _write_deeplabcut,
    "YOLO": _write_yolo,
    "label TIFF": _write_label_tiff,
}
