"""Tracks in memory, and their way to and from the datasets of the movement package."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from napari_rodent_vision import InputError
from napari_rodent_vision.data.tracks import Tracks, as_tracks


def random_tracks(names, axes=2, **facts):
    random = np.random.default_rng(0)
    position = random.uniform(0, 100, (6, len(names), axes))
    position[2, 0] = np.nan
    return Tracks(names, position, random.uniform(0, 1, (6, len(names))), **facts)


FLAT = random_tracks(("hip", "knee", "ankle"))
SPATIAL = random_tracks(("hip", "knee", "ankle"), axes=3, fps=29.97, unit="mm")
PAIR = random_tracks(("rat/hip", "rat/knee", "mouse/hip", "mouse/knee", "mouse/tail"), fps=250)
EACH_KIND = pytest.mark.parametrize("tracks", [FLAT, SPATIAL, PAIR], ids=["2D", "3D", "two animals"])


def assert_same(found, expected):
    assert (found.names, found.fps, found.unit) == (expected.names, expected.fps, expected.unit)
    np.testing.assert_array_equal(found.position, expected.position)
    np.testing.assert_array_equal(found.confidence, expected.confidence)


def test_time_is_in_seconds_only_if_the_rate_is_known():
    assert FLAT.time.tolist() == [0, 1, 2, 3, 4, 5]
    assert PAIR.time[:3].tolist() == [0, 0.004, 0.008]


def test_names_are_split_into_individuals_and_keypoints():
    assert (PAIR.individuals, PAIR.keypoints) == (("rat", "mouse"), ("hip", "knee", "tail"))
    one_animal = random_tracks(("hip", "heel/ankle"))
    assert (one_animal.individuals, one_animal.keypoints) == (("id_0",), ("hip", "heel/ankle"))
    assert repr(PAIR) == "<Tracks: 6 frames at 250 fps, 2 individuals, 3 keypoints, 2D in px>"


def test_the_dataset_has_movements_layout():
    dataset = PAIR.to_xarray()
    assert dataset.position.dims == ("time", "space", "keypoint", "individual")
    assert dataset.confidence.dims == ("time", "keypoint", "individual")
    assert (dataset.ds_type, dataset.time_unit, dataset.fps) == ("poses", "seconds", 250)
    knee = dataset.sel(time=0.004, keypoint="knee", individual="mouse")
    assert knee.position.sel(space="y") == PAIR.position[1, 3, 1]
    assert knee.confidence == PAIR.confidence[1, 3]
    assert dataset.position.sel(keypoint="tail", individual="rat").isnull().all()
    without_rate = FLAT.to_xarray()
    assert without_rate.time_unit == "frames"
    assert "fps" not in without_rate.attrs


@EACH_KIND
def test_movement_accepts_the_dataset_and_would_make_the_same(tracks):
    validators = pytest.importorskip("movement.validators.datasets", exc_type=ImportError)
    ours = tracks.to_xarray()
    validators.ValidPosesInputs.validate(ours)
    theirs = validators.ValidPosesInputs(
        position_array=ours.position.values,
        confidence_array=ours.confidence.values,
        keypoint_names=tracks.keypoints,
        individual_names=tracks.individuals,
        fps=tracks.fps,
        source_software=ours.source_software,
    ).to_dataset()
    xr.testing.assert_equal(ours, theirs)
    assert ours.attrs == theirs.attrs
    assert_same(Tracks.from_xarray(theirs), replace(tracks, unit="px"))


@EACH_KIND
def test_the_round_trip_keeps_everything(tracks):
    assert_same(Tracks.from_xarray(tracks.to_xarray()), tracks)


@EACH_KIND
def test_dimensions_may_be_plural_and_in_any_order(tracks):
    dataset = tracks.to_xarray().rename(keypoint="keypoints", individual="individuals")
    dataset = dataset.transpose("individuals", "keypoints", "time", "space").isel(space=slice(None, None, -1))
    assert_same(Tracks.from_xarray(dataset), tracks)


def test_one_animal_may_be_selected():
    mouse = Tracks.from_xarray(PAIR.to_xarray().sel(individual="mouse"))
    assert_same(mouse, Tracks(("hip", "knee", "tail"), PAIR.position[:, 2:], PAIR.confidence[:, 2:], fps=250))


@EACH_KIND
def test_points_without_a_confidence_are_sure(tracks):
    dataset = tracks.to_xarray()
    sure = replace(tracks, confidence=np.ones_like(tracks.confidence))
    assert_same(Tracks.from_xarray(dataset.drop_vars("confidence")), sure)
    assert_same(Tracks.from_xarray(dataset.assign(confidence=dataset.confidence * np.nan)), sure)


def test_the_confidence_of_an_animal_is_that_of_its_keypoints():
    dataset = FLAT.to_xarray()
    dataset["confidence"] = dataset.confidence.isel(keypoint=0, drop=True).T
    np.testing.assert_array_equal(Tracks.from_xarray(dataset).confidence, FLAT.confidence[:, [0, 0, 0]])


@EACH_KIND
def test_skipped_frames_keep_their_time(tracks):
    found = Tracks.from_xarray(tracks.to_xarray().isel(time=[1, 3, 4]))
    assert found.frame_count == 4
    assert np.isnan(found.position[1]).all()
    np.testing.assert_array_equal(found.position[[0, 2, 3]], tracks.position[[1, 3, 4]])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda dataset: dataset.position, "type DataArray"),
        (lambda dataset: dataset.rename(position="xy"), "'position', but found xy, confidence"),
        (lambda dataset: dataset.isel(keypoint=0), "found time, space, individual"),
        (lambda dataset: dataset.expand_dims("view"), "found view, time"),
        (lambda dataset: dataset.isel(time=slice(0)), "empty"),
        (lambda dataset: dataset.sel(space=["x", "z"]), "x, z under 'space'"),
        (lambda dataset: dataset.assign(position=dataset.position.astype(str)), "numbers in 'position'"),
        (lambda dataset: dataset.assign(confidence=dataset.position), "a confidence with"),
        (lambda dataset: dataset.assign(confidence=("keypoints", [1, 1])), "a confidence for each"),
        (lambda dataset: dataset.assign_coords(keypoint=["a", "b", "a"]), "'a' twice"),
        (lambda dataset: dataset.assign_attrs(fps=0), "above 0"),
        (lambda dataset: dataset.assign_attrs(fps=None), "a frame rate for times in seconds"),
        (lambda dataset: dataset.assign_attrs(fps=45), "between frames"),
        (lambda dataset: dataset.isel(time=[0, 2, 1]), "out of order"),
        (lambda dataset: dataset.assign_coords(time=np.arange(6).astype("m8[s]")), "seconds or frames"),
        (lambda dataset: dataset.assign(position=dataset.position.assign_attrs(space_unit="inch")), "'inch'"),
    ],
)
def test_a_dataset_that_cannot_be_used_says_why(spoil, message):
    with pytest.raises(InputError, match=message):
        Tracks.from_xarray(spoil(SPATIAL.to_xarray()))


def test_only_tracks_and_datasets_are_taken_as_tracks():
    assert as_tracks(PAIR) is PAIR
    assert_same(as_tracks(PAIR.to_xarray()), PAIR)
    assert as_tracks(xr.DataArray(np.zeros((3, 8, 8)))) is None


def test_other_input_does_not_import_xarray():
    code = (
        "import sys; from napari_rodent_vision.data.tracks import as_tracks; "
        "assert as_tracks('a.csv') is None and 'xarray' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
