"""The floor under tracks that have three dimensions."""

from dataclasses import replace

import numpy as np
import pandas as pd

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.gait.paw_names import match_paws
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.gait.repair.placeholders import is_placeholder

_REFITS = 5  # of the plane to the half of the paws that lie nearest to it, after which it hardly turns


def floor_view(tracks: Tracks, paw_names: str | None) -> Tracks:
    """Return tracks in three dimensions turned so that x and y lie in the floor, which is the plane of the paws.

    Tracks in two dimensions stay as they are.
    """
    if not tracks.is_3d:
        return tracks
    is_lost = is_placeholder(tracks.position)
    paws = match_paws(tracks, paw_names).paws
    points = tracks.position[:, paws][~is_lost[:, paws]]
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) < len(PAWS):
        return tracks
    up = _up(points)
    turned = _with_heights(tracks, vertical_axis=int(np.abs(up).argmax())).turned(_floor_axes(up))
    return replace(turned, position=np.where(is_lost[..., np.newaxis], tracks.position, turned.position))


def _up(points: np.ndarray) -> np.ndarray:
    """Return the normal of the plane in which most of `points` (n, 3) lie, however many are lifted as in rearing."""
    starts = [*np.eye(3), _flattest_direction(points)]
    normal = min(starts, key=lambda start: np.median(_distances(points, start)))
    for _ in range(_REFITS):
        distances = _distances(points, normal)
        normal = _flattest_direction(points[distances <= np.median(distances)])
    return normal * np.sign(normal[np.abs(normal).argmax()])


def _flattest_direction(points: np.ndarray) -> np.ndarray:
    _, by_rising_variance = np.linalg.eigh(np.cov(points.T))
    return by_rising_variance[:, 0]


def _distances(points: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """Return how far points lie from the plane with this normal that has half of them on each side."""
    heights = points @ normal
    return np.abs(heights - np.median(heights))


def _with_heights(tracks: Tracks, vertical_axis: int) -> Tracks:
    """Interpolate the heights that a second view has missed, since turning would lose those points' places too."""
    position = tracks.position.copy()
    heights = pd.DataFrame(position[..., vertical_axis]).interpolate(limit_direction="both")
    position[..., vertical_axis] = heights.fillna(0)
    return replace(tracks, position=position)


def _floor_axes(up: np.ndarray) -> np.ndarray:
    """Return as columns two axes in the floor and then `up`, all near those of the file."""
    vertical_axis = np.abs(up).argmax()
    rough_y = np.eye(3)[(vertical_axis + 2) % 3]
    floor_x = np.cross(rough_y, up)
    floor_x /= np.linalg.norm(floor_x)
    floor_y = np.cross(up, floor_x)
    return np.column_stack([floor_x, floor_y, up])
