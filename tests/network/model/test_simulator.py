"""The simulator is seeded, and its truth fits its pictures."""

from dataclasses import asdict

import numpy as np
import pytest

from napari_rodent_vision.network.model.levels import levels_of, planes_of
from napari_rodent_vision.network.model.simulator.dice import Dice
from napari_rodent_vision.network.model.simulator.pictures import simulate
from napari_rodent_vision.network.model.simulator.scene import random_scene

SIDE = 96


def test_a_seed_gives_one_picture():
    first = simulate(3, SIDE)
    np.testing.assert_equal(asdict(first), asdict(simulate(3, SIDE)))
    assert not np.array_equal(first.picture, simulate(4, SIDE).picture)


@pytest.mark.parametrize("seed", range(12))
def test_the_truth_fits_the_picture(seed):
    simulated = simulate(seed, SIDE)
    truth = asdict(simulated)
    picture = truth.pop("picture")
    assert picture.shape in [(SIDE, SIDE, channels) for channels in (1, 2, 3)]
    assert np.isfinite(picture).all()
    assert {plane.shape for plane in truth.values()} == {(SIDE, SIDE)}
    del truth["log_sizes"]
    assert all(plane.min() >= -1e-5 and plane.max() <= 1 + 1e-5 for plane in truth.values())
    assert (simulated.lines <= simulated.neurites + 1e-5).all()
    assert (simulated.others <= simulated.bodies + 1e-5).all()
    assert not simulated.lines[simulated.log_sizes > 0].any()


@pytest.mark.parametrize("seed", range(4))
def test_a_bare_dish_has_no_neurons(seed):
    simulated = simulate(seed, SIDE, kind="bare")
    assert not simulated.lines.any()
    assert not simulated.log_sizes.any()


@pytest.mark.parametrize("seed", range(4))
def test_the_outskirts_of_a_culture_have_neurites_and_no_neurons(seed):
    scene = random_scene(Dice(np.random.default_rng(seed)), SIDE, soma_px=22, kind="outskirts")
    assert scene.dendrite_lines.any()
    assert not scene.centres.any()


def test_the_planes_do_not_depend_on_gain_and_offset():
    picture = simulate(1, SIDE).picture
    rescaled = 3000 * picture + 200
    planes = planes_of(picture, levels_of(picture))
    np.testing.assert_allclose(planes_of(rescaled, levels_of(rescaled)), planes, atol=1e-3)
