"""The methods that find cell bodies without a model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from napari_rodent_vision.core.progress import Progress
from napari_rodent_vision.network import methods
from napari_rodent_vision.network.find.blob_cells import blob_cells
from napari_rodent_vision.network.find.halo_cells import halo_cells, has_halos
from napari_rodent_vision.network.find.outlines import Found, cell_table
from napari_rodent_vision.network.find.specimen import Specimen


@dataclass(frozen=True)
class Cells:
    """A label picture, `cells.csv`, and a usual neuron's diameter in pixels."""

    labels: np.ndarray
    table: pd.DataFrame
    soma_size: float

    @classmethod
    def of(cls, found: Found) -> "Cells":
        labels, kinds, soma_size = found
        return cls(labels, cell_table(labels, kinds), soma_size)


Detector = Callable[[Specimen, Progress], Cells]


def find_cells(specimen: Specimen, progress: Progress) -> Cells:
    detector: Detector = methods.DETECTORS[specimen.settings.cells.detector]
    return detector(specimen, progress)


def by_optics(specimen: Specimen, progress: Progress) -> Cells:
    is_phase_contrast = specimen.polarity == "dark" and has_halos(specimen.plane)
    return (by_halos if is_phase_contrast else by_blobs)(specimen, progress)


def by_halos(specimen: Specimen, progress: Progress) -> Cells:
    soma, astrocytes = specimen.settings.cells.soma_size, not specimen.quick
    return Cells.of(halo_cells(specimen.plane, specimen.occlusion, specimen.line_width, soma, astrocytes))


def by_blobs(specimen: Specimen, progress: Progress) -> Cells:
    bright = -specimen.plane if specimen.polarity == "dark" else specimen.plane
    return Cells.of(blob_cells(bright, specimen.settings.cells.soma_size, specimen.line_width, progress))


def no_cells(specimen: Specimen, progress: Progress) -> Cells:
    soma = specimen.settings.cells.soma_size or 5 * specimen.line_width
    return Cells.of((np.zeros(specimen.plane.shape, np.int32), [], soma))
