"""Cell bodies that are solid spots, as in a stain."""

import numpy as np
from scipy import ndimage

from napari_rodent_vision.core import morphology as morph
from napari_rodent_vision.core.progress import Progress, silent, tracked
from napari_rodent_vision.network.find.outlines import Found
from napari_rodent_vision.network.find.ridges import WIDTH_PER_SIGMA, curvatures, middle_of, ridge

_RING = np.exp(2j * np.pi * np.arange(16) / 16)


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
