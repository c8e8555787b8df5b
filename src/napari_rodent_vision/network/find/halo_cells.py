"""Cell bodies in phase contrast, which draws a bright rim round each.

The plane is at the standard magnification. Sizes without a unit are in soma diameters, and areas in soma areas.
"""

import cv2
import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.network.find.outlines import SOMA_PER_WIDTH, Found, parted
from napari_rodent_vision.network.find.preprocess import (
    HALO,
    bare_level,
    local_level,
    noise_of,
    smooth_and_detail,
    typical,
)

CLUSTER = 3.5  # areas from which a mass is a cluster, whose cells cannot be counted
_DISH_SPAN = 150  # px over which the dish is level, wider than a cluster
_ABOVE_NOISE, _OF_BRIGHTEST, _BRIGHTEST = 3, 0.25, 99.8  # a halo exceeds the noise, and a share of that percentile
_GAP = 2.0  # px in radius: breaks in a halo that are closed, at the least
_SMOOTH, _THINNEST = 0.2, 0.25  # radii of the dents that a body lacks, and of the thinnest part that it has
_INSIDE, _PAIR, _SMALLEST = 1.5, 2, 0.4  # areas: within one halo, within a body's outline, and of a shrunken neuron
_DARK = 0.3  # of the brightest halo, by which a spread neuron is darker than the dish
_HOLLOW, _ROUND = 0.12, 0.62  # shares that a ring leaves dark, and that it fills of its square; a disc fills 0.79
_SMALLEST_RING, _FEWEST_RINGS = 6, 3  # px across that can show a hole; rings that make a usual size
_ARC_GAP, _ARC_SPAN, _ARC_PIXELS = 0.12, (0.8, 1.8), 2  # a broken halo: its breaks, its box, its pixels per diameter
_FAINT, _CLEAR = 2.3, 1.3  # times the noise: an astrocyte's shadow at its edge; and times that, in its middle
_LEAST_NOISE = 0.05  # of the brightest halo, so that a clean picture's slightest shadow is no cell
_GLIA_BLUR, _GLIA_SPAN, _GLIA_THINNEST = 0.1, 6, 0.35  # its grain, the span of the dish round it, its thinnest radius
_GLIA_AREA, _GLIA_RING = 0.9, (0.4, 0.8)  # its least area, and from where to where the bare dish lies round it
_IN_VIEW, _FADED = 0.65, 0.3  # shares: of that ring that is free, and of the shadow that is left there


def _rise(plane: np.ndarray) -> tuple[np.ndarray, float, float]:
    """Return the brightness above the dish, that of the brightest halos, and the noise."""
    smooth, detail = smooth_and_detail(plane)
    rise = smooth - bare_level(smooth, _DISH_SPAN)
    sample = morph.thinned_out(rise)  # in a dish with a few cells, even that percentile is no halo yet
    return rise, max(float(np.percentile(sample, _BRIGHTEST)), typical(sample)), noise_of(detail)


def halos(plane: np.ndarray) -> np.ndarray:
    """Mask the bright rims that phase contrast draws round thick objects."""
    return _rims(*_rise(plane))


def _rims(rise: np.ndarray, brightest: float, noise: float) -> np.ndarray:
    return rise > max(_ABOVE_NOISE * noise, _OF_BRIGHTEST * brightest)


def halo_cells(
    plane: np.ndarray, occlusion: np.ndarray, line_width: float, soma: float | None, astrocytes: bool
) -> Found:
    """Find the cells in phase contrast.

    A closed halo is a neuron, a mass of halos a cluster, and a broad faint shadow with no halo an astrocyte. A cell's
    score is the share of its outline that a halo runs along.
    """
    rise, brightest, noise = _rise(plane)
    rims = _rims(rise, brightest, noise) & ~occlusion
    sealed = morph.closed(rims, max(_GAP, line_width / 2))
    soma = soma or _ring_size(sealed, rims, line_width)
    area = np.pi * soma**2 / 4
    walls = sealed | (morph.dilated(occlusion, HALO) & morph.closed(rims, soma / 2))  # an electrode may cut a halo
    bodies = morph.opened(morph.closed(walls | morph.holes(walls, _INSIDE * area), _SMOOTH * soma), _THINNEST * soma)
    bodies |= morph.opened(_arcs(rims, bodies, soma), _THINNEST * soma)
    shadows = rise < -max(_DARK * brightest, _ABOVE_NOISE * noise)
    bodies |= morph.holes(bodies, _PAIR * area) | _dark_somata(shadows, bodies | occlusion, soma)
    labels, stats = morph.components(bodies)
    kept, result = [], np.zeros_like(labels)
    for label in np.flatnonzero(stats[1:, 4] >= _SMALLEST * area) + 1:
        left, top, width, height, size = stats[label]
        box = np.s_[top : top + height, left : left + width]
        own = labels[box] == label
        score = float(rims[box][own & ~morph.eroded(morph.padded(own), HALO)[1:-1, 1:-1]].mean())
        parts = parted(own, soma) if _INSIDE * area < size < CLUSTER * area else own
        for part in range(1, parts.max() + 1):
            kept.append(("cluster" if size >= CLUSTER * area else "neuron", score))
            result[box][parts == part] = len(kept)
    if astrocytes:
        _add_astrocytes(plane, result, kept, occlusion | rims, soma, _LEAST_NOISE * brightest)
    return Found.of(result, kept, soma)


def _dark_somata(shadows: np.ndarray, taken: np.ndarray, soma: float) -> np.ndarray:
    """Find the neurons without a halo.

    A neuron that has spread out loses its halo, and is a dark spot thicker than any neurite.
    """
    spots = morph.opened(shadows & ~taken, _THINNEST * soma)
    return morph.dilated(spots & ~morph.touching(spots, morph.dilated(taken, 1) & spots), 1)


def _ring_size(sealed: np.ndarray, rims: np.ndarray, line_width: float) -> float:
    """Return the usual diameter of the round halos that enclose something."""
    solid = morph.filled(sealed)
    labels, stats = morph.components(solid)
    is_hollow = np.bincount(labels[solid & ~rims], minlength=len(stats)) > _HOLLOW * stats[:, 4]
    is_round = stats[:, 4] > _ROUND * stats[:, 2:4].max(axis=1) ** 2
    diameters = 2 * np.sqrt(stats[1:, 4][(is_hollow & is_round)[1:]] / np.pi)
    diameters = diameters[diameters > _SMALLEST_RING]
    return float(np.median(diameters)) if len(diameters) >= _FEWEST_RINGS else SOMA_PER_WIDTH * line_width


def _arcs(rims: np.ndarray, bodies: np.ndarray, soma: float) -> np.ndarray:
    """Return the hulls of halos that are broken but still go most of the way round."""
    loose = rims & ~morph.dilated(bodies, HALO)
    labels, stats = morph.components(morph.dilated(loose, _ARC_GAP * soma))
    hulls, spans = np.zeros(rims.shape, np.uint8), stats[:, 2:4] / soma
    for label in np.flatnonzero((spans.min(axis=1) > _ARC_SPAN[0]) & (spans.max(axis=1) < _ARC_SPAN[1])):
        left, top, width, height, _ = stats[label]
        box = np.s_[top : top + height, left : left + width]
        points = morph.pixels(loose[box] & (labels[box] == label))
        if len(points) > _ARC_PIXELS * soma:
            cv2.fillConvexPoly(hulls, cv2.convexHull(points + np.array([left, top], np.int32)), 1)
    return hulls.view(bool)


def _add_astrocytes(
    plane: np.ndarray, labels: np.ndarray, kept: list[tuple[str, float]], taken: np.ndarray, soma: float, least: float
) -> None:
    others = morph.dilated(taken | (labels > 0), HALO + 1)
    smooth = morph.closed(morph.blurred(plane, _GLIA_BLUR * soma), _THINNEST * soma)  # without neurites
    shade = local_level(smooth, _GLIA_SPAN * soma, others) - smooth
    noise = max(noise_of(shade[~others]), least / _FAINT)
    patches, stats = morph.components(morph.opened((shade > _FAINT * noise) & ~others, _GLIA_THINNEST * soma))
    inner, outer = (round(share * soma) for share in _GLIA_RING)
    for label in np.flatnonzero(stats[1:, 4] > _GLIA_AREA * np.pi * soma**2 / 4) + 1:
        left, top, width, height, _ = stats[label]
        box = np.s_[max(0, top - outer) : top + height + outer, max(0, left - outer) : left + width + outer]
        own = patches[box] == label
        ring = morph.dilated(own, outer) & ~morph.dilated(own, inner)
        around, depth = ring & ~others[box], np.median(shade[box][own])
        stands_alone = around.sum() > _IN_VIEW * ring.sum() and np.median(shade[box][around]) < _FADED * depth
        if stands_alone and depth > _CLEAR * _FAINT * noise:
            kept.append(("astrocyte", float(1 - noise / depth)))
            labels[box][own] = len(kept)
