import shutil
from pathlib import PurePosixPath

import pandas as pd
import pytest
from typer.testing import CliRunner

from napari_rodent_vision import InputError
from napari_rodent_vision.cli import app
from napari_rodent_vision.samples import sample_path
from napari_rodent_vision.study.draft import draft_sheet
from napari_rodent_vision.study.listing import list_recordings
from napari_rodent_vision.study.patterns import Pattern
from napari_rodent_vision.study.sheet import load_sheet


def copies(folder, names, sample="tracks"):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(sample_path(sample), folder / name)
    return folder


def draft(*words):
    return CliRunner().invoke(app, ["draft", *map(str, words)])


def test_a_pattern_fills_the_sheet_and_what_does_not_fit_is_listed(tmp_path):
    folder = copies(tmp_path / "raw", ["wt-1_f.csv", "ko-10_m.csv", "ko-2_f.CSV", "pilot.csv"])
    (folder / "notes.txt").write_text("The belt ran at 12 cm/s.")
    sheet = tmp_path / "plans/study.csv"
    outcome = draft(folder, "-o", sheet, "--pattern", "{group}-{animal}_{sex}")
    assert outcome.exit_code == 0
    assert "pilot.csv (its name does not fit" in outcome.output
    assert "notes.txt (no input of the limb" in outcome.output
    entries, _ = load_sheet(sheet)
    rows = [(entry.file, entry.group, entry.animal, entry.carried["sex"]) for entry in entries]
    assert rows == [
        ("../raw/ko-2_f.CSV", "ko", "2", "f"),
        ("../raw/ko-10_m.csv", "ko", "10", "m"),
        ("../raw/wt-1_f.csv", "wt", "1", "f"),
    ]
    assert all(entry.path.is_file() for entry in entries)


def test_a_sheet_is_not_replaced_unasked_or_by_an_empty_one(tmp_path):
    sheet = copies(tmp_path, ["a-1.csv"]) / "study.csv"
    sheet.write_text("mine")
    assert draft(tmp_path, "-o", sheet).exit_code == 2
    outcome = draft(tmp_path, "-o", sheet, "--overwrite", "--pattern", "{group}_{animal}")
    assert (outcome.exit_code, "a-1.csv" in outcome.output, sheet.read_text()) == (2, True, "mine")
    assert draft(tmp_path, "-o", sheet, "--overwrite").exit_code == 0
    assert pd.read_csv(sheet)["file"].tolist() == ["a-1.csv"]


def test_without_a_pattern_groups_and_the_order_of_time_are_guessed(tmp_path):
    table = draft_sheet(
        list_recordings(copies(tmp_path / "a", ["wt-1.csv", "wt-2.csv", "ko3-6.csv", "ko3-10.csv"]))
    ).table
    assert table["group"].tolist() == ["ko3", "ko3", "wt", "wt"]
    names = ["dtr-post-2.csv", "dtr-post-8.csv", "dtr-pre-2.csv", "dtr-pre-7.csv"]
    table = draft_sheet(list_recordings(copies(tmp_path / "b", names))).table
    assert table[["animal", "timepoint"]].to_numpy().tolist()[1:3] == [["dtr-7", "pre"], ["dtr-2", "post"]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sample", "pipeline"), [("walkway", "footprints"), ("limb", "limb"), ("tracks", "limb"), ("network", "network")]
)
def test_the_pipeline_is_recognised(tmp_path, sample, pipeline):
    copies(tmp_path, [f"sham/{number}{sample_path(sample).suffix}" for number in range(5)], sample)
    listing = list_recordings(tmp_path)
    assert (listing.pipeline, len(listing.recordings), listing.other_files) == (pipeline, 5, [])


def test_earlier_results_and_sheets_are_no_recordings(tmp_path):
    copies(tmp_path, ["a.csv", "study_results/recordings/a/joints.csv", ".trash/b.csv"])
    (tmp_path / "study_results/study.json").write_text("{}")
    (tmp_path / "study.csv").write_text("file,pipeline,animal,group,timepoint\n")
    assert list_recordings(tmp_path)[2:4] == ([tmp_path / "a.csv"], [])


@pytest.mark.parametrize(
    ("pattern", "path", "labels"),
    [
        ("{Group}-{animal}.csv", "wt-a-1.CSV", {"group": "wt", "animal": "a-1"}),
        ("{animal}_{time}", "m1_d7DLC_resnet50_gait.h5", {"animal": "m1", "timepoint": "d7"}),
        ("{animal}/{animal} (*)", "m1/m1 (2).avi", {"animal": "m1"}),
        ("{animal}/{animal}", "m1/m2.avi", None),
    ],
)
def test_patterns(pattern, path, labels):
    assert Pattern(pattern).labels_of(PurePosixPath(path)) == labels


@pytest.mark.parametrize("pattern", ["{group", "group-animal", "{file}"])
def test_a_faulty_pattern_is_refused(pattern):
    with pytest.raises(InputError, match="a pattern such as"):
        Pattern(pattern)
