"""A large picture in overlapping tiles, so that memory stays bounded."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from napari_rodent_vision.progress import Progress, silent, tracked


@dataclass(frozen=True)
class Tile:
    """The rows and columns of a picture that a tile answers for (`core`), and those that it looks at (`outer`)."""

    outer: tuple[slice, slice]
    core: tuple[slice, slice]

    @property
    def core_in_outer(self) -> tuple[slice, slice]:
        """Where the core lies in a crop of `outer`."""
        rows, columns = self.core
        top = self.outer[0].start
        left = self.outer[1].start
        return _shifted(rows, -top), _shifted(columns, -left)

    def on_map(self, stride: int) -> "Tile":
        """Return the same tile on a map that has a place for every `stride` pixels, which must divide its edges."""
        return Tile(_divided(self.outer, stride), _divided(self.core, stride))


def _shifted(span: slice, shift: int) -> slice:
    return slice(span.start + shift, span.stop + shift)


def _divided(box: tuple[slice, slice], stride: int) -> tuple[slice, slice]:
    rows, columns = (slice(span.start // stride, span.stop // stride) for span in box)
    return rows, columns


def tiles_of(shape: tuple[int, ...], size: int, margin: int) -> list[Tile]:
    """Cut a picture of `shape` (rows, columns) into cores of `size` pixels, each with a `margin`, row by row.

    >>> [tile.outer[1] for tile in tiles_of((10, 25), size=10, margin=2)]
    [slice(0, 12, None), slice(8, 22, None), slice(18, 25, None)]
    """
    height, width = shape

    def cut(top: int, left: int, reach: int) -> tuple[slice, slice]:
        bottom = min(height, top + size + reach)
        right = min(width, left + size + reach)
        rows = slice(max(0, top - reach), bottom)
        columns = slice(max(0, left - reach), right)
        return rows, columns

    tiles = []
    for top in range(0, height, size):
        for left in range(0, width, size):
            tiles.append(Tile(outer=cut(top, left, margin), core=cut(top, left, 0)))
    return tiles


def tiled(
    work: Callable[[np.ndarray], np.ndarray], image: np.ndarray, margin: int, size: int, progress: Progress = silent
) -> np.ndarray:
    """Apply a filter that looks at most `margin` pixels away tile by tile, with the result of one pass."""
    result = np.empty(image.shape, np.float32)
    tiles = tiles_of(image.shape, size, margin)
    for tile in tracked(tiles, len(tiles), "Filtering", progress):
        result[tile.core] = work(image[tile.outer])[tile.core_in_outer]
    return result
