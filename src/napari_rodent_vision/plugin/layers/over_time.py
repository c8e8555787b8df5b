"""The results of a time-lapse as layers that follow the time slider. A time point is read when it is shown."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.tiff import Tiff
from napari_rodent_vision.plugin.layers import HELPER, LayerData
from napari_rodent_vision.plugin.layers.spec import labels, picture

_NEURITE_COLOUR = "#00E0A4"


def layers_over_time(folders: Sequence[Path], name: str) -> list[LayerData]:
    """Return the pictures of some result folders, one for each time point, under their cells and their neurites."""
    pictures = _over_time(folders, "image.tif")
    options = picture(pictures, rgb=pictures.ndim == 4) | _plain(name)
    return [(pictures, options, "image"), *overlays_over_time(folders, sliders=(len(folders),), time_axis=0)]


def overlays_over_time(folders: Sequence[Path], sliders: tuple[int, ...], time_axis: int) -> list[LayerData]:
    """Return the cells and the neurites for a stack with those `sliders`. They are the same along all but its time."""
    import dask.array as da

    def along_sliders(file: str) -> Any:
        planes = _over_time(folders, file)
        for_time = [len(folders) if axis == time_axis else 1 for axis in range(len(sliders))]
        return da.broadcast_to(planes.reshape(*for_time, *planes.shape[1:]), (*sliders, *planes.shape[1:]))

    cells = _plain("cells over time") | {"opacity": 0.4}
    neurites = _plain("neurites over time") | labels({1: _NEURITE_COLOUR}, opacity=1)
    return [(along_sliders("cell_labels.tif"), cells, "labels"), (along_sliders("skeleton.tif"), neurites, "labels")]


def _plain(name: str) -> dict[str, Any]:
    return {"name": name, "metadata": {HELPER: True}, "cache": False}


def _over_time(folders: Sequence[Path], file: str) -> Any:
    """Return one file of each folder as a lazy stack. A time point that lacks it, or has another size, is empty."""
    import dask.array as da
    from dask import delayed

    paths = [folder / file for folder in folders]
    first = next((Tiff(path) for path in paths if path.is_file()), None)
    if first is None:
        raise InputError("the results of a culture over time", f"no {file} in '{folders[0]}'", "Analyse it first.")

    def read(path: Path) -> np.ndarray:
        stack = Tiff(path) if path.is_file() else None
        return stack[:] if stack is not None and stack.shape == first.shape else np.zeros(first.shape, first.dtype)

    return da.stack([da.from_delayed(delayed(read)(path), first.shape, first.dtype) for path in paths])
