"""The rules that find cell bodies, and the choice among them."""

import numpy as np

from napari_rodent_vision.imaging.levels import subsample
from napari_rodent_vision.network.find.cells import Cells
from napari_rodent_vision.network.find.outlines import Found
from napari_rodent_vision.network.find.preprocess import without_grain
from napari_rodent_vision.network.find.ridges import central_crop
from napari_rodent_vision.network.find.specimen import Specimen
from napari_rodent_vision.network.parts import single_neurons
from napari_rodent_vision.network.rules import blob_cells
from napari_rodent_vision.network.rules.halo_cells import halo_cells
from napari_rodent_vision.network.rules.texture_cells import texture_cells
from napari_rodent_vision.progress import Progress

_LEAST_HALO = 0.4  # of the darkest shadow's depth that the brightest rim rises, if the optics draw halos at all
_EXTREME = 0.05  # % of the pixels that are such shadows or rims
_FAINTEST_SPOT = 0.01  # share of transmitted light that a spot curves by, if it takes about 5 % of it
_CLOSED_HALO = 0.7  # share of the usual cell's outline that its halo runs along, if halos suit the picture


def by_optics(specimen: Specimen, progress: Progress) -> Cells:
    """Take nuclei where there are any. In phase contrast, try halos, and keep them if they are closed."""
    if specimen.nuclei is not None:
        found = blob_cells.nuclei(specimen.nuclei, specimen.given_soma_size, specimen.line_width, progress)
        return _found_by("nuclei", specimen, found)
    if specimen.polarity == "bright" or _lacks_halos(specimen.plane):
        return by_blobs(specimen, progress)
    cells = by_halos(specimen, progress)
    scores = single_neurons(cells.table)["score"]
    if len(scores) and scores.median() > _CLOSED_HALO:
        return cells
    return by_texture(specimen, progress)


def _lacks_halos(plane: np.ndarray) -> bool:
    """Tell transmitted light that has shadows and no bright rims."""
    smooth = without_grain(central_crop(plane))
    shadow, dish, rim = np.percentile(smooth, [_EXTREME, 50, 100 - _EXTREME])
    return rim - dish < _LEAST_HALO * (dish - shadow)


def by_halos(specimen: Specimen, progress: Progress) -> Cells:
    """Find the cells by the bright rims of phase contrast."""
    found = halo_cells(specimen.standard(), seeks_astrocytes=not specimen.quick)
    return _found_by("halo", specimen, found)


def by_texture(specimen: Specimen, progress: Progress) -> Cells:
    """Find the cells as patches that are busy with detail."""
    return _found_by("texture", specimen, texture_cells(specimen.standard()))


def by_blobs(specimen: Specimen, progress: Progress) -> Cells:
    """Find the cells as solid spots, which are dark or bright as the neurites are."""
    plane = specimen.plane
    least_strength = 0.0
    if specimen.polarity == "dark":
        light = float(np.median(subsample(plane)))
        least_strength = _FAINTEST_SPOT * light
        plane = -plane
    found = blob_cells.somata(plane, specimen.given_soma_size, specimen.line_width, least_strength, progress)
    return _found_by("blob", specimen, found)


def _found_by(rule: str, specimen: Specimen, found: Found) -> Cells:
    """Record which rule has found the cells, and return them at the picture's own size."""
    specimen.derived["cells_by"] = rule
    found = found.resized(specimen.plane.shape)
    if specimen.given_soma_size:
        found = found._replace(soma_size=specimen.given_soma_size)
    return Cells.of(found)
