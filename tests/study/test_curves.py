import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter1d

from napari_rodent_vision import study
from napari_rodent_vision.study import clusters
from napari_rodent_vision.study.curves import animal_curves
from napari_rodent_vision.study.design import Design


def smooth_curves(random, animals):
    wiggles = gaussian_filter1d(random.normal(size=(animals, 25)), 2, axis=1, mode="wrap")
    return wiggles + random.normal(0, 0.3, (animals, 1))


@pytest.mark.slow
@pytest.mark.parametrize(("sizes", "spread"), [((5, 5), 1), ((7, 7), 3), ((8, 8), 1), ((8,), 1)])
def test_curves_that_do_not_differ_seldom_have_a_span(sizes, spread):
    random = np.random.default_rng(0)
    found = []
    for _ in range(600):
        first = spread * smooth_curves(random, sizes[0])
        if len(sizes) == 1:
            test = clusters.paired_test(first, is_cyclic=True)
        else:
            test = clusters.independent_test(first, smooth_curves(random, sizes[1]), is_cyclic=True)
        found.append(any(cluster.p < 0.05 for cluster in test.clusters))
    assert 0.02 < np.mean(found) <= 0.07


def table_of(curves, **kind):
    rows = [(*visit, x, value) for visit, curve in curves.items() for x, value in curve.items()]
    table = pd.DataFrame(rows, columns=["group", "animal", "timepoint", "recording", "x", "value"])
    return table.assign(**{"curve": "sholl", "unit": "count", "x_unit": "µm"} | kind)


def test_a_profile_is_0_beyond_its_reach_and_an_animals_recordings_are_averaged():
    table = table_of({("a", "1", "", 0): {10: 4, 20: 2, 30: 1}, ("a", "1", "", 1): {10: 2}, ("a", "2", "", 2): {10: 1}})
    assert animal_curves(table, Design.of(table))["value"].tolist() == [3, 1, 0.5, 1, 0, 0]


def test_cycles_with_other_bins_meet_on_the_coarsest():
    fine = {12.5: 0, 37.5: 2, 62.5: 4, 87.5: 8}
    table = table_of({("a", "1", "", 0): fine, ("a", "2", "", 1): {25: 5, 75: 7}}, curve="hip_angle")
    assert animal_curves(table, Design.of(table))["value"].tolist() == [1, 6, 5, 7]


def test_incomplete_pairs_and_too_few_for_a_finding_are_noted():
    visits = [
        ("a", str(animal), time, 0)
        for time, animals in (("pre", range(5)), ("post", range(1, 6)))
        for animal in animals
    ]
    curves = {visit: {10: int(visit[1]) + 9 * (visit[2] == "post"), 20: 0} for visit in visits}
    (test,) = study.compare_curves(table_of(curves)).itertuples()
    assert (test.paired, test.animals, test.p, np.isnan(test.start)) == (True, 4, 0.125, True)
    assert test.note == "2 with one of the two time points are not in this test; with so few, no p can be under 0.125"
