import cv2
import numpy as np
import pytest

from napari_rodent_vision import limb
from napari_rodent_vision.limb.parts import joints_of
from napari_rodent_vision.limb.simulate import Stride
from napari_rodent_vision.plugin.layers.limb import layers

ALL = (0, 1, 2, 3, 4)


def errors(result, true):
    return np.linalg.norm(joints_of(result.joints) - true, axis=2)


@pytest.mark.parametrize(
    ("ink", "negative"), [((190, 35, 50), False), ((30, 60, 200), False), ((9, 9, 9), False), ((9, 9, 9), True)]
)
def test_dots_of_any_colour_are_told_from_lines_and_named(ink, negative):
    stride = Stride(count=110, dots=ALL, ink=ink, post=False)
    result = limb.analyze(255 - stride[:] if negative else stride[:], fps=100)
    assert errors(result, stride.joints).max() < 1.5
    assert (result.derived["mark_shape"], len(result.steps), result.quality.reasons) == ("dots", 2, [])


def test_dots_survive_a_mirror_a_dim_light_and_a_larger_frame():
    stride = Stride(count=60, dots=ALL, post=False)
    frames = np.array([cv2.resize(frame[:, ::-1] // 3, None, fx=2, fy=2) for frame in stride[:]])
    assert errors(limb.analyze(frames), (stride.joints * [-1, 1] + [319, 0]) * 2 + 0.5).max() < 3


def test_a_hidden_dot_is_bridged_and_a_stray_one_left_out(tmp_path):
    stride = Stride(count=110, dots=ALL, post=False)
    frames = stride[:]
    frames[40:46] = Stride(count=110, dots=(0, 1, 3, 4), post=False)[40:46]
    for number, frame in enumerate(frames):
        cv2.circle(frame, (280 + number % 9, 95), 4, stride.ink, cv2.FILLED)
    result = limb.load(limb.analyze(frames, fps=100).save(tmp_path))
    assert errors(result, stride.joints).max() < 3
    assert np.flatnonzero(result.joints["status"] != "ok").tolist() == list(range(40, 46))
    assert {"marks", "joints"} <= {spec.role for spec in layers(result)}


def test_four_dots_are_a_limb_with_no_knee_unless_the_user_says_otherwise():
    stride = Stride(count=60, dots=(0, 1, 3, 4), post=False)
    result = limb.analyze(stride, femur_length=56, tibia_length=60)
    matched = "crest = dot, hip = dot, knee = inferred, ankle = dot, ball of the foot (mtp) = dot"
    assert result.summary()["Matched"] == matched
    assert errors(result, stride.joints).max() < 2
    assert limb.analyze(stride, joint_names="-,hip,-,ankle,mtp").joints["x1"].isna().all()


def test_a_mask_of_dots():
    stride = Stride(count=50, dots=ALL, post=False)
    masks = stride[:][..., 1] < 45
    masks[:, :40] = False
    assert errors(limb.analyze(masks.astype(np.uint8) * 255), stride.joints).max() < 1.5
