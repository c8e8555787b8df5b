"""Cell bodies that are solid bright spots: somata in a stain or a hologram, and nuclei.

Every rule works in a copy that is resized until a usual cell is `_DIAMETER` across. Sizes without a unit are in cell
diameters, and places are x + iy.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from napari_rodent_vision.data.places import as_points
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.resizing import rescaled_places, resized
from napari_rodent_vision.imaging.sampling import distances_to, interpolated_at, peak_places, values_at
from napari_rodent_vision.network.coordinates import directions
from napari_rodent_vision.network.find.outlines import Found, grown, no_cells
from napari_rodent_vision.network.find.preprocess import typical
from napari_rodent_vision.network.find.ridges import central_crop, curvatures, find_ridges, sigma_for
from napari_rodent_vision.network.rules.optics import best_size
from napari_rodent_vision.progress import Progress, silent

_DIAMETER = 14  # px
_GRAIN = 0.7  # px of blur, so that an opening does not follow single pixels
_TINY = 1e-9  # stands in for 0 in a divisor

# The cells' size.
_DIAMETERS = 6 * 2 ** (np.arange(14) / 3)  # px that are tried, from 6 to 120
_SAMPLE_SIDE = 100  # enough to judge one size by
_LEAST_SAMPLE_SIDE = 1024  # px
_MERIT_EXPONENT = 2.5  # of the spots' strength in a size's merit; lower favours clumps, and higher beads
_SECOND_BEST = 0.3  # share of the best size's merit that another must have to be taken in its place

# Somata against neurites.
_THICKER = 2.5  # neurite widths across, under which a spot may be a bead or a crossing
_BULKIER = 2.2  # times a neurite's strength times width that a soma has, even a faint large one; a bead has under 2
_OUTSHINES = 2  # times the neurites' strength, with which smaller spots are cells too
_RARE = 6  # times the median spot's strength that a cell has; in a bed of axons every bundle is a weak spot

_JUST_OUTSIDE = 0.7 * directions(16)  # a ring round a cell
_FREE_SIDES = 60  # percentile of that ring that is dish, since a cell may touch others on one side
_ONE_BODY = 1.5  # two spots that near are one soma,
_DIP = 0.05  # unless it is dimmer between them by that share


@dataclass(frozen=True)
class _Recipe:
    """What is thinner than `opening` in radius is removed, and spots are sought with Gaussians of `sigmas`.

    A spot must be `apart` from a stronger one, and have those shares of the typical cell's `strength` and `height`.
    """

    opening: float
    sigmas: tuple[float, ...]
    apart: float
    strength: float
    height: float


# Blind to neurites and beads of up to half a cell's width.
_SIZING = _Recipe(opening=0.25, sigmas=(0.22, 0.3), apart=0.33, strength=0, height=0)
# Strict, since where thick neurites meet is a weak spot too.
_THICK = _Recipe(opening=0.25, sigmas=(0.25,), apart=0.33, strength=0.55, height=0.35)
# Also finds small and crowded cells, if neurites are faint.
_BRIGHT = _Recipe(opening=0.1, sigmas=(0.15, 0.22, 0.3), apart=0.33, strength=0.35, height=0.25)
# Lenient, since nothing else takes that stain.
_NUCLEI = _Recipe(opening=0.2, sigmas=(0.22, 0.3), apart=0.45, strength=0.15, height=0.1)


@dataclass(frozen=True)
class _Spots:
    """The `places` that pass as cells and their `strengths`, with the strength of the `typical` and `median` spot."""

    places: np.ndarray
    strengths: np.ndarray
    typical: float
    median: float

    @property
    def relative_strengths(self) -> np.ndarray:
        """The strengths as shares of the typical one."""
        return self.strengths / max(self.typical, _TINY)

    def where(self, is_kept: np.ndarray) -> "_Spots":
        return replace(self, places=self.places[is_kept], strengths=self.strengths[is_kept])


def somata(
    plane: np.ndarray, soma_size: float | None, line_width: float, least_strength: float, progress: Progress = silent
) -> Found:
    """Find bright bodies that are thicker than any neurite, or that outshine the neurites. Beads do neither."""
    line_strength = _line_strength(central_crop(plane), sigma_for(line_width))
    diameters = [soma_size] if soma_size else _likely_diameters(plane, progress)
    for diameter in diameters:
        bright = _find_spots(plane, diameter, _BRIGHT, least_strength)
        thick = _find_spots(plane, diameter, _THICK, least_strength)
        outshine_neurites = bright.typical > _OUTSHINES * line_strength
        if not (soma_size or outshine_neurites or _are_bulky(thick, diameter, line_strength, line_width)):
            continue
        # The nearer the neurites come to the cells in strength, the further a small spot must exceed them.
        least_bright = line_strength * _OUTSHINES * line_strength / max(bright.typical, _TINY)
        bright = bright.where(bright.strengths > least_bright)
        thick = thick.where(distances_to(thick.places, bright.places) > diameter / 2)
        places = np.append(bright.places, thick.places)
        strengths = np.append(bright.relative_strengths, thick.relative_strengths)
        places, strengths = _one_per_body(plane, places, strengths, diameter)
        return _outlined(plane, places, strengths, diameter)
    return no_cells(plane.shape, line_width)


def _are_bulky(spots: _Spots, diameter: float, line_strength: float, line_width: float) -> bool:
    """Tell spots that are too thick, too heavy and too rare to be beads, crossings or bundles."""
    are_thick = diameter > _THICKER * line_width
    are_heavy = spots.typical * diameter > _BULKIER * line_strength * line_width
    are_rare = spots.typical > _RARE * spots.median
    return are_thick and are_heavy and are_rare


def nuclei(plane: np.ndarray, soma_size: float | None, line_width: float, progress: Progress = silent) -> Found:
    """Find every nucleus. Those that touch are parted, since each has a bright middle and a round end."""
    diameters = [soma_size] if soma_size else _likely_diameters(plane, progress)
    if not diameters:
        return no_cells(plane.shape, line_width)
    spots = _find_spots(plane, diameters[0], _NUCLEI)
    return _outlined(plane, spots.places, spots.relative_strengths, diameters[0])


def roundness(plane: np.ndarray) -> float:
    """Return how many times as strong a stain's bodies of the usual size are as the lines between them."""
    sample = central_crop(plane, _LEAST_SAMPLE_SIDE)
    diameters = _likely_diameters(sample, silent)
    if not diameters:
        return 0.0
    diameter = diameters[0]
    spot_strength = typical(_spot_strength(_opened(sample, diameter, _NUCLEI), _NUCLEI))
    line_sigma = _NUCLEI.sigmas[0] * _DIAMETER / 2
    line_strength = _line_strength(_resized(sample, diameter), line_sigma)
    return spot_strength / max(line_strength, _TINY)


def _line_strength(plane: np.ndarray, sigma: float) -> float:
    return typical(find_ridges(plane, sigma).without_spots())


def _resized(plane: np.ndarray, diameter: float) -> np.ndarray:
    """Return the copy in which cells of a `diameter` are `_DIAMETER` across."""
    return morph.blurred(resized(plane, _DIAMETER / diameter), _GRAIN)


def _opened(plane: np.ndarray, diameter: float, recipe: _Recipe) -> np.ndarray:
    """Return that copy without what is too thin for the recipe."""
    return morph.opened(_resized(plane, diameter), recipe.opening * _DIAMETER)


def _spot_strength(opened: np.ndarray, recipe: _Recipe) -> np.ndarray:
    """Return how much a plane curves down in every direction, at whichever of the recipe's sizes it does most."""
    strengths = []
    for sigma in recipe.sigmas:
        _, smaller_curvature = curvatures(opened, sigma * _DIAMETER)
        strengths.append(smaller_curvature)
    return np.max(strengths, axis=0).clip(0)


def _likely_diameters(plane: np.ndarray, progress: Progress) -> list[float]:
    """Return the diameters at which the picture is made of round spots more than at the sizes next to them.

    The likeliest is first.
    """
    too_large = max(min(plane.shape) / 2, _DIAMETERS[1])
    diameters = _DIAMETERS[too_large > _DIAMETERS]
    merits = np.zeros(len(diameters))
    for index, diameter in enumerate(diameters):
        progress("Measuring cells", index, len(diameters))
        sample = central_crop(plane, max(_LEAST_SAMPLE_SIDE, round(_SAMPLE_SIDE * diameter)))
        strength = _spot_strength(_opened(sample, diameter, _SIZING), _SIZING)
        merits[index] = np.mean(strength**_MERIT_EXPONENT)

    padded = np.pad(merits, 1)
    is_peak = (merits >= padded[:-2]) & (merits > padded[2:])
    peaks = np.flatnonzero(is_peak & (merits > _SECOND_BEST * merits.max()))
    highest_first = peaks[np.argsort(-merits[peaks])]
    return [best_size(diameters, merits, peak) for peak in highest_first]


def _find_spots(plane: np.ndarray, diameter: float, recipe: _Recipe, least_strength: float = 0.0) -> _Spots:
    """Find the spots of a diameter that are strong enough, and that rise high enough above the dish round them."""
    opened = _opened(plane, diameter, recipe)
    strength = _spot_strength(opened, recipe)
    peaks = peak_places(strength, recipe.apart * _DIAMETER)
    if not len(peaks):
        return _Spots(peaks, np.zeros(0), typical=0, median=0)
    strengths = values_at(strength, peaks)
    rings = values_at(opened, peaks[:, np.newaxis] + _DIAMETER * _JUST_OUTSIDE)
    heights = values_at(opened, peaks) - np.percentile(rings, _FREE_SIDES, axis=1)
    typical_strength = typical(strengths)
    typical_height = np.average(heights, weights=strengths.astype(float) ** 2)

    is_strong = strengths > max(recipe.strength * typical_strength, least_strength)
    is_high = heights > recipe.height * typical_height
    places = rescaled_places(peaks, opened.shape, plane.shape)
    spots = _Spots(places, strengths, typical_strength, float(np.median(strengths)))
    return spots.where(is_strong & is_high)


def _one_per_body(
    plane: np.ndarray, places: np.ndarray, strengths: np.ndarray, diameter: float
) -> tuple[np.ndarray, np.ndarray]:
    """Merge the spots on one even body, such as the corners of a large or overexposed soma.

    Returns each body's mean place and greatest strength.
    """
    pairs = KDTree(as_points(places)).query_pairs(_ONE_BODY * diameter, output_type="ndarray")
    opened = _opened(plane, diameter, _THICK)
    starts, ends = rescaled_places(places, plane.shape, opened.shape)[pairs].T
    lines_between = np.linspace(starts, ends, _DIAMETER, axis=1)
    heights = interpolated_at(opened, lines_between) - np.median(opened)
    is_even = heights.min(axis=1) > (1 - _DIP) * heights.max(axis=1)

    joined = pairs[is_even]
    spot_count = len(places)
    adjacency = coo_array((np.ones(len(joined)), joined.T), shape=(spot_count, spot_count))
    _, body_of_spot = connected_components(adjacency, directed=False)
    bodies = pd.DataFrame({"place": places, "strength": strengths}).groupby(body_of_spot)
    return bodies["place"].mean().to_numpy(complex), bodies["strength"].max().to_numpy(float)


def _outlined(plane: np.ndarray, places: np.ndarray, relative_strengths: np.ndarray, diameter: float) -> Found:
    """Outline the spots, the strongest first. Their strengths become scores from 0 to 1."""
    strongest_first = np.argsort(-relative_strengths, kind="stable")
    labels = grown(plane, places[strongest_first], ["neuron"] * len(places), diameter)
    scores = relative_strengths / (relative_strengths + 1)
    kinds = [("neuron", float(score)) for score in scores[strongest_first]]
    return Found.of(labels, kinds, diameter)
