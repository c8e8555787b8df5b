"""A camera that is knocked, turned or shaken while the animal walks."""

import cv2
import numpy as np
import pytest

from napari_rodent_vision import footprints
from napari_rodent_vision.data.frames import ArrayFrames
from napari_rodent_vision.footprints.find.knocks import camera_motion
from napari_rodent_vision.io.video import save_video

COUNT = 64


@pytest.fixture(scope="module")
def walkway(walk_frames):
    """The simulated walk between walls, which a knock takes off their place in the empty plate."""
    frames = walk_frames[:COUNT].copy()
    frames[:, :14] = frames[:, -14:] = frames[:, :, :20] = frames[:, :, -20:] = 5
    return frames


def knocked(frames, knocks, degrees=0):
    moved = frames.copy()
    rows, columns = frames.shape[1:3]
    for first, x, y in knocks:
        matrix = cv2.getRotationMatrix2D((columns / 2, rows / 2), degrees, 1)
        matrix[:, 2] += (x, y)
        for number in range(first, len(frames)):
            moved[number] = cv2.warpAffine(frames[number], matrix, (columns, rows), borderMode=cv2.BORDER_REPLICATE)
    return moved


def motion_of(frames):
    return camera_motion(ArrayFrames(frames), dict(enumerate(frames)), go_on=lambda: None)


@pytest.mark.parametrize("seed", range(6))
def test_knocks_are_found_to_the_frame_and_the_pixel(walkway, seed):
    random = np.random.default_rng(seed)
    moments = np.sort(random.choice(np.arange(1, COUNT), 1 + seed % 3, replace=False))
    knocks = tuple((int(moment), *random.integers(-12, 13, 2).tolist()) for moment in moments)
    assert motion_of(knocked(walkway, knocks)) == (knocks, ())


def test_neither_an_animal_nor_a_dark_moment_is_a_knock(walkway, walk_frames):
    assert motion_of(walk_frames[:COUNT]) == ((), ())
    frames = walkway.copy()
    frames[30:35] = 0
    assert motion_of(frames) == ((), ())


def test_a_camera_that_turns_or_shakes_is_unsteady(walkway):
    assert motion_of(knocked(walkway, [(30, 0, 0)], degrees=3)).unsteady_frames == (30,)
    offsets = np.random.default_rng(0).integers(-4, 5, (COUNT, 2))
    shaken = np.stack([np.roll(frame, offset, (0, 1)) for frame, offset in zip(walkway, offsets, strict=True)])
    motion = motion_of(shaken)
    assert motion.unsteady_frames
    assert not motion.knocks


@pytest.mark.slow
def test_a_knock_changes_no_contact_and_stays_undone_in_a_saved_result(walkway, tmp_path):
    save_video(tmp_path / "knocked.avi", knocked(walkway, [(30, 14, -6)]), fps=50)
    result = footprints.analyze(tmp_path / "knocked.avi")
    steady = footprints.analyze(walkway, fps=50)
    timing = ["paw", "first_frame", "last_frame"]
    assert result.contacts[timing].equals(steady.contacts[timing])
    assert np.abs(result.contacts[["x", "y"]] - steady.contacts[["x", "y"]]).max(axis=None) < 2
    assert any("knocked at frame 30" in warning for warning in result.warnings)
    assert result.quality.reasons == []

    reopened = footprints.load(result.save(tmp_path / "result"))
    assert np.array_equal(reopened.frames[40], result.frames[40])
    again = footprints.analyze(reopened.frames)
    assert again.scene.knocks == ((30, 14, -6),)
