"""Opaque electrodes, leads and pipettes, and the pads among them."""

import cv2
import numpy as np
import pandas as pd
from scipy import ndimage

from napari_rodent_vision.core import morphology as morph
from napari_rodent_vision.network.find.preprocess import local_level
from napari_rodent_vision.network.find.ridges import find_polarity


def find_obstructions(plane: np.ndarray, min_area: int) -> np.ndarray:
    """Mask what is large, flat, sharply outlined and under half as bright as its surroundings."""
    smooth, usual = morph.blurred(plane, 0.7), float(np.median(plane))
    if find_polarity(plane) == "bright":  # on a dark field nothing casts a shadow
        return np.zeros(plane.shape, bool)
    black = min(float(np.percentile(smooth[::2, ::2], 0.2)), 0.3 * usual)  # a camera's black is seldom zero
    smooth -= black
    level = local_level(smooth, 200, smooth < 0.45 * (usual - black))
    shade = smooth / np.maximum(level, 1e-6)
    # The opening takes dark neurites and cells off the edges.
    dark = morph.opened(shade < 0.62, 2)
    labels, stats = morph.components(dark)

    def mean_of(region: np.ndarray, names: np.ndarray) -> np.ndarray:
        return np.bincount(names[region], shade[region], len(stats)) / np.bincount(
            names[region], None, len(stats)
        ).clip(1)

    grown = cv2.dilate(labels.astype(np.float32), np.ones((7, 7), np.uint8)).astype(np.int32)
    core, rim = mean_of(morph.eroded(dark, 2), labels), mean_of(morph.eroded(dark, 1) & ~morph.eroded(dark, 3), labels)
    around = mean_of((grown > 0) & ~morph.dilated(dark, 1), grown)
    opaque = (stats[:, 4] >= min_area) & (core < 0.45) & (around - rim > 0.6 * (1 - core))
    opaque[0] = False
    return morph.dilated(opaque[labels], 1)


def find_pads(occlusion: np.ndarray) -> pd.DataFrame:
    """Return `x, y, radius` of the round swellings of the mask, which are alike in size."""
    if not occlusion.any():
        return pd.DataFrame(columns=["x", "y", "radius"], dtype=float)
    depth = morph.blurred(morph.inner_depth(occlusion), 1)
    peaks = morph.pixels((depth >= cv2.dilate(depth, np.ones((9, 9), np.uint8))) & (depth > 4))[:, ::-1]
    peaks = peaks[np.argsort(-depth[tuple(peaks.T)], kind="stable")]
    radii = depth[tuple(peaks.T)] + 0.7
    rings = (peaks @ [1j, 1])[:, np.newaxis] + np.outer(1.3 * radii + 1, np.exp(2j * np.pi * np.arange(60) / 60))
    free = ndimage.map_coordinates(occlusion, [rings.imag, rings.real], order=0).mean(axis=1) < 0.27
    pads: list[tuple[float, float, float]] = []
    for (row, column), radius in zip(peaks[free].tolist(), radii[free].tolist(), strict=True):
        if all((column - x) ** 2 + (row - y) ** 2 > radius**2 for x, y, _ in pads):
            pads.append((column, row, radius))
    table = pd.DataFrame(pads, columns=["x", "y", "radius"], dtype=float)
    table = table[table["radius"] > 0.7 * table["radius"].quantile(0.75)]
    return table.sort_values(["y", "x"], ignore_index=True)
