"""LabelMe JSON of every generation. Who made an annotation, and how, goes under a key that LabelMe keeps."""

import base64
import io
import json
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from napari_rodent_vision.data.figures import KINDS, Figure, Page, are_plausible
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.text import check_version, read_json

ANNOTATION_FORMAT = 1
_EXPECTED = "a LabelMe annotation"
_DAMAGE = (KeyError, TypeError, ValueError, AttributeError, OSError, Image.DecompressionBombError)
_OUR_KEY = "rodent_vision"
_LABELME_VERSION = "5.4.1"  # whose layout is written
_FEWEST_POINTS = {"polygon": 3, "point": 1}  # every other kind of shape needs two


def load_labelme(path: Path, record: dict[str, Any] | None = None) -> Page:
    """Read one LabelMe file. The page is named after the file. `record` is the file's content, if it has been read."""
    if record is None:
        record = read_json(path, _EXPECTED)
    try:
        return _page(record, path)
    except InputError:
        raise
    except _DAMAGE as error:
        found = f"a missing or unusable entry ({error}) in '{path.name}'"
        raise InputError(_EXPECTED, found, "Open it in LabelMe and save it again.") from error


def _page(record: dict[str, Any], path: Path) -> Page:
    ours = record.get(_OUR_KEY) or {}
    check_version(ours, ANNOTATION_FORMAT, path)
    height = record.get("imageHeight")
    width = record.get("imageWidth")
    picture_shape = (int(height), int(width)) if height and width else None
    figures = []
    for shape in record["shapes"]:
        figures += _figures(shape)
    picture = str(record.get("imagePath") or "")
    return Page(
        name=path.stem,
        shape=picture_shape,
        figures=figures,
        author=str(ours.get("author", "")),
        origin=str(ours.get("origin", "")),
        done=bool(ours.get("done", True)),
        picture=picture.replace("\\", "/"),
    )


def _figures(shape: dict[str, Any]) -> list[Figure]:
    """Turn one of LabelMe's shapes into figures. One with too few points for its kind becomes a line or a point."""
    label = str(shape["label"]).strip()
    kind = str(shape.get("shape_type") or "polygon").strip().lower()
    points = np.array(shape["points"], float).reshape(-1, 2)
    if kind == "points":
        return [Figure(label, "point", point[np.newaxis]) for point in points]
    if kind == "oriented_rectangle":
        kind = "polygon"
    if kind not in KINDS or not len(points) or not are_plausible(points):
        raise ValueError(f"the {kind} '{label}'")
    if len(points) < _FEWEST_POINTS.get(kind, 2):
        kind = "linestrip" if len(points) > 1 else "point"
    note = str(shape.get("description") or "")
    if kind != "mask":
        return [Figure(label, kind, points, note=note)]
    crop = _mask_of_text(shape["mask"])
    height, width = crop.shape
    first_pixel = np.floor(points[0])
    last_pixel = first_pixel + [width - 1, height - 1]
    return [Figure(label, kind, np.array([first_pixel, last_pixel]), crop, note)]


def save_labelme(path: Path, page: Page) -> None:
    """Write a page as a LabelMe file that names its picture, and does not hold it."""
    height, width = page.shape or (None, None)
    record = {
        "version": _LABELME_VERSION,
        "flags": {},
        "shapes": [_shape(figure) for figure in page.figures],
        "imagePath": page.picture or f"{page.stem}.png",
        "imageData": None,
        "imageHeight": height,
        "imageWidth": width,
        _OUR_KEY: {
            "format_version": ANNOTATION_FORMAT,
            "author": page.author,
            "origin": page.origin,
            "done": page.done,
        },
    }
    path.write_text(json.dumps(record, ensure_ascii=False, indent=1), encoding="utf-8")


def _shape(figure: Figure) -> dict[str, Any]:
    return {
        "label": figure.label,
        "points": figure.points.round(3).tolist(),
        "group_id": None,
        "description": figure.note,
        "shape_type": figure.kind,
        "flags": {},
        "mask": None if figure.crop is None else _text_of_mask(figure.crop),
    }


def _mask_of_text(text: str) -> np.ndarray:
    """Decode a mask as LabelMe stores it, which is a PNG in base 64."""
    png = io.BytesIO(base64.b64decode(text))
    with Image.open(png, formats=["PNG"]) as picture:
        return np.array(picture.convert("L")) > 0


def _text_of_mask(mask: np.ndarray) -> str:
    png = io.BytesIO()
    Image.fromarray(mask.astype(np.uint8)).save(png, "PNG", compress_level=1)
    return base64.b64encode(png.getvalue()).decode()
