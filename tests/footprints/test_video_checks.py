from dataclasses import replace

import cv2
import numpy as np
import pytest

from napari_rodent_vision import footprints
from napari_rodent_vision.data.frames import ArrayFrames
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints import checks, video_checks
from napari_rodent_vision.footprints.pipeline import PIPELINE

pytestmark = pytest.mark.slow


def remeasured(result, **values):
    return PIPELINE.run(replace(result, settings=result.settings.updated(**values)), PIPELINE.stages[-1:])


def without_prints_in_the_frames(result):
    frames = result.frames[:]
    frames[..., 1] = 8
    return replace(result, frames=ArrayFrames(frames))


def with_the_body_elsewhere(result):
    masks = SparseStack(result.body_masks.shape)
    for frame in result.body_masks.filled():
        masks.put(frame, np.roll(result.body_masks.read(frame), 200, axis=1))
    return replace(result, body_masks=masks)


SPOILERS = {
    video_checks.animal_leaves_its_place: lambda result: replace(
        result, body=result.body.assign(mid_x=result.body["mid_x"] / 20)
    ),
    video_checks.prints_stand_out: without_prints_in_the_frames,
    video_checks.paws_lie_under_the_body: with_the_body_elsewhere,
    video_checks.body_keeps_its_size: lambda result: replace(
        result, body=result.body.assign(area_px=result.body["area_px"] * (1 + result.body["frame"] % 2))
    ),
    video_checks.names_stay_with_their_paws: lambda result: replace(
        result,
        marks=result.marks.assign(along=result.marks["frame"] // 5 % 2),
        derived=result.derived | {"contacts_by": "motion"},
    ),
    video_checks.contacts_survive_another_threshold: lambda result: remeasured(result, print_threshold=170),
}


@pytest.mark.parametrize("check", video_checks.CHECKS)
def test_a_check_is_quiet_on_a_sound_walk_and_catches_a_spoilt_one(walked, caught, check):
    assert check(checks.Evidence(walked)) is None
    caught(check, checks.check(SPOILERS[check](walked)))


@pytest.mark.parametrize(
    "change", [lambda frame: cv2.resize(frame, None, fx=0.6, fy=0.6), lambda frame: frame // 3 + 40]
)
def test_a_smaller_or_duller_video_stays_good(walk_frames, change):
    assert footprints.analyze(np.stack([change(frame) for frame in walk_frames]), fps=50).quality.reasons == []
