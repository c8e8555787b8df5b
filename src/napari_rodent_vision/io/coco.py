"""COCO JSON: polygons, run-length masks, boxes and keypoints."""

import json
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from napari_rodent_vision.data.figures import Figure, Page, are_plausible
from napari_rodent_vision.errors import MOST_PIXELS, InputError
from napari_rodent_vision.io.text import read_json

_EXPECTED = "COCO annotations"
_DAMAGE = (KeyError, TypeError, ValueError, IndexError, AttributeError, OverflowError)
_PIXEL_CENTRE = 0.5  # COCO's coordinate of the first pixel's centre, where ours is 0
_VISIBLE = 2  # COCO's flag for a keypoint that is labelled and can be seen
# In compressed run lengths, each character holds five bits of a count and a flag.
_FIRST_CHARACTER = ord("0")
_BITS_PER_CHARACTER = 5
_VALUE_BITS = 0b011111
_SIGN_BIT = 0b010000
_CONTINUES_BIT = 0b100000


def load_coco(path: Path, record: dict[str, Any] | None = None) -> list[Page]:
    """Return a page per picture. `record` is the file's content, if it has been read."""
    if record is None:
        record = read_json(path, _EXPECTED)
    try:
        categories = {category["id"]: category for category in record["categories"]}
        pages = {}
        for image in record["images"]:
            pages[image["id"]] = _empty_page(image)
        for annotation in record["annotations"]:
            page = pages[annotation["image_id"]]
            category = categories[annotation["category_id"]]
            page.figures += _figures(annotation, category)
    except _DAMAGE as error:
        found = f"a missing or unusable entry ({error}) in '{path.name}'"
        raise InputError(_EXPECTED, found, "Export them again.") from error
    return list(pages.values())


def _empty_page(image: dict[str, Any]) -> Page:
    picture = str(image["file_name"]).replace("\\", "/")
    return Page(
        name=PurePosixPath(picture).stem,
        shape=(int(image["height"]), int(image["width"])),
        author=str(image.get("author", "")),
        origin=str(image.get("origin", "")),
        picture=picture,
    )


def _figures(annotation: dict[str, Any], category: dict[str, Any]) -> list[Figure]:
    """Return an annotation's keypoints and its mask or polygons, or its box if it has none of these."""
    label = str(category["name"]).strip()
    segmentation = annotation.get("segmentation")
    figures = _keypoints(annotation, category, label)
    if isinstance(segmentation, dict):
        mask = _mask_of_runs(segmentation)
        if mask.any():
            figures.append(Figure.of_mask(label, mask))
    elif segmentation:
        for polygon in filter(None, segmentation):
            corners = np.array(polygon, float).reshape(-1, 2)
            figures.append(Figure(label, "polygon", corners - _PIXEL_CENTRE))
    elif not figures:
        left, top, width, height = map(float, annotation["bbox"])
        x = left + width / 2 - _PIXEL_CENTRE
        y = top + height / 2 - _PIXEL_CENTRE
        figures.append(Figure.of_box(label, x, y, width, height))
    if not all(are_plausible(figure.points) for figure in figures):
        raise ValueError(f"the coordinates of a '{label}'")
    return figures


def _keypoints(annotation: dict[str, Any], category: dict[str, Any], label: str) -> list[Figure]:
    """Return the keypoints that are labelled. If their category does not name them, they are numbered."""
    names = category.get("keypoints")
    triples = np.array(annotation.get("keypoints") or [], float).reshape(-1, 3)
    points = []
    for index, (x, y, is_labelled) in enumerate(triples):
        if is_labelled:
            name = str(names[index]) if names else f"{label}{index + 1}"
            points.append(Figure(name, "point", np.array([[x, y]]) - _PIXEL_CENTRE))
    return points


def _mask_of_runs(segmentation: dict[str, Any]) -> np.ndarray:
    """Decode run lengths, which go down each column in turn and start with the background."""
    height, width = segmentation["size"]
    run_lengths = segmentation["counts"]
    if isinstance(run_lengths, str):
        run_lengths = _decompressed(run_lengths)
    pixel_count = height * width
    if not sum(run_lengths) <= pixel_count <= MOST_PIXELS:
        raise ValueError(f"a mask of {width} x {height} px")
    is_foreground = np.arange(len(run_lengths)) % 2 == 1
    pixels = np.repeat(is_foreground, run_lengths)
    pixels = np.pad(pixels, (0, pixel_count - len(pixels)))
    return pixels.reshape(width, height).T


def _decompressed(text: str) -> list[int]:
    """Decode COCO's compressed run lengths.

    Counts come five bits to a character, signed, and from the fourth on as the change from two before.

    Examples
    --------
    >>> _decompressed("527O")
    [5, 2, 7, 1]
    """
    run_lengths: list[int] = []
    value = 0
    bit_count = 0
    for character in text:
        code = ord(character) - _FIRST_CHARACTER
        value |= (code & _VALUE_BITS) << bit_count
        bit_count += _BITS_PER_CHARACTER
        if code & _CONTINUES_BIT:
            continue
        if code & _SIGN_BIT:
            value -= 1 << bit_count
        if len(run_lengths) > 2:
            value += run_lengths[-2]
        run_lengths.append(value)
        value = 0
        bit_count = 0
    return run_lengths


def save_coco(path: Path, pages: list[Page]) -> None:
    """Write pages as one COCO file. Every page needs its `shape`. Each named point is a category with one keypoint."""
    kind_by_label: dict[str, str] = {}
    for page in pages:
        kind_by_label |= {figure.label: figure.kind for figure in page.figures}
    category_ids = {label: number for number, label in enumerate(kind_by_label, 1)}
    categories = [_category(category_ids[label], label, kind) for label, kind in kind_by_label.items()]

    images = []
    annotations: list[dict[str, Any]] = []
    for image_id, page in enumerate(pages, 1):
        assert page.shape is not None
        images.append(_image(image_id, page, page.shape))
        for figure in page.figures:
            ids = {"id": len(annotations) + 1, "image_id": image_id, "category_id": category_ids[figure.label]}
            annotations.append(ids | _geometry(figure, page.shape))
    record = {"info": {}, "licenses": [], "images": images, "annotations": annotations, "categories": categories}
    path.write_text(json.dumps(record, ensure_ascii=False), encoding="utf-8")


def _category(category_id: int, label: str, kind: str) -> dict[str, Any]:
    category = {"id": category_id, "name": label}
    if kind == "point":
        category |= {"keypoints": [label], "skeleton": []}
    return category


def _image(image_id: int, page: Page, shape: tuple[int, ...]) -> dict[str, Any]:
    return {
        "id": image_id,
        "file_name": f"{page.stem}.png",
        "height": shape[0],
        "width": shape[1],
        "author": page.author,
        "origin": page.origin,
    }


def _geometry(figure: Figure, shape: tuple[int, ...]) -> dict[str, Any]:
    """Return the entries of an annotation that say where a figure lies, in a picture of this shape."""
    x, y, width, height = figure.box().tolist()
    x += _PIXEL_CENTRE
    y += _PIXEL_CENTRE
    box = [x - width / 2, y - height / 2, width, height]
    geometry = {"bbox": box, "area": width * height, "iscrowd": 0}
    if figure.kind == "point":
        return geometry | {"keypoints": [x, y, _VISIBLE], "num_keypoints": 1}
    if figure.kind == "rectangle":
        return geometry | {"segmentation": []}
    mask = np.zeros(shape, np.int8)
    figure.paint(mask, 1)
    geometry["area"] = int(mask.sum())
    if figure.kind == "polygon":
        corners = figure.points + _PIXEL_CENTRE
        return geometry | {"segmentation": [corners.ravel().tolist()]}
    return geometry | {"segmentation": _runs_of_mask(mask)}


def _runs_of_mask(mask: np.ndarray) -> dict[str, Any]:
    by_column = mask.ravel("F")
    run_starts = np.flatnonzero(np.diff(by_column, prepend=0))
    run_lengths = np.diff(run_starts, prepend=0, append=mask.size)
    return {"size": list(mask.shape), "counts": run_lengths.tolist()}
