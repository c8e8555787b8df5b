"""What a user meets in a script or a notebook."""

import doctest
import json
import re
import subprocess
import sys
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import napari_rodent_vision as rv
from napari_rodent_vision.analyses import ANALYSES
from napari_rodent_vision.samples import sample_path

ROOT = Path(__file__).parents[1]
PROMISED = json.loads((ROOT / "tests/fixtures/public_surface.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def tracked():
    return rv.limb.analyze(sample_path("tracks"), fps=100)


def test_importing_the_package_and_listing_its_names_load_no_library():
    code = "import sys, napari_rodent_vision as rv; print(dir(rv), dir(rv.footprints), *sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert "'load_tracks'" in printed
    assert "'analyze'" in printed
    assert not set(printed.split()) & {"numpy", "pandas", "pydantic", "xarray"}


@pytest.mark.parametrize("package", [rv, rv.footprints, rv.limb, rv.network, rv.study, rv.teaching])
def test_every_public_name_is_offered_and_exists(package):
    assert set(package.__all__) <= set(dir(package))
    assert all(hasattr(package, name) for name in dir(package))


@pytest.mark.parametrize("name", PROMISED["functions"])
def test_every_public_function_has_an_example(name):
    function = reduce(getattr, name.split("."), rv)
    assert doctest.DocTestParser().get_examples(function.__doc__ or "")


def test_settings_are_given_by_name():
    assert rv.limb.Settings(fps=100, preset="paper") == rv.limb.Settings().updated(fps=100, preset="paper")
    assert rv.limb.Settings(recording={"fps": 100}, side="left") == rv.limb.Settings(fps=100, side="left")
    assert rv.network.Settings(cells="labels.tif").values()["cells"] == "labels.tif"  # a group has that name too
    with pytest.raises(rv.InputError, match="Did you mean 'fps'"):
        rv.limb.Settings(fpss=100)
    with pytest.raises(rv.InputError, match="a valid 'fps'"):
        rv.limb.Settings(fps=-1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rv.limb.Settings(frame_rate=100), "Did you mean 'fps'"),
        (lambda: rv.limb.analyze(sample_path("tracks"), {"fps": 100}), "limb Settings, but found a dict"),
        (lambda: rv.limb.analyze(sample_path("tracks"), rv.footprints.Settings()), "found footprints Settings"),
        (lambda: rv.limb.analyze(pd.DataFrame({"x": [1.0]})), "a DataFrame.*load_tracks"),
        (lambda: rv.network.Settings(cells=np.zeros((9, 9))), "`analyze` takes those"),
        (lambda: rv.network.Settings(cells=list(range(10_000))), "^.{0,500}$"),
        (
            lambda: rv.network.analyze(sample_path("network"), nuclei=np.zeros((640, 640))),
            "a nuclear stain, but found a blank",
        ),
    ],
)
def test_a_wrong_argument_gets_a_short_message_that_names_it(call, message):
    with pytest.raises(rv.InputError, match=message):
        call()


def test_a_study_says_which_recordings_its_methods_text_does_not_cover(tmp_path):
    sheet = tmp_path / "study.csv"
    sheet.write_text(f"file,pipeline,animal,group,timepoint\n{sample_path('tracks')},limb,a,g,1\n", encoding="utf-8")
    (folder,) = rv.study.analyze(sheet, tmp_path / "out").status["folder"]
    rv.limb.load(tmp_path / "out" / folder).corrected({"steps": 1}, methods={}).save(tmp_path / "out" / folder)
    rv.study.analyze(sheet, tmp_path / "out")
    assert "does not cover 1 recording" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_a_plot_is_a_figure_that_a_notebook_can_show(tracked):
    figure = tracked.plot("mean step cycle")
    assert isinstance(figure, Figure)
    assert figure.axes[0].lines
    assert figure._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(rv.InputError, match=r"'Mean step cycle'.*'Sholl profile'"):
        tracked.plot("Sholl profile")


def test_a_notebook_shows_the_verdict_and_the_key_numbers(tracked):
    summary = tracked._repr_html_()
    assert "Verdict: good" in summary
    assert re.search(r"Duty factor.*0\.\d\d", summary)
    assert len(summary) < 3000


def test_the_methods_text_is_saved_and_follows_a_stage_that_runs_again(tracked, tmp_path):
    loaded = rv.limb.load(tracked.save(tmp_path))
    assert loaded.methods_text == tracked.methods_text != ""
    pipeline = ANALYSES["limb"].pipeline()
    assert pipeline.run(loaded, pipeline.stages[-1:]).methods_text == loaded.methods_text
    assert loaded.corrected({"steps": 2}).methods_text.endswith("2 corrections were made by hand.")


def test_a_result_that_recorded_no_methods_says_so(tracked, tmp_path):
    record_file = tracked.corrected({}).save(tmp_path) / "settings.json"
    assert "Not every stage" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    record = json.loads(record_file.read_text(encoding="utf-8"))
    del record["methods"]
    record_file.write_text(json.dumps(record), encoding="utf-8")
    rv.limb.load(tmp_path).save(tmp_path)
    assert "Not every stage" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_everything_that_is_measured_is_declared_with_its_unit(walked, strode, cultured):
    units = rv.parameters().set_index(["pipeline", "parameter"])["unit"]
    assert units.index.is_unique
    for result in (walked, strode, cultured):
        analysis = ANALYSES[result.settings.pipeline]
        for name, _, unit in result.measurements().itertuples(index=False):
            assert units[analysis.name, analysis.parameters.find(name).parameter.name] == unit, name
        assert all(map(analysis.parameters.find, analysis.key_parameters))
    assert set(walked.gait["parameter"]) <= set(units["footprints"].index)
