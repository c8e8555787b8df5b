"""The plate without the animal, from samples that all show the animal, perhaps always on the same spot."""

from dataclasses import dataclass

import cv2
import numpy as np

from napari_rodent_vision.data.series import middles
from napari_rodent_vision.footprints.find.scene import gain, shrunk
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.progress import GoOn, cancellable

_MOST_FLICKER = 0.7  # logarithm of a sample's gain, beyond which the lamp was off or a hand was over the lens
BACKLIGHT = 90  # percentile of a backlit plate that is the backlight, since walls can fill much of the picture
_OVER_BACKLIGHT = 1.3  # times that, which its brightest spot can reach
_NOISE_PER_CHANGE = 1.05  # the SD of Gaussian noise over the median change between two samples
_BULK = 3  # px of the small copies: the radius of a disc that fits into a body, and not into a print or a tail
_USUALLY = 80  # percentile of the samples at which the animal's contrast is read, since some lack it
_RESTED, _SURELY_RESTED = 0.2, 0.5  # shares of that contrast by which the median shows the animal and not the plate
_AS_FUR = 0.75  # share of the fur's contrast by which it surely does too, where paws far outshine the fur
_BEYOND_RESTED = 3  # times the half width of where it rested, to reach the plate around a body that shows in part
_NOISE_SDS, _ROUNDING = 4, 1.5  # how far a look at the bare plate strays: in SDs, and in grey levels
_UNEVEN_FLICKER = {"dark": 0.03, "backlit": 0.1}  # and as a share of its brightness; a body dims a backlight near it
_MOVED = 0.15  # share of the strongest change: fur beside a lit paw has about this much
_ONE_ANIMAL = 0.03  # of the picture's side: moving parts that are nearer than twice this belong together
_THIN = 0.35  # share of that place's half width: the radius of a disc that a body holds
_TRIED = 20  # samples that tell whether the animal stays
_ALWAYS = 0.95  # share of the samples in which something moves right beside a spot that the animal never leaves


@dataclass(frozen=True)
class Samples:
    """Small copies of the samples without their flicker, times `sign`, so that the animal is more than the plate."""

    small: np.ndarray
    gains: np.ndarray
    sign: int
    noise: float

    @classmethod
    def of(cls, planes: list[np.ndarray], lighting: str, factor: int, go_on: GoOn) -> "Samples":
        small = np.stack([shrunk(plane, factor) for plane in cancellable(planes, go_on)])
        if lighting == "backlit":  # prints and burnt-in text would cut the silhouette up, or pass for the plate
            small = np.stack([morph.opened(plane, _BULK) for plane in cancellable(small, go_on)])
            small = np.minimum(small, _OVER_BACKLIGHT * np.percentile(small, BACKLIGHT, axis=(1, 2), keepdims=True))
        usual, sign = morph.middle_of(np.sort(small, axis=0)), 1 if lighting == "dark" else -1
        gains = np.maximum([gain(plane, usual) for plane in cancellable(small, go_on)], 0.05).astype(np.float32)
        steady = np.stack([morph.blurred(sign * plane / own, 1) for plane, own in zip(small, gains, strict=True)])
        return cls(steady, gains, sign, _NOISE_PER_CHANGE * morph.median_of(np.abs(np.diff(steady, axis=0))))

    @property
    def usable(self) -> np.ndarray:
        return np.abs(np.log(self.gains)) < _MOST_FLICKER


def plate_level(samples: Samples, inside: np.ndarray, go_on: GoOn) -> np.ndarray:
    """Return the plate as the small copies would show it. Two looks at a spot are enough, and none will do.

    Dark fur can be darker than the plate. So the median is trusted, except where it is far enough up to be the animal,
    and even there a dark plate is no darker than around it.
    """
    small = samples.small[samples.usable]
    ranked = np.sort(small, axis=0)
    emptiest, usual = ranked[min(1, len(small) - 1)], morph.middle_of(ranked)
    contrasts = [_contrasts(plane - emptiest) for plane in cancellable(small, go_on)]
    animal, fur = np.percentile(contrasts, _USUALLY, axis=0)
    surely = min(_SURELY_RESTED * animal, _AS_FUR * fur)
    rested = morph.touching(usual - emptiest > _RESTED * animal, usual - emptiest > surely)
    if samples.sign > 0:
        emptiest = np.maximum(emptiest, _without_things(usual, _BEYOND_RESTED * morph.inner_depth(rested).max()))
    level = np.where(morph.dilated(rested, 2), emptiest, usual)
    go_on()
    return _without_resting_body(level, small, samples.noise, inside)


def _contrasts(above: np.ndarray) -> tuple[float, float]:
    """Return the contrast of a sample's strongest bulky part, which may be a lit paw, and of most of the animal."""
    bulk = morph.opened(above, _BULK)
    strongest = max(0.0, float(bulk.max()))
    return strongest, morph.median_of(bulk[bulk >= min(_RESTED * strongest, bulk.max())])


def _without_things(level: np.ndarray, radius: float) -> np.ndarray:
    """Return the level less whatever stands out from it and is too narrow to hold a square of that radius."""
    return cv2.morphologyEx(level, cv2.MORPH_OPEN, np.ones((2 * round(radius) + 1,) * 2, np.uint8))


def _without_resting_body(level: np.ndarray, small: np.ndarray, noise: float, inside: np.ndarray) -> np.ndarray:
    """Paint out what stands out from the plate within the place where the animal moves, and is always beside it."""
    above = np.stack([morph.opened(plane - level, 1) * inside for plane in small])
    least = max(_NOISE_SDS * noise + _ROUNDING, _MOVED * np.percentile(above.max(axis=(1, 2)), _USUALLY))
    moving = above > least
    ever = np.logical_or.reduce(moving)
    ever &= morph.largest(morph.dilated(ever, _ONE_ANIMAL * np.sqrt(ever.size)))
    if not ever.any():
        return level
    place = cv2.fillConvexPoly(np.zeros(ever.shape, np.uint8), cv2.convexHull(morph.pixels(ever)), 1).view(bool)
    half_width = morph.inner_depth(place).max()
    bare = _without_things(level, half_width)
    tried = moving[middles(np.flatnonzero((moving & place).any(axis=(1, 2))), _TRIED)]
    gaps = np.stack([morph.depth(~(own & place), exact=False) for own in tried])
    near = np.count_nonzero(gaps < 2 * half_width, axis=0) > int(_ALWAYS * (len(gaps) - 1))
    stands_out = level - bare > least
    radius = _THIN * half_width
    thin = stands_out & (morph.depth(morph.inner_depth(stands_out) <= radius) > radius + 1)
    passing = morph.touching(thin, ~morph.dilated(place, _BULK))  # such as an arena's rim
    labels, stats = morph.components(place & near & stands_out & ~passing)
    beside = np.mean([np.bincount(labels[gap <= _BULK], minlength=len(stats)) > 0 for gap in gaps], axis=0)
    hidden = (labels > 0) & (beside >= _ALWAYS)[labels]
    return np.where(morph.dilated(hidden, 1), bare, level)


def empty_plate(
    planes: list[np.ndarray], samples: Samples, level: np.ndarray, lighting: str, go_on: GoOn
) -> np.ndarray:
    """Return the plate at full size: at each pixel, the mean of the samples that show it there."""
    tolerance = _NOISE_SDS * samples.noise + _ROUNDING + _UNEVEN_FLICKER[lighting] * np.abs(level)
    total, count = np.zeros(planes[0].shape, np.float32), np.zeros(planes[0].shape, np.uint8)
    for index in cancellable(np.flatnonzero(samples.usable), go_on):
        empty = (np.abs(samples.small[index] - level) <= tolerance).astype(np.uint8)
        weight = cv2.resize(empty, total.shape[::-1], interpolation=cv2.INTER_NEAREST)
        cv2.accumulate(planes[index] / samples.gains[index], total, weight)
        count += weight
    return np.where(count > 0, total / np.maximum(count, 1), cv2.resize(samples.sign * level, total.shape[::-1]))
