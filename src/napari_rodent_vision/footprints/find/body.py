"""One pass over the video that outlines the body and the tail and picks out the lit pads."""

from dataclasses import dataclass, field

import cv2
import numpy as np

from napari_rodent_vision.core import morphology as morph
from napari_rodent_vision.core.series import stretches
from napari_rodent_vision.footprints.find.background import Scene, gain, shrunk
from napari_rodent_vision.io.sparse import Corner, SparseStack, window

BODY, TAIL = 1, 2
BODY_COLOURS = {BODY: "#0072B2", TAIL: "#E69F00"}
PAW_REACH = 0.13  # body lengths from the outline within which a lit spot may be a paw
_REFRESH = 8  # frames between updates of the plate
_DIRT_MEMORY = 200  # frames to look back for a spot of dirt that the animal has just left


@dataclass
class Masks:
    """`body` holds BODY and TAIL, `prints` 1 on lit pads, and `intensity` their background-corrected brightness."""

    body: SparseStack
    prints: SparseStack
    intensity: SparseStack
    belly: np.ndarray  # per frame: the fur glows where it lies on the glass, though too faintly for a print
    saturated: list[float] = field(default_factory=list)

    @classmethod
    def empty(cls, shape: tuple[int, ...]) -> "Masks":
        return cls(SparseStack(shape), SparseStack(shape), SparseStack(shape), np.zeros(shape[0], bool))

    def put_prints(self, number: int, intensity: np.ndarray, corner: Corner = (0, 0)) -> None:
        self.prints.put(number, intensity > 0, corner)
        self.intensity.put(number, intensity, corner)


class Plate:
    """The empty plate as it changes. It learns wherever no animal is near, so a resting animal never fades into it."""

    def __init__(self, scene: Scene) -> None:
        self.factor = max(1, int(scene.body_length / 55))
        self.set(scene.image.copy())

    def set(self, image: np.ndarray) -> None:
        self.image, self.small = image, shrunk(image, self.factor)

    def learn(self, plane: np.ndarray, free: np.ndarray, step: float) -> np.ndarray:
        """Follow slow drift gently and changes beyond `step` at once. Return the pixels that became brighter."""
        free = enlarged(free, self.factor, plane.shape).view(np.uint8)
        change = plane - self.image
        sudden = cv2.dilate((np.abs(change) > step).view(np.uint8), None) & free
        cv2.accumulateWeighted(plane, self.image, 0.05, free)
        cv2.copyTo(plane, sudden, self.image)
        self.set(self.image)
        return (change > step) & free.view(bool)


def enlarged(small: np.ndarray, factor: int, shape: tuple[int, ...], smooth: bool = False) -> np.ndarray:
    """Undo `shrunk` for a mask."""
    if smooth:
        large = cv2.resize(small.view(np.uint8) * 255, None, fx=factor, fy=factor) > 127
    else:  # whole rows are copied faster than they are resized
        wide = cv2.resize(small.view(np.uint8), None, fx=factor, fy=1, interpolation=cv2.INTER_NEAREST)
        large = wide.repeat(factor, axis=0).view(bool)
    if large.shape == shape:
        return large
    rows, columns = shape[0] - large.shape[0], shape[1] - large.shape[1]
    return cv2.copyMakeBorder(large.view(np.uint8), 0, rows, 0, columns, cv2.BORDER_REPLICATE).view(bool)


class Tracker:
    """Finds the animal in one frame after another."""

    def __init__(self, scene: Scene, arena: np.ndarray, masks: Masks) -> None:
        self.scene, self.arena, self.masks = scene, arena, masks
        self.plate = Plate(scene)
        factor = self.plate.factor
        self._inside = shrunk(arena.astype(np.uint8), factor) > 0.5
        self._length, self._width = scene.body_length / factor, scene.body_width / factor
        self._previous = self._body = np.zeros(self._inside.shape, bool)

    def step(self, number: int, frame: np.ndarray, adapt: bool) -> None:
        scene, plate = self.scene, self.plate
        plane = scene.plane(frame)
        small = shrunk(plane, plate.factor)
        lamp = gain(small, plate.small)
        contrast = scene.contrast(small, plate.small * lamp)
        differs = (contrast > scene.body_threshold) & self._inside
        animal, self._body = np.zeros((2, *differs.shape), bool)
        busy = morph.bounds(differs, 3)
        animal[busy] = self._choose(differs[busy], contrast[busy], self._previous[busy])
        if animal.any():
            self._outline(number, frame, lamp, animal, contrast)
        self._previous = self._body
        if adapt and number % _REFRESH == 0 and 0.5 < lamp < 2:
            bulk = morph.touching(differs, morph.opened(differs, 0.15 * self._width))
            free = morph.depth(~(animal | bulk), exact=False) > 0.3 * self._length
            if scene.lighting == "dark":
                self._erase_dirt(number, plate.learn(plane / np.float32(lamp), free, 0.5 * scene.print_threshold))
            else:
                plate.learn(np.minimum(plane / np.float32(lamp), 1.25 * scene.image), free, 255)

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

    def _outline(self, number: int, frame: np.ndarray, lamp: float, animal: np.ndarray, contrast: np.ndarray) -> None:
        factor, reach = self.plate.factor, round(PAW_REACH * self._length)
        box, close = morph.bounds(animal, round(0.8 * self._length)), morph.bounds(animal, 1)
        body, tail = np.zeros((2, *animal.shape), bool)
        body[close], tail[close] = self._split_tail(animal[close], contrast[close], self._previous[close])
        body, tail = body[box], tail[box]
        if not body.any():
            return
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
        self.masks.body.put(number, labels, corner)
        part = morph.bounds(body, reach)
        corner = corner[0] + part[0].start * factor, corner[1] + part[1].start * factor
        self._find_prints(number, frame, lamp, body[part], tail[part], contrast[box][tight][part], corner)

    def _find_prints(
        self,
        number: int,
        frame: np.ndarray,
        lamp: float,
        body: np.ndarray,
        tail: np.ndarray,
        contrast: np.ndarray,
        corner: Corner,
    ) -> None:
        scene, factor = self.scene, self.plate.factor
        crop = window(corner, shape := (body.shape[0] * factor, body.shape[1] * factor))
        near = (morph.depth(~body, exact=False) <= round(PAW_REACH * self._length)) & ~morph.dilated(tail, 1)
        glow = scene.glow(frame[crop], self.plate.image[crop] * lamp)
        lit = (glow > int(scene.print_threshold)) & enlarged(near, factor, shape) & self.arena[crop]
        pads = morph.bounds(lit)
        self.masks.put_prints(number, glow[pads] * lit[pads], (corner[0] + pads[0].start, corner[1] + pads[1].start))
        faint = (contrast > 0.72 * scene.print_threshold) & body
        if scene.lighting == "dark" and morph.eroded(faint, 0.02 * self._length).any():
            crowded = morph.blurred(shrunk(lit.view(np.uint8) * 255, factor), 0.03 * self._length) > 25
            faint &= ~morph.dilated(crowded, 0.03 * self._length)
            self.masks.belly[number] = morph.eroded(faint, 0.02 * self._length).any()
        if len(raw := frame[crop][pads][lit[pads]]):
            raw = raw[:, scene.channels[1]] if raw.ndim == 2 else raw
            self.masks.saturated.append(int(np.count_nonzero(raw >= 0.985 * scene.full_scale)) / len(raw))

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

    def _erase_dirt(self, number: int, dirt: np.ndarray) -> None:
        """A lit spot that the animal has left behind was never a paw: take it out of the frames before."""
        if not dirt.any():
            return
        labels, stats = morph.components(morph.dilated(dirt, 1))
        for label in np.argsort(-stats[1:, 4])[:20] + 1:
            spot, missed = morph.pixels(labels == label), 0
            for earlier in range(number, -1, -1):
                intensity, corner = self.masks.intensity.crop(earlier)
                x, y = (spot - corner[::-1]).T
                inside = (x >= 0) & (y >= 0) & (x < intensity.shape[1]) & (y < intensity.shape[0])
                if intensity[y[inside], x[inside]].any():
                    intensity[y[inside], x[inside]] = 0
                    self.masks.put_prints(earlier, intensity, corner)
                    missed = _DIRT_MEMORY - 3
                elif (missed := missed + 1) > _DIRT_MEMORY:
                    break


def drop_intruders(masks: Masks) -> None:
    """Forget whatever came and went without leaving a print, such as an arm or a shadow."""
    present, lit = np.zeros((2, len(masks.body)), bool)
    present[list(masks.body.filled())], lit[list(masks.prints.filled())] = True, True
    for start, stop in stretches(present) if lit.any() else ():
        if lit[start:stop].mean() < 0.1:
            for number in range(start, stop):
                masks.body.put(number, np.zeros((0, 0)))
                masks.put_prints(number, np.zeros((0, 0)))
