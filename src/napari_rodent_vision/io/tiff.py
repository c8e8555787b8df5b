"""TIFF files through tifffile: lazy planes, named axes and calibration."""

import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from napari_rodent_vision.data.frames import LazyStack
from napari_rodent_vision.errors import MOST_FRAMES, MOST_PIXELS, require_file
from napari_rodent_vision.imaging.orientation import Orientation
from napari_rodent_vision.io.stack import SERIES, Stack, too_large
from napari_rodent_vision.io.tiff_calibration import calibrations
from napari_rodent_vision.io.tiff_channels import channel_names
from napari_rodent_vision.io.tiff_damage import open_tiff, remainder_of, reporting_damage

SUFFIXES = (".tif", ".tiff", ".lsm")
_THUMBNAIL_SHARE = 0.25  # of a page's pixels; a smaller picture beside it is a preview
_FILM_AXES = ("T", "I", "Q")  # time, and the axes that have no name
_COLOUR_SAMPLES = (3, 4)  # values per pixel in RGB and RGBA
_MOST_PAGE_VALUES = 4 * MOST_PIXELS  # as in the largest RGBA picture


class Tiff(Stack):
    """A TIFF's first series with any of the same shape, or the one `series` alone.

    With `indices`, a palette is not applied. `separate_series` counts the series if they differ in shape or
    calibration, so that each is a separate recording, and is else 0.

    A film is turned and mirrored as its `orientation` tag says, unless `flips` is off. A micrograph stays as it is
    stored, because the labels that Fiji or Cellpose make for it do.
    """

    def __init__(self, path: str | Path, indices: bool = False, series: int | None = None, flips: bool = True) -> None:
        self.path = require_file(path, "a TIFF image")
        self.series = series
        self._opened_with = (self.path.absolute(), indices, series, flips)
        self._lock = threading.Lock()
        number = series or 0
        with reporting_damage(self.path), open_tiff(self.path) as file:
            self._file = file
            self._first_series = file.series[number]
            self.name = self._first_series.name or f"series {number + 1}"
            _check_size(self.path, self._first_series)
            self._page_format = _PageFormat(file, self._first_series.keyframe, indices)
            grid_axes = self._find_pages()
            self._warn_of_unread_pictures()
            self._calibrate()
            self.channel_names = channel_names(file)
            self._orient(grid_axes, flips)
            first_page = self._page(0)

        self.is_rgb = first_page.ndim == 3 and self._page_format.is_colour(first_page)
        self.shape = (*self._page_grid, *first_page.shape)
        self.dtype = first_page.dtype
        page_axes = "YXS" if self.is_rgb else "CYX"[-first_page.ndim :]
        self.axes = grid_axes + page_axes

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        """Let another process open the file for itself."""
        return Tiff, self._opened_with

    def _find_pages(self) -> str:
        """Find the series that are read and the grid of their pages, and return the letters of the grid's axes."""
        series = self._first_series
        self._page_grid = _page_grid(series)
        grid_axes = series.axes[: len(self._page_grid)]
        self._pages_per_series = max(1, int(np.prod(self._page_grid)))
        self._data_offset = series.dataoffset
        self._joined_series = [series]
        if self.series is None:
            self._joined_series = [other for other in self._file.series if _are_alike(other, series)]

        if len(self._joined_series) > 1:  # appended frame by frame, or a microscope's stage positions
            self._page_grid = (len(self._joined_series), *self._page_grid)
            series_axis = SERIES if self._file.is_ome else "I"
            return series_axis + grid_axes
        remainder = remainder_of(self._file, series, self._page_grid)
        if remainder is None:
            return grid_axes
        self.truncated = True
        self._page_grid = (remainder.page_count,)
        self._pages_per_series = remainder.page_count
        self._data_offset = remainder.data_offset
        self._warn(f"'{self.path.name}' is cut short: only its first {remainder.page_count} frames can be read.")
        return grid_axes or "T"

    def _warn_of_unread_pictures(self) -> None:
        file = self._file
        if self.series is None and not file.is_lsm:
            largest_thumbnail = _THUMBNAIL_SHARE * self._first_series.keyframe.size
            unread = [series for series in file.series if series not in self._joined_series]
            if any(series.size > largest_thumbnail for series in unread):
                self._warn(f"'{self.path.name}' also holds pictures of another shape, which are left out.")
        if self._first_series.is_truncated and len(file.pages) > len(file.series):  # tifffile does not list the others
            self._warn(f"'{self.path.name}' holds several blocks of frames, and only the first is read.")

    def _calibrate(self) -> None:
        """Take this series' calibration, and find out whether the other series have another."""
        stated = calibrations(self._file)
        self.um_per_px, self.frame_interval = stated[self.series or 0]
        self.separate_series = 0
        calibrated_series = list(zip(self._file.series, stated, strict=True))
        if self._file.is_ome:
            kinds = {(series.shape, series.dtype, calibration) for series, calibration in calibrated_series}
            if len(kinds) > 1:
                self.separate_series = len(stated)
            return
        pixel_sizes = set()
        for series, calibration in calibrated_series:
            if series.shape == self._first_series.shape and calibration.um_per_px is not None:
                pixel_sizes.add(calibration.um_per_px)
        if len(pixel_sizes) > 1:  # a plain TIFF's series are frames of one recording
            self.um_per_px = None
            self._warn(f"The pictures in '{self.path.name}' state several pixel sizes, so none is used.")

    def _orient(self, grid_axes: str, flips: bool) -> None:
        """Read the orientation tag, and decide whether it is applied."""
        page = self._first_series.keyframe
        self.orientation = Orientation.of_tiff_tag(int(page.tags.valueof("Orientation", 1)))
        page_holds_channels = self._file.is_lsm or page.samplesperpixel not in (1, *_COLOUR_SAMPLES)
        is_film = grid_axes in _FILM_AXES and not page_holds_channels
        self.flipped = flips and is_film and not self.orientation.is_as_stored
        if self.flipped and self.orientation.transposed and self.um_per_px:
            self.um_per_px = self.um_per_px[::-1]

    def _warn(self, warning: str) -> None:
        self.warnings += (warning,)

    def _read_pages(self, pages: list[int]) -> Iterator[np.ndarray]:
        with self._lock, reporting_damage(self.path):
            self._file.filehandle.open()
            try:
                yield from map(self._page, pages)
            finally:
                self._file.filehandle.close()

    def _page(self, number: int) -> np.ndarray:
        """Return a page as it is shown. The file must be open."""
        page = self._page_format.pixels(self._stored_values(number))
        return self.orientation.shown(page) if self.flipped else page

    def _stored_values(self, number: int) -> np.ndarray:
        series_index, index = divmod(number, self._pages_per_series)
        series = self._joined_series[series_index]
        data_offset = self._data_offset if series is self._first_series else series.dataoffset
        if data_offset is None:
            return series.asarray(key=index)
        # The pages follow each other without a gap. ImageJ lists only the first page of a very large stack.
        value_count = int(np.prod(self._page_format.shape))
        offset = data_offset + index * value_count * series.dtype.itemsize
        stored_type = self._file.byteorder + series.dtype.char
        return self._file.filehandle.read_array(stored_type, value_count, offset)


class _PageFormat:
    """How the values that a series' pages store become pixels. With `indices`, a coloured palette is not applied."""

    def __init__(self, file: tifffile.TiffFile, page: Any, indices: bool) -> None:
        self.shape = page.shape
        self._is_lsm = file.is_lsm
        self._has_samples_first = page.axes.startswith("S")
        self._bits_per_sample = page.bitspersample
        self._is_inverted = page.photometric == tifffile.PHOTOMETRIC.MINISWHITE and not file.is_imagej
        self._palette = _palette(file, page, indices)

    def pixels(self, values: np.ndarray) -> np.ndarray:
        """Return a page of shape (rows, columns), (rows, columns, colours) or (channels, rows, columns)."""
        page = values.reshape(self.shape)
        if page.dtype == bool:
            page = page.astype(np.uint8)
        if self._palette is not None:
            return self._palette[page]
        if self._is_inverted and page.dtype.kind == "u":
            white = 2**self._bits_per_sample - 1
            page = (white - page).astype(page.dtype)
        if page.ndim != 3:
            return page
        if self._has_samples_first:
            page = np.moveaxis(page, 0, -1)
        return page if self.is_colour(page) else np.moveaxis(page, -1, 0)

    def is_colour(self, page: np.ndarray) -> bool:
        """Tell whether the last of a page's three axes holds colours, and not a microscope's channels."""
        return page.shape[-1] in _COLOUR_SAMPLES and not self._is_lsm


def _palette(file: tifffile.TiffFile, page: Any, indices: bool) -> np.ndarray | None:
    """Return the 8-bit grey level or colour of each stored value, if the page has a palette that is to be applied."""
    colormap = page.colormap
    if page.photometric != tifffile.PHOTOMETRIC.PALETTE or colormap is None:
        return None
    if file.is_imagej or file.is_lsm:  # their palettes only tint the measured values
        return None
    if colormap.max() > 255:
        colormap = colormap // 256
    colours = colormap.astype(np.uint8).T
    is_grey = (colours == colours[:, :1]).all()
    if is_grey:
        return colours[:, 0]
    return None if indices else colours


def _check_size(path: Path, series: Any) -> None:
    page = series.keyframe
    pixel_count = page.imagewidth * page.imagelength
    is_page_too_large = pixel_count > MOST_PIXELS or page.size > _MOST_PAGE_VALUES
    has_too_many_pages = series.size > MOST_FRAMES * page.size
    if is_page_too_large or has_too_many_pages:
        raise too_large(path, series.shape, "Split it, or export it again.")


def _page_grid(series: Any) -> tuple[int, ...]:
    """Return the sizes of the axes along which a series' pages follow each other."""
    shape = series.shape
    page_shape = series.keyframe.shape
    if shape[-1] == 1 and page_shape[-1] != 1:  # a last axis of one value, which its pages do not have
        shape = shape[:-1]
    return shape[: len(shape) - len(page_shape)]


def _are_alike(series: Any, other: Any) -> bool:
    return series.shape == other.shape and series.dtype == other.dtype


def save_tiff(path: str | Path, image: Any, um_per_px: float | None = None) -> None:
    """Write an image, or a lazy stack of grey planes, compressed. An image's pixel size is stated as ImageJ does."""
    options: dict[str, Any] = {"compression": "zlib", "compressionargs": {"level": 1}}
    if isinstance(image, LazyStack):
        planes = (image.read(index) for index in range(len(image)))
        tifffile.imwrite(path, planes, shape=image.shape, dtype=image.dtype, photometric="minisblack", **options)
        return
    if image.dtype == bool:
        image = image.astype(np.uint8)
    if image.ndim == 3 and image.shape[2] not in _COLOUR_SAMPLES:
        options["photometric"] = "minisblack"  # or else three planes would be taken for colours
    if um_per_px:
        px_per_um = 1 / um_per_px
        options |= {"resolution": (px_per_um, px_per_um), "metadata": {"unit": "um"}, "imagej": True}
    tifffile.imwrite(path, image, **options)
