"""The plate without the animal, from samples that all show the animal, perhaps always on the same spot.

The plate is first found in shrunken copies of the samples, where it is called the *level*. Radii are in their pixels.
"""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from napari_rodent_vision.data.series import evenly_spread
from napari_rodent_vision.footprints.find.flicker import gain_of
from napari_rodent_vision.footprints.find.shrinking import shrunk
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.levels import median_of, median_of_sorted, sorted_planes
from napari_rodent_vision.imaging.sampling import pixels_of_mask
from napari_rodent_vision.progress import GoOn, cancellable

BACKLIGHT_PERCENTILE = 90  # of a backlit plate that is the backlight, since walls can fill much of the picture
_OVER_BACKLIGHT = 1.3  # times the backlight, which its brightest spot can reach
_LEAST_GAIN = 0.05  # that a sample is divided by
_MOST_FLICKER = 0.7  # logarithm of a sample's gain, beyond which the lamp was off or a hand was over the lens
_NOISE_PER_CHANGE = 1.05  # the SD of Gaussian noise over the median change between two samples
_BULK_RADIUS = 3  # px of a disc that fits into a body, and not into a print or a tail
_CONTRAST_PERCENTILE = 80  # of the samples at which the animal's contrast is read, since some lack it

# How far a look at the bare plate strays from it.
_NOISE_SDS = 4
_ROUNDING = 1.5  # grey levels
_UNEVEN_FLICKER = {"dark": 0.03, "backlit": 0.1}  # share of its brightness; a body dims a backlight near it

# Where the animal rests so long that the median shows it, and not the plate.
_RESTED = 0.2  # share of the animal's contrast by which the median is raised there
_SURELY_RESTED = 0.5  # share by which it is raised somewhere in such a place
_SURELY_FUR = 0.75  # share of the fur's contrast that does as well, where paws far outshine the fur
_RESTED_MARGIN = 2  # px that are added around such a place
_BEYOND_RESTED = 3  # times the half width of that place, to reach the plate around a body that shows in part

# Where the animal never leaves.
_MOVED = 0.15  # share of the strongest change: fur beside a lit paw has about this much
_ONE_ANIMAL = 0.03  # of the picture's side: moving parts that are nearer than twice this belong together
_THIN_RADIUS = 0.35  # share of the half width of the place where it moves: a body holds a disc of this radius
_TRIED_SAMPLES = 20  # that tell whether the animal stays
_ALWAYS = 0.95  # share of the samples in which something moves right beside a spot that the animal never leaves


@dataclass(frozen=True)
class SmallSamples:
    """Shrunken copies of the samples without their flicker, in which the animal is higher than the plate.

    For that, the `planes`, (samples, rows, columns), were divided by their `gains` and multiplied by `sign`, which is
    -1 for a silhouette. `noise` is their SD on the bare plate.
    """

    planes: np.ndarray
    gains: np.ndarray
    sign: int
    noise: float

    @classmethod
    def of(cls, planes: list[np.ndarray], lighting: str, factor: int, go_on: GoOn) -> "SmallSamples":
        """Shrink the samples' 8-bit planes by a `factor`, and steady them."""
        rows, columns = planes[0].shape
        small = np.empty((len(planes), rows // factor, columns // factor), np.float32)
        for index, plane in enumerate(cancellable(planes, go_on)):
            small[index] = shrunk(plane, factor)
        if lighting == "backlit":
            _remove_bright_spots(small, go_on)
        median = median_of_sorted(sorted_planes(small))
        measured_gains = [gain_of(plane, median) for plane in cancellable(small, go_on)]
        gains = np.maximum(measured_gains, _LEAST_GAIN).astype(np.float32)
        sign = 1 if lighting == "dark" else -1
        for plane, gain in zip(small, gains, strict=True):  # in place, since fresh memory takes longer than the work
            plane[:] = morph.blurred(sign * plane / gain, 1)
        changes = np.diff(small, axis=0)
        usual_change = median_of(np.abs(changes, out=changes))
        return cls(small, gains, sign, _NOISE_PER_CHANGE * usual_change)

    @property
    def usable(self) -> np.ndarray:
        """Whether each sample has about the usual light."""
        return np.abs(np.log(self.gains)) < _MOST_FLICKER

    @property
    def tolerance(self) -> float:
        """The grey levels by which noise and rounding can make a look at the bare plate stray."""
        return _NOISE_SDS * self.noise + _ROUNDING


def _remove_bright_spots(planes: np.ndarray, go_on: GoOn) -> None:
    """Take prints and burnt-in text out of backlit planes. They would cut the silhouette up, or pass for the plate."""
    for plane in cancellable(planes, go_on):
        opened = morph.opened(plane, _BULK_RADIUS)
        backlight = np.percentile(opened, BACKLIGHT_PERCENTILE)
        np.minimum(opened, _OVER_BACKLIGHT * backlight, out=plane)


def plate_level(samples: SmallSamples, arena: np.ndarray, go_on: GoOn) -> np.ndarray:
    """Return the plate as the small samples would show it. Two looks at a spot are enough, and none will do.

    Dark fur can be darker than the plate. So the median is trusted, except where it is far enough up to be the animal,
    and even there a dark plate is no darker than around it.
    """
    planes = samples.planes[samples.usable]
    ranked = sorted_planes(planes)
    emptiest = ranked[min(1, len(planes) - 1)]  # the lowest that was seen twice
    median = median_of_sorted(ranked)
    rested = _where_rested(planes, emptiest, median, go_on)
    if samples.sign > 0:
        reach = _BEYOND_RESTED * morph.inner_depth(rested).max()
        emptiest = np.maximum(emptiest, _flattened(median, reach))
    level = np.where(morph.dilated(rested, _RESTED_MARGIN), emptiest, median)
    go_on()
    return _without_resting_body(level, planes, samples.tolerance, arena)


class _AnimalContrast(NamedTuple):
    """The contrast of a sample's strongest bulky part, which may be a lit paw, and of most of the animal."""

    strongest: float
    fur: float


def _animal_contrast(above_plate: np.ndarray) -> _AnimalContrast:
    bulk = morph.opened(above_plate, _BULK_RADIUS)
    peak = bulk.max()
    strongest = max(0.0, float(peak))
    is_animal = bulk >= min(_RESTED * strongest, peak)
    return _AnimalContrast(strongest, fur=median_of(bulk[is_animal]))


def _where_rested(planes: np.ndarray, emptiest: np.ndarray, median: np.ndarray, go_on: GoOn) -> np.ndarray:
    """Return where the median is so far above the emptiest look that it shows the animal."""
    contrasts = [_animal_contrast(plane - emptiest) for plane in cancellable(planes, go_on)]
    strongest, fur = np.percentile(contrasts, _CONTRAST_PERCENTILE, axis=0)
    raised = median - emptiest
    perhaps = raised > _RESTED * strongest
    surely = raised > min(_SURELY_RESTED * strongest, _SURELY_FUR * fur)
    return morph.touching(perhaps, surely)


def _flattened(level: np.ndarray, radius: float) -> np.ndarray:
    """Return the level less whatever stands out from it and is too narrow to hold a square of that radius."""
    side = 2 * round(radius) + 1
    return cv2.morphologyEx(level, cv2.MORPH_OPEN, np.ones((side, side), np.uint8))


def _without_resting_body(level: np.ndarray, planes: np.ndarray, tolerance: float, arena: np.ndarray) -> np.ndarray:
    """Paint out what stands out from the plate within the place where the animal moves, and is always beside it."""
    above_level = np.stack([morph.opened(plane - level, 1) * arena for plane in planes])
    strongest = np.percentile(above_level.max(axis=(1, 2)), _CONTRAST_PERCENTILE)
    least_contrast = max(tolerance, _MOVED * strongest)
    moving = above_level > least_contrast
    place = _place_of_motion(moving)
    if place is None:
        return level
    half_width = morph.inner_depth(place).max()
    bare = _flattened(level, half_width)
    stands_out = level - bare > least_contrast
    distances = _distances_to_motion(moving, place)
    times_near = np.count_nonzero(distances < 2 * half_width, axis=0)
    always_near = times_near > int(_ALWAYS * (len(distances) - 1))
    passing = _passing_through(stands_out, place, half_width)
    body = _always_beside_motion(place & always_near & stands_out & ~passing, distances)
    return np.where(morph.dilated(body, 1), bare, level)


def _place_of_motion(moving: np.ndarray) -> np.ndarray | None:
    """Return the convex hull of the largest group of pixels that move in any sample, or None if none does."""
    ever_moving = np.logical_or.reduce(moving)
    groups = morph.dilated(ever_moving, _ONE_ANIMAL * np.sqrt(ever_moving.size))
    ever_moving &= morph.largest(groups)
    if not ever_moving.any():
        return None
    hull = cv2.convexHull(pixels_of_mask(ever_moving))
    canvas = np.zeros(ever_moving.shape, np.uint8)
    return cv2.fillConvexPoly(canvas, hull, 1).view(bool)


def _distances_to_motion(moving: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Return each pixel's distance to what moves within a place, for some of the samples in which anything does."""
    has_motion = (moving & place).any(axis=(1, 2))
    tried = evenly_spread(np.flatnonzero(has_motion), _TRIED_SAMPLES)
    distances = []
    for index in tried:
        motion = moving[index] & place
        distances.append(morph.depth(~motion, exact=False))
    return np.stack(distances)


def _passing_through(stands_out: np.ndarray, place: np.ndarray, half_width: float) -> np.ndarray:
    """Return what is thinner than a body and goes on beyond a place, such as an arena's rim."""
    radius = _THIN_RADIUS * half_width
    outside_core = morph.inner_depth(stands_out) <= radius
    far_from_core = morph.depth(outside_core) > radius + 1
    beyond_place = ~morph.dilated(place, _BULK_RADIUS)
    return morph.touching(stands_out & far_from_core, beyond_place)


def _always_beside_motion(candidates: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """Return those blobs of a mask right beside which something moves in nearly every sample."""
    labels, stats = morph.components(candidates)
    is_beside = []  # by sample and blob
    for distance in distances:
        labels_beside = labels[distance <= _BULK_RADIUS]
        is_beside.append(np.bincount(labels_beside, minlength=len(stats)) > 0)
    is_always_beside = np.mean(is_beside, axis=0) >= _ALWAYS
    return (labels > 0) & is_always_beside[labels]


def empty_plate(
    planes: list[np.ndarray], samples: SmallSamples, level: np.ndarray, lighting: str, go_on: GoOn
) -> np.ndarray:
    """Return the plate at full size: at each pixel, the mean of the samples that show it there.

    Where none does, the enlarged `level` stands in.
    """
    tolerance = samples.tolerance + _UNEVEN_FLICKER[lighting] * np.abs(level)
    rows, columns = planes[0].shape
    size = (columns, rows)
    total = np.zeros((rows, columns), np.float32)
    count = np.zeros((rows, columns), np.uint8)
    for index in cancellable(np.flatnonzero(samples.usable), go_on):
        is_bare = np.abs(samples.planes[index] - level) <= tolerance
        shows_plate = cv2.resize(is_bare.astype(np.uint8), size, interpolation=cv2.INTER_NEAREST)
        cv2.accumulate(planes[index] / samples.gains[index], total, shows_plate)
        count += shows_plate
    mean = total / np.maximum(count, 1)
    enlarged_level = cv2.resize(samples.sign * level, size)
    return np.where(count > 0, mean, enlarged_level)
