"""Repairs, several animals, a rectangle and a knocked camera, as the viewer shows them."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from napari_rodent_vision import footprints
from napari_rodent_vision.data.steadied_frames import steadied
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.footprints.simulate import Walk
from napari_rodent_vision.io.deeplabcut import save_deeplabcut
from napari_rodent_vision.io.poses import load_tracks
from napari_rodent_vision.plugin.layers.repairs import repair_layers
from napari_rodent_vision.plugin.widgets import tools
from napari_rodent_vision.plugin.widgets.showing import show_result
from napari_rodent_vision.plugin.wording import for_viewer
from napari_rodent_vision.samples import sample_path

pytestmark = pytest.mark.slow

STORED = Path(__file__).parents[1] / "fixtures/format_1"


def tracks_of(pipeline):
    return load_tracks(sample_path("tracks")) if pipeline == "limb" else Walk().tracks(0.2)


@pytest.mark.parametrize("pipeline", ["limb", "footprints"])
def test_a_repair_lies_beside_its_raw_point_until_it_is_switched_off(viewer, drop, click, tmp_path, pipeline):
    tracks = tracks_of(pipeline)
    true_place = tracks.position[50, 2].copy()
    tracks.position[50, 2] += 80
    save_deeplabcut(tmp_path / "jump.csv", tracks)
    bench = drop(tmp_path / "jump.csv")
    viewer.layers[0].scale = (1, 2, 2)
    click(bench.page, "Analyse")
    assert "repaired&nbsp;jump" in bench.page.message.text()
    points = viewer.layers["repairs"]
    cross, ring = points.data[points.features["fault"] == "jump"]
    assert cross == pytest.approx([50, *true_place[::-1] + 80], abs=0.1)
    assert ring == pytest.approx([50, *true_place[::-1]], abs=5)
    assert viewer.layers["repair moves"].data[0] == pytest.approx(np.array([cross, ring - cross]))
    assert points.scale.tolist() == [1, 2, 2]

    page = bench.open_page(f"{pipeline.title()}: repair")
    assert {layer.name for layer in viewer.layers[1:] if layer.visible} == {"repairs", "repair moves"}
    page.form.fields["repair"].value = False
    assert click(page, "Run").quality.verdict != "not checked"
    assert not [layer for layer in viewer.layers if layer.name.startswith("repair")]
    click(page, "Undo")
    assert "repairs" in viewer.layers


def test_no_line_leads_from_where_a_lost_point_was_written():
    rows = [(0, "RH", "placeholder", 0, 0, 5, 5), (1, "RH", "gap", np.nan, np.nan, 6, 5)]
    repairs = pd.DataFrame(rows, columns=["frame", "keypoint", "fault", "raw_x", "raw_y", "x", "y"])
    moves, points = repair_layers(repairs, "repair", 100)
    assert not len(moves.data)
    assert points.options["features"]["point"].tolist() == ["raw", "repaired", "repaired"]


@pytest.mark.parametrize(("pipeline", "stride"), [("limb", "step"), ("footprints", "stride")])
def test_the_review_leads_to_a_doubtful_stride(viewer, drop, click, tmp_path, pipeline, stride):
    save_deeplabcut(tmp_path / "tracks.csv", tracks_of(pipeline))
    bench = drop(tmp_path / "tracks.csv")
    table = getattr(click(bench.page, "Analyse"), f"{stride}s")
    table["doubtful"] = np.where(table.index == 2, "the paw is lost", None)
    review = bench.open_page(f"{pipeline.title()}: review")
    assert f"{stride} in doubt (the paw is lost)" in review.list.item(0).text()
    review.list.setCurrentRow(0)
    first, last = table.filter(regex="_frame$").iloc[2, [0, -1]]
    assert first < viewer.dims.point[0] < last


def test_a_stored_result_without_the_repair_stage_is_finished(viewer, drop, click, tmp_path):
    bench = drop(shutil.copytree(STORED / "limb", tmp_path / "limb"))
    stored = bench.page.session.result
    assert "repair" not in stored.done
    assert not bench.page.session.stale
    assert stored.steps["cycle_s"].tolist() == pd.read_csv(STORED / "limb/steps.csv")["cycle_s"].tolist()
    again = click(bench.open_page("Limb 3: joint angles"), "Run")
    assert again.steps is not stored.steps
    assert again.quality.verdict != "not checked"


def test_four_clicked_corners_correct_the_perspective_and_stay_in_a_rig(viewer, drop, click, hand, monkeypatch, home):
    page = drop(sample_path("walkway")).page
    monkeypatch.setattr(tools, "ask_length", lambda _widget, _unit, side: 60 if "longer" in side else 10)
    click(page, "Draw rectangle")
    viewer.layers["rectangle"].add_polygons(np.array([[10, 10], [10, 500], [90, 90]]))
    hand.qtbot.waitUntil(lambda: "found 3 corners" in page.message.text())
    click(page, "Draw rectangle")
    hand.outline(100, 15, 700, 115)
    assert click(page, "Analyse").cm_per_px == pytest.approx(0.1, rel=0.03)
    page.save_rig("tilted")
    rig = footprints.Settings.load(home / "rigs/tilted.json").recording
    assert (len(rig.rectangle), rig.rectangle_length, rig.rectangle_width) == (4, 60, 10)
    viewer.layers["rectangle"].remove([0])
    hand.qtbot.waitUntil(lambda: page.recording.settings("footprints") == footprints.Settings())


def test_a_knocked_video_is_covered_by_its_steadied_frames(viewer, walked):
    knocks = [(60, 9, 0)]
    knocked = replace(walked, frames=steadied(walked.frames, knocks), derived=walked.derived | {"knocks": knocks})
    show_result(viewer, knocked)
    filmed, steady = viewer.layers[:2]
    assert steady.name == "steadied video"
    assert np.array_equal(np.asarray(steady.data[70])[:, :-9], np.asarray(filmed.data[70])[:, 9:])
    steady.metadata["rodent_vision"].show_stage("heading")
    assert steady.visible


def test_one_of_several_animals_is_chosen(viewer, drop, click, tmp_path, home):
    one = Walk().tracks(0.2)
    names = [f"{animal}/{name}" for animal in ("black", "white") for name in one.names]
    position = np.hstack([one.position, one.position + np.array([0, 400])])
    pair = Tracks(tuple(names), position, np.hstack([one.confidence] * 2))
    table = pd.DataFrame(pair.triples.reshape(pair.frame_count, -1))
    table.columns = pd.MultiIndex.from_product(
        [["tracker"], ["black", "white"], one.names, ["x", "y", "likelihood"]],
        names=["scorer", "individuals", "bodyparts", "coords"],
    )
    table.to_csv(tmp_path / "pair.csv")
    page = drop(tmp_path / "pair.csv").page
    assert set(viewer.layers[0].text.values) == {"", "black", "white"}
    page.animals.choice.activated.emit(page.animals.choice.findText("white"))
    result = click(page, "Analyse")
    assert result.paws["y"].min() > 400
    assert page.animals.measured.text() == "Measured: white"
    assert "its name or number in the field “Animal”" in page.message.text()
    page.save_rig("pair")
    assert footprints.Settings.load(home / "rigs/pair.json").recording.animal is None
    viewer.layers.clear()
    drop(result.save(tmp_path / "white"))
    assert set(viewer.layers[0].text.values) == {"", "black", "white"}


def test_three_flags_become_three_fields():
    worded = for_viewer("Set all three (--rectangle, --rectangle-length, --rectangle-width).")
    assert worded == "Set all three in the fields “Rectangle”, “Rectangle's length” and “Rectangle's width”."
