"""From tables of fields and wells to curves, tests and Z'."""

import numpy as np
import pandas as pd
import pytest

from napari_rodent_vision.study.plates import pooling, response
from napari_rodent_vision.study.plates.dunnett import dunnett
from napari_rodent_vision.study.plates.logistic import fit_logistic
from napari_rodent_vision.study.tables import ROW

DOSES = np.repeat([0, 0.01, 0.03, 0.1, 0.3, 1, 3, 10], 3)


def falling(ec50, doses=DOSES):
    return 25 + 75 / (1 + (doses / ec50) ** 1.3)


@pytest.mark.slow
@pytest.mark.parametrize(("constant", "proportional"), [(6, 0), (0, 0.08)])
def test_the_interval_covers_the_true_ec50(constant, proportional):
    random = np.random.default_rng(1)
    spread = constant + proportional * falling(0.5)
    fits = [fit_logistic(DOSES, random.normal(falling(0.5), spread)) for _ in range(300)]
    assert 0.92 <= np.mean([fit.ec50_low < 0.5 < fit.ec50_high for fit in fits]) <= 0.98


def wells_of(values, doses=DOSES, plate="p", group="drug"):
    groups = np.where(doses == 0, "DMSO", group)
    table = pd.DataFrame({"plate": plate, "group": groups, "dose": doses, "value": values, "dose_unit": "µM"})
    return table.assign(timepoint="", parameter="mean_neurite_length", unit="µm")


@pytest.mark.parametrize(("ec50", "why"), [(1e9, "flat"), (25, "above|level off"), (0.003, "below|level off")])
def test_a_flat_curve_or_one_beyond_the_doses_has_no_ec50(ec50, why):
    wells = wells_of(np.random.default_rng(0).normal(falling(ec50), 2))
    curves = response.responses(wells, "DMSO").curves
    assert curves[["ec50", "ec50_low", "ec50_high"]].isna().all(axis=None)
    assert curves["note"].str.contains(why).all()


def test_the_vehicle_serves_every_compound_and_a_positive_control_gives_z_prime():
    random = np.random.default_rng(0)
    second = wells_of(random.normal(falling(0.1), 2), group="other")[3:]
    positive = wells_of(np.array([9.0, 10, 11]), np.full(3, 5.0), group="Positive control")
    wells = pd.concat([wells_of(random.normal(falling(1), 2)), second, positive], ignore_index=True)
    curves, tests = response.responses(wells, "DMSO")
    assert dict(zip(curves["group"], curves["ec50"], strict=True)) == pytest.approx({"drug": 1, "other": 0.1}, rel=0.15)
    assert tests.groupby("group").size().to_dict() == {"drug": 7, "other": 7, "Positive control": 1}
    vehicle = wells["value"][:3]
    z_prime = 1 - 3 * (vehicle.std() + 1) / (vehicle.mean() - 10)
    assert response.z_primes(wells, "DMSO", has_doses=True)["z_prime"].tolist() == pytest.approx([z_prime])


def test_with_several_plates_the_plate_is_the_unit():
    random = np.random.default_rng(0)
    ec50s = {"a": 0.25, "b": 0.5, "c": 1}
    plates = [
        wells_of(gain * random.normal(falling(ec50s[name]), 1), plate=name)
        for name, gain in zip(ec50s, (1, 2, 3), strict=True)
    ]
    curves, tests = response.responses(pd.concat(plates, ignore_index=True), "DMSO")
    (curve,) = curves.itertuples()
    assert (curve.experimental_unit, curve.ec50, curve.top) == (
        "plate",
        pytest.approx(0.5, rel=0.1),
        pytest.approx(200, rel=0.03),
    )
    assert curve.ec50_low < 0.25 and curve.ec50_high > 1  # however many wells agree on each plate
    assert set(tests["animals"]) == {3}


def test_fields_are_weighted_by_their_cells_and_a_dead_well_is_a_result():
    fields = [("A01", 9, 100), ("A01", 1, 200), ("A01", 0, None), ("A02", 0, None)]
    rows = []
    for row, (well, neurons, length) in enumerate(fields):
        values = {"neurons": neurons} | ({"mean_neurite_length": length} if length else {})
        rows += [(row, well, well, "DMSO" if well == "A01" else "drug", name, value) for name, value in values.items()]
    table = pd.DataFrame(rows, columns=[ROW, "animal", "well", "group", "parameter", "value"])
    wells = pooling.pooled(table.assign(plate="p", timepoint="", unit=""), "DMSO").set_index(["well", "parameter"])
    assert wells["value"].to_dict() == {
        ("A01", "neurons"): 10 / 3,
        ("A01", "mean_neurite_length"): 110,
        ("A02", "neurons"): 0,
    }
    assert wells["percent_of_vehicle"].tolist() == pytest.approx([100, 100, 0])


def test_a_step_between_two_doses_has_them_as_its_interval():
    curve = fit_logistic(DOSES, np.random.default_rng(0).poisson(np.where(DOSES < 1, 100, 0)).astype(float))
    assert [curve.ec50_low, curve.ec50_high] == pytest.approx([0.3, 1], rel=0.1)


def test_a_rise_that_turns_into_a_fall_has_no_ec50():
    means = np.repeat([100, 100, 180, 200, 200, 150, 20, 5], 3)
    assert "do not follow" in fit_logistic(DOSES, np.random.default_rng(0).normal(means, 0.05 * means)).note


@pytest.mark.slow
def test_dead_wells_give_other_doses_no_stars():
    random = np.random.default_rng(0)
    levels = np.repeat(range(9), 3)
    means = np.where(levels < 4, 100, 0)
    tests = [dunnett(random.normal(means, 0.15 * means), levels, np.zeros(27)) for _ in range(300)]
    assert np.mean([(test["p_adjusted"][:3] < 0.05).any() for test in tests]) < 0.07
    assert np.mean([(test["p_adjusted"][3:] < 0.05).all() for test in tests]) > 0.99


@pytest.mark.parametrize(
    ("on_first", "on_second"),
    [(DOSES < 0.2, (DOSES == 0) | (DOSES > 0.2)), (DOSES >= 0, np.isin(DOSES, [0, 1])), (DOSES >= 0, DOSES > 0)],
    ids=["split", "one dose again", "no vehicle"],
)
def test_a_second_plate_that_is_no_repeat_leaves_the_well_as_the_unit(on_first, on_second):
    random = np.random.default_rng(0)
    first = wells_of(random.normal(falling(0.5), 2), group="PC-766B")[on_first]
    second = wells_of(3 * random.normal(falling(0.5), 2), plate="q", group="PC-766B")[on_second]
    curves, tests = response.responses(pd.concat([first, second], ignore_index=True), "DMSO")
    (curve,) = curves.itertuples()
    assert curve.experimental_unit == "well"
    assert 0.35 < curve.ec50_low < curve.ec50_high < 0.7
    assert tests["p"].notna().sum() == 7
