from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from napari_rodent_vision import limb
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.limb import checks, review, stride_checks
from napari_rodent_vision.limb.parts import XY
from napari_rodent_vision.limb.pipeline import PIPELINE
from napari_rodent_vision.limb.simulate import Stride

TRACKS = Stride(count=400).tracks(0.3)


def tracked(change=None, fps=100, names=TRACKS.names, **values):
    points = TRACKS.triples.copy()
    return limb.analyze(Tracks.from_triples(names, change(points) if change else points), fps=fps, **values)


def changed(where, value):
    def change(points):
        points[where] = value(points)
        return points

    return change


def with_toe(points):
    return np.hstack([points, points[:, 4:] + [20, 8, 0]])


def with_lost_steps(points):
    points[np.arange(400) % 80 < 20, 4, 2] = 0.1
    return points


def seen_slantwise():
    """A limb that walks over the floor, towards the camera."""
    stride = Stride(count=480)
    places = stride.tracks(0.1).places + stride.stride * np.arange(480)[:, np.newaxis] / stride.period
    places /= 1 - places.real / 5000
    return limb.analyze(Tracks(TRACKS.names, np.dstack([places.real, places.imag]), np.ones(places.shape)), fps=100)


def with_joints(result, values):
    joints = result.joints.copy()
    joints[XY] = values
    return replace(result, joints=joints)


def as_taught(points, strangeness=0.0):
    result = tracked()
    derived = result.derived | {"tracker_sha256": "0", "tracker_strangeness": strangeness}
    return replace(result, tracks=Tracks.from_triples(TRACKS.names, points), derived=derived)


SPOILERS = {
    checks.parts_are_found: lambda _: as_taught(TRACKS.triples * [1, 1, 0] + np.outer([1, 1, 0, 0, 0], [0, 0, 1])),
    checks.rig_is_the_taught_one: lambda _: as_taught(TRACKS.triples, strangeness=0.6),
    checks.recording_is_whole: lambda strode: replace(strode, derived=strode.derived | {"damaged": True}),
    checks.frames_are_not_repeated: lambda _: limb.analyze(Stride(count=48)[:][np.arange(60) * 4 // 5], fps=125),
    checks.joints_lie_on_marks: lambda strode: with_joints(strode, strode.joints[XY] + [45, -5] * 5),
    checks.dots_name_their_joints: lambda _: limb.analyze(Stride(count=60, dots=(1, 3, 4))),
    checks.foot_is_below_the_hip: lambda strode: with_joints(strode, strode.joints[XY] * ([1, -1] * 5)),
    checks.segments_keep_their_length: lambda _: tracked(changed(np.s_[:150, 0, 0], lambda p: p[:150, 0, 0] + 35)),
    checks.pose_is_possible: lambda _: tracked(changed(np.s_[:, 2], lambda p: (p[:, 1] + p[:, 3]) / 2)),
    checks.chain_moves_with_the_animal: lambda _: tracked(
        changed(np.s_[::10, :, 0], lambda p: p[::10, :, 0] + 150), smoothing="off"
    ),
    checks.rhythm_is_possible: lambda _: tracked(fps=10),
    checks.scale_is_possible: lambda _: tracked(cm_per_px=0.5),
    checks.names_are_mostly_right: lambda strode: replace(
        strode, repairs=pd.DataFrame({"frame": range(strode.frame_count // 2), "fault": "swap"})
    ),
    stride_checks.steps_span_enough_frames: lambda _: tracked(lambda points: points[::7], fps=14),
    stride_checks.stepping_became_steps: lambda _: tracked(
        lambda points: changed(np.s_[110:, 5, 2], lambda _: 0.3)(with_toe(points)), names=(*TRACKS.names, "toe")
    ),
    stride_checks.strides_are_enough: lambda _: tracked(lambda points: points[:70]),
    stride_checks.strides_are_seen_well: lambda _: tracked(with_lost_steps),
    stride_checks.camera_is_square: lambda _: seen_slantwise(),
    checks.tracked_toe_is_used: lambda _: tracked(with_toe, names=(*TRACKS.names, "D3")),
}


@pytest.mark.parametrize("check", checks.CHECKS)
def test_a_check_is_quiet_on_a_sound_limb_and_catches_a_spoilt_one(strode, caught, check):
    assert check(checks.Evidence(strode)) is check(checks.Evidence(tracked())) is None
    caught(check, checks.check(SPOILERS[check](strode)))


def test_a_chain_on_the_scenery_is_caught(strode, caught):
    still = with_joints(strode, np.tile(strode.joints[XY].iloc[0], (strode.frame_count, 1)))
    assert "stands still" in caught(checks.chain_moves_with_the_animal, checks.check(still)).reason


def test_a_toe_is_used_once_it_is_named_as_the_reason_says(caught):
    names = (*TRACKS.names, "D3")
    reason = caught(checks.tracked_toe_is_used, tracked(with_toe, names=names).quality).reason
    for result in (
        tracked(with_toe, names=names, joint_names=reason.split('"')[1]),
        tracked(with_toe, names=(*TRACKS.names, "tiptoe")),
    ):
        assert ("toe_x" in result.joints, result.quality.reasons) == (True, [])


@pytest.mark.parametrize("gait", [{"lift": 0.5}, {"reach": 25, "lift": 4}, {"period": 16}])
def test_a_dragged_stiff_or_racing_limb_stays_good(gait):
    assert limb.analyze(Stride(count=400, **gait).tracks(0.3), fps=100).quality.reasons == []


def test_an_idle_limb_has_angles_and_is_doubted_only_for_having_no_steps():
    result = limb.analyze(Stride(count=400, reach=1, lift=0).tracks(0.3), fps=100)
    assert [doubt.check for doubt in result.quality.doubts] == ["strides_are_enough"]
    assert result.joints["knee_deg"].notna().all()


def test_pins_bring_the_verdict_up_to_date():
    spoilt = SPOILERS[checks.segments_keep_their_length](None)
    x, y, _ = TRACKS.triples[:150, 0].T
    pinned = review.pinned(spoilt, pd.DataFrame({"frame": range(150), "joint": 1, "x": x, "y": y}))
    assert [spoilt.quality.verdict, PIPELINE.run(pinned, PIPELINE.stages[-2:]).quality.verdict] == ["check", "good"]
