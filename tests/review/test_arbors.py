"""Edits of cells and neurites, on a drawn culture whose lengths are known."""

from dataclasses import replace

import cv2
import networkx as nx
import numpy as np
import pytest

from napari_rodent_vision import InputError, network, review
from napari_rodent_vision.network.find.brightest_path import brightest_path
from napari_rodent_vision.network.pipeline import PIPELINE


@pytest.fixture(scope="module", params=["direction", "nearest"])
def pair(request, drawn_pair):
    mask, labels = drawn_pair
    return network.analyze(mask, from_mask=True, cells=labels, ownership=request.param)


def lengths(result):
    return pytest.approx(result.cells["neurite_length"].dropna().tolist(), abs=4)


def arbor(result, cell):
    row = result.cells.set_index("cell").loc[cell]
    return row[["primary_neurites", "branch_points", "tips"]].tolist()


def test_a_cut_ends_both_arbors_there_and_breaks_the_link(pair):
    assert lengths(pair) == [240, 130]
    cut = review.cut_neurite(pair, (280, 151))
    assert lengths(cut) == [360, 10]
    assert (len(pair.connectivity), len(cut.connectivity)) == (1, 0)
    assert cut.graph.size("length") == pytest.approx(pair.graph.size("length"))


def test_what_is_cut_off_belongs_to_no_cell(pair):
    cut = review.cut_neurite(pair, (100, 120))
    assert lengths(cut) == [110, 130]
    assert cut.measures.set_index("parameter")["value"]["unowned_neurite_length"] == pytest.approx(230, abs=4)


def test_a_branch_goes_with_all_that_lies_beyond_it(pair):
    assert lengths(review.delete_branch(pair, (100, 120))) == [90, 130]
    twig = review.delete_branch(pair, (120, 75))
    assert (lengths(twig), arbor(twig, 1)) == ([190, 130], [2, 0, 1])
    assert review.delete_branch(pair, (70, 280)).graph.size("length") == pytest.approx(370, abs=4)


def test_a_neurite_that_runs_into_another_cell_is_handed_over_whole(pair, tmp_path):
    given = review.hand_over(pair, (280, 150), 1)
    assert (lengths(given), arbor(given, 1)) == ([370, 0], [2, 2, 3])
    assert given.cells["longest_path"][0] == pytest.approx(180, abs=3)
    points = np.loadtxt(given.save(tmp_path) / "traced_cell_1.swc")
    parents = points[points[1:, 6].astype(int) - 1]
    steps = np.hypot(*(points[1:, 2:4] - parents[:, 2:4]).T)
    assert steps.sum() == pytest.approx(370 + 2 * 10, abs=5)  # with the ways from the soma's middle
    assert lengths(review.hand_over(given, (250, 170), 2)) == [330, 40]


def test_a_loose_neurite_is_given_to_a_cell_without_the_way_to_it(pair):
    given = review.hand_over(pair, (70, 280), 2)
    assert lengths(given) == [240, 230]
    assert given.measures.set_index("parameter")["value"]["unowned_neurite_length"] == 0
    assert lengths(review.delete_cell(given, 2)) == [380]


def test_only_the_missing_part_of_a_neurite_is_traced(pair):
    lacking = review.delete_branch(pair, (120, 75))
    traced = review.trace_neurite(lacking, (100, 150), (140, 60))
    assert (lengths(traced), arbor(traced, 1)) == ([240, 130], arbor(pair, 1))
    with pytest.raises(InputError, match="traced already"):
        review.trace_neurite(pair, (100, 150), (140, 60))


def test_a_traced_neurite_starts_at_the_side_of_another_or_at_a_soma(pair):
    side_branch = review.trace_neurite(pair, (130, 150), (130, 210))
    assert (lengths(side_branch), arbor(side_branch, 1)) == ([300, 130], [2, 2, 3])
    primary = review.trace_neurite(pair, (300, 150), (360, 150))
    assert (lengths(primary), arbor(primary, 2)[0]) == ([240, 180], 2)


@pytest.mark.parametrize("noise", [0, 0.5])
def test_the_path_follows_a_faint_bend_and_not_a_bright_neighbour(noise):
    plane = np.zeros((200, 200), np.float32)
    cv2.ellipse(plane, (100, 100), (60, 45), 0, 180, 360, 1, 3)
    cv2.line(plane, (0, 125), (200, 125), 10, 3)
    plane += np.linspace(0, 3, 200) + np.random.default_rng(0).normal(0, noise, plane.shape)
    x, y = brightest_path(plane, np.array([40, 100]), np.array([160, 100]), line_width=3).T
    assert np.abs(np.hypot((x - 100) / 60, (y - 100) / 45) - 1).max() < 0.08
    assert y.max() <= 102


def test_a_dark_neurite_of_a_picture_is_traced_back(cultured):
    *_, edge = max(cultured.graph.edges(data=True), key=lambda edge: edge[2]["length"] * (not edge[2]["inferred"]))
    path = edge["path"]
    lacking = review.delete_branch(cultured, path[len(path) // 2])
    traced = review.trace_neurite(lacking, path[0], path[-1])
    assert traced.graph.size("length") - lacking.graph.size("length") == pytest.approx(edge["length"], rel=0.1)


def test_a_new_cell_takes_the_neurites_that_reach_it(pair):
    on_loose_end = review.add_cell(pair, (20, 280))
    assert lengths(on_loose_end) == [240, 130, 90]
    on_the_link = review.add_cell(pair, (170, 150))
    new = on_the_link.cells["cell"].iloc[-1]
    assert set(on_the_link.cell_graph()[new]) == {1, 2}
    assert on_the_link.cell_labels[150, 170] == new
    assert pair.cell_labels[150, 170] == 0


def test_a_false_cell_leaves_its_neurite_whole(pair):
    with_false = review.add_cell(pair, (100, 115))
    false = with_false.cells["cell"].iloc[-1]
    for mended in (review.delete_cell(with_false, false), review.set_kind(with_false, false, "other")):
        assert (lengths(mended), arbor(mended, 1)) == (lengths(pair).expected, arbor(pair, 1))
        assert nx.number_connected_components(mended.graph) == 2
    assert mended.measures.set_index("parameter")["value"]["other_nuclei"] == 1
    assert lengths(review.set_kind(mended, false, "neuron")) == lengths(with_false).expected


def test_a_split_cell_shares_out_its_neurites_and_is_joined_again(pair):
    two = review.split_cell(pair, (96, 146), (104, 154))
    new = two.cells["cell"].iloc[-1]
    assert lengths(two) == [150, 130, 90]
    assert two.cells["area_px"].sum() == pair.cells["area_px"].sum()
    one = review.join_cells(two, 1, new)
    assert lengths(one) == [240, 130]
    assert np.array_equal(one.cell_labels, pair.cell_labels)


def test_edits_survive_saving_and_a_change_of_scale(pair, tmp_path):
    edited = review.hand_over(review.cut_neurite(pair, (100, 120)), (280, 150), 1)
    edited = review.add_cell(edited, (20, 280))
    opened = network.load(replace(edited, folder=None).save(tmp_path))
    changed = replace(opened, settings=opened.settings.updated(um_per_px=0.5))
    scaled = PIPELINE.run(changed, PIPELINE.outdated(changed, {"um_per_px"}))
    assert scaled.cells["neurite_length"].tolist() == pytest.approx(edited.cells["neurite_length"] / 2)
    assert "Corrections by hand</th><td>3<" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_any_edits_keep_the_graph_and_the_tables_in_step(cultured, tmp_path):
    random = np.random.default_rng(0)
    result = replace(cultured, folder=None)
    for turn in range(27):
        paths = [path for *_, path in result.graph.edges(data="path")]
        point = paths[random.integers(len(paths))][1]
        cell, other = random.choice(list(result.cell_graph()), 2, replace=False)
        middle = result.cells.set_index("cell").loc[cell, ["x", "y"]].to_numpy(float)
        free = random.uniform(10, 500, 2)
        edits = [
            (review.cut_neurite, point),
            (review.hand_over, point, cell),
            (review.delete_branch, point),
            (review.trace_neurite, point, free),
            (review.add_cell, free, "neuron"),
            (review.split_cell, middle - 2, middle + 2),
            (review.join_cells, cell, other),
            (review.set_kind, cell, "astrocyte"),
            (review.delete_cell, cell),
        ]
        edit, *arguments = edits[turn % len(edits)]
        if edit is not review.add_cell or not result.cell_labels[round(free[1]), round(free[0])]:
            result = edit(result, *arguments)
        numbers = [number for *_, number in result.graph.edges(data="edge")]
        assert len(set(numbers)) == len(numbers)
        assert set(np.unique(result.cell_labels)) == {0, *result.cells["cell"]}
        traced = sum(branch.traced for branches in result.arbors().values() for branch in branches)
        assert traced <= result.graph.size("length") + 1e-6
    opened = network.load(result.save(tmp_path))
    assert opened.arbors().keys() == result.arbors().keys()


def test_an_impossible_edit_says_why(pair, walked):
    wrong_edits = {
        "none near": lambda: review.cut_neurite(pair, (350, 20)),
        "within 400 by 300": lambda: review.add_cell(pair, (500, 20)),
        "outside the cells": lambda: review.add_cell(pair, (100, 150)),
        "number of a cell": lambda: review.hand_over(pair, (280, 150), 9),
        "two points in one cell": lambda: review.split_cell(pair, (100, 150), (300, 150)),
        "a kind among": lambda: review.set_kind(pair, 1, "glia"),
        "a result of network": lambda: review.delete_cell(walked, 1),
    }
    for message, edit in wrong_edits.items():
        with pytest.raises(InputError, match=message):
            edit()


def test_a_cell_of_a_graph_file_gets_its_links_back_with_its_kind(pair, tmp_path):
    graph = network.load(replace(pair, folder=None).save(tmp_path) / "graph.graphml")
    assert list(review.set_kind(review.set_kind(graph, 1, "other"), 1, "neuron").cell_graph().edges) == [(1, 2)]
