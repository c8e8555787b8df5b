"""Simulated cultures that vary widely in optics, density and scale, to train the built-in model.

This module is the microscope that looks at a `Dish`. Brightness is in units of a strong neurite's contrast, and blurs
and grains are in pixels. Each weight and each blur is drawn anew for every culture, from the range that stands by it.
"""

from dataclasses import dataclass

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.io.yolo import BOX_COLUMNS
from napari_rodent_vision.learning.examples import Example
from napari_rodent_vision.network.paper.models.synthetic_dish import Dish, fill, stroke

OPTICS = ("phase", "phase", "phase", "holographic", "holographic", "fluorescence", "relief")  # by seed, in turn
_FINE_GRAIN = 2  # px; a coarser grain is made at this size and enlarged
_LEAST_GRAIN_SIDE = 8  # px of the noise that is enlarged
_ELECTRODES = (-2, 5)  # the range of their number; those below 0 make a dish without any likelier
_LEAD_BEND = 0.02  # radians per step


@dataclass(frozen=True)
class _Tissue:
    """The thickness of a dish's cell bodies, neurites and glia, each with a grain of its own."""

    bodies: np.ndarray
    lines: np.ndarray
    glia: np.ndarray


def synthetic_culture(seed: int, size: int = 384) -> Example:
    """Return a square picture of a random culture, with the mask and the boxes of what can be seen of it.

    >>> culture = synthetic_culture(seed=3, size=128)
    >>> culture.name, culture.image.shape
    ('holographic 3', (128, 128))
    """
    random = np.random.default_rng(seed)
    optics = OPTICS[seed % len(OPTICS)]
    dish = Dish(size, random)
    dish.grow(with_glia=optics != "holographic")

    image = _MICROSCOPES[optics](dish, _tissue_of(dish))
    uneven_light = random.uniform(0, 0.3) * _grain(dish, size / 4)
    image = image + uneven_light
    electrode_count = int(random.integers(*_ELECTRODES)) if optics == "phase" else 0
    metal = _electrodes(dish, electrode_count)
    metal_level = np.float32(-random.uniform(2.5, 6))
    image = np.where(metal, metal_level, image)
    defocus = random.uniform(0.5, 1.3)
    image = morph.blurred(image, defocus)
    noise_level = random.uniform(0.02, 0.16)
    image += noise_level * _grain(dish, random.uniform(0.3, 0.9))

    boxes = pd.DataFrame(dish.boxes, columns=BOX_COLUMNS)
    centres = boxes[["y", "x"]].to_numpy().clip(0, size - 1)
    rows, columns = centres.astype(int).T
    visible_boxes = boxes[~metal[rows, columns]]
    visible_mask = (dish.mask > 0) & ~metal
    return Example(f"{optics} {seed}", image.astype(np.float32), visible_mask, visible_boxes)


def _grain(dish: Dish, sigma: float) -> np.ndarray:
    """Return noise with a spread near 1 over the whole dish, as smooth as a blur of `sigma` pixels makes it."""
    enlargement = max(1, sigma / _FINE_GRAIN)
    side = max(_LEAST_GRAIN_SIDE, round(dish.size / enlargement))
    noise = dish.random.standard_normal((side, side), np.float32)
    noise = morph.blurred(noise, min(sigma, _FINE_GRAIN))
    return cv2.resize(noise / noise.std(), (dish.size, dish.size))


def _tissue_of(dish: Dish) -> _Tissue:
    uniform = dish.random.uniform
    body_grain = uniform(0, 0.25) * _grain(dish, uniform(1, 3))
    bodies = dish.bodies * (1 + body_grain)

    line_grain = uniform(0, 0.3) * _grain(dish, uniform(2, 8))
    free_lines = dish.lines * (dish.bodies == 0)
    lines = free_lines * (1 + line_grain).clip(0.3)  # a neurite fades, but never breaks

    soft_glia = morph.blurred(dish.glia, uniform(0.5, 0.25 * dish.soma_radius))
    glia_grain = uniform(0, 0.2) * _grain(dish, 2)
    return _Tissue(bodies, lines, soft_glia * (1 + glia_grain))


def _domes(dish: Dish, tissue: _Tissue) -> np.ndarray:
    """Return the cell bodies, rounded off."""
    sigma = dish.random.uniform(0.15, 0.4) * dish.soma_radius
    return morph.blurred(tissue.bodies, sigma)


def _phase_contrast(dish: Dish, tissue: _Tissue) -> np.ndarray:
    """Return thin things dark with a glow about them, and cell bodies with a bright halo."""
    uniform = dish.random.uniform
    thin = tissue.lines + uniform(0.2, 0.5) * tissue.glia + dish.dirt
    soft_rims = morph.blurred(dish.rims, uniform(0.4, 0.15 * dish.soma_radius))
    halo = soft_rims * uniform(1.2, 4.5)
    glow = uniform(0, 1) * morph.blurred(thin + tissue.bodies, uniform(2, 6))
    dark_insides = uniform(-0.4, 1.6) * tissue.bodies * (dish.rims == 0)
    return halo + glow - thin - dark_insides


def _relief_contrast(dish: Dish, tissue: _Tissue) -> np.ndarray:
    """Return the culture as if it were lit from the side, with dark lines and rims."""
    uniform = dish.random.uniform
    height = tissue.lines + 3 * _domes(dish, tissue) + 0.6 * tissue.glia + dish.dirt
    height = morph.blurred(height, 1)
    twist = cv2.Sobel(height, -1, dx=1, dy=1)
    slope = cv2.Sobel(height, -1, dx=1, dy=0)
    shading = twist * 0.1 + slope / 3
    absorbing = tissue.lines + dish.rims + 0.3 * tissue.glia
    return uniform(0.3, 1) * shading - uniform(0.3, 1) * absorbing


def _holography(dish: Dish, tissue: _Tissue) -> np.ndarray:
    """Return the culture's thickness, in which cell bodies tower over neurites, on a speckled dish."""
    uniform = dish.random.uniform
    domes = _domes(dish, tissue)
    thickness = tissue.lines + uniform(2.5, 9) * domes + dish.dirt
    speckle = uniform(0, 0.12) * _grain(dish, uniform(2, 12))
    return thickness + speckle


def _fluorescence(dish: Dish, tissue: _Tissue) -> np.ndarray:
    """Return everything bright on a dark dish, with a haze about it."""
    uniform = dish.random.uniform
    domes = _domes(dish, tissue)
    neurons = tissue.lines + uniform(1, 4) * domes
    stain = neurons + uniform(0.2, 0.6) * tissue.glia + dish.dirt
    haze = uniform(0, 1) * morph.blurred(stain, uniform(3, 15))
    return stain + haze


_MICROSCOPES = {
    "phase": _phase_contrast,
    "relief": _relief_contrast,
    "holographic": _holography,
    "fluorescence": _fluorescence,
}


def _electrodes(dish: Dish, count: int) -> np.ndarray:
    """Return the mask of some round pads, each with a nearly straight lead."""
    metal = np.zeros((dish.size, dish.size), np.uint8)
    for _ in range(count):
        centre = dish.random_place()
        lead_width = dish.random.uniform(0.5, 1.6) * dish.soma_radius
        lead = dish.wandering_path(centre, dish.size, _LEAD_BEND)
        stroke(metal, lead, 1, round(lead_width))
        pad_radius = dish.random.uniform(1.2, 2) * lead_width
        fill(metal, dish.outline(centre, pad_radius, roughness=0), 1)
    return metal.view(bool)
