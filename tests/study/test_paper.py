"""What a paper needs of a study: its tables, its figures and its methods text."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from typer.testing import CliRunner

from napari_rodent_vision import InputError, study
from napari_rodent_vision.cli import app
from napari_rodent_vision.io.deeplabcut import save_deeplabcut
from napari_rodent_vision.limb.simulate import Stride
from napari_rodent_vision.study.figures import gallery
from napari_rodent_vision.study.figures.choices import Choices
from napari_rodent_vision.study.figures.style import Look, journal_style
from napari_rodent_vision.study.findings import Findings

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Five animals in each of two groups. One has two recordings, and two further rows are excluded."""
    folder = tmp_path_factory.mktemp("paper")
    rows = ["file,pipeline,animal,group,timepoint,Sex,weight,excluded"]
    for index in range(12):
        is_cut = index % 2
        tracks = Stride(count=200, lift=14 - 8 * is_cut + index / 5, seed=index).tracks(0.3)
        save_deeplabcut(folder / f"{index}.csv", tracks)
        reason = "the belt stopped" if index == 11 else "no"
        rows.append(f"{index}.csv,limb,m{index % 10},{('sham', 'cut')[is_cut]},,{'fm'[is_cut]},{20 + index},{reason}")
    (folder / "study.csv").write_text("\n".join([*rows, "gone.csv,limb,,,,,,the file was lost"]), encoding="utf-8")
    words = ["batch", str(folder / "study.csv"), "-o", str(folder / "out"), "--primary", "step_height"]
    assert CliRunner().invoke(app, words).exit_code == 0
    return folder


@pytest.fixture
def out(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy") / "out"


def text_of(path):
    return path.read_text(encoding="utf-8")


def look_of(folder, **choices):
    findings = Findings.load(folder)
    return Look(findings, Choices().updated(findings, **choices))


def test_further_columns_are_carried_and_excluded_rows_do_not_count(out):
    tables = {
        name: pd.read_csv(out / f"{name}.csv")
        for name in ("measurements", "strides", "animals", "animals_wide", "curves", "components")
    }
    assert all({"Sex", "weight"} <= set(table) for table in tables.values())
    assert "11.csv" not in {*tables["measurements"]["file"], *tables["strides"]["file"]}
    wide = tables["animals_wide"].set_index("animal")
    assert wide.loc["m0", ["Sex", "weight", "n_recordings"]].tolist() == ["f", 25, 2]
    assert wide["n_strides"].to_dict() == tables["strides"].groupby("animal")["counted"].sum().to_dict()
    heights = tables["animals"].query("parameter == 'step_height'").set_index("animal")["value"]
    assert wide["step_height"].to_dict() == heights.to_dict()
    assert len(tables["components"]) == 10
    assert "<li>11.csv: the belt stopped</li>" in text_of(out / "report.html")


def test_the_methods_name_what_ran_and_nothing_else(out):
    methods = text_of(out / "methods.txt")
    for words in (
        "Welch's t-test",
        "primary outcomes were: step height",
        "the belt stopped (1)",
        "cluster permutation",
    ):
        assert words in methods
    assert "11 files of 10 animals (5 sham, 5 cut)" in methods
    assert not re.search(r"\bpaired|Brunner|mixed|signs flipped|Phases|by hand", methods, re.IGNORECASE)


def test_each_figure_has_its_formats_its_data_and_its_caption(out):
    names = [path.stem for path in out.glob("figure_*.svg")]
    assert {"figure_1_step_height", "figure_parameters", "figure_curves", "figure_effects", "figure_components"} <= set(
        names
    )
    captions = dict(block.split("\n", 1) for block in text_of(out / "figure_captions.txt").split("\n\n"))
    for name in names:
        assert "<text" in text_of(out / f"{name}.svg")
        assert b"/FontFile2" in (out / f"{name}.pdf").read_bytes()
        assert round(Image.open(out / f"{name}.png").width / 300 * 25.4) in (85, 175)
        assert len(pd.read_csv(out / f"{name}.csv"))
        assert "n = 5 animals for sham" in captions[name]
    assert "Welch's t-test: cut against sham, p < 0.001" in captions["figure_1_step_height"]
    assert "cut from" in captions["figure_curves"]


def test_every_point_leads_to_its_recording(out):
    links = re.findall(r'<a xlink:href="([^"]+)"', text_of(out / "figure_1_step_height.svg"))
    assert len(set(links)) == 10
    assert all((out / link.partition("#")[0]).is_file() for link in links)
    (several,) = [link.partition("#")[2] for link in links if "#" in link]
    row = re.search(f'<tr id="{several}">.*?</tr>', text_of(out / "report.html"), re.DOTALL)[0]
    assert re.findall(r">(\d+\.csv)<", row) == ["0.csv", "10.csv"]


def test_no_words_are_cut_off(out):
    for chart in gallery.charts_of(look_of(out)):
        figure = gallery.figure_of(chart)
        with journal_style():
            drawn = figure.get_tightbbox()
        assert np.all(drawn.min >= 0) and np.all(drawn.max <= chart.inches), chart.name


def test_figures_are_chosen_without_the_recordings_and_the_choice_stays(out):
    recordings = [path.rename(path.with_suffix(".away")) for path in out.parent.glob("[0-9]*.csv")]
    (out / "figure_mine.svg").write_text("mine")
    tests = text_of(out / "statistics.csv")
    words = ["figures", str(out), "--parameter", "swing", "--group", "cut", "--colour", "cut=teal", "--columns", "2"]
    assert CliRunner().invoke(app, words).exit_code == 0
    svg = text_of(out / "figure_1_swing.svg")
    assert "#008080" in svg and "#555555" in svg
    assert svg.index(">cut<") < svg.index(">sham<")
    assert not list(out.glob("figure_*step_height*"))
    assert "figure_1_swing.pdf" in text_of(out / "report.html")
    assert (text_of(out / "statistics.csv"), text_of(out / "figure_mine.svg")) == (tests, "mine")

    for path in recordings:
        path.rename(path.with_suffix(".csv"))
    finished = study.analyze(out.parent / "study.csv", out, reuse_options=True, exclude_groups=["sham"], workers=1)
    assert "#008080" in text_of(out / "figure_1_swing.svg")
    assert json.loads(text_of(out / "study.json"))["primary"] == ["step_height"]
    assert set(finished.status["message"][:12]) == {"unchanged"}


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"parameters": ["swng"]}, "nearest are: swing"),
        ({"colours": {"cut": "tael"}}, "a colour"),
        ({"columns": 3}, "1 or 2"),
    ],
)
def test_a_faulty_choice_changes_nothing(out, choice, message):
    before = text_of(out / "study.json")
    with pytest.raises(InputError, match=message):
        study.draw_figures(out, **choice)
    assert text_of(out / "study.json") == before


def test_a_misspelt_primary_outcome_is_refused_before_any_work(original, tmp_path):
    with pytest.raises(InputError, match="nearest are: step_height"):
        study.analyze(original / "study.csv", tmp_path / "out", primary=["step_hight"])
    assert not (tmp_path / "out").exists()


def test_a_study_of_the_first_release_gets_its_figures(tmp_path):
    out = shutil.copytree(Path(__file__).parents[1] / "fixtures/format_1/study/out", tmp_path / "out")
    files = study.draw_figures(out, parameters=["swing"])
    assert [file.name for file in files] == ["figure_1_swing.svg"]


def test_phases_are_drawn_together_across_the_end_of_the_cycle(tmp_path):
    rows = [f"{animal},0.2,{phase}" for animal, phase in enumerate([98, 99, 1, 2])]
    (tmp_path / "trials.csv").write_text("\n".join(["Animal,LH_Stand_(s)_Mean,Couplings_LF->RH_Mean", *rows]))
    (tmp_path / "study.csv").write_text("file,pipeline,animal,group,timepoint\ntrials.csv,footprints,,,\n")
    study.analyze(tmp_path / "study.csv", tmp_path / "out", workers=1)
    chart, *_ = gallery.charts_of(look_of(tmp_path / "out", parameters=["LF-RH_coupling"]))
    (axes,) = gallery.figure_of(chart).axes
    assert np.ptp(axes.get_ylim()) < 10
    assert axes.yaxis.get_major_formatter()(102, 0) == "2"
