"""Each plane of a stack is annotated as a picture of its own, named NAME_INDEX_INDEX after its place."""

from pathlib import Path

import numpy as np

from napari_rodent_vision.core.result import Result
from napari_rodent_vision.io import tiff
from napari_rodent_vision.io.images import load_image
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
    if index and file.is_file() and file.suffix.lower() in tiff.SUFFIXES:
        stack = tiff.Tiff(file)
        if len(index) == stack.ndim - 2 - stack.is_rgb and np.less(index, stack.shape[: len(index)]).all():
            return stack[index][..., :3] if stack.is_rgb else stack[index], stack.um_per_px
    return load_image(path)
