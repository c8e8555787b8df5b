"""The same tables through R (nlme 3.1, clubSandwich 0.5, prcomp) and MNE 1.13. Their scripts are beside the values."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from napari_rodent_vision import study
from napari_rodent_vision.study.components import principal_components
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
