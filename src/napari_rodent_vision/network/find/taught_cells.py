"""Cells from a model that was taught by a click on each: every point that it finds is grown into a body."""

from pathlib import Path

import numpy as np

from napari_rodent_vision.data.places import as_places
from napari_rodent_vision.learning.points.cells import CellFinder
from napari_rodent_vision.network.find.cells import Cells
from napari_rodent_vision.network.find.outlines import cell_table, grown
from napari_rodent_vision.network.find.specimen import Specimen
from napari_rodent_vision.progress import Progress


def taught_cells(path: Path, specimen: Specimen, progress: Progress) -> Cells:
    """Find the cells with a taught model, and derive how unlike its lesson's they look."""
    progress("Loading the model", 0, 1)
    finder = CellFinder(path)
    found = finder.find(
        specimen.image,
        specimen.um_per_px,
        progress,
        resized_by=specimen.zoom,
        thorough=not specimen.quick,
    )
    specimen.derived["detector_strangeness"] = found.strangeness
    soma_size = specimen.settings.cells.soma_size or found.diameter
    places = as_places(found.table[["x", "y"]].to_numpy())
    labels = grown(specimen.plane, places, found.table["kind"].tolist(), soma_size)

    with_body = np.unique(labels[labels > 0])  # of two points on one pixel, one has no body
    labels = np.searchsorted(with_body, labels, "right").astype(np.int32)
    points = found.table.iloc[with_body - 1]

    kinds_and_scores = list(zip(points["kind"], points["score"], strict=True))
    table = cell_table(labels, kinds_and_scores)
    table["x"] = points["x"].to_numpy().round(2)
    table["y"] = points["y"].to_numpy().round(2)
    return Cells(labels, table, soma_size)
