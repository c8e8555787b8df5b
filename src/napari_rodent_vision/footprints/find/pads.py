"""The lit pads near a body."""

from dataclasses import dataclass

import numpy as np

from napari_rodent_vision.data.frames import Frames, Sliceable
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints.find.scene import Scene
from napari_rodent_vision.footprints.find.shrinking import enlarged, enlarged_shape
from napari_rodent_vision.footprints.find.sighting import FRINGE, PAW_REACH, Rig, Sighting
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.crops import Corner, bounding_box, window

_BELLY_GLOW = 0.72  # share of the print threshold: more than fur above the glass, and less than a pad on it
_BELLY_RADIUS = 0.02  # body lengths: more than a toe's
_HALO_RADIUS = 0.03  # body lengths of the glow around a print
_CROWDED = 0.1  # the share of lit pixels nearby, above which a faint patch is a print's halo
_NARROWEST_PAW = 0.03  # body lengths across the skin of a fore paw
_SATURATED = 0.985  # share of white, allowing for a codec's rounding


@dataclass(frozen=True)
class Outline:
    """A body, its tail and their contrast, in a crop of the shrunken frame that starts at `corner` of the whole one."""

    body: np.ndarray
    tail: np.ndarray
    contrast: np.ndarray
    corner: Corner


def look_under(rig: Rig, number: int, frame: Sliceable, gain: float, outline: Outline) -> Sighting:
    """Return what is lit within a paw's reach of an outline. Also note a glowing belly, and saturated pads."""
    scene = rig.scene
    factor = rig.plate.factor
    shape = enlarged_shape(outline.body, factor)
    crop = window(outline.corner, shape)
    glow = scene.glow(frame, rig.plate.image, gain, crop)
    within_reach = _within_paws_reach(outline, scene.body_length / factor)
    is_bright = glow > int(scene.print_threshold)
    lit = is_bright & enlarged(within_reach, factor, shape) & rig.arena[crop]
    if not scene.contacts_glow:
        lit = _without_fringe(lit, outline, scene.body_length, factor)
    if scene.is_dark and _belly_glows(outline, lit, scene, factor):
        rig.masks.belly.add(number)

    rows, columns = bounding_box(lit)
    top, left = outline.corner
    corner = (top + rows.start, left + columns.start)
    pads = lit[rows, columns]
    if pads.size:
        raw_crop = frame[window(corner, pads.shape)]
        rig.masks.saturated[number] = _saturated_share(raw_crop, pads, scene)
    return Sighting(number, frame, glow[rows, columns] * pads, corner)


def _within_paws_reach(outline: Outline, small_length: float) -> np.ndarray:
    """Return where a paw can be: on or near the body, and not on the tail. `small_length` is the shrunken body's."""
    distance = morph.depth(~outline.body, exact=False)
    near = distance <= round(PAW_REACH * small_length)
    if np.count_nonzero(outline.tail):
        near &= ~morph.dilated(outline.tail, 1)
    return near


def _without_fringe(lit: np.ndarray, outline: Outline, length: float, factor: int) -> np.ndarray:
    """Take out what lies along the body's outline and is thinner than a paw.

    Skin has so little colour that the tinted rim of a compressed silhouette passes for it. A lit toe is thin too, so
    this is only for paws that do not light up.
    """
    widest_disc = int((_NARROWEST_PAW * length - 1) / 2)
    inside = morph.eroded(outline.body, FRINGE * length / factor)
    return morph.opened(lit, widest_disc) | (lit & enlarged(inside, factor, lit.shape))


def _belly_glows(outline: Outline, lit: np.ndarray, scene: Scene, factor: int) -> bool:
    """Tell whether a wide patch of the body glows faintly, away from the `lit` pads, which are at full size."""
    small_length = scene.body_length / factor
    halo_radius = _HALO_RADIUS * small_length
    block_middles = slice(factor // 2, None, factor)
    small_lit = lit[block_middles, block_middles]
    crowded = morph.blurred(small_lit, halo_radius) > _CROWDED
    halo = morph.dilated(crowded, halo_radius)
    glowing = (outline.contrast > _BELLY_GLOW * scene.print_threshold) & outline.body
    beyond_halo = glowing > halo  # `glowing & ~halo` in one step
    patches = morph.eroded(beyond_halo, _BELLY_RADIUS * small_length)
    return bool(np.count_nonzero(patches))


def _saturated_share(raw_crop: np.ndarray, pads: np.ndarray, scene: Scene) -> float:
    """Return the share of the pads' pixels that are white in a crop of the frame as it was filmed."""
    pixels = np.atleast_3d(raw_crop)
    channel = scene.print_channel if pixels.shape[2] > 1 else 0
    levels = pixels[..., channel][pads]
    saturated_count = int(np.count_nonzero(levels >= _SATURATED * scene.full_scale))
    return saturated_count / len(levels)


def above_threshold(sighting: Sighting, rig: Rig) -> None:
    """Take as prints all that passes the print threshold, which is one for the whole video."""
    rig.masks.put_prints(sighting.number, sighting.glow, sighting.corner)


def with_painted_intensity(
    intensity: SparseStack, mask: SparseStack, frames: Frames, scene: Scene, trim: bool
) -> SparseStack:
    """Read the brightness of pixels that were painted into `mask` by hand. With `trim`, forget those erased from it."""
    updated = intensity.copy()
    for number in sorted(mask.painted):
        levels = intensity.read(number)
        in_mask = mask.read(number) > 0
        is_new = in_mask & (levels == 0)
        if is_new.any():
            glow = scene.glow_of_whole(frames.read(number))
            levels = np.where(is_new, np.maximum(glow, 1), levels)
        if trim:
            levels = levels * in_mask
        updated.put(number, levels)
    return updated
