"""The paper's body and prints: a threshold or K-means on the foreground."""

from collections.abc import Callable, Iterator

import cv2
import numpy as np

from napari_rodent_vision.data.frames import Sliceable
from napari_rodent_vision.footprints.find.sighting import PAW_REACH, BodyMethod, NumberedFrames, Rig, Sighting
from napari_rodent_vision.footprints.paper.background import smooth
from napari_rodent_vision.footprints.parts import BODY, TAIL
from napari_rodent_vision.imaging import morphology as morph

SHARPEN = np.pad(np.array([[1, 1, 1], [1, 9, 1], [1, 1, 1]], np.float32), 1, constant_values=-1)


def clusters(foreground: np.ndarray, sharpen: bool) -> np.ndarray:
    """Return K-means classes of an 8-bit foreground: 0 background, 1 body, 2 paws."""
    if sharpen:
        foreground = cv2.filter2D(cv2.normalize(foreground, None, 0, 255, cv2.NORM_MINMAX), -1, SHARPEN)
    values = foreground.reshape(-1, 1).astype(np.float32)
    start = np.digitize(values, np.array([0.1, 0.5]) * values.max(), right=True).astype(np.int32)
    stop = cv2.TERM_CRITERIA_EPS + cv2.TERM_CRITERIA_MAX_ITER, 20, 0.5
    _, classes, centres = cv2.kmeans(values, 3, start, stop, 1, cv2.KMEANS_USE_INITIAL_LABELS)
    return np.argsort(np.argsort(centres.ravel()))[classes.reshape(foreground.shape)]


def hull_body(animal: np.ndarray) -> np.ndarray:
    """Open with a 13x13 square and take the convex hull. What the opening cut off, if substantial, is the tail."""
    labels = np.zeros(animal.shape, np.uint8)
    trunk = morph.largest(cv2.morphologyEx(animal.view(np.uint8), cv2.MORPH_OPEN, np.ones((13, 13), np.uint8)))
    if trunk.any():
        cv2.fillConvexPoly(labels, cv2.convexHull(morph.pixels(trunk)), BODY)
        tail = morph.largest(morph.touching(animal, trunk) & (labels == 0))
        labels[tail] = TAIL if tail.sum() > 0.02 * trunk.sum() else 0
    return labels


def _foreground(frame: Sliceable, rig: Rig) -> np.ndarray:
    contrast = np.abs(rig.scene.contrast(smooth(rig.scene.plane(frame)), rig.plate.image)) * rig.arena
    return contrast.clip(0, 255).astype(np.uint8)


def _near_body(number: int, rig: Rig) -> np.ndarray:
    return morph.depth(rig.masks.body.read(number) != BODY) <= PAW_REACH * rig.scene.body_length


def _hulls(frames: NumberedFrames, rig: Rig, animal_in: Callable[[np.ndarray], np.ndarray]) -> Iterator[Sighting]:
    for number, frame in frames:
        rig.masks.body.put(number, labels := hull_body(animal_in(_foreground(frame, rig))))
        if (labels == BODY).any():
            glow = rig.scene.glow(frame, rig.plate.image) * rig.arena
            yield Sighting(number, frame, glow * ((glow > rig.scene.print_threshold) & _near_body(number, rig)))


def _thresholded(frames: NumberedFrames, rig: Rig) -> Iterator[Sighting]:
    return _hulls(frames, rig, lambda foreground: foreground > rig.scene.body_threshold)


def _clustered(frames: NumberedFrames, rig: Rig) -> Iterator[Sighting]:
    sharpen = rig.settings.print_method == "kmeans_sharpened"  # the paper clusters one picture for body and prints
    return _hulls(frames, rig, lambda foreground: morph.closed(clusters(foreground, sharpen) > 0, 3))


THRESHOLDED_BODY, KMEANS_BODY = BodyMethod(_thresholded), BodyMethod(_clustered)


def kmeans_prints(sighting: Sighting, rig: Rig, sharpen: bool = False) -> None:
    glow = rig.scene.glow(sighting.frame, rig.plate.image) * rig.arena
    picture = _foreground(sighting.frame, rig) if rig.scene.lighting == "dark" else smooth(glow)
    lit = (clusters(picture, sharpen) == 2) & _near_body(sighting.number, rig)
    rig.masks.put_prints(sighting.number, np.maximum(glow, 1) * lit)


def sharpened_kmeans_prints(sighting: Sighting, rig: Rig) -> None:
    kmeans_prints(sighting, rig, sharpen=True)
