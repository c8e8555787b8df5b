"""A folder of pictures with masks or boxes, as examples for the paper's models."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.pixels import to_grey
from napari_rodent_vision.io import images, yolo
from napari_rodent_vision.io.tables import plain_name
from napari_rodent_vision.learning.examples import PICTURES, Example, files_in, paired
from napari_rodent_vision.network.parts import BACKGROUND, CELL_KINDS, KIND_NAMES, NEURITE
from napari_rodent_vision.progress import Progress, silent, tracked

_LAYOUT = "Put pictures in images/, and files of the same names in masks/ (segmenter) or labels/ (detector)."


def load_examples(folder: Path, kind: str, progress: Progress = silent) -> list[Example]:
    """Read `images/` with what `kind` learns from. The inpainter and W-Net also take a plain folder of pictures."""
    part, suffixes = {"segmenter": ("masks", PICTURES), "detector": ("labels", (".txt",))}.get(kind, ("", ()))
    pictures = files_in(folder / "images", PICTURES)
    if not part and not pictures:
        pictures = {folder.stem: folder} if folder.is_file() else files_in(folder, PICTURES)
    if not pictures:
        raise InputError("pictures to train on", f"none in '{folder / 'images'}'", _LAYOUT)
    labels = files_in(folder / part, suffixes) if part else pictures
    paired(pictures, labels, part, _LAYOUT + " An empty label file means no cells.")
    examples = []
    for stem, path in tracked(pictures.items(), len(pictures), "Reading pictures", progress):
        image, size = images.load_image(path)
        example = Example(path.name, image, um_per_px=size and size[1])
        if kind == "detector":
            boxes = yolo.load_yolo(labels[stem], image.shape, yolo.class_names(folder / part, CELL_KINDS))
            example = replace(example, boxes=boxes.assign(kind=[cell_kind(name, stem) for name in boxes["kind"]]))
        elif kind == "segmenter":
            example = replace(example, mask=to_grey(images.load_image(labels[stem], indices=True)[0]))
        examples.append(example)
    return _with_masks(examples) if kind == "segmenter" else examples


def cell_kind(name: str, where: str) -> str:
    kind = next((own for own, names in KIND_NAMES.items() if re.fullmatch(names, plain_name(name))), None)
    if kind is None:
        raise InputError(f"cells among {', '.join(CELL_KINDS)}", f"'{name}' in '{where}'", "Rename that class.")
    return kind


def painted(labels: np.ndarray, partly: bool) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the neurites of a mask file, and where it is painted if that is not everywhere."""
    top = labels.max()
    if partly and top <= BACKGROUND:
        return labels == NEURITE, labels > 0
    if top == 255 and np.isin(labels, (0, 127, 128, 255)).all():
        return labels == 255, (labels == 0) | (labels == 255)
    blurred = top > 127 and np.mean(labels[labels > 0] > 0.9 * top) > 0.2  # by JPEG or resizing; else numbered objects
    return labels > (top / 2 if blurred else 0), None


def _with_masks(examples: list[Example]) -> list[Example]:
    partly = max(np.max(example.mask) for example in examples if example.mask is not None) == BACKGROUND
    done = []
    for example in examples:
        assert example.mask is not None
        mask, known = painted(example.mask, partly)
        done.append(replace(example, mask=mask, known=known))
    return done


def check_examples(examples: list[Example], kind: str) -> None:
    for example in examples:
        shape = example.image.shape[:2]
        if min(shape) < 64:
            raise InputError("pictures of 64 px or more", f"{shape[1]} x {shape[0]} px in '{example.name}'", _LAYOUT)
        if example.mask is not None and example.mask.shape != shape:
            found = f"{example.mask.shape[1]} x {example.mask.shape[0]} px for '{example.name}'"
            raise InputError(f"a mask of {shape[1]} x {shape[0]} px", found, "Export it at the picture's size.")
    if kind == "segmenter":
        seen = {bool(v) for e in examples if e.mask is not None for v in np.unique(e.mask[e.region])}
        if len(seen) < 2:
            found = "only neurite" if True in seen else "no neurite"
            raise InputError("both neurite and background in the masks", found, "Paint some of each.")
    if kind == "detector" and (count := sum(len(e.boxes) for e in examples if e.boxes is not None)) < 3:
        raise InputError("at least 3 boxed cells", f"{count}", "Box every cell in at least one tile or picture.")
