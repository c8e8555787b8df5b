"""The methods of Adonias et al., which judge each frame alone. docs/footprints.md lists where the paper is silent."""

from collections.abc import Iterator
from itertools import islice

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.core import morphology as morph
from napari_rodent_vision.core.progress import Progress, silent, tracked
from napari_rodent_vision.footprints.find.background import Scene, shrunk
from napari_rodent_vision.footprints.find.body import BODY, TAIL
from napari_rodent_vision.footprints.find.heading import body_coordinates, poses_of
from napari_rodent_vision.footprints.measure.paws import FIRST_PAW
from napari_rodent_vision.io.frames import Frames
from napari_rodent_vision.io.sparse import SparseStack

SHARPEN = np.pad(np.array([[1, 1, 1], [1, 9, 1], [1, 1, 1]], np.float32), 1, constant_values=-1)
_NEIGHBOURHOOD = 250  # px around the ellipse in which the tail is looked for
_WINDOW_PIXELS = 80e6  # frames of one robust-PCA window, held as bytes
_PURSUIT_PIXELS = 12_000  # per frame, in the pursuit itself


def smooth(plane: np.ndarray) -> np.ndarray:
    return cv2.blur(plane, (3, 3))


def static_background(frames: Frames, scene: Scene, method: str, progress: Progress = silent) -> np.ndarray:
    """Return the mean of the smoothed frames, or their minimum (on a backlight, their maximum)."""
    combine = np.add if method == "mean" else np.minimum if scene.lighting == "dark" else np.maximum
    planes = (smooth(scene.plane(frame)) for frame in scene.stream(frames))
    plate = next(planes).astype(float)
    for plane in tracked(planes, len(frames) - 1, "Finding the background", progress):
        combine(plate, plane, out=plate)
    return (plate / len(frames) if method == "mean" else plate).astype(np.float32)


def principal_component_pursuit(matrix: np.ndarray, progress: Progress = silent) -> np.ndarray:
    """Return the low-rank part L that minimises |L|* + λ|M - L|₁, by inexact augmented Lagrange multipliers."""
    weight, norm = 1 / float(np.sqrt(max(matrix.shape))), float(np.linalg.norm(matrix))
    penalty = 1.25 / max(norm, 1e-6)
    low, outliers, dual = np.zeros((3, *matrix.shape), matrix.dtype)
    for _ in tracked(range(40), 40, "Robust PCA", progress):
        target = matrix - outliers + dual / penalty
        squares, vectors = np.linalg.eigh(target @ target.T)  # few frames, many pixels: cheaper than an SVD
        kept = np.clip(1 - 1 / (penalty * np.sqrt(squares.clip(1e-12))), 0, None)
        low = (vectors * kept) @ vectors.T @ target
        rest = matrix - low + dual / penalty
        outliers = rest - rest.clip(-weight / penalty, weight / penalty)
        residual = matrix - low - outliers
        dual, penalty = dual + penalty * residual, 1.5 * penalty
        if np.linalg.norm(residual) <= 1e-4 * norm:
            break
    return low


def rpca_backgrounds(frames: Frames, scene: Scene, progress: Progress = silent) -> Iterator[np.ndarray]:
    """Yield each frame's low-rank background, window by window.

    The pursuit runs on shrunken frames. Fine detail is the window's mean remainder where the sparse part is small.
    """
    size = frames.shape[2], frames.shape[1]
    factor = max(1, round(np.sqrt(size[0] * size[1] / _PURSUIT_PIXELS)))
    windows = int(np.ceil(len(frames) / np.clip(_WINDOW_PIXELS / (size[0] * size[1]), 25, 250)))
    planes = (smooth(scene.plane(frame)) for frame in scene.stream(frames))
    for numbers in np.array_split(np.arange(len(frames)), windows):
        window = list(islice(planes, len(numbers)))
        small = np.stack([shrunk(plane, factor) for plane in window])
        low = principal_component_pursuit(small.reshape(len(small), -1).astype(float), progress)
        low = low.reshape(small.shape).astype(np.float32)
        detail, count = np.zeros((2, *window[0].shape), np.float32)
        for plane, coarse, plate in zip(window, small, low, strict=True):
            empty = cv2.resize((np.abs(coarse - plate) < 0.5 * scene.body_threshold).astype(np.float32), size)
            detail += empty * (plane - cv2.resize(plate, size))
            count += empty
        detail /= np.maximum(count, 1)
        yield from (cv2.resize(plate, size) + detail for plate in low)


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


def tail_point_headings(
    shapes: pd.DataFrame, masks: SparseStack, frames: Frames, scene: Scene, method: str, progress: Progress = silent
) -> pd.DataFrame:
    """Replace each pose by the body's ellipse, pointing away from its tail point."""
    rows = {}
    for number in tracked(shapes.index[shapes["x"].notna()], shapes["x"].count(), "Finding the tail", progress):
        labels = masks.read(number)
        outline = morph.pixels((labels == BODY) & ~morph.eroded(labels == BODY, 1))
        if len(outline) < 5:
            continue
        ellipse = cv2.fitEllipse(outline)
        centre, (width, length), degrees = np.array(ellipse[0]), ellipse[1], ellipse[2] + 90
        ends = centre + np.outer([1, -1], [np.cos(np.radians(degrees)), np.sin(np.radians(degrees))]) * length / 2
        tail = morph.pixels(labels == TAIL)
        if method == "tail_difference" and len(tail):
            end = int(np.argmin(np.hypot(*(ends - tail.mean(axis=0)).T)))
        else:
            inside = cv2.ellipse(np.zeros_like(labels), ellipse, 1, cv2.FILLED).view(bool)
            inside |= morph.dilated(labels == BODY, 3)  # a snout that sticks out of the ellipse is no tail
            end = _neighbourhood_end(np.abs(smooth(scene.plane(frames.read(number))) - scene.image), inside, ends)
        rows[number] = *centre, np.radians(degrees + 180 * (end == 0)), 0.0, length, width
    result = shapes.copy()
    if rows:
        result.loc[list(rows), ["mid_x", "mid_y", "angle", "curvature", "length_px", "width_px"]] = list(rows.values())
    return result


def _neighbourhood_end(foreground: np.ndarray, inside: np.ndarray, ends: np.ndarray) -> int:
    """Return the end around which the outside pixels most like the body gather most closely."""
    distance = morph.depth(~inside)
    around = (distance > 0) & (distance <= _NEIGHBOURHOOD)
    if not around.any() or not inside.any():
        return 0
    unlike = np.abs(foreground[around] - foreground[inside].mean())
    points = morph.pixels(around)[np.argpartition(unlike, min(200, len(unlike) - 1))[:200]]
    gaps = np.linalg.norm(points[:, np.newaxis] - ends, axis=2)
    groups = [gaps[gaps.argmin(axis=1) == end, end] for end in (0, 1)]
    return int(np.argmin([np.median(group) + group.std() if len(group) > 1 else np.inf for group in groups]))


def name_by_quadrant(
    prints: SparseStack, body: pd.DataFrame, mirrored: bool, progress: Progress = silent
) -> SparseStack:
    """Give each lit blob the name of the nearest quadrant of the ellipse."""
    labels, poses = SparseStack(prints.shape), poses_of(body)
    numbers = [number for number in prints.filled() if np.isfinite(poses[number]).all()]
    for number in tracked(numbers, len(numbers), "Naming paws", progress):
        crop, corner = prints.crop(number)
        _, blobs, _, centres = cv2.connectedComponentsWithStats(crop)
        along, across = body_coordinates(centres + corner[::-1], poses[number])
        names = FIRST_PAW + 2 * (along < 0) + ((across > 0) != mirrored)
        labels.put(number, np.where(blobs > 0, names[blobs], 0), corner)
    return labels
