import numpy as np
import pandas as pd
import pytest
from scipy import stats

from napari_rodent_vision import study
from napari_rodent_vision.study import mixed
from napari_rodent_vision.study.simulate import simulate_study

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


def test_one_time_point_is_a_t_test_on_animals_however_often_they_are_recorded():
    table = simulate_study([3], others=0)
    expected = stats.ttest_ind(*(own for _, own in table.groupby("group")["value"])).pvalue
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
    design = np.column_stack([group, 1 - group, group + random.normal(0, 1e-7, 6)])
    assert mixed.fit(random.normal(size=6), design, np.arange(6)) is None
