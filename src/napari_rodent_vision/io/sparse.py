"""A sparse stack as an `.npz` file."""

import zipfile
from pathlib import Path

import numpy as np

from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.errors import MOST_FRAMES, MOST_PIXELS


def save_sparse(path: Path, stack: SparseStack) -> None:
    """Write an `.npz` of `shape`, `crops` (frame, top, left, height, width, bytes) and the joined zlib `data`."""
    frames = list(stack.filled())
    rows = ((frame, *stack.box(frame), len(stack.packed(frame))) for frame in frames)
    index = np.fromiter(rows, np.dtype((np.int64, 6)), len(frames))
    np.savez(path, shape=stack.shape, crops=index)
    # Crop by crop, since to join them first would take their memory once more.
    with zipfile.ZipFile(path, "a") as archive, archive.open("data.npy", "w", force_zip64=True) as data:
        header = {"descr": "|u1", "fortran_order": False, "shape": (int(index[:, -1].sum()),)}
        np.lib.format.write_array_header_1_0(data, header)
        data.writelines(stack.packed(frame) for frame in frames)


def load_sparse(path: Path) -> SparseStack:
    with np.load(path, allow_pickle=False) as file:
        stack, data, start = SparseStack(tuple(file["shape"])), file["data"].data, 0
        if len(stack) > MOST_FRAMES or stack.shape[1] * stack.shape[2] > MOST_PIXELS:
            raise ValueError(f"a shape of {stack.shape}")
        for frame, top, left, height, width, size in file["crops"].astype(np.int32).tolist():
            if not (0 <= top <= top + height <= stack.shape[1] and 0 <= left <= left + width <= stack.shape[2]):
                raise ValueError(f"a crop outside frame {frame}")
            stack.put_packed(frame, (top, left, height, width), data[start : start + size])
            start += size
    return stack
