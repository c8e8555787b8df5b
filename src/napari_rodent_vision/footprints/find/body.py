"""The body and the tail, followed from one frame to the next.

The animal is sought in a *view*, which is a box of the shrunken frame.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from napari_rodent_vision.data.frames import Sliceable
from napari_rodent_vision.data.series import spans_of
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints.find.dirt import erase_dirt, note_dirt
from napari_rodent_vision.footprints.find.pads import Outline, look_under
from napari_rodent_vision.footprints.find.shrinking import enlarged, enlarged_box, enlarged_shape, shrunk, shrunk_mask
from napari_rodent_vision.footprints.find.sighting import PAW_REACH, BodyMethod, Masks, NumberedFrames, Rig, Sighting
from napari_rodent_vision.footprints.find.silhouette import Silhouette, SilhouetteFinder
from napari_rodent_vision.footprints.parts import TAIL
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.crops import Box, Corner, bounding_box, grown_box, uncropped_box, window
from napari_rodent_vision.progress import Progress

# Seeking the animal.
_SEARCH_REACH = (
    0.3  # body lengths around the animal in which it is first sought: a paw's reach and a fast frame's travel
)
_TRUSTED_AREA = 0.5  # share of the usual area, with less of which that search is not trusted
_SELDOM_LIT = 0.1  # share of its frames; an animal has a paw down in nearly all

# Updating the plate.
_UPDATE_INTERVAL = 8  # frames, since the plate changes far more slowly than the animal moves
_DRIFT_RATE = 0.05  # share of a slow change that is taken over at each update, so that noise averages out
_GLIMPSE_RATE = 0.25  # the same from a frame that stands for a hundred
_MOST_FLICKER = 2  # times the lamp's usual level, or its half: beyond that a frame says nothing about the plate
_CLEARANCE = 0.3  # body lengths from the animal, beyond its shadow and its glow, at which the plate is learnt
_ARM_RADIUS = 0.15  # body widths that an arm holds, and a dropping does not
_DIRT_LEVEL = 0.5  # share of the print threshold at which a new spot on the plate could come to pass for a print
_BRIGHTEST_PLATE = 1.25  # times the backlight as first seen; more is burnt-in text


def _follow(frames: NumberedFrames, rig: Rig) -> Iterator[Sighting]:
    """Yield the frames that have an animal. Those up to the plate's next update are taken together, if it adapts."""
    tracker = _BodyTracker(rig)
    batch: dict[int, Sliceable] = {}
    for number, frame in frames:
        batch[number] = frame
        is_update_due = number % _UPDATE_INTERVAL == 0
        if is_update_due or not rig.adapts:
            rate = _DRIFT_RATE if is_update_due else 0
            yield from tracker.track(batch, rate)
            batch = {}
    if batch:
        yield from tracker.track(batch, rate=0)


def _clean_up(rig: Rig, progress: Progress) -> None:
    """Take out of the whole video's masks what has turned out to be no animal."""
    erase_dirt(rig.masks, progress)
    _drop_intruders(rig.masks)


def _glimpse(frame: np.ndarray, rig: Rig) -> bool:
    """Let the plate learn from a single frame, and tell whether an animal is in it. No masks are stored."""
    scratch_masks = Masks.empty((1, *frame.shape))
    tracker = _BodyTracker(replace(rig, masks=scratch_masks))
    sightings = tracker.track({0: frame}, _GLIMPSE_RATE)
    return bool(sightings)


TRACKED_BODY = BodyMethod(follow=_follow, finish=_clean_up, glimpse=_glimpse)


class _Detection(NamedTuple):
    """The animal in one frame, and the view that its masks cover."""

    silhouette: Silhouette
    view: Box


class _BodyTracker:
    """Finds the animal in one frame after another: near where it was and, when the plate learns, in the whole frame."""

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._scene = rig.scene
        self._plate = rig.plate
        self._factor = rig.plate.factor
        self._finder = SilhouetteFinder.of(rig.scene, self._factor)
        self._small_arena = shrunk_mask(rig.arena, self._factor)
        self._whole_view: Box = window((0, 0), self._small_arena.shape)
        self._near_view = self._whole_view
        self._last_body = np.zeros(self._small_arena.shape, bool)

    def track(self, frames: dict[int, Sliceable], rate: float) -> list[Sighting]:
        """Outline the animal in the next frames. From the last, the plate takes over a share, `rate`, of slow changes.

        Each step is done for all of them before the next, so that its code stays in the processor's cache.
        """
        frame_gains = self._scene.gains(frames.values(), self._plate.image)
        gains = dict(zip(frames, frame_gains, strict=True))
        last = max(frames)
        if rate:  # all of that frame is looked at, twice
            frames = frames | {last: frames[last][:, :]}

        detections = {}
        for number, frame in frames.items():
            teaches_plate = number == last and rate > 0
            detections[number] = self._seek(frame, gains[number], everywhere=teaches_plate)
        outlines = {}
        for number, detection in detections.items():
            if np.count_nonzero(detection.silhouette.body):
                self._store_labels(number, detection)
                outlines[number] = self._outline(detection)
        sightings = []
        for number, outline in outlines.items():
            sighting = look_under(self._rig, number, frames[number], gains[number], outline)
            sightings.append(sighting)

        has_usual_light = 1 / _MOST_FLICKER < gains[last] < _MOST_FLICKER
        if self._rig.adapts and rate and has_usual_light:
            silhouette = detections[last].silhouette
            self._update_plate(last, frames[last], gains[last], silhouette, rate)
        return sightings

    def _seek(self, frame: Sliceable, gain: float, everywhere: bool) -> _Detection:
        """Find the animal in the next frame: near its last place, and in the whole frame unless all of it is there."""
        if everywhere or self._near_view == self._whole_view:
            views = [self._whole_view]
        else:
            views = [self._near_view, self._whole_view]
        for view in views:
            silhouette = self._silhouette_in(view, frame, gain)
            box = uncropped_box(view, bounding_box(silhouette.animal))
            area = np.count_nonzero(silhouette.body)
            is_large_enough = area >= _TRUSTED_AREA * self._finder.area
            if is_large_enough and _holds(view, self._around(box, PAW_REACH)):
                break
        self._last_body.fill(False)
        self._last_body[view] = silhouette.body
        self._near_view = self._around(box, _SEARCH_REACH) if area else self._whole_view
        return _Detection(silhouette, view)

    def _around(self, box: Box, reach: float) -> Box:
        """Return a box with a margin of some body lengths, as far as the frame goes."""
        margin = round(reach * self._finder.length)
        return uncropped_box(self._whole_view, grown_box(box, margin))

    def _silhouette_in(self, view: Box, frame: Sliceable, gain: float) -> Silhouette:
        plane = self._scene.plane(frame, enlarged_box(view, self._factor))
        small_plane = shrunk(plane, self._factor)
        contrast = self._scene.contrast(small_plane, self._plate.small[view] * gain)
        return self._finder.find(contrast, self._small_arena[view], self._last_body[view])

    def _store_labels(self, number: int, detection: _Detection) -> None:
        """Put the body and the tail into the rig's masks, at full size."""
        silhouette, view = detection
        box = bounding_box(silhouette.body | silhouette.tail, 1)
        body = silhouette.body[box]
        tail = silhouette.tail[box]
        large_body = enlarged(body, self._factor, enlarged_shape(body, self._factor), smooth=True)
        labels = large_body.view(np.uint8)  # which makes the body's pixels BODY
        if np.count_nonzero(tail):
            tail_box = bounding_box(tail, 1)
            around_tail = labels[enlarged_box(tail_box, self._factor)]
            large_tail = enlarged(tail[tail_box], self._factor, around_tail.shape, smooth=True)
            around_tail[large_tail & (around_tail == 0)] = TAIL
        self._rig.masks.body.put(number, labels, self._corner(view, box))

    def _outline(self, detection: _Detection) -> Outline:
        """Return the part of a detection in which paws can be."""
        silhouette, view = detection
        box = bounding_box(silhouette.body, round(PAW_REACH * self._finder.length))
        return Outline(
            body=silhouette.body[box],
            tail=silhouette.tail[box],
            contrast=silhouette.contrast[box],
            corner=self._corner(view, box),
        )

    def _corner(self, view: Box, box: Box) -> Corner:
        """Return where a box of a view starts in the frame at full size."""
        row = view[0].start + box[0].start
        column = view[1].start + box[1].start
        return row * self._factor, column * self._factor

    def _update_plate(self, number: int, frame: Sliceable, gain: float, silhouette: Silhouette, rate: float) -> None:
        """Let the plate learn from a frame, wherever neither animal nor arm is near. `silhouette` covers all of it."""
        plane = cv2.convertScaleAbs(self._scene.plane(frame), alpha=1 / gain)
        free = enlarged(self._free_plate(silhouette), self._factor, plane.shape)
        if self._scene.is_dark:
            lit_up = self._plate.learn(plane, free, rate, jump=_DIRT_LEVEL * self._scene.print_threshold)
            note_dirt(self._rig.masks, number, lit_up)
        else:
            self._plate.drift(cv2.min(plane, self._brightest_plate), free, rate)

    def _free_plate(self, silhouette: Silhouette) -> np.ndarray:
        """Return where the shrunken frame is far from the animal, and from anything else that is as bulky as an arm."""
        box = bounding_box(silhouette.differs, 1)
        differs = silhouette.differs[box]
        bulky = morph.opened(differs, _ARM_RADIUS * self._finder.width)
        occupied = silhouette.animal.copy()
        occupied[box] |= morph.touching(differs, bulky)

        clearance = _CLEARANCE * self._finder.length
        near = bounding_box(occupied, round(clearance) + 1)
        free = np.ones(occupied.shape, bool)
        free[near] = morph.depth(~occupied[near], exact=False) > clearance
        return free

    @cached_property
    def _brightest_plate(self) -> np.ndarray:
        return cv2.convertScaleAbs(self._scene.image, alpha=_BRIGHTEST_PLATE)


def _holds(outer: Box, inner: Box) -> bool:
    """Tell whether one box lies within another."""
    for outer_side, inner_side in zip(outer, inner, strict=True):
        if inner_side.start < outer_side.start or inner_side.stop > outer_side.stop:
            return False
    return True


def _drop_intruders(masks: Masks) -> None:
    """Forget whatever came and went without leaving a print, such as an arm or a shadow."""
    has_prints = _is_filled(masks.prints)
    if not has_prints.any():
        return
    for start, stop in spans_of(_is_filled(masks.body)):
        if has_prints[start:stop].mean() < _SELDOM_LIT:
            for number in range(start, stop):
                masks.clear(number)


def _is_filled(stack: SparseStack) -> np.ndarray:
    """Return for each frame whether it holds anything."""
    is_filled = np.zeros(len(stack), bool)
    is_filled[list(stack.filled())] = True
    return is_filled
