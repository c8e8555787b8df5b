"""LabelMe JSON of every generation. Who made an annotation, and how, goes under a key that LabelMe keeps."""

import base64
import io
import json
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from napari_rodent_vision.data.figures import KINDS, Figure, Page
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.text import check_version, read_json

ANNOTATION_FORMAT = 1
_OURS = "rodent_vision"
_LEAST_POINTS = {"polygon": 3, "point": 1}


def load_labelme(path: Path, record: dict[str, Any] | None = None) -> Page:
    """Read one LabelMe file. The page is named after the file. `record` is the file's content, if it has been read."""
    expected = "a LabelMe annotation"
    record = read_json(path, expected) if record is None else record
    try:
        ours = record.get(_OURS) or {}
        check_version(ours, ANNOTATION_FORMAT, path)
        size = record.get("imageHeight"), record.get("imageWidth")
        page = Page(path.stem, None, tuple(map(int, size)) if all(size) else None)  # type: ignore[arg-type]
        page.figures = [figure for shape in record["shapes"] for figure in _figures(shape)]
        page.author, page.origin = str(ours.get("author", "")), str(ours.get("origin", ""))
        page.done, page.picture = bool(ours.get("done", True)), str(record.get("imagePath") or "").replace("\\", "/")
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, OSError, Image.DecompressionBombError) as error:
        found = f"a missing or unusable entry ({error}) in '{path.name}'"
        raise InputError(expected, found, "Open it in LabelMe and save it again.") from error
    return page


def _figures(shape: dict[str, Any]) -> list[Figure]:
    label, kind = str(shape["label"]).strip(), str(shape.get("shape_type") or "polygon").strip().lower()
    points = np.array(shape["points"], float).reshape(-1, 2)
    if kind == "points":
        return [Figure(label, "point", point[np.newaxis]) for point in points]
    if kind == "oriented_rectangle":
        kind = "polygon"
    if kind not in KINDS or not len(points) or not (np.abs(points) < 1e6).all():
        raise ValueError(f"the {kind} '{label}'")
    if len(points) < _LEAST_POINTS.get(kind, 2):
        kind = "linestrip" if len(points) > 1 else "point"
    crop = None
    if kind == "mask":
        with Image.open(io.BytesIO(base64.b64decode(shape["mask"])), formats=["PNG"]) as picture:
            crop = np.array(picture.convert("L")) > 0
        points = np.floor(points[0]) + np.array([[0, 0], np.subtract(crop.shape[::-1], 1)])
    return [Figure(label, kind, points, crop, str(shape.get("description") or ""))]


def save_labelme(path: Path, page: Page) -> None:
    shapes = [
        {
            "label": figure.label,
            "points": figure.points.round(3).tolist(),
            "group_id": None,
            "description": figure.note,
            "shape_type": figure.kind,
            "flags": {},
            "mask": None if figure.crop is None else _png(figure.crop),
        }
        for figure in page.figures
    ]
    height, width = page.shape or (None, None)
    ours = {"format_version": ANNOTATION_FORMAT, "author": page.author, "origin": page.origin, "done": page.done}
    record = {"version": "5.4.1", "flags": {}, "shapes": shapes, "imagePath": page.picture or f"{page.stem}.png"}
    more = {"imageData": None, "imageHeight": height, "imageWidth": width, _OURS: ours}
    path.write_text(json.dumps(record | more, ensure_ascii=False, indent=1), encoding="utf-8")


def _png(mask: np.ndarray) -> str:
    buffer = io.BytesIO()
    Image.fromarray(mask.astype(np.uint8)).save(buffer, "PNG", compress_level=1)
    return base64.b64encode(buffer.getvalue()).decode()
