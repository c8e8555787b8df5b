"""The body and the tail, followed from one frame to the next."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import cv2
import numpy as np

from napari_rodent_vision.data.frames import Sliceable
from napari_rodent_vision.data.series import stretches
from napari_rodent_vision.footprints.find.pads import Outline, erase_dirt, look_under, note_dirt
from napari_rodent_vision.footprints.find.scene import enlarged, shrunk
from napari_rodent_vision.footprints.find.sighting import PAW_REACH, BodyMethod, Masks, NumberedFrames, Rig, Sighting
from napari_rodent_vision.footprints.find.silhouette import Build, Silhouette
from napari_rodent_vision.footprints.parts import TAIL
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.crops import Corner, window
from napari_rodent_vision.imaging.morphology import Box
from napari_rodent_vision.progress import Progress

_REFRESH = 8  # frames between updates of the plate, which changes far more slowly than the animal moves
_DRIFT_RATE = 0.05  # share of a slow change that is taken over at each update, so that noise averages out
_GLIMPSE_RATE = 0.25  # the same from a frame that stands for a hundred
_MOST_FLICKER = 2  # times the lamp's usual level, or its half: beyond that a frame says nothing about the plate
_CLEARANCE = 0.3  # body lengths from the animal, beyond its shadow and its glow, at which the plate is learnt
_BULK = 0.15  # body widths: the radius that an arm holds, and a dropping does not
_DIRT = 0.5  # share of the print threshold at which a new spot on the plate could come to pass for a print
_BRIGHTEST_PLATE = 1.25  # times the backlight as first seen; more is burnt-in text
_NEAR = 0.3  # body lengths around the animal within which it is first sought: a paw's reach and a fast frame's travel
_MOSTLY = 0.5  # share of the usual area, with less of which that search is not trusted
_SELDOM_LIT = 0.1  # share of its frames; an animal has a paw down in nearly all


def _follow(frames: NumberedFrames, rig: Rig) -> Iterator[Sighting]:
    """Yield the frames that have an animal. Those up to the plate's next update are taken together, if it adapts."""
    tracker, waiting = _Tracker(rig), dict[int, Sliceable]()
    for number, frame in frames:
        waiting[number], is_due = frame, number % _REFRESH == 0
        if is_due or not rig.adapts:
            yield from tracker.through(waiting, _DRIFT_RATE if is_due else 0)
            waiting = {}
    if waiting:
        yield from tracker.through(waiting, 0)


def _finish(rig: Rig, progress: Progress) -> None:
    erase_dirt(rig.masks, progress)
    _drop_intruders(rig.masks)


def _glimpse(frame: np.ndarray, rig: Rig) -> bool:
    thrown_away = Masks.empty((1, *frame.shape))
    return bool(_Tracker(replace(rig, masks=thrown_away)).through({0: frame}, _GLIMPSE_RATE))


TRACKED_BODY = BodyMethod(_follow, _finish, _glimpse)


class _Tracker:
    """Finds the animal in one frame after another: near where it was and, when the plate learns, in the whole frame."""

    def __init__(self, rig: Rig) -> None:
        self.rig, self.scene, self.plate = rig, rig.scene, rig.plate
        scene, factor = rig.scene, rig.plate.factor
        pad_contrast = scene.print_threshold if scene.lighting == "dark" else None
        self._build = Build(scene.body_length / factor, scene.body_width / factor, scene.body_threshold, pad_contrast)
        self._inside = shrunk(rig.arena.astype(np.uint8), factor) > 0.5
        self._whole: Box = window((0, 0), self._inside.shape)
        self._near, self._previous = self._whole, np.zeros(self._inside.shape, bool)

    @cached_property
    def _brightest(self) -> np.ndarray:
        return cv2.convertScaleAbs(self.scene.image, alpha=_BRIGHTEST_PLATE)

    def through(self, frames: dict[int, Sliceable], rate: float) -> list[Sighting]:
        """Outline the animal in the next frames. From the last, the plate takes over a share, `rate`, of slow changes.

        Each step is done for all of them before the next, so that its code stays in the processor's cache.
        """
        lamps = dict(zip(frames, self.scene.lamps(frames.values(), self.plate.image), strict=True))
        last = max(frames)
        if rate:  # all of that frame is looked at, twice
            frames = frames | {last: frames[last][:, :]}
        found, views = dict[int, Silhouette](), dict[int, Box]()
        for n, frame in frames.items():
            found[n], views[n] = self._seek(frame, lamps[n], everywhere=n == last and rate > 0)
        outlines = {n: self._outline(n, found[n], views[n]) for n in frames if np.count_nonzero(found[n].body)}
        sightings = [look_under(self.rig, n, frames[n], lamps[n], outline) for n, outline in outlines.items()]
        if self.rig.adapts and rate and 1 / _MOST_FLICKER < lamps[last] < _MOST_FLICKER:
            self._learn(last, self.scene.plane(frames[last]), lamps[last], found[last], rate)
        return sightings

    def _seek(self, frame: Sliceable, lamp: float, everywhere: bool) -> tuple[Silhouette, Box]:
        """Return the animal in the next frame, and the view of the shrunken frame that its masks cover."""
        for view in (self._whole,) if everywhere or self._near == self._whole else (self._near, self._whole):
            found = self._find(frame, lamp, view)
            box, area = morph.uncropped(view, morph.bounds(found.animal)), np.count_nonzero(found.body)
            if area >= _MOSTLY * self._build.area and _holds(view, self._around(box, PAW_REACH)):
                break
        self._previous.fill(False)
        self._previous[view], self._near = found.body, self._around(box, _NEAR) if area else self._whole
        return found, view

    def _around(self, box: Box, reach: float) -> Box:
        """Return a box with a margin of some body lengths, as far as the frame goes."""
        return morph.uncropped(self._whole, morph.grown(box, round(reach * self._build.length)))

    def _find(self, frame: Sliceable, lamp: float, view: Box) -> Silhouette:
        small = shrunk(self.scene.plane(frame, _enlarged_box(view, self.plate.factor)), self.plate.factor)
        contrast = self.scene.contrast(small, self.plate.small[view] * lamp)
        return self._build.find(contrast, self._inside[view], self._previous[view])

    def _outline(self, number: int, found: Silhouette, view: Box) -> Outline:
        """Store body and tail at full size, and return the part of them in which paws can be."""
        factor, box = self.plate.factor, morph.bounds(found.body | found.tail, 1)
        body, tail = found.body[box], found.tail[box]
        labels = enlarged(body, factor, (body.shape[0] * factor, body.shape[1] * factor), smooth=True).view(np.uint8)
        if np.count_nonzero(tail):
            part = morph.bounds(tail, 1)
            own = labels[_enlarged_box(part, factor)]
            own[enlarged(tail[part], factor, own.shape, smooth=True) & (own == 0)] = TAIL
        self.rig.masks.body.put(number, labels, self._corner(view, box))
        box = morph.bounds(found.body, round(PAW_REACH * self._build.length))
        return Outline(found.body[box], found.tail[box], found.contrast[box], self._corner(view, box))

    def _corner(self, view: Box, box: Box) -> Corner:
        """Return where a box of a view starts in the whole frame."""
        return (view[0].start + box[0].start) * self.plate.factor, (view[1].start + box[1].start) * self.plate.factor

    def _learn(self, number: int, plane: np.ndarray, lamp: float, found: Silhouette, rate: float) -> None:
        """Update the plate from a whole plane, wherever neither animal nor arm is near."""
        plane = cv2.convertScaleAbs(plane, alpha=1 / lamp)
        busy, clearance = morph.bounds(found.differs, 1), _CLEARANCE * self._build.length
        taken, differs = found.animal.copy(), found.differs[busy]
        taken[busy] |= morph.touching(differs, morph.opened(differs, _BULK * self._build.width))
        free, near = np.ones(taken.shape, bool), morph.bounds(taken, round(clearance) + 1)
        free[near] = morph.depth(~taken[near], exact=False) > clearance
        free = enlarged(free, self.plate.factor, plane.shape)
        if self.scene.lighting == "dark":
            note_dirt(self.rig.masks, number, self.plate.learn(plane, free, rate, _DIRT * self.scene.print_threshold))
        else:
            self.plate.drift(cv2.min(plane, self._brightest), free, rate)


def _holds(outer: Box, inner: Box) -> bool:
    return all(out.start <= own.start and own.stop <= out.stop for out, own in zip(outer, inner, strict=True))


def _enlarged_box(box: Box, factor: int) -> Box:
    return slice(box[0].start * factor, box[0].stop * factor), slice(box[1].start * factor, box[1].stop * factor)


def _drop_intruders(masks: Masks) -> None:
    """Forget whatever came and went without leaving a print, such as an arm or a shadow."""
    present, lit = np.zeros((2, len(masks.body)), bool)
    present[list(masks.body.filled())], lit[list(masks.prints.filled())] = True, True
    for start, stop in stretches(present) if lit.any() else ():
        if lit[start:stop].mean() < _SELDOM_LIT:
            for number in range(start, stop):
                masks.body.put(number, np.zeros((0, 0)))
                masks.put_prints(number, np.zeros((0, 0)))
