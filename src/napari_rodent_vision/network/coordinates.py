"""The two forms in which positions are passed around, and distances along a path.

A *point* is an array (x, y), and a *path* is an array (n, 2) of them. A *place* is the complex number x + iy, which
turns and measures with plain arithmetic. Both are in pixels, with y down.
"""

import numpy as np
import pandas as pd


def as_places(points: np.ndarray) -> np.ndarray:
    """Turn points (n, 2) into places (n,).

    Examples
    --------
    >>> as_places(np.array([[3, 4]]))
    array([3.+4.j])
    """
    return points @ [1, 1j]


def as_points(places: np.ndarray) -> np.ndarray:
    """Turn places (n,) into points (n, 2)."""
    return np.column_stack([places.real, places.imag])


def nearest_pixels(places: np.ndarray) -> np.ndarray:
    """Return the whole (x, y) nearest to each place, in the type that OpenCV draws with."""
    return as_points(places).round().astype(np.int32)


def places_in(table: pd.DataFrame) -> np.ndarray:
    """Return the places of the rows of a table that has the columns `x` and `y`."""
    return as_places(table[["x", "y"]].to_numpy(float))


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
