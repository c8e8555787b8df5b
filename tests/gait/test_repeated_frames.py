import numpy as np
import pytest

from napari_rodent_vision.data.frames import ArrayFrames
from napari_rodent_vision.gait.repeated_frames import doubt_of_repeats, repeated_frames

LENGTH = 100  # px


def moves_of(places):
    return np.abs(np.diff(places, prepend=np.nan)) / LENGTH


def filmed(places):
    frames = np.zeros((len(places), 20, 400), np.uint8)
    for frame, x in zip(frames, places.astype(int), strict=True):
        frame[5:15, x : x + LENGTH] = 200
    return ArrayFrames(frames)


@pytest.mark.parametrize("seed", range(5))
def test_the_repeats_of_any_padding_are_found(seed):
    random = np.random.default_rng(seed)
    shown = (np.arange(80) * random.uniform(0.25, 0.9)).astype(int)
    places = 3 * shown + random.normal(0, 0.05, len(shown))
    is_amid_motion = (shown > 0) & (shown < shown[-1])
    repeats = np.flatnonzero((np.diff(shown, prepend=-1) == 0) & is_amid_motion)
    assert repeated_frames(moves_of(places)).tolist() == repeats.tolist()
    assert "repeat" in doubt_of_repeats(moves_of(places), filmed(3 * shown)).reason


def test_an_animal_that_rests_without_any_noise_repeats_no_frame():
    steps = np.tile([3] * 6 + [0] * 10, 6)
    assert not len(repeated_frames(moves_of(np.cumsum(steps))))
    assert not len(repeated_frames(np.zeros(2)))


def test_an_outline_that_stalls_while_the_picture_moves_is_no_repeat():
    places = 3 * np.arange(80)
    assert doubt_of_repeats(moves_of(places // 6 * 6), filmed(places)) is None
