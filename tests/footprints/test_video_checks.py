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


def in_two_lanes(first, second):
    return np.concatenate([first, second], axis=1)


def with_a_second_animal(result):
    """In the same lane, two body lengths behind."""
    frames = result.frames[:]
    other = np.roll(frames, 55, axis=0)
    frames[..., 0] = np.minimum(frames[..., 0], other[..., 0])
    frames[..., 1] = np.maximum(frames[..., 1], other[..., 1])
    return replace(result, frames=ArrayFrames(frames))


def padded(frames):
    """Every fifth frame is a repeat with noise of its own, as a codec gives it."""
    held = frames[np.arange(90) * 4 // 5]
    return held + np.random.default_rng(0).integers(0, 3, held.shape, np.uint8)


SPOILERS = {
    video_checks.camera_stands_still: lambda result: replace(result, scene=replace(result.scene, unsteady_frames=[40])),
    video_checks.frames_are_not_repeated: lambda result: footprints.analyze(padded(result.frames[:]), fps=62.5),
    video_checks.animal_is_alone: with_a_second_animal,
    video_checks.paws_can_be_seen: lambda result: replace(result, paws=result.paws[result.paws["frame"] % 40 < 8]),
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


def test_of_two_animals_an_arena_chooses_one(walk_frames, caught):
    frames = in_two_lanes(walk_frames[:60], walk_frames[60:120, ::-1, ::-1])
    assert "arena" in caught(video_checks.animal_is_alone, footprints.analyze(frames, fps=50).quality).reason
    lower_lane = [(0, 130), (780, 130), (780, 260), (0, 260)]
    chosen = footprints.analyze(frames, fps=50, arena=lower_lane)
    assert chosen.quality.reasons == []
    assert chosen.contacts["y"].min() > 130


def without_paws(frames):
    return frames * np.uint8([1, 0, 1])


def faint(frames):
    return (0.35 * frames + 0.65 * np.median(frames[::6], axis=0)).astype(np.uint8)


LOOKALIKES = {
    "a mirror image": lambda frames: frames[:, ::-1],
    "a thing without paws": lambda frames: without_paws(frames[::-1]),
    "a faint reflection": lambda frames: faint(frames[::-1]),
}


@pytest.mark.parametrize("lookalike", LOOKALIKES)
def test_a_lookalike_is_no_second_animal(walk_frames, lookalike):
    frames = walk_frames[:60]
    result = footprints.analyze(in_two_lanes(frames, LOOKALIKES[lookalike](frames)), fps=50)
    assert video_checks.animal_is_alone(checks.Evidence(result)) is None
