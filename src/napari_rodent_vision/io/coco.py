"""COCO JSON: polygons, run-length masks, boxes and keypoints. Its coordinates put a pixel's centre at 0.5."""

import json
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from napari_rodent_vision.data.figures import Figure, Page
from napari_rodent_vision.errors import MOST_PIXELS, InputError
from napari_rodent_vision.io.text import read_json


def load_coco(path: Path, record: dict[str, Any] | None = None) -> list[Page]:
    """Return a page per picture. `record` is the file's content, if it has been read."""
    expected = "COCO annotations"
    record = read_json(path, expected) if record is None else record
    try:
        categories, pages = {category["id"]: category for category in record["categories"]}, {}
        for image in record["images"]:
            name, shape = str(image["file_name"]).replace("\\", "/"), (int(image["height"]), int(image["width"]))
            about = {key: str(image.get(key, "")) for key in ("author", "origin")}
            pages[image["id"]] = Page(PurePosixPath(name).stem, None, shape, [], **about, picture=name)  # type: ignore[arg-type]
        for entry in record["annotations"]:
            pages[entry["image_id"]].figures += _figures(entry, categories[entry["category_id"]])
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
        found = f"a missing or unusable entry ({error}) in '{path.name}'"
        raise InputError(expected, found, "Export them again.") from error
    return list(pages.values())


def _figures(entry: dict[str, Any], category: dict[str, Any]) -> list[Figure]:
    label, outline, names = str(category["name"]).strip(), entry.get("segmentation"), category.get("keypoints") or []
    figures = [
        Figure(str(names[index]) if names else f"{label}{index + 1}", "point", np.array([[x, y]]) - 0.5)
        for index, (x, y, seen) in enumerate(np.array(entry.get("keypoints") or [], float).reshape(-1, 3))
        if seen
    ]
    if isinstance(outline, dict):
        figures += [Figure.of_mask(label, mask)] if (mask := _decoded(outline)).any() else []
    elif outline:
        figures += [Figure(label, "polygon", np.array(part, float).reshape(-1, 2) - 0.5) for part in outline if part]
    elif not figures:
        left, top, width, height = map(float, entry["bbox"])
        figures.append(Figure.of_box(label, left + width / 2 - 0.5, top + height / 2 - 0.5, width, height))
    if not all((np.abs(figure.points) < 1e6).all() for figure in figures):
        raise ValueError(f"the coordinates of a '{label}'")
    return figures


def _decoded(outline: dict[str, Any]) -> np.ndarray:
    (height, width), counts = outline["size"], outline["counts"]
    counts = _unpacked(counts) if isinstance(counts, str) else counts
    if not sum(counts) <= height * width <= MOST_PIXELS:
        raise ValueError(f"a mask of {width} x {height} px")
    flat = np.repeat(np.arange(len(counts)) % 2 == 1, counts)
    return np.pad(flat, (0, height * width - len(flat))).reshape(width, height).T


def _unpacked(text: str) -> list[int]:
    """Decode COCO's compressed run lengths.

    Counts come five bits to a character, signed, and from the fourth on as the change from two before.
    """
    counts: list[int] = []
    value = shift = 0
    for code in (ord(character) - 48 for character in text):
        value, shift = value | (code & 31) << shift, shift + 5
        if not code & 32:
            value -= (code & 16) << (shift - 4)
            counts.append(value + (counts[-2] if len(counts) > 2 else 0))
            value = shift = 0
    return counts


def _entry(figure: Figure, shape: tuple[int, ...]) -> dict[str, Any]:
    x, y, width, height = figure.box().tolist()
    entry = {"bbox": [x + 0.5 - width / 2, y + 0.5 - height / 2, width, height], "area": width * height, "iscrowd": 0}
    if figure.kind == "point":
        return entry | {"keypoints": [x + 0.5, y + 0.5, 2], "num_keypoints": 1}
    if figure.kind == "rectangle":
        return entry | {"segmentation": []}
    mask = np.zeros(shape, np.int8)
    figure.paint(mask, 1)
    edges = np.flatnonzero(np.diff(mask.ravel("F"), prepend=0))
    runs = {"size": list(shape), "counts": np.diff(edges, prepend=0, append=mask.size).tolist()}
    outline = [(figure.points + 0.5).ravel().tolist()] if figure.kind == "polygon" else runs
    return entry | {"segmentation": outline, "area": int(mask.sum())}


def save_coco(path: Path, pages: list[Page]) -> None:
    """Write pages as one COCO file. Every page needs its `shape`. Each named point is a category with one keypoint."""
    kinds = {figure.label: figure.kind for page in pages for figure in page.figures}
    numbers, images, entries = {label: number for number, label in enumerate(kinds, 1)}, [], list[dict[str, Any]]()
    for number, page in enumerate(pages, 1):
        assert page.shape is not None
        image = {"id": number, "file_name": f"{page.stem}.png", "height": page.shape[0], "width": page.shape[1]}
        images.append(image | {"author": page.author, "origin": page.origin})
        for figure in page.figures:
            names = {"id": len(entries) + 1, "image_id": number, "category_id": numbers[figure.label]}
            entries.append(names | _entry(figure, page.shape))
    categories = [
        {"id": numbers[label], "name": label} | ({"keypoints": [label], "skeleton": []} if kind == "point" else {})
        for label, kind in kinds.items()
    ]
    record = {"info": {}, "licenses": [], "images": images, "annotations": entries, "categories": categories}
    path.write_text(json.dumps(record, ensure_ascii=False), encoding="utf-8")
