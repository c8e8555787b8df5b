"""Cells from a model that was taught by a click on each: every point that it finds is grown into a body."""

from pathlib import Path

from napari_rodent_vision.data.places import as_places
from napari_rodent_vision.learning.points.cells import CellFinder
from napari_rodent_vision.network.find.cells import Cells
from napari_rodent_vision.network.find.outlines import grown, tabulated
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
    return Cells(*tabulated(labels, found.table), soma_size)
