"""Fluorescence: one to three stains of a scene, in any order."""

import numpy as np

from napari_rodent_vision.network.model.simulator.dice import Dice, blurred
from napari_rodent_vision.network.model.simulator.layers import Layers
from napari_rodent_vision.network.model.simulator.view import View

_PANELS: dict[tuple[str, ...], float] = {
    ("neurites",): 0.4,
    ("neurites", "nuclei"): 0.24,
    ("neurites", "nuclei", "second"): 0.13,
    ("processes", "nuclei", "somata"): 0.06,  # a marker of dendrites that the somata lack, and one that they have
    ("neurites", "second"): 0.08,
    ("neurites", "tint", "tint"): 0.05,  # one stain, saved in a colour
    ("nuclei",): 0.08,
}
_USUAL_SOMA_PX = 22


def stained(dice: Dice, layers: Layers, panel: tuple[str, ...] | None = None) -> View:
    """Return a view of a scene under a `panel` of stains."""
    panel = panel or dice.one_of(_PANELS)
    blur_px = dice.scale(0.45, 1.5) * max(layers.soma_px / _USUAL_SOMA_PX, 1) ** 0.7
    noise = dice.scale(0.004, 0.16)
    view = View(np.empty(0), noise, False, shows_somata=panel != ("nuclei",), shows_other_nuclei="nuclei" in panel)
    view.texture = dice.sometimes(0.5, 0.005, 0.05)
    channels: list[np.ndarray] = []
    for stain in panel:
        if stain == "tint":
            channels.append(channels[0] * dice.sometimes(0.7, 0.05, 1) + dice.sometimes(0.4, 0.02, 0.3))
            continue
        if stain == "neurites":
            soma_level = dice.scale(0.25, 2.5) if "nuclei" in panel else dice.scale(0.42, 5)
            dye = _neurite_stain(dice, layers, view, soma_level)
        elif stain == "processes":
            dye = _neurite_stain(dice, layers, view, soma_level=dice.scale(0.03, 0.5))
        elif stain == "somata":
            dye = _somatic_stain(dice, layers)
        elif stain == "nuclei":
            dye = _nuclear_stain(dice, layers)
        else:
            dye = _second_stain(dice, layers, view)
        if channels:
            bleed_through = dice.sometimes(0.3, 0.02, 0.25)
            dye = dye + bleed_through * channels[0]
        channels.append(_imaged(dice, dye, blur_px, layers.soma_px, view.texture))
    view.light = np.dstack([channels[index] for index in dice.random.permutation(len(channels))])
    if view.dendrite_contrast is not None:
        view.dendrite_contrast = blurred(view.dendrite_contrast, blur_px)
    if view.axon_contrast is not None:
        view.axon_contrast = blurred(view.axon_contrast, blur_px)
    return view


def _neurite_stain(dice: Dice, layers: Layers, view: View, soma_level: float) -> np.ndarray:
    """Return a stain of the cytoplasm, in which somata may be far brighter or dimmer than neurites."""
    side = layers.side
    soma_px = layers.soma_px
    somata = soma_level * _cytoplasm(dice, layers)
    view.dendrite_contrast = layers.dendrites
    neurites = layers.dendrites
    if dice.chance(0.6):
        view.axon_contrast = dice.scale(0.15, 1) * layers.axons
        neurites = neurites + view.axon_contrast
    showing_on_somata = dice.between(0, 1)
    neurites = neurites * (1 - (1 - showing_on_somata) * np.minimum(2 * layers.somata, 1))
    dye = somata + neurites
    if dice.chance(0.15):  # actin lies under the membrane, in patches and in fibres
        cortex = np.maximum(layers.somata - blurred(layers.somata, soma_px / 14), 0)
        dye += dice.scale(1, 4) * cortex * dice.mottle(side, grain_px=soma_px / 3, depth=0.6)
        dye += dice.between(0, 0.25) * somata * dice.fibres(side, grain_px=soma_px * dice.scale(0.06, 0.15))
    dye *= dice.mottle(side, grain_px=soma_px * dice.scale(0.05, 0.25), depth=dice.scale(0.02, 0.3))
    dye += dice.sometimes(0.6, 0.03, 0.35) * min(soma_level, 1.5) * (layers.glia + layers.astrocytes / 2)
    dye += dice.sometimes(0.75, 0.2, 4) * (layers.debris + dice.sometimes(0.6, 0.5, 1.2) * layers.dead_cells)
    dye += dice.scale(0.05, 0.4) * min(soma_level, 2) * layers.dust
    dye += dice.sometimes(0.25, 0.1, 1.2) * layers.puncta
    dye += dice.sometimes(0.2, 0.03, 0.2) * min(soma_level, 1) * layers.other_nuclei
    return dye


def _cytoplasm(dice: Dice, layers: Layers) -> np.ndarray:
    """Return somata that are flat, domed or bright at the rim, with a dark, an unseen or a bright nucleus."""
    doming = dice.between(-0.4, 0.9)
    somata = layers.somata * (1 - doming + doming * np.minimum(layers.domes, 1.3))
    hollowness = dice.between(-0.4, 0.75) if dice.chance(0.65) else 0
    nucleus = blurred(layers.nucleus_cover, layers.soma_px * dice.between(0.02, 0.08))
    return somata * (1 - hollowness * nucleus)


def _nuclear_stain(dice: Dice, layers: Layers) -> np.ndarray:
    dye = layers.nuclei + dice.scale(0.8, 1.8) * layers.other_nuclei
    dye *= dice.mottle(layers.side, grain_px=layers.soma_px * dice.scale(0.05, 0.25), depth=dice.scale(0.02, 0.3))
    dye += dice.sometimes(0.3, 0.02, 0.2) * layers.somata
    dye += dice.sometimes(0.2, 0.05, 0.6) * layers.debris
    return dice.scale(0.35, 2) * dye


def _second_stain(dice: Dice, layers: Layers, view: View) -> np.ndarray:
    """Return a marker of synapses, of glia, of axons or of somata, or a channel that holds next to nothing."""
    target = dice.one_of({"puncta": 3, "glia": 2, "axons": 2, "somata": 3, "nothing": 1})
    dye = dice.sometimes(0.5, 0.1, 2) * layers.debris
    if target == "puncta":
        dye += layers.puncta + dice.sometimes(0.6, 0.1, 0.8) * _cytoplasm(dice, layers)
    elif target == "glia":
        dye += layers.glia + layers.astrocytes
    elif target == "axons":
        view.axon_contrast = layers.axons
        dye += layers.axons + dice.sometimes(0.5, 0.1, 0.8) * _cytoplasm(dice, layers)
    elif target == "somata":
        dye += _somatic_stain(dice, layers)
    return dye


def _somatic_stain(dice: Dice, layers: Layers) -> np.ndarray:
    """Return a marker of the somata and of the neurites' roots, which other neurites may show faintly."""
    near_somata = np.minimum(4 * blurred(layers.somata, min(layers.soma_px / 2, 12)), 1)
    on_neurites = dice.between(0, 1.2) * near_somata + dice.sometimes(0.5, 0.1, 0.5)
    return dice.scale(0.3, 1.2) * _cytoplasm(dice, layers) + on_neurites * layers.dendrites


def _imaged(dice: Dice, dye: np.ndarray, blur_px: float, soma_px: float, texture: float) -> np.ndarray:
    """Return the light of a dye: blurred, in the haze of what is out of focus, and on a cloudy background."""
    side = len(dye)
    light = blurred(dye, blur_px)
    haze = dice.sometimes(0.65, 0.08, 1)
    if haze:
        light += haze * blurred(dye, min(soma_px * dice.between(0.12, 0.5), 10))
    background = dice.scale(0.01, 0.6)
    light += background * dice.mottle(side, grain_px=soma_px * dice.scale(0.7, 8), depth=dice.scale(0.02, 0.35))
    if texture:
        light += texture * dice.clouds(side, grain_px=dice.scale(1.5, 8))
    return light
