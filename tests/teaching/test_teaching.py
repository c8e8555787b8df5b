import shutil
from pathlib import Path

import cv2
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from typer.testing import CliRunner

from napari_rodent_vision import Cancelled, InputError, limb, network, study, teaching
from napari_rodent_vision.cli import app
from napari_rodent_vision.data.scores import matched
from napari_rodent_vision.footprints.simulate import Walk
from napari_rodent_vision.io.tiff import save_tiff
from napari_rodent_vision.learning.card import load_card
from napari_rodent_vision.learning.points.lesson import MarkedPicture
from napari_rodent_vision.learning.points.parts import Parts
from napari_rodent_vision.learning.settings import TrainingSettings
from napari_rodent_vision.learning.training import train_model
from napari_rodent_vision.limb.parts import XY
from napari_rodent_vision.limb.simulate import Stride
from napari_rodent_vision.network.simulate import simulate_culture
from napari_rodent_vision.progress import silent
from napari_rodent_vision.teaching.lesson import Lesson
from napari_rodent_vision.teaching.parts_data import load_parts

pytestmark = pytest.mark.slow

SMALL = {"encoder": "small", "pretrained": False}
FORMAT_1 = Path(__file__).parents[1] / "fixtures/format_1"
UNSEEN = Stride(count=100, seed=3, reach=66)


def run(*arguments):
    outcome = CliRunner().invoke(app, list(map(str, arguments)))
    assert outcome.exit_code == 0, outcome.output
    return outcome.output


def tracked(source, model, tmp_path):
    warnings = teaching.track(source, model, tmp_path / "tracks.csv")
    table = pd.read_csv(tmp_path / "tracks.csv", header=[0, 1, 2], index_col=0)
    values = table.to_numpy().reshape(len(table), -1, 3)
    return table, values[..., :2] @ [1, 1j], values[..., 2], warnings


@pytest.fixture
def video(tmp_path):
    import tifffile

    tifffile.imwrite(tmp_path / "run.tif", UNSEEN[:], photometric="rgb")
    return tmp_path / "run.tif"


def test_the_error_of_parts_falls_and_is_reported_per_part(label_stride, tmp_path):
    table = label_stride(tmp_path)
    first = teaching.train("points", table, tmp_path / "m", steps=1, **SMALL)
    card = teaching.train("points", table, tmp_path / "m", steps=80, resume=True)
    assert card["scores"]["error_px"] < min(8, first["scores"]["error_px"] / 4)
    assert {"error_px_hip", "error_px_mtp"} <= set(card["scores"])
    assert (bool(first["warnings"]), card["validated_on"], card["steps"]) == (True, first["validated_on"], 81)


def test_in_an_arena_the_window_follows_the_animal_and_sides_are_kept(tmp_path):
    names = ("snout", "left_ear", "right_ear", "tail_base")

    def mouse(seed):
        random = np.random.default_rng(seed)
        forward = np.exp(1j * random.uniform(0, 2 * np.pi))
        points = complex(*random.uniform(40, 120, 2)) + forward * np.array([24, 13 - 9j, 13 + 9j, -24])
        picture = np.full((160, 160), 200, np.uint8)
        ends = [(round(16 * point.real), round(16 * point.imag)) for point in points]
        cv2.line(picture, ends[0], ends[3], 90, 9, cv2.LINE_AA, 4)
        for ear in ends[1:3]:
            cv2.circle(picture, ear, 16 * 4, 20, cv2.FILLED, cv2.LINE_AA, 4)
        return MarkedPicture(f"{seed}", lambda: picture, picture.shape, points, names)

    settings = TrainingSettings().updated(steps=250, validation=0.3, zoom=0.9, **SMALL)
    card = train_model("points", Parts, lambda: list(map(mouse, range(40))), tmp_path / "m", settings, False, silent)
    assert (card["points"]["turns_freely"], card["points"]["mirror"]) == (True, [0, 2, 1, 3])
    assert max(card["scores"][f"error_px_{name}"] for name in names) < 3


def test_the_score_of_cells_rises_and_another_kind_of_picture_is_doubted(clicked_folder, tmp_path):
    first = teaching.train("cells", clicked_folder, tmp_path / "m", steps=1, **SMALL)
    card = teaching.train("cells", clicked_folder, tmp_path / "m", steps=120, resume=True)
    assert card["scores"]["cell_f1"] > first["scores"]["cell_f1"] + 0.4
    own, finer = simulate_culture(320, seed=7).image, cv2.resize(simulate_culture(960, seed=7).image, (320, 320))
    doubted = [
        "cells_look_as_taught"
        in {doubt.check for doubt in network.analyze(one, detector=tmp_path / "m").quality.doubts}
        for one in (own, finer)
    ]
    assert doubted == [False, True]


def test_the_commands_teach_the_default_encoder_on_pictures_of_several_sizes(label_stride, video, tmp_path):
    table = label_stride(tmp_path)
    Image.open(table.with_name("img008.png")).crop((0, 0, 251, 233)).convert("L").save(table.with_name("img008.png"))
    assert "error_px_knee" in run("train", "points", tmp_path, "-o", tmp_path / "m", "--steps", 2)
    assert "Warning" in run("track", table.parent, "--model", tmp_path / "m", "-o", tmp_path / "t.csv")


def test_stopping_keeps_a_model(label_stride, tmp_path):
    def stop(task, done, total):
        if task.startswith("Training") and done > 20:
            raise Cancelled

    teaching.train("points", label_stride(tmp_path), tmp_path / "m", steps=100, progress=stop, **SMALL)
    assert 0 < load_card(tmp_path / "m").steps < 5


def test_a_video_is_tracked_without_a_network(taught, video, tmp_path, monkeypatch):
    monkeypatch.setattr("socket.socket", None)
    table, points, sure, warnings = tracked(video, taught / "points.safetensors", tmp_path)
    assert list(table.columns[:3].droplevel()) == [("crest", "x"), ("crest", "y"), ("crest", "likelihood")]
    assert (table.index.tolist(), warnings) == (list(range(100)), [])
    assert np.abs(points - UNSEEN.joints @ [1, 1j]).mean() < 1.5
    assert np.median(sure) > 0.8


def test_stills_stand_alone_in_order_of_name_and_a_hidden_part_is_unsure(taught, tmp_path):
    (folder := tmp_path / "stills").mkdir()
    foot, hidden = UNSEEN.joints[5, 4].round().astype(int).tolist(), UNSEEN.read(5)
    cv2.circle(hidden, foot, 18, (45, 50, 60), cv2.FILLED)
    larger = cv2.resize(UNSEEN.read(30) // 2, None, fx=2, fy=2)
    for name, picture in {"b.png": larger, "a.png": UNSEEN.read(5), "c.png": hidden}.items():
        Image.fromarray(picture).save(folder / name)
    table, points, sure, _ = tracked(folder, taught / "points.safetensors", tmp_path)
    assert table.index.tolist() == ["a.png", "b.png", "c.png"]
    assert np.abs(points[:2] - UNSEEN.joints[[5, 30]] @ [1, 1j] * [[1], [2]]).mean() < 2.5
    assert sure[2, 4] < 0.6 < min(sure[0, 4], sure[2, 1])


def test_a_tracked_limb_is_measured_stored_and_reopened_without_its_model(taught, video, tmp_path):
    model = shutil.copy(taught / "points.safetensors", tmp_path)
    assert "Verdict" in run("limb", video, "--tracker", model, "--fps", 100, "-o", tmp_path / "out")
    Path(model).unlink()
    result = limb.load(tmp_path / "out")
    assert np.abs(result.joints[XY].to_numpy() - UNSEEN.joints.reshape(100, -1)).mean() < 1.5
    assert (len(result.frames), len(result.steps)) == (100, 1)
    (reason,) = result.quality.reasons
    assert "1 of 1 strides, too few" in reason


def test_the_model_is_a_column_of_a_study(taught, video, tmp_path):
    shutil.copy(taught / "points.safetensors", tmp_path)
    sheet = "file,pipeline,animal,group,timepoint,fps,tracker\nrun.tif,limb,a,g,1,100,points.safetensors\n"
    (tmp_path / "study.csv").write_text(sheet)
    study.analyze(tmp_path / "study.csv", tmp_path / "study", workers=1)
    assert pd.read_csv(tmp_path / "study/status.csv")["verdict"].tolist() == ["check"]  # it has one stride
    assert len(list((tmp_path / "study").rglob("tracked_parts.csv"))) == 1


@pytest.mark.parametrize("scene", ["another rig", "an empty scene"])
def test_a_model_is_not_trusted_elsewhere(taught, tmp_path, scene):
    frames = Walk(count=30, lighting="backlit")[:] if scene == "another rig" else np.full((30, 240, 320), 50, "u1")
    save_tiff(tmp_path / "one.tif", frames[20])
    assert "Teach" in teaching.track(tmp_path, taught / "points.safetensors", tmp_path / "t.csv")[0]
    with pytest.raises(InputError, match="Teach"):
        limb.analyze(frames, fps=100, tracker=taught / "points.safetensors")


def test_taught_cells_grow_into_bodies_of_their_kind(taught):
    culture = simulate_culture(seed=9)
    result = network.analyze(culture.image, detector=taught / "cells.safetensors")
    found, true = (own[["x", "y"]].to_numpy() @ [1, 1j] for own in (result.cells, culture.cells))
    pairs = np.array(matched(np.abs(found[:, np.newaxis] - true), 8))
    assert 2 * len(pairs) / (len(found) + len(true)) > 0.85
    assert np.mean(result.cells["kind"].to_numpy()[pairs[:, 0]] == culture.cells["kind"].to_numpy()[pairs[:, 1]]) > 0.8
    assert 10 < result.cells.query("kind == 'neuron'")["width"].median() < 26
    assert result.quality.reasons == []


def test_a_model_of_the_wrong_kind_is_refused(taught, video, culture, tmp_path):
    for model in (taught / "cells.safetensors", FORMAT_1 / "segmenter.safetensors"):
        with pytest.raises(InputError, match="train points"):
            teaching.track(video, model, tmp_path / "t.csv")
    with pytest.raises(InputError, match="points"):
        network.analyze(culture.image, detector=taught / "points.safetensors")


def test_tracking_never_replaces_labels_unasked(taught, label_stride, tmp_path):
    table = label_stride(tmp_path)
    with pytest.raises(InputError, match="--overwrite"):
        teaching.track(table.parent, taught / "points.safetensors", table)


def test_a_lesson_of_format_1_opens_whole():
    lesson = Lesson.open(FORMAT_1 / "lesson", "points")
    assert (len(lesson.store.pages), len(lesson.taught), lesson.names) == (6, 5, ["hip", "foot"])
    assert np.isfinite([example.points for example in load_parts(FORMAT_1 / "lesson")]).sum() == 9
