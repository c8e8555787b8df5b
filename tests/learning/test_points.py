import numpy as np
import pytest

from napari_rodent_vision.learning.points import symmetry
from napari_rodent_vision.learning.points.heatmaps import peaks, spots
from napari_rodent_vision.learning.points.windows import Window, shrunk

FROM_ABOVE = np.array([50, 35 - 10j, 35 + 10j, -50])  # snout, left ear, right ear, tail base


def poses(turns, jitter=1.0):
    noise = np.random.default_rng(0).normal(0, jitter, (len(turns), 4, 2)) @ [1, 1j]
    return FROM_ABOVE * np.exp(1j * np.asarray(turns))[:, np.newaxis] + noise


@pytest.mark.parametrize(
    "pair",
    ["leftear rightear", "Left_Ear Right_Ear", "ear_l ear_r", "LF RF", "earL earR", "paw1LH paw1RH", "LKNE RKNE"],
)
def test_a_mirror_swaps_the_two_sides(pair):
    assert symmetry.mirror_order(["snout", *pair.split(), "tailbase"], poses(range(20))) == [0, 2, 1, 3]


@pytest.mark.parametrize("pair", ["ear1 ear2", "left_ear left_eye", "links rechts"])
def test_no_mirror_is_used_where_the_names_do_not_show_the_sides(pair):
    assert symmetry.mirror_order(["snout", *pair.split(), "tailbase"], poses(range(20))) is None


def test_an_arena_turns_freely_and_a_walkway_keeps_to_its_directions():
    one_way = poses([0] * 20)
    both_ways = poses([0, np.pi] * 10)
    mirror = [0, 2, 1, 3]
    assert symmetry.turns_freely(poses(range(20)))
    assert not symmetry.turns_freely(one_way)
    assert not symmetry.turns_freely(both_ways)
    assert symmetry.plausible_flips(one_way, mirror) == [(1, 1), (1, -1)]
    assert len(symmetry.plausible_flips(both_ways, mirror)) == 4
    assert symmetry.plausible_flips(one_way, None) == [(1, 1)]


def test_a_peak_is_placed_to_a_fraction_of_a_pixel():
    points = np.random.default_rng(0).uniform(10, 50, (30, 2)) @ [1, 1j]
    maps = spots(points, (32, 32))
    found, sure = peaks(0.8 * maps / maps.sum(axis=(1, 2), keepdims=True))
    assert np.abs(found - points).max() < 0.05
    assert sure == pytest.approx(0.8, abs=0.01)


def test_a_point_follows_its_picture_through_a_zoom_and_a_window():
    point = np.array([203.4 + 151.7j])
    picture = spots(2 * point + (0.5 + 0.5j), (301, 403), sigma=9)[0]
    small, zoom = shrunk(picture, 0.23)
    window = Window(45 + 30j, (64, 48), 1.2 * np.exp(0.7j), (-1, 1))
    seen = window.of(small)
    y, x = np.indices(seen.shape)
    in_window = np.sum(seen * (x + 1j * y)) / seen.sum()
    assert np.abs(zoom.out_of(window.out_of(in_window)) - point) < 0.3
