"""The lit pads near a body."""

from dataclasses import dataclass

import numpy as np

from napari_rodent_vision.data.frames import Frames, Sliceable
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints.find.scene import Scene, enlarged
from napari_rodent_vision.footprints.find.sighting import PAW_REACH, Masks, Rig, Sighting
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.crops import Corner, window
from napari_rodent_vision.progress import Progress, tracked

_BELLY_GLOW = 0.72  # share of the print threshold: more than fur above the glass, and less than a pad on it
_BELLY_RADIUS, _HALO = 0.02, 0.03  # body lengths: more than a toe's; and of the glow around a print
_CROWDED = 0.1  # the share of lit pixels nearby, above which a faint patch is a print's halo
_SATURATED = 0.985  # share of white, allowing for a codec's rounding
_MOST_DIRT = 20  # new spots that are traced back at a time; more are a change of the lamp
_DIRT_BLINK = 3  # frames for which a spot of dirt may be unseen once it has been found
_DIRT_MEMORY = 200  # frames to look back for a spot of dirt that the animal has just left


@dataclass(frozen=True)
class Outline:
    """A body, its tail and their contrast, in a crop of the shrunken frame that starts at `corner` of the whole one."""

    body: np.ndarray
    tail: np.ndarray
    contrast: np.ndarray
    corner: Corner


def look_under(rig: Rig, number: int, frame: Sliceable, lamp: float, outline: Outline) -> Sighting:
    """Return what is lit within a paw's reach of an outline. Also note a glowing belly, and saturated pads."""
    scene, factor, body, corner = rig.scene, rig.plate.factor, outline.body, outline.corner
    length = scene.body_length / factor
    crop = window(corner, shape := (body.shape[0] * factor, body.shape[1] * factor))
    near = morph.depth(~body, exact=False) <= round(PAW_REACH * length)
    if np.count_nonzero(outline.tail):
        near &= ~morph.dilated(outline.tail, 1)
    glow = scene.glow(frame, rig.plate.image, lamp, crop)
    lit = (glow > int(scene.print_threshold)) & enlarged(near, factor, shape) & rig.arena[crop]
    pads = morph.bounds(lit)
    if scene.lighting == "dark":
        faint = (outline.contrast > _BELLY_GLOW * scene.print_threshold) & body
        crowded = morph.blurred(lit[factor // 2 :: factor, factor // 2 :: factor], _HALO * length) > _CROWDED
        patches = morph.eroded(faint > morph.dilated(crowded, _HALO * length), _BELLY_RADIUS * length)
        if np.count_nonzero(patches):
            rig.masks.belly.add(number)
    lit, corner = lit[pads], (corner[0] + pads[0].start, corner[1] + pads[1].start)
    if lit.size:
        raw = np.atleast_3d(frame[window(corner, lit.shape)])
        raw = raw[..., scene.channels[1] if raw.shape[2] > 1 else 0][lit]
        rig.masks.saturated[number] = int(np.count_nonzero(raw >= _SATURATED * scene.full_scale)) / len(raw)
    return Sighting(number, frame, glow[pads] * lit, corner)


def above_threshold(sighting: Sighting, rig: Rig) -> None:
    """The print method with one threshold for the whole video."""
    rig.masks.put_prints(sighting.number, sighting.glow, sighting.corner)


def note_dirt(masks: Masks, number: int, lit_up: np.ndarray) -> None:
    """Keep the largest spots among the pixels that have lit up on the bare plate, for `erase_dirt`."""
    if len(lit_up):
        dirt = np.zeros(masks.body.shape[1:], bool)
        dirt.put(lit_up, True)
        rows, columns = morph.bounds(dirt, 1)
        labels, stats = morph.components(morph.dilated(dirt[rows, columns], 1))
        largest = np.argsort(-stats[1:, 4])[:_MOST_DIRT] + 1
        masks.dirt[number] = [morph.pixels(labels == label) + (columns.start, rows.start) for label in largest]


def erase_dirt(masks: Masks, progress: Progress) -> None:
    """Take out of the prints each lit spot that the animal has left behind, since that was never a paw."""
    top, left, height, width = np.array([masks.intensity.box(number) for number in range(len(masks.intensity))]).T
    for number, spots in tracked(sorted(masks.dirt.items()), len(masks.dirt), "Erasing dirt", progress):
        for spot in spots:
            (x_min, y_min), (x_max, y_max) = spot.min(axis=0), spot.max(axis=0)
            may_hold_it = (left <= x_max) & (x_min < left + width) & (top <= y_max) & (y_min < top + height)
            oldest = number - _DIRT_MEMORY
            for earlier in np.flatnonzero(may_hold_it[: number + 1])[::-1]:
                if earlier < oldest:
                    break
                if _erase(masks, int(earlier), spot):
                    oldest = earlier - 1 - _DIRT_BLINK


def _erase(masks: Masks, number: int, spot: np.ndarray) -> bool:
    """Take some pixels out of a frame's prints, and tell whether any was lit."""
    intensity, corner = masks.intensity.crop(number)
    x, y = (spot - corner[::-1]).T
    inside = (x >= 0) & (y >= 0) & (x < intensity.shape[1]) & (y < intensity.shape[0])
    if was_lit := bool(intensity[y[inside], x[inside]].any()):
        intensity[y[inside], x[inside]] = 0
        masks.put_prints(number, intensity, corner)
    return was_lit


def relit(intensity: SparseStack, mask: SparseStack, frames: Frames, scene: Scene, trim: bool) -> SparseStack:
    """Read the brightness of pixels that were painted into `mask` by hand. With `trim`, forget those erased from it."""
    result = intensity.copy()
    for number in sorted(mask.painted):
        known, wanted = intensity.read(number), mask.read(number) > 0
        if (wanted & (known == 0)).any():
            glow = scene.glow_of_whole(frames.read(number))
            known = np.where(wanted & (known == 0), np.maximum(glow, 1), known)
        result.put(number, known * wanted if trim else known)
    return result
