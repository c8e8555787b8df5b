"""The stage that finds cell bodies, which the checks run again on a copy of the picture."""

import numpy as np

from napari_rodent_vision.core.progress import Progress
from napari_rodent_vision.network.find import cells
from napari_rodent_vision.network.paper import trained_stages
from napari_rodent_vision.network.result import Result


def detect_cells(result: Result, progress: Progress, astrocytes: bool = True) -> None:
    """Fill `cell_labels` and `cells`, and derive the soma diameter. Looking for `astrocytes` takes longer."""
    result.recount = None
    settings, plane, width = result.settings.cells, result.filled, result.derived["line_width"]
    if model := trained_stages.model_for("detector", result, progress):
        result.cell_labels, result.cells = trained_stages.detected_cells(model, result)
        sizes = result.cells.loc[result.cells["kind"] == "neuron", ["width", "height"]].to_numpy(float)
        result.derived["soma_size"] = settings.soma_size or (float(np.median(sizes)) if sizes.size else 5 * width)
        return
    dark = result.derived["polarity"] == "dark"
    detector = (
        ("halo" if dark and cells.has_halos(plane) else "blob") if settings.detector == "auto" else settings.detector
    )
    found: cells.Found = np.zeros(plane.shape, np.int32), [], settings.soma_size or 5 * width
    if detector == "halo":
        found = cells.halo_cells(plane, result.occlusion, width, settings.soma_size, astrocytes)
    elif detector == "blob":
        found = cells.blob_cells(-plane if dark else plane, settings.soma_size, width, progress)
    result.cell_labels, kinds, result.derived["soma_size"] = found
    result.cells = cells.cell_table(result.cell_labels, kinds)
