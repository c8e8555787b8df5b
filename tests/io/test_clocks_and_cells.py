"""The clock of a table of tracks, and the cells that labs leave empty or write in their own way."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from napari_rodent_vision import InputError, footprints, limb
from napari_rodent_vision.data.time_stamps import clock_of_rows
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.footprints.simulate import Walk
from napari_rodent_vision.io.deeplabcut import save_deeplabcut
from napari_rodent_vision.io.poses import load_tracks
from napari_rodent_vision.io.tables import TextTable
from napari_rodent_vision.limb.simulate import Stride

TRACKS = Stride(count=130).tracks()
UNEVEN = np.cumsum([0] + [0.01] * 79 + [0.0125] * 50)


def table_file(folder, **columns):
    headings = [f"{name}_{axis}" for name in TRACKS.names for axis in "xy"]
    table = pd.DataFrame(TRACKS.position.reshape(130, -1), columns=headings)
    table.assign(**columns).to_csv(folder / "a.csv", index=False)
    return folder / "a.csv"


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("fps", "decimals"), [(29.97, 3), (100, 2), (100, 5), (240, 3), (300, 3), (1000, 3)])
def test_rounded_stamps_with_lost_rows_and_empty_cells_give_the_even_clock(fps, decimals, seed):
    random = np.random.default_rng(seed)
    lost = [*random.integers(1, 999, 8), *range(500, 560)]
    frames = np.delete(np.arange(1000), lost)
    seconds = (frames / fps + 7).round(decimals)
    is_between_neighbours = np.flatnonzero(frames[2:] - frames[:-2] == 2) + 1
    seconds[[0, random.choice(is_between_neighbours)]] = np.nan
    clock = clock_of_rows(seconds)
    assert (clock.fps, clock.times) == (fps, None)
    assert clock.frames.tolist() == frames.tolist()


@pytest.mark.parametrize("fps", [60, 90, 250])
def test_stamps_that_are_as_coarse_as_the_frames_give_the_even_clock(fps):
    clock = clock_of_rows((np.arange(900) / fps).round(2))
    assert (clock.fps, clock.times, clock.frames[-1]) == (fps, None, 899)


def test_a_rate_that_halves_is_no_row_of_gaps():
    seconds = np.cumsum([0] + [0.01] * 79 + [0.02] * 50)
    np.testing.assert_allclose(clock_of_rows(seconds).times, seconds)


@pytest.mark.parametrize("columns", [{}, {"frame": np.arange(130)}])
def test_an_uneven_clock_is_kept_all_the_way(tmp_path, columns):
    path = table_file(tmp_path, time_s=UNEVEN + 3, **columns)
    tracks = load_tracks(path)
    assert (tracks.fps, load_tracks(path, fps=50).times) == (100, None)
    dataset = tracks.to_xarray()
    foreign = dataset.copy()
    del foreign.attrs["clock"]
    reopened = limb.load(limb.analyze(dataset).save(tmp_path / "result"))
    for times in (tracks.time, Tracks.from_xarray(foreign).time, reopened.tracks.time, reopened.clock.times):
        np.testing.assert_allclose(times, UNEVEN, atol=1e-9)


def test_times_that_go_back_are_refused(tmp_path):
    with pytest.raises(InputError, match="goes back in data row 101"):
        load_tracks(table_file(tmp_path, time_s=np.arange(130) % 100 / 100))
    with pytest.raises(InputError, match="a rising time"):
        replace(TRACKS, times=UNEVEN[::-1])


def test_a_point_without_a_confidence_is_sure(tmp_path):
    score = np.where(np.arange(130) < 60, np.nan, 0.5)
    from_file = load_tracks(table_file(tmp_path, hip_score=score))
    from_memory = replace(TRACKS, confidence=np.tile(score, (5, 1)).T)
    for tracks in (from_file, from_memory):
        assert tracks.confidence[[0, 59, 60], 1].tolist() == [1, 1, 0.5]


@pytest.mark.parametrize(
    ("rows", "value"),
    [
        ("1,204|998", 1204),
        ("1,204 0.5", 1204),
        ("1,204.5", 1204.5),
        ("1,204 1,300|1,500 20", 1204),
        ("1,204 7|12,345 8", 1.204),
        ("1,204|998|0,5", 1.204),
        ("1,204|0|-1", 1.204),
    ],
)
def test_the_other_numbers_tell_whether_a_comma_marks_thousands(rows, value):
    cells = [row.split() for row in rows.split("|")]
    assert TextTable(["a", "b"], cells, "'a.csv'").numbers(0)[0] == value


def test_deeplabcuts_columns_may_stand_in_any_order(tmp_path):
    save_deeplabcut(tmp_path / "a.csv", TRACKS)
    table = pd.read_csv(tmp_path / "a.csv", header=None, dtype=str)
    table.iloc[:, ::-1].to_csv(tmp_path / "b.csv", header=False, index=False)
    np.testing.assert_array_equal(
        load_tracks(tmp_path / "b.csv").triples[:, ::-1], load_tracks(tmp_path / "a.csv").triples
    )


def test_saved_paw_tracks_keep_their_height_their_unit_and_their_clock(tmp_path):
    flat = Walk(count=130, rest=(0, 0)).tracks()
    position = np.dstack([flat.position, np.zeros((130, 6)) + [0, 0, 0, 0, 9, 5]])
    result = footprints.analyze(Tracks(flat.names, position, flat.confidence, unit="mm", times=UNEVEN))
    reopened = footprints.load(result.save(tmp_path)).tracks
    assert (reopened.unit, reopened.fps) == ("mm", 100)
    np.testing.assert_allclose(reopened.position, result.tracks.position, atol=1e-6)
    np.testing.assert_allclose(reopened.times, UNEVEN)
