"""The gait stage's part of the methods text says what was done with each kind of input, and nothing else."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from napari_rodent_vision import footprints
from napari_rodent_vision.footprints.pipeline import PIPELINE
from napari_rodent_vision.footprints.simulate import Walk
from napari_rodent_vision.gait.paws import PAWS

WALK = Walk(count=240, lighting="backlit", rest=(0, 0), fps=100)
TRACKS = WALK.tracks(0.2)
SPEED = 1.8 * WALK.length  # px/s


def gait_text(result):
    text = " ".join(map(str, result.methods["gait"]))
    assert text in result.methods_text
    assert "$" not in text
    return text


def remeasured(result, **values):
    return PIPELINE.run(replace(result, settings=result.settings.updated(**values)), PIPELINE.stages[-1:])


def on_a_belt(tracks):
    travel = SPEED / WALK.fps * np.arange(WALK.count)
    return replace(tracks, position=tracks.position - travel[:, np.newaxis, np.newaxis] * [1, 0])


def test_a_video_tells_of_lit_prints_and_of_load(walked):
    text = gait_text(walked)
    for phrase in ("50 frames/s", "0.1 cm per pixel", "print was lit", "at least 6 contacts", "sciatic", "Adonias"):
        assert phrase in text
    assert "speed over the ground" not in text
    assert "belt" not in text


def test_the_text_follows_the_settings_when_the_stage_runs_again(walked):
    assert gait_text(remeasured(walked)) == gait_text(walked)
    text = gait_text(remeasured(walked, contact_cue="motion", compliant_only=True, max_speed_variation=45))
    assert "speed over the ground" in text
    assert "within 45 %" in text
    assert "print was lit" not in text
    assert "injured" not in text  # whole paws give no intensity and no toes
    assert "injured, left hind paw" in gait_text(remeasured(walked, injured_side="left"))


def test_tracks_tell_their_keypoints_and_missing_units():
    text = gait_text(footprints.analyze(replace(TRACKS, fps=None)))
    for phrase in ("keypoints RF, LF, RH, LH", "times were given in frames", "in pixels", "speed over the ground"):
        assert phrase in text
    assert "floor" not in text


def test_tracks_in_three_dimensions_tell_of_the_floor():
    position = np.pad(TRACKS.position, [(0, 0), (0, 0), (0, 1)])
    text = gait_text(footprints.analyze(replace(TRACKS, position=position, fps=100, unit="mm")))
    assert "projected onto the floor" in text
    assert "One unit of the coordinates was 0.1 cm" in text


@pytest.mark.parametrize(("belt_speed", "phrase"), [(None, "planted paws (23."), (25, "given as 25 cm/s")])
def test_a_belts_speed_is_told_as_measured_or_as_given(belt_speed, phrase):
    assert phrase in gait_text(footprints.analyze(on_a_belt(TRACKS), fps=100, cm_per_px=0.1, belt_speed=belt_speed))


def test_footfalls_tell_of_a_fitted_line_only_if_they_have_places():
    footfalls = pd.DataFrame({"paw": "RH", "first_frame": [0, 20, 40], "last_frame": [11, 31, 51]})
    without_places = gait_text(footprints.analyze(footfalls, fps=100))
    assert "table of footfalls" in without_places
    assert "straight line" not in without_places
    assert "straight line" in gait_text(footprints.analyze(footfalls.assign(x=[0, 8, 16], y=0), fps=100))


def test_a_catwalk_export_is_named(tmp_path):
    table = pd.DataFrame({"Time": np.arange(10) / 100})
    for paw in PAWS:
        for column in ("X_(cm)", "Y_(cm)", "PrintArea_(cm²)", "MeanIntensity", "MaxIntensity"):
            table[f"{paw}_{column}"] = 1
    table.to_csv(tmp_path / "run.csv", index=False)
    text = gait_text(footprints.analyze(tmp_path / "run.csv"))
    assert "CatWalk XT export" in text
    assert "100 frames/s" in text
    assert "scale" not in text
