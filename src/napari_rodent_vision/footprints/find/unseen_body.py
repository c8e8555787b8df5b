"""A plate in a dark room, on which only the prints show. The body is taken to lie over them."""

from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.data.series import bridged, stretches
from napari_rodent_vision.footprints.find.prints import find_spots, link_spots, merge_spots
from napari_rodent_vision.footprints.find.scene import Scene
from napari_rodent_vision.footprints.find.sighting import BodyMethod, NumberedFrames, Rig, Sighting
from napari_rodent_vision.footprints.parts import BODY
from napari_rodent_vision.gait.stance import NOWHERE, smooth_path
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.progress import Progress

_USUALLY = 75  # percentile of the samples at which prints are measured, since some have few or none
_OVER_NOISE, _FAINTEST_PADS = 8, 20  # SDs, and grey levels, that the brightest pads have at the least
_NOISE = 84  # percentile of the glow, which is one SD of the bare plate's noise
_PRINT_LEVEL = 0.2  # share of the brightest pads at which a print starts, lower than where fur glows too
_STRAY = 2  # % of the lit pixels on each side that may be specks
_SPAN = 0.65  # body lengths between the foremost and the rearmost print of a walking rodent
_WIDTH = 1 / 3  # of a body, over its length
_MOST_LIT = 0.1  # share of that body that prints cover; more is the body itself
_SMOOTHING = 0.45  # of a contact's duration: enough to even out which paws are down, as they take turns
_CHORD = 0.4  # body lengths of the way behind and ahead, whose chord is the heading


def scene_of_prints(
    scene: Scene, samples: list[np.ndarray], arena: np.ndarray, body_length: float | None
) -> Scene | None:
    """Return the scene with the print threshold and the animal's size, or nothing if it has no such prints."""
    glows = [scene.glow_of_whole(sample) * arena for sample in samples]
    pads = float(np.percentile([glow.max() for glow in glows], _USUALLY))
    noise = float(np.percentile(glows[len(glows) // 2][arena], _NOISE))
    if pads < max(_FAINTEST_PADS, _OVER_NOISE * noise):
        return None
    lit = [points for glow in glows if len(points := morph.pixels(glow > _PRINT_LEVEL * pads)) > 2]
    if not lit:
        return None
    length = body_length or round(float(np.percentile([_extent(points) for points in lit], _USUALLY)) / _SPAN, 1)
    if not np.median([len(points) for points in lit]) < _MOST_LIT * _WIDTH * length**2:
        return None
    threshold, width = round(_PRINT_LEVEL * pads, 1), round(_WIDTH * length, 1)
    return replace(scene, body_is_seen=False, body_length=length, body_width=width, print_threshold=threshold)


def _extent(points: np.ndarray) -> float:
    along = points @ np.linalg.eigh(np.cov(points.T))[1][:, -1]
    return float(np.ptp(np.percentile(along, [_STRAY, 100 - _STRAY])))


def _all_that_glows(frames: NumberedFrames, rig: Rig) -> Iterator[Sighting]:
    scene = rig.scene
    for number, frame in frames:
        glow = scene.glow(frame, rig.plate.image)
        glow[(glow <= scene.print_threshold) | ~rig.arena] = 0
        box = morph.bounds(glow)
        yield Sighting(number, frame, glow[box], (box[0].start, box[1].start))


def _draw_ellipses(rig: Rig, progress: Progress) -> None:
    """Lay a body over the prints, once those of all frames are known."""
    scene = rig.scene
    spots = find_spots(rig.masks.intensity, scene.body_length, progress)
    if spots.empty:
        return
    prints = merge_spots(spots.assign(mark=link_spots(spots, scene.body_length, progress)))
    middles = _middles(prints, len(rig.masks.body))
    for start, stop in stretches(np.isfinite(middles)):
        for number, heading in enumerate(_headings(middles[start:stop], scene.body_length), start):
            progress("Placing the body", number, len(middles))
            ellipse = (middles[number].real, middles[number].imag), (scene.body_length, scene.body_width), heading
            labels = cv2.ellipse(np.zeros(rig.arena.shape, np.uint8), ellipse, BODY, cv2.FILLED)
            rig.masks.body.put(number, labels * rig.arena)


BODY_OVER_PRINTS = BodyMethod(_all_that_glows, _draw_ellipses)


def _middles(prints: pd.DataFrame, count: int) -> np.ndarray:
    """Return per frame the x + iy amid the prints, each of which counts by how like a whole paw it is."""
    marks = prints.groupby("mark")
    weights = (marks["area"].transform("max") / prints["area"].median()).clip(upper=1)
    duration = float(np.median(marks["frame"].transform("size")))
    x, y, total = (np.bincount(prints["frame"], weights * own, count) for own in (prints["x"], prints["y"], 1))
    if not (known := np.flatnonzero(total)).size:
        return np.full(count, NOWHERE)
    middles = np.interp(np.arange(count), known, (x + 1j * y)[known] / total[known])
    return smooth_path(np.where(bridged(total > 0, duration), middles, NOWHERE), _SMOOTHING * duration)


def _headings(middles: np.ndarray, length: float) -> np.ndarray:
    """Return degrees. They go by distance and not by time, so that an animal keeps its heading while it stands."""
    way = np.cumsum(np.abs(np.diff(middles, prepend=middles[0])))
    ahead, behind = (np.interp(way + sign * _CHORD * length, way, middles) for sign in (1, -1))
    return np.angle(ahead - behind, deg=True)
