"""Unstained cultures: phase contrast, bright field, relief contrast and holograms."""

import cv2
import numpy as np

from napari_rodent_vision.network.model.simulator.dice import Dice, blurred
from napari_rodent_vision.network.model.simulator.layers import Layers
from napari_rodent_vision.network.model.simulator.view import View

_CONTRASTS = {"phase": 0.38, "bright field": 0.15, "relief": 0.2, "hologram": 0.27}
_USUAL_SOMA_PX = 22
_SIGNAL_RANGE = (-2, 1.3)  # logarithms of the dish's light, between which interference stays
_NEURITE_CONTRAST = 0.6  # of a neurite's height, that is left once its halo is taken off


def unstained(dice: Dice, layers: Layers) -> View:
    """Return a view of a scene in transmitted light."""
    contrast = "phase" if layers.is_wired and dice.chance(0.7) else dice.one_of(_CONTRASTS)
    blur_px = dice.scale(0.5, 2 if layers.is_wired else 1.4) * max(layers.soma_px / _USUAL_SOMA_PX, 1) ** 0.7
    neurite_height = dice.scale(0.12, 0.7)
    dendrites = neurite_height * np.tanh(layers.dendrites)
    axons = neurite_height * dice.sometimes(0.6, 0.4, 1) * np.tanh(layers.axons)
    thin = (dendrites + axons) * (1 - np.minimum(2 * layers.domes, 1)) + _grain(dice, layers)
    if contrast == "phase":
        thin += dice.scale(0.15, 0.7) * neurite_height * layers.astrocytes
    lumps = dice.mottle(layers.side, grain_px=layers.soma_px * dice.scale(0.15, 0.5), depth=dice.scale(0.03, 0.3))
    thick = lumps * (layers.domes + layers.dead_cells) + dice.sometimes(0.9, 0.3, 1.6) * np.minimum(layers.debris, 1.5)
    if contrast == "phase":
        signal = _phase(dice, layers, thin, thick)
    elif contrast == "bright field":
        signal = _bright_field(dice, thin + thick + dice.between(0, 0.4) * np.minimum(6 * thick, 1), blur_px)
    elif contrast == "relief":
        signal = _relief(dice, thin + dice.scale(0.6, 2.5) * thick, blur_px)
    else:
        signal = _hologram(dice, layers, thin, thick)
    strength = dice.scale(0.25, 1)
    signal += dice.sign() * dice.scale(0.02, 0.15) * layers.dust
    signal = blurred(signal, blur_px)[..., np.newaxis]
    light = 1 + strength * signal if contrast == "hologram" else np.exp(strength * np.clip(signal, *_SIGNAL_RANGE))
    if contrast != "hologram" and dice.chance(0.25):
        light = _in_colour(dice, light)
    return View(
        light,
        noise=strength * neurite_height * dice.scale(0.012, 0.16),
        is_transmitted=True,
        dendrite_contrast=_NEURITE_CONTRAST * strength * blurred(dendrites, blur_px),
        axon_contrast=_NEURITE_CONTRAST * strength * blurred(axons, blur_px) if axons.any() else None,
        shows_dead_cells=True,
        shows_astrocytes=contrast == "phase",
        merges_clusters=contrast in ("phase", "bright field"),
    )


def _grain(dice: Dice, layers: Layers) -> np.ndarray:
    """Return the small differences in thickness: organelles, nuclei, glia and dirt on the dish."""
    side = layers.side
    organelles = dice.clouds(side, grain_px=layers.soma_px * dice.scale(0.07, 0.25))
    in_cells = np.minimum(3 * (layers.domes + layers.dead_cells), 1)
    among_cells = dice.sometimes(0.4, 0.2, 0.8) * blurred(in_cells, min(layers.soma_px / 3, 8))
    grain = dice.scale(0.02, 0.32) * organelles * (in_cells + among_cells + np.minimum(layers.debris, 1))
    grain += dice.between(-0.2, 0.15) * layers.nucleus_cover
    grain += dice.sometimes(0.5, 0.03, 0.2) * layers.glia * (1 + 0.3 * organelles)
    grain += dice.sometimes(0.3, 0.03, 0.3) * layers.puncta
    grain += dice.sometimes(0.5, 0.004, 0.06) * dice.clouds(side, grain_px=dice.scale(2, 14))
    return grain


def _phase(dice: Dice, layers: Layers, thin: np.ndarray, thick: np.ndarray) -> np.ndarray:
    """Return dark matter within a bright halo. Where it is thick the phase wraps, and it is bright again."""
    halo_px = min(layers.soma_px * dice.scale(0.06, 0.35), 10)
    edge_height = dice.between(0, 0.5)
    height = thin + dice.scale(0.4, 1.5) * thick + edge_height * np.minimum(4 * thick, 1)
    has_rings = dice.chance(0.75 if layers.is_wired else 0.12)
    halo_share = dice.between(0, 0.8) if has_rings or dice.chance(0.1) else min(dice.between(0.7, 1.3), 1.05)
    signal = halo_share * blurred(height, halo_px) - height
    wraps_from = dice.between(0.1, 0.9)
    signal += dice.sometimes(0.55, 0.5, 3) * np.maximum(thick - wraps_from, 0)
    rim = np.exp(-(((thick - dice.between(0.25, 0.6)) / 0.2) ** 2)) * np.minimum(8 * thick, 1)
    signal += dice.sometimes(0.55, 0.3, 2.2) * rim * (1 if dice.chance(0.65) else -0.4)
    if has_rings:
        signal = _in_rings(dice, layers, halo_share * blurred(thin, halo_px) - thin)
    return 1.5 * signal


def _in_rings(dice: Dice, layers: Layers, of_thin_matter: np.ndarray) -> np.ndarray:
    """Return the phase contrast of round cells that are each in a ring of light, with debris as bright specks."""
    bodies = np.maximum(layers.bodies, layers.dead_cells > 0)
    depth = cv2.distanceTransform(bodies.astype(np.uint8), cv2.DIST_L2, 3)
    distance = cv2.distanceTransform((bodies == 0).astype(np.uint8), cv2.DIST_L2, 3)
    ring_px = max(layers.soma_px * dice.between(0.05, 0.13), 1)
    from_rim = np.clip(distance - depth, -layers.side, layers.side) / ring_px
    rings = np.exp(-((from_rim - dice.between(0, 0.6)) ** 2))
    signal = of_thin_matter * (1 - bodies) - dice.between(-0.1, 0.35) * bodies
    return signal * (1 - rings) + dice.scale(0.3, 1.5) * (rings + dice.between(-0.3, 1) * np.minimum(layers.debris, 1))


def _bright_field(dice: Dice, height: np.ndarray, blur_px: float) -> np.ndarray:
    """Return the fringes that edges have above or below the focus, and a little absorption."""
    defocus_px = blur_px * dice.between(0.8, 2)
    near = blurred(height, defocus_px)
    fringes = near - blurred(near, 1.5 * defocus_px)
    return dice.sign() * dice.between(3, 6) * fringes - dice.sometimes(0.6, 0.05, 0.5) * height


def _relief(dice: Dice, height: np.ndarray, blur_px: float) -> np.ndarray:
    """Return the slope in one direction, as in differential interference and oblique light."""
    direction = dice.direction()
    slope_x = cv2.Sobel(height, -1, 1, 0, scale=1 / 8)
    slope_y = cv2.Sobel(height, -1, 0, 1, scale=1 / 8)
    slope = direction.real * slope_x + direction.imag * slope_y
    fringes = height - blurred(height, 2 * blur_px)
    shadow = dice.sometimes(0.5, 0.3, 3) * (slope_x**2 + slope_y**2)  # steep edges throw light out of the objective
    return 3 * blur_px**0.5 * slope + dice.between(-0.9, 1.5) * fringes - shadow


def _hologram(dice: Dice, layers: Layers, thin: np.ndarray, thick: np.ndarray) -> np.ndarray:
    """Return the thickness itself, on the clouds and fringes of coherent light."""
    side = layers.side
    height = thin + dice.scale(1, 3) * thick + dice.sometimes(0.8, 0.1, 0.7) * blurred(layers.glia, layers.soma_px / 8)
    height += dice.sometimes(0.7, 0.2, 1.2) * blurred(height, min(layers.soma_px / 2, 10))
    height += dice.scale(0.02, 0.2) * dice.clouds(side, grain_px=layers.soma_px * dice.scale(1, 5))
    height += dice.scale(0.005, 0.04) * dice.clouds(side, grain_px=dice.scale(2, 7))
    height += dice.sometimes(0.5, 0.005, 0.025) * dice.fibres(side, grain_px=dice.scale(2, 5))
    return height


def _in_colour(dice: Dice, light: np.ndarray) -> np.ndarray:
    """Return a colour camera's picture, in which halos have another hue than the dish and colours are out of focus."""
    channels = []
    for _ in range(3):
        channel = blurred(light[..., 0], dice.between(0.3, 1.1))
        channels.append(dice.between(0.6, 1.2) * channel ** dice.between(0.7, 1.3))
    return np.dstack(channels)
