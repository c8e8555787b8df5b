"""Cells from a model that was taught by a click on each: every point that it finds is grown into a body."""

from pathlib import Path

import numpy as np

from napari_rodent_vision.learning.points.cells import CellFinder
from napari_rodent_vision.network.find.cells import Cells
from napari_rodent_vision.network.find.outlines import cell_table, grown
from napari_rodent_vision.network.find.specimen import Specimen
from napari_rodent_vision.progress import Progress


def taught_cells(path: Path, specimen: Specimen, progress: Progress) -> Cells:
    """Find the cells with a taught model, and derive how unlike its lesson's they look."""
    progress("Loading the model", 0, 1)
    found = CellFinder(path).find(
        specimen.image, specimen.um_per_px, progress, resized_by=specimen.zoom, thorough=not specimen.quick
    )
    specimen.derived["detector_strangeness"] = found.strangeness
    diameter, points = specimen.settings.cells.soma_size or found.diameter, found.table
    plane = specimen.plane
    labels = grown(plane, points[["x", "y"]].to_numpy() @ [1, 1j], points["kind"].tolist(), diameter)
    kept = np.unique(labels[labels > 0])  # of two points on one pixel, one has no body
    labels, points = np.searchsorted(kept, labels, "right").astype(np.int32), points.iloc[kept - 1]
    table = cell_table(labels, list(zip(points["kind"], points["score"], strict=True)))
    return Cells(labels, table.assign(x=points["x"].to_numpy().round(2), y=points["y"].to_numpy().round(2)), diameter)
