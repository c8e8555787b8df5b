"""Cell bodies in phase contrast, which draws a bright rim round each.

The plane is at the standard magnification. Sizes without a unit are in soma diameters, and areas in soma areas.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.crops import Box
from napari_rodent_vision.imaging.levels import subsample
from napari_rodent_vision.imaging.sampling import pixels_of_mask
from napari_rodent_vision.network.find.components import Components
from napari_rodent_vision.network.find.outlines import (
    SOMA_PER_WIDTH,
    Found,
    KindsAndScores,
    disc_area,
    disc_diameter,
    parted,
)
from napari_rodent_vision.network.find.preprocess import (
    OBSTRUCTION_RIM,
    bare_level,
    fine_detail,
    local_level,
    noise_of,
    typical,
    without_grain,
)
from napari_rodent_vision.network.find.specimen import Standard

# Halos and shadows.
_DISH_SPAN = 150  # px over which the dish is level, wider than a cluster
_BRIGHTEST = 99.8  # percentile of the picture that is the brightest halos
_ABOVE_NOISE = 3  # times the noise that a halo or a shadow exceeds
_LEAST_HALO = 0.25  # share of the brightest halos
_LEAST_SHADOW = 0.3  # the same, by which a spread neuron is darker than the dish
_LEAST_GAP = 2.0  # px in radius: breaks in a halo that are closed

# Bodies.
_DENT = 0.2  # radius of the dents that a body lacks
_THINNEST = 0.25  # radius of the thinnest part that it has
_SMALLEST_AREA = 0.4  # of a shrunken neuron
_ONE_HALO_AREA = 1.5  # that lies within one halo, at the most
_PAIR_AREA = 2  # that lies within a body's outline, at the most
CLUSTER_AREA = 3.5  # from which a mass is a cluster, whose cells cannot be counted

# The rings from which a soma's size is taken.
_HOLLOW = 0.12  # share that a ring leaves dark
_ROUND = 0.62  # share of its square that it fills; a disc fills 0.79
_SMALLEST_RING = 6  # px across that can show a hole
_FEWEST_RINGS = 3  # that make a usual size

# A broken halo.
_ARC_GAP = 0.12  # radius of its breaks
_ARC_LEAST_SIDE = 0.8  # of its box
_ARC_MOST_SIDE = 1.8
_ARC_PIXELS = 2  # that it has per pixel of a soma's diameter

# Astrocytes.
_GLIA_BLUR = 0.1  # the size of their grain
_GLIA_SPAN = 6  # of the dish round one
_GLIA_THINNEST = 0.35  # radius
_GLIA_LEAST_AREA = 0.9
_GLIA_EDGE = 2.3  # times the noise: an astrocyte's shadow at its edge
_GLIA_MIDDLE = 1.3  # times that, in its middle
_GLIA_FAINTEST = 0.05  # share of the brightest halos, so that a clean picture's slightest shadow is no cell
_GLIA_RING_START = 0.4  # from its edge to where the bare dish lies round it
_GLIA_RING_END = 0.8
_RING_IN_VIEW = 0.65  # share of that ring that is free
_RING_SHADOW = 0.3  # share of the shadow that is left there


@dataclass(frozen=True)
class _Relief:
    """Each pixel's `rise` above the dish, that of the `brightest` halos, and the `noise`."""

    rise: np.ndarray
    brightest: float
    noise: float

    @classmethod
    def of(cls, plane: np.ndarray) -> "_Relief":
        smooth = without_grain(plane)
        rise = smooth - bare_level(smooth, _DISH_SPAN)
        sample = subsample(rise)
        # In a dish with a few cells, even that percentile is no halo yet.
        brightest = max(float(np.percentile(sample, _BRIGHTEST)), typical(sample))
        return cls(rise, brightest, noise_of(fine_detail(smooth)))

    def halos(self) -> np.ndarray:
        return self.rise > max(_LEAST_HALO * self.brightest, _ABOVE_NOISE * self.noise)

    def shadows(self) -> np.ndarray:
        return self.rise < -max(_LEAST_SHADOW * self.brightest, _ABOVE_NOISE * self.noise)


def halos(plane: np.ndarray) -> np.ndarray:
    """Mask the bright rims that phase contrast draws round thick objects."""
    return _Relief.of(plane).halos()


def halo_cells(standard: Standard, seeks_astrocytes: bool) -> Found:
    """Find the cells in phase contrast.

    A closed halo is a neuron, a mass of halos a cluster, and a broad faint shadow with no halo an astrocyte. A cell's
    score is the share of its outline that a halo runs along.
    """
    hidden = standard.hidden
    relief = _Relief.of(standard.plane)
    rims = relief.halos() & ~hidden
    sealed = morph.closed(rims, max(_LEAST_GAP, standard.line_width / 2))
    soma_size = standard.soma_size or _usual_ring_size(sealed, rims) or SOMA_PER_WIDTH * standard.line_width

    cut_by_electrode = morph.dilated(hidden, OBSTRUCTION_RIM) & morph.closed(rims, soma_size / 2)
    bodies = _enclosed_bodies(sealed | cut_by_electrode, soma_size)
    bodies |= _within_broken_halos(rims, bodies, soma_size)
    enclosed_by_bodies = morph.holes(bodies, _PAIR_AREA * disc_area(soma_size))
    bodies |= enclosed_by_bodies | _dark_somata(relief.shadows(), bodies | hidden, soma_size)

    labels, kinds = _label_bodies(bodies, rims, soma_size)
    if seeks_astrocytes:
        taken = hidden | rims | (labels > 0)
        faintest = _GLIA_FAINTEST * relief.brightest
        for astrocyte in _find_astrocytes(standard.plane, taken, soma_size, faintest):
            kinds.append(("astrocyte", astrocyte.score))
            labels[astrocyte.box][astrocyte.body] = len(kinds)
    return Found.of(labels, kinds, soma_size)


def _usual_ring_size(sealed: np.ndarray, rims: np.ndarray) -> float | None:
    """Return the median diameter of the round halos that enclose something, if there are enough of them."""
    solid = morph.filled(sealed)
    rings = Components.of(solid)
    dark_areas = np.bincount(rings.labels[solid & ~rims], minlength=len(rings.areas))
    is_hollow = dark_areas > _HOLLOW * rings.areas
    is_round = rings.areas > _ROUND * rings.longer_sides**2
    diameters = disc_diameter(rings.areas[rings.labels_where(is_hollow & is_round)])
    diameters = diameters[diameters > _SMALLEST_RING]
    return float(np.median(diameters)) if len(diameters) >= _FEWEST_RINGS else None


def _enclosed_bodies(walls: np.ndarray, soma_size: float) -> np.ndarray:
    """Fill the closed halos, and keep what is then as thick as a cell."""
    solid = walls | morph.holes(walls, _ONE_HALO_AREA * disc_area(soma_size))
    without_dents = morph.closed(solid, _DENT * soma_size)
    return morph.opened(without_dents, _THINNEST * soma_size)


def _within_broken_halos(rims: np.ndarray, bodies: np.ndarray, soma_size: float) -> np.ndarray:
    """Return the hulls of halos that are broken but still go round most of a cell."""
    loose_rims = rims & ~morph.dilated(bodies, OBSTRUCTION_RIM)
    arcs = Components.of(morph.dilated(loose_rims, _ARC_GAP * soma_size))
    is_wide_enough = arcs.shorter_sides / soma_size > _ARC_LEAST_SIDE
    is_small_enough = arcs.longer_sides / soma_size < _ARC_MOST_SIDE
    hulls = np.zeros(rims.shape, np.uint8)
    for label in np.flatnonzero(is_wide_enough & is_small_enough).tolist():
        box = arcs.box(label)
        points = pixels_of_mask(loose_rims[box] & (arcs.labels[box] == label))
        if len(points) > _ARC_PIXELS * soma_size:
            corner = np.array([box[1].start, box[0].start], np.int32)
            cv2.fillConvexPoly(hulls, cv2.convexHull(points + corner), 1)
    return morph.opened(hulls.view(bool), _THINNEST * soma_size)


def _dark_somata(shadows: np.ndarray, taken: np.ndarray, soma_size: float) -> np.ndarray:
    """Find the neurons without a halo.

    A neuron that has spread out loses its halo, and is a dark spot thicker than any neurite.
    """
    spots = morph.opened(shadows & ~taken, _THINNEST * soma_size)
    beside_taken = morph.touching(spots, morph.dilated(taken, 1) & spots)
    return morph.dilated(spots & ~beside_taken, 1)


def _label_bodies(bodies: np.ndarray, rims: np.ndarray, soma_size: float) -> tuple[np.ndarray, KindsAndScores]:
    """Number each mass of a mask: as a neuron, as a few that are parted, or as a cluster."""
    soma_area = disc_area(soma_size)
    masses = Components.of(bodies)
    labels = np.zeros_like(masses.labels)
    kinds: KindsAndScores = []
    for label in masses.labels_where(masses.areas >= _SMALLEST_AREA * soma_area):
        box = masses.box(label)
        mass = masses.labels[box] == label
        inside = morph.eroded(morph.padded(mass), OBSTRUCTION_RIM)[1:-1, 1:-1]
        score = float(rims[box][mass & ~inside].mean())

        is_cluster = masses.areas[label] >= CLUSTER_AREA * soma_area
        is_a_few = not is_cluster and masses.areas[label] > _ONE_HALO_AREA * soma_area
        cells = parted(mass, soma_size) if is_a_few else [mass]
        for cell in cells:
            kinds.append(("cluster" if is_cluster else "neuron", score))
            labels[box][cell] = len(kinds)
    return labels, kinds


@dataclass(frozen=True)
class _Astrocyte:
    """The mask of a `body` within a `box` of the picture."""

    box: Box
    body: np.ndarray
    score: float


def _find_astrocytes(plane: np.ndarray, taken: np.ndarray, soma_size: float, faintest: float) -> list[_Astrocyte]:
    """Find the broad faint shadows that have bare dish round them. Their edge is at least `faintest` below it."""
    taken = morph.dilated(taken, OBSTRUCTION_RIM + 1)
    without_neurites = morph.closed(morph.blurred(plane, _GLIA_BLUR * soma_size), _THINNEST * soma_size)
    shadow = local_level(without_neurites, _GLIA_SPAN * soma_size, taken) - without_neurites
    noise = max(noise_of(shadow[~taken]), faintest / _GLIA_EDGE)
    is_shadowed = (shadow > _GLIA_EDGE * noise) & ~taken
    patches = Components.of(morph.opened(is_shadowed, _GLIA_THINNEST * soma_size))

    ring_start = round(_GLIA_RING_START * soma_size)
    ring_end = round(_GLIA_RING_END * soma_size)
    astrocytes = []
    for label in patches.labels_where(patches.areas > _GLIA_LEAST_AREA * disc_area(soma_size)):
        box = patches.box(label, margin=ring_end)
        body = patches.labels[box] == label
        ring = morph.dilated(body, ring_end) & ~morph.dilated(body, ring_start)
        free_ring = ring & ~taken[box]
        if free_ring.sum() <= _RING_IN_VIEW * ring.sum():
            continue
        depth = np.median(shadow[box][body])
        stands_alone = np.median(shadow[box][free_ring]) < _RING_SHADOW * depth
        if stands_alone and depth > _GLIA_MIDDLE * _GLIA_EDGE * noise:
            astrocytes.append(_Astrocyte(box, body, score=float(1 - noise / depth)))
    return astrocytes
