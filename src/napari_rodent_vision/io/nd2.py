"""Nikon's ND2, through the nd2 package."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from napari_rodent_vision.io.microscope_series import Series
from napari_rodent_vision.io.stack import pixel_size

_PICTURE_AXES = ("Y", "X", "S")
_POSITION = "P"
_CHANNEL = "C"
_MS_PER_S = 1000


@contextmanager
def open_nd2(path: Path) -> Iterator[list[Series]]:
    """Open a file, and yield a series for each of its stage positions."""
    import nd2

    with nd2.ND2File(path) as file:
        yield _positions(file)


def _positions(file: Any) -> list[Series]:
    sizes = _sizes_without(file, _POSITION)
    shape = (file.sizes.get("Y", 1), file.sizes.get("X", 1))
    um_per_px = _pixel_size(file)
    interval = _frame_interval(file)
    names = tuple(each.channel.name for each in getattr(file.metadata, "channels", None) or ())
    positions = []
    for position in range(file.sizes.get(_POSITION, 1)):
        read = partial(_read_picture, file, position)
        positions.append(
            Series(f"position {position + 1}", sizes, shape, read, um_per_px, interval, channel_names=names)
        )
    return positions


def _sizes_without(file: Any, left_out: str) -> dict[str, int]:
    """Return the sizes of the axes other than a picture's and the one that is left out."""
    return {axis: size for axis, size in file.sizes.items() if axis not in _PICTURE_AXES and axis != left_out}


def _pixel_size(file: Any) -> tuple[float, float] | None:
    channels = getattr(file.metadata, "channels", None)
    if channels and not all(channels[0].volume.axesCalibrated[:2]):
        return None  # the library would say 1 µm
    voxel = file.voxel_size()
    return pixel_size(voxel.y, voxel.x)


def _frame_interval(file: Any) -> float | None:
    """Return the seconds between frames as they were measured, or else as they were planned."""
    for loop in file.experiment:
        if loop.type == "TimeLoop":
            milliseconds = loop.parameters.periodDiff.avg or loop.parameters.periodMs
            return milliseconds / _MS_PER_S or None
    return None


def _read_picture(file: Any, position: int, index: dict[str, int]) -> np.ndarray:
    """Return a copy of a picture, which outlives the open file. One of the file's frames holds all channels."""
    loop_sizes = _sizes_without(file, _CHANNEL)
    index = index | {_POSITION: position}
    frame_number = 0
    if loop_sizes:
        loop_indices = [index[axis] for axis in loop_sizes]
        frame_number = int(np.ravel_multi_index(loop_indices, list(loop_sizes.values())))
    frame = file.read_frame(frame_number)
    if _CHANNEL in index:
        frame = frame[index[_CHANNEL]]
    return np.array(frame)
