"""Tracks of paws, and tables of footfalls."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from napari_rodent_vision import InputError, footprints, review
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.footprints import evaluate
from napari_rodent_vision.footprints.pipeline import PIPELINE
from napari_rodent_vision.footprints.simulate import Walk
from napari_rodent_vision.gait.paw_names import match_paws
from napari_rodent_vision.io.deeplabcut import save_deeplabcut

WALK = Walk(count=240, lighting="backlit", rest=(0, 0), fps=100)
TRACKS = WALK.tracks(0.2)
SPEED = 1.8 * WALK.length  # px/s


def means(result):
    return result.gait.groupby("parameter")["value"].mean()


def remeasured(result):
    return PIPELINE.run(result, PIPELINE.stages[-1:])


def on_a_belt(tracks, share=1.0):
    values = tracks.triples.copy()
    values[..., 0] -= share * SPEED / WALK.fps * np.arange(WALK.count)[:, np.newaxis]
    return Tracks.from_triples(tracks.names, values)


@pytest.mark.parametrize(
    "names",
    [
        "RF LF RH LH",
        "RightFore LeftFore RightHind LeftHind",
        "forepaw_r forepaw_l hindpaw_r hindpaw_l",
        "paw3RF_bot paw2LF_bot paw4RH_bot paw1LH_bot",
        "d-front-right d-front-left d-back-right d-back-left",
        "Forehand-Right Forehand-Left Hindhand-Right Hindhand-Left",
        "rat/FR rat/FL rat/HR rat/HL",
        "rightfrontpaw leftfrontpaw rightrearpaw leftrearpaw",
        "RFpaw LFpaw RHpaw LHpaw",
        "R_forepaw L_forepaw R_hindpaw L_hindpaw",
    ],
)
def test_paws_are_known_by_the_names_that_labs_use(names):
    shuffled = ("left_ear", *names.split()[::-1], "back")
    assert match_paws(Tracks.from_triples(shuffled, TRACKS.triples), None).paws == [4, 3, 2, 1]


def test_other_names_are_refused_until_they_are_given(agreement):
    tracks = Tracks.from_triples(("a", "b", "c", "d"), TRACKS.triples[:, :4])
    with pytest.raises(InputError, match=r"a, b, c, d.*--paw-names"):
        footprints.analyze(tracks)
    assert agreement(footprints.analyze(tracks, fps=100, paw_names="a,b,c,d"), WALK) > 0.95


@pytest.mark.parametrize("views", [("top", "bot"), ("camA", "camB")])
def test_of_two_views_the_one_from_below_is_used_and_named(views):
    names = tuple(f"{paw}_{view}" for view in views for paw in TRACKS.names[:4])
    values = np.hstack([TRACKS.triples[:, :4] * [1, 0.02, 1], TRACKS.triples[:, :4]])
    summary = footprints.analyze(Tracks.from_triples(names, values), fps=100).summary()["RF, LF, RH and LH"]
    assert summary.startswith(f"RF_{views[1]}")
    assert "from below" in summary


@pytest.mark.parametrize("parts", [4, 6])
@pytest.mark.parametrize("belt", [0, 0.8, 1])
def test_tracks_give_the_gait_on_a_plate_and_on_a_belt(agreement, parts, belt):
    tracks = on_a_belt(Tracks.from_triples(TRACKS.names[:parts], TRACKS.triples[:, :parts]), belt)
    gait = means(result := footprints.analyze(tracks, fps=100))
    assert agreement(result, WALK) > 0.95
    assert gait[["speed", "stride_length"]].tolist() == pytest.approx([SPEED, WALK.stride], 0.03)
    assert gait.get("belt_speed", 0) == pytest.approx(belt * SPEED, 0.03)
    assert np.isnan(gait["max_contact_area"])
    assert result.quality.reasons == []


def test_a_given_belt_speed_counts_and_needs_its_units():
    result = footprints.analyze(on_a_belt(TRACKS), fps=100, cm_per_px=0.1, belt_speed=25)
    assert means(result)[["belt_speed", "speed"]].tolist() == pytest.approx([25, 25], 0.01)
    with pytest.raises(InputError, match="--cm-per-px"):
        footprints.analyze(on_a_belt(TRACKS), fps=100, belt_speed=25)


def test_a_result_of_tracks_is_corrected_and_reopens_without_its_file(tmp_path):
    save_deeplabcut(
        tmp_path / "walk.csv", Tracks.from_triples(tuple(f"rat/{name}" for name in TRACKS.names), TRACKS.triples)
    )
    result = footprints.analyze(tmp_path / "walk.csv", fps=100)
    fewer = review.delete_stance(result, *result.contacts.loc[9, ["paw", "first_frame"]])
    fewer.save(tmp_path / "out")
    (tmp_path / "walk.csv").unlink()
    again = remeasured(footprints.load(tmp_path / "out"))
    assert len(again.contacts) == len(result.contacts) - 1
    pd.testing.assert_frame_equal(again.gait, fewer.gait, atol=0.01)


def test_our_own_contacts_give_the_same_gait_also_from_a_belt(tmp_path):
    for name, tracks in {"plate": TRACKS, "belt": on_a_belt(TRACKS)}.items():
        first = footprints.analyze(tracks, fps=100)
        whole = first.contacts.query("0 < first_frame and last_frame < 239")
        whole.to_csv(tmp_path / f"{name}.csv", index=False)
        second = footprints.analyze(tmp_path / f"{name}.csv", fps=100)
        same = ["stand", "swing", "stride_length", "speed", "base_of_support"]
        assert means(second)[same].tolist() == pytest.approx(means(first)[same].tolist(), 0.03)
        assert footprints.load(second.save(tmp_path / name)).quality.verdict == "good"


def footfalls(tmp_path, *rows, header="paw,first_frame,last_frame"):
    (tmp_path / "steps.csv").write_text("\n".join([header, *rows]) + "\n")
    return tmp_path / "steps.csv"


def test_every_row_is_a_whole_contact_even_without_places(tmp_path):
    result = footprints.analyze(footfalls(tmp_path, "left hind,20,29", "LH,0,9", "LH,10,14"), fps=100)
    own = result.gait.query("paw == 'LH'").set_index("parameter")["value"]
    assert own[["stand", "swing"]].tolist() == pytest.approx([0.25 / 3, 0.025])
    assert np.isnan(own["stride_length"])
    assert len(footprints.load(result.save(tmp_path / "out")).contacts) == 3


def test_footfalls_from_a_treadmill_are_doubted_until_the_belt_is_given(tmp_path):
    contacts = footprints.analyze(on_a_belt(TRACKS), fps=100).contacts.query("0 < first_frame and last_frame < 239")
    contacts[["paw", "first_frame", "last_frame", "x", "y"]].to_csv(path := tmp_path / "steps.csv", index=False)
    assert "--belt-speed" in footprints.analyze(path, fps=100).quality.reasons[0]
    result = footprints.analyze(path, fps=100, cm_per_px=1, belt_speed=SPEED)
    assert (means(result)["stride_length"], result.quality.reasons) == (pytest.approx(WALK.stride, 0.03), [])


@pytest.mark.parametrize(
    ("row", "message"),
    [("tail,12,14", "a paw such as"), ("LH,14,12", "not before"), ("LH,1.5,3", "whole frame"), ("LH,9,12", "follow")],
)
def test_a_faulty_footfall_is_named(tmp_path, row, message):
    with pytest.raises(InputError, match=f"{message}.*data row 2"):
        footprints.analyze(footfalls(tmp_path, "LH,0,9", row))


def test_tracks_are_scored_against_labelled_frames_by_their_places(walked, walk):
    truth = evaluate.truth_of(walked.paw_masks, list(range(40, 90)), walked.body.astype({"whole": str}))
    truth = replace(truth, body=truth.body[40:90])
    scores = evaluate.evaluate(footprints.analyze(walk.tracks(), fps=50), truth).scores
    assert (scores["paws_right"] > 0.9, "paw_pixel_f" in scores) == (True, False)


@pytest.mark.parametrize(("cm_per_px", "is_doubted"), [(0.1, False), (10, True), (0.001, True)])
def test_a_scale_that_makes_a_tables_strides_impossible_is_named(tmp_path, walked, cm_per_px, is_doubted):
    walked.contacts[["paw", "first_frame", "last_frame", "x", "y"]].to_csv(tmp_path / "footfalls.csv", index=False)
    reasons = footprints.analyze(tmp_path / "footfalls.csv", fps=50, cm_per_px=cm_per_px).quality.reasons
    assert any(f"At {cm_per_px} cm per pixel a stride" in reason for reason in reasons) == is_doubted
