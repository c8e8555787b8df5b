from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from napari_rodent_vision import footprints
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.footprints import checks, review, simulate, stride_checks, video_checks
from napari_rodent_vision.footprints.pipeline import PIPELINE
from napari_rodent_vision.footprints.simulate import Walk
from napari_rodent_vision.gait.paw_names import match_paws

pytestmark = pytest.mark.slow


def remeasured(result, **values):
    return PIPELINE.run(replace(result, settings=result.settings.updated(**values)), PIPELINE.stages[-1:])


def repainted(result, change):
    masks = SparseStack(result.paw_masks.shape)
    for frame in result.paw_masks.filled():
        masks.put(frame, change(frame, result.paw_masks.read(frame)))
    return remeasured(replace(result, paw_masks=masks, marks=None))


def with_hind_paws_swapped(result):
    return repainted(result, lambda _, labels: np.array([0, 1, 2, 3, 4, 6, 5], np.uint8)[labels])


def with_paws_that_go_with_the_body(result):
    since = result.paws["frame"] - result.paws.groupby("contact")["frame"].transform("min")
    return replace(result, paws=result.paws.assign(x=result.paws["x"] + 130 * 1.8 / 50 * since))


def with_steps_in_pieces(result):
    return repainted(result, lambda frame, labels: labels * (frame % 3 == 0))


def from_the_side():
    tracks = Walk(lighting="backlit").tracks()
    return footprints.analyze(Tracks.from_triples(tracks.names, tracks.triples * [1, 0.02, 1]), fps=50)


def without_a_paw():
    tracks = Walk(lighting="backlit").tracks()
    confidence = tracks.confidence.copy()
    confidence[:, match_paws(tracks, None).paws[2]] = 0
    return footprints.analyze(replace(tracks, confidence=confidence), fps=50)


def with_jitter():
    tracks = Walk(lighting="backlit").tracks()
    noise = np.random.default_rng(0).normal(0, 4, tracks.position.shape)
    return footprints.analyze(replace(tracks, position=tracks.position + noise), fps=50)


def as_taught(result, confidence=1.0, strangeness=0.0):
    tracks = Tracks.from_triples(("a", "b"), np.full((result.frame_count, 2, 3), confidence))
    derived = result.derived | {"tracker_sha256": "0", "tracker_strangeness": strangeness}
    return replace(result, tracks=tracks, derived=derived)


SPOILERS = {
    checks.parts_are_found: lambda result: as_taught(result, confidence=0.1),
    checks.rig_is_the_taught_one: lambda result: as_taught(result, strangeness=0.6),
    checks.recording_is_whole: lambda result: replace(result, source=replace(result.source, truncated=True)),
    checks.paws_are_in_their_places: with_hind_paws_swapped,
    checks.paws_are_seen_from_below: lambda _: from_the_side(),
    checks.names_are_mostly_right: lambda result: replace(
        result, repairs=pd.DataFrame({"frame": range(result.frame_count // 2), "fault": "swap"})
    ),
    checks.paws_are_all_tracked: lambda _: without_a_paw(),
    checks.tracks_are_steady: lambda _: with_jitter(),
    checks.footfalls_advance: lambda result: replace(
        result, kind="footfalls", contacts=result.contacts.assign(x=60 * result.contacts["paw"].str.endswith("F"))
    ),
    checks.planted_paws_stay: with_paws_that_go_with_the_body,
    checks.steps_fit_the_distance: with_steps_in_pieces,
    checks.contacts_are_whole: lambda result: replace(
        repainted(result, lambda frame, labels: labels * (frame % 13 not in (0, 1, 3, 4))),
        derived=result.derived | {"contacts_by": "motion"},
    ),
    checks.pace_is_possible: lambda result: remeasured(result, fps=1000),
    checks.scale_is_possible: lambda result: remeasured(result, cm_per_px=1.5),
}


@pytest.mark.parametrize(
    "check", [check for check in checks.CHECKS if check not in video_checks.CHECKS + stride_checks.CHECKS]
)
def test_a_check_is_quiet_on_a_sound_walk_and_catches_a_spoilt_one(walked, caught, check):
    assert check(checks.Evidence(walked)) is None
    caught(check, checks.check(SPOILERS[check](walked)))


def test_slow_motion_and_missing_steps_are_caught(walked, caught):
    assert "swings last" in caught(checks.pace_is_possible, remeasured(walked, fps=6).quality).reason
    sparse = repainted(walked, lambda frame, labels: labels * (frame % 8 < 2))
    assert "too few" in caught(checks.steps_fit_the_distance, sparse.quality).reason


def test_a_walk_that_makes_no_run_is_doubted(walked, caught):
    glimpsed = repainted(walked, lambda frame, labels: labels * (60 < frame < 63))
    assert "No stride" in caught(stride_checks.strides_are_enough, glimpsed.quality).reason


def test_an_animal_that_walks_tail_first_is_doubted(walked, caught):
    caught(checks.paws_are_in_their_places, remeasured(review.flipped(walked, 0, 129)).quality)


def test_a_correction_brings_the_verdict_up_to_date(walked):
    spoilt = remeasured(review.flipped(walked, 0, 129))
    assert [spoilt.quality.verdict, remeasured(review.flipped(spoilt, 0, 129)).quality.verdict] == ["failed", "good"]


def test_routine_notes_do_not_lower_the_verdict(walked):
    result = remeasured(walked, fps=None, cm_per_px=None)
    assert (len(result.warnings), result.quality.verdict, result.quality.reasons) == (2, "good", [])


def test_a_limp_a_lifted_paw_and_dragged_hind_paws_stay_good(walked):
    assert footprints.analyze(Walk(load=0.55, nuisances=True)).quality.reasons == []
    assert repainted(walked, lambda _, labels: labels * (labels != 5)).quality.reasons == []
    assert repainted(walked, lambda _, labels: labels * (labels < 5)).quality.reasons == []
    hind = walked.paws["paw"].str[1] == "H"
    dragged = walked.paws.assign(x=walked.paws["x"].mask(hind, walked.paws["frame"].map(walked.body["x"]) - 40))
    assert checks.check(replace(walked, paws=dragged)).reasons == []


def test_a_gallop_stays_good(monkeypatch):
    landings = {"RF": (0, 0.35, -0.07), "LF": (0.12, 0.35, 0.07), "RH": (0.5, -0.08, -0.12), "LH": (0.6, -0.08, 0.12)}
    for name, value in {"_STRIDE": 1.2, "_DUTY": 0.25, "_STEPS": landings}.items():
        monkeypatch.setattr(simulate, name, value)
    result = footprints.analyze(Walk(count=130, lighting="backlit", rest=(0, 0))[:], fps=250)
    assert result.gait.query("parameter == 'support_zero'")["value"].min() > 10
    assert result.quality.reasons == []
