from dataclasses import replace

import cv2
import numpy as np
import pandas as pd
import pytest

from napari_rodent_vision import InputError, limb
from napari_rodent_vision.limb.parts import joints_of
from napari_rodent_vision.limb.pipeline import PIPELINE
from napari_rodent_vision.limb.simulate import Stride

ANGLES = ["hip_deg", "knee_deg", "ankle_deg", "plm_deg"]


def errors(result, truth):
    return np.linalg.norm(joints_of(result.joints) - truth, axis=2)


def mask_of(joints):
    return cv2.polylines(
        np.zeros((240, 320), np.uint8), [np.round(joints * 16).astype(np.int32)], False, 255, 7, shift=4
    )


def test_joints_behind_a_post_and_beside_a_lamp(stride, strode):
    assert errors(strode, stride.joints).mean() < 0.6
    assert strode.joints["iou"].min() > 0.7
    assert set(strode.joints["status"]) == {"ok"}
    assert not strode.warnings


@pytest.mark.parametrize("ink", [(30, 60, 200), (30, 150, 60), (230, 200, 20), (25, 25, 25)])
def test_any_ink_is_found(ink):
    stride = Stride(count=40, ink=ink, post=ink[0] != ink[1])
    result = limb.analyze(stride)
    assert np.abs(np.array(list(bytes.fromhex(result.derived["ink"][1:]))) - ink).max() < 15
    assert errors(result, stride.joints).mean() < 3


def test_a_mirrored_video_gives_the_same_angles(stride, strode):
    mirrored = limb.analyze(stride[:][:, :, ::-1], fps=100)
    assert set(mirrored.joints["facing"]) == {"left"}
    assert (mirrored.joints[ANGLES] - strode.joints[ANGLES]).abs().mean().max() < 0.5


def test_the_limb_is_found_again_and_gaps_are_marked(stride):
    masks = np.array([mask_of(joints) for joints in stride.joints])
    masks[30:55] = masks[80:82] = 0
    masks[95, :150] = np.roll(masks[95, :150], 25, axis=1) | masks[95, :150]
    result = limb.analyze(masks)
    assert result.joints["status"][[29, 40, 55, 80, 95]].tolist() == ["ok", "missing", "ok", "interpolated", "poor"]
    assert errors(result, stride.joints)[55:80].mean() < 1.5


@pytest.mark.parametrize("invert", [False, True])
def test_one_mask_gives_angles_and_no_steps(stride, invert):
    result = limb.analyze(mask_of(stride.joints[0]) ^ np.uint8(255 * invert))
    assert errors(result, stride.joints[:1]).max() < 3
    assert result.steps.empty
    assert "single picture" in result.warnings[-1]


def test_a_line_that_is_no_limb_is_flagged(stride):
    assert "does not look like a limb" in limb.analyze(mask_of(stride.joints[0, 1:4])).warnings[0]
    with pytest.raises(InputError, match="marks"):
        limb.analyze(np.zeros((60, 60), np.uint8))


def test_a_pin_holds_and_its_neighbours_follow(strode):
    before = joints_of(strode.joints)
    pins = pd.DataFrame({"frame": [50], "joint": [3], "x": before[50, 2, 0] + 6, "y": before[50, 2, 1]})
    moved = joints_of(PIPELINE.run(replace(strode, pins=pins), PIPELINE.stages[2:]).joints) - before
    assert moved[50, 2] == pytest.approx([6, 0], abs=1e-6)
    assert 0.2 < moved[51, 2, 0] < 6
    assert np.abs(moved[80:]).max() < 0.01
