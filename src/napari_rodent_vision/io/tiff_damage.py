"""TIFF files that are damaged or cut short: how they are opened, and how much of them can be read."""

import logging
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile

from napari_rodent_vision.errors import InputError

_DAMAGE = (ValueError, LookupError, RuntimeError, OSError, TypeError, ArithmeticError, SyntaxError, struct.error)
_IMAGEJ_AXES = ("channels", "slices", "frames")


class Remainder(NamedTuple):
    """The whole pages of a stack that is cut short. If they follow each other without a gap, `data_offset` is where."""

    page_count: int
    data_offset: int | None


@contextmanager
def reporting_damage(path: Path) -> Iterator[None]:
    """Turn the many ways in which tifffile and its codecs fail on a damaged file into one message."""
    logger = logging.getLogger("tifffile")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        found = f"that '{path.name}' is damaged, cut short or another kind of file"
        raise InputError("a TIFF image", found, "Copy or export it again.") from error
    finally:
        logger.setLevel(level)


def open_tiff(path: Path) -> tifffile.TiffFile:
    """Open a TIFF file. A stack that is cut short has lost the shape that it states, and is read as plain pages."""
    file = tifffile.TiffFile(path)
    try:
        if not _has_lost_its_shape(file):
            return file
        _require_one_stated_axis(file)
    except BaseException:
        file.close()
        raise
    file.close()
    return tifffile.TiffFile(path, is_shaped=False)


def _has_lost_its_shape(file: tifffile.TiffFile) -> bool:
    """Tell a file that tifffile wrote with a stated shape, and whose chain of pages breaks off."""
    if not file.is_shaped or _ends_properly(file):
        return False
    is_one_block = len(file.series) == 1 and file.series[0].dataoffset
    return not is_one_block


def _require_one_stated_axis(file: tifffile.TiffFile) -> None:
    """Refuse a file whose pages are not simply frames, since plain pages would mix up its axes."""
    stated = file.shaped_metadata[0] if file.shaped_metadata else {}
    has_channels = "C" in stated.get("axes", "")
    outer_axis_count = len(stated.get("shape", ())) - file.pages.first.ndim
    if has_channels or outer_axis_count > 1:
        raise ValueError("its axes are incomplete")


def _ends_properly(file: tifffile.TiffFile) -> bool:
    """Tell whether the last page says that it is the last."""
    pointer_position = file.pages.next_page_offset
    if pointer_position is None:
        return True
    file.filehandle.seek(pointer_position)
    pointer = file.filehandle.read(file.tiff.offsetsize)
    return pointer == bytes(file.tiff.offsetsize)


def remainder_of(file: tifffile.TiffFile, series: Any, page_grid: tuple[int, ...]) -> Remainder | None:
    """Return what is left of a series that is cut short, or None if it is whole.

    `page_grid` has the sizes of the axes along which its pages should follow each other.
    """
    imagej = file.imagej_metadata or {}
    promised = max(int(imagej.get("images", 0)), int(np.prod(page_grid)))
    if _is_one_block(file, series) and promised > 1:
        remainder = _remainder_of_block(file, series.keyframe, promised)
    else:
        remainder = _remainder_of_chain(file, series)
    if remainder is None:
        return None
    imagej_axis_count = sum(imagej.get(axis, 1) > 1 for axis in _IMAGEJ_AXES)
    if remainder.page_count == 0 or len(page_grid) > 1 or imagej_axis_count > 1:
        raise ValueError("its axes are incomplete")
    return remainder


def _is_one_block(file: tifffile.TiffFile, series: Any) -> bool:
    """Tell whether a series' pixels follow each other uncompressed. ImageJ then may list only the first page."""
    if not series.keyframe.is_final:
        return False
    return series.dataoffset is not None or (file.is_imagej and len(file.pages) == 1)


def _remainder_of_block(file: tifffile.TiffFile, first_page: Any, promised: int) -> Remainder | None:
    data_offset = first_page.dataoffsets[0]
    page_count = (file.filehandle.size - data_offset) // first_page.nbytes
    if page_count >= promised:
        return None
    return Remainder(int(page_count), data_offset)


def _remainder_of_chain(file: tifffile.TiffFile, series: Any) -> Remainder | None:
    """Count the whole pages of a series in which each page points to the next."""
    pages = series.pages
    last_page = pages[-1]
    is_chain_whole = file.is_ome or len(file.series) > 1 or _ends_properly(file)
    page_count = len(pages)
    if last_page is not None and _data_end(last_page) > file.filehandle.size:
        page_count -= 1
    if file.is_ome:
        is_absent = [page is None for page in pages]
        if any(is_absent):
            return Remainder(is_absent.index(True), series.dataoffset)
    if is_chain_whole and page_count == len(pages):
        return None
    return Remainder(page_count, series.dataoffset)


def _data_end(page: Any) -> int:
    return page.dataoffsets[-1] + page.databytecounts[-1]
