"""A simulated picture with its truth."""

from dataclasses import dataclass

import numpy as np

from napari_rodent_vision.network.model.simulator import obstructions
from napari_rodent_vision.network.model.simulator.camera import photographed
from napari_rodent_vision.network.model.simulator.dice import Dice
from napari_rodent_vision.network.model.simulator.layers import Layers
from napari_rodent_vision.network.model.simulator.scene import random_scene
from napari_rodent_vision.network.model.simulator.stains import stained
from napari_rodent_vision.network.model.simulator.transmitted import unstained
from napari_rodent_vision.network.model.simulator.view import View

_STAINED_SHARE = 0.64
_UNSEEN_CONTRAST = 0.6  # times the noise; a neurite under this is none, since nobody could trace it
_PLAIN_CONTRAST = 1.2  # times the noise; from here on it must be found, and between the two it may be
_NOISE_PER_TEXTURE = 2  # noise averages out along a line, while blotches of a line's own width do not
_LARGEST_TRACED_PX = 55  # of somata; a picture of larger ones is only looked at for their size
# What the bits of a file and the background's texture hide, even without noise.
_LEAST_NOISE_IN_A_STAIN = 0.02  # of a usual neurite's light
_LEAST_NOISE_UNSTAINED = 0.007  # of the dish's light


@dataclass(frozen=True)
class Simulated:
    """A `picture` of (rows, columns, channels), and planes of its truth from 0 to 1.

    Attributes
    ----------
    lines, neurites
        The neurites' centre lines and their whole width, outside the somata.
    is_judged
        0 where a neurite is too faint to say whether it should be found.
    bodies, centres
        Of all cells but astrocytes. Bodies that touch have a gap between them, and a centre is a bell of height 1.
    others
        Where a centre is that of a dead cell, or of a nucleus of no neuron.
    astrocytes, clusters
        The whole extent of each astrocyte, which has no centre, and of each heap of cells.
    log_sizes
        The logarithm of each soma's diameter in pixels, and 0 elsewhere.
    """

    picture: np.ndarray
    lines: np.ndarray
    neurites: np.ndarray
    is_judged: np.ndarray
    bodies: np.ndarray
    centres: np.ndarray
    others: np.ndarray
    astrocytes: np.ndarray
    clusters: np.ndarray
    log_sizes: np.ndarray


def simulate(seed: int, side: int = 256, soma_px: float | None = None, kind: str | None = None) -> Simulated:
    """Return a picture of a random culture under random optics. `kind` is one of `random_scene`'s.

    Examples
    --------
    >>> simulate(seed=1, side=96).lines.shape
    (96, 96)
    """
    dice = Dice(np.random.default_rng(seed))
    return picture_of(dice, random_scene(dice, side, soma_px, kind))


def random_crop(dice: Dice, scene: Layers, side: int) -> Layers:
    """Return a flipped part of a scene. Most hold a cell, since a sparse scene would otherwise teach few."""
    top = dice.whole(0, scene.side - side)
    left = dice.whole(0, scene.side - side)
    near_centre = 0.8
    wanted = scene.astrocytes if scene.astrocytes.any() and dice.chance(0.35) else scene.centres
    cells = np.argwhere(wanted[::2, ::2] > near_centre)
    if len(cells) and dice.chance(0.6):
        corner = 2 * cells[dice.whole(0, len(cells) - 1)] - dice.random.integers(0, side, 2)
        top, left = np.clip(corner, 0, scene.side - side)
    return scene.crop(top, left, side, is_transposed=dice.chance(0.5), signs=(dice.sign(), dice.sign()))


def picture_of(dice: Dice, layers: Layers) -> Simulated:
    """Return a picture of a scene under new optics, with new obstructions."""
    side = layers.side
    stained_share = _STAINED_SHARE / 4 if layers.is_wired else _STAINED_SHARE
    view = stained(dice, layers) if dice.chance(stained_share) else unstained(dice, layers)
    hidden = np.zeros((side, side), np.float32)
    on_array_share = 0.5 if layers.is_wired else 0.15
    if dice.chance(on_array_share if view.is_transmitted else 0.02):
        view.light, hidden = obstructions.with_electrodes(dice, view.light, layers.soma_px)
    picture = photographed(dice, view)
    if dice.chance(0.07):
        ink = obstructions.lettering(dice, side)
        shade = dice.scale(1, 2) if dice.chance(0.7) or not view.is_transmitted else 0
        picture = picture + ink[..., np.newaxis] * (shade - picture)
        hidden = np.maximum(hidden, ink)
    in_sight = 1 - hidden
    if dice.chance(0.1):
        outside = obstructions.surround(dice, side)
        shade = max(float(picture.max()), 1) if dice.chance(0.25) else -dice.sometimes(0.5, 0.05, 1)
        picture = np.where(outside[..., np.newaxis] > 0, np.float32(shade), picture)
        in_sight *= 1 - outside
    return _with_truth(picture, layers, view, in_sight)


def _with_truth(picture: np.ndarray, layers: Layers, view: View, in_sight: np.ndarray) -> Simulated:
    """Take from a scene the truth about what a view shows of it."""
    bodies = layers.bodies if view.shows_somata else layers.bodies * layers.nucleus_cover
    centres = layers.centres
    others = np.zeros_like(bodies)
    if view.shows_other_nuclei:
        bodies = np.maximum(bodies, layers.other_bodies)
        centres = np.maximum(centres, layers.other_centres)
        if view.shows_somata:
            others = layers.other_bodies
    if view.shows_dead_cells:
        others = (layers.dead_cells > 0).astype(np.float32)
        bodies = np.maximum(bodies, others)
        centres = np.maximum(centres, layers.dead_centres)
    astrocytes = np.minimum(4 * layers.astrocytes, 1) * view.shows_astrocytes
    lines, neurites, is_judged = _seen_neurites(layers, view)
    on_dish = in_sight * (layers.domes == 0)
    return Simulated(
        picture=picture,
        lines=lines * on_dish,
        neurites=neurites * on_dish,
        is_judged=is_judged,
        bodies=bodies * in_sight,
        centres=centres * in_sight,
        others=others * in_sight,
        astrocytes=astrocytes * in_sight,
        clusters=layers.clusters * in_sight * view.merges_clusters,
        log_sizes=layers.log_sizes * (in_sight > 0.5),
    )


def _seen_neurites(layers: Layers, view: View) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the centre lines and the cover of the neurites that show plainly, and where that is beyond doubt."""
    least_noise = _LEAST_NOISE_UNSTAINED if view.is_transmitted else _LEAST_NOISE_IN_A_STAIN
    noise = max(view.noise, _NOISE_PER_TEXTURE * view.texture, least_noise)
    lines = np.zeros_like(layers.bodies)
    neurites = np.zeros_like(lines)
    is_doubtful = np.zeros(lines.shape, bool)
    for contrast, own_lines, cover in (
        (view.dendrite_contrast, layers.dendrite_lines, layers.dendrite_cover),
        (view.axon_contrast, layers.axon_lines, layers.axon_cover),
    ):
        if contrast is None:
            continue
        is_plain = contrast > _PLAIN_CONTRAST * noise
        lines = np.maximum(lines, own_lines * is_plain)
        neurites = np.maximum(neurites, cover * is_plain)
        is_doubtful |= (cover > 0) & ~is_plain & (contrast > _UNSEEN_CONTRAST * noise)
    is_judged = (~is_doubtful | (neurites > 0)) & (layers.soma_px < _LARGEST_TRACED_PX)
    return lines, neurites, is_judged.astype(np.float32)
