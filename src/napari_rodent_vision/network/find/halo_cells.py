"""Cell bodies in phase contrast, which draws a bright rim round each."""

import cv2
import numpy as np

from napari_rodent_vision.core import morphology as morph
from napari_rodent_vision.network.find.outlines import Found
from napari_rodent_vision.network.find.preprocess import bare_level, local_level, noise_of
from napari_rodent_vision.network.find.ridges import middle_of

_CLUSTER = 3.5  # soma areas
_FAINT = 2.3  # times the noise: the shadow of an astrocyte


def halos(plane: np.ndarray) -> np.ndarray:
    """Mask the bright rims that phase contrast draws round thick objects."""
    smooth = morph.blurred(plane, 0.8)
    rise = smooth - bare_level(smooth, 150)
    return rise > max(3 * noise_of(smooth - morph.blurred(smooth, 3)), 0.25 * np.percentile(rise, 99.8))


def has_halos(plane: np.ndarray) -> bool:
    """Tell phase contrast from a stain or an inverted picture, in which nothing is brighter than the dish."""
    sample = morph.blurred(middle_of(plane), 1)
    low, high = np.percentile(sample - local_level(sample, 100), [0.05, 99.95])
    return bool(high > -0.4 * low)


def halo_cells(
    plane: np.ndarray, occlusion: np.ndarray, line_width: float, soma: float | None, astrocytes: bool
) -> Found:
    """A closed halo is a neuron, a mass of halos a cluster, and a broad faint shadow with no halo an astrocyte."""
    rims = halos(plane) & ~occlusion
    gap = max(2.0, 0.5 * line_width)
    sealed = morph.closed(rims, gap)
    soma = soma or _ring_size(sealed, rims, line_width)
    area = np.pi * soma**2 / 4
    walls = sealed | (morph.dilated(occlusion, 2) & morph.closed(rims, 0.5 * soma))  # an electrode may cut a halo
    bodies = morph.opened(morph.closed(walls | morph.holes(walls, 1.5 * area), 0.2 * soma), 0.25 * soma)
    bodies |= morph.opened(_arcs(rims, bodies, soma), 0.25 * soma)
    bodies |= morph.holes(bodies, 2 * area) | _dark_somata(plane, bodies | occlusion, soma)
    labels, stats = morph.components(bodies)
    kept, result = [], np.zeros_like(labels)
    for label in np.flatnonzero(stats[1:, 4] >= 0.4 * area) + 1:
        left, top, width, height, size = stats[label]
        box = np.s_[top : top + height, left : left + width]
        own = labels[box] == label
        score = float(rims[box][own & ~morph.eroded(morph.padded(own), 2)[1:-1, 1:-1]].mean())
        parts = _split(own, soma) if 1.5 * area < size < _CLUSTER * area else own
        for part in range(1, parts.max() + 1):
            kept.append(("cluster" if size >= _CLUSTER * area else "neuron", score))
            result[box][parts == part] = len(kept)
    if astrocytes:
        _add_astrocytes(plane, result, kept, occlusion | rims, soma)
    return result, kept, soma


def _dark_somata(plane: np.ndarray, taken: np.ndarray, soma: float) -> np.ndarray:
    """A neuron that has spread out loses its halo, and is a dark spot thicker than any neurite."""
    shade = bare_level(plane, 150) - morph.blurred(plane, 0.8)
    spots = morph.opened((shade > 0.2 * -np.percentile(shade, 0.2)) & ~taken, 0.25 * soma)
    return morph.dilated(spots & ~morph.touching(spots, morph.dilated(taken, 1) & spots), 1)


def _ring_size(sealed: np.ndarray, rims: np.ndarray, line_width: float) -> float:
    """Return the usual diameter of the round halos that enclose something."""
    solid = morph.filled(sealed)
    labels, stats = morph.components(solid)
    hollow = np.bincount(labels[solid & ~rims], minlength=len(stats)) > 0.12 * stats[:, 4]
    round_ = stats[:, 4] > 0.62 * stats[:, 2:4].max(axis=1) ** 2
    diameters = 2 * np.sqrt(stats[1:, 4][(hollow & round_)[1:]] / np.pi)
    diameters = diameters[diameters > max(6, 1.5 * line_width)]
    return round(float(np.median(diameters)), 1) if len(diameters) >= 3 else 5 * line_width


def _arcs(rims: np.ndarray, bodies: np.ndarray, soma: float) -> np.ndarray:
    """Return the hulls of halos that are broken but still go most of the way round."""
    loose = rims & ~morph.dilated(bodies, 2)
    labels, stats = morph.components(morph.dilated(loose, 0.12 * soma))
    hulls = np.zeros(rims.shape, np.uint8)
    for label in np.flatnonzero((stats[:, 2:4].min(axis=1) > 0.8 * soma) & (stats[:, 2:4].max(axis=1) < 1.8 * soma)):
        left, top, width, height, _ = stats[label]
        box = np.s_[top : top + height, left : left + width]
        points = morph.pixels(loose[box] & (labels[box] == label))
        if len(points) > 2 * soma:
            cv2.fillConvexPoly(hulls, cv2.convexHull(points + np.array([left, top], np.int32)), 1)
    return hulls.view(bool)


def _split(mask: np.ndarray, soma: float) -> np.ndarray:
    from skimage.feature import peak_local_max  # slow to import, and a mask needs neither
    from skimage.segmentation import watershed

    depth = morph.blurred(morph.inner_depth(mask), 1)
    peaks = peak_local_max(depth, max(1, round(0.6 * soma)), threshold_rel=0.5, exclude_border=False, p_norm=2)
    if len(peaks) == 1 and cv2.connectedComponents(mask.view(np.uint8), connectivity=4)[0] == 2:
        return mask
    markers = np.zeros(mask.shape, int)
    markers[tuple(peaks.T)] = np.arange(1, len(peaks) + 1)
    return watershed(-depth, markers, mask=mask)


def _add_astrocytes(
    plane: np.ndarray, labels: np.ndarray, kept: list[tuple[str, float]], taken: np.ndarray, soma: float
) -> None:
    others = morph.dilated(taken | (labels > 0), 3)
    smooth = morph.closed(morph.blurred(plane, 0.1 * soma), 0.25 * soma)  # without neurites
    shade = local_level(smooth, 6 * soma, others) - smooth
    noise = max(noise_of(shade[~others]), 0.007 * float(np.median(plane)))
    patches, stats = morph.components(morph.opened((shade > _FAINT * noise) & ~others, 0.35 * soma))
    for label in np.flatnonzero(stats[1:, 4] > 0.9 * np.pi * soma**2 / 4) + 1:
        left, top, width, height, _ = stats[label]
        margin = round(0.8 * soma)
        box = np.s_[max(0, top - margin) : top + height + margin, max(0, left - margin) : left + width + margin]
        own = patches[box] == label
        ring = morph.dilated(own, margin) & ~morph.dilated(own, 0.4 * soma)
        around = ring & ~others[box]
        depth = np.median(shade[box][own])
        if (
            around.sum() > 0.65 * ring.sum()
            and np.median(shade[box][around]) < 0.3 * depth
            and depth > 1.3 * _FAINT * noise
        ):
            kept.append(("astrocyte", float(1 - noise / depth)))
            labels[box][own] = len(kept)
