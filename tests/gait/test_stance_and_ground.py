import numpy as np
import pandas as pd
import pytest

from napari_rodent_vision.data.series import Clock
from napari_rodent_vision.gait.ground import as_straight_walk
from napari_rodent_vision.gait.places import NOWHERE
from napari_rodent_vision.gait.stance import BodyTrack, find_stance
from napari_rodent_vision.progress import silent

FPS = 200
FRAMES = np.arange(400)
CYCLE = 50  # frames, of which the first 30 are stance
STRIDE = 60  # px
SPEED = STRIDE * FPS / CYCLE  # px/s
CYCLES, PHASE = np.divmod(FRAMES[:, np.newaxis] + [0, 25, 25, 0], CYCLE)


def trot(belt_speed):
    """The paws and the body of an animal that faces along y, as a camera sees them."""
    advance = STRIDE * (CYCLES + np.clip((PHASE - 30) / 20, 0, 1))
    carried = belt_speed * FRAMES / FPS
    places = [-10, 10, -10, 10] + 1j * (advance - carried[:, np.newaxis])
    middle = 1j * (SPEED * FRAMES / FPS - carried)
    return places, BodyTrack(middle, heading=np.full(len(FRAMES), 1j), length=100)


@pytest.mark.parametrize("belt_speed", [0, SPEED])
def test_stance_is_the_same_on_a_floor_and_on_a_belt(belt_speed):
    places, body = trot(belt_speed)
    stance = find_stance(places, body, FRAMES / FPS, None, silent)
    assert stance.is_down[(PHASE > 2) & (PHASE < 28)].all()
    assert not stance.is_down[(PHASE > 32) & (PHASE < 48)].any()
    assert stance.ground_travel[-1] == pytest.approx(-2j * belt_speed, rel=0.02)


def test_paws_that_are_never_seen_are_never_down():
    places, body = trot(0)
    stance = find_stance(np.full_like(places, NOWHERE), body, FRAMES / FPS, None, silent)
    assert not stance.is_down.any()
    assert not stance.ground_travel.any()


def test_footfalls_are_turned_to_travel_along_x():
    contacts = pd.DataFrame({"paw": ["RH", "LH"] * 2, "max_contact_frame": [0, 10, 20, 30]})
    contacts = contacts.assign(x=[1, -1, 1, -1], y=[0, 4, 8, 12])
    walk = as_straight_walk(contacts, Clock.of(40, None, fps=100), belt_speed=None)
    assert walk.speed == pytest.approx(40)
    assert walk.contacts["x"].tolist() == pytest.approx([0, 4, 8, 12])
    assert walk.contacts["y"].tolist() == pytest.approx([-1, 1, -1, 1])
