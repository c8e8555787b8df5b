"""The methods text tells what ran, with the values that were used."""

from dataclasses import replace

import numpy as np
import pytest
import tifffile

from napari_rodent_vision import network
from napari_rodent_vision.network import methods, review
from napari_rodent_vision.network.pipeline import PIPELINE


def text_of(result):
    text = result.methods_text
    assert "$" not in text
    sentences = text.split(". ")
    assert len(sentences) == len(set(sentences))
    return text


def cross():
    mask = np.zeros((80, 80), bool)
    mask[40, 5:75] = mask[5:75, 40] = True
    return mask


def test_every_method_has_a_sentence():
    for table in (*methods.ROLES.values(), methods.MATCHINGS, methods.THINNINGS, methods.MODELS):
        assert all(table.sentence(name).endswith(".") for name in table)
    assert all("$model" in table.sentence("a model's file") for table in methods.ROLES.values())


def test_the_generalist_is_described_with_the_size_that_it_estimated(cultured):
    text = text_of(cultured)
    assert "simulated" in text
    assert f"{cultured.derived['soma_size']:g} px across (estimated from the picture)" in text
    assert "ridge" not in text


def test_a_picture_is_described_stage_by_stage(ruled):
    text = text_of(ruled)
    derived = ruled.derived
    in_order = [
        f"({len(ruled.pads)} found)",
        "brightness over 150 px",
        f"dark against the dish (estimated from the picture) and {derived['line_width']:g} px wide",
        "phase-contrast halos",
        f"{derived['soma_size']:g} px across (estimated from the picture)",
        "ridge filter",
        "Free ends",
        "directional thinning",
        f"shorter than {derived['min_spur']:g} px",
        "0.5 µm per pixel",
        "10 µm apart",
        "3 pad radii",
    ]
    positions = [text.index(words) for words in in_order]
    assert positions == sorted(positions)
    assert "Mello" not in text


def test_the_papers_methods_are_credited_and_what_did_not_run_is_left_out(culture):
    chosen = {"mask_obstructions": False, "preprocess": "blur 1.5, sharpen", "soma_size": 16, "detector": "halo"}
    text = text_of(network.analyze(culture.image[:200, :200], preset="paper", **chosen))
    assert text.count("Mello et al.") == 3
    assert "a Gaussian blur (sigma 1.5 px), then an unsharp mask (sigma 2 px)" in text
    assert "16 px across (set beforehand)" in text
    assert not any(words in text for words in ("Electrode", "Obstructions", "Free ends", "automatically", "µm"))


def test_a_model_and_a_reference_are_named(culture, tmp_path):
    tifffile.imwrite(tmp_path / "look.tif", culture.image[-200:, -200:])
    chosen = {"detector": "builtin", "segmenter": "builtin", "inpainter": "telea", "reference": tmp_path / "look.tif"}
    result = network.analyze(culture.image[:200, :200], **chosen)
    text = text_of(result)
    assert text.count(f"'builtin.safetensors' (SHA-256 beginning {result.derived['detector_sha256'][:12]})") == 2
    assert "reference picture 'look.tif'" in text
    assert "Telea" in text


def test_a_mask_with_given_cells_and_its_graph_file(tmp_path):
    labels = np.zeros((80, 80), int)
    labels[36:45, :9] = 1
    result = network.analyze(cross(), from_mask=True, cells=labels)
    assert text_of(result).startswith("The neurites were given as a binary mask. Cell bodies were taken from the label")
    text = text_of(network.load(result.save(tmp_path) / "graph.graphml"))
    assert text.startswith("The graph was read from the file 'graph.graphml'. No scale was known")


@pytest.mark.parametrize("is_edited", [True, False])
def test_another_scale_replaces_the_sentences_on_measuring(is_edited):
    def delete_an_edge(editor):
        editor.delete_edge(1)
        return 1

    first = network.analyze(cross(), from_mask=True)
    before = text_of(first)
    result = review.with_edit(first, delete_an_edge) if is_edited else first
    changes = {"um_per_px": 2, "sholl_step": 5, "max_link": 20}
    result = replace(result, settings=result.settings.updated(**changes))
    stages = PIPELINE.outdated(result, changes.keys())
    assert stages[-1].name == ("measure" if is_edited else "graph")

    text = text_of(PIPELINE.run(result, stages))
    assert all(words in text for words in ("was traced", "2 µm per pixel", "5 µm apart", "20 soma diameters"))
    assert not any(words in text for words in ("No scale", "10 px apart", "50 soma diameters"))
    assert text_of(first) == before
