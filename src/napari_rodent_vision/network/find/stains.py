"""Which channel of a picture has the nuclei, and which the neurites."""

from dataclasses import dataclass

import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.network.find.blob_cells import roundness
from napari_rodent_vision.network.find.pads import is_dark_field
from napari_rodent_vision.network.find.preprocess import noise_of
from napari_rodent_vision.network.find.ridges import middle_of, ridge_and_bend

_SAMPLE = 768  # px a side of the piece on which the channels are compared
_ROUND = 1.5  # times the strength of its lines that the spots of a nuclear stain have, at the least
_SAME = 0.9  # correlation from which two channels show one stain, in a mixed colour
_LINE_SIGMAS = 1.2, 2.4  # px: neurites at a low and at a high magnification
_CLEAR, _ABOVE_NOISE = 0.02, 4  # a line exceeds that share of its channel's range, and that multiple of the noise
_FAINT = 0.15  # share of the strongest colour's range; less is a camera's crosstalk or compression


@dataclass(frozen=True)
class Roles:
    """Indices among the channels."""

    neurites: int
    nuclei: int | None


def _span(stain: np.ndarray) -> float:
    _, dish, white = morph.level_range(stain)
    return white - dish


def find_roles(channels: list[np.ndarray], neurites: int | None, nuclei: int | None, seek: bool, is_rgb: bool) -> Roles:
    """Fill in what is not given. Nuclei are round spots on a dark field, with no lines between them."""
    samples = [np.nan_to_num(middle_of(channel, _SAMPLE).astype(np.float32)) for channel in channels]
    spans = np.array([_span(sample) for sample in samples])
    lit = [index for index, span in enumerate(spans) if span > (_FAINT * spans.max() if is_rgb else 0)]
    if nuclei is None and seek and len(lit) > 1:
        stains = [
            own for own in lit if own != neurites and is_dark_field(samples[own], np.zeros(samples[own].shape, bool))
        ]
        stains = [own for own in stains if any(_differ(samples[own], samples[other]) for other in lit)]
        merits = {own: roundness(samples[own]) for own in stains}
        nuclei = max((own for own in stains if merits[own] > _ROUND), key=merits.__getitem__, default=None)
    if neurites is None:
        others = [own for own in lit if nuclei is None or _differ(samples[own], samples[nuclei])]
        neurites = max(others, key=lambda own: _line_share(samples[own]), default=nuclei or 0)
    return Roles(neurites, nuclei)


def _differ(one: np.ndarray, other: np.ndarray) -> bool:
    a, b = (morph.blurred(sample, 2)[::2, ::2].ravel() for sample in (one, other))
    return bool(a.std() > 0 and b.std() > 0 and np.corrcoef(a, b)[0, 1] < _SAME)


def _line_share(sample: np.ndarray) -> float:
    """Return the share of a picture that lies on lines, clear of its noise."""
    ridges = (ridge_and_bend(sample, sigma) for sigma in _LINE_SIGMAS)
    least = _CLEAR * _span(sample)
    return max(
        float(np.mean(lines - np.abs(along) > max(least, _ABOVE_NOISE * noise_of(along)))) for lines, along in ridges
    )
