"""A dark animal with pink paws on a clear belt, whose tail is too pale to be seen."""

import cv2
import numpy as np
import pytest

from napari_rodent_vision import footprints
from napari_rodent_vision.footprints.simulate import Walk

pytestmark = pytest.mark.slow

WALK = Walk(count=150, lighting="backlit", length=180, fps=100, rest=(0, 0))
SPEED = 1.8 * WALK.length  # px/s
FIRST = 70  # the frame by which the animal is in view
PAW_RADIUS = 6  # px
SKIN = (185, 140, 140)


@pytest.fixture(scope="module")
def silhouettes():
    masks = [(WALK[number][..., 0] < 70).astype(np.uint8) for number in range(FIRST, WALK.count)]
    without_tail = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (13, 13))
    return [cv2.morphologyEx(mask, cv2.MORPH_OPEN, without_tail) for mask in masks]


def on_a_belt(silhouettes, belt_speed, rim=None):
    paws = WALK.tracks().position[FIRST:, :4]
    frames = []
    for number, mask in enumerate(silhouettes):
        frame = np.dstack([220 - 165 * mask] * 3)
        if rim:
            outline, _ = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
            cv2.drawContours(frame, outline, 0, rim, 1)
        for x, y in paws[number]:
            cv2.circle(frame, (round(16 * x), round(16 * y)), 16 * PAW_RADIUS, SKIN, -1, cv2.LINE_AA, 4)
        shift = np.array([[1, 0, -40 - belt_speed * number / WALK.fps], [0, 1, 0]])
        frames.append(cv2.warpAffine(frame, shift, (500, 180), borderMode=cv2.BORDER_REPLICATE))
    return np.stack(frames)


def test_an_animal_that_falls_back_still_faces_forwards(silhouettes):
    result = footprints.analyze(on_a_belt(silhouettes, 1.3 * SPEED), fps=WALK.fps)
    assert result.body["heading_deg"].abs().max() < 15
    stride = result.gait.query("parameter == 'stride_length'")["value"].mean()
    assert stride == pytest.approx(WALK.stride, 0.05)


def test_a_rim_that_a_codec_has_tinted_is_no_paw(silhouettes):
    result = footprints.analyze(on_a_belt(silhouettes, SPEED, rim=(130, 100, 100)), fps=WALK.fps)
    four_paws = 4 * np.pi * PAW_RADIUS**2
    assert result.print_masks.read(40).sum() < 1.5 * four_paws
