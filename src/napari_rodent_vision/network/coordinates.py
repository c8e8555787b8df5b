"""Places and directions in a picture, and distances along a path, which is an array (n, 2) of x and y in pixels."""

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
