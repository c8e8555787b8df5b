"""The paper's three backgrounds: the mean, the minimum, and robust PCA."""

from collections.abc import Iterator
from itertools import islice

import cv2
import numpy as np

from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.footprints.find.plate import Backdrop
from napari_rodent_vision.footprints.find.scene import Scene
from napari_rodent_vision.footprints.find.shrinking import shrunk
from napari_rodent_vision.footprints.find.survey import BACKGROUND_TASK
from napari_rodent_vision.progress import Progress, silent, tracked

_SMOOTHING_WINDOW = (3, 3)  # px, as in the paper

# Robust PCA takes a window of frames at a time.
_WINDOW_PIXELS = 80e6  # in all its frames, which are held as bytes
_SHORTEST_WINDOW = 25  # frames
_LONGEST_WINDOW = 250  # frames
_PURSUIT_PIXELS = 12_000  # per frame, in the pursuit itself
_BARE_PLATE = 0.5  # share of the body threshold, under which the sparse part counts as small

# The pursuit's schedule.
_MOST_ROUNDS = 40
_FIRST_PENALTY = 1.25  # over the matrix's norm
_PENALTY_GROWTH = 1.5  # times per round
_TOLERANCE = 1e-4  # share of the matrix's norm that may be left unexplained
_LEAST_NORM = 1e-6  # that is divided by
_LEAST_EIGENVALUE = 1e-12  # whose root is divided by


def smooth(plane: np.ndarray) -> np.ndarray:
    """Return a plane after the paper's 3 x 3 mean filter."""
    return cv2.blur(plane, _SMOOTHING_WINDOW)


def mean(frames: Frames, scene: Scene, progress: Progress) -> Backdrop:
    """Take the mean of all frames as the plate."""

    def still() -> np.ndarray:
        total = _combined(frames, scene, np.add, progress)
        return (total / len(frames)).astype(np.float32)

    return Backdrop(still)


def minimum(frames: Frames, scene: Scene, progress: Progress) -> Backdrop:
    """Take the darkest value of each pixel as the plate. On a backlight, the empty plate is the maximum."""
    emptiest = np.minimum if scene.is_dark else np.maximum
    return Backdrop(lambda: _combined(frames, scene, emptiest, progress).astype(np.float32))


def robust_pca(frames: Frames, scene: Scene, progress: Progress) -> Backdrop:
    """Take each frame's share of the video's low-rank part as its own plate."""
    return Backdrop(lambda: scene.image, per_frame=_low_rank_plates(frames, scene, progress))


def _smooth_planes(frames: Frames, scene: Scene) -> Iterator[np.ndarray]:
    return (smooth(scene.plane(frame)) for frame in scene.stream(frames))


def _combined(frames: Frames, scene: Scene, combine: np.ufunc, progress: Progress) -> np.ndarray:
    """Reduce the smoothed planes of all frames to one, pixel by pixel."""
    planes = _smooth_planes(frames, scene)
    combined = next(planes).astype(float)
    for plane in tracked(planes, len(frames) - 1, BACKGROUND_TASK, progress):
        combine(combined, plane, out=combined)
    return combined


def principal_component_pursuit(matrix: np.ndarray, progress: Progress = silent) -> np.ndarray:
    """Return the low-rank part L that minimises |L|* + λ|M - L|₁, by inexact augmented Lagrange multipliers.

    The matrix M has a row for each frame and a column for each pixel.
    """
    outlier_weight = 1 / float(np.sqrt(max(matrix.shape)))  # λ
    norm = float(np.linalg.norm(matrix))
    penalty = _FIRST_PENALTY / max(norm, _LEAST_NORM)
    low_rank, outliers, multipliers = np.zeros((3, *matrix.shape), matrix.dtype)
    for _ in tracked(range(_MOST_ROUNDS), _MOST_ROUNDS, "Robust PCA", progress):
        low_rank = _with_lower_singular_values(matrix - outliers + multipliers / penalty, penalty)
        remainder = matrix - low_rank + multipliers / penalty
        threshold = outlier_weight / penalty
        outliers = remainder - remainder.clip(-threshold, threshold)
        residual = matrix - low_rank - outliers
        multipliers = multipliers + penalty * residual
        penalty *= _PENALTY_GROWTH
        if np.linalg.norm(residual) <= _TOLERANCE * norm:
            break
    return low_rank


def _with_lower_singular_values(matrix: np.ndarray, penalty: float) -> np.ndarray:
    """Return a matrix with each singular value lowered by 1 / `penalty`, as far as 0."""
    eigenvalues, vectors = np.linalg.eigh(matrix @ matrix.T)  # few frames, many pixels: cheaper than an SVD
    singular_values = np.sqrt(eigenvalues.clip(_LEAST_EIGENVALUE))
    share_kept = np.clip(1 - 1 / (penalty * singular_values), 0, None)
    return (vectors * share_kept) @ vectors.T @ matrix


def _low_rank_plates(frames: Frames, scene: Scene, progress: Progress) -> Iterator[np.ndarray]:
    """Yield each frame's low-rank background, window by window."""
    frame_pixels = frames.shape[1] * frames.shape[2]
    factor = max(1, round(np.sqrt(frame_pixels / _PURSUIT_PIXELS)))
    window_length = np.clip(_WINDOW_PIXELS / frame_pixels, _SHORTEST_WINDOW, _LONGEST_WINDOW)
    window_count = int(np.ceil(len(frames) / window_length))
    planes = _smooth_planes(frames, scene)
    for numbers in np.array_split(np.arange(len(frames)), window_count):
        window = list(islice(planes, len(numbers)))
        yield from _plates_of_window(window, factor, scene.body_threshold, progress)


def _plates_of_window(
    planes: list[np.ndarray], factor: int, body_threshold: float, progress: Progress
) -> Iterator[np.ndarray]:
    """Yield the background of each of a window's planes.

    The pursuit runs on shrunken planes. Fine detail is the window's mean remainder where the sparse part is small.
    """
    small_planes = np.stack([shrunk(plane, factor) for plane in planes])
    matrix = small_planes.reshape(len(planes), -1).astype(float)
    low_rank = principal_component_pursuit(matrix, progress)
    small_plates = low_rank.reshape(small_planes.shape).astype(np.float32)
    del matrix, low_rank  # they would stay in memory while the plates are used

    rows, columns = planes[0].shape
    size = (columns, rows)
    detail = np.zeros((rows, columns), np.float32)
    total_weight = np.zeros((rows, columns), np.float32)
    for plane, small_plane, small_plate in zip(planes, small_planes, small_plates, strict=True):
        is_bare = np.abs(small_plane - small_plate) < _BARE_PLATE * body_threshold
        weight = cv2.resize(is_bare.astype(np.float32), size)
        detail += weight * (plane - cv2.resize(small_plate, size))
        total_weight += weight
    detail /= np.maximum(total_weight, 1)
    for small_plate in small_plates:
        yield cv2.resize(small_plate, size) + detail
