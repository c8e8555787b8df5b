"""Zeiss's CZI, through pylibCZIrw."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.microscope_series import UM_PER_M, Series
from napari_rodent_vision.io.stack import pixel_size

_PICTURE_AND_SCENE_AXES = ("X", "Y", "S")


@contextmanager
def open_czi(path: Path) -> Iterator[list[Series]]:
    """Open a file, and yield a series for each of its scenes."""
    try:
        from pylibCZIrw import czi
    except ImportError:
        remedy = "Install it with: pip install pylibCZIrw"
        raise InputError("the package pylibCZIrw for CZI files", "that it is not installed", remedy) from None

    with czi.open_czi(str(path)) as file:
        yield _scenes(file)


def _scenes(file: Any) -> list[Series]:
    metadata = ElementTree.fromstring(file.raw_metadata or "<none/>")
    um_per_px = pixel_size(_um_per_step(metadata, "Y"), _um_per_step(metadata, "X"))
    interval = float(metadata.findtext(".//Dimensions/T/Positions/Interval/Increment") or 0)
    names = tuple(channel.get("Name", "") for channel in metadata.iterfind(".//Dimensions/Channels/Channel"))
    starts = {}
    sizes = {}
    for axis, (start, stop) in file.total_bounding_box.items():
        if axis not in _PICTURE_AND_SCENE_AXES:
            starts[axis] = start
            if stop - start > 1:
                sizes[axis] = stop - start

    rectangles = file.scenes_bounding_rectangle or {None: file.total_bounding_rectangle}
    scenes = []
    for number, (scene, rectangle) in enumerate(rectangles.items(), 1):
        read = partial(_read_picture, file, scene, starts)
        shape = (rectangle.h, rectangle.w)
        scenes.append(Series(f"scene {number}", sizes, shape, read, um_per_px, interval or None, channel_names=names))
    return scenes


def _um_per_step(metadata: ElementTree.Element, axis: str) -> float:
    metres = metadata.findtext(f".//Scaling/Items/Distance[@Id='{axis}']/Value")
    return float(metres or 0) * UM_PER_M


def _read_picture(file: Any, scene: int | None, starts: dict[str, int], index: dict[str, int]) -> np.ndarray:
    """Return a picture with its tiles joined. `index` counts from 0, and the file's axes from their `starts`."""
    plane = {axis: start + index.get(axis, 0) for axis, start in starts.items()}
    picture = file.read(plane=plane, scene=scene)
    if picture.shape[2] == 1:
        return picture[..., 0]
    return picture[..., 2::-1]  # the colours come as blue, green, red
