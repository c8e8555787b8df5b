"""Settings files add up, and a study remembers what it was run with."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from napari_rodent_vision import Cancelled, InputError, limb, study
from napari_rodent_vision.cli import app
from napari_rodent_vision.io.deeplabcut import save_deeplabcut
from napari_rodent_vision.limb.simulate import Stride
from napari_rodent_vision.study.sheet import load_sheet

pytestmark = pytest.mark.slow

OLD_STUDY = Path(__file__).parents[1] / "fixtures/format_1/study"


@pytest.fixture
def sheet(tmp_path):
    rows = ["file,pipeline,animal,group,timepoint"]
    for index, group in enumerate(("first", "second", "third")):
        save_deeplabcut(tmp_path / f"{group}.csv", Stride(count=200, lift=8 + index).tracks(0.3))
        rows.append(f"{group}.csv,limb,m{index},{group},1")
    (tmp_path / "study.csv").write_text("\n".join(rows), encoding="utf-8")
    return tmp_path / "study.csv"


def rig(path, **values):
    limb.Settings().updated(**values).save(path)
    return path


def run(sheet, **options):
    return study.analyze(sheet, sheet.parent / "out", workers=1, **options)


def test_settings_files_add_up_in_either_order(sheet, tmp_path):
    scale = rig(tmp_path / "scale.json", cm_per_px=0.05, smoothing="off")
    rate = rig(tmp_path / "rate.json", fps=100)
    empty = tmp_path / "empty.json"
    empty.write_text('{"fps": null, "smoothing": null}')
    for files in ([scale, rate, empty], [empty, rate, scale]):
        entries, _ = load_sheet(sheet, files)
        assert entries[0].settings.chosen_values() == {"cm_per_px": 0.05, "fps": 100, "smoothing": "off"}
    entries, _ = load_sheet(sheet, [rate, rig(tmp_path / "later.json", fps=50)])
    assert entries[0].settings.recording.fps == 50


def test_a_single_analysis_adds_up_its_files_too(sheet, tmp_path):
    files = ["--settings", rig(tmp_path / "a.json", fps=100), "--settings", rig(tmp_path / "b.json", cm_per_px=0.05)]
    CliRunner().invoke(app, list(map(str, ["limb", tmp_path / "first.csv", "-o", tmp_path / "one", *files])))
    assert limb.load(tmp_path / "one").settings.chosen_values() == {"fps": 100, "cm_per_px": 0.05}


def test_options_are_reused_when_asked_and_else_named(sheet, tmp_path):
    file = rig(tmp_path / "rig.json", fps=100)
    first = run(sheet, settings=[file], control="second", exclude_groups=["third"], exclude_failed=True)
    assert set(first.statistics["against"]) == {"second"}
    file.unlink()
    outcome = CliRunner().invoke(app, ["batch", str(sheet), "-o", str(tmp_path / "out"), "--reuse-options"])
    assert outcome.exit_code == 0
    assert "differ" not in outcome.output
    assert set(pd.read_csv(tmp_path / "out/status.csv")["message"]) == {"unchanged"}
    compared = pd.read_csv(tmp_path / "out/statistics.csv")
    assert set(zip(compared["group"], compared["against"], strict=True)) == {("first", "second")}

    added = run(sheet, reuse_options=True, settings=[rig(tmp_path / "scale.json", cm_per_px=0.05)], control="first")
    assert added.entries[0].settings.chosen_values() == {"fps": 100, "cm_per_px": 0.05}
    assert set(added.statistics["against"]) == {"first"}

    (warning,) = (warning for warning in run(sheet).warnings if "differ" in warning)
    for part in ("fps was 100.0, and is now not set", "control was 'first'", "was 'third'", "recordings was on"):
        assert part in warning


def test_a_first_run_that_was_stopped_keeps_its_options(sheet, tmp_path):
    def stop(task, done, total):
        if "recordings" in task:
            raise Cancelled

    with pytest.raises(Cancelled):
        run(sheet, settings=[rig(tmp_path / "rig.json", fps=100)], progress=stop)
    assert run(sheet, reuse_options=True).entries[0].settings.recording.fps == 100


def test_a_study_of_the_first_release_says_that_it_stored_no_settings(tmp_path):
    sheet = shutil.copytree(OLD_STUDY, tmp_path / "old") / "study.csv"
    finished = run(sheet, reuse_options=True)
    assert finished.status["status"].tolist() == ["done"]
    assert any("stored neither" in warning for warning in finished.warnings)


def test_damaged_options_are_refused(sheet, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/study.json").write_text(json.dumps({"sheet": "study.csv", "settings": {"limb": 3}}))
    with pytest.raises(InputError, match="a damaged entry"):
        run(sheet, reuse_options=True)
