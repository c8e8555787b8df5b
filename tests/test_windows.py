"""What differs on Windows, as far as it can be imitated elsewhere."""

import errno
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import psutil
import pytest

from napari_rodent_vision import InputError, limb, network, study
from napari_rodent_vision.core.source import stored_place
from napari_rodent_vision.errors import writing
from napari_rodent_vision.samples import sample_path
from napari_rodent_vision.study.sheet import load_sheet

pytestmark = pytest.mark.slow

HEADER = "file,pipeline,animal,group,timepoint"


@pytest.fixture
def held_open(monkeypatch):
    """A file in this set cannot be replaced, moved or deleted, like one that is open in Excel."""
    held = set()

    def guard(call):
        def guarded(*paths, **options):
            if held & {Path(path) for path in paths}:
                raise PermissionError(errno.EACCES, "Access is denied", str(paths[0]), None, str(paths[-1]))
            return call(*paths, **options)

        return guarded

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, guard(getattr(os, name)))
    return held


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize("name", ["cycle.csv", "steps.csv", "evaluation.json"])
def test_a_file_open_in_excel_leaves_the_folder_whole(tmp_path, strode, held_open, monkeypatch, name, has_links):
    replace(strode).save(tmp_path)
    (tmp_path / "evaluation.json").write_text("{}")  # which the next save deletes
    before, changed = contents(tmp_path), replace(strode, events=strode.events[:1])

    def no_link(*paths):
        raise OSError(errno.EPERM, "Not supported")

    if not has_links:
        monkeypatch.setattr(os, "link", no_link)
    held_open.add(tmp_path / name)
    with pytest.raises(InputError, match=f"Close '{name}'"):
        changed.save(tmp_path)
    assert len(limb.load(tmp_path).events) == len(strode.events)
    assert contents(tmp_path) == before
    held_open.clear()
    assert len(limb.load(changed.save(tmp_path)).events) == 1
    assert not (tmp_path / "evaluation.json").exists()


def test_a_studys_open_table_is_named_and_the_study_stays(tmp_path, held_open):
    (sheet := tmp_path / "study.csv").write_text(f"{HEADER}\n{sample_path('tracks')},limb,a,g,1\n", encoding="utf-8")
    study.analyze(sheet, tmp_path / "out", workers=1)
    before = contents(tmp_path / "out")
    sheet.write_text(sheet.read_text(encoding="utf-8").replace(",a,", ",b,"), encoding="utf-8")
    held_open.add(tmp_path / "out/statistics.csv")
    with pytest.raises(InputError, match=r"Close 'statistics\.csv'"):
        study.analyze(sheet, tmp_path / "out", workers=1)
    assert contents(tmp_path / "out") == before


def test_an_open_result_holds_none_of_its_files(tmp_path, cultured, walked):
    results = [network.load(replace(cultured).save(tmp_path / "a")), walked.load(replace(walked).save(tmp_path / "b"))]
    assert all(result.tables() for result in results)
    assert [file.path for file in psutil.Process().open_files() if tmp_path in Path(file.path).parents] == []


@pytest.mark.parametrize(
    ("video", "folder", "relative"),
    [
        (r"C:\lab\a.avi", r"C:\lab\out", "../a.avi"),
        (r"D:\lab\a.avi", r"C:\lab\out", None),
        (r"\\server\share\a.avi", r"\\server\share\out", "../a.avi"),
        (r"\\server\share\a.avi", r"\\server\other\out", None),
    ],
)
def test_an_input_on_another_drive_or_share_has_no_relative_path(video, folder, relative):
    place = stored_place(PureWindowsPath(video), PureWindowsPath(folder))
    assert place == {"path": video, "relative_path": relative}


def test_a_path_that_is_too_long_is_explained(tmp_path):
    with pytest.raises(InputError, match="shorter path"), writing(path := tmp_path / ("deep/" * 60) / "gait.csv"):
        path.write_text("")


def test_a_sheet_in_a_code_page_with_paths_as_explorer_copies_them(tmp_path):
    (tmp_path / "März").mkdir()
    shutil.copy(sample_path("tracks"), tmp_path / "März/né.csv")
    rows = [HEADER.replace(",", ";"), '''"""März\\né.csv""";limb;Müller 1;Kontrolle;Tag 0''']
    (tmp_path / "study.csv").write_bytes("\r\n".join(rows).encode("cp1252"))
    (entry,), warnings = load_sheet(tmp_path / "study.csv")
    assert (entry.path, entry.animal, warnings) == (tmp_path / "März/né.csv", "Müller 1", [])


@pytest.mark.parametrize("code_page", ["cp437", "cp932"])
def test_a_console_in_a_code_page_and_workers_that_are_spawned(tmp_path, code_page):
    shutil.copy(sample_path("tracks"), tmp_path / "Łódź µ走.csv")
    (tmp_path / "study.csv").write_text(f"{HEADER}\nŁódź µ走.csv,limb,Ł,g,1\n", encoding="utf-8")
    start = "import loky; loky.backend.context.set_start_method('spawn'); import napari_rodent_vision.cli as c; c.app()"
    commands = {"cp437": ["batch", "study.csv", "-o", "Łódź"], "cp932": ["limb", "Łódź µ走.csv", "-o", "Łódź"]}
    environment = os.environ | {"PYTHONIOENCODING": code_page}
    for command in (commands[code_page], ["network", "--help"]):
        run = subprocess.run(
            [sys.executable, "-c", start, *command], cwd=tmp_path, env=environment, capture_output=True
        )
        assert run.returncode == 0, run.stderr
    assert (tmp_path / "Łódź/report.html").exists()
