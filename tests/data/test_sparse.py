"""A sparse stack behaves like the array that it stands for."""

import numpy as np
import pytest

from napari_rodent_vision.data import sparse


def test_a_frame_that_is_only_packed_anew_does_not_differ(monkeypatch):
    mask, stored = np.tri(40, dtype=np.uint8), sparse.SparseStack((4, 50, 50))
    with monkeypatch.context() as patch:
        patch.setattr(sparse, "_ZLIB_LEVEL", 0)
        for frame in range(3):
            stored.put(frame, mask)
    painted = stored.copy()
    painted.put(0, mask)
    painted.put(1, mask.T)
    painted.put(2, mask, (1, 0))
    painted.put(3, mask)
    assert stored.differences(painted) == [1, 2, 3]


@pytest.mark.parametrize(
    "key", [2, -1, np.s_[1:3], np.s_[1, 2:4], np.s_[..., 3], np.s_[..., 1, 2, 3], ([0, 2, 2], [1, 1, 4], [5, 0, 2])]
)
def test_painting_and_reading_agree_with_an_array(key):
    stack = sparse.SparseStack((4, 5, 6))
    array = np.zeros(stack.shape, np.uint8)
    stack[key] = 7
    array[key] = 7
    assert np.array_equal(stack[:], array)
    assert np.array_equal(stack[key], array[key])
    assert stack.painted == set(np.nonzero(array)[0])


@pytest.mark.parametrize("corner", [(0, 0), (10, 20), (12, 21), (14, 28)])
def test_a_window_may_reach_beyond_the_content(corner):
    stack = sparse.SparseStack((1, 40, 40))
    stack.put(0, np.arange(1, 61).reshape(6, 10), (10, 20))
    top, left = corner
    assert np.array_equal(stack.within(0, corner, (4, 4)), stack[0, top : top + 4, left : left + 4])
