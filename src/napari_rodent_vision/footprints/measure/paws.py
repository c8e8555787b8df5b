"""The named pixels of each paw, measured frame by frame (`paws.csv`)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints.parts import FIRST_PAW
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.imaging.sampling import pixels_of_mask
from napari_rodent_vision.parallel.passes import filled_frames, over_masks
from napari_rodent_vision.progress import Progress, silent

_COLUMNS = ["frame", "paw", "x", "y", "area_px", "mean_intensity", "max_intensity"]


class _Pixels(NamedTuple):
    """The labelled pixels of some frames, in one row. `x` and `y` count from the corner of their frame's crop.

    `crop` tells each pixel's crop, as an index into `corners`, which holds their (top, left).
    """

    x: np.ndarray
    y: np.ndarray
    label: np.ndarray
    intensity: np.ndarray
    crop: np.ndarray
    corners: np.ndarray


def measure_paws(labels: SparseStack, intensity: SparseStack, progress: Progress = silent) -> pd.DataFrame:
    """Return a row for each frame and each paw that is on the glass in it: its centre, its area and its brightness."""
    chunks = over_masks(_measure_chunk, [labels, intensity], "Measuring paws", progress)
    paws = pd.DataFrame(np.vstack(chunks), columns=_COLUMNS)
    paws = paws.astype({"frame": int, "area_px": int})
    paw_indices = paws["paw"].astype(int)
    return paws.assign(paw=np.array(PAWS, object)[paw_indices])


def _measure_chunk(labels: SparseStack, intensity: SparseStack, progress: Progress) -> np.ndarray:
    """Return the rows of some frames as numbers, with each paw as its index in `PAWS`.

    All pixels are summed at once, in a bin for each frame and paw.
    """
    frames = np.array(list(labels.filled()))
    if not len(frames):
        return np.zeros((0, len(_COLUMNS)))
    pixels = _labelled_pixels(labels, intensity, progress)
    bin_count = len(frames) * len(PAWS)
    bins = _bins_of(pixels, spare_bin=bin_count)
    areas = np.bincount(bins, minlength=bin_count)
    filled_bins = np.flatnonzero(areas[:bin_count])
    area = areas[filled_bins]

    def mean_of(values: np.ndarray) -> np.ndarray:
        return np.bincount(bins, values, bin_count)[filled_bins] / area

    brightest = np.zeros(bin_count + 1, np.uint8)
    np.maximum.at(brightest, bins, pixels.intensity)
    crop, paw_index = np.divmod(filled_bins, len(PAWS))
    top, left = pixels.corners[crop].T
    x = left + mean_of(pixels.x)
    y = top + mean_of(pixels.y)
    return np.column_stack([frames[crop], paw_index, x, y, area, mean_of(pixels.intensity), brightest[filled_bins]])


def _labelled_pixels(labels: SparseStack, intensity: SparseStack, progress: Progress) -> _Pixels:
    corners = []
    points = []
    pixel_labels = []
    intensities = []
    for frame in filled_frames(labels, progress):
        crop, corner = labels.crop(frame)
        is_labelled = crop > 0
        corners.append(corner)
        points.append(pixels_of_mask(crop))
        pixel_labels.append(crop[is_labelled])
        intensities.append(intensity.within(frame, corner, crop.shape)[is_labelled])
    x, y = np.vstack(points).T
    pixel_counts = [len(of_crop) for of_crop in pixel_labels]
    return _Pixels(
        x=x,
        y=y,
        label=np.concatenate(pixel_labels),
        intensity=np.concatenate(intensities),
        crop=np.repeat(np.arange(len(corners)), pixel_counts),
        corners=np.array(corners),
    )


def _bins_of(pixels: _Pixels, spare_bin: int) -> np.ndarray:
    """Return the bin of each pixel's frame and paw. What was painted with no paw's label goes to the `spare_bin`."""
    paw_index = pixels.label.astype(int) - FIRST_PAW
    bins = pixels.crop * len(PAWS) + paw_index
    bins[(paw_index < 0) | (paw_index >= len(PAWS))] = spare_bin
    return bins
