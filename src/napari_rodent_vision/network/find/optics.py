"""How a picture shows its culture: whether neurites are dark or bright, how wide, and at which magnification."""

import cv2
import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.network.find.preprocess import bare_level, noise_of, smooth_and_detail
from napari_rodent_vision.network.find.ridges import WIDTH_PER_SIGMA, aligned_ridges, middle_of, ridge_and_bend

_SAMPLE = 900  # px a side of the piece on which the readings are tried
_SIGMA = 1.5  # px at which each size is looked at, in a copy that is resized to suit
_LINE_SIGMA, _LINE_ZOOMS = 1.2, (1, 0.5, 0.25)  # px, and the copies in which neurites of any magnification have it
_LINE_WEIGHT, _MOST_LINES = 3, 0.3  # lines of either sign have flanks of the other, so their log ratio is small
_SIGMAS_ACROSS = 8  # that a sample must span for a blur of that size to mean anything
_SHADOWS = 0.4  # how far black lies below the dish against white above: stains have up to that, phase contrast more
_PADS = 1.0  # the evidence of pads, whose shadows show that light comes through, unless the dish itself glows
_LIT = 0.5  # the dish's share of white, likewise
_FLANKS = np.float32(2)  # times the grain by which a halo is cut off, so that it is no line's background
_DISH_SPAN = 80  # px in a standard picture over which the dish is level: five somata
_GAMMA = np.float32(0.4)  # evens out a stain, whose thin neurites have a tenth of the brightness of its thick ones
_PEDESTAL = 0.02  # share of a stain's brightness that is added first, or the gamma would raise the noise near black
_DETAIL_SIGMAS = 0.7 * 2 ** (np.arange(16) / 3)  # px, from a pixel's own size to halos of a 100 px cell
_STRONG = 99  # percentile of the detail that belongs to cells, even in a sparse dish
_FADED = 0.65  # share of the strongest detail that is left at the size that is measured
_SHEETS = 2  # sheets of cells never fade; with fine detail favoured it fades sooner, by up to this factor otherwise
_STANDARD_FADE = 4.1  # px: that size in a standard picture, in which a haloed soma is about 17 px across
_MOST_ZOOM, _MOST_PIXELS = 2.5, 5e6  # enlarging further adds time, and no detail
_WIDTH_SIGMAS = 1.35 ** np.arange(8)  # px: lines from 2.5 to 20 px wide
_NOISY = 1.5  # times the noise that a ridge must exceed to count for the width
_THIN_FIRST = 0.9  # exponent of the size by which broad things are discounted, which answer more whatever their shape


def find_polarity(plane: np.ndarray, usable: np.ndarray, has_pads: bool) -> str:
    """Decide whether neurites are darker or brighter than the dish.

    Try dark and bright neurites, and weigh which give the longer lines together with where the dish lies. Each piece of
    evidence is a log ratio against the value at which it says nothing, so none decides alone.
    """
    sample, usable = middle_of(plane, _SAMPLE), middle_of(usable, _SAMPLE)
    black, dish, white = morph.level_range(smooth_and_detail(sample)[0], usable)
    lines = []
    for zoom in _LINE_ZOOMS:
        small = morph.resized(sample, zoom)
        seen = morph.resized_mask(usable, small.shape)
        dark, bright = (morph.thinned_out(aligned_ridges(sign * small, _LINE_SIGMA)[1], seen) for sign in (-1, 1))
        lines.append(_log_ratio(np.percentile(dark, _STRONG), np.percentile(bright, _STRONG)))
    shadows, light = _log_ratio(dish - black, _SHADOWS * (white - dish)), _log_ratio(dish, _LIT * white)
    darker_lines = _LINE_WEIGHT * np.clip(max(lines), -_MOST_LINES, _MOST_LINES)
    return "dark" if darker_lines + shadows + light + _PADS * has_pads > 0 else "bright"


def _log_ratio(one: float, other: float) -> float:
    return float(np.log(max(one, 1e-9) / max(other, 1e-9)))


def standard_zoom(plane: np.ndarray, usable: np.ndarray) -> float:
    """Return the factor that brings transmitted light to a standard magnification.

    Such optics show edges and no broad shapes, so detail fades above a size that is a fixed multiple of a halo's width.
    """
    sample, usable, strengths = middle_of(plane, _SAMPLE), middle_of(usable, _SAMPLE), []
    for sigma in _DETAIL_SIGMAS[min(sample.shape) / _SIGMAS_ACROSS > _DETAIL_SIGMAS]:
        small = morph.resized(sample, min(1, _SIGMA / sigma))
        own = sigma * len(small) / len(sample)
        detail = np.abs(cv2.Laplacian(morph.blurred(small, own), -1)) * own**2
        strengths.append(np.percentile(morph.thinned_out(detail, morph.resized_mask(usable, small.shape)), _STRONG))
    sigmas = _DETAIL_SIGMAS[: len(strengths)]
    fade = min(_fade(sigmas, np.array(strengths)), _SHEETS * _fade(sigmas, strengths / np.sqrt(sigmas)))
    return round(float(min(_STANDARD_FADE / fade, _MOST_ZOOM, max(1, np.sqrt(_MOST_PIXELS / plane.size)))), 3)


def _fade(sigmas: np.ndarray, strengths: np.ndarray) -> float:
    peak = int(np.argmax(strengths))
    falling = np.minimum.accumulate(strengths[peak:]) / max(strengths[peak], 1e-12)
    return float(np.exp(np.interp(-_FADED, -falling, np.log(sigmas[peak:]))))


def as_bright_lines(plane: np.ndarray, polarity: str) -> np.ndarray:
    """Return a plane in which neurites are bright: with halos cut off, or with a dark field's range evened out."""
    if polarity == "dark":
        return np.maximum(bare_level(plane, _DISH_SPAN) - plane, -_FLANKS * noise_of(plane - morph.blurred(plane, 2)))
    black, _, white = morph.level_range(plane)
    return (np.maximum(plane - black, 0) + _PEDESTAL * (white - black)).astype(np.float32) ** _GAMMA


def find_line_width(plane: np.ndarray, usable: np.ndarray) -> float:
    """Return the width at which bright lines stand out most."""
    sample, usable, strength = middle_of(plane), middle_of(usable), []
    if not usable.any():
        return WIDTH_PER_SIGMA * _WIDTH_SIGMAS[0]
    for sigma in _WIDTH_SIGMAS:
        lines, along = (own[usable] for own in ridge_and_bend(sample, sigma))
        excess = np.maximum(lines - np.abs(along) - _NOISY * noise_of(along), 0)
        strength.append(np.sqrt(np.mean(excess**2)) / sigma**_THIN_FIRST)
    return WIDTH_PER_SIGMA * best_size(_WIDTH_SIGMAS, np.array(strength), int(np.argmax(strength)))


def best_size(sizes: np.ndarray, merits: np.ndarray, peak: int) -> float:
    """Return where a parabola through a peak of `merits` and its neighbours is highest. `sizes` grow by one factor."""
    if not 0 < peak < len(merits) - 1:
        return float(sizes[peak])
    before, top, after = merits[peak - 1 : peak + 2]
    offset = (after - before) / max(2 * (2 * top - before - after), 1e-30)
    return float(sizes[peak] * (sizes[1] / sizes[0]) ** offset)
