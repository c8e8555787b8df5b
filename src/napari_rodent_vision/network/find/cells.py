"""What a detector of cell bodies takes and gives."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from napari_rodent_vision.data.places import places_in
from napari_rodent_vision.imaging.sampling import values_at
from napari_rodent_vision.network import methods
from napari_rodent_vision.network.find import outlines
from napari_rodent_vision.network.find.outlines import Found, cell_table
from napari_rodent_vision.network.find.specimen import Specimen
from napari_rodent_vision.progress import Progress


@dataclass(frozen=True)
class Cells:
    """A label picture, `cells.csv`, and a usual neuron's diameter in pixels."""

    labels: np.ndarray
    table: pd.DataFrame
    soma_size: float

    @classmethod
    def of(cls, found: Found) -> "Cells":
        """Tabulate the outlines that a rule has found."""
        return cls(found.labels, cell_table(found.labels, found.kinds), found.soma_size)

    def without(self, left_out: np.ndarray) -> "Cells":
        """Drop the cells whose middle is left out, and number the others afresh."""
        is_kept = ~values_at(left_out, places_in(self.table))
        if is_kept.all():
            return self
        numbers = np.arange(1, is_kept.sum() + 1, dtype=np.int32)
        number_by_label = np.zeros(len(is_kept) + 1, np.int32)
        number_by_label[1:][is_kept] = numbers
        table = self.table[is_kept].assign(cell=numbers).reset_index(drop=True)
        return Cells(number_by_label.take(self.labels), table, self.soma_size)


Detector = Callable[[Specimen, Progress], Cells]


def find_cells(specimen: Specimen, progress: Progress) -> Cells:
    """Find the cells by the detector that the settings name."""
    detector: Detector = methods.DETECTORS[specimen.settings.cells.detector]
    return detector(specimen, progress).without(specimen.left_out)


def no_cells(specimen: Specimen, progress: Progress) -> Cells:
    """Seek no cells, as for a picture of axons alone."""
    specimen.derived["cells_by"] = "none"
    found = outlines.no_cells(specimen.plane.shape, specimen.line_width)
    return Cells.of(found._replace(soma_size=specimen.given_soma_size or found.soma_size))
