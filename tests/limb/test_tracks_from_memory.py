"""Tracks that are given as objects do all that their file does."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import napari_rodent_vision as rv
from napari_rodent_vision import InputError, limb
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.io.deeplabcut import save_deeplabcut
from napari_rodent_vision.limb.pipeline import PIPELINE
from napari_rodent_vision.limb.simulate import Stride

pytestmark = pytest.mark.slow

RUMP = "rump=tail,hip,crest"


def with_tail(tracks):
    tail = tracks.triples[:, 1:2] + [-40, 0, 0]
    return Tracks.from_triples((*tracks.names, "tail"), np.hstack([tracks.triples, tail]))


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    tracks = with_tail(Stride(count=200).tracks(0.3))
    tracks.confidence[70:74, 2] = 0.1
    path = tmp_path_factory.mktemp("tracks") / "trial.csv"
    save_deeplabcut(path, tracks)
    return path


def assert_same_tables(result, expected):
    assert result.tables().keys() == expected.tables().keys()
    for name, table in expected.tables().items():
        pd.testing.assert_frame_equal(result.tables()[name].isna(), table.isna())
        pd.testing.assert_frame_equal(
            result.tables()[name].dropna(axis=1, how="all"), table.dropna(axis=1, how="all"), check_dtype=False
        )
    assert result.quality == expected.quality


@pytest.mark.parametrize("given", [lambda tracks: tracks, Tracks.to_xarray], ids=["Tracks", "xarray"])
def test_they_give_the_tables_of_their_file_also_once_saved_and_loaded(file, given, tmp_path):
    from_file = limb.analyze(file, fps=100)
    from_memory = limb.analyze(given(rv.load_tracks(file, fps=100)))
    assert len(from_file.steps) == 4
    assert_same_tables(from_memory, from_file)
    assert_same_tables(limb.load(from_memory.save(tmp_path)), from_file)


def test_a_reopened_result_still_has_every_part_and_can_run_every_stage(file, tmp_path):
    saved = limb.analyze(rv.load_tracks(file, fps=100)).save(tmp_path / "first")
    loaded = limb.load(limb.load(saved).save(tmp_path / "second"))
    settings = loaded.settings.updated(extra_angles=RUMP, min_confidence=0.05)
    expected = limb.analyze(file, settings, fps=100)
    assert_same_tables(PIPELINE.run(replace(loaded, settings=settings), PIPELINE.stages_for(loaded)), expected)
    assert_same_tables(PIPELINE.afresh(loaded, settings), expected)


def test_three_dimensions_the_rate_and_the_unit_are_kept(tmp_path):
    flat = Stride(count=130).tracks()
    position = np.dstack([flat.position, np.zeros((130, 5)) + [0, 0, 9, 0, 0]])
    tracks = Tracks(flat.names, position, flat.confidence, fps=100, unit="mm")
    loaded = limb.load(limb.analyze(tracks.to_xarray()).save(tmp_path))
    assert (loaded.tracks.names, loaded.tracks.fps, loaded.tracks.unit) == (tracks.names, 100, "mm")
    assert np.array_equal(loaded.tracks.position, position)
    assert {"cycle_s", "stride_length_cm"} <= set(loaded.steps)


def test_the_tracks_of_a_file_are_not_copied_into_the_folder(file, tmp_path):
    assert not list(limb.analyze(file).save(tmp_path).glob("*.npz"))


def test_a_tracker_refuses_them(file, tmp_path):
    with pytest.raises(InputError, match="a video for the tracker"):
        limb.analyze(rv.load_tracks(file).to_xarray(), tracker=tmp_path / "model.pt")
