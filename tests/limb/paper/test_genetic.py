import cv2
import numpy as np
import pytest

from napari_rodent_vision import limb
from napari_rodent_vision.limb.parts import joints_of

pytestmark = pytest.mark.slow


def test_the_papers_search_is_seeded_and_tabulates_its_repeats(stride):
    masks = np.zeros((3, 240, 320), np.uint8)
    for mask, joints in zip(masks, stride.joints, strict=False):
        cv2.polylines(mask, [np.round(joints * 16).astype(np.int32)], False, 255, 7, shift=4)
    result = limb.analyze(masks, preset="paper", frame_step=2, repeats=2)
    assert np.linalg.norm(joints_of(result.joints) - stride.joints[:3], axis=2).mean() < 6
    assert result.joints["status"][1] == "interpolated"
    assert result.fit["accuracy"][0] > 0.98
    assert result.variation["variable"].tolist()[::4] == ["l1", "theta1", "w1", "plm_frechet"]
    again = limb.analyze(masks[:1], preset="paper", repeats=2)
    assert np.array_equal(joints_of(again.fit)[0], joints_of(result.fit)[0])
