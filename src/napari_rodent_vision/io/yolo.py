"""YOLO text: a line per box, with its class number and then its centre and size as shares of the picture."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.text import read_text

NAME_FILES = ("classes.txt", "obj.names", "classes.names")
_GEOMETRY = ["x", "y", "width", "height"]
BOX_COLUMNS = [*_GEOMETRY, "kind"]
_EXPECTED = "'class x y width height', with the last four between 0 and 1"
_PIXEL_CENTRE = 0.5  # px from the picture's edge to the first pixel's centre, which is our 0
_LARGEST_SHARE = 1.001
_FEWEST_OUTLINE_VALUES = 6  # the x and y of three corners


def class_names(labels: Path, default: Sequence[str]) -> list[str]:
    """Return the names listed in the folder `labels` or the one above it, in order of class number."""
    for folder in (labels, labels.parent):
        for file_name in NAME_FILES:
            path = folder / file_name
            if path.is_file():
                lines = read_text(path, "class names").splitlines()
                return [line.strip() for line in lines if line.strip()]
    return list(default)


def load_yolo(path: Path, shape: tuple[int, ...], names: Sequence[str]) -> pd.DataFrame:
    """Return boxes in the pixels of a picture of this shape. An empty file means that there is none."""
    is_empty = path.stat().st_size == 0
    lines = [] if is_empty else read_text(path, "YOLO labels").splitlines()
    boxes = []
    for line_number, line in enumerate(lines, 1):
        if not line.strip(" \t,;"):
            continue
        found = f"'{line.strip()[:60]}' in line {line_number} of '{path.name}'"
        values = _numbers(line)
        shares = _box_shares(values[1:])
        if shares is None:
            raise InputError(_EXPECTED, found, "Correct that line. Pixels must be divided by the picture's size.")
        class_number = values[0]
        if class_number not in range(len(names)):
            classes = ", ".join(f"{number} {name}" for number, name in enumerate(names))
            raise InputError(f"a class among {classes}", found, "Correct it, or list the names in classes.txt.")
        x, y, width, height = np.multiply(shares, _picture_sides(shape))
        kind = names[int(class_number)]
        boxes.append((x - _PIXEL_CENTRE, y - _PIXEL_CENTRE, width, height, kind))
    return pd.DataFrame(boxes, columns=BOX_COLUMNS).astype(dict.fromkeys(_GEOMETRY, float))


def _numbers(line: str) -> list[float]:
    """Return the numbers in a line, or none if it holds anything else.

    Commas divide the numbers if nothing else does, and are otherwise decimal commas.
    """
    words = [word.strip(',"') for word in re.split(r"[\s;]+", line)]
    words = [word for word in words if word]
    if len(words) == 1:
        words = words[0].split(",")
    try:
        return [float(word.replace(",", ".")) for word in words]
    except ValueError:
        return []


def _box_shares(values: list[float]) -> list[float] | None:
    """Return the centre and the size that the values after a class number give, or None if they are no box.

    An outline gives the box around it. A fifth value after a box is ignored.
    """
    is_outline = len(values) >= _FEWEST_OUTLINE_VALUES and len(values) % 2 == 0
    if is_outline:
        corners = np.reshape(values, (-1, 2))
        centre = (corners.min(axis=0) + corners.max(axis=0)) / 2
        values = [*centre, *np.ptp(corners, axis=0)]
    if len(values) not in (4, 5):
        return None
    shares = values[:4]
    is_within_picture = all(0 <= share <= _LARGEST_SHARE for share in shares)
    has_area = 0 not in shares[2:]
    return shares if is_within_picture and has_area else None


def _picture_sides(shape: tuple[int, ...]) -> list[int]:
    """Return the side of the picture of which x, y, width and height are each a share."""
    rows, columns = shape[:2]
    return [columns, rows, columns, rows]


def save_yolo(path: Path, boxes: pd.DataFrame, shape: tuple[int, ...], names: Sequence[str]) -> None:
    """Write boxes with the `BOX_COLUMNS`, which lie in a picture of this shape. `names` gives the class numbers."""
    pixels = boxes[_GEOMETRY].to_numpy(float) + [_PIXEL_CENTRE, _PIXEL_CENTRE, 0, 0]
    all_shares = (pixels / _picture_sides(shape)).clip(0, 1)
    lines = []
    for kind, shares in zip(boxes["kind"], all_shares, strict=True):
        numbers = " ".join(f"{share:.7f}" for share in shares)
        lines.append(f"{names.index(kind)} {numbers}\n")
    path.write_text("".join(lines), encoding="utf-8")
