"""A sparse stack as an `.npz` file.

It holds the stack's `shape`, a table `crops` with the columns frame, top, left, height, width and bytes, and the zlib
`data` of all crops, one after another.
"""

import zipfile
from pathlib import Path

import numpy as np

from napari_rodent_vision.data.sparse import Box, SparseStack
from napari_rodent_vision.errors import MOST_FRAMES, MOST_PIXELS

_CROP_ROW = np.dtype((np.int64, 6))


def save_sparse(path: Path, stack: SparseStack) -> None:
    """Write a stack without unpacking its crops."""
    frames = list(stack.filled())
    rows = (_crop_row(stack, frame) for frame in frames)
    crops = np.fromiter(rows, _CROP_ROW, len(frames))
    np.savez(path, shape=stack.shape, crops=crops)

    byte_count = int(crops[:, -1].sum())
    header = {"descr": "|u1", "fortran_order": False, "shape": (byte_count,)}
    # Crop by crop, since to join them first would take their memory once more.
    with zipfile.ZipFile(path, "a") as archive, archive.open("data.npy", "w", force_zip64=True) as data:
        np.lib.format.write_array_header_1_0(data, header)
        data.writelines(stack.packed(frame) for frame in frames)


def _crop_row(stack: SparseStack, frame: int) -> tuple[int, ...]:
    box = stack.box(frame)
    return frame, box.top, box.left, box.height, box.width, len(stack.packed(frame))


def load_sparse(path: Path) -> SparseStack:
    """Read a stack, and raise ValueError if its shape is too large or a crop lies outside its frame."""
    with np.load(path, allow_pickle=False) as file:
        stack = SparseStack(tuple(file["shape"]))
        data = file["data"].data
        rows = stack.shape[1]
        columns = stack.shape[2]
        if len(stack) > MOST_FRAMES or rows * columns > MOST_PIXELS:
            raise ValueError(f"a shape of {stack.shape}")
        crops = file["crops"].astype(np.int32).tolist()
    start = 0
    for frame, top, left, height, width, byte_count in crops:
        fits_rows = 0 <= top <= top + height <= rows
        fits_columns = 0 <= left <= left + width <= columns
        if not (fits_rows and fits_columns):
            raise ValueError(f"a crop outside frame {frame}")
        stop = start + byte_count
        stack.put_packed(frame, Box(top, left, height, width), data[start:stop])
        start = stop
    return stack
