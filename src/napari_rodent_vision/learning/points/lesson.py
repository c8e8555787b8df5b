"""Pictures with the named parts of an animal marked in them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class MarkedPicture:
    """A picture of `shape` (rows, columns), which `read` fetches, so that a large lesson need not fit in memory.

    `points` has x + iy for each of the parts `labels`, and NaN for one that is not marked.
    """

    name: str
    read: Callable[[], np.ndarray]
    shape: tuple[int, int]
    points: np.ndarray
    labels: tuple[str, ...]
    um_per_px: None = None  # a part's size is taken from the picture alone

    @property
    def shows_animal(self) -> bool:
        """Whether any part is marked. A picture without one teaches that there can be no animal."""
        return bool(np.isfinite(self.points).any())


def poses_of(examples: list[MarkedPicture]) -> np.ndarray:
    """Return the points of the pictures that show the animal, as x + iy of shape (pictures, parts)."""
    return np.array([example.points for example in examples if example.shows_animal])
