"""The same tables through R (nlme, clubSandwich, multcomp) and MNE. Their scripts are beside the values."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from napari_rodent_vision import study
from napari_rodent_vision.study.components import principal_components
from napari_rodent_vision.study.plates.dunnett import dunnett
from napari_rodent_vision.study.plates.logistic import fit_logistic
from napari_rodent_vision.study.statistics import analysed

FIXED = Path(__file__).parents[1] / "fixtures/statistics"
VALUES = pd.read_csv(FIXED / "values.csv", dtype={"animal": str})


@pytest.mark.parametrize("name", ["missing", "unequal", "pairs"])
def test_the_mixed_model_agrees_with_r(name):
    ours = study.compare_groups(VALUES[VALUES["table"] == name].assign(parameter="value", unit=""))
    theirs = pd.read_csv(FIXED / "tests.csv").query("table == @name")
    both = theirs.merge(ours, on=["test", "group", "timepoint"], suffixes=("_r", ""))
    assert len(both) == len(theirs)
    over_time = both[both["test"] == "over time"]
    for column in ("difference", "df", "p"):
        assert over_time[column].tolist() == pytest.approx(over_time[f"{column}_r"].tolist(), rel=1e-3)
    overall = both[both["test"] == "group x time"]  # R's script takes a plain mean of the degrees of freedom
    assert np.log(overall["p"]).tolist() == pytest.approx(np.log(overall["p_r"]).tolist(), rel=0.03)


def test_the_components_agree_with_r():
    theirs = pd.read_csv(FIXED / "components.csv", dtype={"animal": str}).set_index("animal")
    table = VALUES[(VALUES["table"] == "missing") & VALUES["animal"].isin(theirs.index)]
    animals = analysed(table.assign(parameter=table["timepoint"], timepoint="", unit=""), None).animals
    scores, loadings = principal_components(animals)
    scores = scores.set_index("animal").loc[theirs.index, theirs.columns]
    assert np.allclose(scores * np.sign((scores * theirs).sum()), theirs)
    shares = loadings.groupby("component")["variance_percent"].first()
    assert np.allclose(shares, 100 * theirs.var() / theirs.var().sum())
    first = loadings.query("component == 'PC1' and parameter == 'day 0'")["loading"].item()
    day = table[table["timepoint"] == "day 0"].set_index("animal")["value"]
    assert first == pytest.approx(day.corr(scores["PC1"]))


def test_the_clusters_agree_with_mne():
    ours = study.compare_curves(pd.read_csv(FIXED / "curves.csv").assign(curve="knee_angle", unit="°", x_unit="%"))
    ours = ours.sort_values("mass")
    theirs = pd.read_csv(FIXED / "clusters.csv").sort_values("mass")
    assert theirs["points"].tolist() == ["5 15 95", "45 55 65", "25 35 45 55"]
    assert ours[["start", "end", "paired"]].to_numpy().tolist() == [[95, 15, False], [45, 65, False], [25, 55, True]]
    assert ours["mass"].tolist() == pytest.approx(theirs["mass"].tolist())
    assert ours["p"].tolist() == pytest.approx(theirs["p"].tolist(), abs=0.0025)  # MNE draws its permutations


@pytest.mark.parametrize("name", ["falling", "rising"])
def test_the_logistic_curve_and_dunnetts_test_agree_with_r(name):
    wells = pd.read_csv(FIXED / "doses.csv").query("table == @name")
    values = wells["value"].to_numpy()
    theirs = pd.read_csv(FIXED / "logistic.csv", index_col="table").loc[name]
    ours = fit_logistic(wells["dose"].to_numpy(), values)
    ends = sorted([theirs["none"], theirs["most"]])
    assert [ours.ec50, abs(ours.hill), ours.bottom, ours.top] == pytest.approx(
        [*theirs[["ec50", "slope"]], *ends], rel=1e-3
    )
    assert [ours.ec50_low, ours.ec50_high] == pytest.approx([theirs["low"], theirs["high"]], rel=0.01)
    assert (ours.hill < 0) == (name == "falling")

    theirs = pd.read_csv(FIXED / "dunnett.csv").query("table == @name")
    far_from_0 = values + 1000  # where every dose counts in the pooled SD, as in R
    ours = dunnett(far_from_0, pd.factorize(wells["dose"])[0], wells["plate"].to_numpy())
    assert np.allclose(ours["difference"], theirs["difference"])
    assert np.allclose(ours["p_adjusted"], theirs["p"], atol=2e-3)


def test_dunnetts_test_of_unequal_groups_agrees_with_scipy():
    levels = np.repeat(range(4), [6, 3, 4, 2])
    values = np.random.default_rng(0).normal(size=len(levels)) + np.array([0, 1, 2, 0.5])[levels]
    theirs = stats.dunnett(*(values[levels == level] for level in (1, 2, 3)), control=values[levels == 0])
    assert np.allclose(dunnett(values, levels, np.zeros(len(levels)))["p_adjusted"], theirs.pvalue, atol=1e-3)
