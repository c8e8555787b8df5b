"""Annotated pictures as examples to train on."""

from pathlib import Path

import numpy as np

from napari_rodent_vision.annotation.culture import boxed_region, cell_boxes, network_labels
from napari_rodent_vision.annotation.files import is_own_record
from napari_rodent_vision.annotation.planes import load_plane
from napari_rodent_vision.annotation.presets import PRESETS
from napari_rodent_vision.data.figures import Page
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.geometry import stretched
from napari_rodent_vision.io.labelme import load_labelme
from napari_rodent_vision.io.text import read_json
from napari_rodent_vision.learning.examples import Example
from napari_rodent_vision.network.parts import NEURITE


def example_of(page: Page, image: np.ndarray, kind: str, um_per_px: float | None) -> Example:
    page, shape = PRESETS["network"].named(page)[0], image.shape[:2]
    if kind == "segmenter":
        labels = network_labels(page, shape)
        return Example(page.name, image, mask=labels == NEURITE, known=labels > 0, um_per_px=um_per_px)
    if kind != "detector":
        return Example(page.name, image, um_per_px=um_per_px)
    if not (region := boxed_region(page, shape)).any():
        remedy = "Box every cell in a tile, and click Done."
        raise InputError("a tile in which every cell is boxed", f"no finished one in '{page.name}'", remedy)
    boxes = cell_boxes(page)
    inside = morph.at(region, boxes[["x", "y"]].to_numpy())
    return Example(page.name, image, boxes=boxes[inside], known=region, um_per_px=um_per_px)


def training_data(folder: Path, kind: str) -> Path | list[Example]:
    """Return the examples of a folder of LabelMe files, such as the annotation widget's. Any other folder as it is."""
    examples: dict[Path, Example] = {}
    for path in () if (folder / "images").is_dir() else sorted(folder.rglob("[!.]*.json")):
        if is_own_record(record := read_json(path, "LabelMe annotations")):
            continue
        page = load_labelme(path, record)
        picture = (path.parent / page.picture).resolve()
        image, size = load_plane(picture)
        image = stretched(image, size[1] / size[0]) if size else image  # as it was shown for annotating
        if page.shape not in (None, image.shape[:2]):
            raise InputError(
                f"the picture that '{path.name}' labels", f"one of another size at '{picture}'", "Restore it."
            )
        examples.setdefault(picture, example_of(page, image, kind, size and size[0]))  # or it could validate itself
    return list(examples.values()) or folder
