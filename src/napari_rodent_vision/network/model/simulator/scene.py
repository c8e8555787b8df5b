"""A culture on a square of a dish, from one neuron to a dense mat."""

import cmath
from dataclasses import replace

import numpy as np

from napari_rodent_vision.network.model.simulator import clutter
from napari_rodent_vision.network.model.simulator.blobs import random_blob
from napari_rodent_vision.network.model.simulator.cells import (
    Soma,
    chain_up,
    draw_somata,
    heap_up,
    random_somata,
    settle,
)
from napari_rodent_vision.network.model.simulator.dice import Dice
from napari_rodent_vision.network.model.simulator.layers import Layers
from napari_rodent_vision.network.model.simulator.neurites import Growth, Neurites, random_growth

_USUAL_SOMA_PX = (16, 36)  # about the size to which pictures are zoomed
_ANY_SOMA_PX = (6, 90)  # what the model meets while that zoom is looked for
_ANY_SOMA_SHARE = 0.25
_KINDS = {
    "neurons": 0.5,
    "wired": 0.14,
    "flat cells": 0.11,
    "round cells": 0.04,
    "axons": 0.06,
    "outskirts": 0.11,
    "bare": 0.04,
}
_MOST_CELLS = 260  # in a scene, for the time that each takes
_MOST_ARBORS = 70  # the same for cells with neurites
_MOST_AXONS = 260
_NEIGHBOURS = 5  # the nearest cells, among which a fascicle ends
_MATURE_SHARE = 0.27  # of the cultures of neurons, whose somata lie in a mesh of neurites
_YOUNG_SHARE = 0.25  # of the others, whose few neurons are still sorting out their axons
_PATTERNED_SHARE = 0.1  # of the cultures of neurons, whose neurites follow printed lines
_CHAINED_SHARE = 0.25  # of the cultures with neurites, in which some somata lie in chains
_SPARSE = 0.12  # confluence under which there is room for clusters
_USUAL_SOMATA_ACROSS = 16  # a scene; one that is narrower has fewer axons


def random_scene(dice: Dice, side: int, soma_px: float | None = None, kind: str | None = None) -> Layers:
    """Draw a culture. Its `kind` is `neurons`, `wired`, `flat cells`, `round cells`, `axons`, `outskirts` or `bare`."""
    soma_px = soma_px or dice.scale(*(_ANY_SOMA_PX if dice.chance(_ANY_SOMA_SHARE) else _USUAL_SOMA_PX))
    kind = kind or dice.one_of(_KINDS)
    if kind == "wired":
        return _wired_scene(dice, side, soma_px)
    layers = Layers.empty(side, soma_px)
    room = (side / soma_px) ** 2  # the cells that would fill the scene
    is_flat = kind == "flat cells"

    somata = []
    is_mature = kind == "neurons" and dice.chance(_MATURE_SHARE)
    is_young = kind == "neurons" and not is_mature and dice.chance(_YOUNG_SHARE)
    if kind not in ("axons", "outskirts", "bare"):
        confluence = dice.scale(0.04 if is_mature else 0.008, 0.3) if kind == "neurons" else dice.scale(0.03, 0.8)
        if is_young:
            confluence = dice.scale(0.008, 0.03)
        count = min(1 + int(room * confluence), _MOST_CELLS)
        somata = random_somata(dice, settle(dice, side, soma_px, count), soma_px, is_flat)
        if kind != "round cells" and dice.chance(_CHAINED_SHARE):
            for _ in range(dice.whole(2, 6)):
                somata = _in_place_of(chain_up(dice, side, soma_px), somata, soma_px)
        if kind == "neurons" and confluence < _SPARSE and dice.chance(0.25):
            somata = _with_heaps(dice, layers, somata)
        draw_somata(dice, layers, somata, is_flat)

    growth = _young_growth(dice, soma_px) if is_young else random_growth(dice, soma_px)
    if kind == "neurons" and dice.chance(_PATTERNED_SHARE):
        growth = replace(growth, bend=0, wiggle=0, kinks=0, cones=0, curls=0, dimming=0, flicker=growth.flicker / 4)
        somata = [_on_a_grid(dice, soma) for soma in somata]
    dendrites = Neurites(dice, side, growth)
    if kind != "round cells":
        _grow_arbors(dice, dendrites, somata, growth, is_flat)
    if kind == "neurons" and dice.chance(0.35):
        _join_cells(dice, dendrites, somata, growth)
    is_mesh = kind == "axons" or is_mature
    if kind in ("neurons", "axons") and not is_mature and dice.chance(0.45 if kind == "axons" else 0.25):
        _grow_along_channels(dice, dendrites, side, soma_px)
    elif is_mesh or (kind == "neurons" and dice.chance(0.4)):
        _grow_from_outside(dice, dendrites, side, growth, most=_MOST_AXONS if is_mesh else 60)
    if is_mesh and dice.chance(0.5):
        _grow_from_knots(dice, layers, dendrites, growth)
    if kind == "outskirts":
        dendrites = _far_ends(dice, side, growth)
    if kind in ("neurons", "axons") and dice.chance(0.4):
        _grow_strays(dice, dendrites, side, growth)
    layers.dendrites, layers.dendrite_lines, layers.dendrite_cover = dendrites.planes()
    if kind in ("neurons", "axons") and dice.chance(0.5):
        axons = Neurites(dice, side, growth)
        _grow_from_outside(dice, axons, side, growth, most=_MOST_AXONS // 3)
        layers.axons, layers.axon_lines, layers.axon_cover = axons.planes()

    clutter.draw_glia(dice, layers, count=min(room * dice.sometimes(0.55, 0.01, 0.12), 60))
    clutter.draw_astrocytes(dice, layers, count=min(room * dice.sometimes(0.1, 0.005, 0.025), 6))
    clutter.draw_dead_nuclei(dice, layers, count=min(room * dice.sometimes(0.45, 0.02, 0.25), 60))
    clutter.draw_dead_cells(dice, layers, count=min(room * dice.sometimes(0.65, 0.02, 0.2), 40))
    clutter.draw_debris(dice, layers, count=room * dice.sometimes(0.8, 0.02, 1), largest=dice.between(0.15, 0.34))
    clutter.draw_dust(dice, layers, count=dice.sometimes(0.3, 1, 5))
    clutter.draw_puncta(dice, layers)
    return layers


def _young_growth(dice: Dice, soma_px: float) -> Growth:
    """Draw the habits of neurons after a few days: thick neurites that hardly taper, with large growth cones."""
    return replace(
        random_growth(dice, soma_px),
        tip_width=soma_px * dice.scale(0.08, 0.24),
        kinks=dice.scale(0.005, 0.04),
        dimming=dice.between(-0.4, 0.4),
        cones=dice.between(0.4, 1),
    )


def _on_a_grid(dice: Dice, soma: Soma) -> Soma:
    """Return a soma most of whose neurites leave along the rows and the columns."""
    quarter_turns = [round(cmath.phase(root) / (cmath.pi / 2)) for root in soma.roots]
    roots = [1j**turns if dice.chance(0.7) else root for turns, root in zip(quarter_turns, soma.roots, strict=True)]
    return replace(soma, roots=list(dict.fromkeys(roots)))


def _wired_scene(dice: Dice, side: int, soma_px: float) -> Layers:
    """Draw round neurons and clusters that fascicles join to their neighbours, among a few astrocytes."""
    layers = Layers.empty(side, soma_px, is_wired=True)
    room = (side / soma_px) ** 2
    count = min(2 + int(room * dice.scale(0.025, 0.08)), _MOST_ARBORS)
    places = [dice.place(side) for _ in range(count)]
    if dice.chance(0.4):  # on a printed pattern, whose links run along the rows and columns
        pitch = soma_px * dice.between(3.5, 6)
        places = [pitch * complex(np.round(place / pitch)) + soma_px / 4 * dice.direction() for place in places]
    places = [place for index, place in enumerate(places) if _is_clear(place, places[:index], 1.5 * soma_px)]
    blobs = [random_blob(dice, place, soma_px * dice.factor(0.12), dice.scale(1, 1.25), 0.02) for place in places]
    somata = [Soma(blob, 1, 1, [dice.direction()] * dice.chance(0.25), dice.factor(0.2)) for blob in blobs]
    somata = _with_heaps(dice, layers, somata)
    draw_somata(dice, layers, somata, is_flat=False)

    growth = replace(random_growth(dice, soma_px), beads=0, spines=0, cones=0, curls=0, flicker=dice.scale(0.01, 0.1))
    neurites = Neurites(dice, side, replace(growth, wiggle=growth.wiggle / 3, kinks=0))
    _grow_arbors(dice, neurites, somata, growth, is_flat=True)
    thickest = soma_px * dice.between(0.3, 0.65)
    for start in places:
        others = np.array([soma.blob.centre for soma in somata if abs(soma.blob.centre - start) > 2 * soma_px])
        neighbours = others[np.argsort(np.abs(others - start))][:_NEIGHBOURS]
        for end in dice.random.permutation(neighbours)[: dice.whole(1, 2)]:
            neurites.join(start, end, 1, dice.between(0.06 * soma_px, thickest), dice.between(0.4, 1))
    layers.dendrites, layers.dendrite_lines, layers.dendrite_cover = neurites.planes()
    clutter.draw_astrocytes(dice, layers, count=min(room * 0.04, 9))
    clutter.draw_debris(dice, layers, count=room * dice.sometimes(0.7, 0.05, 0.4), largest=dice.between(0.3, 0.45))
    return layers


def _is_clear(place: complex, others: list[complex], distance: float) -> bool:
    return all(abs(place - other) > distance for other in others)


def _with_heaps(dice: Dice, layers: Layers, somata: list[Soma]) -> list[Soma]:
    """Add a few clusters, in place of the somata that lay there."""
    for _ in range(dice.whole(1, 3)):
        somata = _in_place_of(heap_up(dice, layers), somata, layers.soma_px)
    return somata


def _in_place_of(added: list[Soma], somata: list[Soma], soma_px: float) -> list[Soma]:
    """Return the somata that leave room for the added ones, and those."""
    places = [soma.blob.centre for soma in added]
    return [soma for soma in somata if _is_clear(soma.blob.centre, places, 1.3 * soma_px)] + added


def _grow_arbors(dice: Dice, neurites: Neurites, somata: list[Soma], growth: Growth, is_flat: bool) -> None:
    """Grow a neurite from each root of the somata. The first of a cell is its thickest."""
    soma_px = growth.soma_px
    usual_length = soma_px * (dice.scale(0.4, 2) if is_flat else dice.scale(0.8, 8))
    root_width = soma_px * dice.scale(0.08, 0.42)
    for soma in somata[:_MOST_ARBORS]:
        for index, heading in enumerate(soma.roots):
            root = soma.blob.centre + 0.7 * soma.blob.radius_towards(heading) * heading
            length = soma_px / 2 + usual_length * dice.factor(0.5)
            width = root_width * (dice.between(0.4, 1) if index else dice.between(0.9, 1.4))
            if not index and not is_flat and dice.chance(0.3):
                length = soma_px * dice.between(5, 14)
            brightness = min(soma.brightness, 1.6) * dice.between(0.5, 1)
            neurites.grow(root, heading, length, max(width, growth.tip_width), brightness)
        if dice.chance(growth.curls):  # a loop that has the soma for one of its sides
            heading = dice.direction()
            rim = soma.blob.centre + soma.blob.radius_towards(heading) * heading
            neurites.curl(rim, soma_px * dice.scale(0.06, 0.2), soma.brightness * dice.between(0.4, 1))


def _join_cells(dice: Dice, neurites: Neurites, somata: list[Soma], growth: Growth) -> None:
    """Stretch single neurites and bundles between cells."""
    most_strands = dice.whole(1, 5) if dice.chance(0.6) else 1
    thickest = growth.soma_px * dice.between(0.1, 0.42) if most_strands == 1 else 1.8 * growth.tip_width
    for soma in somata[: _MOST_ARBORS // 2]:
        start = soma.blob.centre
        end = somata[dice.whole(0, len(somata) - 1)].blob.centre
        if abs(end - start) > 2 * growth.soma_px:
            width = dice.scale(growth.tip_width, thickest)
            neurites.join(start, end, dice.whole(1, most_strands), width, dice.between(0.4, 1))


def _grow_from_knots(dice: Dice, layers: Layers, neurites: Neurites, growth: Growth) -> None:
    """Draw knots, where neurites meet on a mound of glia. They have no outline, and must not be taken for somata."""
    soma_px = layers.soma_px
    for _ in range(dice.whole(1, 6)):
        place = dice.place(layers.side)
        mound = random_blob(dice, place, soma_px * dice.between(2, 4.5), dice.between(1, 1.5), 0.15).patch(layers.side)
        layers.glia[mound.box] += dice.between(1, 3) * np.maximum(mound.depth, 0) ** 2
        for _ in range(dice.whole(4, 12)):
            root = place + soma_px * dice.between(0, 0.3) * dice.direction()
            width = max(soma_px * dice.scale(0.06, 0.22), growth.tip_width)
            neurites.grow(root, dice.direction(), soma_px * dice.scale(1.5, 6), width, dice.between(0.4, 0.9))


def _grow_strays(dice: Dice, neurites: Neurites, side: int, growth: Growth) -> None:
    """Draw faint pieces of neurite that fade in and out of the focus. No soma lies where one begins or swells."""
    for _ in range(dice.whole(2, 10)):
        width = growth.soma_px * dice.scale(0.08, 0.45)
        length = growth.soma_px * dice.scale(1, 5)
        neurites.grow(dice.place(side), dice.direction(), length, width, dice.scale(0.03, 0.3))


def _far_ends(dice: Dice, side: int, growth: Growth) -> Neurites:
    """Draw the few neurites that reach the outskirts of a culture. Nothing there is larger than their growth cones."""
    neurites = Neurites(dice, side, replace(growth, cones=dice.between(0.5, 1)))
    for _ in range(dice.whole(2, 10)):
        length = growth.soma_px * dice.scale(2, 9)
        width = max(growth.soma_px * dice.scale(0.08, 0.35), growth.tip_width)
        neurites.grow(dice.place(side), dice.direction(), length, width, dice.scale(0.2, 1))
    return neurites


def _grow_along_channels(dice: Dice, neurites: Neurites, side: int, soma_px: float) -> None:
    """Draw neurites that microchannels or printed lines keep straight. They must not be taken for scale bars."""
    heading = dice.direction() if dice.chance(0.2) else cmath.exp(1j * dice.sometimes(0.4, 0.005, 0.06))
    for _ in range(dice.whole(2, 9)):
        length = side * dice.between(0.15, 1.2)
        path = neurites.straight_path(dice.place(side) - heading * length / 2, heading, length)
        even = np.ones(len(path))
        neurites.draw(path, soma_px * dice.scale(0.05, 0.25) * even, dice.between(0.5, 1.5) * even)


def _grow_from_outside(dice: Dice, neurites: Neurites, side: int, growth: Growth, most: int) -> None:
    """Draw long neurites whose somata are out of sight. Some cultures have them side by side."""
    common_heading = dice.direction()
    scatter = dice.between(0.1, 0.5) if dice.chance(0.35) else cmath.pi  # rad
    stiffness = dice.scale(1, 3)
    brightness_spread = dice.between(0.2, 0.6)
    room = min(side / growth.soma_px / _USUAL_SOMATA_ACROSS, 1)
    for _ in range(round(room * dice.scale(most / 12, most))):
        heading = common_heading * cmath.exp(1j * dice.between(-scatter, scatter))
        length = side * dice.between(0.5, 1.4)
        path = neurites.path(dice.place(side) - heading * length / 2, heading, length, stiffness)
        even = np.ones(len(path))
        width = min(growth.tip_width * dice.factor(0.35), growth.soma_px / 4)
        neurites.draw(path, width * even, 0.55 * dice.factor(brightness_spread) * even)
