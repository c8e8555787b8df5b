"""Each kind of a tracker's fault, put at random into a simulated limb, leaves its steps as they were."""

import numpy as np
import pytest

from napari_rodent_vision import limb
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.limb.parts import joints_of
from napari_rodent_vision.limb.simulate import Stride

PERIOD = 60
COUNT = 10 * PERIOD
STRIDE = Stride(count=COUNT, period=PERIOD)
NAMES = STRIDE.tracks().names
CREST, HIP, KNEE, ANKLE, MTP = range(5)
MEASURES = ["cycle_s", "duty_factor", "stride_length_px", "step_height_px", "knee_range_deg"]
SEEDS = range(3)


def places_of(seed, **gait):
    return Stride(count=COUNT, period=PERIOD, seed=seed, **gait).tracks(0.2).places


def analysed(places, names=NAMES, **settings):
    position = np.dstack([places.real, places.imag])
    return limb.analyze(Tracks(names, position, np.ones(places.shape)), fps=150, **settings)


def means_of(result):
    return result.steps[result.steps["doubtful"].isna()][MEASURES].mean().to_numpy()


PLAIN = means_of(analysed(places_of(0)))


def assert_steps_hold(result, most_doubted=0):
    assert means_of(result) == pytest.approx(PLAIN, rel=0.06)
    assert result.steps["doubtful"].count() <= most_doubted
    assert result.quality.reasons == []


def spans(random, shortest, longest, count):
    part = COUNT // count
    for start in range(0, COUNT, part):
        first = start + random.integers(5, part - longest - 5)
        yield slice(first, first + random.integers(shortest, longest + 1))


def test_clean_tracks_are_left_alone():
    assert analysed(places_of(1)).repairs.empty


@pytest.mark.parametrize("seed", SEEDS)
def test_limbs_that_swap_as_their_feet_pass_are_changed_back(seed):
    near = places_of(seed)
    far = np.roll(places_of(seed + 10, lift=8), PERIOD // 2, axis=0)
    passings = np.flatnonzero(np.diff(np.sign((near - far)[:, MTP].real))) + 1
    first, last = np.sort(np.random.default_rng(seed).choice(passings[:9], 2, replace=False))
    both = np.hstack([near, far])
    both[first:last] = np.hstack([far, near])[first:last]
    names = tuple(f"{side}_{name}" for side in ("right", "left") for name in NAMES)
    result = analysed(both, names, side="right")
    assert set(result.repairs["fault"]) == {"swap"}
    assert result.repairs["frame"].unique().tolist() == list(range(first, last))
    assert_steps_hold(result)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("joints", [[KNEE], [MTP], [ANKLE, MTP]])
def test_jumps_are_mended(seed, joints):
    random = np.random.default_rng(seed)
    places = places_of(seed)
    for span in spans(random, 1, 7, 6):
        places[span, joints] += random.uniform(30, 70) * np.exp(2j * np.pi * random.random())
    result = analysed(places)
    assert np.abs(joints_of(result.joints) - STRIDE.joints).max() < 6
    assert_steps_hold(result)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_foot_that_is_caught_by_the_planted_one_in_every_swing_keeps_its_timing(seed):
    places = places_of(seed)
    far_foot = np.roll(places[:, MTP], PERIOD // 2)
    overtakings = np.flatnonzero(np.diff(np.sign((places[:, MTP] - far_foot).real)) > 0) + 1
    for first in overtakings:
        places[first : first + 5, MTP] = far_foot[first : first + 5]
    result = analysed(places)
    assert means_of(result)[:3] == pytest.approx(PLAIN[:3], rel=0.04)
    assert result.quality.reasons == []


@pytest.mark.parametrize("seed", SEEDS)
def test_stalls_and_placeholders_are_mended(seed):
    random = np.random.default_rng(seed)
    places = places_of(seed)
    for span in spans(random, 3, 6, 10):
        places[span, MTP] = places[span.start, MTP]
    for span in spans(random, 4, 12, 6):
        places[span, random.integers(MTP)] = random.choice([0, -1 - 1j])
    result = analysed(places)
    assert set(result.repairs["fault"]) == {"stall", "placeholder"}
    assert_steps_hold(result)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_long_gap_stays_empty_and_its_steps_are_doubted(seed):
    places = places_of(seed)
    [span] = spans(np.random.default_rng(seed), 25, 70, 1)
    places[span, MTP] = np.nan
    result = analysed(places)
    assert result.joints["x5"][span].isna().all()
    assert_steps_hold(result, most_doubted=2)


@pytest.mark.parametrize("degrees", [-25, -8, 15, 30])
def test_a_tilted_ground_changes_no_step(degrees):
    assert_steps_hold(analysed(places_of(0) * np.exp(1j * np.radians(degrees))))


def test_strides_follow_a_belt_that_speeds_up():
    slow, fast = places_of(0, reach=50), places_of(0, reach=90)
    share_fast = np.interp(np.arange(COUNT), [280, 320], [0, 1])[:, np.newaxis]
    lengths = analysed(slow + share_fast * (fast - slow)).steps["stride_length_px"].to_numpy()
    assert lengths[:3] == pytest.approx(Stride(reach=50).stride, rel=0.03)
    assert lengths[-3:] == pytest.approx(Stride(reach=90).stride, rel=0.03)


def test_a_stumble_and_a_long_step_are_findings():
    true_frames = np.arange(COUNT)
    pace = np.select(
        [(true_frames >= 150) & (true_frames < 210), (true_frames >= 330) & (true_frames < 390)], [0.42, 2.6], 1
    )
    times = np.cumsum(pace)
    frames = np.interp(np.arange(times[-1]), times, true_frames)
    places = np.column_stack([np.interp(frames, true_frames, path) for path in places_of(0).T])
    steps = analysed(places).steps
    assert steps["doubtful"].count() == 0
    assert steps["cycle_s"].max() > 2.3 * steps["cycle_s"].median()
    assert len(steps) == 9


def test_a_limb_that_halts_in_each_swing_and_then_lunges_is_left_alone():
    cycles, phase = np.divmod((np.arange(0, COUNT - PERIOD, 2.5) - PERIOD / 2) / PERIOD, 1)
    frames = PERIOD * (0.5 + cycles + np.interp(phase, [0, 0.12, 0.28, 0.4, 1], [0, 0.12, 0.13, 0.4, 1]))
    places = np.column_stack([np.interp(frames, np.arange(COUNT), path) for path in places_of(0).T])
    assert analysed(places).repairs.empty


def test_places_may_be_given_from_the_hip():
    places = places_of(0)
    result = analysed(places - places[:, [HIP]])
    assert result.repairs.empty
    assert result.joints["knee_deg"].notna().all()


def test_a_frame_rate_that_falls_midway_changes_no_step():
    frames = np.append(np.arange(0, 300), np.arange(300, COUNT, 3))
    places = places_of(0)[frames]
    tracks = Tracks(NAMES, np.dstack([places.real, places.imag]), np.ones(places.shape), fps=150, times=frames / 150)
    steps = limb.analyze(tracks).steps
    assert len(steps) == 9
    assert steps["stride_length_px"].to_numpy() == pytest.approx(STRIDE.stride, rel=0.04)
    assert steps["duty_factor"].to_numpy() == pytest.approx(PLAIN[1], abs=0.04)


def test_steps_can_be_limited_to_a_range_of_speeds():
    slow, fast = places_of(0, reach=50), places_of(0, reach=90)
    share_fast = np.interp(np.arange(COUNT), [265, 275], [0, 1])[:, np.newaxis]
    result = analysed(slow + share_fast * (fast - slow), cm_per_px=0.05, min_speed=17)
    means = result.measurements().set_index("parameter")["value"]
    assert set(result.steps["excluded"].dropna()) == {"slower than 17 cm/s"}
    assert means["stride_length"] == pytest.approx(0.05 * Stride(reach=90).stride, rel=0.03)
    assert means["step_cycles"] == result.steps["excluded"].isna().sum()


def test_a_rectangle_corrects_the_angles_and_leaves_the_places():
    def slantwise(places):
        return places / (1 - places.real / 900)

    corners = slantwise(np.array([0, 400, 400 + 200j, 200j]))
    rectangle = {"rectangle": np.column_stack([corners.real, corners.imag]).tolist(), "rectangle_width": 10}
    seen = slantwise(places_of(0))
    result = analysed(seen, rectangle_length=20, **rectangle)
    assert result.steps["stride_length_cm"].mean() == pytest.approx(0.05 * STRIDE.stride, rel=0.02)
    assert (result.joints["knee_deg"] - analysed(places_of(0)).joints["knee_deg"]).abs().max() < 0.5
    assert np.abs(result.joints["x3"] - seen[:, KNEE].real).max() < 2
    with pytest.raises(InputError, match="rectangle"):
        analysed(seen, **rectangle)


@pytest.mark.parametrize("settings", [{"repair": False}, {"smoothing": "off"}])
def test_the_repair_can_be_switched_off(settings):
    places = places_of(0)
    places[100:108, KNEE] += 50
    result = analysed(places, **settings)
    assert result.repairs is None
    assert result.joints["x3"][104] > STRIDE.joints[104, KNEE, 0] + 40
