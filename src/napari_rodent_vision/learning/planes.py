"""Examples as a model sees them: one plane, resized and standardised, with its labels."""

from dataclasses import dataclass

import cv2
import numpy as np

from napari_rodent_vision.imaging.channels import take_channel
from napari_rodent_vision.imaging.resizing import zoomed_shape
from napari_rodent_vision.learning.examples import Example

# An array of boxes has a row for each, with these columns. Only a box that a model has found has a score.
CENTRE = slice(0, 2)  # x and y
SIZE = slice(2, 4)  # width and height
GEOMETRY = slice(0, 4)  # all four
KIND = 4  # the index of its class
SCORE = 5

_SAMPLE_PIXELS = 1_000_000  # the most that a plane's level and spread are taken from
_SPREAD_PERCENTILES = (0.2, 99.8)  # values beyond these count towards the spread only as far as these do


def no_boxes() -> np.ndarray:
    """Return an array of boxes without rows."""
    return np.zeros((0, KIND + 1))


@dataclass(frozen=True)
class LabelledPlane:
    """A `plane` with its labels, as a whole picture or as a patch of one.

    `mask` and `known` have the plane's shape, and run from 0 to 1. `known` is 1 where the labels are complete.
    `boxes` has rows of x, y, width, height and class.
    """

    plane: np.ndarray
    mask: np.ndarray
    known: np.ndarray
    boxes: np.ndarray

    @classmethod
    def of(cls, example: Example, channel: str, zoom: float, classes: tuple[str, ...] = ()) -> "LabelledPlane":
        """Take one channel of an example, at a model's zoom. A box's class is its kind's index in `classes`."""
        plane = standardised(resized(take_channel(example.image, channel), zoom))
        known = resized(example.region, zoom)
        mask = np.zeros_like(plane)
        if example.mask is not None:
            mask = resized(example.mask & example.region, zoom)
        mask = mask / np.maximum(known, 1e-6)  # the share of the known part of each pixel
        return cls(plane, mask, known, _boxes_of(example, plane.shape, classes))

    def crop(self, top: int, left: int, rows: int, columns: int) -> "LabelledPlane":
        """Return a rectangle of this. It keeps the boxes that lie outside."""
        window = np.s_[top : top + rows, left : left + columns]
        boxes = self.boxes - [left, top, 0, 0, 0]
        return LabelledPlane(self.plane[window], self.mask[window], self.known[window], boxes)

    def where_known(self, boxes: np.ndarray) -> np.ndarray:
        """Return those of some boxes whose centre lies where the labels count."""
        rows, columns = self.known.shape
        x, y = boxes[:, CENTRE].round().astype(int).T
        inside = (x >= 0) & (x < columns)
        inside &= (y >= 0) & (y < rows)
        is_known = self.known[y[inside], x[inside]] > 0.5
        return boxes[inside][is_known]

    def known_boxes(self) -> np.ndarray:
        """Return the labelled boxes whose centre lies where the labels count."""
        return self.where_known(self.boxes)


def _boxes_of(example: Example, shape: tuple[int, ...], classes: tuple[str, ...]) -> np.ndarray:
    """Return an example's table of boxes as an array, in its picture resized to `shape`."""
    table = example.boxes
    if table is None or not len(table):
        return no_boxes()
    geometry = table[["x", "y", "width", "height"]].to_numpy(float)
    geometry = rescaled_boxes(geometry, example.image.shape, shape)
    return np.column_stack([geometry, table["kind"].map(classes.index)])


def rescaled_boxes(geometry: np.ndarray, shape: tuple[int, ...], new_shape: tuple[int, ...]) -> np.ndarray:
    """Return rows of x, y, width and height in a picture once it is resized.

    >>> rescaled_boxes(np.array([[0.0, 0, 3, 3]]), (10, 10), (20, 20)).tolist()
    [[0.5, 0.5, 6.0, 6.0]]
    """
    zoom_x = new_shape[1] / shape[1]
    zoom_y = new_shape[0] / shape[0]
    half_pixel = [0.5, 0.5, 0, 0]
    return (geometry + half_pixel) * [zoom_x, zoom_y, zoom_x, zoom_y] - half_pixel


def centres_of(boxes: np.ndarray) -> np.ndarray:
    """Return the centre of each box as x + iy."""
    return boxes[:, CENTRE] @ [1, 1j]


def resized(plane: np.ndarray, zoom: float) -> np.ndarray:
    """Return a plane or a mask as float32, resized by a factor."""
    rows, columns = zoomed_shape(plane.shape, zoom)
    method = cv2.INTER_AREA if zoom < 1 else cv2.INTER_LINEAR
    return cv2.resize(plane.astype(np.float32), (columns, rows), interpolation=method)


def standardised(plane: np.ndarray) -> np.ndarray:
    """Put the dish at 0 and the spread near 1, with very bright and very dark things compressed."""
    step = 1 + plane.size // _SAMPLE_PIXELS
    sample = plane.ravel()[::step]
    low, high = np.percentile(sample, _SPREAD_PERCENTILES)
    spread = max(float(sample.clip(low, high).std()), 1e-6)
    contrast = (plane - np.median(sample)) / np.float32(spread)
    return np.arcsinh(contrast).astype(np.float32)
