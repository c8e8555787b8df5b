"""The same stride, as other labs' files would hold it."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from napari_rodent_vision import InputError, limb
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.gait.joint_names import find_limbs
from napari_rodent_vision.gait.limbs import CHAINS
from napari_rodent_vision.io.cycles import load_cycles
from napari_rodent_vision.limb.simulate import Stride

STRIDE = Stride(count=400)
TRACKS = STRIDE.tracks(0.1)
ANGLES = ["hip_deg", "knee_deg", "ankle_deg"]
SAME = ["lift_off_frame", "touch_down_frame", "step_height_px", "stride_length_px", "drag_percent"]


@pytest.fixture(scope="module")
def whole():
    return limb.analyze(TRACKS, fps=100)


def assert_alike(result, whole):
    assert np.allclose(result.steps[SAME], whole.steps[SAME], atol=1)
    assert result.quality.reasons == []


@pytest.mark.parametrize("facing", [1, -1])
@pytest.mark.parametrize(("kept", "angles"), [([1, 2, 3, 4], 2), ([2, 3, 4], 1), ([0, 1, 3, 4], 0)])
def test_three_joints_give_the_steps_and_the_angles_that_they_can(whole, tmp_path, kept, angles, facing):
    result = limb.analyze(
        Tracks.from_triples(tuple(np.take(TRACKS.names, kept)), TRACKS.triples[:, kept] * [facing, 1, 1]), fps=100
    )
    assert_alike(limb.load(result.save(tmp_path)), whole)
    assert (result.joints[ANGLES].notna().any().sum(), set(result.joints["status"])) == (angles, {"ok"})
    assert "stay empty" in result.warnings[0]


def test_two_joints_are_too_few():
    with pytest.raises(InputError, match="3 or more body parts"):
        limb.analyze(Tracks.from_triples(TRACKS.names[3:], TRACKS.triples[:, 3:]))


def test_y_may_run_upwards_and_is_written_as_it_came(whole):
    result = limb.analyze(Tracks.from_triples(TRACKS.names, TRACKS.triples * [1, -1, 1]), fps=100)
    assert_alike(result, whole)
    assert np.allclose(
        result.joints[[*ANGLES, "plm_deg", "y5"]], whole.joints[[*ANGLES, "plm_deg", "y5"]] * [1, 1, 1, 1, -1]
    )


def test_an_unsure_crest_costs_only_the_angles_that_need_it(whole):
    values = TRACKS.triples.copy()
    values[100:300, 0, 2] = 0.4
    steps = (result := limb.analyze(Tracks.from_triples(TRACKS.names, values), fps=100)).steps
    assert_alike(result, whole)
    assert (steps["hip_range_deg"].isna().sum(), steps["knee_range_deg"].count()) == (5, len(steps))


@pytest.mark.parametrize("seed", range(3))
def test_a_walk_in_any_vertical_plane_has_the_same_angles_and_steps(whole, seed):
    random = np.random.default_rng(seed)
    x, y, sure = np.moveaxis(TRACKS.triples, 2, 0)
    turned = np.dstack([x, 0 * x, -y]) @ Rotation.from_rotvec([0, 0, random.uniform(0, 7)]).as_matrix()
    x, y, z = np.moveaxis(turned[..., random.permutation(3)], 2, 0)
    result = limb.analyze(Tracks.from_triples(TRACKS.names, np.dstack([x, y, sure]), z), fps=100)
    assert_alike(result, whole)
    assert np.abs(result.joints[ANGLES] - whole.joints[ANGLES]).to_numpy().max() < 0.1


def test_a_knee_that_is_turned_outwards_is_measured_in_space(whole):
    z = np.zeros(TRACKS.triples.shape[:2]) + [0, 0, 30, 0, 0]
    knee = limb.analyze(Tracks.from_triples(TRACKS.names, TRACKS.triples, z), fps=100).joints["knee_deg"]
    thigh, shank = (np.append(STRIDE.joints[50, end] - STRIDE.joints[50, 2], -30) for end in (1, 3))
    true = np.degrees(np.arccos(thigh @ shank / np.linalg.norm(thigh) / np.linalg.norm(shank)))
    assert abs(knee[50] - true) < 1 < 10 < abs(whole.joints["knee_deg"][50] - true)


def there_and_back():
    right, left = TRACKS.triples.copy(), TRACKS.triples * [-1, 1, 1]
    right[230:, :, 2] = left[:250, :, 2] = 0.05
    return Tracks.from_triples(
        tuple(f"{name}_{side}" for side in "RL" for name in TRACKS.names), np.hstack([right, left])
    )


def test_each_pass_is_measured_on_the_limb_that_faces_the_camera():
    assert limb.analyze(there_and_back(), fps=100).steps["side"].tolist() == ["right"] * 5 + ["left"] * 3
    assert limb.analyze(there_and_back(), fps=100, side="left").steps["side"].tolist() == ["left"] * 3


def test_a_joint_is_never_taken_from_the_other_limb():
    both = there_and_back()
    tracks = Tracks.from_triples(both.names[1:], both.triples[:, 1:])
    assert limb.analyze(tracks, side="right").derived["joint_names"] == "-, hip_R, knee_R, ankle_R, mtp_R"


def test_a_track_that_changes_its_name_keeps_its_steps(whole):
    first, second = TRACKS.triples.copy(), TRACKS.triples.copy()
    first[150:] = second[:150] = np.nan
    names = tuple(f"track_{number}/{name}" for number in "01" for name in TRACKS.names)
    assert_alike(limb.analyze(Tracks.from_triples(names, np.hstack([first, second])), fps=100), whole)


def test_a_slow_camera_is_timed_between_its_frames():
    fine = Stride(count=1200, period=87).tracks()
    fast, slow = (limb.analyze(Tracks.from_triples(fine.names, fine.triples[::k]), fps=250 / k).steps for k in (1, 8))
    assert np.abs(slow["duty_factor"] - fast["duty_factor"].median()).max() < 0.04
    assert slow["lift_off_frame"].dtype.kind == "i"


def test_a_low_swing_that_clears_the_ground_is_no_drag():
    assert limb.analyze(Stride(lift=5).tracks()).steps["drag_percent"].max() == 0


def test_the_number_of_a_run_is_no_animal(tmp_path):
    (tmp_path / "cycles.csv").write_text("mouse,lift_off_frame,end_of_stance_frame\n1,10,40\n2,50,80\n")
    assert load_cycles(tmp_path / "cycles.csv", "mouse1_run2.csv", 100).tolist() == [[10, 40]]
    with pytest.raises(InputError, match="0 of 1, 2"):
        load_cycles(tmp_path / "cycles.csv", "mouse7_run2.csv", 100)


@pytest.mark.parametrize(
    "names",
    [
        "ASIS_l hip_l knee_l ankle_l hl_mtp_l hl_toes_l",
        "LASI LHIP LKNE LANK LMT5 LTOE",
        "leftcrest lefthip leftknee leftankle leftmetatarsal lefthindtoe",
        "LH_crest LH_hip LH_knee LH_ankle LH_MTP LH_toe",
        "l-iliac-crest l-hip l-knee l-back-ankle l-back-paw l-back-toe_tip",
    ],
)
def test_the_names_that_labs_use(names):
    others = ["fl_toes_l", "l-front-toe-tip", "LF_toe", "shank_l", "RTOE"]
    (found,) = find_limbs(others + names.split(), CHAINS["hind"], None)
    assert (found.parts, found.owner.side) == ([5, 6, 7, 8, 9, 10], "left")


@pytest.mark.parametrize("seed", range(6))
def test_a_mirror_a_scale_a_flipped_y_and_the_order_of_columns_change_nothing(seed):
    random = np.random.default_rng(seed)
    plain = Stride(count=300, period=int(random.integers(12, 90)), lift=random.uniform(6, 20), seed=seed).tracks(0.3)
    factors = np.append(random.choice([-1, 1], 2) * (scale := 10 ** random.uniform(-3, 1)), 1)
    order = random.permutation(5)
    moved = plain.triples[:, order] * factors + [*random.uniform(-500, 500, 2), 0]
    one, other = (
        limb.analyze(plain, fps=100),
        limb.analyze(Tracks.from_triples(tuple(np.take(plain.names, order)), moved), fps=100),
    )
    assert np.allclose(one.joints[[*ANGLES, "plm_deg"]], other.joints[[*ANGLES, "plm_deg"]])
    assert np.allclose(one.steps[SAME] * [1, 1, scale, scale, 1], other.steps[SAME])
    assert np.allclose(one.steps["duty_factor"], other.steps["duty_factor"])


def test_up_is_found_where_no_axis_of_the_file_is_vertical(whole):
    tilted = (
        np.dstack([TRACKS.position, np.zeros((400, 5))]) @ Rotation.from_euler("xyz", [45, 20, 40], True).as_matrix()
    )
    result = limb.analyze(
        Tracks.from_triples(TRACKS.names, np.dstack([tilted[..., :2], np.ones((400, 5))]), tilted[..., 2]), fps=100
    )
    assert_alike(result, whole)


def both_sides(shift, flip=1):
    left = np.roll(TRACKS.triples, 20, axis=0) * [1, flip, 1] + [0, shift, 0]
    return Tracks.from_triples(
        tuple(f"{side}-{name}" for side in "lr" for name in TRACKS.names), np.hstack([left, TRACKS.triples])
    )


def test_the_far_side_in_a_mirror_is_measured_too(whole, tmp_path):
    result = limb.load(limb.analyze(both_sides(900, flip=-1), fps=100).save(tmp_path))
    right = result.steps[result.steps["side"] == "right"]
    assert np.allclose(right[SAME], whole.steps[SAME])
    assert np.allclose(result.other_joints[ANGLES], whole.joints[ANGLES])
    assert result.steps.groupby("side")["duty_factor"].count().tolist() == [9, 9]
    assert {"left_duty_factor", "right_duty_factor"} <= set(result.measurements()["parameter"])
    assert result.quality.reasons == []


def test_of_a_near_and_a_far_limb_the_near_one_is_measured():
    tracks = both_sides(0)
    assert set(limb.analyze(tracks).steps["side"]) == {"right"}
    assert set(limb.analyze(Tracks.from_triples(tracks.names, tracks.triples * [-1, 1, 1])).steps["side"]) == {"left"}


@pytest.mark.parametrize("factors", [[1, 1, 1], [-1, 1, 1], [-1, -1, 1]])
@pytest.mark.parametrize("kept", [[0, 1, 3, 4], [0, 1, 2, 3, 4]])
def test_a_knee_is_placed_from_its_bones_and_marked_as_inferred(whole, kept, factors):
    slipped = (TRACKS.triples + np.outer([0, 0, 1, 0, 0], [0, -9, 0])) * factors
    tracks = Tracks.from_triples(tuple(np.take(TRACKS.names, kept)), slipped[:, kept])
    result = limb.analyze(tracks, fps=100, cm_per_px=0.05, femur_length=2.8, tibia_length=3.0)
    assert np.abs(result.joints[ANGLES] - whole.joints[ANGLES]).to_numpy().max() < 1.5
    assert (result.joints["knee_inferred"].all(), result.quality.reasons) == (True, [])


@pytest.mark.parametrize(("tibia", "message"), [(3.0, "bones that reach"), (None, "both femur and tibia")])
def test_bones_that_cannot_be_right_are_refused(tibia, message):
    with pytest.raises(InputError, match=message):
        limb.analyze(TRACKS, femur_length=2.8, tibia_length=tibia)


def test_an_angle_of_ones_own_reaches_every_table(whole, tmp_path):
    tail = TRACKS.triples[:, 1:2] + [-40, 0, 0]
    tracks = Tracks.from_triples((*TRACKS.names, "Tail base"), np.hstack([TRACKS.triples, tail]))
    result = limb.analyze(tracks, fps=100, extra_angles="same=hip,knee,ankle; rump=tail_base,hip,crest")
    result = limb.load(result.save(tmp_path))
    assert np.allclose(result.steps["same_range_deg"], whole.steps["knee_range_deg"])
    assert result.cycle["rump_deg_mean"].tolist() == pytest.approx([141.8] * 25, abs=0.3)
    assert "rump_max" in set(result.measurements()["parameter"])


@pytest.mark.parametrize(
    ("text", "message"),
    [("a=hip,knee", "three parts"), ("a=hip,knee,nose", "named 'nose'"), ("crest,knee,mtp", "new name")],
)
def test_an_angle_that_cannot_be_measured_says_why(text, message):
    with pytest.raises(InputError, match=message):
        limb.analyze(TRACKS, extra_angles=text)


def test_a_tracker_that_hops_between_the_feet_is_doubted():
    values = Stride(count=200, period=18).tracks().triples
    far = np.roll(values, 9, axis=0)
    in_swing = (np.arange(200) - 8) % 18 < 9
    values[in_swing, 3:] = far[in_swing, 3:]
    result = limb.analyze(Tracks.from_triples(TRACKS.names, values), fps=50)
    assert result.steps["doubtful"].str.contains("the foot jumps").all()
    assert result.quality.verdict != "good"
