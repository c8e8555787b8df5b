"""The body and the tail, followed from one frame to the next."""

from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np

from napari_rodent_vision.core import morphology as morph
from napari_rodent_vision.core.series import stretches
from napari_rodent_vision.footprints.find.pads import Outline, erase_dirt, look_under, note_dirt
from napari_rodent_vision.footprints.find.scene import enlarged, gain, shrunk
from napari_rodent_vision.footprints.find.sighting import PAW_REACH, BodyMethod, Masks, NumberedFrames, Rig, Sighting
from napari_rodent_vision.footprints.parts import TAIL
from napari_rodent_vision.io.sparse import window

_REFRESH = 8  # frames between updates of the plate, which changes far more slowly than the animal moves
_DRIFT_RATE = 0.05  # share of a slow change that is taken over at each update, so that noise averages out
_GLIMPSE_RATE = 0.25  # the same from a frame that stands for a hundred
_MOST_FLICKER = 2  # times the lamp's usual level, or its half: beyond that a frame says nothing about the plate
_CLEARANCE = 0.3  # body lengths from the animal, beyond its shadow and its glow, at which the plate is learnt
_BULK = 0.15  # body widths: the radius that an arm holds, and a dropping does not
_DIRT = 0.5  # share of the print threshold at which a new spot on the plate could come to pass for a print
_BRIGHTEST_PLATE = 1.25  # times the backlight as first seen; more is burnt-in text
_FILL = 0.7  # share of length times width that a body covers, a little less than an ellipse
_SLIVER = 0.02  # share of that area that shows of an animal as it enters
_SAME_PLACE = 3  # the added weight of a blob that lies where the animal just was
_UNLIT = 0.05  # the weight of a blob with no lit pad, which is most often an arm
_SEARCH = 0.8  # body lengths around a piece of the animal within which the rest of it lies
_GAP, _TRUNK = 0.15, 0.2  # body widths: the radius of gaps in dark fur; and the radius that no tail or leg holds
_SHORTEST_TAIL, _TIP = 0.22, 0.1  # body lengths from the trunk: further than a leg reaches; and a snout or a toe
_SPECK = 3  # px of the shrunken frame, under which a part is the outline's roughness
_WHOLE = 0.9  # share of the usual area above which nothing of the body is missing
_LARGEST_PIECE, _LEAST_PIECES = 0.5, 0.03  # shares of that area: more is another thing; less in all is noise
_MOST_PIECES = 20  # that are tried, nearest first, which bounds the time in a noisy frame
_LONGEST, _WIDEST = 1.15, 1.7  # times the usual length and width: stretched out, and with the legs spread
_SELDOM_LIT = 0.1  # share of its frames; an animal has a paw down in nearly all


def _follow(frames: NumberedFrames, rig: Rig) -> Iterator[Sighting]:
    tracker = _Tracker(rig)
    for number, frame in frames:
        if sighting := tracker.step(number, frame, _DRIFT_RATE if number % _REFRESH == 0 else 0):
            yield sighting


def _finish(rig: Rig) -> None:
    erase_dirt(rig.masks)
    _drop_intruders(rig.masks)


def _glimpse(frame: np.ndarray, rig: Rig) -> bool:
    thrown_away = Masks.empty((1, *frame.shape))
    return _Tracker(replace(rig, masks=thrown_away)).step(0, frame, _GLIMPSE_RATE) is not None


TRACKED_BODY = BodyMethod(_follow, _finish, _glimpse)


class _Tracker:
    """Finds the animal in one frame after another."""

    def __init__(self, rig: Rig) -> None:
        self.rig, self.scene, self.plate = rig, rig.scene, rig.plate
        scene, factor = rig.scene, rig.plate.factor
        self._inside = shrunk(rig.arena.astype(np.uint8), factor) > 0.5
        self._length, self._width = scene.body_length / factor, scene.body_width / factor
        self._brightest = cv2.convertScaleAbs(scene.image, alpha=_BRIGHTEST_PLATE)
        self._previous = self._body = np.zeros(self._inside.shape, bool)

    def step(self, number: int, frame: np.ndarray, rate: float) -> Sighting | None:
        """Outline the animal in the next frame. The plate takes over a share, `rate`, of what has changed slowly."""
        scene, plate = self.scene, self.plate
        plane = scene.plane(frame)
        small = shrunk(plane, plate.factor)
        lamp = gain(small, plate.small)
        contrast = scene.contrast(small, plate.small * lamp)
        differs = (contrast > scene.body_threshold) & self._inside
        animal, self._body = np.zeros((2, *differs.shape), bool)
        busy = morph.bounds(differs, 3)
        animal[busy] = self._choose(differs[busy], contrast[busy], self._previous[busy])
        outline = self._outline(number, animal, contrast) if animal.any() else None
        sighting = None if outline is None else look_under(self.rig, number, frame, lamp, outline)
        self._previous = self._body
        if self.rig.adapts and rate and 1 / _MOST_FLICKER < lamp < _MOST_FLICKER:
            bulk = morph.touching(differs, morph.opened(differs, _BULK * self._width))
            free = morph.depth(~(animal | bulk), exact=False) > _CLEARANCE * self._length
            lit_as_usual = cv2.convertScaleAbs(plane, alpha=1 / lamp)
            if scene.lighting == "dark":
                note_dirt(self.rig.masks, number, plate.learn(lit_as_usual, free, rate, _DIRT * scene.print_threshold))
            else:
                plate.drift(cv2.min(lit_as_usual, self._brightest), free, rate)
        return sighting

    def _choose(self, differs: np.ndarray, contrast: np.ndarray, before: np.ndarray) -> np.ndarray:
        """Return the blob most like the animal: of its size, where it just was, and with lit pads."""
        labels, stats = morph.components(morph.closed(morph.opened(differs, 1) | differs & before, 1))
        usual = _FILL * self._length * self._width
        best, choice = 0.0, -1
        large = 1 + np.flatnonzero(stats[1:, 4] >= _SLIVER * usual)
        for label, (left, top, width, height, area) in zip(large.tolist(), stats[large].tolist(), strict=True):
            box = window((top, left), (height, width))
            blob = labels[box] == label
            lit = self.scene.lighting != "dark" or contrast[box][blob].max() > self.scene.print_threshold
            like_size, stays = min(area / usual, usual / area), before[box][blob].any()
            score = like_size * (1 + _SAME_PLACE * stays) * (1 if lit else _UNLIT)
            if score > best:
                best, choice = score, label
        chosen = labels == choice
        return morph.touching(differs | chosen, chosen) if choice > 0 else chosen

    def _outline(self, number: int, animal: np.ndarray, contrast: np.ndarray) -> Outline | None:
        factor, reach = self.plate.factor, round(PAW_REACH * self._length)
        box, close = morph.bounds(animal, round(_SEARCH * self._length)), morph.bounds(animal, 1)
        body, tail = np.zeros((2, *animal.shape), bool)
        body[close], tail[close] = self._split_tail(animal[close], contrast[close], self._previous[close])
        body, tail = body[box], tail[box]
        if not body.any():
            return None
        body = self._completed(body, tail, contrast[box], self._inside[box])
        animal[box] |= body
        self._body[box] = body
        tight = morph.bounds(body | tail, reach)
        body, tail = body[tight], tail[tight]
        corner = (box[0].start + tight[0].start) * factor, (box[1].start + tight[1].start) * factor
        shape = body.shape[0] * factor, body.shape[1] * factor
        labels = enlarged(body, factor, shape, smooth=True).view(np.uint8)
        if tail.any():
            part = morph.bounds(tail, 1)
            own = labels[tuple(slice(axis.start * factor, axis.stop * factor) for axis in part)]
            own[enlarged(tail[part], factor, own.shape, smooth=True) & (own == 0)] = TAIL
        self.rig.masks.body.put(number, labels, corner)
        part = morph.bounds(body, reach)
        corner = corner[0] + part[0].start * factor, corner[1] + part[1].start * factor
        return Outline(body[part], tail[part], contrast[box][tight][part], corner)

    def _split_tail(
        self, animal: np.ndarray, contrast: np.ndarray, before: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The body is what a wide disc fits into, with its short dim tips. The longest thin part is the tail."""
        pad = round(_GAP * self._width) + 1
        padded = cv2.copyMakeBorder(animal.view(np.uint8), *(pad,) * 4, cv2.BORDER_CONSTANT)
        solid = morph.filled(morph.closed(padded, pad - 1))[pad:-pad, pad:-pad]
        trunk = morph.opened(solid, _TRUNK * self._width)
        if not trunk.any():  # only a sliver shows
            trunk = solid & before
        body, tail = trunk.copy(), np.zeros_like(trunk)
        if not trunk.any():
            return body, tail
        labels, stats = morph.components(solid & ~trunk)
        distance, longest = morph.depth(~trunk, exact=False), _SHORTEST_TAIL * self._length
        for label in (np.flatnonzero(stats[1:, 4] >= _SPECK) + 1).tolist():
            part = labels == label
            extent = distance[part].max()
            if extent > longest:
                tail, longest = part, extent
            elif self.scene.lighting != "dark" or contrast[part].max() < self.scene.print_threshold:
                body |= part & (distance < _TIP * self._length)
        return body, tail

    def _completed(self, body: np.ndarray, tail: np.ndarray, contrast: np.ndarray, inside: np.ndarray) -> np.ndarray:
        """Where fur matches the plate, the body falls into pieces: span those that fit within one body length."""
        usual = _FILL * self._length * self._width
        if np.count_nonzero(body) > _WHOLE * usual or body[[0, -1]].any() or body[:, [0, -1]].any():
            return body
        differs = morph.opened((np.abs(contrast) > self.scene.body_threshold) & inside, 1) & ~morph.dilated(tail, 2)
        labels, stats = morph.components(differs & ~morph.dilated(body, 1))
        points, distance, added = morph.pixels(body), morph.depth(~body), 0
        pieces = [label for label in np.flatnonzero(stats[:, 4] < _LARGEST_PIECE * usual) if label > 0]
        for label in sorted(pieces, key=lambda label: distance[stats[label, 1], stats[label, 0]])[:_MOST_PIECES]:
            joined = np.vstack([points, morph.pixels(labels == label)])
            width, length = sorted(cv2.minAreaRect(joined)[1])
            if length < _LONGEST * self._length and width < _WIDEST * self._width:
                points, added = joined, added + stats[label, 4]
        if added < _LEAST_PIECES * usual:
            return body
        return cv2.fillConvexPoly(body.astype(np.uint8), cv2.convexHull(points), 1).view(bool)


def _drop_intruders(masks: Masks) -> None:
    """Forget whatever came and went without leaving a print, such as an arm or a shadow."""
    present, lit = np.zeros((2, len(masks.body)), bool)
    present[list(masks.body.filled())], lit[list(masks.prints.filled())] = True, True
    for start, stop in stretches(present) if lit.any() else ():
        if lit[start:stop].mean() < _SELDOM_LIT:
            for number in range(start, stop):
                masks.body.put(number, np.zeros((0, 0)))
                masks.put_prints(number, np.zeros((0, 0)))
