"""A large picture in overlapping tiles, so that memory stays bounded."""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from napari_rodent_vision.progress import Progress, silent, tracked


def windows(shape: tuple[int, ...], tile: int, margin: int) -> Iterator[tuple[list[slice], list[slice]]]:
    """Yield the rows and columns of each tile with its margin, and those of its core."""
    for corner in product(*(range(0, extent, tile) for extent in shape)):
        spans = list(zip(corner, shape, strict=True))
        yield (
            [slice(max(0, start - margin), min(extent, start + tile + margin)) for start, extent in spans],
            [slice(start, min(extent, start + tile)) for start, extent in spans],
        )


def tiled(
    work: Callable[[np.ndarray], np.ndarray], image: np.ndarray, margin: int, size: int, progress: Progress = silent
) -> np.ndarray:
    """Apply a filter that looks at most `margin` pixels away tile by tile, with the result of one pass."""
    result = np.empty(image.shape, np.float32)
    pieces = list(windows(image.shape, size, margin))
    for outer, core in tracked(pieces, len(pieces), "Filtering", progress):
        top, left = (inside.start - around.start for around, inside in zip(outer, core, strict=True))
        result[*core] = work(image[*outer])[top : top + size, left : left + size]
    return result
