"""Somata and their nuclei: where they settle, and what shape they take."""

import cmath
from dataclasses import dataclass

import cv2
import numpy as np

from napari_rodent_vision.network.model.simulator.blobs import Blob, Patch, random_blob
from napari_rodent_vision.network.model.simulator.dice import Dice
from napari_rodent_vision.network.model.simulator.layers import Layers

_BELL_SIGMA = 0.17  # diameters; the bells of two touching cells then have a deep dip between them
_LEAST_BELL_SIGMA_PX = 1.6  # so that a bell shows on a map of half the size
_TRIES = 4  # to settle each cell
_CELLS_IN_A_HEAP = (7, 22)
_CELLS_IN_A_CHAIN = (2, 7)
_GOLDEN_ANGLE = cmath.pi * (3 - 5**0.5)  # rad between one cell and the next, as between the seeds of a sunflower
_SPIRAL_PITCH = 0.55  # of the distance between neighbours, times the root of its number, is a seed's from the middle


@dataclass(frozen=True)
class Soma:
    """A neuron's body, the directions in which its neurites leave it, and how brightly it is stained."""

    blob: Blob
    axis: complex
    elongation: float
    roots: list[complex]
    brightness: float


def settle(dice: Dice, side: int, soma_px: float, count: int) -> list[complex]:
    """Return the places of up to `count` cells: alone, in touching pairs or in clusters."""
    clumping = dice.one_of({0.0: 2, 0.3: 3, 0.65: 3, 0.9: 2})
    least_gap = soma_px * dice.between(0.68, 1.0)
    places: list[complex] = []
    for _ in range(_TRIES * count):
        if len(places) == count:
            break
        place = dice.place(side)
        if places and dice.chance(clumping):
            neighbour = places[dice.whole(0, len(places) - 1)]
            place = neighbour + least_gap * dice.between(1, 1.35) * dice.direction()
        if not places or np.abs(np.array(places) - place).min() >= least_gap:
            places.append(place)
    return places


def heap_up(dice: Dice, layers: Layers) -> list[Soma]:
    """Return the somata of a cluster, which press each other into a round heap, and mark its extent."""
    soma_px = layers.soma_px
    middle = dice.place(layers.side)
    count = round(dice.scale(*_CELLS_IN_A_HEAP))
    pitch = soma_px * dice.between(0.55, 0.95)
    turn = dice.direction()
    somata = []
    for index in range(count):
        from_middle = _SPIRAL_PITCH * pitch * (index + 0.5) ** 0.5
        place = middle + from_middle * turn * cmath.exp(1j * _GOLDEN_ANGLE * index)
        place += pitch * dice.between(0, 0.2) * dice.direction()
        blob = random_blob(dice, place, pitch * dice.between(1, 1.25), dice.between(1, 1.2), roughness=0.03)
        somata.append(Soma(blob, dice.direction(), 1, [], dice.factor(0.2)))
    extent = random_blob(dice, middle, 2 * from_middle + pitch, roughness=0).patch(layers.side)
    brighten(layers.clusters, extent, extent.cover)
    return somata


def chain_up(dice: Dice, side: int, soma_px: float) -> list[Soma]:
    """Return spindle-shaped somata that lie end to end, as those do that migrate along each other's neurites."""
    place = dice.place(side)
    heading = dice.direction()
    somata = []
    for _ in range(dice.whole(*_CELLS_IN_A_CHAIN)):
        elongation = dice.between(1.3, 2.6)
        diameter = soma_px * 0.85 * dice.factor(0.15)
        half_length = diameter * elongation**0.5 / 2
        place += half_length * heading
        roots = [heading, -heading]
        horns = {root: dice.between(0, 0.4) for root in roots}
        blob = random_blob(dice, place, diameter, elongation, 0.03, heading, horns)
        somata.append(Soma(blob, heading, elongation, roots, 0.6 * dice.factor(0.5)))
        place += half_length * dice.scale(0.85, 3) * heading
        heading *= cmath.exp(1j * dice.between(-0.4, 0.4))
    return somata


def random_somata(dice: Dice, places: list[complex], soma_px: float, is_flat: bool) -> list[Soma]:
    """Return somata from round to pyramidal, or flat cells from spindles to stars."""
    size_spread = dice.between(0.06, 0.36)
    brightness_spread = dice.between(0.08, 0.5)
    most_elongation = dice.between(1.6, 3.4) if is_flat else dice.between(1.15, 2.3)
    longest_horn = dice.between(0.3, 1.1) if is_flat else dice.between(0, 1.1)
    roughness = dice.between(0.05, 0.2) if is_flat else dice.between(0.01, 0.12)
    most_roots = dice.whole(2, 6) if is_flat else dice.whole(2, 8)
    somata = []
    for place in places:
        axis = dice.direction()
        count = dice.whole(most_roots // 3, most_roots)
        turns = [(index + dice.between(-0.25, 0.25)) / count for index in range(count)]
        roots = [axis * cmath.exp(1j * cmath.tau * turn) for turn in turns]
        horns = {root: dice.between(0, longest_horn) for root in roots}
        elongation = dice.between(1, most_elongation)
        blob = random_blob(dice, place, soma_px * dice.factor(size_spread), elongation, roughness, axis, horns)
        somata.append(Soma(blob, axis, elongation, roots, dice.factor(brightness_spread)))
    return somata


def draw_somata(dice: Dice, layers: Layers, somata: list[Soma], is_flat: bool) -> None:
    """Draw somata with their nuclei and their truth. Of two that overlap, the deeper one gets a pixel."""
    side = layers.side
    nucleus_share = dice.between(0.5, 0.95)
    nucleus_stretch = dice.between(0.4, 1.1)  # the power of its soma's elongation that a nucleus has
    height_spread = dice.between(0.15, 0.5)
    nucleus_spread = dice.between(0.08, 0.4)
    rounded_share = dice.between(0, 0.4) if is_flat else min(dice.between(0.3, 1.5), 1)
    deepest = np.zeros((side, side), np.float32)
    labels = np.zeros((side, side), np.uint16)
    for label, soma in enumerate(somata, start=1):
        blob = soma.blob
        patch = blob.patch(side)
        height = dice.factor(height_spread) * (1 if dice.chance(rounded_share) else dice.between(0.2, 0.5))
        brighten(layers.somata, patch, soma.brightness * patch.cover)
        brighten(layers.domes, patch, height * patch.dome)
        is_deepest = patch.depth > deepest[patch.box]
        labels[patch.box][is_deepest] = label
        layers.log_sizes[patch.box][is_deepest] = np.log(blob.diameter)
        brighten(deepest, patch, patch.depth)
        draw_bell(layers.centres, patch, blob)

        nucleus_elongation = soma.elongation**nucleus_stretch
        nucleus_place = blob.centre + blob.diameter * dice.between(0, 0.3) * (1 - nucleus_share) * dice.direction()
        nucleus_px = blob.diameter * nucleus_share * (nucleus_elongation / soma.elongation) ** 0.4
        nucleus = random_blob(dice, nucleus_place, nucleus_px, nucleus_elongation, 0.04, soma.axis).patch(side)
        brighten(layers.nuclei, nucleus, dice.factor(nucleus_spread) * chromatin(nucleus))
        brighten(layers.nucleus_cover, nucleus, nucleus.cover)
    cross = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))
    layers.bodies[:] = (labels > 0) & (cv2.dilate(labels, cross) == labels)


def chromatin(nucleus: Patch) -> np.ndarray:
    """Return the stain of a nucleus, which is a little dimmer towards its rim."""
    rim_level = 0.6
    return nucleus.cover * (rim_level + (1 - rim_level) * nucleus.dome)


def draw_bell(centres: np.ndarray, patch: Patch, blob: Blob) -> None:
    """Mark the centre of a cell."""
    rows, columns = np.ogrid[patch.box]
    sigma = max(_BELL_SIGMA * blob.diameter, _LEAST_BELL_SIGMA_PX)
    squares = (rows - blob.centre.imag) ** 2 + (columns - blob.centre.real) ** 2
    brighten(centres, patch, np.exp(-squares / (2 * sigma**2)))


def brighten(plane: np.ndarray, patch: Patch, values: np.ndarray) -> None:
    """Raise a plane to the values of a patch, where they are higher."""
    plane[patch.box] = np.maximum(plane[patch.box], values)
