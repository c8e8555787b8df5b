"""Cell bodies that are solid spots: somata in a stain or a hologram, and nuclei.

Every rule works in a copy that is resized until a usual cell is `_DIAMETER` across. Sizes are in cell diameters.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.network.find.optics import best_size
from napari_rodent_vision.network.find.outlines import Found, grown, no_cells
from napari_rodent_vision.network.find.preprocess import typical
from napari_rodent_vision.network.find.ridges import WIDTH_PER_SIGMA, curvatures, middle_of, ridge_and_bend
from napari_rodent_vision.progress import Progress, silent

_DIAMETER = 14  # px
_DIAMETERS = 6 * 2 ** (np.arange(14) / 3)  # px that are tried, from 6 to 120
_SMALL_SAMPLE, _LEAST_SAMPLE = 100, 1024  # a side that is enough to judge one size by: in diameters, and in px
_GRAIN = 0.7  # px of blur, so that an opening does not follow single pixels
_ROUNDNESS = 2.5  # exponent of the spots' strength in a size's merit; lower favours clumps, and higher beads
_THICKER = 2.5  # neurite widths across, under which a spot may be a bead or a crossing
_BULKIER = 2.2  # times a neurite's strength times width that a soma has, even a faint large one; a bead has under 2
_OUTSHINES = 2  # times the neurites' strength, with which smaller spots are cells too
_RARE = 6  # times the median spot's strength that a cell has; in a bed of axons every bundle is a weak spot
_SECOND_BEST = 0.3  # share of the best size's merit that another must have to be taken in its place
_AROUND = 0.7 * np.exp(2j * np.pi * np.arange(16) / 16)  # just outside a cell
_FREE_SIDES = 60  # percentile of that ring that is dish, since a cell may touch others on one side
_ONE_BODY, _DIP = 1.5, 0.05  # two spots that near are one soma, unless it is dimmer between them by that share


@dataclass(frozen=True)
class _Reading:
    """What is thinner than `opening` in radius is removed, and spots are sought with Gaussians of `sigmas`.

    A spot must be `apart` from a stronger one, and have those shares of the typical cell's `strength` and `height`.
    """

    opening: float
    sigmas: tuple[float, ...]
    apart: float
    strength: float
    height: float


_SIZING = _Reading(0.25, (0.22, 0.3), 0.33, 0, 0)  # blind to neurites and beads of up to half a cell's width
_THICK = _Reading(0.25, (0.25,), 0.33, 0.55, 0.35)  # strict, since where thick neurites meet is a weak spot too
_BRIGHT = _Reading(0.1, (0.15, 0.22, 0.3), 0.33, 0.35, 0.25)  # also small and crowded cells, if neurites are faint
_NUCLEI = _Reading(0.2, (0.22, 0.3), 0.45, 0.15, 0.1)  # lenient, since nothing else takes that stain


def _spots(plane: np.ndarray, diameter: float, reading: _Reading) -> tuple[np.ndarray, np.ndarray]:
    """Return the resized and opened plane, and how much it curves down in every direction."""
    small = morph.blurred(morph.resized(plane, _DIAMETER / diameter), _GRAIN)
    opened = morph.opened(small, reading.opening * _DIAMETER)
    return opened, np.max([curvatures(opened, sigma * _DIAMETER)[1] for sigma in reading.sigmas], axis=0).clip(0)


def _sizes(plane: np.ndarray, progress: Progress) -> list[float]:
    """Return the diameters at which the picture is made of round spots more than at the sizes next to them."""
    diameters, merits = _DIAMETERS[max(min(plane.shape) / 2, _DIAMETERS[1]) > _DIAMETERS], []
    for done, diameter in enumerate(diameters):
        progress("Measuring cells", done, len(diameters))
        sample = middle_of(plane, max(_LEAST_SAMPLE, round(_SMALL_SAMPLE * diameter)))
        merits.append(np.mean(_spots(sample, diameter, _SIZING)[1] ** _ROUNDNESS))
    merit = np.array(merits, float)
    is_peak = (merit >= np.append(0, merit[:-1])) & (merit > np.append(merit[1:], 0))
    peaks = np.flatnonzero(is_peak & (merit > _SECOND_BEST * merit.max()))
    return [best_size(diameters, merit, peak) for peak in peaks[np.argsort(-merit[peaks])]]


@dataclass(frozen=True)
class _Spots:
    """The `places` (x + iy) that pass as cells and their `strengths`, with those of the `typical` and `median` spot."""

    places: np.ndarray
    strengths: np.ndarray
    typical: float
    median: float

    def above(self, least: float) -> "_Spots":
        return replace(
            self, places=self.places[self.strengths > least], strengths=self.strengths[self.strengths > least]
        )


def _cells(plane: np.ndarray, diameter: float, reading: _Reading, least: float = 0.0) -> _Spots:
    opened, strength = _spots(plane, diameter, reading)
    if not len(places := morph.peaks(strength, reading.apart * _DIAMETER)):
        return _Spots(places, np.zeros(0), 0, 0)
    strengths, around = morph.at(strength, places), morph.at(opened, places[:, np.newaxis] + _DIAMETER * _AROUND)
    heights = morph.at(opened, places) - np.percentile(around, _FREE_SIDES, axis=1)
    usual, usual_height = typical(strengths), np.average(heights, weights=strengths.astype(float) ** 2)
    kept = (strengths > max(reading.strength * usual, least)) & (heights > reading.height * usual_height)
    full = morph.rescaled(places[kept], opened.shape, plane.shape)
    return _Spots(full, strengths[kept], usual, float(np.median(strengths)))


def _line_strength(plane: np.ndarray, width: float) -> float:
    lines, along = ridge_and_bend(middle_of(plane), max(1, width / WIDTH_PER_SIGMA))
    return typical(lines - np.abs(along))


def somata(
    plane: np.ndarray, soma: float | None, line_width: float, least: float, progress: Progress = silent
) -> Found:
    """Find bright bodies that are thicker than any neurite, or that outshine the neurites. Beads do neither."""
    lines = _line_strength(plane, line_width)
    for diameter in [soma] if soma else _sizes(plane, progress):
        bright, thick = (_cells(plane, diameter, reading, least) for reading in (_BRIGHT, _THICK))
        # The nearer the neurites come to the cells in strength, the further a small spot must exceed them.
        bright = bright.above(lines * _OUTSHINES * lines / max(bright.typical, 1e-9))
        is_bulky = diameter > _THICKER * line_width and thick.typical * diameter > _BULKIER * lines * line_width
        is_thick = is_bulky and thick.typical > _RARE * thick.median
        if soma or is_thick or bright.typical > _OUTSHINES * lines:
            more = morph.distances_to(thick.places, bright.places) > diameter / 2
            places = np.append(bright.places, thick.places[more])
            shares = np.append(
                bright.strengths / max(bright.typical, 1e-9), thick.strengths[more] / max(thick.typical, 1e-9)
            )
            return _outlined(plane, *_one_per_body(plane, places, shares, diameter), diameter)
    return no_cells(plane.shape, line_width)


def nuclei(plane: np.ndarray, soma: float | None, line_width: float, progress: Progress = silent) -> Found:
    """Find every nucleus. Those that touch are parted, since each has a bright middle and a round end."""
    if not (diameters := [soma] if soma else _sizes(plane, progress)):
        return no_cells(plane.shape, line_width)
    found = _cells(plane, diameters[0], _NUCLEI)
    return _outlined(plane, found.places, found.strengths / max(found.typical, 1e-9), diameters[0])


def roundness(plane: np.ndarray) -> float:
    """Return the share of a stain's light that lies in bodies of its usual size, and not in lines between them."""
    sample = middle_of(plane, _LEAST_SAMPLE)
    if not (diameters := _sizes(sample, silent)):
        return 0.0
    small = morph.blurred(morph.resized(sample, _DIAMETER / diameters[0]), _GRAIN)
    lines, along = ridge_and_bend(small, _NUCLEI.sigmas[0] * _DIAMETER / 2)
    return typical(_spots(sample, diameters[0], _NUCLEI)[1]) / max(typical(lines - np.abs(along)), 1e-9)


def _one_per_body(
    plane: np.ndarray, places: np.ndarray, shares: np.ndarray, diameter: float
) -> tuple[np.ndarray, np.ndarray]:
    """Merge the spots on one even body, such as the corners of a large or overexposed soma."""
    pairs = KDTree(np.column_stack([places.real, places.imag])).query_pairs(_ONE_BODY * diameter, output_type="ndarray")
    opened = _spots(plane, diameter, _THICK)[0]
    ends = morph.rescaled(places, plane.shape, opened.shape)[pairs]
    between = morph.sampled(opened, np.linspace(ends[:, 0], ends[:, 1], _DIAMETER, axis=1)) - np.median(opened)
    joined = pairs[between.min(axis=1) > (1 - _DIP) * between.max(axis=1)]
    bodies = connected_components(coo_array((np.ones(len(joined)), joined.T), (len(places),) * 2), directed=False)[1]
    table = pd.DataFrame({"place": places, "share": shares}).groupby(bodies)
    return table["place"].mean().to_numpy(complex), table["share"].max().to_numpy(float)


def _outlined(plane: np.ndarray, places: np.ndarray, shares: np.ndarray, diameter: float) -> Found:
    """Outline and score the blobs. `shares` of the typical strength become scores from 0 to 1."""
    order = np.argsort(-shares, kind="stable")
    labels = grown(plane, places[order], ["neuron"] * len(places), diameter)
    return Found.of(labels, [("neuron", float(share / (share + 1))) for share in shares[order]], diameter)
