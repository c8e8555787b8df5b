import os
import pickle
import time

import numpy as np
import pandas as pd
import pytest
import tifffile

from napari_rodent_vision import footprints, limb
from napari_rodent_vision.data.corrected_frames import corrected
from napari_rodent_vision.footprints.simulate import Walk
from napari_rodent_vision.io.recordings import load_frames
from napari_rodent_vision.io.video import Video, save_video
from napari_rodent_vision.limb.find import fit
from napari_rodent_vision.limb.simulate import Stride
from napari_rodent_vision.parallel import cores, passes
from napari_rodent_vision.parallel.helper import Helper
from napari_rodent_vision.parallel.passes import over_recording
from napari_rodent_vision.progress import silent

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def counting(tmp_path_factory):
    """A video of 1200 frames with a key frame every 25, whose brightness rises."""
    path = tmp_path_factory.mktemp("video") / "count.avi"
    texture = np.random.default_rng(0).integers(0, 120, (32, 48), np.uint8)  # a plain picture would get more key frames
    save_video(path, (texture + number // 10 for number in range(1200)), 25)
    return path


def test_chunks_start_at_key_frames_and_cover_the_span(counting):
    video = Video(counting)
    assert passes.chunks_of(video) == [range(start, start + 300) for start in (0, 300, 600, 900)]
    assert passes.chunks_of(video, range(110, 600)) == [range(110, 350), range(350, 600)]


def test_a_survey_prefers_key_frames_but_keeps_its_spread(counting):
    video = Video(counting)
    assert set(passes.survey_numbers(video, 16)) <= set(range(0, 1200, 25))
    dense = passes.survey_numbers(video, 200)
    assert len(set(dense)) == 200
    assert 0 < np.diff(dense).min() <= np.diff(dense).max() <= 12


def test_frames_are_the_same_from_a_copy_and_from_threads(counting, monkeypatch):
    monkeypatch.setattr(cores, "usable_cores", lambda: 3)
    video, numbers = corrected(Video(counting), 1.5), [0, 1, 24, 25, *range(90, 1200, 37)]
    expected = np.array(list(video.stream()))[numbers]
    video.still(0)
    copy = pickle.loads(pickle.dumps(video))
    assert not copy.stills
    assert np.array_equal(list(copy.read_many(numbers)), expected)
    assert np.array_equal(passes.read_frames(video, numbers, "", silent), expected)


def test_damage_that_a_helper_meets_is_noted(counting, with_helper):
    parent = os.getpid()

    def work(frames, part, progress):
        if os.getpid() != parent:
            frames.note_damage()
        time.sleep(0.1)

    video = Video(counting)
    video.damaged = True  # as where a header states more frames, which is another warning
    with with_helper("napari_rodent_vision.parallel.passes"):
        passes.over_recording(video, work, range(4), 4, "", silent)
    assert "damaged" in video.warnings[0]


@pytest.mark.parametrize(("pipeline", "video"), [(footprints, Walk(count=200, nuisances=True)), (limb, Stride(200))])
def test_a_result_does_not_depend_on_the_cores(pipeline, video, with_helper, monkeypatch, tmp_path):
    save_video(path := tmp_path / "video.avi", video.stream(), video.fps)
    monkeypatch.setattr(passes, "_LONGEST_CHUNK", 50)
    monkeypatch.setattr(fit, "_CHUNK_FRAMES", 50)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    alone, given, do = pipeline.analyze(path), [], Helper.do
    monkeypatch.setattr(Helper, "do", lambda *task: given.append(outcome := do(*task)) or outcome)
    with with_helper(f"{pipeline.__name__}.pipeline"):
        shared = pipeline.analyze(path)
        shared.save(tmp_path / "shared")
    assert len(given) > 6
    for name, table in alone.tables().items():
        pd.testing.assert_frame_equal(table, shared.tables()[name], check_exact=True)
    assert (alone.save(tmp_path / "alone") / "report.html").read_bytes() == (shared.folder / "report.html").read_bytes()


def test_a_tiff_stack_and_a_folder_are_shared_among_processes(tmp_path, with_helper):
    frames = np.random.default_rng(0).integers(0, 255, (6, 8, 9), np.uint8)
    tifffile.imwrite(tmp_path / "a.tif", frames, imagej=True, metadata={"axes": "TYX"})
    (tmp_path / "folder").mkdir()
    for number, frame in enumerate(frames):
        tifffile.imwrite(tmp_path / f"folder/{number}.tif", frame)

    def work(recording, number, progress):
        time.sleep(0.05)
        return recording.read(number), os.getpid()

    for name in ("a.tif", "folder"):
        with with_helper():
            outcomes = over_recording(load_frames(tmp_path / name), work, range(6), 6, "", silent)
        pictures, processes = zip(*outcomes, strict=True)
        assert np.array_equal(pictures, frames)
        assert len(set(processes)) == 2
