"""The animal in the samples, once a plate is assumed: its outlines, its size, and how like a rodent that makes it."""

from dataclasses import dataclass

import cv2
import numpy as np

from napari_rodent_vision.imaging import morphology as morph

_SD_PER_MEDIAN, _LEAST_NOISE = 1.48, 0.5  # of Gaussian noise; grey levels, from rounding
_OVER_NOISE, _SURELY_OVER_NOISE = 3, 6  # SDs: of an outline, and of the body's strongest part
_THIN = 2  # px of the small copies: the radius that no tail, print or letter holds
_USUALLY, _WHOLE = 80, 85  # percentiles of the samples at which contrast and area are read, since some lack the animal
_FIRST_LEVEL = 0.15  # share of the body's strongest part at which it is first outlined, low enough for dim fur
_BODY_LEVEL = 0.4  # share of the body's median contrast at which it is then outlined, about half way up its edge
_LEAST_AREA, _IN_VIEW = 40, 0.5  # px of the small copies; share of a whole body, under which a sample is not used
_DENTS, _LIMBS = 0.5, 0.45  # shares of the body's half width: dents that are closed, and limbs and tail that are cut
_BAND = 5  # px of the small copies on each side of an outline, wider than its blur
_STRETCHED = 60  # percentile of the samples that is the body's size, since it shortens when it rears or turns
_SLIMNESS = 2.6  # a rodent's length over its width
_SLIMNESS_SPREAD = 0.5  # the SD of that ratio's logarithm, from sitting to running


@dataclass(frozen=True)
class Animal:
    """Its `trunks` by sample and its size, in the small copies. `likeness` to one rodent goes from 0 to 1."""

    trunks: dict[int, np.ndarray]
    length: float
    width: float
    threshold: float
    likeness: float


def noise_of(contrasts: list[np.ndarray], inside: np.ndarray) -> float:
    usual = np.median([morph.median_of(np.abs(contrast[inside])) for contrast in contrasts])
    return max(_LEAST_NOISE, _SD_PER_MEDIAN * float(usual))


def find_animal(contrasts: list[np.ndarray], inside: np.ndarray) -> Animal | None:
    """Take how much each pixel of each sample looks like animal, and return the largest thing that does."""
    noise, cores = noise_of(contrasts, inside), [morph.opened(morph.blurred(own, 1), _THIN) for own in contrasts]
    strongest = float(np.percentile([core.max() for core in cores], _USUALLY))
    threshold, bodies = max(_OVER_NOISE * noise, _FIRST_LEVEL * strongest), dict[int, np.ndarray]()
    for _ in range(2):
        largest = [morph.largest(core > threshold) for core in cores]
        least = max(_LEAST_AREA, _IN_VIEW * np.percentile([body.sum() for body in largest], _WHOLE))
        bodies = {index: body for index, body in enumerate(largest) if body.sum() >= least}
        if not bodies or strongest < _SURELY_OVER_NOISE * noise:
            return None
        level = float(np.median([np.median(contrasts[index][body]) for index, body in bodies.items()]))
        threshold = max(_OVER_NOISE * noise, _BODY_LEVEL * level)
    trunks, sizes, likeness = {}, [], []
    for index, body in bodies.items():
        half_width = float(morph.inner_depth(morph.filled(body[morph.bounds(body)])).max())
        box, trunk = morph.bounds(body, round(half_width) + 1), np.zeros_like(body)
        solid = morph.depth(morph.depth(~body[box]) <= _DENTS * half_width) > _DENTS * half_width
        trunk[box] = morph.depth(morph.depth(solid | body[box]) <= _LIMBS * half_width) <= _LIMBS * half_width
        trunks[index] = trunk = trunk if trunk.any() else body
        sizes.append((max(cv2.minAreaRect(morph.pixels(trunk))[1]), 2 * half_width))
        alone = np.count_nonzero(body & trunk) / max(np.count_nonzero(cores[index] > threshold), body.sum())
        likeness.append(alone * _rodent_shaped(trunk))
    length, width = np.percentile(sizes, _STRETCHED, axis=0)
    return Animal(trunks, float(length), float(width), threshold, float(np.median(likeness)))


def outline_shows(animal: Animal, planes: np.ndarray, contrasts: list[np.ndarray]) -> float:
    """Return from 0 to 1 how much of the step at the body's outline is in the frames. The rest is a plate's ghost."""
    shares = []
    for index, trunk in animal.trunks.items():
        within, around = trunk & ~morph.eroded(trunk, _BAND), morph.dilated(trunk, _BAND) & ~trunk
        if within.any() and around.any():
            own, whole = (
                np.median(seen[within]) - np.median(seen[around]) for seen in (planes[index], contrasts[index])
            )
            shares.append(own / max(whole, _LEAST_NOISE))
    return float(np.clip(np.median(shares or [0]), 0, 1))


def _rodent_shaped(trunk: np.ndarray) -> float:
    """Return from 0 to 1 how much a blob is an ellipse of a rodent's proportions."""
    points = morph.pixels(trunk).astype(float)
    variances, axes = np.linalg.eigh(np.cov(points.T, bias=True) + np.eye(2) / 12)  # a pixel's own variance
    radii = 2 * np.sqrt(variances)
    within = np.count_nonzero(np.hypot(*((points - points.mean(axis=0)) @ axes / radii).T) <= 1)
    overlap = within / (len(points) + np.pi * radii.prod() - within)
    return float(overlap**2 * np.exp(-0.5 * (np.log(radii[1] / radii[0] / _SLIMNESS) / _SLIMNESS_SPREAD) ** 2))
