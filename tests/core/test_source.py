"""An input is known by what it held when it was opened."""

import hashlib
import json
import os
import shutil
from threading import Event

import pytest

from napari_rodent_vision import InputError, footprints, limb, network
from napari_rodent_vision.core import source
from napari_rodent_vision.core.source import Source
from napari_rodent_vision.io.video import save_video
from napari_rodent_vision.limb.pipeline import PIPELINE
from napari_rodent_vision.limb.simulate import Stride
from napari_rodent_vision.samples import sample_path

pytestmark = pytest.mark.slow

PATIENCE = 30  # s that a test waits for another thread


def sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def recorded(folder):
    return json.loads((folder / "settings.json").read_text(encoding="utf-8"))["input"]


@pytest.fixture
def video(tmp_path):
    save_video(tmp_path / "run.avi", Stride(count=40).stream(), 90)
    return tmp_path / "run.avi"


def film_again(video):
    save_video(video, Stride(count=40, lift=5).stream(), 90)


@pytest.fixture
def hashed(monkeypatch):
    """The files that have been hashed, each as often as it was."""
    files = []
    hash_of = source._hash_of

    def counted(paths):
        files.extend(paths)
        return hash_of(paths)

    monkeypatch.setattr(source, "_hash_of", counted)
    return files


@pytest.mark.parametrize(("module", "sample"), [(footprints, "walkway"), (limb, "tracks"), (network, "network")])
def test_a_file_replaced_before_saving_is_not_recorded(tmp_path, module, sample):
    path = tmp_path / sample_path(sample).name
    shutil.copy(sample_path(sample), path)
    result = module.analyze(path)
    path.write_bytes(b"another recording")
    result.save(tmp_path / "out")
    assert recorded(tmp_path / "out")["sha256"] == sha256(sample_path(sample))
    assert module.load(tmp_path / "out").source.path is None
    shutil.copy(sample_path(sample), path)
    assert module.load(tmp_path / "out").source.path == path


def test_a_video_replaced_during_the_analysis_is_refused(video):
    def replace_once(task, done, total):
        if task == "Checking":
            film_again(video)

    with pytest.raises(InputError, match=r"'run\.avi' as it was opened"):
        limb.analyze(video, progress=replace_once)


def test_a_replaced_video_is_not_read_but_later_stages_still_run(video, tmp_path):
    result = limb.analyze(video)
    original = sha256(video)
    film_again(video)
    with pytest.raises(InputError, match="moved or changed"):
        PIPELINE.run(result, PIPELINE.stages)
    with pytest.raises(InputError, match="moved or changed"):
        result.save_movie(tmp_path / "run.mp4")
    again = PIPELINE.run(result, PIPELINE.stages_for(result)[-2:])
    assert "is not shown" in again.notes["load"][0]
    assert recorded(again.save(tmp_path / "out"))["sha256"] == original


def test_a_video_is_hashed_once(video, tmp_path, hashed):
    limb.load(limb.analyze(video).save(tmp_path / "out")).save(tmp_path / "out")
    assert hashed == [video]


def test_a_worker_takes_the_hash_that_the_study_has_read(video, hashed):
    known = Source.of(video).hashed()
    del source._contents[known.stamp]  # as in another process
    assert Source.of(video, known).digest() == known.sha256
    assert hashed == [video]
    film_again(video)
    assert Source.of(video, known).digest() == sha256(video)


def test_opening_does_not_wait_for_the_hash_and_a_file_replaced_meanwhile_has_none(video, tmp_path, monkeypatch):
    replaced = Event()
    hash_of = source._hash_of
    monkeypatch.setattr(source, "_hash_of", lambda paths: replaced.wait(PATIENCE) and hash_of(paths))
    opened = Source.of(video)
    film_again(video)
    replaced.set()
    assert opened.has_changed()
    assert opened.record(tmp_path)["sha256"] is None
    assert opened.record(tmp_path)["path"] is None


def test_content_decides_and_not_the_date(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("first")
    opened = Source.of(path).hashed()
    date = path.stat().st_mtime_ns
    os.utime(path, (0, 0))
    assert not opened.has_changed()
    (tmp_path / "b.csv").write_text("other")
    os.utime(tmp_path / "b.csv", ns=(date, date))
    (tmp_path / "b.csv").replace(path)
    assert opened.has_changed()


def test_a_folder_of_frames_changes_with_any_of_them(tmp_path):
    for number in range(3):
        (tmp_path / f"{number}.png").write_text(str(number))
    opened = Source.of(tmp_path).hashed()
    assert opened.sha256 == hashlib.sha256(b"012").hexdigest()
    (tmp_path / "1.png").write_text("another")
    assert opened.has_changed()
