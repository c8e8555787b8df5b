"""Where a crop lies in its frame."""

import cv2
import numpy as np

from napari_rodent_vision.imaging.pixels import as_bytes

Box = tuple[slice, slice]  # rows and columns
Corner = tuple[int, int]  # the row and the column of a crop's top left pixel


def window(corner: Corner, shape: tuple[int, ...]) -> Box:
    """Return the rows and the columns that a crop of this `shape` covers in its frame.

    >>> window((10, 20), (3, 4))
    (slice(10, 13, None), slice(20, 24, None))
    """
    top, left = corner
    rows = slice(top, top + shape[0])
    columns = slice(left, left + shape[1])
    return rows, columns


def bounding_box(mask: np.ndarray, margin: int = 0) -> Box:
    """Return the rows and columns that hold a mask's pixels, with a margin."""
    left, top, width, height = cv2.boundingRect(as_bytes(mask))
    rows = slice(max(0, top - margin), top + height + margin)
    columns = slice(max(0, left - margin), left + width + margin)
    return rows, columns


def grown_box(box: Box, margin: int) -> Box:
    """Return rows and columns with a margin."""
    rows, columns = box
    return _widened(rows, margin), _widened(columns, margin)


def _widened(span: slice, margin: int) -> slice:
    return slice(max(0, span.start - margin), span.stop + margin)


def uncropped_box(outer: Box, inner: Box) -> Box:
    """Return where the box `inner` of the crop `outer` lies in the whole picture."""
    rows = _span_within(outer[0], inner[0])
    columns = _span_within(outer[1], inner[1])
    return rows, columns


def _span_within(outer: slice, inner: slice) -> slice:
    start = outer.start + inner.start
    stop = outer.start + inner.stop
    return slice(start, min(outer.stop, stop))
