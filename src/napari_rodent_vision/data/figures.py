"""Annotations in a form that every format can be turned into. Coordinates are (x, y), with pixel centres whole."""

import re
from dataclasses import dataclass, field
from typing import Any

import cv2
import numpy as np

KINDS = ("polygon", "rectangle", "circle", "line", "linestrip", "point", "mask")


@dataclass(frozen=True, eq=False)
class Figure:
    """A rectangle has two corners, and a circle its centre and a point on it. A mask's `crop` starts at `points[0]`."""

    label: str
    kind: str
    points: np.ndarray
    crop: np.ndarray | None = None
    note: str = ""

    @classmethod
    def of_mask(cls, label: str, mask: np.ndarray, corner: Any = (0, 0)) -> "Figure":
        left, top, width, height = cv2.boundingRect(np.ascontiguousarray(mask, np.uint8))
        points = np.add([[left, top], [left + width - 1, top + height - 1]], corner, dtype=float)
        return cls(label, "mask", points, mask[top : top + height, left : left + width] > 0)

    @classmethod
    def of_box(cls, label: str, x: float, y: float, width: float, height: float, note: str = "") -> "Figure":
        return cls(label, "rectangle", np.array([x, y]) + np.outer([-0.5, 0.5], [width, height]), note=note)

    def box(self) -> np.ndarray:
        """Return the centre's x and y, the width and the height."""
        if self.kind == "circle":
            return np.array([*self.points[0], *[2 * np.hypot(*(self.points[1] - self.points[0]))] * 2])
        low, high = self.points.min(axis=0), self.points.max(axis=0)
        return np.concatenate([(low + high) / 2, high - low + (self.kind == "mask")])

    def paint(self, canvas: np.ndarray, value: int) -> None:
        """Set the pixels whose centres lie in the figure or on its outline."""
        from skimage import draw

        shape, (x, y, width, height) = canvas.shape, self.box()
        if self.kind == "mask":
            assert self.crop is not None
            rows, columns = np.nonzero(self.crop) + self.points[0, ::-1, np.newaxis].round().astype(int)
            inside = (rows >= 0) & (columns >= 0) & (rows < shape[0]) & (columns < shape[1])
            canvas[rows[inside], columns[inside]] = value
        elif self.kind == "rectangle":
            first = np.ceil([y - height / 2, x - width / 2]).clip(0).astype(int)
            last = (np.floor([y + height / 2, x + width / 2]) + 1).clip(0).astype(int)
            canvas[first[0] : last[0], first[1] : last[1]] = value
        elif self.kind == "circle":
            canvas[draw.disk((y, x), width / 2 + 1e-6, shape=shape)] = value
        elif self.kind == "polygon":
            canvas[draw.polygon(*self.points.T[::-1], shape)] = value
        else:
            path = np.repeat(self.points, 2, axis=0).round().astype(np.int32)
            canvas[cv2.polylines(np.zeros(shape, np.uint8), [path], False, 1) > 0] = value


@dataclass(eq=False)
class Page:
    """What one author marked in one picture, or in one frame of the recording `name`.

    `origin` is `drawn`, `corrected` or `accepted`, and empty if the file does not say. `picture` is the file shown.
    """

    name: str
    frame: int | None = None
    shape: tuple[int, ...] | None = None
    figures: list[Figure] = field(default_factory=list)
    author: str = ""
    origin: str = ""
    done: bool = True
    picture: str = ""

    @property
    def stem(self) -> str:
        return self.name if self.frame is None else f"{self.name}_{self.frame:05d}"

    def labels(self, values: dict[str, int], shape: tuple[int, ...]) -> np.ndarray:
        """Return a picture of the figures whose label is in `values`. Higher values lie on top."""
        canvas = np.zeros(shape[:2], np.uint8)
        for figure in sorted((f for f in self.figures if f.label in values), key=lambda f: values[f.label]):
            figure.paint(canvas, values[figure.label])
        return canvas


def masks_of(labels: np.ndarray, values: dict[str, int], corner: Any = (0, 0)) -> list[Figure]:
    """Undo `Page.labels`."""
    return [Figure.of_mask(name, own, corner) for name, value in values.items() if (own := labels == value).any()]


def split_stem(stem: str) -> tuple[str, int | None]:
    """Return the NAME and the FRAME of `NAME_FRAME`. DeepLabCut's `img012` and `frame12` are frames with no name."""
    match = re.fullmatch(r"(.*?)(?:[_ -](?:frame|img)?[_ -]?|^(?:frame|img)?)(\d{1,9})", stem, re.IGNORECASE)
    return (match[1], int(match[2])) if match else (stem, None)
