"""The animal among what differs from the plate in one shrunken frame, and its parts: body and tail."""

from dataclasses import dataclass

import cv2
import numpy as np

from napari_rodent_vision.imaging import morphology as morph

_FILL = 0.7  # share of length times width that a body covers, a little less than an ellipse
_SLIVER = 0.02  # share of that area that shows of an animal as it enters
_SAME_PLACE = 3  # the added weight of a blob that lies where the animal just was
_UNLIT = 0.05  # the weight of a blob with no lit pad, which is most often an arm
_GAP, _TRUNK = 0.15, 0.2  # body widths: the radius of gaps in dark fur; and the radius that no tail or leg holds
_SHORTEST_TAIL, _TIP = 0.22, 0.1  # body lengths from the trunk: further than a leg reaches; and a snout or a toe
_SPECK = 3  # px of the shrunken frame, under which a part is the outline's roughness
_SEARCH = 0.8  # body lengths around a piece of the animal within which the rest of it lies
_WHOLE = 0.9  # share of the usual area above which nothing of the body is missing
_LARGEST_PIECE, _LEAST_PIECES = 0.5, 0.03  # shares of that area: more is another thing; less in all is noise
_MOST_PIECES = 20  # that are tried, nearest first, which bounds the time in a noisy frame
_LONGEST, _WIDEST = 1.15, 1.7  # times the usual length and width: stretched out, and with the legs spread


@dataclass(frozen=True)
class Silhouette:
    """Masks of one shape: all that `differs` from the plate, the `animal` among that, and its `body` and `tail`."""

    contrast: np.ndarray
    differs: np.ndarray
    animal: np.ndarray
    body: np.ndarray
    tail: np.ndarray


@dataclass(frozen=True)
class Build:
    """The animal's usual size in the shrunken frame. Its pads pass `pad_contrast`, unless that is None."""

    length: float
    width: float
    body_contrast: float
    pad_contrast: float | None

    @property
    def area(self) -> float:
        return _FILL * self.length * self.width

    def find(self, contrast: np.ndarray, inside: np.ndarray, before: np.ndarray) -> Silhouette:
        """Outline the animal `inside` the arena. `before` is its body in the frame before."""
        differs = (contrast > self.body_contrast) & inside
        animal, body, tail = np.zeros((3, *differs.shape), bool)
        busy = morph.bounds(differs, 3)
        animal[busy] = self._choose(differs[busy], contrast[busy], before[busy])
        if np.count_nonzero(animal):
            close = morph.bounds(animal, 1)
            body[close], tail[close] = self._split_tail(animal[close], contrast[close], before[close])
        if 0 < np.count_nonzero(body) <= _WHOLE * self.area:
            box = morph.bounds(animal, round(_SEARCH * self.length))
            body[box] = self._completed(body[box], tail[box], contrast[box], inside[box])
        return Silhouette(contrast, differs, animal | body, body, tail)

    def _choose(self, differs: np.ndarray, contrast: np.ndarray, before: np.ndarray) -> np.ndarray:
        """Return the blob most like the animal: of its size, where it just was, and with lit pads."""
        blobs = morph.closed(morph.opened(differs, 1) | differs & before, 1)
        count, labels = cv2.connectedComponents(blobs.view(np.uint8))
        areas = np.bincount(labels[blobs], minlength=count)
        large = np.flatnonzero(areas >= _SLIVER * self.area)
        if not len(large):
            return np.zeros_like(differs)
        if len(large) > 1:
            like_size = np.minimum(areas[large] / self.area, self.area / areas[large])
            stays = np.isin(large, labels[before])
            is_lit = self.pad_contrast is None or np.isin(large, labels[contrast > self.pad_contrast])
            large = large[[np.argmax(like_size * (1 + _SAME_PLACE * stays) * np.where(is_lit, 1, _UNLIT))]]
        chosen = labels == int(large[0])
        return morph.blob_at(differs | chosen, int(chosen.argmax()))

    def _split_tail(
        self, animal: np.ndarray, contrast: np.ndarray, before: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the body and the tail.

        The body is what a wide disc fits into, with its short dim tips. The longest thin part is the tail.
        """
        pad = round(_GAP * self.width) + 1
        padded = cv2.copyMakeBorder(animal.view(np.uint8), *(pad,) * 4, cv2.BORDER_CONSTANT)
        solid = morph.filled(morph.closed(padded, pad - 1)[pad:-pad, pad:-pad])
        body, tail = morph.opened(solid, _TRUNK * self.width), np.zeros(solid.shape, bool)
        if not np.count_nonzero(body):  # only a sliver shows
            body = solid & before
            if not body.any():
                return body, tail
        thin = solid > body
        count, labels = cv2.connectedComponents(thin.view(np.uint8))
        pixels = np.flatnonzero(thin)
        part, distance = labels.take(pixels), morph.depth(~body, exact=False).take(pixels)
        is_tip = np.bincount(part, minlength=count) >= _SPECK
        extents = np.zeros(count, np.float32)
        np.maximum.at(extents, part, distance)
        if extents[longest := int((extents * is_tip).argmax())] > _SHORTEST_TAIL * self.length:
            tail, is_tip[longest] = labels == longest, False
        if self.pad_contrast is not None:
            is_tip[part[contrast.take(pixels) >= self.pad_contrast]] = False
        body.put(pixels[is_tip[part] & (distance < _TIP * self.length)], True)
        return body, tail

    def _completed(self, body: np.ndarray, tail: np.ndarray, contrast: np.ndarray, inside: np.ndarray) -> np.ndarray:
        """Return the body with its missing pieces.

        Where fur matches the plate, the body falls into pieces: span those that fit within one body length.
        """
        if body[[0, -1]].any() or body[:, [0, -1]].any():
            return body
        differs = morph.opened((np.abs(contrast) > self.body_contrast) & inside, 1) & ~morph.dilated(tail, 2)
        labels, stats = morph.components(differs & ~morph.dilated(body, 1))
        points, distance, added = morph.pixels(body), morph.depth(~body), 0
        pieces = [label for label in np.flatnonzero(stats[:, 4] < _LARGEST_PIECE * self.area) if label > 0]
        for label in sorted(pieces, key=lambda label: distance[stats[label, 1], stats[label, 0]])[:_MOST_PIECES]:
            joined = np.vstack([points, morph.pixels(labels == label)])
            width, length = sorted(cv2.minAreaRect(joined)[1])
            if length < _LONGEST * self.length and width < _WIDEST * self.width:
                points, added = joined, added + stats[label, 4]
        if added < _LEAST_PIECES * self.area:
            return body
        return cv2.fillConvexPoly(body.astype(np.uint8), cv2.convexHull(points), 1).view(bool)
