"""Which channel of a picture has the nuclei, and which the neurites."""

from dataclasses import dataclass

import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.levels import level_range
from napari_rodent_vision.network.find.pads import is_dark_field
from napari_rodent_vision.network.find.preprocess import noise_of
from napari_rodent_vision.network.find.ridges import central_crop, find_ridges
from napari_rodent_vision.network.rules.blob_cells import roundness

_SAMPLE_SIDE = 768  # px of the piece on which the channels are compared
_FAINT_COLOUR = 0.15  # share of the strongest colour's range; less is a camera's crosstalk or compression
_LEAST_ROUNDNESS = 1.5  # times the strength of its lines that the spots of a nuclear stain have
_SAME_STAIN = 0.9  # correlation from which two channels show one stain, in a mixed colour
_COMPARISON_BLUR = 2  # px
_LINE_SIGMAS = (1.2, 2.4)  # px: neurites at a low and at a high magnification
_CLEAR_LINE = 0.02  # share of its channel's range that a line exceeds
_ABOVE_NOISE = 4  # times the noise that it exceeds too


@dataclass(frozen=True)
class Roles:
    """Indices among the channels."""

    neurites: int
    nuclei: int | None


def find_roles(
    channels: list[np.ndarray], neurites: int | None, nuclei: int | None, seeks_nuclei: bool, is_rgb: bool
) -> Roles:
    """Fill in the roles that are not given. Nuclei are round spots on a dark field, with no lines between them."""
    samples = [np.nan_to_num(central_crop(channel, _SAMPLE_SIDE).astype(np.float32)) for channel in channels]
    ranges = np.array([_range_above_dish(sample) for sample in samples])
    least_range = _FAINT_COLOUR * ranges.max() if is_rgb else 0
    lit = {index: samples[index] for index in np.flatnonzero(ranges > least_range).tolist()}

    if nuclei is None and seeks_nuclei and len(lit) > 1:
        nuclei = _nuclear_channel(lit, neurites)
    if neurites is None:
        line_shares = {}
        for index, sample in lit.items():
            if nuclei is None or _show_different_stains(sample, samples[nuclei]):
                line_shares[index] = _line_share(sample)
        neurites = max(line_shares, key=lambda index: line_shares[index], default=nuclei or 0)
    return Roles(neurites, nuclei)


def _nuclear_channel(samples: dict[int, np.ndarray], neurites: int | None) -> int | None:
    """Return the index of the roundest stain, if it is round enough for nuclei and there is another beside it."""
    nuclei = None
    best_roundness = _LEAST_ROUNDNESS
    for index, sample in samples.items():
        if index == neurites or not is_dark_field(sample, ignore=np.zeros(sample.shape, bool)):
            continue
        if not any(_show_different_stains(sample, other) for other in samples.values()):
            continue
        sample_roundness = roundness(sample)
        if sample_roundness > best_roundness:
            nuclei = index
            best_roundness = sample_roundness
    return nuclei


def _range_above_dish(sample: np.ndarray) -> float:
    _, dish, white = level_range(sample)
    return white - dish


def _show_different_stains(first: np.ndarray, second: np.ndarray) -> bool:
    first_values = _coarse_values(first)
    second_values = _coarse_values(second)
    if not (first_values.std() > 0 and second_values.std() > 0):
        return False
    return bool(np.corrcoef(first_values, second_values)[0, 1] < _SAME_STAIN)


def _coarse_values(sample: np.ndarray) -> np.ndarray:
    return morph.blurred(sample, _COMPARISON_BLUR)[::2, ::2].ravel()


def _line_share(sample: np.ndarray) -> float:
    """Return the share of a picture that lies on lines, clear of its noise."""
    clear_strength = _CLEAR_LINE * _range_above_dish(sample)
    shares = []
    for sigma in _LINE_SIGMAS:
        ridges = find_ridges(sample, sigma)
        least_strength = max(clear_strength, _ABOVE_NOISE * noise_of(ridges.along))
        shares.append(float(np.mean(ridges.without_spots() > least_strength)))
    return max(shares)
