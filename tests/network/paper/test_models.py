import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from PIL import Image
from safetensors.torch import save_file
from scipy.spatial.distance import cdist
from skimage.registration import phase_cross_correlation
from typer.testing import CliRunner

from napari_rodent_vision import Cancelled, InputError, network
from napari_rodent_vision.cli import app
from napari_rodent_vision.io.yolo import save_yolo
from napari_rodent_vision.learning.card import BUILTIN, CARD_KEY, Card, load_card
from napari_rodent_vision.learning.examples import Example, load_examples, splits
from napari_rodent_vision.learning.log import Log
from napari_rodent_vision.learning.store import TASKS, load_model
from napari_rodent_vision.learning.tiles import run_tiled
from napari_rodent_vision.network.find.cells import CELL_KINDS
from napari_rodent_vision.network.paper.models.boxes import PAPER_ANCHORS, fit_anchors
from napari_rodent_vision.network.paper.models.segmenter import mask_loss
from napari_rodent_vision.network.paper.models.wnet import soft_ncut
from napari_rodent_vision.network.paper.style import transfer_style
from napari_rodent_vision.network.pipeline import PIPELINE
from napari_rodent_vision.network.simulate import simulate_culture

SMALL = {"encoder": "small", "pretrained": False}


@pytest.fixture(scope="module")
def examples():
    made = []
    for seed in range(3):
        culture = simulate_culture(320, seed=seed)
        size = culture.cells["kind"].map({"neuron": 18, "cluster": 46, "astrocyte": 46})
        made.append(Example(f"{seed}.png", culture.image, culture.mask, culture.cells.assign(width=size, height=size)))
    return made


@pytest.fixture
def folder(examples, tmp_path):
    for part in ("images", "masks", "labels"):
        (tmp_path / part).mkdir()
    for index, example in enumerate(examples):
        Image.fromarray(example.image).save(tmp_path / f"images/{index}.png")
        Image.fromarray(example.mask).save(tmp_path / f"masks/{index}.png")
        save_yolo(tmp_path / f"labels/{index}.txt", example.boxes, example.image.shape, CELL_KINDS)
    return tmp_path


@pytest.mark.parametrize("kind", ["segmenter", "detector", "inpainter", "wnet"])
def test_each_model_learns_and_serves_as_a_stage(kind, examples, tmp_path):
    log, path = Log(), tmp_path / "model.safetensors"
    card = network.train(kind, examples, path, steps=40, log=log, **SMALL)
    assert np.mean(log.losses[-10:]) < 0.9 * np.mean(log.losses[:10])
    if kind in ("segmenter", "wnet"):  # the other two need hundreds of steps before their scores follow the loss
        assert log.checks[-1][1] > log.checks[0][1]
    assert (card["kind"], card["format_version"], len(card["validated_on"])) == (kind, 2, 1)
    role = "segmenter" if kind == "wnet" else kind
    assert network.analyze(examples[0].image, **{role: path}).derived[f"{role}_sha256"] == load_card(path).sha256


def test_the_command_trains_the_default_encoder_and_resumes(folder):
    def train(*more):
        return CliRunner().invoke(
            app, ["train", "detector", str(folder), "-o", str(folder / "m"), "--steps", "2", *more]
        )

    assert train().exit_code == 0
    first = load_card(folder / "m")
    assert first.encoder == "resnet18.a1_in1k"
    assert "--resume" in train().output
    assert train("--resume").exit_code == 0
    assert (load_card(folder / "m").steps, load_card(folder / "m").validated_on) == (
        first.steps + 2,
        first.validated_on,
    )


@pytest.mark.parametrize("encoder", ["resnet34", "vgg16"])
@pytest.mark.parametrize(("kind", "sides"), [("segmenter", [64]), ("detector", [8, 4]), ("wnet", [64])])
def test_the_papers_encoders_are_wired(encoder, kind, sides):
    maps = TASKS[kind].build(Card(kind=kind, encoder=encoder))(torch.randn(2, 1, 64, 64))
    assert [own.shape[-1] for own in maps] == sides


def test_a_seed_repeats_and_stopping_keeps_the_best(examples, tmp_path):
    def stop(task, done, total):
        if task.startswith("Training") and done > 5:
            raise Cancelled

    for name in "ab":
        card = network.train("segmenter", examples, tmp_path / name, steps=400, progress=stop, **SMALL)
    assert 0 < card["steps"] < 6
    assert load_card(tmp_path / "a").sha256 == load_card(tmp_path / "b").sha256


def test_cross_validation_scores_each_picture_once(examples, tmp_path):
    assert sorted(e.name for _, held in splits(examples, 0.2, 3, 0) for e in held) == ["0.png", "1.png", "2.png"]
    assert "iou_folds_sd" in network.train("segmenter", examples, tmp_path / "m", steps=1, folds=2, **SMALL)["scores"]
    ((training, held),) = splits(examples[:1], 0.2, 1, 0)
    assert not (training[0].region & held[0].region).any()


def test_losses():
    truth, known = (torch.rand(2, 1, 1, 32, 32, generator=torch.Generator().manual_seed(0)) > 0.5).float()
    right = 40 * truth - 20
    assert mask_loss(torch.where(known > 0, right, -right), truth, known) == pytest.approx(0, abs=1e-4)
    assert mask_loss(-right, truth, known) > 1
    halves = (torch.arange(32) < 16).float().expand(1, 1, 32, 32)
    along, across = (torch.cat([own, 1 - own], 1) for own in (halves, halves.transpose(2, 3)))
    assert soft_ncut(along, 3 * halves) < 0.01 < soft_ncut(across, 3 * halves)


def test_anchors_move_to_the_boxes():
    anchors = fit_anchors(np.array([[17.0, 13.0]] * 5))
    assert [17, 13] in anchors.tolist()
    assert anchors[-1].tolist() == PAPER_ANCHORS[-1].tolist()


def test_tiles_leave_no_seam():
    model, _ = load_model(BUILTIN, torch.device("cpu"))
    plane = np.random.default_rng(0).normal(size=(1, 200, 420)).astype(np.float32)
    for tiled, whole in zip(run_tiled(model, plane, tile=128), run_tiled(model, plane), strict=True):
        assert np.abs(tiled - whole).max() < 0.05


def test_the_builtin_model_finds_a_culture_it_has_not_seen(culture):
    assert BUILTIN.stat().st_size < 5e6
    result = network.analyze(culture.image, segmenter="builtin", detector="builtin")
    live = culture.cells[culture.cells["kind"] != "astrocyte"]
    gaps = cdist(live[["x", "y"]], result.cells[["x", "y"]])
    assert (gaps.min(axis=1) < 5).all()
    assert (result.cells["kind"].to_numpy()[gaps.argmin(axis=1)] == live["kind"]).mean() > 0.9
    assert len(result.connectivity) == pytest.approx(len(culture.links), rel=0.15)


def test_a_model_of_format_1_opens(culture):
    model = Path(__file__).parents[2] / "fixtures/format_1/segmenter.safetensors"
    mask = network.analyze(culture.image, segmenter=model).mask
    assert (mask & culture.mask).sum() / (mask | culture.mask).sum() > 0.6


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_detector_finds_the_neurons_and_can_be_resumed(culture, examples, tmp_path, version):
    model = shutil.copy(Path(__file__).parents[2] / f"fixtures/format_{version}/detector.safetensors", tmp_path)
    found, true = (
        own.cells.query("kind == 'neuron'")[["x", "y"]]
        for own in (network.analyze(culture.image, detector=model), culture)
    )
    assert abs(len(found) - len(true)) <= 1
    assert np.median(cdist(true, found).min(axis=1)) < 1.5
    assert network.train("detector", examples, model, resume=True, steps=1)["scores"]["neuron_f1"] > 0.8
    assert "but noise" in " ".join(network.analyze(culture.image[:32, :32], detector=model).warnings)


def test_style_changes_the_look_and_moves_nothing(culture):
    plane = culture.image[:192, :192].astype(np.float32)
    reference = plane[::-1] + np.random.default_rng(0).normal(0, 8, plane.shape).astype(np.float32)
    styled = transfer_style(plane, reference, "resnet18.a1_in1k")
    assert np.diff(styled).std() > 1.05 * np.diff(plane).std()
    assert np.abs(phase_cross_correlation(plane, styled, upsample_factor=20)[0]).max() <= 0.1
    assert np.corrcoef(plane.ravel(), styled.ravel())[0, 1] > 0.95


def test_a_reference_undoes_a_camera_curve_and_an_unlike_one_is_flagged(culture, cultured, tmp_path):
    Image.fromarray(culture.image).save(tmp_path / "like.png")
    Image.fromarray(np.random.default_rng(0).integers(90, 160, (64, 64), np.uint8)).save(tmp_path / "busy.png")
    result = network.analyze(culture.image**1.5, reference=tmp_path / "like.png", um_per_px=1)
    assert np.abs(result.filled - cultured.filled).mean() < 0.01
    assert not result.warnings
    assert "busier" in network.analyze(culture.image, reference=tmp_path / "busy.png").warnings[0]


def test_wrong_models_say_what_to_do(culture, tmp_path):
    whole = BUILTIN.read_bytes()
    (tmp_path / "cut").write_bytes(whole[:100_000])
    (tmp_path / "flipped").write_bytes(whole[:-9] + bytes([whole[-9] ^ 1]) + whole[-8:])
    for name, record in {"newer": {"format_version": 9}, "other": {"kind": "inpainter", "encoder": "small"}}.items():
        save_file({"w": torch.zeros(1)}, tmp_path / name, {CARD_KEY: json.dumps(record)})
    messages = {"cut": "damaged", "flipped": "damaged", "newer": "Upgrade", "other": "train segmenter", "none": "ridge"}
    for name, message in messages.items():
        with pytest.raises(InputError, match=message):
            network.analyze(culture.image, segmenter=tmp_path / name)


def test_no_download_says_what_to_do(examples, tmp_path, monkeypatch):
    def offline(*_, **__):
        raise ConnectionError

    monkeypatch.setattr("timm.models._builder.load_pretrained", offline)
    with pytest.raises(InputError, match="needs no download"):
        network.train("segmenter", examples, tmp_path / "m", steps=1)


def test_data_is_checked_first(folder, examples):
    assert np.allclose(load_examples(folder, "detector")[0].boxes[["x", "y"]], examples[0].boxes[["x", "y"]], atol=0.01)
    (folder / "masks/1.png").unlink()
    (folder / "labels/1.txt").write_text("0 12 40 9 9")
    blank = [replace(example, mask=example.mask & False, boxes=pd.DataFrame()) for example in examples]
    for kind, data, message in (
        ("segmenter", folder, "1.png"),
        ("detector", folder, "line 1 of '1.txt'"),
        ("segmenter", blank, "no neurite"),
        ("detector", blank, "3 boxed"),
    ):
        with pytest.raises(InputError, match=message):
            network.train(kind, data, folder / "m")


def test_a_scale_that_the_model_has_not_seen_is_flagged(examples, tmp_path):
    network.train("detector", [replace(own, um_per_px=1.0) for own in examples], tmp_path / "m", steps=1, **SMALL)
    result = network.analyze(examples[0].image, detector=tmp_path / "m", um_per_px=1.2)
    later = PIPELINE.run(replace(result, settings=result.settings.updated(um_per_px=2)), PIPELINE.stages[-1:])
    assert ["scale of 1.2" in " ".join(own.warnings) for own in (result, later)] == [False, True]
