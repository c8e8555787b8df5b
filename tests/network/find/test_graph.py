import cv2
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from skimage.measure import euler_number, label

from napari_rodent_vision import network
from napari_rodent_vision.network.find.thinning import thin
from napari_rodent_vision.network.find.trace import trace


def drawn(*rows):
    return np.array([[mark == "#" for mark in row] for row in rows])


def lines(*ends):
    mask = np.zeros((260, 260), np.uint8)
    for start, stop in ends:
        cv2.line(mask, start, stop, 1)
    return mask


@pytest.mark.parametrize(
    ("skeleton", "degrees"),
    [
        (drawn("#"), [0]),
        (drawn("##"), [1, 1]),
        (drawn(".#.", "#.#", ".#."), [2]),
        (drawn("...#...", "###.###", "...#..."), [1, 1, 3, 3]),
        (drawn("#..#", ".##.", ".##.", "#..#"), [1, 1, 1, 1, 4]),
        (drawn("..#..", "..#..", "#####", "..#..", "..#.."), [1, 1, 1, 1, 4]),
    ],
)
def test_small_skeletons(skeleton, degrees):
    assert sorted(degree for _, degree in trace(skeleton).degree) == degrees


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(
    arrays(bool, (14, 14), elements=st.booleans(), fill=st.nothing()),
    st.sampled_from(["directional", "lee", "zhang_suen", None]),
)
def test_components_and_cycles_equal_the_masks(mask, method):
    graph = trace(thin(mask, method) if method else mask)
    assert nx.number_connected_components(graph) == label(mask, connectivity=2).max()
    assert len(graph) - graph.number_of_edges() == euler_number(mask, connectivity=2)


@pytest.mark.parametrize("degrees", range(0, 180, 7))
def test_a_straight_lines_length(degrees):
    x, y = round(100 * np.cos(np.radians(degrees))), round(100 * np.sin(np.radians(degrees)))
    graph = network.analyze(lines(((130, 130), (130 + x, 130 + y))), from_mask=True, um_per_px=0.5).graph
    ((*_, edge),) = graph.edges(data=True)
    assert edge["length"] == pytest.approx(0.5 * np.hypot(x, y), rel=0.01)
    assert edge["tortuosity"] < 1.01
    assert edge["weight"] == pytest.approx(edge["width"] ** 2 / edge["length"])


@pytest.mark.parametrize(("crossings", "edges"), [("separate", 2), ("join", 4)])
def test_crossings(crossings, edges):
    mask = cv2.dilate(lines(((30, 130), (230, 130)), ((90, 40), (170, 220))), np.ones((3, 3)))
    assert network.analyze(mask, from_mask=True, crossings=crossings).graph.number_of_edges() == edges


@pytest.mark.parametrize(("spur", "edges"), [(5, 3), (20, 1)])
def test_spurs(spur, edges):
    mask = lines(((30, 130), (230, 130)), ((100, 130), (100, 140)))
    assert network.analyze(mask, from_mask=True, min_spur=spur).graph.number_of_edges() == edges


@pytest.mark.parametrize("pixels", [0, 1])
def test_an_empty_mask_and_a_lone_pixel(tmp_path, pixels):
    mask = np.zeros((9, 9), bool)
    mask[4, 4] = pixels
    result = network.load(network.analyze(mask, from_mask=True).save(tmp_path))
    assert len(result.graph) == pixels
    assert "No neurite" in result.warnings[-1]


@pytest.mark.slow
def test_a_hundred_thousand_nodes():
    mask = np.zeros((1920, 1920), bool)
    mask[3::6] = mask[:, 3::6] = True
    graph = network.analyze(mask, from_mask=True, crossings="join", min_spur=0).graph
    assert sum(kind == "junction" for _, kind in graph.nodes(data="kind")) == 320**2


def strokes(*ends, width=7):
    mask = np.zeros((260, 260), np.uint8)
    for start, stop in ends:
        cv2.line(mask, start, stop, 255, width)
    return mask


def junctions_and_edges(mask, **values):
    graph = network.analyze(mask, from_mask=True, **values).graph
    return sum(kind == "junction" for _, kind in graph.nodes(data="kind")), graph.number_of_edges()


@pytest.mark.parametrize("width", [1, 4, 7])
def test_a_rung_and_opposite_branches_are_no_crossing(width):
    gap = 4 * width + 4
    rung = ((20, 100), (240, 100)), ((20, 100 + gap), (240, 100 + gap)), ((130, 100), (130, 100 + gap))
    branches = ((20, 130), (240, 130)), ((110, 130), (110, 20)), ((110 + gap, 130), (110 + gap, 240))
    assert junctions_and_edges(strokes(*rung, width=width)) == (2, 5)
    assert junctions_and_edges(strokes(*branches, width=width)) == (2, 5)


@pytest.mark.parametrize("rise", [22, 40, 70, 110])
def test_a_shallow_crossing_is_still_one(rise):
    assert junctions_and_edges(
        strokes(((20, 130 - rise), (240, 130 + rise)), ((20, 130 + rise), (240, 130 - rise)))
    ) == (0, 2)


@pytest.mark.parametrize(("quality", "width"), [(30, 5), (75, 1), (95, 7)])
def test_a_mask_that_was_saved_as_jpeg(quality, width):
    fork = strokes(((20, 130), (240, 130)), ((130, 130), (180, 20)), width=width)
    assert junctions_and_edges(cv2.imdecode(cv2.imencode(".jpg", fork, [cv2.IMWRITE_JPEG_QUALITY, quality])[1], 0)) == (
        1,
        3,
    )


def test_a_mask_of_several_labels_keeps_them_all():
    assert junctions_and_edges(strokes(((20, 60), (240, 60))) + strokes(((20, 160), (240, 160))) // 255) == (0, 2)


def test_networkx_can_write_the_plain_graph(cultured, tmp_path):
    nx.write_graphml(cultured.plain_graph(), tmp_path / "a.graphml")
    assert nx.read_graphml(tmp_path / "a.graphml").size("length") == pytest.approx(cultured.graph.size("length"))
    assert all(isinstance(path, np.ndarray) for *_, path in cultured.graph.edges(data="path"))
