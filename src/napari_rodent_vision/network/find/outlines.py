"""Cells as a label picture and a table, also from boxes. A label is the `cell` number, from 1."""

import numpy as np
import pandas as pd
from scipy import ndimage

from napari_rodent_vision.core import morphology as morph
from napari_rodent_vision.network.parts import CELL_COLUMNS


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


Found = tuple[np.ndarray, list[tuple[str, float]], float]  # labels, each one's kind and score, the soma diameter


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
