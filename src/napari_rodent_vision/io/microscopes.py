"""The files of microscopes' makers as stacks: Zeiss CZI, Nikon ND2 and Leica LIF."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from napari_rodent_vision.errors import MOST_FRAMES, MOST_PIXELS, InputError, require_file, unreadable
from napari_rodent_vision.io.czi import open_czi
from napari_rodent_vision.io.lif import open_lif
from napari_rodent_vision.io.microscope_series import Series
from napari_rodent_vision.io.nd2 import open_nd2
from napari_rodent_vision.io.stack import SERIES, Stack, too_large

_OPENERS = {".czi": open_czi, ".nd2": open_nd2, ".lif": open_lif}
SUFFIXES = tuple(_OPENERS)
_EXPECTED = "a microscope's file (CZI, ND2 or LIF)"
_KNOWN_AXES = ("T", "C", "Z", "M", "P", "H")
_SPARE_AXES = "UVWJK"  # for those whose name is no letter that the plane setting can take


class MicroscopeStack(Stack):
    """One series of a microscope's file. `all_series` are those of the file, which must be open."""

    def __init__(self, path: Path, number: int, all_series: list[Series]) -> None:
        series = all_series[number]
        _check_size(path, series)
        self.path = path
        self.name = series.name
        self.series = number if len(all_series) > 1 else None
        self.um_per_px = series.um_per_px
        self.frame_interval = series.frame_interval
        self.warnings = series.warnings
        self.channel_names = series.channel_names
        self._number = number
        self._axis_names = list(series.sizes)
        self._page_grid = tuple(series.sizes.values())

        first = series.read(dict.fromkeys(self._axis_names, 0))
        self.shape = (*self._page_grid, *first.shape)
        self.dtype = first.dtype
        self.is_rgb = first.ndim == 3
        self.axes = _letters(self._axis_names) + "YXS"[: first.ndim]

    def _read_pages(self, pages: list[int]) -> Iterator[np.ndarray]:
        with _opened(self.path) as all_series:
            series = all_series[self._number]
            for page in pages:
                indices = map(int, np.unravel_index(page, self._page_grid))
                yield series.read(dict(zip(self._axis_names, indices, strict=True)))


def load_all_series(path: str | Path) -> list[MicroscopeStack]:
    """Return a stack for each of a file's series."""
    path = require_file(path, _EXPECTED)
    with _opened(path) as all_series:
        return [MicroscopeStack(path, number, all_series) for number in range(len(all_series))]


def load_series(path: str | Path, number: int | None) -> MicroscopeStack:
    """Return one of a file's series. It needs no `number` if there is only one."""
    path = require_file(path, _EXPECTED)
    with _opened(path) as all_series:
        if number is None and len(all_series) == 1:
            number = 0
        if number is None or number >= len(all_series):
            listed = ", ".join(f"{SERIES}={index} is '{series.name}'" for index, series in enumerate(all_series))
            remedy = f"Choose with the plane setting, as in --plane {SERIES}=0: {listed}."
            raise InputError("one series", f"{len(all_series)} in '{path.name}'", remedy)
        return MicroscopeStack(path, number, all_series)


@contextmanager
def _opened(path: Path) -> Iterator[list[Series]]:
    """Yield a file's series, and turn any failure to read them into one message."""
    open_file = _OPENERS[path.suffix.lower()]
    try:
        with open_file(path) as all_series:
            if not all_series:
                raise InputError(_EXPECTED, f"no pictures in '{path.name}'", "Export it as TIFF.")
            yield all_series
    except InputError:
        raise
    except Exception as error:  # each library, and the C++ beneath one, has its own ways to fail
        raise unreadable(path, _EXPECTED, SUFFIXES, "Copy it again, or export it as TIFF.") from error


def _check_size(path: Path, series: Series) -> None:
    page_grid = tuple(series.sizes.values())
    pixel_count = np.prod(series.picture_shape, dtype=float)
    page_count = np.prod(page_grid, dtype=float)
    if pixel_count > MOST_PIXELS or page_count > MOST_FRAMES:
        raise too_large(path, page_grid + series.picture_shape, "Export a part of it.")


def _letters(axis_names: list[str]) -> str:
    """Name a file's axes. Sections that follow each other along X or Y are a stack in depth, like planes of focus."""
    spare_letters = iter(_SPARE_AXES)
    letters = ""
    for name in axis_names:
        if name in ("X", "Y") and "Z" not in axis_names:
            letters += "Z"
        elif name in _KNOWN_AXES:
            letters += name
        else:
            letters += next(spare_letters)
    return letters
