import numpy as np
import pytest

from napari_rodent_vision import InputError, limb
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.limb.measure.curves import robust_average
from napari_rodent_vision.limb.parts import joints_of
from napari_rodent_vision.limb.simulate import Stride

STRIDE = Stride(count=400)


def changed(change, names=None):
    tracks = STRIDE.tracks(noise=0.2)
    values = tracks.triples.copy()
    return Tracks.from_triples(names or tracks.names, values if (result := change(values)) is None else result)


def over_ground(values):
    values[..., 0] += STRIDE.stride / STRIDE.period * np.arange(400)[:, None]


@pytest.mark.parametrize("change", [lambda values: None, over_ground, lambda values: values * [-1, 1, 1]])
def test_steps_on_a_belt_over_ground_and_leftwards(change):
    joints = changed(change)  # the simulated foot leaves the ground as soon as it moves, which a toe does
    tracks = Tracks.from_triples((*joints.names, "toe"), joints.triples[:, [0, 1, 2, 3, 4, 4]])
    result = limb.analyze(tracks, fps=100, cm_per_px=0.1)
    assert result.events["event"].tolist() == STRIDE.events["event"].tolist()
    assert np.abs(result.events["frame"] - STRIDE.events["frame"]).max() <= 2
    means = result.steps.mean(numeric_only=True)
    assert means["cycle_s"] == pytest.approx(0.4, abs=0.005)
    assert means["duty_factor"] == pytest.approx(0.6, abs=2.1 / STRIDE.period)
    assert means["stride_length_cm"] == pytest.approx(0.1 * STRIDE.stride, rel=0.03)
    assert means["step_height_cm"] == pytest.approx(0.1 * STRIDE.lift, rel=0.2)
    assert result.cycle["knee_deg_sd"].max() < 4


def test_angles_are_interior_and_blind_to_a_mirror():
    chain = np.array([[[10, 0, 1], [0, 0, 1], [10, 10, 1], [0, 20, 1], [10, 20, 1]]], float)
    for side in (1, -1):
        joints = limb.analyze(Tracks.from_triples(STRIDE.tracks().names, chain * [side, 1, 1])).joints
        assert joints.loc[0, ["hip_deg", "knee_deg", "ankle_deg", "plm_deg"]].tolist() == pytest.approx([45, 90, 45, 0])


def test_a_pause_is_no_step():
    def pause(values):
        over_ground(values)
        return np.concatenate([values[:210], np.repeat(values[210:211], 300, axis=0), values[210:]])

    steps = limb.analyze(changed(pause)).steps
    assert len(steps) == 8
    assert steps["cycle_frames"].max() <= 42


def test_standing_gives_an_empty_table_and_a_reason():
    result = limb.analyze(Stride(reach=0, lift=0).tracks(noise=0.5))
    assert result.steps.empty
    assert result.events.empty
    assert "no step cycle" in result.warnings[-1]


def test_a_dragged_foot():
    assert limb.analyze(Stride(lift=1).tracks()).steps["drag_percent"].min() == 100


def test_spikes_and_low_confidence():
    def spoil(values):
        values[50, 2, 0] += 80
        values[100:104, 3] = 0
        values[190:215, 2, 2] = values[105:118, 4, 2] = 0.1

    result = limb.analyze(changed(spoil))
    assert result.joints["status"][[49, 50, 101, 200]].tolist() == ["ok", "interpolated", "interpolated", "missing"]
    assert np.abs(joints_of(result.joints) - STRIDE.joints)[[50, 101]].max() < 8
    assert result.steps["doubtful"].dropna().tolist() == ["the paw is lost"]
    assert result.steps["knee_range_deg"].isna().sum() == 1


def test_a_given_belt_speed_and_given_cycles(tmp_path):
    (tmp_path / "cycles.csv").write_text("lift_off_frame,end_of_stance_frame\n20,59\n")
    steps = limb.analyze(STRIDE.tracks(), fps=100, cm_per_px=0.1, belt_speed=20, cycles=tmp_path / "cycles.csv").steps
    assert steps["stride_length_cm"].tolist() == pytest.approx([8], abs=0.01)
    with pytest.raises(InputError, match="belt's speed"):
        limb.analyze(STRIDE.tracks(), belt_speed=20)


def test_joint_names_are_matched_loosely_or_given():
    loose = changed(lambda values: None, ("Iliac_Crest", "L hip", "L knee", "L ankle", "Hind paw"))
    assert limb.analyze(loose).derived["joint_names"] == ", ".join(loose.names)
    odd = changed(lambda values: None, tuple("abcde"))
    with pytest.raises(InputError, match="joint_names"):
        limb.analyze(odd)
    assert len(limb.analyze(odd, joint_names="A,b,c,d,e").steps) == 9


def test_the_forelimb_bends_the_other_way():
    fore = changed(lambda values: None, ("scapula", "shoulder", "elbow", "wrist", "front paw"))
    joints = limb.analyze(fore, chain="fore").joints
    assert "elbow_deg" in joints
    assert set(joints["facing"]) == {"left"}


def test_frechet_distance_ignores_pace_but_not_order():
    assert limb.frechet_distance([0, 1, 2, 3], [0, 0, 1, 2, 2, 3]) == 0
    assert limb.frechet_distance([0, 1, 2, 3], [3, 2, 1, 0]) == 3
    assert limb.frechet_distance([[0, 0], [1, 0]], [[0, 2], [np.nan, 0], [1, 1]]) == 2


def test_the_papers_filter_fills_gaps_and_ignores_outliers():
    truth = 20 * np.sin(np.arange(100) / 8)
    values = truth + np.random.default_rng(0).normal(0, 0.3, 100)
    values[30], values[60:62] = 90, np.nan
    assert np.abs(robust_average(values) - truth)[3:-3].max() < 3


def test_a_column_that_the_user_adds_to_the_steps_reaches_a_study(strode):
    scored = strode.corrected({"steps": 1}, steps=strode.steps.assign(toe_gap_cm=0.5, score=3))
    means = scored.measurements().set_index("parameter")
    assert means.loc[["toe_gap", "score"]].to_numpy().tolist() == [[0.5, "cm"], [3, "ratio"]]
