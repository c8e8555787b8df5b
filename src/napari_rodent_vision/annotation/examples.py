"""Annotated pictures as examples to train on."""

from pathlib import Path

import numpy as np

from napari_rodent_vision.annotation.formats import labelme_files, load_unless_record
from napari_rodent_vision.annotation.planes import load_plane
from napari_rodent_vision.annotation.presets import PRESETS
from napari_rodent_vision.data.figures import Page
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.geometry import stretched
from napari_rodent_vision.imaging.sampling import values_at
from napari_rodent_vision.learning.examples import Example
from napari_rodent_vision.network.evaluate.pages import UNKNOWN, boxed_region, cell_boxes, network_labels
from napari_rodent_vision.network.parts import NEURITE


def example_of(page: Page, image: np.ndarray, kind: str, um_per_px: float | None) -> Example:
    """Return a picture with what a model of `kind` learns from: painted pixels, boxed cells, or nothing."""
    page = PRESETS["network"].renamed(page)
    if kind == "segmenter":
        return _painted_example(page, image, um_per_px)
    if kind == "detector":
        return _boxed_example(page, image, um_per_px)
    return Example(page.name, image, um_per_px=um_per_px)


def _painted_example(page: Page, image: np.ndarray, um_per_px: float | None) -> Example:
    labels = network_labels(page, image.shape[:2])
    return Example(page.name, image, mask=labels == NEURITE, known=labels != UNKNOWN, um_per_px=um_per_px)


def _boxed_example(page: Page, image: np.ndarray, um_per_px: float | None) -> Example:
    region = boxed_region(page, image.shape[:2])
    if not region.any():
        remedy = "Box every cell in a tile, and click Done."
        raise InputError("a tile in which every cell is boxed", f"no finished one in '{page.name}'", remedy)
    boxes = cell_boxes(page)
    is_inside = values_at(region, boxes[["x", "y"]].to_numpy())
    return Example(page.name, image, boxes=boxes[is_inside], known=region, um_per_px=um_per_px)


def training_data(folder: Path, kind: str) -> Path | list[Example]:
    """Return the examples of a folder of LabelMe files, such as the annotation widget's. Any other folder as it is.

    A picture that several observers have annotated gives one example, since it could otherwise validate itself.
    """
    if (folder / "images").is_dir():
        return folder
    examples: dict[Path, Example] = {}
    for file in labelme_files(folder):
        page = load_unless_record(file)
        if page is None:
            continue
        picture_file = (file.parent / page.picture).resolve()
        image, um_per_px = _as_annotated(picture_file)
        if page.shape not in (None, image.shape[:2]):
            expected = f"the picture that '{file.name}' labels"
            raise InputError(expected, f"one of another size at '{picture_file}'", "Restore it.")
        examples.setdefault(picture_file, example_of(page, image, kind, um_per_px))
    return list(examples.values()) or folder


def _as_annotated(picture_file: Path) -> tuple[np.ndarray, float | None]:
    """Return a picture with square pixels, as it was shown for annotating, and their size in µm."""
    image, pixel_size = load_plane(picture_file)
    if not pixel_size:
        return image, None
    height, width = pixel_size
    return stretched(image, width / height), height
