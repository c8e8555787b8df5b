"""The accuracy targets, on recordings that are not in the repository."""

import json
import os
import runpy
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import nd2
import numpy as np
import pandas as pd
import pytest

from napari_rodent_vision import footprints, limb, network, study
from napari_rodent_vision.annotation.evaluation import compare
from napari_rodent_vision.io.coco import load_coco
from napari_rodent_vision.io.labelme import load_labelme
from napari_rodent_vision.io.poses import load_tracks
from napari_rodent_vision.io.stacks import open_stack
from napari_rodent_vision.io.tiff import Tiff
from napari_rodent_vision.io.video import Video
from napari_rodent_vision.io.yolo import class_names, load_yolo

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not os.environ.get("RODENT_VISION_DATA"), reason="RODENT_VISION_DATA is not set"),
]
accuracy = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[1] / "benchmarks/accuracy.py")))


def check(scores, least, most=None):
    assert {name: scores[name] for name, limit in least.items() if not scores[name] >= limit} == {}
    assert {name: scores[name] for name, limit in (most or {}).items() if not scores[name] <= limit} == {}


@pytest.mark.parametrize("name", ["rendered_1", "rendered_2"])
def test_open_field(name):
    scores = accuracy.open_field(name)
    least = {"body_box_iou": 0.92, "heading_within_45": 0.99, "paw_pixel_f": 0.9, "named_pixel_f": 0.88}
    least |= {"paws_right": 0.98, "frames_right": 0.95, "partial_paws_f1": 0.85}
    check(scores, least, {"area_error": 0.15, "ghost_frames": 0})
    if name == "rendered_1":
        assert scores["ipsilateral_intensity_walking"] <= 42
    else:
        assert scores["ipsilateral_intensity_walking"] == pytest.approx(50, abs=3)
        assert scores["ipsilateral_intensity_standing"] == pytest.approx(50, abs=5)


@pytest.mark.parametrize("view", ["as filmed", "rotated", "mirrored"])
def test_walkway(view):
    check(accuracy.walkway(view), {"contacts_right": 17}, {"contacts_extra": 1})


def test_mouse():
    check(
        accuracy.mouse(), {"heading_within_45": 0.97, "paws_agree": 0.9, "hind_paws_found": 0.8, "fore_paws_found": 0.5}
    )


@pytest.mark.parametrize(
    ("run", "least"), [("1024_Run003", 0.95), ("1024_Run004", 0.95), ("5549_Run001", 0.95), ("5549_Run011", 0.85)]
)
def test_catwalk(run, least):
    check(accuracy.catwalk(run), {"within_1_percent": least})


@pytest.mark.parametrize("name", ["rendered_1", "rendered_2"])
def test_marked_limb(name):
    most = {"joint_error_px": 2.5, "worst_segment_error_deg": 2.5, "plm_error_deg": 1}
    check(accuracy.marked_limb(name), {}, most | {"worst_angle_column_error_deg": 3.5, "bad_frames": 0.01})


def test_real_limbs():
    check(accuracy.treadmill(), {"touch_down_f1": 0.98, "lift_off_f1": 0.98, "worst_trial": 0.85})
    check(accuracy.beam(), {"cycles": 9}, {"worst_end_frames": 6})
    check(accuracy.other_limbs(), {"noisy_steps": 80, "noisy_doubtful": 1, "real_marks_iou": 0.8})


@pytest.mark.parametrize("name", ["rendered_1", "rendered_2"])
def test_culture(name):
    least = {
        "occlusion_covered": 0.99,
        "occlusion_precision": 0.8,
        "cl_dice": 0.9,
        "cell_f1": 0.9,
        "worst_kind_f1": 0.75,
    }
    check(accuracy.culture(name), least | {"graph_cells_f1": 0.9, "link_f1": 0.92, "hidden_links_restored": 0.8})


@pytest.mark.parametrize("name", ["2", "5"])
def test_holographic_cells(name):
    check(accuracy.holographic(name), {"cell_f1": 0.86})


def test_the_rules_on_real_cultures():
    for name in "25":
        check(accuracy.holographic(name, preset="rules"), {"cell_f1": 0.86, "cl_dice": 0.5})
    check(accuracy.masks("fluorescence", preset="rules"), {"cl_dice": 0.85})


def test_a_real_array_and_a_drawn_tree():
    assert accuracy.other_networks() == {"mea_pads": 59, "tree_edges": 31}
    tree = accuracy.tree()
    assert (tree["primary_neurites"], tree["branch_points"], tree["tips"]) == (1, 15, 16)
    check(tree, {}, {"length_error": 0.02, "longest_path_error": 0.02})


@pytest.mark.parametrize("name", ["phase_contrast/1.tif", "holographic/images/5.tif", "neurons/images/001.jpg"])
def test_nothing_is_masked_without_electrodes(name):
    assert not network.analyze(accuracy.data(f"network/{name}")).occlusion.any()


def test_sound_recordings_are_seldom_doubted_and_impaired_mice_never():
    found = accuracy.verdicts()
    assert len(found["doubted"]) <= 0.15 * found["recordings"]
    assert not [name for name in found["doubted"] if "treadmill/" in name]
    assert "--fps" in footprints.analyze(accuracy.data("faults/header_says_1000.avi")).quality.reasons[0]


def test_other_programs_files():
    random = np.random.default_rng(0)
    for entry in json.loads(accuracy.data("formats/manifest.json").read_text()):
        path, facts = accuracy.data("formats") / entry["file"], entry["measured"]
        if "codec" in facts:
            frames, video = list(Video(path).stream()), Video(path)
            assert len(frames) == len(video) == facts["frames"], path
            assert all(np.array_equal(video[n], frames[n]) for n in random.integers(len(video), size=5)), path
        elif "axes" in facts:
            assert Tiff(path)[:].size in (np.prod(facts["shape"]), 3 * np.prod(facts["shape"])), path
        elif "header_rows" in facts:
            assert load_tracks(path).frame_count == facts["rows"], path
        elif "pandas_type" in facts:
            assert load_tracks(path).frame_count == facts["shape"][0], path


def test_a_backlight_is_recognised_while_the_animal_hardly_moves():
    frames = Video(accuracy.data("footprints/walkway_rat.avi"))[:62]
    assert footprints.analyze(frames).derived["lighting"] == "backlit"


@pytest.mark.parametrize(
    ("pipeline", "source", "score", "truth"),
    [
        (footprints, "footprints/rendered_2/video.avi", "open_field", "footprints/rendered_2"),
        (limb, "limb/rendered_2/video.avi", "limb", "limb/rendered_2"),
        (network, "network/rendered_2/image.tif", "culture", "network/rendered_2"),
        (network, "network/holographic/images/5.tif", "somata", "network/holographic/somata/5.png"),
        (network, "network/holographic/images/5.tif", "mask", "network/holographic/masks/5.tif"),
    ],
)
def test_evaluation_agrees_with_the_reference_scores(pipeline, source, score, truth):
    result = pipeline.analyze(accuracy.data(source), **({"save_labels": True} if pipeline is footprints else {}))
    expected = accuracy.score(score, result, accuracy.data(truth))
    folder = accuracy.data(truth) if "rendered" in truth else accuracy.data(truth).parents[1]
    ours = compare({"ours": result}, folder).record()
    assert {name: ours[name] for name in expected} == pytest.approx(expected, abs=1e-6)


def test_other_programs_annotations():
    for entry in json.loads(accuracy.data("formats/manifest.json").read_text()):
        path, facts = accuracy.data("formats") / entry["file"], entry["measured"]
        if facts.get("kind") == "LabelMe":
            page = load_labelme(path)
            assert Counter(f.kind for f in page.figures) == {
                k.replace("None", "polygon"): n for k, n in facts["shapes"].items()
            }
            assert all(page.labels({figure.label: 1}, (1300, 1300)).any() for figure in page.figures), path
        elif facts.get("kind") == "COCO":
            pages = load_coco(path)
            assert len(pages) == facts["images"]
            assert sum(len(page.figures) for page in pages) >= facts["annotations"]
        elif path.name == "1.txt":
            assert len(load_yolo(path, (10, 15), class_names(path.parent, ()))) == facts["lines"]


def test_catwalk_trials(tmp_path):
    rows = [
        f"{accuracy.data('footprints/catwalk_trials') / name}.csv,footprints,,,{name}"
        for name in ("pre_injury", "8_weeks")
    ]
    (tmp_path / "study.csv").write_text("\n".join(["file,pipeline,animal,group,timepoint", *rows]) + "\n")
    table = study.analyze(tmp_path / "study.csv", tmp_path / "out", exclude_groups=["EXC"]).measurements
    theirs = pd.read_csv(accuracy.data("footprints/catwalk_trials/8_weeks.csv"), encoding="cp1252").query(
        "Group != 'EXC'"
    )
    ours = table.query("timepoint == '8_weeks' and parameter == 'RH_max_contact_area' and unit == 'cm²'")["value"]
    assert ours.tolist() == pytest.approx(theirs["RH_MaxContactArea_(cm²)_Mean"].astype(float).tolist())
    assert "EXC" not in set(table["group"])


def fault(name):
    return Path(os.environ["RODENT_VISION_DATA"]) / "faults" / name


@pytest.mark.parametrize("name", ["walk.wmv", "walk.mpg"])
def test_a_walk_in_another_container(name):
    result = footprints.analyze(fault(name), cm_per_px=0.15)
    assert (result.frame_count, result.clock.rate) == (120, pytest.approx(50))
    assert result.gait.query("parameter == 'speed'")["value"].tolist() == pytest.approx([35.1], abs=0.1)


@pytest.mark.parametrize(
    ("name", "plane", "axes", "shape", "um_per_px"),
    [
        ("jiang.czi", None, "YX", (1024, 1024), 0.7815),
        ("cluster.nd2", None, "TZCYX", (3, 10, 2, 31, 38), 0.1678),
        ("xz.lif", "R=1", "ZCYX", (23, 2, 128, 128), 0.1403),
    ],
)
def test_microscopes_files(name, plane, axes, shape, um_per_px):
    stack = open_stack(fault(name), plane)
    assert (stack.axes, stack[:].shape, stack.um_per_px) == (axes, shape, pytest.approx((um_per_px,) * 2, abs=1e-4))
    if name.endswith("nd2"):
        assert np.array_equal(stack[:], nd2.imread(fault(name)))
