"""The mask of the neurites."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from napari_rodent_vision.core import morphology as morph
from napari_rodent_vision.core.progress import Progress, silent
from napari_rodent_vision.core.tiles import tiled
from napari_rodent_vision.network.find.preprocess import bare_level, local_level, noise_of
from napari_rodent_vision.network.find.ridges import WIDTH_PER_SIGMA, curvatures, middle_of, ridge
from napari_rodent_vision.network.find.specimen import Specimen

_SURE = 2.5  # times the floor: a ridge must get this strong somewhere


@dataclass(frozen=True)
class Neurites:
    """A mask that is `as_taught` is left as it is: a person's labels have said what belongs in it."""

    mask: np.ndarray
    as_taught: bool = False


Segmenter = Callable[[Specimen, np.ndarray, Progress], Neurites]
"""Also takes where a neurite can be seen."""


def by_ridges(specimen: Specimen, usable: np.ndarray, progress: Progress) -> Neurites:
    settings, polarity = specimen.settings, specimen.polarity
    sensitivity, tile = settings.segmentation.sensitivity, settings.fill.tile_size
    plane = as_bright_lines(specimen.plane, polarity)
    return Neurites(ridge_mask(plane, usable, specimen.line_width, polarity, sensitivity, tile, progress))


def as_bright_lines(plane: np.ndarray, polarity: str) -> np.ndarray:
    """Return a plane in which neurites are bright: with halos cut off, or with a dark field's range evened out."""
    if polarity == "dark":
        return np.maximum(bare_level(plane, 80) - plane, -2 * noise_of(plane - morph.blurred(plane, 2)))
    return np.maximum(plane - np.percentile(plane, 0.1), 0) ** np.float32(0.4)


def ridge_mask(
    plane: np.ndarray,
    usable: np.ndarray,
    width: float,
    polarity: str,
    sensitivity: float,
    tile_size: int,
    progress: Progress = silent,
) -> np.ndarray:
    """Keep faint ridges that are joined to strong ones, at two scales. `plane` comes from `as_bright_lines`."""

    def strength(sigma: float) -> np.ndarray:
        sigma = max(sigma, 1)
        return (
            tiled(
                lambda tile: np.maximum(ridge(tile, sigma), ridge(tile, 1.55 * sigma)),
                plane,
                int(8 * sigma) + 3,
                tile_size,
                progress,
            )
            * usable
        )

    score = strength(0.9 * width / WIDTH_PER_SIGMA)
    strongest = float(np.percentile(score, 99))
    # The floor is a share of the strongest ridges, or the noise if that is more. In a dense mesh what passes for
    # noise is more neurites. On a sparse dark field, fluorescent glia and out-of-focus lines have to be kept out.
    common, rare = np.percentile(score, [75, 99.9])
    dense = polarity == "bright" and common > 0.095 * strongest and strongest > 0.4 * rare
    glowing = polarity == "bright" and not dense
    if polarity == "bright":
        score = strength((0.75 if dense else 1.1) * width / WIDTH_PER_SIGMA)
        strongest = float(np.percentile(score, 99))
    noise = _calm_curvature(plane, usable, width) * (0.7 if dense else 2.5)
    floor = max((0.22 if glowing else 0.2 if dense else 0.16) * strongest, noise, 1e-5) / sensitivity
    mask = morph.touching(score > floor, score > _SURE * floor)
    if glowing:
        mask &= ~_on_broad_bodies(plane, mask, width)
    return morph.without_specks(mask, 2 * width**2) | morph.touching(mask, mask & morph.dilated(~usable, 2))


def _calm_curvature(plane: np.ndarray, usable: np.ndarray, width: float) -> float:
    unrest = morph.blurred(np.abs(curvatures(middle_of(plane), max(1, 0.9 * width / WIDTH_PER_SIGMA))[1]), 3 * width)
    calm = unrest[morph.eroded(middle_of(usable), 2 * width)]
    return float(np.percentile(calm if calm.size else unrest, 10))


def _on_broad_bodies(plane: np.ndarray, mask: np.ndarray, width: float) -> np.ndarray:
    """Return the ridges that are only the rim or the grain of something broad, such as a glial cell."""
    smooth = morph.blurred(plane, 1)
    level = local_level(smooth, 30 * width)
    broad = morph.opened(smooth, 1.1 * width) - level
    return morph.without_specks(mask & (broad > 0.33 * (morph.dilated(smooth, 0.5 * width) - level)), 2 * width**2)


def without_processes(mask: np.ndarray, astrocytes: np.ndarray, soma: float) -> np.ndarray:
    """Drop the pieces that stay within an astrocyte's arms. A neurite that passes over one goes on, and is kept."""
    return morph.touching(mask, mask & (morph.depth(~astrocytes) > soma)) if astrocytes.any() else mask
