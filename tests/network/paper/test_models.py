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

from napari_rodent_vision import InputError, network
from napari_rodent_vision.learning.card import CARD_KEY, Card, load_card
from napari_rodent_vision.learning.log import Log
from napari_rodent_vision.network.paper.examples import load_examples
from napari_rodent_vision.network.paper.model_files import BUILTIN
from napari_rodent_vision.network.paper.models.boxes import PAPER_ANCHORS, fit_anchors
from napari_rodent_vision.network.paper.models.segmenter import mask_loss
from napari_rodent_vision.network.paper.models.wnet import soft_ncut
from napari_rodent_vision.network.paper.style import transfer_style
from napari_rodent_vision.network.paper.training import task_of
from napari_rodent_vision.network.pipeline import PIPELINE

pytestmark = pytest.mark.slow

SMALL = {"encoder": "small", "pretrained": False}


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


@pytest.mark.parametrize("encoder", ["resnet34", "vgg16"])
@pytest.mark.parametrize(("kind", "sides"), [("segmenter", [64]), ("detector", [8, 4]), ("wnet", [64])])
def test_the_papers_encoders_are_wired(encoder, kind, sides):
    maps = task_of(kind).build(Card(kind=kind, encoder=encoder))(torch.randn(2, 1, 64, 64))
    assert [output.shape[-1] for output in maps] == sides


def test_losses():
    truth, known = (torch.rand(2, 1, 1, 32, 32, generator=torch.Generator().manual_seed(0)) > 0.5).float()
    right = 40 * truth - 20
    assert mask_loss(torch.where(known > 0, right, -right), truth, known) == pytest.approx(0, abs=1e-4)
    assert mask_loss(-right, truth, known) > 1
    halves = (torch.arange(32) < 16).float().expand(1, 1, 32, 32)
    along, across = (torch.cat([share, 1 - share], 1) for share in (halves, halves.transpose(2, 3)))
    assert soft_ncut(along, 3 * halves) < 0.01 < soft_ncut(across, 3 * halves)


def test_anchors_move_to_the_boxes():
    anchors = fit_anchors(np.array([[17.0, 13.0]] * 5))
    assert [17, 13] in anchors.tolist()
    assert anchors[-1].tolist() == PAPER_ANCHORS[-1].tolist()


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
        source.cells.query("kind == 'neuron'")[["x", "y"]]
        for source in (network.analyze(culture.image, detector=model), culture)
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


def test_data_is_checked_first(labelled_folder, examples):
    assert np.allclose(
        load_examples(labelled_folder, "detector")[0].boxes[["x", "y"]], examples[0].boxes[["x", "y"]], atol=0.01
    )
    (labelled_folder / "masks/1.png").unlink()
    (labelled_folder / "labels/1.txt").write_text("0 12 40 9 9")
    blank = [replace(example, mask=example.mask & False, boxes=pd.DataFrame()) for example in examples]
    for kind, data, message in (
        ("segmenter", labelled_folder, "1.png"),
        ("detector", labelled_folder, "line 1 of '1.txt'"),
        ("segmenter", blank, "no neurite"),
        ("detector", blank, "3 boxed"),
    ):
        with pytest.raises(InputError, match=message):
            network.train(kind, data, labelled_folder / "m")


def test_a_scale_that_the_model_has_not_seen_is_flagged(examples, tmp_path):
    calibrated = [replace(example, um_per_px=1.0) for example in examples]
    network.train("detector", calibrated, tmp_path / "m", steps=1, **SMALL)
    result = network.analyze(examples[0].image, detector=tmp_path / "m", um_per_px=1.2)
    later = PIPELINE.run(replace(result, settings=result.settings.updated(um_per_px=2)), PIPELINE.stages[-1:])
    assert "scale of 1.2" not in " ".join(result.warnings)
    assert "scale of 1.2" in " ".join(later.warnings)
