import numpy as np
import pytest
import torch
from typer.testing import CliRunner

from napari_rodent_vision import Cancelled, InputError, network
from napari_rodent_vision.cli import app
from napari_rodent_vision.learning.card import load_card
from napari_rodent_vision.learning.folds import split_by_picture
from napari_rodent_vision.learning.store import load_model
from napari_rodent_vision.learning.tiles import run_tiled
from napari_rodent_vision.network.paper.model_files import BUILTIN
from napari_rodent_vision.network.paper.training import task_of

pytestmark = pytest.mark.slow

SMALL = {"encoder": "small", "pretrained": False}


def test_the_command_trains_the_default_encoder_and_resumes(labelled_folder):
    def train(*more):
        return CliRunner().invoke(
            app, ["train", "detector", str(labelled_folder), "-o", str(labelled_folder / "m"), "--steps", "2", *more]
        )

    assert train().exit_code == 0
    first = load_card(labelled_folder / "m")
    assert first.encoder == "resnet18.a1_in1k"
    assert "--resume" in train().output
    assert train("--resume").exit_code == 0
    assert (load_card(labelled_folder / "m").steps, load_card(labelled_folder / "m").validated_on) == (
        first.steps + 2,
        first.validated_on,
    )


def test_a_seed_repeats_and_stopping_keeps_the_best(examples, tmp_path):
    def stop(task, done, total):
        if task.startswith("Training") and done > 5:
            raise Cancelled

    for name in "ab":
        card = network.train("segmenter", examples, tmp_path / name, steps=400, progress=stop, **SMALL)
    assert 0 < card["steps"] < 6
    assert load_card(tmp_path / "a").sha256 == load_card(tmp_path / "b").sha256


def test_cross_validation_scores_each_picture_once(examples, tmp_path):
    folds = split_by_picture(examples, share=0.2, fold_count=3, seed=0)
    assert sorted(example.name for fold in folds for example in fold.validation) == ["0.png", "1.png", "2.png"]
    assert "iou_folds_sd" in network.train("segmenter", examples, tmp_path / "m", steps=1, folds=2, **SMALL)["scores"]
    (strips,) = split_by_picture(examples[:1], share=0.2, fold_count=1, seed=0)
    assert not (strips.training[0].region & strips.validation[0].region).any()


def test_tiles_leave_no_seam():
    model, _ = load_model(BUILTIN, task_of("culture"), torch.device("cpu"))
    plane = np.random.default_rng(0).normal(size=(1, 200, 420)).astype(np.float32)
    for tiled, whole in zip(run_tiled(model, plane, tile_size=128), run_tiled(model, plane), strict=True):
        assert np.abs(tiled - whole).max() < 0.05


def test_no_download_says_what_to_do(examples, tmp_path, monkeypatch):
    def offline(*_, **__):
        raise ConnectionError

    monkeypatch.setattr("timm.models._builder.load_pretrained", offline)
    with pytest.raises(InputError, match="needs no download"):
        network.train("segmenter", examples, tmp_path / "m", steps=1)
