"""What a culture holds besides neurons: glia, dead nuclei, debris and puncta."""

import numpy as np

from napari_rodent_vision.network.model.simulator.blobs import Blob, random_blob
from napari_rodent_vision.network.model.simulator.cells import brighten, chromatin, draw_bell
from napari_rodent_vision.network.model.simulator.dice import Dice, blurred
from napari_rodent_vision.network.model.simulator.layers import Layers

_MOST_GLIA = 14  # in a scene, since each is large and slow to draw
_MOST_SPECKS = 160  # the same for debris


def draw_glia(dice: Dice, layers: Layers, count: float) -> None:
    """Draw broad, faint, mottled cells, each with a nucleus of no neuron."""
    side = layers.side
    soma_px = layers.soma_px
    for index in range(dice.random.poisson(count)):
        place = dice.place(side)
        nucleus = random_blob(dice, place, soma_px * dice.between(0.6, 1.05), dice.scale(1, 2.3))
        has_nucleus = _draw_other_nucleus(layers, nucleus, brightness=dice.scale(0.5, 1.4))
        if index >= _MOST_GLIA:
            continue
        horns = {dice.direction(): dice.between(0, 0.9) for _ in range(dice.whole(0, 5))}
        diameter = soma_px * dice.between(1.7, 4)
        sheet = random_blob(dice, place, diameter, dice.between(1, 2), roughness=0.15, horns=horns).patch(side)
        edge_level = dice.between(0, 0.7)
        height = edge_level * sheet.cover + (1 - edge_level) * np.maximum(sheet.depth, 0)
        layers.glia[sheet.box] += dice.factor(0.4) * height
        if has_nucleus:
            hollow = nucleus.patch(side)
            layers.glia[hollow.box] *= 1 - dice.between(-0.2, 0.7) * hollow.cover
    if dice.chance(0.4):
        layers.glia *= np.exp(dice.between(0.1, 0.4) * dice.fibres(side, grain_px=soma_px * dice.scale(0.06, 0.2)))
    layers.glia *= dice.mottle(side, grain_px=soma_px * dice.scale(0.07, 0.5), depth=dice.between(0.05, 0.4))


def draw_astrocytes(dice: Dice, layers: Layers, count: float) -> None:
    """Draw glia that are shaped like stars, where no neuron lies."""
    side = layers.side
    soma_px = layers.soma_px
    for _ in range(dice.random.poisson(count)):
        place = dice.place(side)
        arm_count = dice.whole(4, 10)
        turns = (np.arange(arm_count) + dice.between(0, 0.25) * dice.noise((arm_count,))) / arm_count
        arms = dice.direction() * np.exp(2j * np.pi * turns)
        horns = {complex(arm): dice.between(0.7, 2) for arm in arms}
        diameter = soma_px * dice.between(1.6, 3)
        star = random_blob(dice, place, diameter, horns=horns, horn_width=dice.between(0.12, 0.25)).patch(side)
        if layers.domes[star.box][star.depth > 0].any():
            continue
        nucleus = random_blob(dice, place, soma_px * dice.between(0.45, 0.9), dice.between(1, 1.4))
        middle = nucleus.patch(side)
        edge_level = dice.between(0.5, 1)
        layers.astrocytes[star.box] += edge_level * star.cover + (1 - edge_level) * np.maximum(star.depth, 0)
        layers.astrocytes[middle.box] += dice.between(0, 1.2) * middle.cover
        _draw_other_nucleus(layers, nucleus, brightness=dice.scale(0.5, 1.4))


def draw_dead_nuclei(dice: Dice, layers: Layers, count: float) -> None:
    """Draw small, condensed nuclei, which outshine the live ones."""
    usual_brightness = dice.scale(1.2, 6)
    for _ in range(dice.random.poisson(count)):
        diameter = layers.soma_px * dice.between(0.28, 0.55)
        nucleus = random_blob(dice, dice.place(layers.side), diameter, dice.between(1, 1.4), roughness=0.08)
        _draw_other_nucleus(layers, nucleus, usual_brightness * dice.factor(0.25))


def _draw_other_nucleus(layers: Layers, nucleus: Blob, brightness: float) -> bool:
    """Draw a nucleus of no neuron, and tell whether there was room for it."""
    patch = nucleus.patch(layers.side)
    is_inside = patch.depth > 0
    taken = layers.bodies[patch.box] + layers.other_bodies[patch.box]
    most_overlap = 0.15
    if taken[is_inside].sum() > most_overlap * is_inside.sum():
        return False
    brighten(layers.other_nuclei, patch, brightness * chromatin(patch))
    brighten(layers.other_bodies, patch, is_inside)
    draw_bell(layers.other_centres, patch, nucleus)
    return True


def draw_dead_cells(dice: Dice, layers: Layers, count: float) -> None:
    """Draw cells that have shrunk and rounded up, where no neuron lies. Some stick together."""
    usual_height = dice.between(0.35, 1)
    clumping = dice.between(0, 0.45)
    place = dice.place(layers.side)
    for _ in range(dice.random.poisson(count)):
        diameter = layers.soma_px * dice.between(0.38, 0.7)
        beside = place + diameter * dice.between(0.95, 1.4) * dice.direction()
        place = beside if dice.chance(clumping) else dice.place(layers.side)
        body = random_blob(dice, place, diameter, dice.between(1, 1.35), dice.scale(0.02, 0.1))
        patch = body.patch(layers.side)
        if not layers.domes[patch.box][patch.depth > 0].any():
            brighten(layers.dead_cells, patch, usual_height * dice.factor(0.4) * patch.dome)
            draw_bell(layers.dead_centres, patch, body)


def draw_debris(dice: Dice, layers: Layers, count: float, largest: float) -> None:
    """Draw specks and crumbs, alone and in heaps. The `largest` is given in soma diameters."""
    heaping = dice.between(0, 0.7)
    place = dice.place(layers.side)
    for _ in range(min(dice.random.poisson(count), _MOST_SPECKS)):
        diameter = max(layers.soma_px * dice.scale(0.07, largest), 1.2)
        beside = place + diameter * dice.between(0.7, 2) * dice.direction()
        place = beside if dice.chance(heaping) else dice.place(layers.side)
        speck = random_blob(dice, place, diameter, dice.scale(1, 2), roughness=dice.scale(0.02, 0.3))
        patch = speck.patch(layers.side)
        brighten(layers.debris, patch, dice.factor(0.5) * chromatin(patch))
    for _ in range(dice.random.poisson(dice.sometimes(0.4, 1, 7))):
        diameter = layers.soma_px * dice.between(0.5, 1.6)
        heap = random_blob(dice, dice.place(layers.side), diameter, dice.scale(1, 4), roughness=0.3).patch(layers.side)
        crumbs = dice.clouds(layers.side, grain_px=layers.soma_px * dice.between(0.07, 0.15))[heap.box]
        brighten(layers.debris, heap, heap.dome * np.clip(crumbs, 0, 1.5))


def draw_dust(dice: Dice, layers: Layers, count: float) -> None:
    """Draw the soft discs of what floats above the focus."""
    for _ in range(dice.random.poisson(count)):
        diameter = min(layers.soma_px * dice.scale(1.5, 4.5), layers.side / 2)
        disc = random_blob(dice, dice.place(layers.side), diameter, roughness=0.015).patch(layers.side)
        softness = dice.between(0.15, 0.9)  # of the radius
        ramp = np.clip(disc.depth / softness, 0, 1)
        layers.dust[disc.box] += dice.factor(0.4) * np.sin(ramp * np.pi / 2) ** 2


def draw_puncta(dice: Dice, layers: Layers) -> None:
    """Draw synaptic puncta, on the neurites and off them."""
    shape = layers.puncta.shape
    on_neurites = dice.scale(0.01, 0.1)  # per pixel
    on_dish = dice.scale(0.0001, 0.005)
    likelihood = on_dish + on_neurites * np.maximum(layers.dendrite_cover, layers.axon_cover)
    is_punctum = dice.random.random(shape, np.float32) < likelihood
    layers.puncta[is_punctum] = dice.random.lognormal(0, 0.5, is_punctum.sum())
    sigma_px = max(layers.soma_px * dice.between(0.02, 0.055), 0.5)
    layers.puncta = blurred(layers.puncta, sigma_px) * (2 * np.pi * sigma_px**2)
