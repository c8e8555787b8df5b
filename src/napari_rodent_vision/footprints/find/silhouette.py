"""The animal among what differs from the plate in one shrunken frame, and its parts: body and tail."""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from napari_rodent_vision.footprints.find.scene import Scene
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.crops import bounding_box
from napari_rodent_vision.imaging.sampling import pixels_of_mask

_FILL = 0.7  # share of length times width that a body covers, a little less than an ellipse

# Choosing the animal among the blobs.
_BLOB_MARGIN = 3  # px around all that differs, within which blobs are opened and closed
_SLIVER = 0.02  # share of the usual area that shows of an animal as it enters
_SAME_PLACE_WEIGHT = 3  # that is added for a blob that lies where the animal just was
_UNLIT_WEIGHT = 0.05  # of a blob with no lit pad, which is most often an arm

# Telling the tail from the body.
_GAP_RADIUS = 0.15  # body widths: of gaps in dark fur
_TRUNK_RADIUS = 0.2  # body widths that no tail or leg holds
_SHORTEST_TAIL = 0.22  # body lengths from the trunk: further than a leg reaches
_LONGEST_TIP = 0.1  # body lengths from the trunk: a snout or a toe
_SPECK_AREA = 3  # px, under which a part is the outline's roughness

# Joining a body that has fallen into pieces.
_WHOLE_AREA = 0.9  # share of the usual area above which nothing of the body is missing
_PIECE_REACH = 0.8  # body lengths around a piece of the animal within which the rest of it lies
_TAIL_MARGIN = 2  # px around the tail that are no piece
_LARGEST_PIECE = 0.5  # share of the usual area; more is another thing
_LEAST_ADDED = 0.03  # share of the usual area; less in all pieces together is noise
_MOST_PIECES = 20  # that are tried, nearest first, which bounds the time in a noisy frame
_LONGEST_BODY = 1.15  # times the usual length: stretched out
_WIDEST_BODY = 1.7  # times the usual width: with the legs spread


@dataclass(frozen=True)
class Silhouette:
    """A `contrast`, and masks of its shape: all that `differs` from the plate, the `animal`, its `body` and `tail`."""

    contrast: np.ndarray
    differs: np.ndarray
    animal: np.ndarray
    body: np.ndarray
    tail: np.ndarray


@dataclass(frozen=True)
class SilhouetteFinder:
    """Outlines an animal whose usual `length` and `width` in the shrunken frame are known.

    Its fur passes `body_contrast`. Its lit pads pass `pad_contrast`, which is None if they do not show in the contrast.
    """

    length: float
    width: float
    body_contrast: float
    pad_contrast: float | None

    @classmethod
    def of(cls, scene: Scene, factor: int) -> Self:
        """Return the finder for a scene's frames, once they are shrunken by a factor."""
        return cls(
            length=scene.body_length / factor,
            width=scene.body_width / factor,
            body_contrast=scene.body_threshold,
            pad_contrast=scene.print_threshold if scene.is_dark else None,
        )

    @property
    def area(self) -> float:
        """The body's usual area."""
        return _FILL * self.length * self.width

    def find(self, contrast: np.ndarray, arena: np.ndarray, last_body: np.ndarray) -> Silhouette:
        """Outline the animal in the arena. `last_body` is its body in the frame before."""
        differs = (contrast > self.body_contrast) & arena
        animal, body, tail = np.zeros((3, *differs.shape), bool)
        box = bounding_box(differs, _BLOB_MARGIN)
        animal[box] = self._likeliest_blob(differs[box], contrast[box], last_body[box])
        if np.count_nonzero(animal):
            box = bounding_box(animal, 1)
            body_crop, tail_crop = self._body_and_tail(animal[box], contrast[box], last_body[box])
            body[box] = body_crop
            tail[box] = tail_crop
        if 0 < np.count_nonzero(body) <= _WHOLE_AREA * self.area:
            box = bounding_box(animal, round(_PIECE_REACH * self.length))
            body[box] = self._with_missing_pieces(body[box], tail[box], contrast[box], arena[box])
        return Silhouette(contrast, differs, animal | body, body, tail)

    def _likeliest_blob(self, differs: np.ndarray, contrast: np.ndarray, last_body: np.ndarray) -> np.ndarray:
        """Return the blob that is most like the animal, with all that differs and hangs on it."""
        without_specks = morph.opened(differs, 1) | (differs & last_body)
        blobs = morph.closed(without_specks, 1)
        count, labels = cv2.connectedComponents(blobs.view(np.uint8))
        areas = np.bincount(labels[blobs], minlength=count)
        candidates = np.flatnonzero(areas >= _SLIVER * self.area)
        if not len(candidates):
            return np.zeros_like(differs)
        best = 0
        if len(candidates) > 1:
            scores = self._blob_scores(candidates, areas[candidates], labels, contrast, last_body)
            best = int(np.argmax(scores))
        chosen = labels == int(candidates[best])
        return morph.blob_at(differs | chosen, int(chosen.argmax()))

    def _blob_scores(
        self, candidates: np.ndarray, areas: np.ndarray, labels: np.ndarray, contrast: np.ndarray, last_body: np.ndarray
    ) -> np.ndarray:
        """Score some of the `labels` for being of the animal's size, where it just was, and with lit pads."""
        size_likeness = np.minimum(areas / self.area, self.area / areas)
        is_in_place = np.isin(candidates, labels[last_body])
        scores = size_likeness * np.where(is_in_place, 1 + _SAME_PLACE_WEIGHT, 1)
        if self.pad_contrast is None:
            return scores
        is_lit = np.isin(candidates, labels[contrast > self.pad_contrast])
        return scores * np.where(is_lit, 1, _UNLIT_WEIGHT)

    def _body_and_tail(
        self, animal: np.ndarray, contrast: np.ndarray, last_body: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the body and the tail.

        The body is what a wide disc fits into, with its short dim tips. The longest thin part is the tail.
        """
        solid = self._without_gaps(animal)
        body = morph.opened(solid, _TRUNK_RADIUS * self.width)
        tail = np.zeros(solid.shape, bool)
        if not np.count_nonzero(body):  # only a sliver shows
            body = solid & last_body
            if not body.any():
                return body, tail

        thin = solid > body  # `solid & ~body` in one step
        part_count, labels = cv2.connectedComponents(thin.view(np.uint8))
        thin_pixels = np.flatnonzero(thin)
        part_of_pixel = labels.take(thin_pixels)
        distance = morph.depth(~body, exact=False).take(thin_pixels)
        reach = np.zeros(part_count, np.float32)
        np.maximum.at(reach, part_of_pixel, distance)

        is_tip = np.bincount(part_of_pixel, minlength=part_count) >= _SPECK_AREA
        longest = int((reach * is_tip).argmax())
        if reach[longest] > _SHORTEST_TAIL * self.length:
            tail = labels == longest
            is_tip[longest] = False
        if self.pad_contrast is not None:
            is_pad = contrast.take(thin_pixels) >= self.pad_contrast
            is_tip[part_of_pixel[is_pad]] = False
        joins_body = is_tip[part_of_pixel] & (distance < _LONGEST_TIP * self.length)
        body.put(thin_pixels[joins_body], True)
        return body, tail

    def _without_gaps(self, animal: np.ndarray) -> np.ndarray:
        """Close the gaps and fill the holes that dark fur leaves in a blob."""
        radius = round(_GAP_RADIUS * self.width)
        pad = radius + 1
        padded = cv2.copyMakeBorder(animal.view(np.uint8), pad, pad, pad, pad, cv2.BORDER_CONSTANT)
        closed = morph.closed(padded, radius)
        return morph.filled(closed[pad:-pad, pad:-pad])

    def _with_missing_pieces(
        self, body: np.ndarray, tail: np.ndarray, contrast: np.ndarray, arena: np.ndarray
    ) -> np.ndarray:
        """Return the body with its missing pieces, unless it is small because it leaves the view.

        Where fur matches the plate, the body falls into pieces: span those that fit within one body length.
        """
        if _touches_edge(body):
            return body
        differs = (np.abs(contrast) > self.body_contrast) & arena
        known = morph.dilated(tail, _TAIL_MARGIN) | morph.dilated(body, 1)
        labels, stats = morph.components(morph.opened(differs, 1) & ~known)
        points = pixels_of_mask(body)
        added_area = 0
        for label in self._nearest_pieces(stats, body):
            joined = np.vstack([points, pixels_of_mask(labels == label)])
            if self._fit_in_a_body(joined):
                points = joined
                added_area += stats[label, cv2.CC_STAT_AREA]
        if added_area < _LEAST_ADDED * self.area:
            return body
        hull = cv2.convexHull(points)
        return cv2.fillConvexPoly(body.astype(np.uint8), hull, 1).view(bool)

    def _nearest_pieces(self, stats: np.ndarray, body: np.ndarray) -> list[int]:
        """Return the labels of blobs small enough to be pieces, by how near their box's corner is to the body."""
        distance = morph.depth(~body)

        def distance_of(label: int) -> float:
            left, top = stats[label, :2]
            return float(distance[top, left])

        is_piece = stats[:, cv2.CC_STAT_AREA] < _LARGEST_PIECE * self.area
        is_piece[0] = False  # the background
        return sorted(np.flatnonzero(is_piece).tolist(), key=distance_of)[:_MOST_PIECES]

    def _fit_in_a_body(self, points: np.ndarray) -> bool:
        """Tell whether points (x, y) span no more than one animal can."""
        _, sides, _ = cv2.minAreaRect(points)
        width, length = sorted(sides)
        return length < _LONGEST_BODY * self.length and width < _WIDEST_BODY * self.width


def _touches_edge(mask: np.ndarray) -> bool:
    first_and_last = [0, -1]
    return bool(mask[first_and_last].any() or mask[:, first_and_last].any())
