"""Who owns which neurite, on drawn lines. Places are x + iy, and a soma is 20 px across."""

import cv2
import numpy as np
import pytest

from napari_rodent_vision import network

RADIUS = 10


def drawn(somata, lines, thickness=1):
    mask, labels = np.zeros((2, 400, 500), np.uint8)
    for line in lines:
        points = np.array([(place.real, place.imag) for place in line]).round().astype(np.int32)
        cv2.polylines(mask, [points], False, 255, thickness)
    for number, soma in enumerate(somata, 1):
        cv2.circle(labels, (round(soma.real), round(soma.imag)), RADIUS, number, cv2.FILLED)
    return mask, labels


def measured(somata, lines, thickness=1, **settings):
    mask, labels = drawn(somata, lines, thickness)
    return network.analyze(mask, from_mask=True, cells=labels, **settings)


def lengths(result):
    """Return each cell's length, and then that of no cell."""
    unowned = result.measures.set_index("parameter")["value"]["unowned_neurite_length"]
    return [*result.cells["neurite_length"], unowned]


def about(*values):
    return pytest.approx(values, abs=8)


def crossing(degrees):
    """A long neurite to the right, and a shorter one that crosses it far from its cell."""
    half = 120 * np.exp(1j * np.radians(degrees))
    return [[30 + 200j, 480 + 200j], [330 + 200j - half, 330 + 200j + half]]


@pytest.mark.parametrize("thickness", [1, 3])
@pytest.mark.parametrize("degrees", [10, 15, 30, 60, 90, 165])
def test_a_neurite_keeps_its_direction_through_a_crossing(degrees, thickness):
    lines = crossing(degrees)
    result = measured([line[0] for line in lines], lines, thickness)
    assert lengths(result) == about(440, 230, 0)
    assert result.cells[["branch_points", "tips"]].to_numpy().tolist() == [[0, 1], [0, 1]]


def test_it_does_so_where_the_graph_joins_crossings():
    lines = crossing(90)
    somata = [line[0] for line in lines]
    assert lengths(measured(somata, lines, crossings="join")) == about(440, 230, 0)
    assert lengths(measured(somata, lines, crossings="join", ownership="nearest")) == about(200, 470, 0)


@pytest.mark.parametrize("degrees", [15, 60])
def test_a_neurite_that_only_crosses_belongs_to_no_cell(degrees):
    assert lengths(measured([30 + 200j], crossing(degrees))) == about(440, 240)


def test_a_neurite_that_ends_on_another_takes_nothing_of_it():
    result = measured([30 + 200j, 400 + 150j], [[30 + 200j, 480 + 200j], [400 + 150j, 400 + 200j]])
    assert lengths(result) == about(440, 40, 0)
    assert result.sholl.groupby("cell")["intersections"].max().tolist() == [1, 1]


def test_a_rung_is_no_crossing():
    lines = [[30 + 200j, 300 + 200j], [30 + 230j, 400 + 230j], [200 + 200j, 200 + 230j]]
    assert lengths(measured([30 + 200j, 30 + 230j], lines)) == about(260 + 15, 360 + 15, 0)


@pytest.mark.parametrize(
    ("lines", "length", "tips"),
    [
        ([[30 + 200j, 200 + 200j], [215 + 200j, 400 + 200j]], 360, 1),
        ([[55 + 200j, 400 + 200j]], 360, 1),
        ([[30 + 200j, 400 + 200j], [200 + 207j, 200 + 300j], [300 + 193j, 300 + 100j]], 560, 3),
    ],
    ids=["in the middle", "at the soma", "at two forks"],
)
def test_short_gaps_are_crossed(lines, length, tips):
    result = measured([30 + 200j], lines)
    assert lengths(result) == about(length, 0)
    assert result.cells[["primary_neurites", "branch_points", "tips"]].to_numpy().tolist() == [[1, tips - 1, tips]]


@pytest.mark.parametrize("start", [230 + 200j, 195 + 212j], ids=["too far", "beside it"])
def test_other_gaps_are_not(start):
    result = measured([30 + 200j], [[30 + 200j, 200 + 200j], [start, start + 100]])
    assert lengths(result) == about(160, 100)


def test_two_cells_whose_tips_face_each_other_keep_their_own():
    result = measured([30 + 200j, 400 + 200j], [[30 + 200j, 300 + 200j], [312 + 200j, 400 + 200j]])
    assert lengths(result) == about(260, 78, 0)
    assert result.cells["tips"].tolist() == [1, 1]


@pytest.mark.parametrize("seed", range(4))
def test_any_tangle_is_shared_out_once_as_trees(seed):
    random = np.random.default_rng(seed)
    somata = random.uniform(50, 450, 8) + 1j * random.uniform(50, 350, 8)
    lines = []
    for soma in np.repeat(somata, 3):
        headings = random.uniform(0, 2 * np.pi) + random.normal(0, 0.2, 15).cumsum()
        lines.append(soma + np.append(0, 10 * np.exp(1j * headings)).cumsum())
    mask, labels = drawn(somata, lines)
    mask[np.kron(random.random((80, 100)) < 0.05, np.ones((5, 5), bool))] = 0
    result = network.analyze(mask, from_mask=True, cells=labels)
    traced = 0
    for cell, branches in result.arbors().items():
        reached = {cell}
        for branch in branches:
            assert branch.start in reached
            assert branch.end is None or branch.end not in reached
            reached.add(branch.end)
            traced += branch.traced
    assert traced + lengths(result)[-1] == pytest.approx(result.graph.size("length"))
