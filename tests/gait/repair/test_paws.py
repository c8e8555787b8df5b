"""Each kind of a tracker's fault, put at random into a simulated trot, leaves the gait as it was."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from napari_rodent_vision import footprints
from napari_rodent_vision.data.tracks import Tracks

NAMES = ("RF", "LF", "RH", "LH", "nose", "tail_base")
RF, LF, RH, LH, NOSE, TAIL = range(6)
PHASES = np.array([0.0, 0.5, 0.52, 0.02])
HOMES = np.array([35 - 10j, 35 + 10j, -25 - 16j, -25 + 16j])
SECONDS = 4.8
CYCLE = 0.4  # s
STRIDE = 80  # px
SEEDS = range(3)


@dataclass(frozen=True)
class Trot:
    """A rat of 130 px that limps on its right hind paw."""

    places: np.ndarray
    confidence: np.ndarray
    fps: float
    duty: tuple

    @classmethod
    def of(cls, random, duty=(0.6, 0.6, 0.45, 0.65), on_belt=None, fps=None):
        fps = fps or random.choice([100, 200])
        on_belt = random.random() < 0.5 if on_belt is None else on_belt
        cycles = np.arange(round(SECONDS * fps))[:, np.newaxis] / fps / CYCLE
        steps, phase = np.divmod(cycles - PHASES, 1)
        swung = ((phase - duty) / (1 - np.array(duty))).clip(0)
        paws = HOMES + STRIDE * (steps + PHASES + np.array(duty) / 2 + (1 - np.cos(np.pi * swung)) / 2)
        places = np.hstack([paws, STRIDE * cycles + [65, -65]]) - on_belt * STRIDE * cycles
        places *= np.exp(1j * random.uniform(0, 2 * np.pi))
        places += 1200 + 1200j + random.normal(0, 0.2, (*places.shape, 2)) @ [1, 1j]
        return cls(places, np.ones(places.shape), fps, duty)

    def spans(self, random, shortest_s, longest_s, count):
        """Yield slices of frames, one in each of `count` equal parts of the walk."""
        part = len(self.places) // count
        for start in range(0, part * count, part):
            length = max(1, round(random.uniform(shortest_s, longest_s) * self.fps))
            first = start + random.integers(5, part - length - 5)
            yield slice(first, first + length)

    def analysed(self, **settings):
        position = np.dstack([self.places.real, self.places.imag])
        return footprints.analyze(Tracks(NAMES, position, self.confidence), fps=self.fps, **settings)


def mean_of(result, paw, parameter):
    return result.gait.query("paw == @paw and parameter == @parameter")["value"].mean()


def assert_gait_holds(result, trot, most_doubted=0):
    for paw, duty in zip(NAMES, trot.duty, strict=False):
        assert mean_of(result, paw, "stride_length") == pytest.approx(STRIDE, rel=0.03)
        assert mean_of(result, paw, "step_cycle") == pytest.approx(CYCLE, rel=0.03)
        assert mean_of(result, paw, "duty_cycle") == pytest.approx(
            100 * duty, abs=13
        )  # slow ends of a swing count as stance
    assert mean_of(result, "hind", "base_of_support") == pytest.approx(32, rel=0.05)
    assert result.strides["doubtful"].count() <= most_doubted
    assert result.quality.reasons == []


def faults_of(result):
    return set(result.repairs["fault"])


@pytest.mark.parametrize("seed", SEEDS)
def test_clean_tracks_are_left_alone(seed):
    trot = Trot.of(np.random.default_rng(seed))
    result = trot.analysed()
    assert result.repairs.empty
    assert result.summary()["Repaired points"] == "none"
    assert_gait_holds(result, trot)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("pairs", [[(RH, LH)], [(RF, LF), (RH, LH)], [(LF, LH)], [(RF, RH), (LF, LH)]])
@pytest.mark.parametrize(("seconds", "count"), [((0.01, 0.08), 6), ((1.0, 1.8), 1)])
def test_swapped_names_are_changed_back(seed, pairs, seconds, count):
    random = np.random.default_rng(seed)
    trot = Trot.of(random)
    true_places = trot.places.copy()
    for span in trot.spans(random, *seconds, count):
        for pair in pairs:
            trot.places[span, pair] = trot.places[span, pair[::-1]]
    result = trot.analysed()
    repairs = result.repairs
    keypoints = repairs["keypoint"].map(NAMES.index)
    assert faults_of(result) == {"swap"}
    assert len(repairs) == (trot.places != true_places).sum()
    assert (repairs["x"] == true_places[repairs["frame"], keypoints].real).all()
    assert (repairs["raw_x"] == trot.places[repairs["frame"], keypoints].real).all()


def test_a_swap_that_starts_and_ends_out_of_sight_is_told_by_the_sides():
    trot = Trot.of(np.random.default_rng(0), fps=100)
    trot.places[150:300, [RH, LH]] = trot.places[150:300, [LH, RH]]
    trot.confidence[130:160, [RH, LH]] = 0
    trot.confidence[290:320, [RH, LH]] = 0
    result = trot.analysed()
    assert result.repairs["frame"].agg(["min", "max"]).tolist() == [160, 289]
    assert mean_of(result, "hind", "base_of_support") == pytest.approx(32, rel=0.05)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("to", ["nowhere", "a fixed spot", "the opposite paw"])
def test_jumps_are_mended(seed, to):
    random = np.random.default_rng(seed)
    trot = Trot.of(random)
    for span in trot.spans(random, 0.01, 0.06, 6):
        offset = random.uniform(30, 80) * np.exp(2j * np.pi * random.random())
        wrong = {"nowhere": trot.places[span, LH] + offset, "a fixed spot": 7 + 9j}
        trot.places[span, LH] = wrong.get(to, trot.places[span, RH])
    result = trot.analysed()
    assert "jump" in faults_of(result)
    assert set(result.repairs["keypoint"]) == {"LH"}
    assert_gait_holds(result, trot)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("to", ["a fixed spot", "the opposite paw"])
def test_a_long_jump_stays_empty_and_its_strides_are_doubted(seed, to):
    random = np.random.default_rng(seed)
    trot = Trot.of(random)
    [span] = trot.spans(random, 0.7, 1.0, 1)
    trot.places[span, LH] = 7 + 9j if to == "a fixed spot" else trot.places[span, RH]
    result = trot.analysed()
    assert result.repairs["x"].isna().all()
    assert result.repairs["frame"].tolist() == list(range(span.start, span.stop))
    assert_gait_holds(result, trot, most_doubted=3)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("tremor", [0, 0.2])
def test_a_stall_in_mid_swing_is_no_contact(seed, tremor):
    random = np.random.default_rng(seed)
    trot = Trot.of(random, fps=200)
    for cycle in range(1, 11):
        first = round((cycle + random.uniform(0.74, 0.8)) * CYCLE * trot.fps)
        trot.places[first : first + 6, LH] = trot.places[first, LH] + random.normal(0, tremor, 6)
    result = trot.analysed()
    assert faults_of(result) == {"stall"}
    assert_gait_holds(result, trot)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("placeholder", [0, -1 - 1j])
def test_placeholders_are_no_places(seed, placeholder):
    random = np.random.default_rng(seed)
    trot = Trot.of(random)
    for span in trot.spans(random, 0.02, 0.04, 8):
        trot.places[span, random.integers(6)] = placeholder
    trot.places[100:180, NOSE] = placeholder
    result = trot.analysed()
    assert faults_of(result) == {"placeholder"}
    assert mean_of(result, "all", "speed") == pytest.approx(STRIDE / CYCLE, rel=0.02)
    assert_gait_holds(result, trot)


@pytest.mark.parametrize("seed", SEEDS)
def test_short_gaps_are_filled_and_long_ones_stay_empty(seed):
    random = np.random.default_rng(seed)
    trot = Trot.of(random)
    true_places = trot.places.copy()
    for span in trot.spans(random, 0.01, 0.05, 6):
        trot.confidence[span, RF] = 0.05
    [long_gap] = trot.spans(random, 0.3, 0.5, 1)
    trot.confidence[long_gap, LH] = 0.05
    trot.places[trot.confidence < 1] += 300
    result = trot.analysed()
    filled = result.repairs
    assert (set(filled["keypoint"]), faults_of(result)) == ({"RF"}, {"gap"})
    assert np.abs(filled["x"] + 1j * filled["y"] - true_places[filled["frame"], RF]).max() < 4
    assert set(result.strides.dropna(subset="doubtful")["paw"]) == {"LH"}
    assert_gait_holds(result, trot, most_doubted=3)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("shift", [-500, 25])
def test_a_seam_or_a_knock_makes_no_stride(seed, shift):
    random = np.random.default_rng(seed)
    trot = Trot.of(random, on_belt=False)
    trot.places[round(random.uniform(0.3, 0.7) * len(trot.places)) :] += shift
    result = trot.analysed()
    kept = result.strides[result.strides["doubtful"].isna()]
    assert kept["stride_length"].to_numpy() == pytest.approx(STRIDE, rel=0.05)
    assert mean_of(result, "all", "speed") == pytest.approx(STRIDE / CYCLE, rel=0.03)
    assert len(kept) > 28


@pytest.mark.parametrize("lost", [[], [TAIL], [NOSE, TAIL]])
def test_keypoints_that_cross_a_seam_one_by_one_make_no_stride(lost):
    trot = Trot.of(np.random.default_rng(0), on_belt=False)
    forward = np.exp(1j * np.angle(np.mean(trot.places[:, NOSE] - trot.places[:, TAIL])))
    has_crossed = ((trot.places - trot.places.mean()) / forward).real > 0
    trot.places[has_crossed] -= 500 * forward
    trot.confidence[:, lost] = 0
    result = trot.analysed()
    kept = result.strides[result.strides["doubtful"].isna()]
    assert kept["stride_length"].to_numpy() == pytest.approx(STRIDE, rel=0.05)
    assert mean_of(result, "all", "speed") == pytest.approx(STRIDE / CYCLE, rel=0.04)
    assert len(kept) > 28


@pytest.mark.parametrize("seed", SEEDS)
def test_an_animal_may_fall_back_on_the_belt(seed):
    trot = Trot.of(np.random.default_rng(seed), on_belt=True)
    backwards = np.mean(trot.places[:, TAIL] - trot.places[:, NOSE])
    trot.places[:] += np.linspace(0, 1, len(trot.places))[:, np.newaxis] ** 2 * backwards
    assert_gait_holds(trot.analysed(), trot)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_slow_camera_gives_the_gait_of_a_fast_one(seed):
    trot = Trot.of(np.random.default_rng(seed), fps=250)
    slow = replace(trot, places=trot.places[::7], confidence=trot.confidence[::7], fps=250 / 7)
    results = [trot.analysed(), slow.analysed()]
    assert results[1].repairs.empty
    for parameter in ("stride_length", "duty_cycle"):
        fast_value, slow_value = (mean_of(result, "hind", parameter) for result in results)
        assert slow_value == pytest.approx(fast_value, rel=0.07)


@pytest.mark.parametrize("on_belt", [False, True])
@pytest.mark.parametrize("fps", [11, 13, 16])
def test_a_camera_that_sees_a_swing_in_two_frames_swaps_no_paws_and_is_doubted(fps, on_belt):
    result = Trot.of(np.random.default_rng(0), fps=fps, on_belt=on_belt).analysed()
    assert result.repairs.empty
    assert "steps_span_enough_frames" in [doubt.check for doubt in result.quality.doubts]


def test_the_flight_of_a_gallop_is_no_seam():
    assert Trot.of(np.random.default_rng(0), duty=(0.3,) * 4, on_belt=False, fps=27).analysed().repairs.empty


def test_a_frame_rate_that_falls_midway_changes_no_stride():
    trot = Trot.of(np.random.default_rng(0), fps=200)
    frames = np.append(np.arange(0, 480), np.arange(480, 960, 5))
    position = np.dstack([trot.places.real, trot.places.imag])[frames]
    tracks = Tracks(NAMES, position, trot.confidence[frames], fps=200, times=frames / 200)
    assert_gait_holds(footprints.analyze(tracks), trot)


def test_a_paw_that_is_tracked_on_its_opposite_throughout_is_doubted():
    trot = Trot.of(np.random.default_rng(0))
    trot.places[:, RH] = trot.places[:, LH] + 1
    result = trot.analysed()
    assert result.strides.query("paw == 'RH'")["doubtful"].notna().all()
    assert result.quality.verdict != "good"


def test_a_paw_that_is_always_a_placeholder_is_no_origin():
    trot = Trot.of(np.random.default_rng(0), on_belt=True)
    trot.places[:, RH] = 0
    result = trot.analysed()
    assert mean_of(result, "LH", "stride_length") == pytest.approx(STRIDE, rel=0.03)
    assert [doubt.check for doubt in result.quality.doubts] == ["paws_are_all_tracked"]


def test_a_paw_that_barely_touches_or_crosses_the_midline_is_the_finding():
    trot = Trot.of(np.random.default_rng(0), duty=(0.6, 0.6, 0.1, 0.85), on_belt=False, fps=200)
    inwards = np.mean(trot.places[:, LH] - trot.places[:, RH])
    crossing = np.interp(np.arange(len(trot.places)), [340, 390, 420, 470], [0, 1.3, 1.3, 0])
    trot.places[:, RH] += crossing * inwards
    result = trot.analysed()
    assert result.repairs.empty
    assert result.strides["doubtful"].count() == 0
    assert mean_of(result, "RH", "step_cycle") == pytest.approx(CYCLE, rel=0.03)
    assert mean_of(result, "RH", "duty_cycle") < 40


def test_the_repair_can_be_switched_off():
    trot = Trot.of(np.random.default_rng(0), fps=100)
    trot.places[200:360, [RH, LH]] = trot.places[200:360, [LH, RH]]
    result = trot.analysed(repair=False)
    assert result.repairs is None
    assert "were not repaired" in result.methods_text
    assert mean_of(result, "hind", "base_of_support") < 20


def test_repairs_are_saved_and_reported(tmp_path):
    trot = Trot.of(np.random.default_rng(0), fps=100)
    trot.places[200:210, [RH, LH]] = trot.places[200:210, [LH, RH]]
    folder = trot.analysed().save(tmp_path / "out")
    assert "20 (20 swap)" in (folder / "report.html").read_text(encoding="utf-8")
    reopened = footprints.load(folder)
    assert len(reopened.repairs) == 20
    assert_gait_holds(footprints.pipeline.PIPELINE.run(reopened, footprints.pipeline.PIPELINE.stages[-1:]), trot)
