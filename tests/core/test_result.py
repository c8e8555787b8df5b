import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from napari_rodent_vision import Cancelled, InputError, footprints, limb, network
from napari_rodent_vision.analyses import load_result, pipeline
from napari_rodent_vision.core.source import Source
from napari_rodent_vision.io.video import save_video
from napari_rodent_vision.limb.simulate import Stride

pytestmark = pytest.mark.slow

FIXTURES = Path(__file__).parents[1] / "fixtures"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", ["walked", "strode", "cultured"])
def test_a_result_opens_as_it_was_saved(request, tmp_path, name):
    result = request.getfixturevalue(name)
    loaded = load_result(result.save(tmp_path))
    assert (loaded.settings, loaded.warnings, loaded.summary()) == (result.settings, result.warnings, result.summary())
    for title, table in result.tables().items():
        ours, theirs = (
            t.select_dtypes(["number", "bool"]).astype(float).dropna(axis=1, how="all")
            for t in (table, loaded.tables()[title])
        )
        pd.testing.assert_frame_equal(ours, theirs[ours.columns])
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("data:image/png") == len(result.plots()) > 2


@pytest.mark.parametrize("name", ["footprints", "limb", "network"])
def test_format_1_opens_whole_and_can_be_worked_on(tmp_path, name):
    folder = FIXTURES / "format_1" / name
    result = load_result(folder)
    stages = pipeline(name).stages_for(result)
    stored = {path.stem: pd.read_csv(path) for path in folder.glob("*.csv") if "deeplabcut" not in path.name}
    assert {title: len(table) for title, table in result.tables().items()} == {
        title: len(table) for title, table in stored.items()
    }
    again = pipeline(name).run(result, stages[-2:])
    title = {"footprints": "contacts", "limb": "steps", "network": "connectivity"}[name]
    assert len(again.tables()[title]) == len(stored[title]) > 0
    assert load_result(again.save(tmp_path)).settings == result.settings


def test_a_failed_write_leaves_the_earlier_result(tmp_path, cultured, monkeypatch):
    cultured.save(tmp_path)
    before = contents(tmp_path)

    def full(self, folder):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(network.Result, "_write", full)
    with pytest.raises(InputError, match="No space"):
        cultured.save(tmp_path)
    assert contents(tmp_path) == before


def test_a_write_killed_while_moving_files_is_finished(tmp_path, cultured):
    cultured.save(tmp_path)
    (tmp_path / ".rodent-vision-ready").mkdir()
    (tmp_path / "cells.csv").rename(tmp_path / ".rodent-vision-ready/cells.csv")
    assert len(network.load(tmp_path).cells) == len(cultured.cells)


def test_other_files_are_never_touched(tmp_path, cultured):
    (tmp_path / "mask.tif").write_text("mine")
    with pytest.raises(InputError, match=r"mask\.tif"):
        cultured.save(tmp_path, overwrite=True)
    assert contents(tmp_path) == {"mask.tif": b"mine"}
    (tmp_path / "mask.tif").rename(tmp_path / "notes.txt")
    cultured.save(tmp_path)
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_losing_something_needs_overwrite(tmp_path, cultured, strode):
    replace(cultured, corrections={"graph": 1}).save(tmp_path / "a")
    with pytest.raises(InputError, match="corrections"):
        replace(cultured, folder=None).save(tmp_path / "a")
    with pytest.raises(InputError, match="a network result"):
        strode.save(tmp_path / "a")
    strode.save(tmp_path / "a", overwrite=True)
    assert not (tmp_path / "a/graph.graphml").exists()
    with pytest.raises(InputError, match="cut short"):
        replace(strode, source=Source(truncated=True)).save(tmp_path / "a")


def test_a_newer_or_damaged_folder_is_refused(tmp_path, cultured):
    cultured.save(tmp_path)
    (tmp_path / "cells.csv").unlink()
    with pytest.raises(InputError, match=r"cells\.csv"):
        network.load(tmp_path)
    record = json.loads((tmp_path / "settings.json").read_text(encoding="utf-8"))
    (tmp_path / "settings.json").write_text(json.dumps(record | {"format_version": 99}))
    with pytest.raises(InputError, match="format_version 99"):
        network.load(tmp_path)


def test_names_stay_text_in_the_report(tmp_path, cultured):
    replace(cultured, source=Source("<b>dish</b>")).save(tmp_path)
    assert "&lt;b&gt;dish" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("module", [footprints, limb, network])
def test_settings_round_trip_and_are_named_once(tmp_path, module):
    settings = module.Settings().updated(preset="paper")
    settings.save(tmp_path / "a.json")
    assert module.Settings.load(tmp_path / "a.json") == settings != module.Settings()
    assert len(list(settings.options())) == len(settings.values())


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"fsp": 3}, "Did you mean 'fps'"),
        ({"fps": -1}, "valid 'fps'"),
        ({"fps": np.nan}, "valid 'fps'"),
        ({"preset": "x"}, "paper"),
    ],
)
def test_a_mistyped_setting_is_refused_by_name(values, message):
    with pytest.raises(InputError, match=message):
        limb.Settings().updated(**values)


def test_progress_can_cancel(culture):
    def cancel(task, done, total):
        if task == "Thinning":
            raise Cancelled

    with pytest.raises(Cancelled):
        network.analyze(culture.image, progress=cancel)


@pytest.mark.parametrize("name", ["walked", "strode", "cultured"])
def test_a_reopened_result_is_plotted_and_saved_with_no_stage_run(request, tmp_path, name):
    first = replace(request.getfixturevalue(name)).save(tmp_path / "first")
    second = load_result(first).save(tmp_path / "second")
    for table in first.glob("*.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(second / table.name), pd.read_csv(table), check_like=True)


def test_another_video_of_the_same_name_and_length_is_not_shown(tmp_path):
    save_video(tmp_path / "run.avi", Stride(count=40).stream(), 90)
    limb.analyze(tmp_path / "run.avi").save(tmp_path / "out")
    assert limb.load(tmp_path / "out").frames is not None
    save_video(tmp_path / "run.avi", Stride(count=40, lift=5).stream(), 90)
    result = limb.load(tmp_path / "out")
    assert (result.frames, len(result.joints)) == (None, 40)
    assert "is not the file that was analysed" in result.notes["load"][0]
