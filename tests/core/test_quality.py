import base64
import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import av
import cv2
import numpy as np
import pytest
from typer.testing import CliRunner

from napari_rodent_vision import InputError, footprints, limb
from napari_rodent_vision.analyses import load_result, pipeline
from napari_rodent_vision.cli import app
from napari_rodent_vision.core.quality import Quality, at_places, in_frames
from napari_rodent_vision.footprints.parts import PAW_COLOURS
from napari_rodent_vision.io.video import Video
from napari_rodent_vision.samples import sample_path

pytestmark = pytest.mark.slow

FIXTURES = Path(__file__).parents[1] / "fixtures/format_1"


def run(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def has_colour(picture, colour, near=np.s_[:, :]):
    return np.abs(picture[near].astype(int) - list(bytes.fromhex(colour[1:]))).max(axis=2).min() < 45


@pytest.mark.parametrize("name", ["walked", "strode", "cultured"])
def test_the_verdict_is_stored_and_opens_the_report_with_pictures(request, tmp_path, name):
    sound = request.getfixturevalue(name)
    doubt = (
        at_places("check", "<Odd>", np.array([40 + 50j]), "look")
        if name == "cultured"
        else in_frames("check", "<Odd>", [41], "look")
    )
    result = replace(sound, quality=Quality("check", (doubt,)))
    record = json.loads((result.save(tmp_path) / "settings.json").read_text(encoding="utf-8"))["quality"]
    assert (sound.quality.verdict, record["verdict"], record["reasons"]) == ("good", "check", [doubt.reason])
    assert load_result(tmp_path).quality == result.quality
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    marks = ["Verdict: check", "&lt;Odd&gt;", "data:image/jpeg", ": reason 1", "Key numbers", "data:image/png"]
    assert sorted(marks, key=page.index) == marks
    pictures = [base64.b64decode(own) for own in re.findall('image/jpeg;base64,([^"]+)', page)]
    assert len(set(pictures)) >= 4
    assert all(cv2.imdecode(np.frombuffer(own, np.uint8), cv2.IMREAD_COLOR).std() > 10 for own in pictures)


@pytest.mark.parametrize("name", ["footprints", "limb", "network"])
def test_a_result_without_a_verdict_opens_as_not_checked_until_its_last_stage_runs(name):
    result = load_result(FIXTURES / name)
    stages = pipeline(name).stages_for(result)
    assert (result.quality.verdict, result.quality.reasons) == ("not checked", [])
    checked = pipeline(name).run(result, stages[-1:])
    assert checked.quality.verdict != "not checked"
    assert pipeline(name).run(checked, []).quality == checked.quality
    assert pipeline(name).run(checked, stages[-2:-1]).quality.verdict == "not checked"


def test_the_command_says_the_verdict_first_and_exits_as_ever(tmp_path):
    outcome = run("limb", sample_path("tracks"), "-o", tmp_path, "--fps", 10)
    verdict, reason, *_, note = outcome.output.splitlines()
    assert outcome.exit_code == 0
    assert verdict.startswith("Verdict: failed")
    assert "--fps" in reason
    assert note.startswith("  Note: No scale")


def test_a_reopened_result_gets_the_same_verdict_and_says_when_its_video_is_gone(tmp_path):
    video = shutil.copy(sample_path("walkway"), tmp_path)
    folder, last = footprints.analyze(video).save(tmp_path / "out"), pipeline("footprints").stages[-1:]
    assert pipeline("footprints").run(load_result(folder), last).quality == Quality("good")
    Path(video).unlink()
    assert "not at hand" in pipeline("footprints").run(load_result(folder), last).quality.reasons[0]
    assert "has moved" in run("movie", folder, "-o", tmp_path / "a.mp4").output


def test_the_movie_has_each_paw_on_each_frame_in_a_form_that_plays_anywhere(tmp_path):
    result = footprints.analyze(sample_path("walkway"))
    assert run("movie", result.save(tmp_path), "-o", tmp_path / "new/a.mp4").exit_code == 0
    with av.open(tmp_path / "new/a.mp4") as container:
        stream = container.streams.video[0]
        assert (stream.codec_context.name, stream.codec_context.pix_fmt, stream.average_rate) == ("h264", "yuv420p", 50)
    content, movie = (tmp_path / "new/a.mp4").read_bytes(), Video(tmp_path / "new/a.mp4")
    assert content.index(b"moov") < content.index(b"mdat")
    assert movie.shape == result.frames.shape
    for paw in result.paws[20:-20:15].itertuples():
        near = np.s_[int(paw.y) - 12 : int(paw.y) + 12, max(0, int(paw.x) - 12) : int(paw.x) + 12]
        assert has_colour(movie.read(paw.frame), PAW_COLOURS[paw.paw], near)


def test_a_fast_odd_sized_or_unfilmed_limb_makes_a_movie(tmp_path, stride):
    filmed = limb.analyze(stride[:30][:, :239, :319], fps=100)
    movie = Video(filmed.save_movie(tmp_path / "a.mp4"))
    assert movie.shape == (30, 240, 320, 3)
    assert np.diff(movie.times) == pytest.approx(1 / 30)
    x, y = stride.joints[9, 2].astype(int)
    assert has_colour(movie.read(9), "#56B4E9", np.s_[y - 5 : y + 5, x - 5 : x + 5])
    movie = Video(limb.analyze(stride.tracks()).save_movie(tmp_path / "a.mp4", fps=10))
    assert (len(movie), movie.times[1]) == (stride.count, pytest.approx(0.1))
    assert has_colour(movie.read(9), "#56B4E9")


def test_a_movie_replaces_no_other_file(tmp_path, strode, cultured):
    (tmp_path / "mine.mp4").write_bytes(b"mine")
    for result, name, message in (
        (strode, "mine.mp4", "--overwrite"),
        (strode, "a.avi", r"\.mp4"),
        (replace(strode, source=replace(strode.source, path=tmp_path / "mine.mp4")), "mine.mp4", "itself"),
    ):
        with pytest.raises(InputError, match=message):
            result.save_movie(tmp_path / name)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"mine"]
    assert run("movie", replace(cultured).save(tmp_path / "dish"), "-o", tmp_path / "b.mp4").exit_code == 2
