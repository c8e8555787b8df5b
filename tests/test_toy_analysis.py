"""A fourth analysis, declared in this file alone, gets a command, a folder, a report, a study and a workbench page.

It measures how much of a picture is stained. CONTRIBUTING.md points here as the example to start from.
"""

import sys
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from typer.testing import CliRunner

import napari_rodent_vision as rv
from napari_rodent_vision import analyses
from napari_rodent_vision.cli import build_app
from napari_rodent_vision.core import result as core
from napari_rodent_vision.core.analysis import Analysis
from napari_rodent_vision.core.findings import parameter_table
from napari_rodent_vision.core.quality import Doubt, judge
from napari_rodent_vision.core.report import quantity
from napari_rodent_vision.core.settings import Group, PipelineSettings, setting
from napari_rodent_vision.core.source import Source
from napari_rodent_vision.core.stages import Pipeline, Stage
from napari_rodent_vision.data.parameter import Parameter, Parameters
from napari_rodent_vision.study.draft import draft_sheet
from napari_rodent_vision.study.listing import list_recordings

pytestmark = pytest.mark.slow

COVERAGE = Parameter("coverage", "Stained area", "%", "The share of pixels above the threshold.")


class Thresholding(Group):
    threshold: float = setting(100.0, "Threshold", "Brighter pixels are stained.", "grey levels", basic=True, ge=0)


class Settings(PipelineSettings):
    pipeline = "stain"
    thresholding: Thresholding = Thresholding()


@dataclass(eq=False, repr=False)
class Result(core.Result):
    settings: Settings = field(default_factory=Settings)
    image: np.ndarray = None
    rows: pd.DataFrame = None

    settings_class = Settings
    table_names = ("rows",)

    def measurements(self):
        return parameter_table([(COVERAGE.name, self.rows["coverage"].mean(), COVERAGE.quantity)])

    def key_facts(self):
        if self.rows is None:
            return {}
        return {COVERAGE.label: quantity(self.rows["coverage"].mean(), COVERAGE.quantity)}

    def plots(self):
        return {} if self.rows is None else {"Coverage by row": partial(plot_rows, self.rows)}


def plot_rows(rows, figure):
    figure.subplots().plot(rows["coverage"])


def start(source, settings):
    if isinstance(source, str | Path):
        return Result(settings, Source.of(source), "image", image=np.asarray(Image.open(source)))
    return Result(settings, kind="image", image=source)


def measure(result, progress):
    is_stained = result.image > result.settings.thresholding.threshold
    result.rows = pd.DataFrame({"coverage": 100 * is_stained.mean(axis=1)})
    result.describe("measure", "Pixels above $threshold grey levels counted as stained.")


def something_is_stained(result):
    if result.rows["coverage"].any():
        return None
    return Doubt("failed", "No pixel is stained; lower the threshold.")


def pipeline():
    stage = Stage("measure", "Stained pixels", "Count the stained pixels.", ("thresholding",), ("image",), measure)
    return Pipeline(Result, start, [stage], check=partial(judge, checks=[something_is_stained]))


STAIN = Analysis(
    settings=Settings,
    about="The stained share of a picture.",
    takes="A grey picture.",
    subject="picture",
    pipeline=pipeline,
    recognises=lambda path: path.suffix == ".png",
    main_table="rows",
    parameters=Parameters([COVERAGE]),
    key_parameters=("coverage",),
    rig_settings=("threshold",),
)


@pytest.fixture(autouse=True)
def declared(monkeypatch):
    """Enter it among the analyses. A study's workers cannot import this file, so they are sent its code."""
    monkeypatch.setitem(analyses.ANALYSES, STAIN.name, STAIN)
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    yield
    cloudpickle.unregister_pickle_by_value(sys.modules[__name__])


def stained(path, percent):
    image = np.zeros((40, 100), np.uint8)
    image[:, :percent] = 150
    path.parent.mkdir(exist_ok=True)
    Image.fromarray(image).save(path)
    return path


def run(*words):
    return CliRunner().invoke(build_app(), list(map(str, words)))


def test_it_has_a_command_with_its_settings_and_its_verdict(tmp_path):
    assert STAIN.about in run("--help").output
    assert "Brighter pixels are stained." in run("stain", "--help").output
    outcome = run("stain", stained(tmp_path / "a.png", 30), "-o", tmp_path / "out", "--threshold", 200)
    assert outcome.exit_code == 0
    assert "Verdict: failed" in outcome.output
    assert "No pixel is stained" in outcome.output


def test_it_has_a_result_folder_and_a_report(tmp_path):
    assert run("stain", stained(tmp_path / "a.png", 30), "-o", tmp_path / "out", "--threshold", 80).exit_code == 0
    result = analyses.load_result(tmp_path / "out")
    assert result.rows["coverage"].tolist() == [30] * 40
    assert result.quality.verdict == "good"
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "Pixels above 80 grey levels counted as stained." in report
    assert "Coverage by row" in report


def test_its_parameter_is_listed():
    listed = rv.parameters().query("pipeline == 'stain'")
    assert listed[["parameter", "label", "unit"]].to_numpy().tolist() == [["coverage", "Stained area", "%"]]


def test_it_has_a_study(tmp_path):
    for number, percent in enumerate([20, 22, 24, 50, 52, 54]):
        stained(tmp_path / ("control" if percent < 30 else "treated") / f"dish{number}.png", percent)
    sheet = draft_sheet(list_recordings(tmp_path, "stain")).table.assign(threshold=[90, 110] * 3)
    sheet.to_csv(tmp_path / "study.csv", index=False)

    study = rv.study.analyze(tmp_path / "study.csv", tmp_path / "out", workers=1)
    assert study.status["status"].tolist() == ["done"] * 6
    (test,) = study.statistics.itertuples()
    assert (test.parameter, test.group, test.difference) == ("coverage", "treated", pytest.approx(30))
    assert "Stained area" in (tmp_path / "out/figure_1_coverage.svg").read_text(encoding="utf-8")
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "Pixels above 90 to 110 grey levels counted as stained." in report


def test_it_has_a_workbench_page(tmp_path, qtbot):
    import napari

    from napari_rodent_vision.plugin.menu import WORKBENCH, docked_widget
    from napari_rodent_vision.plugin.widgets.saving import save_result

    viewer = napari.Viewer()
    try:
        viewer.open(stained(tmp_path / "a.png", 30), plugin="napari-rodent-vision")
        bench = docked_widget(viewer, WORKBENCH)
        bench.pipelines.setCurrentText("stain")
        page = bench.page
        page.run_button.click()
        qtbot.waitUntil(lambda: "Stained area: <b>30 %" in page.message.text(), timeout=30_000)
        assert "Verdict: good" in page.message.text()
        assert "1 Stained pixels" in [action.text() for action in bench.more.menu().actions()]

        save_result(page, tmp_path / "out")
        qtbot.waitUntil(lambda: page.worker is None, timeout=30_000)
        assert (tmp_path / "out/rows.csv").exists()
    finally:
        viewer.close()
