"""Pictures made smaller by a whole `factor`, in which the body is quick to find, and masks brought back from them."""

import cv2
import numpy as np

from napari_rodent_vision.imaging.crops import Box

_LARGEST_RESIZED = 2  # factor: for larger blocks, OpenCV's resizing takes twice as long as `_block_means`
_HALF_COVERED = 127  # of 255


def shrunk(image: np.ndarray, factor: int) -> np.ndarray:
    """Return the means of `factor` x `factor` blocks, as float32. Those of whole numbers are rounded.

    Rows and columns that fill no block are left out.

    Examples
    --------
    >>> shrunk(np.array([[0, 2, 8, 8, 9], [2, 4, 8, 8, 9]], np.uint8), 2).tolist()
    [[2.0, 8.0]]
    """
    rows = image.shape[0] // factor
    columns = image.shape[1] // factor
    trimmed = image[: rows * factor, : columns * factor]
    if factor <= _LARGEST_RESIZED:
        small = cv2.resize(trimmed, (columns, rows), interpolation=cv2.INTER_AREA)
        return small.astype(np.float32)
    if image.dtype == np.uint8:
        means = _block_means(trimmed, factor)
        np.rint(means, out=means)
    else:
        means = _block_means(trimmed.astype(np.float32, copy=False), factor)
    return means.reshape(rows, columns, *image.shape[2:])


def _block_means(image: np.ndarray, factor: int) -> np.ndarray:
    """Return the mean of each block in row order, of shape (blocks[, channels]). The image holds whole blocks."""
    row_sums = image[::factor].astype(np.float32, order="C")
    for row in range(1, factor):
        cv2.accumulate(image[row::factor], row_sums)
    block_count = len(row_sums) * (image.shape[1] // factor)
    blocks = row_sums.reshape(block_count, factor, *image.shape[2:])
    weights = np.full(factor, factor**-2, np.float32)
    return blocks.swapaxes(1, -1) @ weights


def shrunk_mask(mask: np.ndarray, factor: int) -> np.ndarray:
    """Return the blocks that a mask mostly covers."""
    return shrunk(mask.astype(np.uint8), factor) > 0.5


def enlarged(small: np.ndarray, factor: int, shape: tuple[int, ...], smooth: bool = False) -> np.ndarray:
    """Undo `shrunk` for a mask. Its last row and column are repeated to fill `shape`.

    With `smooth`, the outline is interpolated, and shows no blocks.

    Examples
    --------
    >>> enlarged(np.array([[False, True]]), 2, (2, 5)).astype(int).tolist()
    [[0, 0, 1, 1, 1], [0, 0, 1, 1, 1]]
    """
    small_bytes = small.view(np.uint8)
    if smooth:
        large = cv2.resize(small_bytes * 255, None, fx=factor, fy=factor) > _HALF_COVERED
    else:  # whole rows are copied faster than they are resized
        wide = cv2.resize(small_bytes, None, fx=factor, fy=1, interpolation=cv2.INTER_NEAREST)
        large = wide.repeat(factor, axis=0).view(bool)
    if large.shape == shape:
        return large
    missing_rows = shape[0] - large.shape[0]
    missing_columns = shape[1] - large.shape[1]
    padded = cv2.copyMakeBorder(large.view(np.uint8), 0, missing_rows, 0, missing_columns, cv2.BORDER_REPLICATE)
    return padded.view(bool)


def enlarged_shape(small: np.ndarray, factor: int) -> tuple[int, int]:
    """Return the rows and columns that a shrunken mask covers at full size."""
    rows, columns = small.shape
    return rows * factor, columns * factor


def enlarged_box(box: Box, factor: int) -> Box:
    """Return what a box of a shrunken picture covers at full size."""
    rows, columns = box
    large_rows = slice(rows.start * factor, rows.stop * factor)
    large_columns = slice(columns.start * factor, columns.stop * factor)
    return large_rows, large_columns
