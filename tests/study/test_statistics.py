import numpy as np
import pandas as pd
import pytest
from scipy import stats

from napari_rodent_vision import InputError, study
from napari_rodent_vision.study import mixed
from napari_rodent_vision.study.simulate import simulate_study
from napari_rodent_vision.study.statistics import analysed

pytestmark = pytest.mark.slow

DEFICIT = [0, 12, 6, 0]


def test_a_deficit_and_its_recovery_are_found_at_their_size():
    tests = pd.concat(study.compare_groups(simulate_study(DEFICIT, others=0, seed=seed)) for seed in range(40))
    between = tests[tests["test"] == "between groups"].groupby("timepoint", sort=False)
    for (_, own), planted in zip(between, DEFICIT, strict=True):
        assert own["difference"].mean() == pytest.approx(-planted, abs=0.7)
        assert own["hedges_g"].mean() == pytest.approx(-planted / np.sqrt(8), abs=0.35)
        assert ((own["ci_low"] < -planted) & (-planted < own["ci_high"])).mean() >= 0.85
        assert (own["p_adjusted"] < 0.05).mean() == pytest.approx(float(planted > 0), abs=0.15)
    assert (tests["p_adjusted"][tests["test"] == "group x time"] < 0.05).all()


def test_with_no_effect_false_findings_stay_nominal():
    studies = [study.compare_groups(simulate_study([0, 0, 0], animals=5, others=1, seed=seed)) for seed in range(150)]
    assert np.mean([(own["p_adjusted"] < 0.05).any() for own in studies]) <= 0.08
    rates = pd.concat(studies).dropna(subset="p").groupby("test")["p"].agg(lambda p: (p < 0.05).mean())
    assert rates.between(0.02, 0.085).all()


def test_one_time_point_is_welchs_t_test_on_animals_however_often_they_are_recorded():
    table = simulate_study([3], others=0)
    expected = stats.ttest_ind(*(own for _, own in table.groupby("group")["value"]), equal_var=False).pvalue
    assert study.compare_groups(pd.concat([table] * 5))["p"].tolist() == pytest.approx([expected])


def test_too_few_animals_get_no_p_value():
    tests = study.compare_groups(simulate_study(DEFICIT, animals=2))
    assert tests["p"].isna().all()
    assert tests["note"].str.contains("too few").all()
    assert tests["difference"].notna().all()


def test_a_difference_that_is_only_speed_goes_when_corrected():
    tests = []
    for seed in range(20):
        speed, noise = (simulate_study([loss], 12, 0, own) for loss, own in ((4, seed), (0, seed + 100)))
        stride = speed.assign(value=2 * speed["value"] + np.resize(noise["value"], len(speed)) / 3)
        tests.append(study.compare_groups(pd.concat([speed.assign(parameter="speed"), stride])))
    own = pd.concat(tests).query("parameter != 'speed'").groupby("speed_corrected")
    assert own["difference"].mean().tolist() == pytest.approx([-8, 0], abs=0.8)
    assert own["p"].agg(lambda p: (p < 0.05).mean()).tolist() == pytest.approx([1, 0], abs=0.2)


def test_a_speed_that_only_repeats_the_group_gives_no_fit():
    group, random = np.arange(6) % 2, np.random.default_rng(0)
    assert mixed.fit(random.normal(size=6), group, np.arange(6), group + random.normal(0, 1e-7, 6)) is None


def table_of(**parameters):
    """Each parameter is an array of (group, time point, animal)."""
    rows = [
        (f"rat {group}.{animal}", ("sham", "injured")[group], f"day {day}", name, value, "")
        for name, values in parameters.items()
        for (group, day, animal), value in np.ndenumerate(values)
    ]
    return pd.DataFrame(rows, columns=["animal", "group", "timepoint", "parameter", "value", "unit"])


def between_groups(arrays, suffix="", **more):
    tests = study.compare_groups(table_of(**{f"p{n}{suffix}": own for n, own in enumerate(arrays)}, **more))
    return tests[(tests["test"] == "between groups") & (tests["parameter"] != "speed")]


def share_found(tests):
    assert tests["p"].notna().all()
    return (tests["p"] < 0.05).mean()


def test_two_time_points_are_a_paired_t_test_and_an_animal_without_its_pair_still_counts():
    values = np.random.default_rng(0).normal(size=(1, 2, 7)) + np.arange(7)
    row = study.compare_groups(table_of(stand=values)).iloc[0]
    assert (row["p"], row["method"]) == (pytest.approx(stats.ttest_rel(*values[0]).pvalue), "paired t-test")
    values[0, 1, 0] = np.nan
    row = study.compare_groups(table_of(stand=values)).iloc[0]
    assert (row["animals"], row["method"]) == (7, "linear mixed model")
    values[0, 0, 0] += 3
    assert study.compare_groups(table_of(stand=values))["difference"][0] < row["difference"]


@pytest.mark.parametrize(
    ("effect", "widened", "least", "most"),
    [
        (1, np.s_[:0], 0.75, 1),
        (0, np.s_[:0], 0.01, 0.07),
        (0, np.s_[:, :, 1], 0.01, 0.07),
        (0, np.s_[:, 1, 1], 0.01, 0.07),
    ],
)
def test_group_x_time_with_six_of_64_recordings_missing(effect, widened, least, most):
    random = np.random.default_rng(0)
    noise = random.normal(0, 0.5, (600, 2, 4, 8))
    noise[widened] *= 3.5
    values = noise + random.normal(size=(600, 2, 1, 8))
    values[:, 1, 2:] += effect
    for one_study in values:
        one_study.flat[random.choice(64, 6, replace=False)] = np.nan
    tests = study.compare_groups(table_of(**{f"p{number}": own for number, own in enumerate(values)}))
    assert least <= share_found(tests[tests["test"] == "group x time"]) <= most


def test_primary_outcomes_come_first_as_a_family_of_their_own():
    values = np.random.default_rng(0).normal(size=(30, 2, 1, 7))
    values[20, 1] += 1.5
    table = table_of(**{f"p{number}": own for number, own in enumerate(values)})
    tests = study.compare_groups(table, primary=["P20", "p3"])
    assert tests["parameter"][:3].tolist() == ["p20", "p3", "p0"]
    assert tests["outcome"].tolist() == ["primary"] * 2 + ["exploratory"] * 28
    assert tests["p_adjusted"][0] == pytest.approx(2 * tests["p"][0])
    others = study.compare_groups(table[~table["parameter"].isin(["p20", "p3"])])
    assert tests["p_adjusted"][2:].tolist() == others["p_adjusted"].tolist()
    with pytest.raises(InputError, match="nearest are: p29"):
        study.compare_groups(table, primary=["p299"])


@pytest.mark.parametrize("widened", [np.s_[:, :, 1], np.s_[:, 1, 1]])
def test_a_wider_spread_on_one_day_gives_no_false_findings(widened):
    random = np.random.default_rng(0)
    noise = random.normal(size=(500, 2, 3, 7))
    noise[widened] *= 3.5
    tests = between_groups(noise + random.normal(size=(500, 2, 1, 7)))
    assert 0.02 < share_found(tests[tests["timepoint"] == "day 1"]) <= 0.07


def test_a_shift_of_under_two_standard_deviations_is_found():
    values = np.random.default_rng(0).normal(size=(300, 2, 1, 7))
    values[:, 1] += 1.8
    assert share_found(between_groups(values)) >= 0.75


def test_the_interval_of_g_agrees_with_p_and_holds_the_truth_with_three_animals():
    values = np.random.default_rng(0).normal(size=(300, 2, 1, 3))
    values[:, 1] += 4
    tests = between_groups(values)
    assert ((tests["g_low"] > 0) == (tests["p"] < 0.05)).all()
    assert ((tests["g_low"] < 4) & (tests["g_high"] > 4)).mean() >= 0.92


CURVES = {
    "power law": lambda speed: 3 * speed**-0.8,
    "with a floor": lambda speed: 0.05 + 4 / speed,
    "exponential": lambda speed: 0.6 * np.exp(-speed / 25),
    "line": lambda speed: 6 + 0.2 * speed,
}


def at_equal_speed(curve, deficit, studies):
    random, tests = np.random.default_rng(0), []
    for _ in range(studies):
        speed = random.normal(30, 4.5, (2, 1, 7)) * np.reshape([1, 0.6], (2, 1, 1))
        values = curve(speed) * random.normal(1, 0.03, (8, 2, 1, 7)) * np.reshape([1, 1 - deficit], (2, 1, 1))
        tests.append(between_groups(values, speed=speed).query("speed_corrected"))
    return pd.concat(tests)


@pytest.mark.parametrize("curve", CURVES)
def test_slower_animals_are_not_called_impaired_and_impaired_ones_are(curve):
    assert share_found(at_equal_speed(CURVES[curve], 0, 60)) <= 0.07
    impaired = at_equal_speed(CURVES[curve], 0.15, 15)
    assert share_found(impaired) >= 0.75
    assert impaired["difference"].mean() == pytest.approx(-0.15 * CURVES[curve](24), rel=0.15)


@pytest.mark.parametrize(("slower", "is_warned"), [(0.95, False), (0.5, True)])
def test_speeds_that_hardly_overlap_are_warned_of(slower, is_warned):
    random = np.random.default_rng(0)
    speed = random.normal(30, 3, (2, 1, 7)) * np.reshape([1, slower], (2, 1, 1))
    warnings = analysed(table_of(speed=speed, stand=random.normal(1, 0.03, speed.shape) / speed), None)[2]
    assert any("hardly overlap for injured" in warning for warning in warnings) == is_warned


@pytest.mark.parametrize("spread", [5, 100])
def test_equal_phases_give_no_false_findings_across_the_end_of_the_cycle(spread):
    phases = np.random.default_rng(0).normal(0, spread, (400, 2, 1, 7)) % 100
    assert share_found(between_groups(phases, "_coupling")) <= 0.07


@pytest.mark.parametrize("shift", [9, -9, 44])
def test_a_shift_of_phase_is_found_wherever_the_cycle_begins(shift):
    phases = np.random.default_rng(0).normal(0, 5, (60, 2, 1, 7))
    phases[:, 1] += shift
    here, there = (between_groups((phases + start) % 100, "_coupling") for start in (97, 40))
    assert share_found(here) >= 0.75
    assert np.allclose(here[["p", "difference"]], there[["p", "difference"]])
    assert here["difference"].median() == pytest.approx(shift, abs=1.5)


def test_each_side_of_a_limb_is_compared_at_equal_speed():
    random = np.random.default_rng(0)
    speed = random.normal(30, 3, (2, 1, 7))
    tests = study.compare_groups(table_of(limb_speed=speed, left_stance=random.normal(1, 0.03, speed.shape) / speed))
    assert tests.query("speed_corrected")["parameter"].tolist() == ["left_stance"]
