"""The paper's three backgrounds: the mean, the minimum, and robust PCA."""

from collections.abc import Iterator
from itertools import islice

import cv2
import numpy as np

from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.footprints.find.plate import Backdrop
from napari_rodent_vision.footprints.find.scene import Scene, shrunk
from napari_rodent_vision.progress import Progress, silent, tracked

_WINDOW_PIXELS = 80e6  # frames of one robust-PCA window, held as bytes
_PURSUIT_PIXELS = 12_000  # per frame, in the pursuit itself


def smooth(plane: np.ndarray) -> np.ndarray:
    return cv2.blur(plane, (3, 3))


def mean(frames: Frames, scene: Scene, progress: Progress) -> Backdrop:
    return Backdrop(lambda: (_combined(frames, scene, np.add, progress) / len(frames)).astype(np.float32))


def minimum(frames: Frames, scene: Scene, progress: Progress) -> Backdrop:
    """Take the darkest value of each pixel as the plate. On a backlight, the empty plate is the maximum."""
    emptiest = np.minimum if scene.lighting == "dark" else np.maximum
    return Backdrop(lambda: _combined(frames, scene, emptiest, progress).astype(np.float32))


def robust_pca(frames: Frames, scene: Scene, progress: Progress) -> Backdrop:
    return Backdrop(lambda: scene.image, per_frame=_low_rank_plates(frames, scene, progress))


def _combined(frames: Frames, scene: Scene, combine: np.ufunc, progress: Progress) -> np.ndarray:
    planes = (smooth(scene.plane(frame)) for frame in scene.stream(frames))
    plate = next(planes).astype(float)
    for plane in tracked(planes, len(frames) - 1, "Finding the background", progress):
        combine(plate, plane, out=plate)
    return plate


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


def _low_rank_plates(frames: Frames, scene: Scene, progress: Progress = silent) -> Iterator[np.ndarray]:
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
