"""Annotations in a form that every format can be turned into. Coordinates are (x, y), with pixel centres whole."""

import re
from dataclasses import dataclass, field
from typing import Any

import cv2
import numpy as np

KINDS = ("polygon", "rectangle", "circle", "line", "linestrip", "point", "mask")
_FARTHEST_COORDINATE = 1e6  # px
_OUTLINE_MARGIN = 1e-6  # px added to a radius, since scikit-image leaves out the pixels exactly on a circle
_NAME_AND_FRAME = re.compile(r"(.*?)(?:[_ -](?:frame|img)?[_ -]?|^(?:frame|img)?)(\d{1,9})", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Figure:
    """One labelled shape of one of the `KINDS`, with `points` of shape (points, 2).

    A rectangle has two corners, and a circle its centre and a point on it. A mask's `crop` reaches from `points[0]` to
    `points[1]`.
    """

    label: str
    kind: str
    points: np.ndarray
    crop: np.ndarray | None = None
    note: str = ""

    @classmethod
    def of_mask(cls, label: str, mask: np.ndarray, corner: Any = (0, 0)) -> "Figure":
        """Make a figure of the pixels that are set in a mask, whose first pixel lies at `corner` (x, y)."""
        left, top, width, height = cv2.boundingRect(np.ascontiguousarray(mask, np.uint8))
        first_pixel = [left, top]
        last_pixel = [left + width - 1, top + height - 1]
        points = np.add([first_pixel, last_pixel], corner, dtype=float)
        crop = mask[top : top + height, left : left + width] > 0
        return cls(label, "mask", points, crop)

    @classmethod
    def of_box(cls, label: str, x: float, y: float, width: float, height: float, note: str = "") -> "Figure":
        """Make a rectangle around the centre (x, y).

        Examples
        --------
        >>> Figure.of_box("neuron", 10, 20, 4, 6).points.tolist()
        [[8.0, 17.0], [12.0, 23.0]]
        """
        centre = np.array([x, y])
        to_corners = np.outer([-0.5, 0.5], [width, height])
        return cls(label, "rectangle", centre + to_corners, note=note)

    def box(self) -> np.ndarray:
        """Return the centre's x and y, the width and the height."""
        if self.kind == "circle":
            x, y = self.points[0]
            dx, dy = self.points[1] - self.points[0]
            diameter = 2 * np.hypot(dx, dy)
            return np.array([x, y, diameter, diameter])
        low = self.points.min(axis=0)
        high = self.points.max(axis=0)
        centre = (low + high) / 2
        size = high - low
        if self.kind == "mask":
            size = size + 1  # its points are the centres of its first and last pixel
        return np.concatenate([centre, size])

    def paint(self, canvas: np.ndarray, value: int) -> None:
        """Set the pixels whose centres lie in the figure or on its outline."""
        canvas[self._pixels(canvas.shape)] = value

    def _pixels(self, shape: tuple[int, ...]) -> Any:
        """Return an index of the figure's pixels in a picture of this shape."""
        from skimage import draw

        if self.kind == "mask":
            return self._mask_pixels(shape)
        if self.kind == "rectangle":
            x, y, width, height = self.box()
            return _pixel_span(y, height), _pixel_span(x, width)
        if self.kind == "circle":
            x, y, diameter, _ = self.box()
            return draw.disk((y, x), diameter / 2 + _OUTLINE_MARGIN, shape=shape)
        if self.kind == "polygon":
            columns, rows = self.points.T
            return draw.polygon(rows, columns, shape)
        doubled = np.repeat(self.points, 2, axis=0)  # so that a single point is a line too
        path = doubled.round().astype(np.int32)
        drawn = cv2.polylines(np.zeros(shape, np.uint8), [path], False, 1)
        return drawn > 0

    def _mask_pixels(self, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        assert self.crop is not None
        left, top = self.points[0].round().astype(int)
        rows, columns = np.nonzero(self.crop)
        rows = rows + top
        columns = columns + left
        is_inside = (rows >= 0) & (rows < shape[0])
        is_inside &= (columns >= 0) & (columns < shape[1])
        return rows[is_inside], columns[is_inside]


def _pixel_span(centre: float, length: float) -> slice:
    """Return the pixels along one axis whose centres lie within a length around a centre."""
    start = np.ceil(centre - length / 2)
    stop = np.floor(centre + length / 2) + 1
    start, stop = np.clip([start, stop], 0, None).astype(int)
    return slice(start, stop)


def are_plausible(points: np.ndarray) -> bool:
    """Tell whether coordinates from a file are all numbers that can lie in or near a picture."""
    return bool((np.abs(points) < _FARTHEST_COORDINATE).all())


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
        """The name of this page's files, without a suffix. `split_stem` takes it apart again."""
        return self.name if self.frame is None else f"{self.name}_{self.frame:05d}"

    def labels(self, values: dict[str, int], shape: tuple[int, ...]) -> np.ndarray:
        """Return a picture of the figures whose label is in `values`. Higher values lie on top."""
        canvas = np.zeros(shape[:2], np.uint8)
        figures = [figure for figure in self.figures if figure.label in values]
        figures.sort(key=lambda figure: values[figure.label])
        for figure in figures:
            figure.paint(canvas, values[figure.label])
        return canvas


def masks_of(labels: np.ndarray, values: dict[str, int], corner: Any = (0, 0)) -> list[Figure]:
    """Return a mask for each of `values` that a picture of labels holds. This undoes `Page.labels`."""
    figures = []
    for label, value in values.items():
        mask = labels == value
        if mask.any():
            figures.append(Figure.of_mask(label, mask, corner))
    return figures


def split_stem(stem: str) -> tuple[str, int | None]:
    """Return the NAME and the FRAME of `NAME_FRAME`. DeepLabCut's `img012` and `frame12` are frames with no name.

    Examples
    --------
    >>> split_stem("walk_00012"), split_stem("img012"), split_stem("culture")
    (('walk', 12), ('', 12), ('culture', None))
    """
    match = _NAME_AND_FRAME.fullmatch(stem)
    if match is None:
        return stem, None
    return match[1], int(match[2])
