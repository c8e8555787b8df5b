"""Microscopes' own files: Zeiss CZI through pylibCZIrw, Nikon ND2 through nd2, and Leica LIF through liffile."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from napari_rodent_vision.errors import MOST_FRAMES, MOST_PIXELS, InputError, require_file, unreadable
from napari_rodent_vision.io.stack import SERIES, Stack, too_large

_EXPECTED = "a microscope's file (CZI, ND2 or LIF)"
_UM_PER_M = 1e6
_SPARE_AXES = "UVWJK"  # for those whose own name is no letter that the plane setting can take


@dataclass(frozen=True)
class Series:
    """`sizes` has the axes other than a picture's own, by the library's names, and `read` takes an index for each."""

    name: str
    sizes: dict[str, int]
    picture: tuple[int, ...]
    read: Callable[[dict[str, int]], np.ndarray]
    um_per_px: tuple[float, float] | None
    frame_interval: float | None = None
    note: str = ""


def _pixel_size(height: float, width: float) -> tuple[float, float] | None:
    return (float(height or width), float(width)) if width > 0 else None


@contextmanager
def _czi(path: Path) -> Iterator[list[Series]]:
    try:
        from pylibCZIrw import czi
    except ImportError:
        remedy = "Install it with: pip install pylibCZIrw"
        raise InputError("the package pylibCZIrw for CZI files", "that it is not installed", remedy) from None
    from xml.etree import ElementTree

    with czi.open_czi(str(path)) as file:
        about, bounds = ElementTree.fromstring(file.raw_metadata or "<none/>"), file.total_bounding_box
        metres = (about.findtext(f".//Scaling/Items/Distance[@Id='{axis}']/Value") or 0 for axis in "YX")
        size = _pixel_size(*(float(own) * _UM_PER_M for own in metres))
        interval = float(about.findtext(".//Dimensions/T/Positions/Interval/Increment") or 0) or None
        sizes = {axis: end - start for axis, (start, end) in bounds.items() if axis not in "XYS" and end - start > 1}

        def read(scene: int | None, index: dict[str, int]) -> np.ndarray:
            plane = {axis: start + index.get(axis, 0) for axis, (start, _) in bounds.items() if axis not in "XYS"}
            picture = file.read(plane=plane, scene=scene)  # with its tiles joined, and colours as blue, green, red
            return picture[..., 0] if picture.shape[2] == 1 else picture[..., 2::-1]

        scenes: dict[Any, Any] = file.scenes_bounding_rectangle or {None: file.total_bounding_rectangle}
        yield [
            Series(f"scene {number}", sizes, (box.h, box.w), partial(read, scene), size, interval)
            for number, (scene, box) in enumerate(scenes.items(), 1)
        ]


@contextmanager
def _nd2(path: Path) -> Iterator[list[Series]]:
    import nd2

    with nd2.ND2File(path) as file:
        sizes = {axis: size for axis, size in file.sizes.items() if axis not in "YXSP"}
        loops = {axis: size for axis, size in file.sizes.items() if axis not in "YXSC"}
        channels = getattr(file.metadata, "channels", None)
        is_calibrated = not channels or all(channels[0].volume.axesCalibrated[:2])  # or the library says 1 µm
        size = _pixel_size(file.voxel_size().y, file.voxel_size().x) if is_calibrated else None
        timings: list[Any] = [loop.parameters for loop in file.experiment if loop.type == "TimeLoop"]
        interval = (timings[0].periodDiff.avg or timings[0].periodMs) / 1000 if timings else None

        def read(position: int, index: dict[str, int]) -> np.ndarray:
            place = [(index | {"P": position})[axis] for axis in loops]
            frame = file.read_frame(int(np.ravel_multi_index(place, list(loops.values()))) if loops else 0)
            return np.array(frame[index["C"]] if "C" in index else frame)  # a copy, which outlives the open file

        picture = file.sizes.get("Y", 1), file.sizes.get("X", 1)
        yield [
            Series(f"position {position + 1}", sizes, picture, partial(read, position), size, interval or None)
            for position in range(file.sizes.get("P", 1))
        ]


def _lif_series(image: Any) -> Series:
    *leading, rows, columns = (axis for axis in image.sizes if axis != "S")
    steps = {axis: abs(float(places[1] - places[0])) for axis, places in image.coords.items() if _is_ruler(places)}
    is_spatial = {rows, columns} <= set("XYZ")
    size = _pixel_size(*(steps.get(axis, 0) * _UM_PER_M for axis in (rows, columns))) if is_spatial else None
    note = "" if (rows, columns) == ("Y", "X") else f"'{image.name}' is a section along {columns} and {rows}."
    sizes, picture = {axis: image.sizes[axis] for axis in leading}, (image.sizes[rows], image.sizes[columns])
    return Series(image.name, sizes, picture, lambda index: image.frame(**index), size, steps.get("T") or None, note)


def _is_ruler(places: np.ndarray) -> bool:
    return len(places) > 1 and places.dtype.kind == "f"


@contextmanager
def _lif(path: Path) -> Iterator[list[Series]]:
    import liffile

    with liffile.LifFile(path) as file:
        yield [_lif_series(image) for image in file.images if not image.is_flim and len(image.sizes) > 1]


_FORMATS = {".czi": _czi, ".nd2": _nd2, ".lif": _lif}
SUFFIXES = tuple(_FORMATS)


@contextmanager
def _opened(path: Path) -> Iterator[list[Series]]:
    try:
        with _FORMATS[path.suffix.lower()](path) as series:
            if not series:
                raise InputError(_EXPECTED, f"no pictures in '{path.name}'", "Export it as TIFF.")
            yield series
    except InputError:
        raise
    except Exception as error:  # each library, and the C++ beneath one, has its own ways to fail
        raise unreadable(path, _EXPECTED, SUFFIXES, "Copy it again, or export it as TIFF.") from error


class MicroscopeStack(Stack):
    """One series of a microscope's file."""

    def __init__(self, path: Path, number: int, series: list[Series]) -> None:
        own = series[number]
        self.path, self.name, self._number, self._sizes = path, own.name, number, own.sizes
        self._leading = tuple(own.sizes.values())
        if np.prod(own.picture, dtype=float) > MOST_PIXELS or np.prod(self._leading, dtype=float) > MOST_FRAMES:
            raise too_large(path, (*self._leading, *own.picture), "Export a part of it.")
        first = own.read(dict.fromkeys(own.sizes, 0))
        self.shape, self.dtype, self.is_rgb = (*self._leading, *first.shape), first.dtype, first.ndim == 3
        self.axes = _letters(list(own.sizes)) + "YXS"[: first.ndim]
        self.um_per_px, self.frame_interval = own.um_per_px, own.frame_interval
        self.series, self.warnings = number if len(series) > 1 else None, (own.note,) * bool(own.note)

    def _read_pages(self, pages: list[int]) -> Iterator[np.ndarray]:
        with _opened(self.path) as series:
            for page in pages:
                index = map(int, np.unravel_index(page, self._leading))
                yield series[self._number].read(dict(zip(self._sizes, index, strict=True)))


def _letters(axes: list[str]) -> str:
    """Name a file's axes. Sections that follow each other along X or Y are a stack in depth, like planes of focus."""
    spare = iter(_SPARE_AXES)
    named = ("Z" if axis in "XY" and "Z" not in axes else axis for axis in axes)
    return "".join(axis if axis in tuple("TCZMPH") else next(spare) for axis in named)


def load_all_series(path: str | Path) -> list[MicroscopeStack]:
    with _opened(path := require_file(path, _EXPECTED)) as series:
        return [MicroscopeStack(path, number, series) for number in range(len(series))]


def load_series(path: str | Path, number: int | None) -> MicroscopeStack:
    """Return a file's series. It needs no `number` if there is only one."""
    with _opened(path := require_file(path, _EXPECTED)) as series:
        if (number is None and len(series) > 1) or (number or 0) >= len(series):
            listed = ", ".join(f"{SERIES}={index} is '{own.name}'" for index, own in enumerate(series))
            remedy = f"Choose with the plane setting, as in --plane {SERIES}=0: {listed}."
            raise InputError("one series", f"{len(series)} in '{path.name}'", remedy)
        return MicroscopeStack(path, number or 0, series)
