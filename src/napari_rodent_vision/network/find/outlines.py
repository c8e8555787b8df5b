"""Cells as a label picture and a table: grown from points, parted, or drawn from boxes.

A label is the `cell` number, from 1.
"""

from itertools import compress
from typing import Any, NamedTuple

import cv2
import numpy as np
import pandas as pd
from scipy import ndimage

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.crops import Box
from napari_rodent_vision.imaging.sampling import peak_places, pixels_of_mask
from napari_rodent_vision.network.find.ridges import slope_of
from napari_rodent_vision.network.parts import CELL_COLUMNS

SOMA_PER_WIDTH = 5  # neurite widths across a soma, where there is none to measure
_CORE = 0.25  # soma diameters from a point that are surely the cell, even where its inside is uneven
_REACH = {"neuron": 0.75, "cluster": 2.0, "astrocyte": 2.0}  # soma diameters from a point, beyond which lies the dish
_SMOOTHING = 0.08  # soma diameters, so that a body ends at its rim and not at its grain
_LEAST_SMOOTHING = 0.7  # px
_LEAST_APART = 0.6  # soma diameters between the middles of two cells that touch
_BOX_COLUMNS = ("x_min", "y_min", "width", "height")
_UNMOVED = 0.5  # px by which each of these may differ in a box that has not been edited

KindsAndScores = list[tuple[str, float]]
"""Each cell's kind and score, in the order of the labels."""


class Found(NamedTuple):
    """Labels from 1, each one's kind and score, and a usual neuron's diameter in pixels."""

    labels: np.ndarray
    kinds: KindsAndScores
    soma_size: float

    @classmethod
    def of(cls, labels: np.ndarray, kinds: KindsAndScores, soma_size: float) -> "Found":
        """Number the labels without gaps, where some have no pixel left."""
        areas = np.bincount(labels[labels > 0], minlength=len(kinds) + 1)
        is_left = areas[1:] > 0
        number_by_label = np.append(0, np.cumsum(is_left)).astype(np.int32)
        labels = labels.astype(np.int32, copy=False) if is_left.all() else number_by_label[labels]
        return cls(labels, list(compress(kinds, is_left)), round(float(soma_size), 1))

    def resized(self, shape: tuple[int, ...]) -> "Found":
        """Return the cells in a picture of other rows and columns."""
        labels = cv2.resize(self.labels, shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT)
        soma_size = self.soma_size * shape[0] / len(self.labels)
        return Found.of(labels, self.kinds, soma_size)


def no_cells(shape: tuple[int, ...], line_width: float) -> Found:
    """Return a picture without cells, and the soma's size that the neurites' width suggests."""
    return Found(np.zeros(shape, np.int32), [], round(SOMA_PER_WIDTH * line_width, 1))


def disc_area(diameter: float) -> float:
    """Return the area of a round cell."""
    return np.pi * diameter**2 / 4


def disc_diameter(area: Any) -> Any:
    """Return the diameter of a round cell of an area, or of each of an array."""
    return 2 * np.sqrt(area / np.pi)


def cell_table(labels: np.ndarray, kinds: KindsAndScores) -> pd.DataFrame:
    """Return `cells.csv`. `x, y` is the centroid or, if that lies outside a winding cluster, its deepest point."""
    rows = []
    for index, (box, (kind, score)) in enumerate(zip(ndimage.find_objects(labels), kinds, strict=True)):
        cell = index + 1
        body = labels[box] == cell
        top = box[0].start
        left = box[1].start
        height, width = body.shape
        x, y = _middle_within(body)
        middle_x = round(x + left, 2)
        middle_y = round(y + top, 2)
        rows.append((cell, middle_x, middle_y, width, height, kind, round(score, 3), left, top, body.sum()))
    return pd.DataFrame(rows, columns=CELL_COLUMNS)


def tabulated(labels: np.ndarray, points: pd.DataFrame) -> tuple[np.ndarray, pd.DataFrame]:
    """Return labels without gaps and `cells.csv`, for the `x, y, kind, score` that the labels have grown from.

    Of two points on one pixel, one has no body, and is dropped.
    """
    found = Found.of(labels, list(zip(points["kind"], points["score"], strict=True)), soma_size=0)
    has_body = np.bincount(labels[labels > 0], minlength=len(points) + 1)[1:] > 0
    table = cell_table(found.labels, found.kinds)
    table[["x", "y"]] = points.loc[has_body, ["x", "y"]].to_numpy(float).round(2)
    return found.labels, table


def _middle_within(body: np.ndarray) -> tuple[Any, Any]:
    """Return the (x, y) of a mask's centroid, or of its deepest pixel if the centroid lies outside it."""
    x, y = pixels_of_mask(body).mean(axis=0)
    if not body[round(y), round(x)]:
        y, x = np.unravel_index(morph.inner_depth(body).argmax(), body.shape)
    return x, y


def grown(plane: np.ndarray, places: np.ndarray, kinds: list[str], soma_size: float) -> np.ndarray:
    """Return labels from 1 for places (x + iy). Each spreads until it meets the dish or a neighbour at an edge."""
    from skimage.segmentation import watershed  # slow to import, and a mask does not need it

    height, width = plane.shape
    columns = np.clip(places.real.round(), 0, width - 1).astype(int)
    rows = np.clip(places.imag.round(), 0, height - 1).astype(int)
    markers = np.zeros(plane.shape, np.int32)
    within_reach = np.zeros(plane.shape, np.uint8)
    for index in reversed(range(len(places))):  # the surest last, so that it keeps what two cores share
        centre = (int(columns[index]), int(rows[index]))
        reach = round(_REACH[kinds[index]] * soma_size) + 1
        cv2.circle(markers, centre, round(_CORE * soma_size), index + 1, cv2.FILLED)
        cv2.circle(within_reach, centre, reach, 1, cv2.FILLED)
    markers[rows, columns] = np.arange(1, len(places) + 1)

    dish_label = len(places) + 1
    is_border = within_reach > morph.eroded(within_reach, 1)
    markers[is_border & (markers == 0)] = dish_label
    smooth = morph.blurred(plane, max(_LEAST_SMOOTHING, _SMOOTHING * soma_size))
    labels = watershed(slope_of(smooth), markers, mask=within_reach.view(bool))
    return np.where(labels == dish_label, 0, labels).astype(np.int32)


def parted(mass: np.ndarray, soma_size: float) -> list[np.ndarray]:
    """Cut the mask of one mass at its waists, and return a mask for each of its cells."""
    from skimage.segmentation import watershed  # slow to import, and a mask does not need it

    depth = morph.blurred(morph.inner_depth(mass), 1)
    deep_parts = np.where(depth > depth.max() / 2, depth, 0)
    middles = peak_places(deep_parts, _LEAST_APART * soma_size)
    if len(middles) == 1:
        return [mass]
    markers = np.zeros(mass.shape, int)
    rows = middles.imag.astype(int)
    columns = middles.real.astype(int)
    markers[rows, columns] = np.arange(1, len(middles) + 1)
    labels = watershed(-depth, markers, mask=mass, connectivity=2)
    return [labels == label for label in range(1, labels.max() + 1)]


def cells_from_boxes(boxes: pd.DataFrame, cells: pd.DataFrame, labels: np.ndarray) -> tuple[np.ndarray, KindsAndScores]:
    """Return labels and kinds for edited boxes (`cell, kind, x_min, y_min, width, height`).

    A box that is as `cells` has it keeps its outline from `labels`. Any other becomes an ellipse.
    """
    old_rows = cells.set_index("cell").to_dict("index")
    new_labels = np.zeros_like(labels)
    kinds: KindsAndScores = []
    for box in boxes.to_dict("records"):
        old_row = old_rows.get(box["cell"])
        is_unedited = old_row is not None and _is_same_box(box, old_row)
        window = _window_of(box)
        body = labels[window] == box["cell"]
        if not (is_unedited and body.any()):
            body = _ellipse_in(box, window, body.shape)
        body &= new_labels[window] == 0
        if body.any():
            score = old_row["score"] if is_unedited else box.get("score", 1.0)
            kinds.append((box["kind"], score))
            new_labels[window][body] = len(kinds)
    return new_labels, kinds


def _is_same_box(box: dict[str, Any], other: dict[str, Any]) -> bool:
    return all(abs(other[name] - box[name]) < _UNMOVED for name in _BOX_COLUMNS)


def _window_of(box: dict[str, Any]) -> Box:
    """Return the rows and columns of a box, as far as they lie below and right of the picture's corner."""
    top = max(0, round(box["y_min"]))
    left = max(0, round(box["x_min"]))
    bottom = max(0, round(box["y_min"] + box["height"]))
    right = max(0, round(box["x_min"] + box["width"]))
    return slice(top, bottom), slice(left, right)


def _ellipse_in(box: dict[str, Any], window: Box, shape: tuple[int, ...]) -> np.ndarray:
    """Mask the ellipse that fills a box, in the box's window. That has a `shape`, once the picture's edges cut it."""
    rows, columns = np.indices(shape)
    # From the box's corner to the middle of each pixel.
    down = rows + (window[0].start - box["y_min"]) + 0.5
    across = columns + (window[1].start - box["x_min"]) + 0.5
    share_down = down / max(box["height"], 1)
    share_across = across / max(box["width"], 1)
    return np.hypot(share_down - 0.5, share_across - 0.5) <= 0.5


def cells_from_centres(boxes: pd.DataFrame, shape: tuple[int, ...]) -> tuple[np.ndarray, pd.DataFrame]:
    """Return the labels and the table for `x, y, width, height, kind, score`. An earlier box keeps what they share."""
    new_boxes = boxes.assign(
        cell=0,
        x_min=boxes["x"] + 0.5 - boxes["width"] / 2,
        y_min=boxes["y"] + 0.5 - boxes["height"] / 2,
    )
    no_labels = np.zeros(shape[:2], np.int32)
    labels, kinds = cells_from_boxes(new_boxes, cell_table(no_labels, []), no_labels)
    return labels, cell_table(labels, kinds)
