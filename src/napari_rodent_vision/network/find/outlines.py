"""Cells as a label picture and a table, also from boxes. A label is the `cell` number, from 1."""

from itertools import compress
from typing import NamedTuple

import cv2
import numpy as np
import pandas as pd
from scipy import ndimage

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.network.parts import CELL_COLUMNS

SOMA_PER_WIDTH = 5  # neurite widths across a soma, where there is none to measure
_CORE = 0.25  # soma diameters from a point that are surely the cell, even where its inside is uneven
_REACH = {"neuron": 0.75, "cluster": 2.0, "astrocyte": 2.0}  # soma diameters from a point, beyond which lies the dish
_EDGE = 0.08  # soma diameters over which the picture is smoothed, so that a body ends at its rim and not at its grain
_APART = 0.6  # soma diameters between the middles of two cells that touch, at the least
_GRAIN = 0.7  # px of smoothing at the least


def cells_from_boxes(
    boxes: pd.DataFrame, cells: pd.DataFrame, labels: np.ndarray
) -> tuple[np.ndarray, list[tuple[str, float]]]:
    """Return labels and kinds for edited boxes (`cell, kind, x_min, y_min, width, height`).

    A box that is as it was keeps its outline. Any other becomes an ellipse.
    """
    known, result = cells.set_index("cell").to_dict("index"), np.zeros_like(labels)
    kept: list[tuple[str, float]] = []
    for box in boxes.itertuples():
        old = known.get(box.cell)
        same = old and all(abs(old[name] - getattr(box, name)) < 0.5 for name in ("x_min", "y_min", "width", "height"))
        top, left = max(0, round(box.y_min)), max(0, round(box.x_min))
        window = np.s_[top : max(0, round(box.y_min + box.height)), left : max(0, round(box.x_min + box.width))]
        own = labels[window] == box.cell
        if not (same and own.any()):
            rows, columns = np.indices(own.shape) + np.array([top - box.y_min, left - box.x_min])[:, None, None] + 0.5
            own = np.hypot(rows / max(box.height, 1) - 0.5, columns / max(box.width, 1) - 0.5) <= 0.5
        own &= result[window] == 0
        if own.any():
            kept.append((box.kind, old["score"] if old and same else getattr(box, "score", 1.0)))
            result[window][own] = len(kept)
    return result, kept


def cells_from_centres(boxes: pd.DataFrame, shape: tuple[int, ...]) -> tuple[np.ndarray, pd.DataFrame]:
    """Return the labels and the table for `x, y, width, height, kind, score`. An earlier box keeps what they share."""
    corners = {f"{axis}_min": boxes[axis] + 0.5 - boxes[size] / 2 for axis, size in (("x", "width"), ("y", "height"))}
    nothing = np.zeros(shape[:2], np.int32)
    labels, kept = cells_from_boxes(boxes.assign(cell=0, **corners), cell_table(nothing, []), nothing)
    return labels, cell_table(labels, kept)


class Found(NamedTuple):
    """Labels from 1, each one's kind and score, and a usual neuron's diameter in pixels."""

    labels: np.ndarray
    kinds: list[tuple[str, float]]
    soma_size: float

    @classmethod
    def of(cls, labels: np.ndarray, kinds: list[tuple[str, float]], soma_size: float) -> "Found":
        """Number the labels without gaps, where some have no pixel left."""
        is_left = np.bincount(labels.ravel(), minlength=len(kinds) + 1)[1:] > 0
        numbers = np.append(0, np.cumsum(is_left)).astype(np.int32)
        return cls(numbers.take(labels), list(compress(kinds, is_left)), round(float(soma_size), 1))

    def resized(self, shape: tuple[int, ...]) -> "Found":
        labels = cv2.resize(self.labels, shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT)
        return Found.of(labels, self.kinds, self.soma_size * shape[0] / len(self.labels))


def no_cells(shape: tuple[int, ...], line_width: float) -> Found:
    return Found(np.zeros(shape, np.int32), [], round(SOMA_PER_WIDTH * line_width, 1))


def grown(plane: np.ndarray, places: np.ndarray, kinds: list[str], diameter: float) -> np.ndarray:
    """Return labels from 1 for points (x + iy). Each spreads until it meets the dish or a neighbour at an edge."""
    from skimage.segmentation import watershed  # slow to import, and a mask does not need it

    smooth = morph.blurred(plane, max(_GRAIN, _EDGE * diameter))
    slope = cv2.magnitude(cv2.Sobel(smooth, -1, 1, 0), cv2.Sobel(smooth, -1, 0, 1))
    x, y = (
        np.clip(axis.round(), 0, extent - 1).astype(int)
        for axis, extent in zip((places.real, places.imag), plane.shape[::-1], strict=True)
    )
    markers, within = np.zeros(plane.shape, np.int32), np.zeros(plane.shape, np.uint8)
    for index in reversed(range(len(places))):  # the surest last, so that it keeps what two cores share
        centre = int(x[index]), int(y[index])
        cv2.circle(markers, centre, round(_CORE * diameter), index + 1, cv2.FILLED)
        cv2.circle(within, centre, round(_REACH[kinds[index]] * diameter) + 1, 1, cv2.FILLED)
    markers[y, x] = np.arange(1, len(places) + 1)
    dish = len(places) + 1
    markers[(within > morph.eroded(within, 1)) & (markers == 0)] = dish
    labels = watershed(slope, markers, mask=within.view(bool))
    return np.where(labels == dish, 0, labels).astype(np.int32)


def parted(mask: np.ndarray, soma: float) -> np.ndarray:
    """Return labels from 1 for the cells of one mass, which is cut at its waists."""
    from skimage.segmentation import watershed  # slow to import, and a mask does not need it

    depth = morph.blurred(morph.inner_depth(mask), 1)
    middles = morph.peaks(depth * (depth > depth.max() / 2), _APART * soma)
    markers = np.zeros(mask.shape, int)
    markers[middles.imag.astype(int), middles.real.astype(int)] = np.arange(1, len(middles) + 1)
    return mask if len(middles) == 1 else watershed(-depth, markers, mask=mask, connectivity=2)


def cell_table(labels: np.ndarray, kept: list[tuple[str, float]]) -> pd.DataFrame:
    """Return `cells.csv`. `x, y` is the centroid or, if that lies outside a winding cluster, its deepest point."""
    rows = []
    for cell, (box, (kind, score)) in enumerate(zip(ndimage.find_objects(labels), kept, strict=True), 1):
        own = labels[box] == cell
        x, y = morph.pixels(own).mean(axis=0)
        if not own[round(y), round(x)]:
            y, x = np.unravel_index(morph.inner_depth(own).argmax(), own.shape)
        top, left = box[0].start, box[1].start
        rows.append(
            (cell, round(x + left, 2), round(y + top, 2), *own.shape[::-1], kind, round(score, 3), left, top, own.sum())
        )
    return pd.DataFrame(rows, columns=CELL_COLUMNS)
