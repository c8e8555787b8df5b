"""The animal in the samples, once a plate is assumed: its outlines, its size, and how like a rodent that makes it.

All pictures here are the shrunken copies of the samples, and all lengths are in their pixels.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from napari_rodent_vision.data.series import MAD_TO_SD
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.crops import bounding_box
from napari_rodent_vision.imaging.levels import median_of
from napari_rodent_vision.imaging.sampling import pixels_of_mask

_LEAST_NOISE = 0.5  # grey levels, from rounding
_OUTLINE_OVER_NOISE = 3  # SDs that an outline has at the least
_BODY_OVER_NOISE = 6  # SDs that the body's strongest part has at the least
_THIN_RADIUS = 2  # px that no tail, print or letter holds

# Percentiles of the samples at which the animal is measured, since some samples lack it.
_CONTRAST_PERCENTILE = 80
_AREA_PERCENTILE = 85
_SIZE_PERCENTILE = 60  # the body shortens when it rears or turns

_FIRST_LEVEL = 0.15  # share of the body's strongest part at which it is first outlined, low enough for dim fur
_BODY_LEVEL = 0.4  # share of the body's median contrast at which it is then outlined, about half way up its edge
_OUTLINE_ROUNDS = 2  # one at each of those levels
_LEAST_AREA = 40  # px of a body
_LEAST_IN_VIEW = 0.5  # share of a whole body, under which a sample is not used
_DENT_RADIUS = 0.5  # share of the body's half width: dents that are closed
_LIMB_RADIUS = 0.45  # share of the body's half width: limbs and tail that are cut off
_OUTLINE_BAND = 5  # px on each side of an outline, wider than its blur

_SLIMNESS = 2.6  # a rodent's length over its width
_SLIMNESS_SPREAD = 0.5  # the SD of that ratio's logarithm, from sitting to running
_PIXEL_COVARIANCE = np.eye(2) / 12  # px², of the points within one pixel


@dataclass(frozen=True)
class Animal:
    """The animal as the samples show it.

    `trunks` holds its body without limbs and tail, by the index of each sample that has it in view. `threshold` is the
    contrast at which to outline it. `likeness` to one rodent goes from 0 to 1.
    """

    trunks: dict[int, np.ndarray]
    length: float
    width: float
    threshold: float
    likeness: float


def find_animal(contrasts: list[np.ndarray], arena: np.ndarray) -> Animal | None:
    """Take how much each pixel of each sample looks like animal, and return the largest thing that does."""
    noise = _noise(contrasts, arena)
    bulks = [_bulk(contrast) for contrast in contrasts]
    peaks = [bulk.max() for bulk in bulks]
    strongest = float(np.percentile(peaks, _CONTRAST_PERCENTILE))
    if strongest < _BODY_OVER_NOISE * noise:
        return None
    lowest_threshold = _OUTLINE_OVER_NOISE * noise
    threshold = max(lowest_threshold, _FIRST_LEVEL * strongest)
    for _ in range(_OUTLINE_ROUNDS):
        bodies = _bodies_in_view(bulks, threshold)
        if not bodies:
            return None
        levels = [np.median(contrasts[index][body]) for index, body in bodies.items()]
        threshold = max(lowest_threshold, _BODY_LEVEL * float(np.median(levels)))
    return _measured(bodies, bulks, threshold)


def _noise(contrasts: list[np.ndarray], arena: np.ndarray) -> float:
    """Return the SD of the contrast on the bare plate."""
    deviations = [median_of(np.abs(contrast[arena])) for contrast in contrasts]
    return max(_LEAST_NOISE, MAD_TO_SD * float(np.median(deviations)))


def _bulk(contrast: np.ndarray) -> np.ndarray:
    """Return a contrast without its noise and its thin parts."""
    return morph.opened(morph.blurred(contrast, 1), _THIN_RADIUS)


def _bodies_in_view(bulks: list[np.ndarray], threshold: float) -> dict[int, np.ndarray]:
    """Return each sample's largest blob by the sample's index, if it is a good part of a whole body."""
    blobs = [morph.largest(bulk > threshold) for bulk in bulks]
    areas = [blob.sum() for blob in blobs]
    whole_area = np.percentile(areas, _AREA_PERCENTILE)
    least_area = max(_LEAST_AREA, _LEAST_IN_VIEW * whole_area)
    return {index: blob for index, blob in enumerate(blobs) if areas[index] >= least_area}


def _measured(bodies: dict[int, np.ndarray], bulks: list[np.ndarray], threshold: float) -> Animal:
    """Return the animal that these bodies show. It is like a rodent if so shaped, and if nothing else stands out."""
    trunks = {}
    lengths = []
    widths = []
    likenesses = []
    for index, body in bodies.items():
        half_width = _half_width(body)
        trunk = _trunk(body, half_width)
        _, sides, _ = cv2.minAreaRect(pixels_of_mask(trunk))
        standing_out = max(np.count_nonzero(bulks[index] > threshold), body.sum())
        trunk_share = np.count_nonzero(body & trunk) / standing_out
        trunks[index] = trunk
        lengths.append(max(sides))
        widths.append(2 * half_width)
        likenesses.append(trunk_share * _rodent_shaped(trunk))
    return Animal(
        trunks,
        length=float(np.percentile(lengths, _SIZE_PERCENTILE)),
        width=float(np.percentile(widths, _SIZE_PERCENTILE)),
        threshold=threshold,
        likeness=float(np.median(likenesses)),
    )


def _half_width(body: np.ndarray) -> float:
    """Return the radius of the largest disc that fits into a body, holes and all."""
    solid = morph.filled(body[bounding_box(body)])
    return float(morph.inner_depth(solid).max())


def _trunk(body: np.ndarray, half_width: float) -> np.ndarray:
    """Close a body's dents, and cut off its limbs and tail. If nothing is left then, return the body."""
    box = bounding_box(body, round(half_width) + 1)
    dent_radius = _DENT_RADIUS * half_width
    grown = morph.depth(~body[box]) <= dent_radius
    closed = morph.depth(grown) > dent_radius
    limb_radius = _LIMB_RADIUS * half_width
    outside_core = morph.depth(closed | body[box]) <= limb_radius
    trunk = np.zeros_like(body)
    trunk[box] = morph.depth(outside_core) <= limb_radius
    return trunk if trunk.any() else body


def _rodent_shaped(trunk: np.ndarray) -> float:
    """Return from 0 to 1 how much a blob is an ellipse of a rodent's proportions."""
    points = pixels_of_mask(trunk).astype(float)
    covariance = np.cov(points.T, bias=True) + _PIXEL_COVARIANCE
    variances, axes = np.linalg.eigh(covariance)
    radii = 2 * np.sqrt(variances)

    centred = points - points.mean(axis=0)
    across, along = (centred @ axes / radii).T
    intersection = np.count_nonzero(np.hypot(across, along) <= 1)
    union = len(points) + np.pi * radii.prod() - intersection
    overlap = intersection / union

    slimness = radii[1] / radii[0]
    deviation = np.log(slimness / _SLIMNESS) / _SLIMNESS_SPREAD
    has_proportions = np.exp(-0.5 * deviation**2)
    return float(overlap**2 * has_proportions)


def outline_shows(animal: Animal, planes: np.ndarray, contrasts: list[np.ndarray]) -> float:
    """Return from 0 to 1 how much of the step at the body's outline is in the frames. The rest is a plate's ghost."""
    shares = []
    for index, trunk in animal.trunks.items():
        inner_band = trunk & ~morph.eroded(trunk, _OUTLINE_BAND)
        outer_band = morph.dilated(trunk, _OUTLINE_BAND) & ~trunk
        if inner_band.any() and outer_band.any():
            step_in_frame = _step(planes[index], inner_band, outer_band)
            step_in_contrast = _step(contrasts[index], inner_band, outer_band)
            shares.append(step_in_frame / max(step_in_contrast, _LEAST_NOISE))
    if not shares:
        return 0.0
    return float(np.clip(np.median(shares), 0, 1))


def _step(picture: np.ndarray, inner_band: np.ndarray, outer_band: np.ndarray) -> float:
    """Return how much higher a picture is just inside an outline than just outside it."""
    return np.median(picture[inner_band]) - np.median(picture[outer_band])
