"""Each plane of a stack is annotated as a picture of its own, named NAME_INDEX_INDEX after its place."""

from pathlib import Path

import numpy as np

from napari_rodent_vision.core.result import Result
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.io.stack import Stack
from napari_rodent_vision.io.stacks import is_stack, open_each_series, open_stack
from napari_rodent_vision.network.result import Result as NetworkResult


def plane_index(result: Result) -> tuple[int, ...]:
    """Return the place in its stack of a picture that was analysed in the viewer."""
    return tuple(result.derived.get("plane_index", ())) if isinstance(result, NetworkResult) else ()


def plane_file(file: Path, index: tuple[int, ...]) -> Path:
    return file.with_stem("_".join([file.stem, *map(str, index)]))


def load_plane(path: Path) -> tuple[np.ndarray, tuple[float, float] | None]:
    """Return what `load_image` does, also for a name that `plane_file` has made."""
    file, index = path, tuple[int, ...]()
    while not file.exists() and (parts := file.stem.rpartition("_"))[0] and parts[2].isdecimal():
        file, index = file.with_stem(parts[0]), (int(parts[2]), *index)
    if index and file.is_file() and is_stack(file):
        series = open_each_series(file)
        is_of_a_series = len(series) > max(1, index[0])  # of several series, the first number says which
        if is_of_a_series and (found := _plane(series[index[0]], index[1:])):
            return found
        return _plane(open_stack(file), index) or load_image(path)
    return load_image(path)


def _plane(stack: Stack, index: tuple[int, ...]) -> tuple[np.ndarray, tuple[float, float] | None] | None:
    if len(index) != stack.ndim - 2 - stack.is_rgb or not np.less(index, stack.shape[: len(index)]).all():
        return None
    return stack[index][..., :3] if stack.is_rgb else stack[index], stack.um_per_px
