from dataclasses import replace

import cv2
import numpy as np
import pytest
from PIL import Image

from napari_rodent_vision import network
from napari_rodent_vision.network.pipeline import PIPELINE
from napari_rodent_vision.network.review import with_edit

MEASURES = ["primary_neurites", "branch_points", "tips"]


@pytest.fixture
def pair(tmp_path, drawn_pair):
    mask, labels = drawn_pair
    Image.fromarray(labels).save(tmp_path / "cells.png")
    result = network.analyze(mask, from_mask=True, cells=tmp_path / "cells.png", um_per_px=0.5, sholl_step=12)
    return network.load(result.save(tmp_path / "result"))


def test_each_cell_gets_the_neurites_that_are_nearest_along_the_way(pair):
    assert pair.cells[MEASURES].to_numpy().tolist() == [[2, 1, 2], [1, 1, 1]]
    assert pair.cells["neurite_length"].tolist() == pytest.approx([0.5 * (90 + 150), 0.5 * (90 + 40)], rel=0.02)
    assert pair.cells["longest_path"].tolist() == pytest.approx([0.5 * 100, 0.5 * 90], rel=0.02)


def test_sholl_profiles_count_the_crossings_of_circles(pair):
    profiles = pair.sholl.groupby("cell")["intersections"].agg(list)
    assert (profiles[1], profiles[2]) == ([2, 2, 3, 3], [1, 1, 1, 1])
    assert pair.cells["sholl_peak_radius"].tolist() == [36, 12]
    assert "Sholl profile" in pair.plots()


def test_the_measures_reach_a_study(pair):
    values = pair.measurements().set_index("parameter")["value"]
    assert values["neurite_length_per_cell"] == pytest.approx(0.5 * (180 + 150 + 40 + 100) / 2, rel=0.02)
    assert values["neurite_length_per_area"] == pytest.approx(values["neurite_length"] / (150 * 200))
    assert values[["mean_tips", "mean_primary_neurites", "sholl_at_36_um", "sholl_at_60_um"]].tolist() == [
        1.5,
        1.5,
        2,
        0,
    ]


def test_an_swc_file_is_one_tree_from_the_soma(pair):
    points = np.loadtxt(pair.folder / "traced_cell_1.swc")
    parents = points[1:, 6].astype(int) - 1
    assert points[0, [1, 2, 3, 6]].tolist() == [1, 50, 75, -1]
    assert (parents < np.arange(1, len(points))).all()
    steps = np.linalg.norm(points[1:, 2:4] - points[parents, 2:4], axis=1)
    assert steps[parents > 0].sum() == pytest.approx(pair.cells["neurite_length"][0], rel=0.005)


def test_a_ring_is_cut_and_has_no_tip(tmp_path):
    Image.fromarray(cv2.circle(np.zeros((200, 200), np.uint8), (40, 100), 8, 1, cv2.FILLED)).save(
        tmp_path / "cells.png"
    )
    ring = cv2.circle(np.zeros((200, 200), np.uint8), (100, 100), 60, 255)
    (cell,) = network.analyze(ring, from_mask=True, cells=tmp_path / "cells.png").cells.itertuples()
    assert (cell.primary_neurites, cell.tips, cell.longest_path) == (2, 0, pytest.approx(cell.neurite_length / 2))


def test_a_sholl_circle_inside_the_soma_counts_none(pair):
    finer = PIPELINE.run(replace(pair, settings=pair.settings.updated(sholl_step=2)), [PIPELINE.remeasure])
    profile = finer.sholl.query("cell == 2").set_index("radius")["intersections"]
    assert profile[[2, 4, 6, 8]].tolist() == [0, 0, 1, 1]  # the soma's radius is 5 µm

    def from_the_middle(editor):
        editor.move_node(2, np.array([300.0, 150.0]))
        return 1

    assert with_edit(finer, from_the_middle).sholl.query("cell == 2")["intersections"][:4].tolist() == [0, 0, 1, 1]
