from dataclasses import replace

import pytest

from napari_rodent_vision import limb, study
from napari_rodent_vision.io.deeplabcut import save_deeplabcut
from napari_rodent_vision.limb.simulate import Stride
from napari_rodent_vision.study.sheet import load_sheet

pytestmark = pytest.mark.slow


def run(folder, **files):
    rows = [f"{file},limb,{animal},g,1" for animal, file in files.items()]
    (folder / "study.csv").write_text("\n".join(["file,pipeline,animal,group,timepoint", *rows]), encoding="utf-8")
    return study.analyze(folder / "study.csv", folder / "out", workers=1)


@pytest.fixture
def corrected(tmp_path):
    """A study of two animals, the first of which has a correction."""
    for name, lift in (("a", 8), ("b", 14)):
        save_deeplabcut(tmp_path / f"{name}.csv", Stride(count=200, lift=lift).tracks(0.3))
    first = run(tmp_path, first="a.csv", second="b.csv")
    result = limb.load(folder := tmp_path / "out" / first.status["folder"][0])
    replace(result, corrections={"fit": 1}).save(folder)
    return first


def test_moved_and_swapped_recordings_keep_their_results(tmp_path, corrected):
    (tmp_path / "day 0").mkdir()
    (tmp_path / "a.csv").rename(tmp_path / "day 0/renamed.csv")
    (tmp_path / "b.csv").rename(tmp_path / "a.csv")
    save_deeplabcut(tmp_path / "b.csv", Stride(count=200, lift=11).tracks(0.3))
    again = run(tmp_path, first="day 0/renamed.csv", second="a.csv", third="b.csv")
    assert again.status["message"].tolist() == ["unchanged", "unchanged", "analysed"]
    assert again.status["folder"][:2].tolist() == corrected.status["folder"].tolist()
    kept = limb.load(tmp_path / "out" / again.status["folder"][0])
    assert (kept.corrections, kept.source.path) == ({"fit": 1}, tmp_path / "day 0/renamed.csv")


def test_corrections_that_no_row_uses_are_named(tmp_path, corrected):
    assert any("not in the sheet: a_csv" in warning for warning in run(tmp_path, second="b.csv").warnings)


def test_two_series_of_one_file_are_two_recordings_of_a_culture(tmp_path):
    (tmp_path / "a.lif").touch()
    rows = ["file,pipeline,animal,group,timepoint,plane", "a.lif,network,dish,g,1,R=0", "a.lif,network,dish,g,1,R=1"]
    (tmp_path / "study.csv").write_text("\n".join(rows), encoding="utf-8")
    entries, warnings = load_sheet(tmp_path / "study.csv")
    assert ([entry.name for entry in entries], warnings) == (["a_lif", "a_lif-2"], [])
