"""Annotations of one recording, read from a folder in any of the formats, and written in each."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

from napari_rodent_vision.annotation.culture import cell_boxes, network_labels
from napari_rodent_vision.annotation.presets import PRESETS, Preset
from napari_rodent_vision.data.figures import Figure, Page, masks_of, split_stem
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.imaging.pixels import to_grey
from napari_rodent_vision.io import coco, deeplabcut, images, labelme, rois, tiff, yolo
from napari_rodent_vision.io.folder import staged_folder
from napari_rodent_vision.io.recordings import load_frames
from napari_rodent_vision.io.tables import plain_name, read_rows
from napari_rodent_vision.io.text import read_json
from napari_rodent_vision.network.paper.examples import painted
from napari_rodent_vision.network.parts import BACKGROUND, CELL_KINDS

FORMATS = {
    "footprints": ("LabelMe", "COCO", "label TIFF", "ImageJ ROIs"),
    "limb": ("DeepLabCut", "LabelMe", "COCO", "ImageJ ROIs"),
    "network": ("LabelMe", "YOLO", "COCO", "label TIFF", "ImageJ ROIs"),
}
_PICTURES = (*tiff.SUFFIXES, *images.SUFFIXES)
_NOT_LABELS = {"image", "images", "jpegimages", "video", "filled", "occlusion", "skeleton", "celllabels"}
_NAMELESS = {"", "labels", "mask", "roiset", "rois", "annotations"}


@dataclass(frozen=True)
class Subject:
    """What is annotated: a file, its (rows, columns), its number of frames (None for a picture), and its preset."""

    file: Path
    shape: tuple[int, ...] | None
    frames: int | None
    task: str

    @property
    def preset(self) -> Preset:
        return PRESETS[self.task]

    def page(self, frame: int | None = None) -> Page:
        return Page(self.file.stem, frame, self.shape)


@dataclass
class Found:
    pages: list[Page] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def load_pages(truth: Path, subject: Subject) -> Found:
    """Return a page per author and frame of `subject`, from a file or from a folder and its subfolders."""
    if not truth.exists():
        raise InputError("annotations", f"nothing at '{truth}'", "Check the path.")
    files = [truth] if truth.is_file() else sorted(truth.rglob("*"))
    files = [f for f in files if f.is_file() and not any(p.startswith(".") for p in f.relative_to(truth).parts)]
    described = {path.with_suffix("") for path in files if path.suffix.lower() == ".json"}
    pages, found = [], Found()
    for path in files:
        if (
            path.suffix.lower() not in _PICTURES or path.with_suffix("") not in described
        ):  # else it is what was labelled
            for page in _read(path, subject, alone=truth.is_file()):
                observer = path.parent.name if subject.frames and path.parent not in (truth, truth.parent) else ""
                pages.append(_placed(replace(page, author=page.author or observer), subject))
    merged, unknown = dict[tuple[str, int | None], Page](), set[str]()
    for page in _own(pages, subject, found):
        _check(page, subject)
        named, others = subject.preset.named(page)
        unknown |= others
        if (named.figures or not others) and (
            first := merged.setdefault((page.author, page.frame), named)
        ) is not named:
            first.figures += named.figures
    if unknown:
        classes, labels = ", ".join(subject.preset.patterns), ", ".join(sorted(unknown)[:12])
        if not merged:
            raise InputError(f"labels among {classes}", f"only {labels} in '{truth}'", "Rename them.")
        found.warnings.append(f"These labels are none of {classes}, and were left out: {labels}.")
    found.pages = sorted(merged.values(), key=lambda page: page.frame or 0)
    return found


def _placed(page: Page, subject: Subject) -> Page:
    if subject.frames is None or page.frame is not None:
        return page
    name, frame = (page.name, None) if page.name == subject.file.stem else split_stem(page.name)
    return replace(page, name=name, frame=0 if frame is None and subject.frames == 1 else frame)


def _own(pages: list[Page], subject: Subject, found: Found) -> list[Page]:
    """Choose the pages of this recording: by its name, or else those of the only name there is."""
    wanted, names = plain_name(subject.file.stem), {plain_name(page.name) for page in pages}
    others = sorted({page.name for page in pages if plain_name(page.name) not in _NAMELESS})
    if wanted in names:
        return [page for page in pages if plain_name(page.name) in (wanted, *_NAMELESS)]
    if len(others) > 1:
        listed = f"only those of {', '.join(others[:6])}"
        raise InputError(f"annotations named after '{subject.file.stem}'", listed, "Rename them, or give their file.")
    if others:
        found.warnings.append(f"The annotations are named '{others[0]}', and the input '{subject.file.stem}'.")
    return pages


def _check(page: Page, subject: Subject) -> None:
    if page.shape and subject.shape and tuple(page.shape) != tuple(subject.shape):
        expected, size = f"annotations of {subject.shape[1]} x {subject.shape[0]} px", page.shape
        raise InputError(expected, f"{size[1]} x {size[0]} px for '{page.stem}'", "Annotate the input at its own size.")
    if subject.frames is not None and (page.frame is None or page.frame >= subject.frames):
        remedy = "Name each file NAME_FRAME, with frames counted from 0."
        raise InputError(f"a frame from 0 to {subject.frames - 1}", f"'{page.stem}'", remedy)


def is_own_record(record: dict[str, Any]) -> bool:
    """Tell the JSON files of results, studies and graphs, which may lie among annotations."""
    return "shapes" not in record and bool({"format_version", "pipeline", "multigraph"} & record.keys())


def _read(path: Path, subject: Subject, alone: bool) -> Iterator[Page]:
    suffix = path.suffix.lower()
    if suffix == ".json":
        record = read_json(path, "LabelMe or COCO annotations")
        if "annotations" in record:
            yield from coco.load_coco(path, record)
        elif not is_own_record(record):
            yield labelme.load_labelme(path, record)
    elif suffix in (".zip", ".roi"):
        yield from rois.load_rois(path)
    elif suffix in (".csv", ".tsv") and not subject.preset.values:
        rows = read_rows(path, "DeepLabCut labels")
        if (end := deeplabcut.header_end(rows)) is not None:
            yield from deeplabcut.labelled_pages(rows, end, path)
    elif suffix == ".txt" and subject.task == "network" and path.name not in yolo.NAME_FILES:
        if plain_name(path.stem) not in ("readme", "license", "train", "val"):
            assert subject.shape is not None
            boxes = yolo.load_yolo(path, subject.shape, yolo.class_names(path.parent, CELL_KINDS))
            figures = [Figure.of_box(box[4], *box[:4]) for box in boxes.itertuples(index=False)]
            yield Page(path.stem, figures=figures)
    elif suffix in _PICTURES and subject.preset.values and path.resolve() != subject.file.resolve():
        skipped = _NOT_LABELS & {plain_name(path.stem), plain_name(path.parent.name)}
        if alone or not skipped:
            yield from _label_pictures(path, subject)


def _label_pictures(path: Path, subject: Subject) -> Iterator[Page]:
    values = subject.preset.values
    if subject.frames is None:
        plane = to_grey(images.load_image(path, indices=True)[0])
        partly = np.isin(plane, (128, 255)).all() and plane.min() == 128  # strokes alone, as they are exported
        yield Page(path.stem, None, plane.shape, _network_figures(plane), origin="imported" * bool(partly))
        return
    stack = load_frames(path, indices=True)
    if len(stack) > 1 and len(stack) != subject.frames:
        found = f"{len(stack)} in '{path.name}'"
        raise InputError(f"labels for {subject.frames} frames", found, "Or give a file per frame, named NAME_FRAME.")
    for frame, plane in enumerate(stack.stream(grey=True)):
        if plane.max() > max(values.values()):
            remedy = "Keep other pictures in a folder named images."
            raise InputError(f"labels from 0 to {max(values.values())}", f"{plane.max()} in '{path.name}'", remedy)
        if len(stack) == 1 or plane.any():
            yield Page(path.stem, frame if len(stack) > 1 else None, plane.shape, masks_of(plane, values))


def _network_figures(plane: np.ndarray) -> list[Figure]:
    """Return a label picture's marks for the network pipeline.

    A picture of numbered objects holds cells. Any other is a mask of neurites, which may be partly painted.
    """
    levels = np.unique(plane)
    if len(levels) > 4 and plane.dtype.kind in "iu" and levels[-1] < 2 * len(levels):
        boxes = [(value, box) for value, box in enumerate(ndimage.find_objects(plane), 1) if box]
        if np.median([plane[box].size for _, box in boxes]) < 0.02 * plane.size:  # grey levels are everywhere
            return [Figure.of_mask("neuron", plane[box] == n, (box[1].start, box[0].start)) for n, box in boxes]
    mask, known = painted(plane, plane.max() == BACKGROUND)
    labels = np.where(mask, 1, BACKGROUND * (True if known is None else known))
    return masks_of(labels, PRESETS["network"].values)


def export(folder: Path, form: str, pages: list[Page], subject: Subject) -> None:
    """Write one author's pages. No file that is there already is replaced."""
    name, values = subject.file.stem, subject.preset.values
    with writing(folder), staged_folder(folder, replaceable=set()) as staging:
        if form == "COCO":
            coco.save_coco(staging / f"{name}_coco.json", pages)
        elif form == "ImageJ ROIs":
            rois.save_rois(staging / f"{name}.zip", pages)
        elif form == "DeepLabCut":
            deeplabcut.save_labelled(staging / f"CollectedData_{name}.csv", pages, list(subject.preset.patterns))
        elif form == "LabelMe":
            for page in pages:
                labelme.save_labelme(staging / f"{page.stem}.json", page)
        elif form == "YOLO":
            assert subject.shape is not None
            yolo.save_yolo(staging / f"{name}.txt", cell_boxes(pages[0]), subject.shape, CELL_KINDS)
        elif subject.frames is None:
            assert subject.shape is not None
            labels = network_labels(pages[0], subject.shape)  # 0 and 1 alone would pass for a complete mask
            tiff.save_tiff(staging / f"{name}.tif", labels if labels.max() == BACKGROUND else 128 + 127 * labels)
        else:
            assert subject.shape is not None
            stack = SparseStack((subject.frames, *subject.shape))
            for page in pages:
                stack.put(page.frame or 0, page.labels(values, subject.shape))
            tiff.save_tiff(staging / f"{name}.tif", stack)
