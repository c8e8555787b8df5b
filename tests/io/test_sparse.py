import io
import zlib

import numpy as np
import pytest

from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.io import sparse


@pytest.mark.parametrize("frames", [(), (3, 1)])
def test_a_saved_stack_can_be_read_with_numpy_and_zlib_alone(tmp_path, frames):
    stack = SparseStack((4, 50, 60))
    for frame in frames:
        stack.put(frame, frame * np.tri(20, 10 + frame), (5, frame))
    sparse.save_sparse(tmp_path / "masks.npz", stack)
    with np.load(tmp_path / "masks.npz") as file:
        planes, data = np.zeros(file["shape"], np.uint8), io.BytesIO(file["data"])
        for frame, top, left, height, width, size in file["crops"]:
            crop = np.frombuffer(zlib.decompress(data.read(size)), np.uint8)
            planes[frame, top : top + height, left : left + width] = crop.reshape(height, width)
    assert not data.read()
    assert planes.any(axis=(1, 2)).sum() == len(frames)
    assert np.array_equal(planes, stack[:])
    assert np.array_equal(planes, sparse.load_sparse(tmp_path / "masks.npz")[:])
