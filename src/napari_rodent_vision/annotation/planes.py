"""Each plane of a stack is annotated as a picture of its own, named NAME_INDEX_INDEX after its place."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from napari_rodent_vision.core.result import Result
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.io.stack import Stack
from napari_rodent_vision.io.stacks import is_stack, open_each_series, open_stack

PixelSize = tuple[float, float] | None  # µm, as `load_image` gives it


def plane_index(result: Result) -> tuple[int, ...]:
    """Return the place in its stack of a picture that was analysed in the viewer. Any other result has none."""
    derived: Mapping[str, Any] = result.derived
    return tuple(derived.get("plane_index", ()))


def plane_file(file: Path, index: tuple[int, ...]) -> Path:
    """Return the name under which a plane of a file is annotated. No such file exists.

    Examples
    --------
    >>> plane_file(Path("days.tif"), (3, 0)).name
    'days_3_0.tif'
    """
    suffixes = "".join(f"_{number}" for number in index)
    return file.with_stem(file.stem + suffixes)


def load_plane(path: Path) -> tuple[np.ndarray, PixelSize]:
    """Return a picture and the size of its pixels as `load_image` does, also for a name that `plane_file` has made."""
    file, index = _file_and_index(path)
    if not index or not file.is_file() or not is_stack(file):
        return load_image(path)

    series = open_each_series(file)
    series_number = index[0]  # of several series, the first number says which
    if len(series) > 1 and series_number < len(series):
        stack = series[series_number]
        if _has_plane(stack, index[1:]):
            return _read_plane(stack, index[1:])
    stack = open_stack(file)
    if _has_plane(stack, index):
        return _read_plane(stack, index)
    return load_image(path)


def _file_and_index(path: Path) -> tuple[Path, tuple[int, ...]]:
    """Undo `plane_file`: take numbers off the end of a name until it is that of a file."""
    file = path
    index: tuple[int, ...] = ()
    while not file.exists():
        stem, _, number = file.stem.rpartition("_")
        if not stem or not number.isdecimal():
            break
        file = file.with_stem(stem)
        index = (int(number), *index)
    return file, index


def _has_plane(stack: Stack, index: tuple[int, ...]) -> bool:
    picture_axes = 3 if stack.is_rgb else 2
    extents = stack.shape[:-picture_axes]
    if len(index) != len(extents):
        return False
    return all(number < extent for number, extent in zip(index, extents, strict=True))


def _read_plane(stack: Stack, index: tuple[int, ...]) -> tuple[np.ndarray, PixelSize]:
    picture = stack[index]
    if stack.is_rgb:
        picture = picture[..., :3]  # without alpha
    return picture, stack.um_per_px
