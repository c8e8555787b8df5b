"""TIFF files through tifffile: lazy planes, named axes and calibration."""

import logging
import struct
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from napari_rodent_vision.data.frames import LazyStack
from napari_rodent_vision.errors import MOST_FRAMES, MOST_PIXELS, InputError, require_file
from napari_rodent_vision.imaging.orientation import Orientation
from napari_rodent_vision.io.stack import SERIES, Stack, too_large
from napari_rodent_vision.io.tiff_calibration import calibrations

SUFFIXES = (".tif", ".tiff", ".lsm")
_THUMBNAIL = 0.25  # share of a page's pixels; a smaller picture beside it is a preview
_FILM_AXES = "TIQ"  # time, and the axes that have no name


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Turn the many ways in which tifffile and its codecs fail on a damaged file into one message."""
    logger = logging.getLogger("tifffile")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    except InputError:
        raise
    except (
        ValueError,
        LookupError,
        RuntimeError,
        OSError,
        TypeError,
        ArithmeticError,
        SyntaxError,
        struct.error,
    ) as error:
        found = f"that '{path.name}' is damaged, cut short or another kind of file"
        raise InputError("a TIFF image", found, "Copy or export it again.") from error
    finally:
        logger.setLevel(level)


def _opened(path: Path) -> tifffile.TiffFile:
    """Open a TIFF file.

    A stack that is cut short no longer has the shape that it states, and is read as plain pages.
    """
    file = tifffile.TiffFile(path)
    try:
        if not file.is_shaped or _ends_properly(file) or (len(file.series) == 1 and file.series[0].dataoffset):
            return file
        stated = (file.shaped_metadata or [{}])[0]
        if "C" in stated.get("axes", "") or len(stated.get("shape", ())) > file.pages.first.ndim + 1:
            raise ValueError("its axes are incomplete")
    except BaseException:
        file.close()
        raise
    file.close()
    return tifffile.TiffFile(path, is_shaped=False)


def _ends_properly(file: tifffile.TiffFile) -> bool:
    """Tell whether the last page says that it is the last."""
    if (place := file.pages.next_page_offset) is None:
        return True
    file.filehandle.seek(place)
    return file.filehandle.read(file.tiff.offsetsize) == bytes(file.tiff.offsetsize)


def _check_size(path: Path, series: Any, page: Any) -> None:
    pixels = page.imagewidth * page.imagelength
    if pixels > MOST_PIXELS or page.size > 4 * MOST_PIXELS or series.size > MOST_FRAMES * page.size:
        raise too_large(path, series.shape, "Split it, or export it again.")


class Tiff(Stack):
    """A TIFF's first series with any of the same shape, or the one `series` alone.

    With `indices`, a palette is not applied. `separate_series` counts the series if they differ in shape or
    calibration, so that each is a recording of its own, and is else 0.

    A film is turned and mirrored as its `orientation` tag says, unless `flips` is off. A micrograph stays as it is
    stored, because the labels that Fiji or Cellpose make for it do.
    """

    def __init__(self, path: str | Path, indices: bool = False, series: int | None = None, flips: bool = True) -> None:
        self.path, self._indices = require_file(path, "a TIFF image"), indices
        self._lock = threading.Lock()
        with _reading(self.path), _opened(self.path) as file:
            self._file = file
            self.series = series
            self._series = file.series[series or 0]
            self.name = self._series.name or f"series {(series or 0) + 1}"
            page = self._series.keyframe
            _check_size(self.path, self._series, page)
            self._planar, self._is_lsm = page.axes.startswith("S"), file.is_lsm
            self._photometric, self._colormap, self._bits = page.photometric, page.colormap, page.bitspersample
            self._page_shape = page.shape
            shape = self._series.shape
            shape = shape[:-1] if shape[-1] == 1 != page.shape[-1] else shape
            self._leading = shape[: len(shape) - len(page.shape)]
            self._start, letters = self._series.dataoffset, self._series.axes[: len(self._leading)]
            self._alike = [s for s in file.series if (s.shape, s.dtype) == (self._series.shape, self._series.dtype)]
            self._alike = self._alike if series is None else [self._series]
            self._pages_each, self.truncated = max(1, int(np.prod(self._leading))), False
            if len(self._alike) > 1:  # appended frame by frame, or a microscope's stage positions
                self._leading, letters = (len(self._alike), *self._leading), (SERIES if file.is_ome else "I") + letters
            elif (whole := self._whole_pages(page)) is not None:
                self.truncated, self._pages_each = True, whole
                self._leading, letters = (whole,), letters or "T"
                self.warnings = (f"'{self.path.name}' is cut short: only its first {whole} frames can be read.",)
            others = [] if file.is_lsm or series is not None else [own for own in file.series if own not in self._alike]
            if any(own.size > _THUMBNAIL * page.size for own in others):
                self.warnings += (f"'{self.path.name}' also holds pictures of another shape, which are left out.",)
            if self._series.is_truncated and len(file.pages) > len(file.series):  # tifffile does not list the others
                self.warnings += (f"'{self.path.name}' holds several blocks of frames, and only the first is read.",)
            self._calibrate(file)
            self.orientation = Orientation.of_tiff_tag(int(page.tags.valueof("Orientation", 1)))
            is_film = len(letters) == 1 and letters in _FILM_AXES
            is_film &= page.samplesperpixel in (1, 3, 4) and not file.is_lsm  # or a page holds several channels
            self.flipped = flips and is_film and not self.orientation.is_as_stored
            if self.flipped and self.orientation.transposed and self.um_per_px:
                self.um_per_px = self.um_per_px[1], self.um_per_px[0]
            plane = self._page(0)
        self.is_rgb = plane.ndim == 3 and not self._is_lsm and plane.shape[-1] in (3, 4)
        self.shape, self.dtype = (*self._leading, *plane.shape), plane.dtype
        self.axes = letters + ("YXS" if self.is_rgb else "CYX"[-plane.ndim :])

    def _calibrate(self, file: tifffile.TiffFile) -> None:
        """Take this series' calibration, and find out whether the others have their own."""
        stated = calibrations(file)
        self.um_per_px, self.frame_interval = stated[self.series or 0]
        if file.is_ome:
            kinds = {(series.shape, series.dtype, scale) for series, scale in zip(file.series, stated, strict=True)}
            self.separate_series = len(stated) if len(kinds) > 1 else 0
            return
        self.separate_series = 0
        shape = self._series.shape
        sizes = {scale.um_per_px for series, scale in zip(file.series, stated, strict=True) if series.shape == shape}
        if len(sizes - {None}) > 1:  # a plain TIFF's series are frames of one recording
            self.um_per_px = None
            self.warnings += (f"The pictures in '{self.path.name}' state several pixel sizes, so none is used.",)

    def _whole_pages(self, page: Any) -> int | None:
        """Return the number of pages that are there, if a stack is cut short."""
        size, imagej = self._file.filehandle.size, self._file.imagej_metadata or {}
        promised = max(int(imagej.get("images", 0)), int(np.prod(self._leading)))
        if (
            page.is_final
            and (self._start is not None or (self._file.is_imagej and len(self._file.pages) == 1))
            and promised > 1
        ):
            whole = (size - page.dataoffsets[0]) // page.nbytes
            if whole >= promised:
                return None
            self._start = page.dataoffsets[0]
        else:
            last = self._series.pages[-1]
            chained = self._file.is_ome or len(self._file.series) > 1 or _ends_properly(self._file)
            whole = len(self._series.pages) - (
                last is not None and last.dataoffsets[-1] + last.databytecounts[-1] > size
            )
            if self._file.is_ome and any(own is None for own in self._series.pages):
                whole = [own is None for own in self._series.pages].index(True)
            elif chained and whole >= len(self._series.pages):
                return None
        if (
            not whole
            or len(self._leading) > 1
            or sum(imagej.get(n, 1) > 1 for n in ("channels", "slices", "frames")) > 1
        ):
            raise ValueError("its axes are incomplete")
        return int(whole)

    def _page(self, index: int) -> np.ndarray:
        page = self._stored_page(index)
        return self.orientation.shown(page) if self.flipped else page

    def _stored_page(self, index: int) -> np.ndarray:
        series, index = self._alike[index // self._pages_each], index % self._pages_each
        start = self._start if series is self._series else series.dataoffset
        if start is not None:  # contiguous; ImageJ lists only the first page of a very large stack
            count = int(np.prod(self._page_shape))
            offset = start + index * count * series.dtype.itemsize
            plane = self._file.filehandle.read_array(self._file.byteorder + series.dtype.char, count, offset)
        else:
            plane = series.asarray(key=index)
        plane = plane.reshape(self._page_shape)
        plane = plane.astype(np.uint8) if plane.dtype == bool else plane
        if self._photometric == tifffile.PHOTOMETRIC.PALETTE and self._colormap is not None:
            colours = (self._colormap // (256 if self._colormap.max() > 255 else 1)).astype(np.uint8).T
            grey = (colours == colours[:, :1]).all()
            only_tints = self._file.is_imagej or self._is_lsm  # the measured values
            if not only_tints and (grey or not self._indices):
                return (colours[:, 0] if grey else colours)[plane]
        if (
            self._photometric == tifffile.PHOTOMETRIC.MINISWHITE
            and plane.dtype.kind == "u"
            and not self._file.is_imagej
        ):
            plane = (2**self._bits - 1 - plane).astype(plane.dtype)
        if plane.ndim == 3:
            plane = np.moveaxis(plane, 0, -1) if self._planar else plane
            return plane if plane.shape[-1] in (3, 4) and not self._is_lsm else np.moveaxis(plane, -1, 0)
        return plane

    def _read_pages(self, pages: list[int]) -> Iterator[np.ndarray]:
        with self._lock, _reading(self.path):
            self._file.filehandle.open()
            try:
                yield from map(self._page, pages)
            finally:
                self._file.filehandle.close()


def save_tiff(path: str | Path, image: Any, um_per_px: float | None = None) -> None:
    """Write an image, or a lazy stack of grey planes, compressed."""
    if isinstance(image, LazyStack):
        planes = (image.read(index) for index in range(len(image)))
        options: dict[str, Any] = {"shape": image.shape, "dtype": image.dtype, "photometric": "minisblack"}
        tifffile.imwrite(path, planes, compression="zlib", compressionargs={"level": 1}, **options)
        return
    image = image.astype(np.uint8) if image.dtype == bool else image
    options = {"resolution": (1 / um_per_px,) * 2, "metadata": {"unit": "um"}, "imagej": True} if um_per_px else {}
    tifffile.imwrite(path, image, compression="zlib", compressionargs={"level": 1}, **options)
