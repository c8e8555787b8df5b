"""A folder of pictures with masks or boxes, as examples for the paper's models."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.pixels import to_grey
from napari_rodent_vision.io import images, yolo
from napari_rodent_vision.io.tables import plain_name
from napari_rodent_vision.learning.examples import PICTURES, Example, files_in, require_pairs
from napari_rodent_vision.network.parts import BACKGROUND, CELL_KINDS, KIND_NAMES, NEURITE
from napari_rodent_vision.progress import Progress, silent, tracked

_LAYOUT = "Put pictures in images/, and files of the same names in masks/ (segmenter) or labels/ (detector)."
_LABEL_FILES = {"segmenter": ("masks", PICTURES), "detector": ("labels", (".txt",))}  # their folder and suffixes
_LEAST_SIDE = 64  # px of a picture
_LEAST_BOXES = 3  # over all pictures

_WHITE = 255
_MID_GREY = 127
_BLACK_GREY_WHITE = (0, _MID_GREY, _MID_GREY + 1, _WHITE)  # the levels of a mask that is grey where it is unpainted
_NEARLY_WHITE = 0.9  # share of a mask's brightest value
_MANY_WHITE = 0.2  # share of the pixels above 0 that are nearly white in a blurred mask, and not in numbered objects


def load_examples(folder: Path, kind: str, progress: Progress = silent) -> list[Example]:
    """Read `images/` with what `kind` learns from. The inpainter and W-Net also take a plain folder of pictures."""
    pictures = _picture_files(folder, needs_labels=kind in _LABEL_FILES)
    labels = _label_files(folder, kind, pictures)
    examples = []
    for stem, path in tracked(pictures.items(), len(pictures), "Reading pictures", progress):
        image, pixel_size = images.load_image(path)
        example = Example(path.name, image, um_per_px=pixel_size[1] if pixel_size else None)
        if kind == "detector":
            example = replace(example, boxes=_load_boxes(labels[stem], image.shape))
        elif kind == "segmenter":
            stored_mask, _ = images.load_image(labels[stem], indices=True)
            example = replace(example, mask=to_grey(stored_mask))
        examples.append(example)
    return _with_binary_masks(examples) if kind == "segmenter" else examples


def _picture_files(folder: Path, needs_labels: bool) -> dict[str, Path]:
    """Return the pictures by stem. A model that needs no labels also takes a bare folder, or a single file."""
    pictures = files_in(folder / "images", PICTURES)
    if not pictures and not needs_labels:
        pictures = {folder.stem: folder} if folder.is_file() else files_in(folder, PICTURES)
    if not pictures:
        raise InputError("pictures to train on", f"none in '{folder / 'images'}'", _LAYOUT)
    return pictures


def _label_files(folder: Path, kind: str, pictures: dict[str, Path]) -> dict[str, Path]:
    """Return the file of labels of each picture by stem, if this kind of model needs any."""
    if kind not in _LABEL_FILES:
        return {}
    subfolder, suffixes = _LABEL_FILES[kind]
    labels = files_in(folder / subfolder, suffixes)
    require_pairs(pictures, labels, subfolder, _LAYOUT + " An empty label file means no cells.")
    return labels


def _load_boxes(path: Path, shape: tuple[int, ...]) -> pd.DataFrame:
    """Read a YOLO file, and give its classes our names."""
    class_names = yolo.class_names(path.parent, CELL_KINDS)
    boxes = yolo.load_yolo(path, shape, class_names)
    return boxes.assign(kind=[cell_kind(name, path.stem) for name in boxes["kind"]])


def cell_kind(name: str, where: str) -> str:
    """Return the kind of cell that a class's name stands for. `where` names its file in a message.

    >>> cell_kind("Somata", "dish1")
    'neuron'
    """
    for kind, pattern in KIND_NAMES.items():
        if re.fullmatch(pattern, plain_name(name)):
            return kind
    raise InputError(f"cells among {', '.join(CELL_KINDS)}", f"'{name}' in '{where}'", "Rename that class.")


def read_painted_mask(labels: np.ndarray, partly: bool) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the neurites of a mask file, and where it is painted if that is not everywhere.

    A mask that is `partly` painted has 0 for unpainted, 1 for neurite and 2 for background.

    >>> neurites, known = read_painted_mask(np.array([0, 128, 255]), partly=False)
    >>> neurites.tolist(), known.tolist()
    ([False, False, True], [True, False, True])
    """
    brightest = labels.max()
    if partly and brightest <= BACKGROUND:
        return labels == NEURITE, labels > 0
    if brightest == _WHITE and np.isin(labels, _BLACK_GREY_WHITE).all():
        is_white = labels == _WHITE
        return is_white, is_white | (labels == 0)
    threshold = brightest / 2 if _is_blurred(labels, brightest) else 0
    return labels > threshold, None


def _is_blurred(labels: np.ndarray, brightest: float) -> bool:
    """Tell a black and white mask that JPEG or resizing has blurred from one of numbered objects."""
    if brightest <= _MID_GREY:
        return False
    is_nearly_white = labels[labels > 0] > _NEARLY_WHITE * brightest
    return bool(is_nearly_white.mean() > _MANY_WHITE)


def _with_binary_masks(examples: list[Example]) -> list[Example]:
    """Turn masks as they are stored into neurites and known regions. All of them tell if they are partly painted."""
    stored_masks = [example.mask for example in examples if example.mask is not None]
    partly = max(stored.max() for stored in stored_masks) == BACKGROUND
    converted = []
    for example, stored in zip(examples, stored_masks, strict=True):
        mask, known = read_painted_mask(stored, partly)
        converted.append(replace(example, mask=mask, known=known))
    return converted


def check_examples(examples: list[Example], kind: str) -> None:
    """Refuse examples that a model of this kind cannot learn from."""
    for example in examples:
        _check_size(example)
    if kind == "segmenter":
        _check_masks(examples)
    if kind == "detector":
        _check_boxes(examples)


def _check_size(example: Example) -> None:
    shape = example.image.shape[:2]
    if min(shape) < _LEAST_SIDE:
        found = f"{_in_words(shape)} in '{example.name}'"
        raise InputError(f"pictures of {_LEAST_SIDE} px or more", found, _LAYOUT)
    if example.mask is not None and example.mask.shape != shape:
        found = f"{_in_words(example.mask.shape)} for '{example.name}'"
        raise InputError(f"a mask of {_in_words(shape)}", found, "Export it at the picture's size.")


def _in_words(shape: tuple[int, ...]) -> str:
    return f"{shape[1]} x {shape[0]} px"


def _check_masks(examples: list[Example]) -> None:
    has_neurite = False
    has_background = False
    for example in examples:
        if example.mask is not None:
            is_neurite = example.mask[example.region]
            has_neurite |= bool(is_neurite.any())
            has_background |= not is_neurite.all()
    if not (has_neurite and has_background):
        found = "only neurite" if has_neurite else "no neurite"
        raise InputError("both neurite and background in the masks", found, "Paint some of each.")


def _check_boxes(examples: list[Example]) -> None:
    count = sum(len(example.boxes) for example in examples if example.boxes is not None)
    if count < _LEAST_BOXES:
        remedy = "Box every cell in at least one tile or picture."
        raise InputError(f"at least {_LEAST_BOXES} boxed cells", f"{count}", remedy)
