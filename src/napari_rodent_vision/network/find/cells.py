"""The methods that find cell bodies without a model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.network import methods
from napari_rodent_vision.network.find import blob_cells, outlines
from napari_rodent_vision.network.find.halo_cells import halo_cells
from napari_rodent_vision.network.find.outlines import Found, cell_table
from napari_rodent_vision.network.find.preprocess import smooth_and_detail
from napari_rodent_vision.network.find.ridges import middle_of
from napari_rodent_vision.network.find.specimen import Specimen
from napari_rodent_vision.network.find.texture_cells import texture_cells
from napari_rodent_vision.progress import Progress

_HALO = 0.4  # of the darkest shadow's depth that the brightest rim rises, if the optics draw halos at all
_EXTREME = 0.05  # % of the pixels that are such shadows or rims
_FAINTEST = 0.01  # share of transmitted light that a spot curves by, if it takes about 5 % of it
_CLOSED = 0.7  # share of the usual cell's outline that its halo runs along, if halos are the way to find it


@dataclass(frozen=True)
class Cells:
    """A label picture, `cells.csv`, and a usual neuron's diameter in pixels."""

    labels: np.ndarray
    table: pd.DataFrame
    soma_size: float

    @classmethod
    def of(cls, found: Found) -> "Cells":
        return cls(found.labels, cell_table(found.labels, found.kinds), found.soma_size)

    def without(self, left_out: np.ndarray) -> "Cells":
        """Drop the cells whose middle is left out, and number the others afresh."""
        kept = ~morph.at(left_out, self.table[["x", "y"]].to_numpy(float))
        numbers = np.append(0, np.cumsum(kept) * kept).astype(np.int32)
        table = self.table[kept].assign(cell=numbers[1:][kept]).reset_index(drop=True)
        return self if kept.all() else Cells(numbers.take(self.labels), table, self.soma_size)


Detector = Callable[[Specimen, Progress], Cells]


def find_cells(specimen: Specimen, progress: Progress) -> Cells:
    detector: Detector = methods.DETECTORS[specimen.settings.cells.detector]
    return detector(specimen, progress).without(specimen.left_out)


def by_optics(specimen: Specimen, progress: Progress) -> Cells:
    """Take nuclei where there are any. In phase contrast, try halos, and keep them if they are closed."""
    if specimen.nuclei is not None:
        return _found_by("nuclei", specimen, blob_cells.nuclei(specimen.nuclei, *_sizes(specimen), progress))
    detail = smooth_and_detail(middle_of(specimen.plane))[0]
    low, dish, high = np.percentile(detail, [_EXTREME, 50, 100 - _EXTREME])
    if specimen.polarity == "bright" or high - dish < _HALO * (dish - low):
        return by_blobs(specimen, progress)
    ringed = by_halos(specimen, progress)
    scores = ringed.table["score"][ringed.table["kind"] == "neuron"]
    return ringed if len(scores) and scores.median() > _CLOSED else by_texture(specimen, progress)


def _sizes(specimen: Specimen) -> tuple[float | None, float]:
    return specimen.settings.cells.soma_size, specimen.line_width


def _found_by(method: str, specimen: Specimen, found: Found) -> Cells:
    specimen.derived["cells_by"] = method
    found = found.resized(specimen.plane.shape)
    return Cells.of(found._replace(soma_size=specimen.settings.cells.soma_size or found.soma_size))


def by_halos(specimen: Specimen, progress: Progress) -> Cells:
    own = specimen.standard()
    return _found_by("halo", specimen, halo_cells(own.plane, own.hidden, own.line_width, own.soma, not specimen.quick))


def by_texture(specimen: Specimen, progress: Progress) -> Cells:
    own = specimen.standard()
    return _found_by("texture", specimen, texture_cells(own.plane, own.hidden, own.line_width, own.soma))


def by_blobs(specimen: Specimen, progress: Progress) -> Cells:
    bright = -specimen.plane if specimen.polarity == "dark" else specimen.plane
    least = _FAINTEST * float(np.median(morph.thinned_out(specimen.plane))) * (specimen.polarity == "dark")
    return _found_by("blob", specimen, blob_cells.somata(bright, *_sizes(specimen), least, progress))


def no_cells(specimen: Specimen, progress: Progress) -> Cells:
    return _found_by("none", specimen, outlines.no_cells(specimen.plane.shape, specimen.line_width))
