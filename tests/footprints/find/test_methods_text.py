"""The methods text tells what the stages before the gait have really done, with the values that they used."""

from string import Template

import numpy as np
import pytest
from PIL import Image

from napari_rodent_vision import footprints
from napari_rodent_vision.footprints import methods
from napari_rodent_vision.footprints.simulate import Walk

SHORT_WALK = Walk(count=36, rest=(0, 0), fps=12)


def test_a_backlit_walk_is_described_with_its_measured_values(walked):
    text = walked.methods_text
    assert "silhouette against a backlight" in text
    assert f"estimated from the video as {walked.scene.body_length:g} px" in text
    assert f"exceeded {walked.scene.print_threshold:g} grey levels" in text
    assert "directly from below" in text
    for absent in ("$", "dirt", "arena"):
        assert absent not in text
    assert text.count("Adonias") == 1  # for the load on the injured side; none of the paper's methods has run


def test_given_values_replace_measured_ones(tmp_path):
    plate = tmp_path / "plate.png"
    Image.fromarray(np.percentile(SHORT_WALK[:], 10, axis=0).astype(np.uint8)).save(plate)
    result = footprints.analyze(
        SHORT_WALK, print_threshold=61.5, body_length=125, mirrored=True, background_picture=plate
    )
    for present in ("exceeded 61.5 grey levels", "given as 125 px", "through a mirror", "separate picture", "dirt"):
        assert present in result.methods_text
    assert "sampled frames" not in result.methods_text


def test_the_paper_is_credited_for_each_of_its_methods_that_ran():
    text = footprints.analyze(SHORT_WALK, preset="paper").methods_text
    assert text.count("Adonias et al.") >= 5
    for absent in ("$", "followed", "usual outline"):
        assert absent not in text


def test_no_method_of_outlining_is_claimed_for_a_body_that_is_not_seen(walk_frames):
    green = walk_frames[..., 1]
    text = footprints.analyze(np.where(green > 20, green, 0), fps=50).methods_text
    assert "ellipse over the prints" in text
    assert "followed" not in text


@pytest.mark.parametrize(
    "table", [methods.BACKGROUNDS, methods.BODIES, methods.PRINTS, methods.HEADINGS, methods.NAMINGS]
)
def test_every_method_has_a_sentence_that_the_stages_can_fill(table):
    for choice in table:
        sentence = table.sentence(choice)
        assert sentence.endswith(".")
        assert set(Template(sentence).get_identifiers()) <= {"samples", "extreme", "body_threshold", "print_threshold"}
