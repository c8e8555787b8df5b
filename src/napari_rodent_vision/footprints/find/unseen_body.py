"""A plate in a dark room, on which only the prints show. The body is taken to lie over them."""

from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.data.series import bridged, spans_of
from napari_rodent_vision.footprints.find.prints import find_spots, link_spots, merge_spots
from napari_rodent_vision.footprints.find.scene import Scene
from napari_rodent_vision.footprints.find.sighting import BodyMethod, NumberedFrames, Rig, Sighting
from napari_rodent_vision.footprints.parts import BODY
from napari_rodent_vision.gait.places import NOWHERE, smooth_path
from napari_rodent_vision.imaging.crops import bounding_box
from napari_rodent_vision.imaging.sampling import pixels_of_mask
from napari_rodent_vision.progress import Progress

_PRINT_PERCENTILE = 75  # of the samples at which prints are measured, since some have few or none
_NOISE_PERCENTILE = 84  # of the glow, which is one SD of the bare plate's noise
_PADS_OVER_NOISE = 8  # SDs that the brightest pads have at the least
_FAINTEST_PADS = 20  # grey levels that they have at the least
_PRINT_LEVEL = 0.2  # share of the brightest pads at which a print starts, lower than where fur glows too
_FEWEST_LIT = 3  # px that a sample needs for its prints to be measured
_STRAY_PERCENT = 2  # of the lit pixels on each side that may be specks
_PRINT_SPAN = 0.65  # body lengths between the foremost and the rearmost print of a walking rodent
_WIDTH_PER_LENGTH = 1 / 3  # of a body
_MOST_LIT = 0.1  # share of that body that prints cover; more is the body itself
_SMOOTHING = 0.45  # of a contact's duration: enough to even out which paws are down, as they take turns
_CHORD_REACH = 0.4  # body lengths of the path behind and ahead, whose chord is the heading


def scene_of_prints(
    scene: Scene, samples: list[np.ndarray], arena: np.ndarray, body_length: float | None
) -> Scene | None:
    """Return the scene with the print threshold and the animal's size, or None if it has no such prints.

    Unless `body_length` is given, it follows from how far apart the prints of one frame lie.
    """
    glows = [scene.glow_of_whole(sample) * arena for sample in samples]
    peaks = [glow.max() for glow in glows]
    brightest_pads = float(np.percentile(peaks, _PRINT_PERCENTILE))
    middle_glow = glows[len(glows) // 2]
    noise = float(np.percentile(middle_glow[arena], _NOISE_PERCENTILE))
    if brightest_pads < max(_FAINTEST_PADS, _PADS_OVER_NOISE * noise):
        return None
    threshold = _PRINT_LEVEL * brightest_pads
    lit_points = [pixels_of_mask(glow > threshold) for glow in glows]
    lit_points = [points for points in lit_points if len(points) >= _FEWEST_LIT]
    if not lit_points:
        return None
    length = body_length or _body_length(lit_points)
    lit_area = np.median([len(points) for points in lit_points])
    if lit_area >= _MOST_LIT * _WIDTH_PER_LENGTH * length**2:
        return None
    return replace(
        scene,
        body_is_seen=False,
        body_length=length,
        body_width=round(_WIDTH_PER_LENGTH * length, 1),
        print_threshold=round(threshold, 1),
    )


def _body_length(lit_points: list[np.ndarray]) -> float:
    """Return the length of a rodent that leaves these lit pixels, which are (x, y) for each sample."""
    extents = [_extent(points) for points in lit_points]
    print_span = float(np.percentile(extents, _PRINT_PERCENTILE))
    return round(print_span / _PRINT_SPAN, 1)


def _extent(points: np.ndarray) -> float:
    """Return how far points (x, y) reach along their long axis, apart from a few strays."""
    _, axes = np.linalg.eigh(np.cov(points.T))
    along = points @ axes[:, -1]
    rear, front = np.percentile(along, [_STRAY_PERCENT, 100 - _STRAY_PERCENT])
    return float(front - rear)


def _all_that_glows(frames: NumberedFrames, rig: Rig) -> Iterator[Sighting]:
    """Yield every frame with all that passes the print threshold in the arena, since there is no body to look under."""
    for number, frame in frames:
        glow = rig.scene.glow(frame, rig.plate.image)
        is_too_faint = glow <= rig.scene.print_threshold
        glow[is_too_faint | ~rig.arena] = 0
        rows, columns = bounding_box(glow)
        yield Sighting(number, frame, glow[rows, columns], corner=(rows.start, columns.start))


def _draw_bodies(rig: Rig, progress: Progress) -> None:
    """Lay a body over the prints, once those of all frames are known."""
    length = rig.scene.body_length
    spots = find_spots(rig.masks.intensity, length, progress)
    if spots.empty:
        return
    marks = link_spots(spots, length, progress)
    prints = merge_spots(spots.assign(mark=marks))
    centres = _body_centres(prints, len(rig.masks.body))
    for start, stop in spans_of(np.isfinite(centres)):
        headings = _headings(centres[start:stop], length)
        for number, heading in enumerate(headings, start):
            progress("Placing the body", number, len(centres))
            rig.masks.body.put(number, _ellipse_labels(centres[number], heading, rig))


BODY_OVER_PRINTS = BodyMethod(follow=_all_that_glows, finish=_draw_bodies)


def _ellipse_labels(centre: complex, heading_deg: float, rig: Rig) -> np.ndarray:
    """Return a frame's labels with an ellipse of the animal's size as its body, as far as that is in the arena."""
    size = (rig.scene.body_length, rig.scene.body_width)
    ellipse = ((centre.real, centre.imag), size, heading_deg)
    canvas = np.zeros(rig.arena.shape, np.uint8)
    return cv2.ellipse(canvas, ellipse, BODY, cv2.FILLED) * rig.arena


def _body_centres(prints: pd.DataFrame, frame_count: int) -> np.ndarray:
    """Return per frame the x + iy amid the prints, each of which counts by how like a whole paw it is.

    Gaps no longer than a contact are bridged. Longer ones are NaN.
    """
    by_mark = prints.groupby("mark")
    largest_area = by_mark["area"].transform("max")
    weights = (largest_area / prints["area"].median()).clip(upper=1)
    contact_frames = float(np.median(by_mark["frame"].transform("size")))

    total_weight = np.bincount(prints["frame"], weights, frame_count)
    x_sum = np.bincount(prints["frame"], weights * prints["x"], frame_count)
    y_sum = np.bincount(prints["frame"], weights * prints["y"], frame_count)
    known = np.flatnonzero(total_weight)
    if not known.size:
        return np.full(frame_count, NOWHERE)
    known_centres = (x_sum + 1j * y_sum)[known] / total_weight[known]

    interpolated = np.interp(np.arange(frame_count), known, known_centres)
    is_present = bridged(total_weight > 0, contact_frames)
    centres = np.where(is_present, interpolated, NOWHERE)
    return smooth_path(centres, _SMOOTHING * contact_frames)


def _headings(centres: np.ndarray, body_length: float) -> np.ndarray:
    """Return degrees. They go by distance and not by time, so that an animal keeps its heading while it stands."""
    steps = np.abs(np.diff(centres, prepend=centres[0]))
    travelled = np.cumsum(steps)
    reach = _CHORD_REACH * body_length
    ahead = np.interp(travelled + reach, travelled, centres)
    behind = np.interp(travelled - reach, travelled, centres)
    return np.angle(ahead - behind, deg=True)
