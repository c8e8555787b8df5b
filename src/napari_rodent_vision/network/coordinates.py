"""Places and directions in a picture, and distances along a path, which is an array (n, 2) of x and y in pixels."""

from typing import NamedTuple

import numpy as np

from napari_rodent_vision.data.places import as_points


def nearest_pixels(places: np.ndarray) -> np.ndarray:
    """Return the whole (x, y) nearest to each place, in the type that OpenCV draws with."""
    return as_points(places).round().astype(np.int32)


def directions(count: int) -> np.ndarray:
    """Return unit steps (x + iy) that divide a whole turn evenly, starting along x."""
    return np.exp(2j * np.pi * np.arange(count) / count)


def norms(vectors: np.ndarray) -> np.ndarray:
    """Return the length of each (x, y) along the last axis."""
    return np.hypot(vectors[..., 0], vectors[..., 1])


def path_length(path: np.ndarray) -> float:
    """Return the sum of a path's steps.

    Examples
    --------
    >>> path_length(np.array([[0, 0], [3, 4], [3, 6]]))
    7.0
    """
    steps = np.diff(path, axis=0)
    return float(norms(steps).sum())


def distances_along(path: np.ndarray) -> np.ndarray:
    """Return how far each point of a path lies from its start, along the path."""
    steps = np.diff(path, axis=0)
    return np.append(0, np.cumsum(norms(steps)))


def points_along(path: np.ndarray, distances: np.ndarray | float) -> np.ndarray:
    """Return the points (n, 2) that lie those distances along a path."""
    walked = distances_along(path)
    x = np.interp(distances, walked, path[:, 0])
    y = np.interp(distances, walked, path[:, 1])
    return np.column_stack([x, y])


def densified(path: np.ndarray) -> np.ndarray:
    """Return points along a path that are under a pixel apart."""
    length = path_length(path)
    return points_along(path, np.linspace(0, length, int(length) + 2))


def stretch_of(path: np.ndarray, start: float, end: float) -> np.ndarray:
    """Return the part of a path between two distances along it."""
    walked = distances_along(path)
    return np.vstack([points_along(path, start), path[(walked > start) & (walked < end)], points_along(path, end)])


class Nearest(NamedTuple):
    """The index of the `path` that is nearest to a point, the `distance` along it, and the `gap` between the two."""

    path: int
    distance: float
    gap: float


def nearest_on(paths: list[np.ndarray], point: np.ndarray) -> Nearest:
    """Return where some paths come nearest to a point. Without any, the gap is infinite.

    Examples
    --------
    >>> nearest_on([np.array([[0, 9], [9, 9]]), np.array([[0, 0], [4, 0], [10, 0]])], np.array([6, 2]))
    Nearest(path=1, distance=6.0, gap=2.0)
    """
    if not paths:
        return Nearest(0, 0.0, np.inf)
    path_of_step = np.repeat(np.arange(len(paths)), [len(path) - 1 for path in paths])
    starts = np.concatenate([path[:-1] for path in paths])
    steps = np.concatenate([path[1:] for path in paths]) - starts
    lengths = norms(steps)
    along = ((point - starts) * steps).sum(axis=1)
    shares = np.divide(along, lengths**2, out=np.zeros(len(steps)), where=lengths > 0).clip(0, 1)
    gaps = norms(starts + shares[:, np.newaxis] * steps - point)
    step = int(gaps.argmin())
    index = int(path_of_step[step])
    before = lengths[:step][path_of_step[:step] == index].sum()
    return Nearest(index, float(before + shares[step] * lengths[step]), float(gaps[step]))
