"""Cell bodies, as a label picture and a table. A label is the `cell` number, from 1."""

import cv2
import numpy as np
import pandas as pd
from scipy import ndimage

from napari_rodent_vision.core import morphology as morph
from napari_rodent_vision.core.progress import Progress, silent, tracked
from napari_rodent_vision.network.find.preprocess import bare_level, local_level, noise_of
from napari_rodent_vision.network.find.ridges import WIDTH_PER_SIGMA, curvatures, middle_of, ridge
from napari_rodent_vision.network.find.trace import CELL_NODES

KIND_COLOURS = {
    "neuron": "#56B4E9",
    "cluster": "#E69F00",
    "astrocyte": "#CC79A7",
    "junction": "#F0E442",
    "end": "#FFFFFF",
}
CELL_KINDS = ("neuron", "cluster", "astrocyte")
KIND_NAMES = {"neuron": "(neuron|soma(ta)?|cell)s?", "cluster": "clusters?", "astrocyte": "(astrocyte|glia)s?"}
CELL_COLUMNS = ["cell", "x", "y", "width", "height", "kind", "score", "x_min", "y_min", "area_px"]
_CLUSTER = 3.5  # soma areas
_FAINT = 2.3  # times the noise: the shadow of an astrocyte
_RING = np.exp(2j * np.pi * np.arange(16) / 16)
Found = tuple[np.ndarray, list[tuple[str, float]], float]  # labels, each one's kind and score, the soma diameter


def bodies(labels: np.ndarray, table: pd.DataFrame) -> np.ndarray:
    """Mask the cells that are nodes of the graph."""
    live = np.zeros(1 + max(labels.max(), *table["cell"], 0), bool)
    live[table["cell"][table["kind"].isin(CELL_NODES)].to_numpy(int)] = True
    return live.take(labels)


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


def blob_cells(plane: np.ndarray, soma: float | None, line_width: float, progress: Progress = silent) -> Found:
    """Find bright spots that curve down in every direction, and more than a bead on a neurite does."""
    span = float(np.ptp(np.percentile(plane, [50, 99.9])))
    lines = float(np.percentile(ridge(middle_of(plane), line_width / WIDTH_PER_SIGMA), 98))
    least = max(0.05 * span, 1.8 * lines, 1e-6)
    sigmas = (soma / 5.5 if soma else 0.6 * line_width) * 1.3 ** np.arange(5)
    strength, scale = np.full((2, *plane.shape), -np.inf, np.float32)
    for sigma in tracked(sigmas, len(sigmas), "Finding cells", progress):
        weaker = curvatures(plane, sigma)[1] * np.float32((sigma / sigmas[2] * 0.86) ** 0.3)
        scale[weaker > strength] = sigma
        np.maximum(strength, weaker, out=strength)
    peaks = np.argwhere((strength >= morph.dilated(strength, 1.5 * sigmas[0])) & (strength > least))
    labels, kept, radii = np.zeros(plane.shape, np.int32), [], []
    peaks = peaks[np.argsort(-strength[tuple(peaks.T)])]
    rings = (peaks @ [1j, 1])[:, np.newaxis] + np.outer(2.2 * scale[tuple(peaks.T)].astype(float), _RING)
    around = ndimage.map_coordinates(plane, [rings.imag, rings.real], order=0, mode="nearest")
    for row, column in peaks[plane[tuple(peaks.T)] - np.percentile(around, 80, axis=1) >= 0.12 * span].tolist():
        sigma = float(scale[row, column])
        if labels[row, column]:
            continue
        reach = int(1.5 * sigma) + 1
        box = np.s_[max(0, row - reach) : row + reach + 1, max(0, column - reach) : column + reach + 1]
        rows, columns = np.indices(labels[box].shape)
        disc = np.hypot(rows + box[0].start - row, columns + box[1].start - column) <= 1.5 * sigma
        kept.append(("neuron", float(1 - 0.5 * least / strength[row, column])))
        labels[box][disc & (labels[box] == 0)] = len(kept)
        radii.append(1.5 * sigma)
    return labels, kept, soma or (round(2 * float(np.median(radii)), 1) if radii else 5 * line_width)


def cell_table(labels: np.ndarray, kept: list[tuple[str, float]]) -> pd.DataFrame:
    """Return `cells.csv`. `x, y` is the centroid or, if that lies outside a winding cluster, its deepest point."""
    rows = []
    for cell, (box, (kind, score)) in enumerate(zip(ndimage.find_objects(labels), kept, strict=True), 1):
        own = labels[box] == cell
        x, y = morph.pixels(own).mean(axis=0)
        if not own[round(y), round(x)]:
            y, x = np.unravel_index(morph.inner_depth(own).argmax(), own.shape)
        top, left = box[0].start, box[1].start
        rows.append(
            (cell, round(x + left, 2), round(y + top, 2), *own.shape[::-1], kind, round(score, 3), left, top, own.sum())
        )
    return pd.DataFrame(rows, columns=CELL_COLUMNS)
