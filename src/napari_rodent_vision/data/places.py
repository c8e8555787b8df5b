"""The two forms in which positions are passed around.

A *point* is an array (x, y). A *place* is the complex number x + iy, which turns and measures with plain arithmetic.
"""

import numpy as np
import pandas as pd


def as_places(points: np.ndarray) -> np.ndarray:
    """Turn points of shape (..., 2) into places of shape (...).

    Examples
    --------
    >>> as_places(np.array([[3.0, 4.0]]))
    array([3.+4.j])
    """
    return points @ [1, 1j]


def as_points(places: np.ndarray) -> np.ndarray:
    """Turn places of shape (n,) into their x and y, of shape (n, 2)."""
    return np.column_stack([places.real, places.imag])


def places_in(table: pd.DataFrame, x: str = "x", y: str = "y") -> np.ndarray:
    """Return the place of each row of a table, from the two columns named."""
    return as_places(table[[x, y]].to_numpy(float))
