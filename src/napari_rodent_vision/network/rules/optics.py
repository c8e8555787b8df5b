"""How a picture shows its culture: whether neurites are dark or bright, how wide, and at which magnification.

`usable` masks where the culture is in plain view.
"""

import cv2
import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.levels import level_range, subsample
from napari_rodent_vision.imaging.resizing import resized, resized_mask
from napari_rodent_vision.network.find.preprocess import bare_level, noise_of, without_grain
from napari_rodent_vision.network.find.ridges import WIDTH_PER_SIGMA, Ridges, aligned_ridges, central_crop, find_ridges
from napari_rodent_vision.network.rules.halo_cells import halos

_SAMPLE_SIDE = 900  # px of the piece from which polarity and magnification are taken
_STRONG = 99  # percentile of the detail that belongs to cells, even in a sparse dish

# Polarity.
_LINE_SIGMA = 1.2  # px
_LINE_ZOOMS = (1, 0.5, 0.25)  # the copies in which neurites of any magnification have that sigma
# Lines of either sign have flanks of the other, so their log ratio is small. It is bounded, and then weighted.
_MOST_LINE_EVIDENCE = 0.3
_LINE_WEIGHT = 3
_SHADOWS = 0.4  # how far black lies below the dish against white above: stains have up to that, phase contrast more
_LIT = 0.5  # the dish's share of white, likewise
_PAD_EVIDENCE = 1.0  # their shadows show that light comes through, unless the dish itself glows

# Magnification.
_DETAIL_SIGMAS = 0.7 * 2 ** (np.arange(16) / 3)  # px, from a pixel's size to halos of a 100 px cell
_WORKING_SIGMA = 1.5  # px at which each size is looked at, in a copy that is resized to suit
_SIGMAS_ACROSS = 8  # that a sample must span for a blur of that size to mean anything
_FADED = 0.65  # share of the strongest detail that is left at the size that is measured
_SHEETS = 2  # sheets of cells never fade; with fine detail favoured it fades sooner, by up to this factor otherwise
_STANDARD_FADE = 4.1  # px: that size in a standard picture, in which a haloed soma is about 17 px across
# Enlarging beyond these adds time, and no detail.
_MOST_ZOOM = 2.5
_MOST_PIXELS = 5e6

# Making lines bright.
_DISH_SPAN = 80  # px in a standard picture over which the dish is level: five somata
_GRAIN_SIGMA = 2  # px; what is finer is the grain
_HALO_CUT = np.float32(2)  # times the grain by which a halo is cut off, so that it is no line's background
_GAMMA = np.float32(0.4)  # evens out a stain, whose thin neurites have a tenth of the brightness of its thick ones
_PEDESTAL = 0.02  # share of a stain's brightness that is added first, or the gamma would raise the noise near black

# The neurites' width.
_WIDTH_SAMPLE_SIDE = 1536  # px of the standard picture from which it is measured
_CLEARANCE = 4  # px there from halos and obstructions, whose edges would pass for lines
_WIDTH_SIGMAS = 1.35 ** np.arange(8)  # px: lines from 2.5 to 20 px wide
_ABOVE_NOISE = 1.5  # times the noise that a ridge must exceed to count for the width
_THIN_FIRST = 0.9  # exponent of the size by which broad things are discounted, which answer more whatever their shape


def find_polarity(plane: np.ndarray, usable: np.ndarray, has_pads: bool) -> str:
    """Decide whether neurites are `dark` or `bright` against the dish.

    Try dark and bright neurites, and weigh which give the longer lines together with where the dish lies. Each piece of
    evidence is a log ratio against the value at which it says nothing, so none decides alone.
    """
    sample = central_crop(plane, _SAMPLE_SIDE)
    usable = central_crop(usable, _SAMPLE_SIDE)
    black, dish, white = level_range(without_grain(sample), usable)
    darker_lines = max(_dark_against_bright_lines(sample, usable, zoom) for zoom in _LINE_ZOOMS)

    evidence_of_dark = _LINE_WEIGHT * np.clip(darker_lines, -_MOST_LINE_EVIDENCE, _MOST_LINE_EVIDENCE)
    evidence_of_dark += _log_ratio(dish - black, _SHADOWS * (white - dish))
    evidence_of_dark += _log_ratio(dish, _LIT * white)
    if has_pads:
        evidence_of_dark += _PAD_EVIDENCE
    return "dark" if evidence_of_dark > 0 else "bright"


def _dark_against_bright_lines(sample: np.ndarray, usable: np.ndarray, zoom: float) -> float:
    """Return the log ratio of the strengths of the long dark lines and the long bright ones, at one zoom."""
    zoomed = resized(sample, zoom)
    usable = resized_mask(usable, zoomed.shape)
    _, dark_lines = aligned_ridges(-zoomed, _LINE_SIGMA)
    _, bright_lines = aligned_ridges(zoomed, _LINE_SIGMA)
    return _log_ratio(_strong_level(dark_lines, usable), _strong_level(bright_lines, usable))


def _strong_level(detail: np.ndarray, usable: np.ndarray) -> float:
    return np.percentile(subsample(detail, usable), _STRONG)


def _log_ratio(numerator: float, denominator: float) -> float:
    return float(np.log(max(numerator, 1e-9) / max(denominator, 1e-9)))


def standard_zoom(plane: np.ndarray, usable: np.ndarray) -> float:
    """Return the factor that brings transmitted light to a standard magnification.

    Such optics show edges and no broad shapes, so detail fades above a size that is a fixed multiple of a halo's width.
    """
    sample = central_crop(plane, _SAMPLE_SIDE)
    usable = central_crop(usable, _SAMPLE_SIDE)
    largest_sigma = min(sample.shape) / _SIGMAS_ACROSS
    sigmas = _DETAIL_SIGMAS[largest_sigma > _DETAIL_SIGMAS]
    strengths = np.array([_detail_strength(sample, usable, sigma) for sigma in sigmas])

    plain_fade = _fading_size(sigmas, strengths)
    fine_fade = _fading_size(sigmas, strengths / np.sqrt(sigmas))
    zoom = _STANDARD_FADE / min(plain_fade, _SHEETS * fine_fade)
    affordable_zoom = max(1, np.sqrt(_MOST_PIXELS / plane.size))
    return round(float(min(zoom, _MOST_ZOOM, affordable_zoom)), 3)


def _detail_strength(sample: np.ndarray, usable: np.ndarray, sigma: float) -> float:
    """Return how strong the detail of one size is, by the scale-normalised Laplacian of a Gaussian."""
    zoomed = resized(sample, min(1, _WORKING_SIGMA / sigma))
    resized_sigma = sigma * len(zoomed) / len(sample)
    laplacian = cv2.Laplacian(morph.blurred(zoomed, resized_sigma), -1)
    detail = np.abs(laplacian) * resized_sigma**2
    return _strong_level(detail, resized_mask(usable, zoomed.shape))


def _fading_size(sigmas: np.ndarray, strengths: np.ndarray) -> float:
    """Return the sigma, beyond that of the strongest detail, at which detail has fallen to `_FADED` of that."""
    peak = int(np.argmax(strengths))
    share_left = np.minimum.accumulate(strengths[peak:]) / max(strengths[peak], 1e-12)
    log_sigma = np.interp(-_FADED, -share_left, np.log(sigmas[peak:]))  # negated, since `interp` needs a rise
    return float(np.exp(log_sigma))


def as_bright_lines(plane: np.ndarray, polarity: str) -> np.ndarray:
    """Return a plane in which neurites are bright: with halos cut off, or with a dark field's range evened out."""
    if polarity == "dark":
        darkness = bare_level(plane, _DISH_SPAN) - plane
        grain = noise_of(plane - morph.blurred(plane, _GRAIN_SIGMA))
        return np.maximum(darkness, -_HALO_CUT * grain)
    black, _, white = level_range(plane)
    light = np.maximum(plane - black, 0) + _PEDESTAL * (white - black)
    return light.astype(np.float32) ** _GAMMA


def find_line_width(plane: np.ndarray, usable: np.ndarray, polarity: str, zoom: float) -> float:
    """Return a usual neurite's width in pixels. It is measured at the standard magnification, which is `zoom`."""
    side = round(_WIDTH_SAMPLE_SIDE / zoom)
    sample = resized(central_crop(plane, side), zoom)
    hidden = ~resized_mask(central_crop(usable, side), sample.shape)
    if polarity == "dark":
        hidden |= halos(sample)
    is_clear = ~morph.dilated(hidden, _CLEARANCE)
    return _width_of_bright_lines(as_bright_lines(sample, polarity), is_clear) / zoom


def _width_of_bright_lines(plane: np.ndarray, usable: np.ndarray) -> float:
    """Return the width at which bright lines stand out most."""
    sample = central_crop(plane)
    usable = central_crop(usable)
    if not usable.any():
        return WIDTH_PER_SIGMA * _WIDTH_SIGMAS[0]
    merits = np.array([_line_merit(sample, usable, sigma) for sigma in _WIDTH_SIGMAS])
    return WIDTH_PER_SIGMA * best_size(_WIDTH_SIGMAS, merits, int(np.argmax(merits)))


def _line_merit(sample: np.ndarray, usable: np.ndarray, sigma: float) -> float:
    """Return the root mean square by which lines of one size exceed the noise, discounted by that size."""
    everywhere = find_ridges(sample, sigma)
    ridges = Ridges(everywhere.strength[usable], everywhere.along[usable])
    excess = np.maximum(ridges.without_spots() - _ABOVE_NOISE * noise_of(ridges.along), 0)
    return np.sqrt(np.mean(excess**2)) / sigma**_THIN_FIRST


def best_size(sizes: np.ndarray, merits: np.ndarray, peak: int) -> float:
    """Return where a parabola through a peak of `merits` and its neighbours is highest. `sizes` grow by one factor.

    Examples
    --------
    >>> best_size(np.array([1, 4, 16]), np.array([0, 1, 1]), peak=1)
    8.0
    """
    if not 0 < peak < len(merits) - 1:
        return float(sizes[peak])
    before, top, after = merits[peak - 1 : peak + 2]
    curvature = 2 * top - before - after
    steps_from_peak = (after - before) / max(2 * curvature, 1e-30)
    factor = sizes[1] / sizes[0]
    return float(sizes[peak] * factor**steps_from_peak)
