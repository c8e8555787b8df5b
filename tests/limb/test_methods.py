"""The methods text tells what has run, and nothing else."""

import cv2
import numpy as np
import pandas as pd
import pytest

from napari_rodent_vision import limb
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.limb import methods, review
from napari_rodent_vision.limb.paper import evolution
from napari_rodent_vision.limb.pipeline import PIPELINE
from napari_rodent_vision.limb.simulate import Stride

TRACKS = Stride(count=200).tracks(0.1)


def assert_tells(result, said, unsaid=()):
    text = result.methods_text
    assert [words for words in said if words not in text] == []
    assert [words for words in (*unsaid, "$") if words in text] == []
    assert all(result.methods[stage] for stage in result.done)


def test_painted_lines(strode):
    said = [strode.derived["ink"], "45 % of", "four tapered capsules", "near their medians", "0.05 cm per pixel"]
    assert_tells(strode, [*said, "hip, knee, ankle", "cut-off of 25 Hz", "25 bins"], ["Valdez", "confidence", "toe"])


def test_dots():
    result = limb.analyze(Stride(count=40, dots=(0, 1, 3, 4), post=False), femur_length=56, tibia_length=60)
    assert_tells(result, ["Dots on the joints", "(crest, hip, ankle, mtp)", "56 and 60 px"], ["capsules"])


def test_one_mask():
    line = np.round(Stride(count=1).joints[0]).astype(np.int32)
    result = limb.analyze(cv2.polylines(np.zeros((240, 320), np.uint8), [line], False, 255, 7))
    assert_tells(result, ["binary masks", "No whole step cycle"], ["medians", "Butterworth", "Lift-off", "frame rate"])


def test_the_paper_is_credited_where_its_method_ran():
    result = limb.analyze(Stride(count=7, post=False), preset="paper", frame_step=6)
    assert_tells(
        result, ["tolerance of 15°", "One frame in 6", "not smoothed", "over 5 frames"], ["capsules", "times on"]
    )
    assert result.methods_text.count("Valdez et al. (2018)") == 3


def test_the_sentence_of_the_genetic_method_has_its_constants():
    constants = (
        f"{evolution.POPULATION} individuals, {evolution.ELITES} elites, crossover {evolution.CROSSOVER}, "
        f"mutation {evolution.MUTATION}, stopped after {evolution.PATIENCE} generations"
    )
    assert constants in methods.FITS.sentence("genetic")


@pytest.mark.parametrize(
    ("values", "said", "unsaid"),
    [
        ({}, ["under 0.6", "up to 12 frames", "0.25 cycles a frame", "px/frame", "(0 of 4)"], ["Hz", "scale"]),
        ({"smoothing": "off"}, ["not smoothed"], ["Butterworth", "discarded"]),
        ({"fps": 100, "cm_per_px": 0.1, "belt_speed": 20}, ["given as 20 cm/s", "100 frames a"], ["estimated at"]),
        ({"extra_angles": "leg=hip,knee,mtp"}, ["middle: hip, knee, mtp."], []),
        ({"joint_names": "-,-,knee,ankle,mtp"}, ["keypoints knee, ankle, mtp were", "angles (ankle)"], ["pendulum"]),
    ],
)
def test_tracks_with_the_values_that_were_used(values, said, unsaid):
    assert_tells(limb.analyze(TRACKS, **values), said, unsaid)


def test_a_toe_given_cycles_and_pins(tmp_path):
    (tmp_path / "cycles.csv").write_text("lift_off_frame,end_of_stance_frame\n20,59\n")
    tracks = Tracks.from_triples((*TRACKS.names, "toe"), TRACKS.triples[:, [0, 1, 2, 3, 4, 4]])
    result = limb.analyze(tracks, cycles=tmp_path / "cycles.csv")
    x, y = TRACKS.position[30, 2]
    pinned = review.pinned(result, pd.DataFrame({"frame": [30], "joint": 3, "x": x, "y": y}))
    again = PIPELINE.run(pinned, PIPELINE.stages[2:])
    assert_tells(again, ["the toe had moved by 2.8 %", "a given table", "by hand in 1 of"], ["pauses"])
    assert again.methods_text.count("a given table") == 1


def test_both_sides_in_three_dimensions_are_told_once():
    right = np.dstack([TRACKS.position, np.zeros((200, 5))])
    names = tuple(f"{side}_{name}" for side in "lr" for name in TRACKS.names)
    result = limb.analyze(Tracks(names, np.hstack([right + [0, 0, 40], right]), np.ones((200, 10))))
    assert_tells(result, ["tracks were turned", "other side was measured too", "in three dimensions"])
    assert result.methods_text.count("Butterworth") == 1
