"""The shipped weights find what is drawn, and nothing where nothing is."""

import subprocess
import sys

import cv2
import numpy as np
import pytest
from scipy import ndimage

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.network.model.inference import find_culture
from napari_rodent_vision.network.model.maps import SHIPPED
from napari_rodent_vision.network.model.simulator.pictures import simulate

SIDE = 192
SOMA_PX = 22
NEURONS = [(40, 45), (125, 60), (70, 140)]
GLIA = [(160, 150)]


def photograph(light):
    blurred = cv2.GaussianBlur(light / 255, (0, 0), 1)
    return np.random.default_rng(0).poisson(100 + 1000 * blurred).astype(np.uint16)


def neurites():
    light = np.zeros((SIDE, SIDE), np.uint8)
    for x, y in NEURONS:
        cv2.line(light, (x - 30, y + 30), (x, y), 130, 1, cv2.LINE_AA)
        cv2.line(light, (x + 45, y - 15), (x, y), 130, 1, cv2.LINE_AA)
        cv2.circle(light, (x, y), SOMA_PX // 2, 255, -1, cv2.LINE_AA)
    return photograph(light)


def nuclei():
    light = np.zeros((SIDE, SIDE), np.uint8)
    for place in NEURONS + GLIA:
        cv2.circle(light, place, 8, 255, -1, cv2.LINE_AA)
    return photograph(light)


def test_the_weights_are_small_enough_to_ship():
    assert SHIPPED.stat().st_size < 15e6


def test_drawn_neurons_are_found_with_their_size_and_length():
    culture = find_culture(neurites())
    np.testing.assert_allclose(culture.cells[["x", "y"]], NEURONS, atol=3)
    assert [culture.cell_labels[y, x] for x, y in NEURONS] == [1, 2, 3]
    assert culture.soma_px == pytest.approx(SOMA_PX, rel=0.2)
    steps_outside_a_soma = (30 - 8) + (45 - 10)
    assert culture.skeleton.sum() == pytest.approx(len(NEURONS) * steps_outside_a_soma, rel=0.15)


def test_the_cells_of_a_simulated_picture_are_found():
    found = true = hits = 0
    for seed in range(8):
        simulated = simulate(seed, SIDE, SOMA_PX, "neurons")
        cores, count = ndimage.label(simulated.centres > 0.4)
        cells = find_culture(simulated.picture, SOMA_PX).cells
        hits += len(set(cores[cells.y.round().astype(int), cells.x.round().astype(int)]) - {0})
        found += len(cells)
        true += count
    assert 2 * hits / (found + true) > 0.7


@pytest.mark.parametrize("order", [1, -1])
def test_a_nucleus_of_no_neuron_is_of_another_kind(order):
    picture = np.dstack([neurites(), nuclei()][::order])
    assert list(find_culture(picture, SOMA_PX).cells.kind) == ["neuron"] * 3 + ["other"]


def test_an_empty_field_with_hot_pixels_has_nothing():
    picture = photograph(np.zeros((SIDE, SIDE)))
    picture[7::41, 11::37] = 4095
    culture = find_culture(picture)
    assert culture.cells.empty
    assert not culture.mask.any()


@pytest.mark.parametrize("shade", [0, 65535])
def test_a_margin_only_moves_the_result(shade):
    plain = find_culture(neurites(), SOMA_PX)
    framed = find_culture(np.pad(neurites(), [(10, 5), (20, 0)], constant_values=shade), SOMA_PX)
    np.testing.assert_array_equal(framed.skeleton[10:-5, 20:], plain.skeleton)
    np.testing.assert_allclose(framed.cells[["x", "y"]] - [20, 10], plain.cells[["x", "y"]])


@pytest.mark.parametrize(
    ("picture", "soma_px"),
    [(np.zeros((32, 32, 4)), None), (np.zeros(32), None), (np.full((32, 32), np.nan), None), (np.zeros((32, 32)), 0)],
)
def test_what_cannot_be_looked_at_is_refused(picture, soma_px):
    with pytest.raises(InputError):
        find_culture(picture, soma_px)


def test_torch_is_not_imported_before_a_model_is_used():
    code = "import sys, napari_rodent_vision.network.model.inference; sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
