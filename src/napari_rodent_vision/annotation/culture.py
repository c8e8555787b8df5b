"""What a culture's annotation says of its cells and pixels, and where it is complete."""

import numpy as np
import pandas as pd

from napari_rodent_vision.annotation.presets import DRAFT, TILE
from napari_rodent_vision.data.figures import Page
from napari_rodent_vision.io import yolo
from napari_rodent_vision.network.parts import BACKGROUND, CELL_KINDS


def cell_boxes(page: Page) -> pd.DataFrame:
    rows = [(*figure.box(), figure.label) for figure in page.figures if figure.label in CELL_KINDS]
    return pd.DataFrame(rows, columns=yolo.BOX_COLUMNS).astype(dict.fromkeys(yolo.BOX_COLUMNS[:4], float))


def network_labels(page: Page, shape: tuple[int, ...]) -> np.ndarray:
    """Return 1 on neurites, 2 on background and 0 where nothing is known. In a finished tile, unpainted is background.

    So it is everywhere in another program's file that has no background class.
    """
    labels = page.labels({"background": 1, "neurite": 2}, shape)
    if not page.origin and not (labels == 1).any() and not any(figure.label == TILE for figure in page.figures):
        return np.where(labels == 2, 1, BACKGROUND).astype(np.uint8)
    tiles = page.labels({DRAFT: 1, TILE: 2}, shape)
    return np.select([tiles == 1, labels == 2, (labels == 1) | (tiles == 2)], [0, 1, BACKGROUND]).astype(np.uint8)


def boxed_region(page: Page, shape: tuple[int, ...]) -> np.ndarray:
    """Return where every cell is boxed: in the finished tiles, or everywhere in another program's file."""
    tiles = page.labels({TILE: 1}, shape) > 0
    return tiles if page.origin or tiles.any() else ~tiles
