"""The files of a network result, other than its tables and its graph: pictures, traced cells and pads."""

from collections.abc import Mapping
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

from napari_rodent_vision.data.parameter import Units
from napari_rodent_vision.io.swc import save_swc
from napari_rodent_vision.io.table_writing import save_csv
from napari_rodent_vision.io.tiff import Tiff, save_tiff
from napari_rodent_vision.network.find.pads import PAD_COLUMNS, no_pads
from napari_rodent_vision.network.measure import arbors
from napari_rodent_vision.network.parts import node_point

GRAPH = "graph.graphml"
_PADS = "pads.csv"

# Each picture has the name of its field in the result.
_STAGE_OF_PICTURE = {
    "occlusion": "obstructions",
    "filled": "fill",
    "cell_labels": "cells",
    "mask": "segment",
    "skeleton": "thin",
}
_OPTIONAL_PICTURES = ("nuclei", "left_out", "given_cells", "channels", "courses")
PICTURES = ("image", *_STAGE_OF_PICTURE, *_OPTIONAL_PICTURES)
_MASKS = ("occlusion", "mask", "skeleton", "left_out")


def save_pictures(folder: Path, pictures: Mapping[str, np.ndarray | None], um_per_px: float | None) -> None:
    """Write the pictures that exist so far as TIFF files. The masks carry the scale."""
    for name, picture in pictures.items():
        if picture is not None and picture.size:
            scale = um_per_px if picture.dtype == bool else None
            save_tiff(folder / f"{name}.tif", picture, scale)


def load_pictures(folder: Path, stages_done: tuple[str, ...], input_kind: str) -> dict[str, np.ndarray]:
    """Read a result's pictures by name. The input and the picture of each stage that was done must be there."""
    required = {"image"} | {name for name, stage in _STAGE_OF_PICTURE.items() if stage in stages_done}
    optional = set(_OPTIONAL_PICTURES)
    if input_kind != "image":  # a mask or a graph has these without their stages
        optional |= set(_STAGE_OF_PICTURE) - {"filled"}
    pictures = {}
    for name in PICTURES:
        path = folder / f"{name}.tif"
        if name in required or (name in optional and path.exists()):
            picture = Tiff(path)[:]
            pictures[name] = picture > 0 if name in _MASKS else picture
    return pictures


def save_traced_cells(
    folder: Path, graph: nx.MultiGraph, cells: pd.DataFrame, cell_arbors: arbors.Arbors, units: Units
) -> None:
    """Write each cell with its neurites as an SWC file."""
    soma_radii = arbors.soma_radii(cells)
    for cell, branches in cell_arbors.items():
        points = arbors.swc_points(node_point(graph, cell), soma_radii[cell], cell, branches, units.per_px)
        save_swc(folder / f"traced_cell_{cell}.swc", points, units.length)


def save_pads(folder: Path, pads: pd.DataFrame) -> None:
    """Write the pads of a result whose `electrodes.csv` is missing or out of date."""
    save_csv(folder / _PADS, pads)


def load_pads(folder: Path, electrodes: pd.DataFrame | None) -> pd.DataFrame:
    """Read the pads from their file, or else take them from the table of electrodes."""
    if (folder / _PADS).exists():
        return pd.read_csv(folder / _PADS, dtype=float)
    if electrodes is None:
        return no_pads()
    return electrodes[PAD_COLUMNS].astype(float)


def read_names_as_text(folder: Path, electrodes: pd.DataFrame | None, links: pd.DataFrame | None) -> None:
    """Put the electrodes' names, such as `07`, back into two tables that were read with numbers for them."""
    if electrodes is not None and "name" in electrodes:
        names = pd.read_csv(folder / "electrodes.csv", dtype=str, keep_default_na=False)["name"]
        electrodes["name"] = pd.Series([name or None for name in names], dtype=object)
    if links is not None:
        links["electrode"] = links.columns[1:]
