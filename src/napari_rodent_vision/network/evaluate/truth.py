"""The true neurites, cells and links of a culture, from annotations or from a corrected result."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from napari_rodent_vision.data.figures import Figure, Page, masks_of
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.network.evaluate.pages import UNKNOWN, boxed_region, cell_boxes, cells_among, network_labels
from napari_rodent_vision.network.evaluate.tracings import traced_lines
from napari_rodent_vision.network.parts import NEURITE
from napari_rodent_vision.network.result import Result

FORMATS = ("LabelMe", "YOLO", "COCO", "label TIFF", "ImageJ ROIs")
COMPARES_OBSERVERS = False


@dataclass(frozen=True)
class TrueNeurites:
    """The `mask` of the neurites, which counts only where it is `painted`. Both are (rows, columns)."""

    mask: np.ndarray
    painted: np.ndarray


@dataclass(frozen=True)
class TrueCells:
    """The cells of a culture.

    Attributes
    ----------
    table : DataFrame
        A row per cell, with its number `cell`, its box and its `kind`.
    boxed : array (rows, columns)
        Where every cell is in the table.
    somata : array (rows, columns), optional
        Each cell's number on the pixels of its body.
    links : DataFrame, optional
        The numbers `source` and `target` of the cells that are connected.
    """

    table: pd.DataFrame
    boxed: np.ndarray
    somata: np.ndarray | None = None
    links: pd.DataFrame = None


@dataclass(frozen=True)
class Truth:
    """What is known of a culture. `occlusion` masks what electrodes hide, and `lines` are those of tracings."""

    neurites: TrueNeurites | None
    cells: TrueCells | None
    occlusion: np.ndarray | None
    lines: np.ndarray | None = None


def preset_name(result: Result) -> str:
    """Name the classes that are annotated, which are the same for every culture."""
    return "network"


def picture_shape(result: Result) -> tuple[int, ...]:
    """Return the (rows, columns) of the micrograph."""
    return result.image.shape[:2]


def draft(result: Result, frame: int | None) -> list[Figure]:
    """Return the mask and the cells that were found, as annotations. A picture has no frames."""
    figures = masks_of(result.mask, {"neurite": NEURITE})
    for cell in result.cells.itertuples():
        x = cell.x_min + (cell.width - 1) / 2
        y = cell.y_min + (cell.height - 1) / 2
        figures.append(Figure.of_box(cell.kind, x, y, cell.width, cell.height))
    return figures


def read_truth(result: Result, pages: list[Page], path: Path, read_table: Callable[..., pd.DataFrame]) -> Truth | None:
    """Return the truth of the picture's page. A corrected result's `cells.csv` takes the place of its cells."""
    shape = picture_shape(result)
    neurites = _painted_neurites(pages[0], shape) if pages else None
    cells = _boxed_cells(pages[0], shape) if pages else None

    table = read_table("cells.csv", ["cell", "x", "y", "width", "height"], ["kind"])
    if table is not None:
        links = read_table("connectivity.csv", ["source", "target"], ["behind_electrode?", "inferred?"])
        somata = cells.somata if cells else None
        cells = TrueCells(table, np.ones(shape, bool), somata, links)
    occlusion = _occlusion(path / "occlusion.tif", shape)
    if neurites is None and cells is None:
        lines = traced_lines(result, path)
        return None if lines is None else Truth(None, None, None, lines)
    return Truth(neurites, cells, occlusion)


def _painted_neurites(page: Page, shape: tuple[int, ...]) -> TrueNeurites | None:
    if not any(figure.label == "neurite" for figure in page.figures):
        return None
    labels = network_labels(page, shape)
    return TrueNeurites(mask=labels == NEURITE, painted=labels != UNKNOWN)


def _boxed_cells(page: Page, shape: tuple[int, ...]) -> TrueCells | None:
    cells = cells_among(page.figures)
    boxed = boxed_region(page, shape)
    if not cells or not boxed.any():
        return None
    table = cell_boxes(page).assign(cell=range(1, len(cells) + 1))
    return TrueCells(table, boxed, _somata(cells, shape))


def _somata(cells: list[Figure], shape: tuple[int, ...]) -> np.ndarray | None:
    """Return a picture of the cells' numbers, if each cell is a neuron that is given by its pixels."""
    if not all(cell.kind == "mask" and cell.label == "neuron" for cell in cells):
        return None
    somata = np.zeros(shape, np.int32)
    for number, cell in enumerate(cells, 1):
        cell.paint(somata, number)
    return somata


def _occlusion(file: Path, shape: tuple[int, ...]) -> np.ndarray | None:
    """Return the mask in a file, if there is one and it fits the picture."""
    if not file.is_file():
        return None
    picture, _ = load_image(file)
    return picture > 0 if picture.shape == shape else None
