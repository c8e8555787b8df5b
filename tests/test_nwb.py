"""Gait results written as NWB, and poses read from it."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pynwb
import pytest
import sleap_io
from ndx_pose import PoseEstimation, PoseEstimationSeries
from nwbinspector import Importance, inspect_nwbfile
from typer.testing import CliRunner

from napari_rodent_vision import InputError, Tracks, footprints, limb, load_tracks, save_nwb
from napari_rodent_vision.cli import app
from napari_rodent_vision.io.poses import is_tracks

TRACKS = Path(__file__).parents[1] / "sample_data/simulated_limb_tracks.csv"
DETAILS = {"start": "2026-03-14T09:30", "subject_id": "m12", "species": "mouse", "sex": "f", "age": "12 weeks"}


def assert_fit_for_an_archive(path):
    assert not pynwb.validate(path=str(path))
    assert not list(inspect_nwbfile(path, importance_threshold=Importance.CRITICAL))


def test_limb_tracks_are_stored_and_open_with_the_same_numbers(tmp_path):
    stride = limb.analyze(TRACKS, fps=100, cm_per_px=0.05)
    options = [word for name, value in DETAILS.items() for word in (f"--{name.replace('_', '-')}", value)]
    path = tmp_path / "new/m12.nwb"
    outcome = CliRunner().invoke(app, ["export", str(stride.save(tmp_path / "r")), "-o", str(path), *options])
    assert outcome.exit_code == 0 and "Warning" not in outcome.output
    assert_fit_for_an_archive(path)
    with pynwb.NWBHDF5IO(path) as io:
        file = io.read()
        assert (file.subject.species, file.subject.age, file.session_start_time.hour) == ("Mus musculus", "P12W", 9)
        strides = file.intervals["strides"].to_dataframe()
        assert np.allclose(strides["start_time"], stride.steps["lift_off_frame"] / 100)
        assert np.allclose(strides["stride_length_cm"], stride.steps["stride_length_cm"])
        knee = file.processing["behavior"]["angles"]["knee"]
        assert (knee.unit, knee.rate) == ("degrees", 100) and np.allclose(knee.data, stride.joints["knee_deg"])
    assert load_tracks(path).names == load_tracks(TRACKS).names
    pd.testing.assert_frame_equal(limb.analyze(path).measurements(), stride.measurements())


def test_a_walk_without_details_is_written_with_warnings(tmp_path, walked):
    warnings = " ".join(save_nwb(walked, tmp_path / "walk.nwb"))
    assert "start was not given" in warnings and "species" in warnings
    assert not pynwb.validate(path=str(tmp_path / "walk.nwb"))
    save_nwb(walked, tmp_path / "walk.nwb", **DETAILS)
    assert_fit_for_an_archive(tmp_path / "walk.nwb")
    with pynwb.NWBHDF5IO(tmp_path / "walk.nwb") as io:
        intervals = io.read().intervals
        assert len(intervals["stances"]) == len(walked.contacts)
        assert "Unit: cm." in intervals["strides"]["stride_length"].description
    again = footprints.analyze(tmp_path / "walk.nwb")
    whole = walked.timeline().stances.query(f"0 < first_frame and last_frame < {walked.frame_count - 1}")
    pd.testing.assert_frame_equal(again.timeline().stances, whole.reset_index(drop=True))
    first, second = (result.measurements().set_index("parameter")["value"] for result in (walked, again))
    same = ["RH_stand", "RH_swing", "RH_stride_length"]
    assert second[same].tolist() == pytest.approx(first[same].tolist(), rel=0.02)
    assert load_tracks(tmp_path / "walk.nwb").names == ("RF", "LF", "RH", "LH")


def test_the_inputs_date_stands_in_and_no_frame_rate_is_invented(tmp_path):
    warnings = save_nwb(limb.analyze(TRACKS), tmp_path / "a.nwb")
    assert any("frame numbers" in warning for warning in warnings)
    with pynwb.NWBHDF5IO(tmp_path / "a.nwb") as io:
        file = io.read()
        assert file.session_start_time.timestamp() == pytest.approx(TRACKS.stat().st_mtime, abs=1)
        assert "date of the input file" in file.notes
    assert load_tracks(tmp_path / "a.nwb").fps is None


def test_an_uneven_clock_is_kept(tmp_path):
    tracks = load_tracks(TRACKS)
    times = np.cumsum(np.where(np.arange(tracks.frame_count) < 250, 0.01, 0.0125)) - 0.01
    save_nwb(limb.analyze(replace(tracks, times=times)), tmp_path / "a.nwb")
    assert np.allclose(load_tracks(tmp_path / "a.nwb").time, times)


def test_footfalls_have_stances_and_no_tracks(tmp_path):
    footfalls = pd.DataFrame({"paw": "RH", "first_frame": [0, 20, 40], "last_frame": [11, 31, 51]})
    (warning,) = save_nwb(footprints.analyze(footfalls, fps=100), tmp_path / "a.nwb", **DETAILS)
    assert "no tracks" in warning and not is_tracks(tmp_path / "a.nwb")
    with pytest.raises(InputError, match="no poses"):
        load_tracks(tmp_path / "a.nwb")


def test_what_is_refused_leaves_a_file_as_it_was(tmp_path, strode, cultured):
    path = tmp_path / "a.nwb"
    path.write_text("a recording")
    refused = {"another file": {}, "a sex": {"sex": "x"}, "an age": {"age": "12"}, "a start": {"start": "3/4/26"}}
    for message, details in refused.items():
        with pytest.raises(InputError, match=message):
            save_nwb(strode, path, **details)
    with pytest.raises(InputError, match="footprints or limb"):
        save_nwb(cultured, path, overwrite=True)
    with pytest.raises(InputError, match="no NWB file"):
        load_tracks(path)
    assert path.read_text() == "a recording"


@pytest.mark.parametrize("fps", [None, 29.97])
def test_sleaps_file_in_which_each_point_skips_its_own_frames(tmp_path, fps):
    from sleap_io.io.nwb_predictions import write_nwb

    position = np.random.default_rng(0).uniform(0, 100, (300, 2, 3, 2))
    position[5:9, 0, 1] = np.nan
    position[:20, 1] = np.nan
    video = sleap_io.Video("walk.mp4", open_backend=False)
    skeleton = sleap_io.Skeleton(["nose", "hip", "ankle"], name="mouse")
    animals = [sleap_io.Track("black"), sleap_io.Track("white")]
    frames = []
    for frame, poses in enumerate(position):
        instances = [
            sleap_io.PredictedInstance.from_numpy(pose, skeleton, point_scores=np.full(3, 0.5), score=1, track=animal)
            for pose, animal in zip(poses, animals, strict=True)
        ]
        frames.append(sleap_io.LabeledFrame(video, frame, instances))
    clock = {"video_timestamps": np.arange(300) / fps} if fps else {}
    write_nwb(sleap_io.Labels(frames), str(tmp_path / "a.nwb"), pose_estimation_metadata=clock)
    tracks = load_tracks(tmp_path / "a.nwb")
    assert (tracks.individuals, tracks.keypoints, tracks.fps) == (("black", "white"), ("nose", "hip", "ankle"), fps)
    assert np.allclose(tracks.position, position.reshape(300, 6, 2), equal_nan=True)
    assert tracks.confidence[6].tolist() == [0.5, 0, 0.5, 0, 0, 0]


def test_deeplabcuts_names_lose_their_animal(tmp_path):
    tracks = load_tracks(TRACKS, fps=90)
    series = [
        PoseEstimationSeries(
            name=f"ind1_{name}",
            description=f"Keypoint {name} from individual ind1.",
            data=tracks.position[:, point],
            unit="pixels",
            reference_frame="the video",
            timestamps=tracks.time.round(3),
            confidence=tracks.confidence[:, point],
        )
        for point, name in enumerate(tracks.names)
    ]
    file = pynwb.NWBFile("a walk", "1", datetime(2026, 1, 1, tzinfo=UTC))
    file.create_processing_module("behavior", "poses", [PoseEstimation(pose_estimation_series=series)])
    with pynwb.NWBHDF5IO(tmp_path / "a.nwb", "w") as io:
        io.write(file)
    assert load_tracks(tmp_path / "a.nwb").fps == 90
    pd.testing.assert_frame_equal(limb.analyze(tmp_path / "a.nwb").steps, limb.analyze(tracks).steps)


def test_what_was_added_to_an_export_is_not_lost(tmp_path, strode):
    save_nwb(strode, tmp_path / "a.nwb")
    with pynwb.NWBHDF5IO(tmp_path / "a.nwb", "r+") as io:
        file = io.read()
        file.add_trial(start_time=0.0, stop_time=1.0)
        io.write(file)
    with pytest.raises(InputError, match="unchanged export"):
        save_nwb(strode, tmp_path / "a.nwb")


def test_an_input_that_has_gone_is_warned_of(tmp_path):
    (tmp_path / "a.csv").write_bytes(TRACKS.read_bytes())
    limb.analyze(tmp_path / "a.csv", fps=100).store(tmp_path / "r", overwrite=False, with_report=False)
    (tmp_path / "a.csv").unlink()
    (warning,) = save_nwb(limb.load(tmp_path / "r"), tmp_path / "a.nwb", **DETAILS)
    assert "has moved" in warning


def test_paws_in_3d_are_stored_as_they_were_given(tmp_path):
    foot = load_tracks(TRACKS).position[:, -1, :1] * [1, 0, 0]
    homes = np.array([[60, -20, 30], [60, 20, 40], [-60, -20, 0], [-60, 20, 10]])
    position = np.stack([np.roll(foot, lag, axis=0) for lag in (0, 20, 20, 0)], axis=1) + homes
    tracks = Tracks(("RF", "LF", "RH", "LH"), position, np.ones((len(foot), 4)), fps=100, unit="mm")
    save_nwb(footprints.analyze(tracks), tmp_path / "a.nwb")
    again = load_tracks(tmp_path / "a.nwb")
    assert again.unit == "mm" and np.array_equal(again.position, position)
