"""The mask of the neurites."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.tiles import tiled
from napari_rodent_vision.network.find.optics import as_bright_lines
from napari_rodent_vision.network.find.preprocess import HALO, local_level
from napari_rodent_vision.network.find.ridges import WIDTH_PER_SIGMA, aligned_ridges, curvatures, middle_of, ridge
from napari_rodent_vision.network.find.specimen import Specimen
from napari_rodent_vision.network.settings import Settings
from napari_rodent_vision.progress import Progress

_BLANK = 1e-5  # ridge strength that rounding alone gives in an empty picture
_SURE = 2.5  # times the floor: a ridge must get this strong somewhere
_WIDER = 1.55  # times the usual width, at which thick neurites are sought too
_KERNEL_SIGMAS = 8  # that the wider of those filters reaches, and by which its tiles overlap
_STRONGEST = 99  # percentile of the ridges that the floor is a share of
_COMMON, _RARE = (
    (75, 0.095),
    (99.9, 0.4),
)  # percentiles, and shares of the strongest: a mesh has ridges everywhere, all alike
_ALIGNED = 0.45  # share of the ridges that is in long lines: a mesh has 0.5 or more, and compressed noise up to 0.4
_CALM, _CALM_SPAN = 10, 3  # percentile of the picture that is bare dish; line widths over which its unrest is averaged
_FAINTEST = 0.003  # share of transmitted light at the floor; a neurite takes 3 %, and compression ripples less
_SPECK = 2  # square line widths
_SHORTEST = 8  # line widths that a piece spans if it is a neurite, unless it touches a cell or runs out of sight
_GLIA_SPAN, _GLIA_RADIUS = 30, 1.1  # line widths: of the dish round a glial cell, and of the thinnest such cell
_ON_GLIA = 0.33  # share of a ridge's height that comes from something broad beneath it
_THIN_LINE = 0.3  # share of a pixel that a line covers once it is shrunk, so that it stays in one piece


@dataclass(frozen=True)
class _Ridges:
    """Sought at a share of the usual `width`, above a share of the `strongest` and a multiple of the `noise`."""

    width: float
    strongest: float
    noise: float


_DARK = _Ridges(0.9, 0.16, 2.5)
_SPARSE = _Ridges(1.25, 0.18, 2.5)  # fluorescent glia and lines out of focus have to be kept out
_MESH = _Ridges(0.75, 0.2, 0.7)  # lines lie close, and what passes for noise is more of them


@dataclass(frozen=True)
class Neurites:
    """A mask that is `as_taught` is left as it is: a person's labels have said what belongs in it."""

    mask: np.ndarray
    as_taught: bool = False


Segmenter = Callable[[Specimen, np.ndarray, Progress], Neurites]
"""Also takes where a neurite can be seen."""


def by_ridges(specimen: Specimen, usable: np.ndarray, progress: Progress) -> Neurites:
    own, polarity = specimen.standard(), specimen.polarity
    lines, visible = as_bright_lines(own.plane, polarity), morph.resized_mask(usable, own.plane.shape)
    least = _FAINTEST * float(np.median(morph.thinned_out(own.plane))) if polarity == "dark" else 0.0
    mask = ridge_mask(lines, visible, own.line_width, polarity, least, specimen.settings, progress)
    return Neurites(morph.resized_mask(mask, usable.shape, _THIN_LINE if mask.size > usable.size else 0.5))


def ridge_mask(
    plane: np.ndarray,
    usable: np.ndarray,
    width: float,
    polarity: str,
    least: float,
    settings: Settings,
    progress: Progress,
) -> np.ndarray:
    """Keep faint ridges that are joined to strong ones, at two scales. `plane` comes from `as_bright_lines`."""

    def strength(kind: _Ridges) -> np.ndarray:
        sigma = max(1, kind.width * width / WIDTH_PER_SIGMA)
        overlap = int(_KERNEL_SIGMAS * sigma) + 3

        def both(tile: np.ndarray) -> np.ndarray:
            return np.maximum(ridge(tile, sigma), ridge(tile, _WIDER * sigma))

        return tiled(both, plane, overlap, settings.fill.tile_size, progress) * usable

    kind, score = _DARK, strength(_DARK)
    if polarity == "bright":
        common, strongest, rare = np.percentile(morph.thinned_out(score), [_COMMON[0], _STRONGEST, _RARE[0]])
        is_even = common > _COMMON[1] * strongest and strongest > _RARE[1] * rare
        kind = _MESH if is_even and _alignment(plane, usable, width) > _ALIGNED else _SPARSE
        score = strength(kind)
    strongest, noise = np.percentile(morph.thinned_out(score), _STRONGEST), _calm_curvature(plane, usable, width)
    floor = max(kind.strongest * strongest, kind.noise * noise, least, _BLANK) / settings.segmentation.sensitivity
    mask = morph.touching(score > floor, score > _SURE * floor)
    if kind is _SPARSE:
        mask &= ~_on_broad_bodies(plane, mask, width)
    attached = morph.touching(mask, mask & morph.dilated(~usable, HALO))
    return attached | (morph.without_specks(mask, _SPECK * width**2) if kind is _MESH else _without_debris(mask, width))


def _alignment(plane: np.ndarray, usable: np.ndarray, width: float) -> float:
    """Return the share of the ridges' strength that is in long lines. Noise, too, has ridges everywhere."""
    sigma, seen = max(1, _DARK.width * width / WIDTH_PER_SIGMA), morph.eroded(middle_of(usable), 2 * width)
    every, aligned = (morph.thinned_out(own, seen).mean() for own in aligned_ridges(middle_of(plane), sigma))
    return float(aligned / max(every, 1e-12))


def _without_debris(mask: np.ndarray, width: float) -> np.ndarray:
    """Keep the pieces that are long, taking those with a gap of a line's width as one."""
    groups, stats = morph.components(morph.dilated(mask, width))
    span = np.hypot(stats[:, 2], stats[:, 3]) - 2 * width
    return morph.without_specks(mask, _SPECK * width**2) & (span > _SHORTEST * width).take(groups)


def _calm_curvature(plane: np.ndarray, usable: np.ndarray, width: float) -> float:
    along = curvatures(middle_of(plane), max(1, _DARK.width * width / WIDTH_PER_SIGMA))[1]
    unrest = morph.blurred(np.abs(along), _CALM_SPAN * width)
    return float(np.percentile(morph.thinned_out(unrest, morph.eroded(middle_of(usable), 2 * width)), _CALM))


def _on_broad_bodies(plane: np.ndarray, mask: np.ndarray, width: float) -> np.ndarray:
    """Return the ridges that are only the rim or the grain of something broad, such as a glial cell."""
    smooth = morph.blurred(plane, 1)
    level = local_level(smooth, _GLIA_SPAN * width)
    broad, height = morph.opened(smooth, _GLIA_RADIUS * width) - level, morph.dilated(smooth, width / 2) - level
    return morph.without_specks(mask & (broad > _ON_GLIA * height), _SPECK * width**2)


def without_processes(mask: np.ndarray, astrocytes: np.ndarray, soma: float) -> np.ndarray:
    """Drop the pieces that stay within an astrocyte's arms. A neurite that passes over one goes on, and is kept."""
    return morph.touching(mask, mask & (morph.depth(~astrocytes) > soma)) if astrocytes.any() else mask
