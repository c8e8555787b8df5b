"""What hides a culture: electrodes with their leads, scale bars and text, and a surround of one value."""

import cmath

import cv2
import numpy as np

from napari_rodent_vision.network.model.simulator.blobs import random_blob
from napari_rodent_vision.network.model.simulator.dice import Dice, blurred

_LETTERS = list("0123456789 umDIVMAP")
_FONTS = {cv2.FONT_HERSHEY_SIMPLEX: 1.0, cv2.FONT_HERSHEY_DUPLEX: 1.0, cv2.FONT_HERSHEY_COMPLEX: 1.0}


def with_electrodes(dice: Dice, light: np.ndarray, soma_px: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the light behind an array of electrodes, and the share of each pixel that they hide."""
    side = len(light)
    pad_radius = min(soma_px * dice.scale(0.4, 1.8), side / 5)
    lead_width = max(round(pad_radius * dice.between(0.25, 0.9)), 2)
    pitch = pad_radius * dice.between(4.5, 12)
    across = dice.direction() if dice.chance(0.4) else complex(1)
    origin = dice.place(side)
    pads = np.zeros((side, side), np.uint8)
    leads = np.zeros((side, side), np.uint8)
    for row, column in np.ndindex(3, 3):
        pad = origin + across * pitch * complex(column - 1, row - 1)
        heading = across * cmath.exp(1j * cmath.pi / 4 * dice.whole(0, 7))
        bend = pad + heading * pitch * dice.between(0.3, 0.8)
        end = bend + 2 * side * heading * cmath.exp(1j * cmath.pi / 4 * dice.whole(-1, 1))
        points = np.array([_pixel(place) for place in (pad, bend, end)])
        cv2.circle(pads, _pixel(pad), round(pad_radius), 255, -1, cv2.LINE_AA)
        cv2.polylines(leads, [points], False, 255, lead_width, cv2.LINE_AA)

    blur_px = dice.scale(0.5, 1.8)
    usual = light.mean(axis=(0, 1))
    if dice.chance(0.04):
        clear_leads = blurred(leads / np.float32(255), blur_px)
        light = light * (1 - dice.between(0.03, 0.12) * clear_leads[..., np.newaxis])
    else:
        pads = np.maximum(pads, leads)
    hidden = blurred(pads / np.float32(255), blur_px)
    halo = dice.sometimes(0.5, 0.2, 1.5) * blurred(hidden, dice.between(1.5, 4))
    light = light + halo[..., np.newaxis] * usual
    metal = usual * dice.between(0, 0.35)
    return light + hidden[..., np.newaxis] * (metal - light), hidden


def lettering(dice: Dice, side: int) -> np.ndarray:
    """Return the share of each pixel that a scale bar and its text cover."""
    ink = np.zeros((side, side), np.uint8)
    left, top = _pixel(dice.place(side) - side / 4)
    if dice.chance(0.3):  # few and thick, or a straight neurite would be taken for one; thin ones are masked earlier
        length = dice.whole(25, 140)
        thickness = dice.whole(10, 18)
        cv2.rectangle(ink, (left, top), (left + length, top + thickness), 255, -1)
    if dice.chance(0.85):
        text = "".join(dice.random.choice(_LETTERS, dice.whole(3, 8)))
        size = dice.scale(0.35, 1.4)
        boldness = max(round(size * dice.between(1, 3.5)), 1)
        cv2.putText(ink, text, (left, top - dice.whole(3, 10)), dice.one_of(_FONTS), size, 255, boldness, cv2.LINE_AA)
    return blurred(ink / np.float32(255), dice.between(0.3, 0.9))


def surround(dice: Dice, side: int) -> np.ndarray:
    """Return 1 outside a margin, a field stop or a drawn outline, and 0 inside."""
    if dice.chance(0.35):
        rows, columns = np.ogrid[:side, :side]
        outwards = dice.direction() if dice.chance(0.3) else 1j ** dice.whole(0, 3)
        offset = (columns - side / 2) * outwards.real + (rows - side / 2) * outwards.imag
        return (offset > side * dice.between(0, 0.45)).astype(np.float32)
    middle = side * (0.5 + 0.5j + dice.between(0, 0.25) * dice.direction())
    outline = random_blob(dice, middle, side * dice.between(0.6, 1.2), dice.between(1, 3), dice.between(0, 0.25))
    patch = outline.patch(side)
    outside = np.ones((side, side), np.float32)
    outside[patch.box] = patch.depth < 0
    return outside


def _pixel(place: complex) -> tuple[int, int]:
    return round(place.real), round(place.imag)
