"""What works from a file works from memory, and is saved whole."""

from dataclasses import replace

import pandas as pd
import pytest

from napari_rodent_vision import InputError, footprints
from napari_rodent_vision.footprints.pipeline import PIPELINE
from napari_rodent_vision.footprints.simulate import Walk
from napari_rodent_vision.io.deeplabcut import save_deeplabcut
from napari_rodent_vision.io.poses import load_tracks

FOOTFALL_COLUMNS = ["paw", "first_frame", "last_frame", "x", "y"]


@pytest.fixture(scope="module")
def tracks_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("tracks") / "walk.csv"
    save_deeplabcut(path, Walk(count=240, lighting="backlit", rest=(0, 0), fps=100).tracks(0.2))
    return path


@pytest.fixture(scope="module")
def from_tracks_file(tracks_file):
    return footprints.analyze(tracks_file, fps=100, cm_per_px=0.1)


@pytest.fixture
def footfalls(from_tracks_file):
    return from_tracks_file.contacts[FOOTFALL_COLUMNS].round(3)


def assert_same_tables(result, expected, exactly=True):
    assert list(result.tables()) == list(expected.tables())
    for name, table in expected.tables().items():
        pd.testing.assert_frame_equal(result.tables()[name], table, check_exact=exactly, check_dtype=exactly, atol=1e-3)
    assert (result.quality, result.warnings) == (expected.quality, expected.warnings)


def assert_reopens_whole(result, folder):
    """The saved result has the same tables, and all that it takes to measure them again."""
    opened = footprints.load(result.save(folder))
    assert_same_tables(opened, result, exactly=False)
    assert opened.summary() == result.summary()
    assert_same_tables(PIPELINE.run(opened, PIPELINE.stages[-1:]), result, exactly=False)


@pytest.mark.parametrize("as_dataset", [False, True])
def test_tracks_give_the_tables_of_their_file(tracks_file, from_tracks_file, as_dataset, tmp_path):
    tracks = load_tracks(tracks_file)
    result = footprints.analyze(tracks.to_xarray() if as_dataset else tracks, fps=100, cm_per_px=0.1)
    assert_same_tables(result, from_tracks_file)
    assert_reopens_whole(result, tmp_path)


@pytest.mark.parametrize("as_dataset", [False, True])
def test_tracks_bring_their_frame_rate_and_unit(tracks_file, from_tracks_file, as_dataset, tmp_path):
    tracks = replace(load_tracks(tracks_file), fps=100, unit="mm")
    result = footprints.analyze(tracks.to_xarray() if as_dataset else tracks)
    assert_same_tables(result, from_tracks_file, exactly=False)
    assert_reopens_whole(result, tmp_path)


@pytest.mark.parametrize("columns", [FOOTFALL_COLUMNS, FOOTFALL_COLUMNS[:3]])
def test_a_data_frame_of_footfalls_gives_the_tables_of_its_file(footfalls, columns, tmp_path):
    table = footfalls[columns].sample(frac=1, random_state=0)
    table.to_csv(tmp_path / "footfalls.csv", index=False)
    untouched = table.copy()
    result = footprints.analyze(table, fps=100, cm_per_px=0.1)
    assert_same_tables(result, footprints.analyze(tmp_path / "footfalls.csv", fps=100, cm_per_px=0.1))
    assert_reopens_whole(result, tmp_path / "out")
    pd.testing.assert_frame_equal(table, untouched)


def test_a_data_frame_that_is_no_footfalls_is_refused(footfalls):
    with pytest.raises(InputError, match="last_frame"):
        footprints.analyze(footfalls.drop(columns="last_frame"))
    with pytest.raises(InputError, match=r"a paw such as.*data row 1"):
        footprints.analyze(footfalls.assign(paw="tail"))
