"""A result never replaces what has come into its folder since it was loaded."""

import os
from dataclasses import replace

import pytest

from napari_rodent_vision import InputError, limb
from napari_rodent_vision.core.result_folder import note_moved_input
from napari_rodent_vision.limb.pipeline import PIPELINE
from napari_rodent_vision.samples import sample_path

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def tracked():
    return limb.analyze(sample_path("tracks"))


@pytest.fixture
def folder(tracked, tmp_path):
    return replace(tracked).save(tmp_path / "out")


def without_step(result, row):
    return result.corrected({"steps": 1}, steps=result.steps.drop(index=row))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_correction_is_counted_in_a_copy(tracked):
    twice = without_step(without_step(tracked, 0), 1)
    assert twice.corrections == {"steps": 2}
    assert len(twice.steps) == len(tracked.steps) - 2
    assert tracked.corrections == {}


def test_the_other_copys_correction_is_not_erased(folder):
    first = limb.load(folder)
    second = limb.load(folder)
    without_step(first, 0).save(folder)
    before = contents(folder)
    for outdated in (first, second):
        with pytest.raises(InputError, match=r"has changed since.*overwrite=True"):
            outdated.save(folder)
    assert contents(folder) == before
    second.save(folder, overwrite=True)
    assert limb.load(folder).corrections == {}


def test_corrections_with_the_same_counts_and_dates_are_told_apart(folder):
    mine = without_step(limb.load(folder), 0)
    theirs = without_step(limb.load(folder), 1)
    mine.save(folder)
    dates = {path: path.stat().st_mtime_ns for path in folder.iterdir()}
    record = (folder / "settings.json").read_bytes()
    theirs.save(folder, overwrite=True)
    for path, date in dates.items():
        os.utime(path, ns=(date, date))
    assert (folder / "settings.json").read_bytes() == record
    with pytest.raises(InputError, match="has changed since"):
        mine.save(folder)


def test_a_save_that_comes_between_the_check_and_the_exchange_is_kept(folder, monkeypatch):
    slow = limb.load(folder)
    quick = without_step(limb.load(folder), 0)
    monkeypatch.setattr(slow, "_write", lambda staging: quick.save(folder))
    with pytest.raises(InputError, match="has changed since"):
        slow.save(folder)
    assert limb.load(folder).corrections == {"steps": 1}


def test_a_result_and_its_later_copies_save_again_and_again(folder):
    result = limb.load(folder)
    for copy in (lambda same: same, replace, lambda old: PIPELINE.run(old, PIPELINE.stages[-1:])):
        result = copy(result)
        result.save(folder)
        result = without_step(result, result.steps.index[0])
        result.save(folder)
    assert limb.load(folder).corrections == {"steps": 1}


def test_what_loses_no_work_is_no_change(folder, tmp_path):
    result = limb.load(folder)
    note_moved_input(folder, tmp_path / "renamed.csv")
    (folder / "evaluation.json").write_text("{}")
    (folder / "notes.txt").write_text("mine")
    (folder / "cycle.csv").unlink()
    os.utime(folder / "steps.csv", (0, 0))
    result.save(folder)
    assert (folder / "cycle.csv").exists()
