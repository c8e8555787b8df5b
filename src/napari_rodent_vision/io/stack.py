"""A file of pictures along named axes, such as time, channel and focus."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from napari_rodent_vision.data.frames import LazyStack
from napari_rodent_vision.errors import MOST_FRAMES, MOST_PIXELS, InputError

SERIES = "R"  # the axis along which a file's series or stage positions are chosen
_MOST_CHANNELS = 8  # more are frames that were saved with no name for their axis


def plane_parts(plane: str | None) -> list[re.Match[str] | None]:
    """Split a text such as `C=0, Z=3` into axis and index. A part that is neither gives None."""
    parts = (part.strip() for part in re.split("[,;]", (plane or "").upper()))
    return [re.fullmatch(r"([A-Z])\s*[=:]?\s*(\d+)", part) for part in parts if part]


def too_large(path: Path, shape: tuple[int, ...], remedy: str) -> InputError:
    expected = f"at most {MOST_PIXELS // 10**6} megapixels and {MOST_FRAMES // 10**6} million planes"
    return InputError(expected, f"a shape of {shape} in '{path.name}'", remedy)


class Stack(LazyStack):
    """`axes` has a letter per axis, and ends in YX, or in YXS for colour. A page is read when it is indexed.

    `um_per_px` is a pixel's (height, width), and `frame_interval` is in seconds. If this is one of several series in
    its file, `series` is its number. The file is open only while it is read, so that it can be
    replaced or moved on Windows.
    """

    path: Path
    axes: str
    is_rgb: bool
    um_per_px: tuple[float, float] | None = None
    frame_interval: float | None = None
    series: int | None = None
    name: str  # of the series
    flipped = False  # by an orientation tag
    truncated = False
    warnings: tuple[str, ...] = ()
    _leading: tuple[int, ...]  # the sizes of the axes along which pages follow each other

    def _read_pages(self, pages: list[int]) -> Iterator[np.ndarray]:
        raise NotImplementedError

    def choose(self, plane: str | None, keep_time: bool) -> tuple[int | slice, ...]:
        """Return the index of one picture, or of one per frame, from a text such as `C=0, Z=3`."""
        sizes = list(zip(self.axes, self.shape, strict=True))[: -2 - self.is_rgb]
        parts = [part for part in plane_parts(plane) if self.series is None or not part or part[1] != SERIES]
        given = {part[1]: int(part[2]) for part in parts if part and int(part[2]) < dict(sizes).get(part[1], 0)}
        free = [axis for axis, size in sizes if axis not in given and size > 1]
        # ImageJ calls a plain stack's frames slices, and other programs give them no name at all.
        time = next((axis for axis in "TIQZ" if axis in free), None) if keep_time else None
        if keep_time and free == ["C"] and dict(sizes)["C"] > _MOST_CHANNELS:
            time = "C"
        if len(given) < len(parts) or len(free) > bool(time):
            axes = ", ".join(f"{size} along {axis}" for axis, size in sizes) or "a single picture"
            example = ", ".join(f"{axis}=0" for axis, _ in sizes if axis != time)
            remedy = (
                f"Choose with the plane setting, counting from 0: --plane '{example}'."
                if example
                else "Leave out --plane."
            )
            raise InputError(
                "one picture per frame" if keep_time else "a single picture", f"{axes} in '{self.path.name}'", remedy
            )
        return tuple(slice(None) if axis == time else given.get(axis, 0) for axis, _ in sizes)

    def __getitem__(self, key: Any) -> np.ndarray:
        key = key if isinstance(key, tuple) else (key,)
        depth = len(self._leading)
        if not all(isinstance(part, int | np.integer | slice) for part in key[:depth]):
            return self[:][key]
        pages = np.arange(int(np.prod(self._leading))).reshape(self._leading)[key[:depth]]
        planes = [page[key[depth:]] for page in self._read_pages(np.ravel(pages).tolist())]
        return np.stack(planes).reshape(np.shape(pages) + planes[0].shape)
