"""Leica's LIF, through liffile."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from napari_rodent_vision.io.microscope_series import UM_PER_M, Series
from napari_rodent_vision.io.stack import pixel_size

_SPATIAL_AXES = ("X", "Y", "Z")


@contextmanager
def open_lif(path: Path) -> Iterator[list[Series]]:
    """Open a file, and yield a series for each of its images that is a picture, and not one of lifetimes."""
    import liffile

    with liffile.LifFile(path) as file:
        pictures = [image for image in file.images if not image.is_flim and len(image.sizes) > 1]
        yield [_series(image) for image in pictures]


def _series(image: Any) -> Series:
    *outer_axes, row_axis, column_axis = (axis for axis in image.sizes if axis != "S")
    steps = _steps(image)
    um_per_px = None
    if row_axis in _SPATIAL_AXES and column_axis in _SPATIAL_AXES:
        height = steps.get(row_axis, 0) * UM_PER_M
        width = steps.get(column_axis, 0) * UM_PER_M
        um_per_px = pixel_size(height, width)
    warnings: tuple[str, ...] = ()
    if (row_axis, column_axis) != ("Y", "X"):
        warnings = (f"'{image.name}' is a section along {column_axis} and {row_axis}.",)
    return Series(
        name=image.name,
        sizes={axis: image.sizes[axis] for axis in outer_axes},
        picture_shape=(image.sizes[row_axis], image.sizes[column_axis]),
        read=lambda index: image.frame(**index),
        um_per_px=um_per_px,
        frame_interval=steps.get("T") or None,
        warnings=warnings,
    )


def _steps(image: Any) -> dict[str, float]:
    """Return the metres or seconds from one index to the next, for each axis whose coordinates are a measure."""
    steps = {}
    for axis, coordinates in image.coords.items():
        if len(coordinates) > 1 and coordinates.dtype.kind == "f":
            steps[axis] = abs(float(coordinates[1] - coordinates[0]))
    return steps
