"""The paper's body and prints: a threshold or K-means on the foreground."""

from collections.abc import Callable, Iterator

import cv2
import numpy as np

from napari_rodent_vision.data.frames import Sliceable
from napari_rodent_vision.footprints.find.sighting import PAW_REACH, BodyMethod, NumberedFrames, Rig, Sighting
from napari_rodent_vision.footprints.paper.background import smooth
from napari_rodent_vision.footprints.parts import BODY, TAIL
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.sampling import pixels_of_mask

_SHARPENING_KERNEL = np.array(
    [
        [-1, -1, -1, -1, -1],
        [-1, 1, 1, 1, -1],
        [-1, 1, 9, 1, -1],
        [-1, 1, 1, 1, -1],
        [-1, -1, -1, -1, -1],
    ],
    np.float32,
)

# The classes of K-means, from dark to bright. The body is the one between these two.
_BACKGROUND_CLASS = 0
_PAW_CLASS = 2
_CLASS_COUNT = 3
_FIRST_BOUNDARIES = np.array([0.1, 0.5])  # shares of the brightest value at which the classes part to begin with
_MOST_ROUNDS = 20
_SETTLED = 0.5  # grey levels by which the classes' centres still move when K-means ends
_KMEANS_STOP = (cv2.TERM_CRITERIA_EPS + cv2.TERM_CRITERIA_MAX_ITER, _MOST_ROUNDS, _SETTLED)
_CLOSING_RADIUS = 3  # px of the gaps that are closed in the animal that K-means finds

_OPENING_SQUARE = np.ones((13, 13), np.uint8)  # px, as in the paper
_SMALLEST_TAIL = 0.02  # share of the trunk's area


def _kmeans_classes(foreground: np.ndarray, sharpen: bool) -> np.ndarray:
    """Return the K-means class of each pixel of an 8-bit foreground: 0 background, 1 body, 2 paws."""
    if sharpen:
        full_range = cv2.normalize(foreground, None, 0, 255, cv2.NORM_MINMAX)
        foreground = cv2.filter2D(full_range, -1, _SHARPENING_KERNEL)
    values = foreground.reshape(-1, 1).astype(np.float32)
    boundaries = _FIRST_BOUNDARIES * values.max()
    first_clusters = np.digitize(values, boundaries, right=True).astype(np.int32)
    _, clusters, centres = cv2.kmeans(
        values, _CLASS_COUNT, first_clusters, _KMEANS_STOP, attempts=1, flags=cv2.KMEANS_USE_INITIAL_LABELS
    )
    rank_of_cluster = np.argsort(np.argsort(centres.ravel()))
    return rank_of_cluster[clusters.reshape(foreground.shape)]


def _hull_labels(animal: np.ndarray) -> np.ndarray:
    """Return the labels of an animal's mask: the convex hull of its opening is the body.

    What the opening cut off, if substantial, is the tail.
    """
    labels = np.zeros(animal.shape, np.uint8)
    opened = cv2.morphologyEx(animal.view(np.uint8), cv2.MORPH_OPEN, _OPENING_SQUARE)
    trunk = morph.largest(opened)
    if not trunk.any():
        return labels
    cv2.fillConvexPoly(labels, cv2.convexHull(pixels_of_mask(trunk)), BODY)
    cut_off = morph.touching(animal, trunk) & (labels == 0)
    tail = morph.largest(cut_off)
    if tail.sum() > _SMALLEST_TAIL * trunk.sum():
        labels[tail] = TAIL
    return labels


def _foreground(frame: Sliceable, rig: Rig) -> np.ndarray:
    """Return in 8 bits how much a smoothed frame differs from the plate, within the arena."""
    plane = smooth(rig.scene.plane(frame))
    contrast = rig.scene.contrast(plane, rig.plate.image)
    in_arena = np.abs(contrast) * rig.arena
    return in_arena.clip(0, 255).astype(np.uint8)


def _glow_in_arena(frame: Sliceable, rig: Rig) -> np.ndarray:
    return rig.scene.glow(frame, rig.plate.image) * rig.arena


def _near_body(number: int, rig: Rig) -> np.ndarray:
    """Return the pixels of a frame that are within a paw's reach of its stored body."""
    distance = morph.depth(rig.masks.body.read(number) != BODY)
    return distance <= PAW_REACH * rig.scene.body_length


def _follow_hulls(
    frames: NumberedFrames, rig: Rig, animal_in: Callable[[np.ndarray], np.ndarray]
) -> Iterator[Sighting]:
    """Store each frame's body and tail, and yield those that have a body. `animal_in` masks a foreground's animal."""
    for number, frame in frames:
        labels = _hull_labels(animal_in(_foreground(frame, rig)))
        rig.masks.body.put(number, labels)
        if (labels == BODY).any():
            glow = _glow_in_arena(frame, rig)
            lit = (glow > rig.scene.print_threshold) & _near_body(number, rig)
            yield Sighting(number, frame, glow * lit)


def _follow_by_threshold(frames: NumberedFrames, rig: Rig) -> Iterator[Sighting]:
    return _follow_hulls(frames, rig, lambda foreground: foreground > rig.scene.body_threshold)


def _follow_by_kmeans(frames: NumberedFrames, rig: Rig) -> Iterator[Sighting]:
    sharpen = rig.settings.print_method == "kmeans_sharpened"  # the paper clusters one picture for body and prints

    def animal_in(foreground: np.ndarray) -> np.ndarray:
        animal = _kmeans_classes(foreground, sharpen) != _BACKGROUND_CLASS
        return morph.closed(animal, _CLOSING_RADIUS)

    return _follow_hulls(frames, rig, animal_in)


THRESHOLDED_BODY = BodyMethod(_follow_by_threshold)
KMEANS_BODY = BodyMethod(_follow_by_kmeans)


def kmeans_prints(sighting: Sighting, rig: Rig, sharpen: bool = False) -> None:
    """Take as prints the brightest of a frame's three K-means classes, where that is near the body."""
    glow = _glow_in_arena(sighting.frame, rig)
    foreground = _foreground(sighting.frame, rig) if rig.scene.is_dark else smooth(glow)
    is_paw = _kmeans_classes(foreground, sharpen) == _PAW_CLASS
    lit = is_paw & _near_body(sighting.number, rig)
    rig.masks.put_prints(sighting.number, np.maximum(glow, 1) * lit)


def sharpened_kmeans_prints(sighting: Sighting, rig: Rig) -> None:
    """Do as `kmeans_prints` does, after the paper's sharpening of the foreground."""
    kmeans_prints(sighting, rig, sharpen=True)
