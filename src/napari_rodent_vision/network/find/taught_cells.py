"""Cells from a model that was taught by a click on each: every point that it finds is grown into a body."""

from pathlib import Path

import cv2
import numpy as np
from skimage.segmentation import watershed

from napari_rodent_vision.core import morphology as morph
from napari_rodent_vision.core.channels import take_channel
from napari_rodent_vision.core.progress import Progress
from napari_rodent_vision.learning.points.cells import CellFinder
from napari_rodent_vision.network.find.cells import Cells
from napari_rodent_vision.network.find.outlines import cell_table
from napari_rodent_vision.network.find.specimen import Specimen

_CORE = 0.25  # soma diameters from a point that are surely the cell, even where its inside is uneven
_REACH = {"neuron": 0.75, "cluster": 2.0, "astrocyte": 2.0}  # soma diameters from a point, beyond which lies the dish
_EDGE = 0.08  # soma diameters over which the picture is smoothed, so that a body ends at its rim and not at its grain


def grown(plane: np.ndarray, places: np.ndarray, kinds: list[str], diameter: float) -> np.ndarray:
    """Return labels from 1 for points (x + iy). Each spreads until it meets the dish or a neighbour at an edge."""
    smooth = morph.blurred(plane, max(0.7, _EDGE * diameter))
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


def taught_cells(path: Path, specimen: Specimen, progress: Progress) -> Cells:
    """Also derives how unlike the lesson's cells these look."""
    progress("Loading the model", 0, 1)
    found = CellFinder(path).find(
        specimen.image, specimen.um_per_px, progress, resized_by=specimen.zoom, thorough=not specimen.quick
    )
    specimen.derived["detector_strangeness"] = found.strangeness
    diameter, points = specimen.settings.cells.soma_size or found.diameter, found.table
    plane = take_channel(specimen.image, specimen.settings.picture.channel)
    labels = grown(plane, points[["x", "y"]].to_numpy() @ [1, 1j], points["kind"].tolist(), diameter)
    kept = np.unique(labels[labels > 0])  # of two points on one pixel, one has no body
    labels, points = np.searchsorted(kept, labels, "right").astype(np.int32), points.iloc[kept - 1]
    table = cell_table(labels, list(zip(points["kind"], points["score"], strict=True)))
    return Cells(labels, table.assign(x=points["x"].to_numpy().round(2), y=points["y"].to_numpy().round(2)), diameter)
