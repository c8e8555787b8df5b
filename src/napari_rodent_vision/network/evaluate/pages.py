"""What a culture's annotation says of its cells and pixels, and where it is complete."""

import numpy as np
import pandas as pd

from napari_rodent_vision.data.figures import Figure, Page
from napari_rodent_vision.io import yolo
from napari_rodent_vision.network.parts import BACKGROUND, CELL_KINDS, NEURITE

TILE = "tile"  # labels a rectangle in which every neurite is painted and every cell is marked
DRAFT = "draft"  # labels a rectangle that holds the automatic result, and that nobody has finished
LABEL_VALUES = {"neurite": NEURITE, "background": BACKGROUND}
UNKNOWN = 0  # the label of a pixel that nobody has judged


def cells_among(figures: list[Figure]) -> list[Figure]:
    """Return the figures that mark a cell."""
    return [figure for figure in figures if figure.label in CELL_KINDS]


def cell_boxes(page: Page) -> pd.DataFrame:
    """Return a row per cell, with the centre `x` and `y`, the `width` and `height` of its box, and its `kind`."""
    rows = [(*cell.box(), cell.label) for cell in cells_among(page.figures)]
    table = pd.DataFrame(rows, columns=yolo.BOX_COLUMNS)
    return table.astype({"x": float, "y": float, "width": float, "height": float})


def covered_by(page: Page, label: str, shape: tuple[int, ...]) -> np.ndarray:
    """Mask the pixels that the figures with a label cover, in a picture of `shape`."""
    return page.labels({label: 1}, shape) > 0


def network_labels(page: Page, shape: tuple[int, ...]) -> np.ndarray:
    """Return a picture of `NEURITE`, `BACKGROUND` and `UNKNOWN`.

    In a finished tile, what is not painted is background. So it is everywhere in another program's file that has no
    background class. In a drafted tile, nothing is known.
    """
    is_neurite = covered_by(page, "neurite", shape)
    is_background = covered_by(page, "background", shape) & ~is_neurite
    has_tiles = any(figure.label == TILE for figure in page.figures)
    is_from_another_program = not page.origin
    if is_from_another_program and not is_background.any() and not has_tiles:
        return np.where(is_neurite, NEURITE, BACKGROUND).astype(np.uint8)

    is_finished = covered_by(page, TILE, shape)
    is_drafted = covered_by(page, DRAFT, shape) & ~is_finished
    labels = np.full(is_neurite.shape, UNKNOWN, np.uint8)
    labels[is_background | is_finished] = BACKGROUND
    labels[is_neurite] = NEURITE
    labels[is_drafted] = UNKNOWN
    return labels


def boxed_region(page: Page, shape: tuple[int, ...]) -> np.ndarray:
    """Mask where every cell is boxed: the finished tiles, or everywhere in another program's file that has none."""
    is_finished = covered_by(page, TILE, shape)
    if page.origin or is_finished.any():
        return is_finished
    return np.ones_like(is_finished)
