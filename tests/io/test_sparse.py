import numpy as np

from napari_rodent_vision.io import sparse


def test_a_frame_that_is_only_packed_anew_does_not_differ(monkeypatch):
    mask, stored = np.tri(40, dtype=np.uint8), sparse.SparseStack((4, 50, 50))
    with monkeypatch.context() as patch:
        patch.setattr(sparse, "_LEVEL", 0)
        for frame in range(3):
            stored.put(frame, mask)
    painted = stored.copy()
    painted.put(0, mask)
    painted.put(1, mask.T)
    painted.put(2, mask, (1, 0))
    painted.put(3, mask)
    assert stored.differences(painted) == [1, 2, 3]
