"""How prints show under the animal in the samples: their tint, the clutter that mimics them, and their threshold."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import permutations
from typing import NamedTuple

import cv2
import numpy as np

from napari_rodent_vision.data.series import evenly_spread
from napari_rodent_vision.footprints.find.scene import Scene
from napari_rodent_vision.footprints.find.shrinking import enlarged
from napari_rodent_vision.footprints.find.sighting import FRINGE, PAW_REACH
from napari_rodent_vision.footprints.find.survey import BACKGROUND_TASK
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.crops import bounding_box
from napari_rodent_vision.imaging.sampling import pixels_of_mask
from napari_rodent_vision.parallel.cores import in_threads
from napari_rodent_vision.progress import Progress, cancellable

TRIED_SAMPLES = 16  # on which each lighting and each tint is tried

# Percentiles of the glow under a body, of which pads cover a hundredth.
_FUR_PERCENTILE = 50
_PAD_PERCENTILE = 99.8

# How far above the fur a print starts. The largest of the three counts.
_TOWARDS_PADS = 0.3  # share of the way to the brightest pads
_OVER_FUR = 0.5  # share of the fur's glow
_FAINTEST_PRINT = 10  # grey levels

_COLOURED = 15  # grey levels by which pads pass the fur in a tint, if they have one; a codec makes up to 8
_PURE_TINT = 0.5  # share of a print's brightness that is tint if a coloured lamp lights it; pink skin has a quarter
_BLACK_OFFSET = 10  # grey levels added to a coat, whose colour is noise where it is darker
_IN_BACKLIGHT = 0.7  # share of its brightness that a spot or a channel has if it is part of the backlight
_PIXEL_STEP = 16  # one pixel in this many gives the backlight's colour, which is even

_TAIL_RADIUS = 0.04  # body lengths: more than half of a tail's width, and less than half of a snout's
_CLUTTER_MARGIN = 2  # times its glow on the bare plate, which clutter passes in front of a silhouette


@dataclass(frozen=True)
class SampledAnimal:
    """The 8-bit `samples` of a video, each with its gain and its contrast, and the animal's `trunks` by sample.

    Contrasts and trunks are smaller than the samples and the `arena` by a `factor`.
    """

    samples: list[np.ndarray]
    gains: list[float]
    contrasts: list[np.ndarray]
    trunks: dict[int, np.ndarray]
    arena: np.ndarray
    factor: int

    def enlarged(self, mask: np.ndarray) -> np.ndarray:
        """Return a shrunken mask at the size of the samples."""
        return enlarged(mask, self.factor, self.arena.shape)


class _Glow(NamedTuple):
    """Grey levels under a body: the glow of the fur and of the pads, and the pads' raw level in the prints' channel."""

    fur: float
    pads: float
    raw_pads: float


def with_print_glow(scene: Scene, animal: SampledAnimal, progress: Progress) -> Scene:
    """Return the scene with its print threshold and, under a backlight, with the prints' tint and the clutter."""
    if scene.is_backlit:
        scene = _with_tint(scene, animal, progress)
        scene = replace(scene, clutter=_clutter(scene, animal, progress))
    glow = _usual_glow(scene, animal, list(animal.trunks), progress)
    over_fur = max(
        _TOWARDS_PADS * (glow.pads - glow.fur),
        _OVER_FUR * glow.fur,
        _FAINTEST_PRINT,
    )
    return replace(scene, print_threshold=round(glow.fur + over_fur, 1))


def _usual_glow(scene: Scene, animal: SampledAnimal, indices: list[int], progress: Progress) -> _Glow:
    """Return the median glow under the body over some of the samples."""
    glows = in_threads(
        lambda index, _: _glow_in(index, scene, animal), indices, len(indices), BACKGROUND_TASK, progress
    )
    fur, pads, raw_pads = np.median(glows, axis=0).tolist()
    return _Glow(fur, pads, raw_pads)


def _glow_in(index: int, scene: Scene, animal: SampledAnimal) -> _Glow:
    """Return the glow under the body in one sample. The fringe of a silhouette is left out."""
    sample = animal.samples[index]
    trunk = animal.enlarged(animal.trunks[index])
    crop = bounding_box(trunk, round(PAW_REACH * scene.body_length))
    under_body = trunk[crop]
    if scene.is_backlit:
        depth = morph.depth(under_body, exact=False)
        under_body = depth > min(FRINGE * scene.body_length, depth.max() / 2)
    glow = scene.glow(sample, scene.image, animal.gains[index], crop)[under_body]
    fur, pads = np.percentile(glow, [_FUR_PERCENTILE, _PAD_PERCENTILE])
    print_channel = np.atleast_3d(sample[crop])[..., scene.print_channel]
    raw_pads = print_channel[under_body][glow >= pads].mean()
    return _Glow(fur, pads, raw_pads)


def _with_tint(scene: Scene, animal: SampledAnimal, progress: Progress) -> Scene:
    """Choose the tint in which pads stand out most from the fur. Without any, brightness has to do.

    Contact that lights up has its lamp's pure colour or, in grey, outshines the backlight. Skin is only paler.
    """
    indices = evenly_spread(list(animal.trunks), TRIED_SAMPLES).tolist()
    backlight = _backlight_colour(scene, animal)
    tinted_scenes = _tinted_scenes(scene, backlight, _coat_colour(animal, indices))
    glows = [_usual_glow(tinted, animal, indices, progress) for tinted in tinted_scenes]
    pads_over_fur = np.array([glow.pads - glow.fur for glow in glows])
    if (pads_over_fur >= _COLOURED).any():
        best = int(np.argmax(pads_over_fur))
        is_pure = glows[best].pads > _PURE_TINT * glows[best].raw_pads
        return replace(tinted_scenes[best], contacts_glow=is_pure)
    in_grey = _usual_glow(scene, animal, indices, progress)
    outshines_backlight = bool(in_grey.raw_pads > backlight[scene.body_channel])
    return replace(scene, contacts_glow=outshines_backlight)


def _backlight_colour(scene: Scene, animal: SampledAnimal) -> np.ndarray:
    """Return the backlight's grey level in each channel."""
    is_backlight = scene.image >= _IN_BACKLIGHT * scene.backlight
    x, y = pixels_of_mask(is_backlight & animal.arena)[::_PIXEL_STEP].T
    indices = evenly_spread(range(len(animal.samples)), TRIED_SAMPLES)
    colours = [np.atleast_3d(animal.samples[index])[y, x] for index in indices]
    return np.median(colours, axis=(0, 1))


def _coat_colour(animal: SampledAnimal, indices: list[int]) -> np.ndarray:
    """Return the trunk's grey level in each channel, from some of the samples."""
    colours = []
    for index in indices:
        trunk = animal.enlarged(animal.trunks[index])
        sample = np.atleast_3d(animal.samples[index])
        colours.append(np.median(sample[trunk], axis=0))
    return np.median(colours, axis=0)


def _tinted_scenes(scene: Scene, backlight: np.ndarray, coat: np.ndarray) -> list[Scene]:
    """Return the scene with each possible tint: one channel against another, which is part of the backlight.

    The bleed is the share of that other channel that cancels the backlight or the coat, and not a faint tint too.
    """
    lifted_coat = coat + _BLACK_OFFSET
    scenes = []
    for print_channel, against in permutations(range(len(backlight)), 2):
        if backlight[against] >= _IN_BACKLIGHT * backlight.max():
            cancels_backlight = backlight[print_channel] / max(backlight[against], 1)
            cancels_coat = lifted_coat[print_channel] / max(lifted_coat[against], 1)
            bleed = float(min(cancels_backlight, cancels_coat))
            channels = (scene.body_channel, print_channel)
            scenes.append(replace(scene, channels=channels, against=against, bleed=bleed))
    return scenes


def _clutter(scene: Scene, animal: SampledAnimal, progress: Progress) -> np.ndarray:
    """Return the glow that each spot has at times while no animal is near: glare, dirt and burnt-in text."""
    tail_radius = _TAIL_RADIUS * scene.body_length / animal.factor
    clearance = (_TAIL_RADIUS + PAW_REACH) * scene.body_length / animal.factor
    highest = np.zeros(animal.arena.shape, np.uint8)
    second_highest = np.zeros(animal.arena.shape, np.uint8)
    go_on = partial(progress, BACKGROUND_TASK, 1, 1)
    for index, sample in cancellable(enumerate(animal.samples), go_on):
        silhouette = animal.contrasts[index] > scene.body_threshold
        body = morph.depth(silhouette, exact=False) > tail_radius
        away = morph.depth(~body, exact=False) > clearance
        glow = scene.glow(sample, scene.image, animal.gains[index])
        glow_away = glow * animal.enlarged(away)
        second_highest = np.maximum(second_highest, np.minimum(highest, glow_away))
        highest = np.maximum(highest, glow_away)
    return cv2.multiply(morph.dilated(second_highest, 1), _CLUTTER_MARGIN)
