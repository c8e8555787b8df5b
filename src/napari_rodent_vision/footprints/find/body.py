"""The body and the tail, followed from one frame to the next."""

from collections.abc import Iterator

import cv2
import numpy as np

from napari_rodent_vision.core import morphology as morph
from napari_rodent_vision.core.series import stretches
from napari_rodent_vision.footprints.find.pads import Outline, erase_dirt, look_under
from napari_rodent_vision.footprints.find.scene import enlarged, gain, shrunk
from napari_rodent_vision.footprints.find.sighting import PAW_REACH, Masks, Rig, Sighting
from napari_rodent_vision.footprints.parts import TAIL
from napari_rodent_vision.io.sparse import window

_REFRESH = 8  # frames between updates of the plate


def tracked_body(frames: Iterator[np.ndarray], rig: Rig) -> Iterator[Sighting]:
    """The body method that follows one animal."""
    tracker = _Tracker(rig)
    for number, frame in enumerate(frames):
        if sighting := tracker.step(number, frame):
            yield sighting
    _drop_intruders(rig.masks)


class _Tracker:
    """Finds the animal in one frame after another."""

    def __init__(self, rig: Rig) -> None:
        self.rig, self.scene, self.plate = rig, rig.scene, rig.plate
        scene, factor = rig.scene, rig.plate.factor
        self._inside = shrunk(rig.arena.astype(np.uint8), factor) > 0.5
        self._length, self._width = scene.body_length / factor, scene.body_width / factor
        self._previous = self._body = np.zeros(self._inside.shape, bool)

    def step(self, number: int, frame: np.ndarray) -> Sighting | None:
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
        if self.rig.adapts and number % _REFRESH == 0 and 0.5 < lamp < 2:
            bulk = morph.touching(differs, morph.opened(differs, 0.15 * self._width))
            free = morph.depth(~(animal | bulk), exact=False) > 0.3 * self._length
            if scene.lighting == "dark":
                dirt = plate.learn(plane / np.float32(lamp), free, 0.5 * scene.print_threshold)
                erase_dirt(self.rig.masks, number, dirt)
            else:
                plate.learn(np.minimum(plane / np.float32(lamp), 1.25 * scene.image), free, 255)
        return sighting

    def _choose(self, differs: np.ndarray, contrast: np.ndarray, before: np.ndarray) -> np.ndarray:
        """Return the blob most like the animal: of its size, where it just was, and with lit pads."""
        labels, stats = morph.components(morph.closed(morph.opened(differs, 1) | differs & before, 1))
        usual = 0.7 * self._length * self._width
        best, choice = 0.0, -1
        for label in np.flatnonzero(stats[:, 4] >= 0.02 * usual):
            if label == 0:
                continue
            left, top, width, height, area = stats[label]
            box = window((top, left), (height, width))
            blob = labels[box] == label
            lit = self.scene.lighting != "dark" or contrast[box][blob].max() > self.scene.print_threshold
            score = min(area / usual, usual / area) * (1 + 3 * before[box][blob].any()) * (1 if lit else 0.05)
            if score > best:
                best, choice = score, int(label)
        chosen = labels == choice
        return morph.touching(differs | chosen, chosen) if choice > 0 else chosen

    def _outline(self, number: int, animal: np.ndarray, contrast: np.ndarray) -> Outline | None:
        factor, reach = self.plate.factor, round(PAW_REACH * self._length)
        box, close = morph.bounds(animal, round(0.8 * self._length)), morph.bounds(animal, 1)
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
        pad = round(0.15 * self._width) + 1
        padded = cv2.copyMakeBorder(animal.view(np.uint8), *(pad,) * 4, cv2.BORDER_CONSTANT)
        solid = morph.filled(morph.closed(padded, pad - 1))[pad:-pad, pad:-pad]
        trunk = morph.opened(solid, 0.2 * self._width)
        if not trunk.any():  # only a sliver shows
            trunk = solid & before
        body, tail = trunk.copy(), np.zeros_like(trunk)
        if not trunk.any():
            return body, tail
        labels, stats = morph.components(solid & ~trunk)
        distance, longest = morph.depth(~trunk, exact=False), 0.22 * self._length
        for label in np.flatnonzero(stats[1:, 4] >= 3) + 1:
            part = labels == label
            extent = distance[part].max()
            if extent > longest:
                tail, longest = part, extent
            elif self.scene.lighting != "dark" or contrast[part].max() < self.scene.print_threshold:
                body |= part & (distance < 0.1 * self._length)
        return body, tail

    def _completed(self, body: np.ndarray, tail: np.ndarray, contrast: np.ndarray, inside: np.ndarray) -> np.ndarray:
        """Where fur matches the plate, the body falls into pieces: span those that fit within one body length."""
        usual = 0.7 * self._length * self._width
        if np.count_nonzero(body) > 0.9 * usual or body[[0, -1]].any() or body[:, [0, -1]].any():
            return body
        differs = morph.opened((np.abs(contrast) > self.scene.body_threshold) & inside, 1) & ~morph.dilated(tail, 2)
        labels, stats = morph.components(differs & ~morph.dilated(body, 1))
        points, distance, added = morph.pixels(body), morph.depth(~body), 0
        pieces = [label for label in np.flatnonzero(stats[:, 4] < 0.5 * usual) if label > 0]
        for label in sorted(pieces, key=lambda label: distance[stats[label, 1], stats[label, 0]])[:20]:
            joined = np.vstack([points, morph.pixels(labels == label)])
            width, length = sorted(cv2.minAreaRect(joined)[1])
            if length < 1.15 * self._length and width < 1.7 * self._width:
                points, added = joined, added + stats[label, 4]
        if added < 0.03 * usual:
            return body
        return cv2.fillConvexPoly(body.astype(np.uint8), cv2.convexHull(points), 1).view(bool)


def _drop_intruders(masks: Masks) -> None:
    """Forget whatever came and went without leaving a print, such as an arm or a shadow."""
    present, lit = np.zeros((2, len(masks.body)), bool)
    present[list(masks.body.filled())], lit[list(masks.prints.filled())] = True, True
    for start, stop in stretches(present) if lit.any() else ():
        if lit[start:stop].mean() < 0.1:
            for number in range(start, stop):
                masks.body.put(number, np.zeros((0, 0)))
                masks.put_prints(number, np.zeros((0, 0)))
