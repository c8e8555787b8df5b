"""One stride as every tracker writes it."""

import c3d
import numpy as np
import openpyxl
import pandas as pd
import pytest
import sleap_io

from napari_rodent_vision import InputError, footprints, limb
from napari_rodent_vision.footprints.simulate import Walk
from napari_rodent_vision.io.cycles import load_cycles
from napari_rodent_vision.io.poses import is_tracks, load_tracks
from napari_rodent_vision.limb.simulate import Stride
from napari_rodent_vision.plugin import readers

pytestmark = pytest.mark.filterwarnings("ignore:No analog data")
TRACKS = Stride(count=130).tracks()
NAMES = ["LASI", "LHIP", "LKNE", "LANK", "LMT5"]
X, Y = np.moveaxis(TRACKS.position, 2, 0)
SPACE = np.dstack([0 * X + 5, X, 300 - Y])
SPACE[50, 2] = np.nan


def cells(values, mark):
    return mark.join("" if np.isnan(value) else f"{value:.5f}" for value in values.ravel())


def write_trc(path, names=NAMES, space=SPACE):
    lines = ["PathFileType\t4\t(X/Y/Z)\ta.trc", "DataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits"]
    lines += [f"100\t100\t{len(space)}\t{len(names)}\tmm", "Frame#\tTime\t" + "\t\t\t".join(names)]
    lines += ["\t\t" + "\t".join(f"{axis}{n + 1}" for n in range(len(names)) for axis in "XYZ"), ""]
    lines += [f"{n + 1}\t{n / 100}\t" + cells(np.nan_to_num(row), "\t") for n, row in enumerate(space)]
    path.write_text("\n".join(lines) + "\n")


def write_vicon(path):
    lines = ["Devices", "1000", ",,EMG", "Frame,Sub Frame,TA", ",,V", *(f"700,{n},0.1" for n in range(40)), ""]
    lines += ["Trajectories", "100", ",," + ",,,".join(f"rat:{name}" for name in [*NAMES, NAMES[0]])]
    lines += ["Frame,Sub Frame" + ",X,Y,Z" * 5 + ",X',Y',Z'", "," + ",mm" * 15 + ",mm/s" * 3]
    lines += [f"{700 + n},0,{cells(row, ',')},1,1,1" for n, row in enumerate(SPACE)]
    path.write_text("\n".join([*lines, "", "Joints", "100"]) + "\n", encoding="utf-8-sig")


def write_c3d(path):
    writer = c3d.Writer(point_rate=100, point_units="mm  ")
    for row in SPACE:
        residual = np.where(np.isnan(row[:, :1]), -1, 0.5)
        writer.add_frames([(np.hstack([np.nan_to_num(row), residual, 0 * residual]).astype("f4"), np.zeros((0, 0)))])
    writer.set_point_labels(NAMES)
    with path.open("wb") as file:
        writer.write(file)


def write_plain(path):
    columns = [f"{name} {axis} (mm)" for name in NAMES for axis in "XYZ"]
    table = pd.DataFrame(SPACE.reshape(-1, 15), columns=columns)
    table.assign(**{"Time (ms)": 10 * table.index}).to_csv(path, index=False, sep=";", decimal=",")


MOTION_CAPTURE = {"a.trc": write_trc, "vicon.csv": write_vicon, "a.c3d": write_c3d, "plain.csv": write_plain}


@pytest.mark.parametrize("name", MOTION_CAPTURE)
def test_motion_capture_brings_its_rate_and_unit(tmp_path, name):
    MOTION_CAPTURE[name](path := tmp_path / name)
    tracks = load_tracks(path)
    assert (list(tracks.names), tracks.fps, tracks.cm_per_unit) == (NAMES, 100, 0.1)
    np.testing.assert_allclose(tracks.position, SPACE, atol=1e-3)
    result = limb.load(limb.analyze(path).save(tmp_path / "result"))
    assert result.steps["cycle_s"].tolist() == pytest.approx([0.4, 0.4], abs=0.003)
    assert result.steps["stride_length_cm"].tolist() == pytest.approx([12, 12], abs=0.3)
    assert (result.clock.rate, set(result.steps["side"])) == (pytest.approx(100), {"left"})
    ((shown, _, kind),) = readers.get_table(str(path))(str(path))
    assert kind == "points"
    assert shown[0, :0:-1] == pytest.approx(result.fit.loc[0, ["x1", "y1"]].tolist())


def test_a_given_frame_rate_overrides_the_files(tmp_path):
    write_trc(tmp_path / "a.trc")
    tracks = load_tracks(str(tmp_path / "a.trc"), fps=np.int64(250))
    assert (tracks.fps, tracks.unit, tracks.time[1]) == (250, "mm", 0.004)


@pytest.mark.parametrize("fps", [0, -1, np.nan, np.inf, "fast", True])
def test_a_given_frame_rate_is_a_number_above_zero(tmp_path, fps):
    write_trc(tmp_path / "a.trc")
    with pytest.raises(InputError, match="a number above 0"):
        load_tracks(tmp_path / "a.trc", fps)


@pytest.mark.parametrize("name", ["a.c3d", "a.slp", "a.h5", "a.trc"])
def test_a_damaged_file_says_so(tmp_path, name):
    write_c3d(path := tmp_path / name)
    path.write_bytes(path.read_bytes()[:-3000])
    with pytest.raises(InputError, match="damaged"):
        load_tracks(path)


@pytest.mark.parametrize("header", ["{}_{}", "{}.{}", "{1}_{0}", "{}{}"])
def test_a_plain_table_keeps_its_empty_rows_and_guesses_no_unit(tmp_path, header):
    columns = [header.format(name, axis) for name in TRACKS.names for axis in "xy"]
    places = TRACKS.position.copy()
    places[7] = np.nan
    pd.DataFrame(places.reshape(-1, 10), columns=columns).to_csv(tmp_path / "a.csv", index=False)
    tracks = load_tracks(tmp_path / "a.csv")
    assert (tracks.names, tracks.fps, tracks.cm_per_unit, tracks.is_3d) == (TRACKS.names, None, None, False)
    np.testing.assert_allclose(tracks.position, places)


def test_anipose_gives_its_scores_and_frame_numbers(tmp_path):
    values = {"x": 1.0, "y": 2.0, "z": 3.0, "error": 9.0, "ncams": 2, "score": 0.25}
    table = pd.DataFrame([{f"{name}_{key}": value for name in NAMES for key, value in values.items()}] * 2)
    table.assign(M_00=1, center_0=0, fnum=[0, 2]).to_csv(tmp_path / "a.csv", index=False)
    tracks = load_tracks(tmp_path / "a.csv")
    assert (list(tracks.names), tracks.triples[2, 0].tolist(), tracks.position[2, 0, 2]) == (NAMES, [1, 2, 0.25], 3)


def sleap_labels(videos=1):
    skeleton, track = sleap_io.Skeleton(list(TRACKS.names)), sleap_io.Track("mouse")
    about = {"shape": [130, 240, 320, 1], "fps": 100.0}
    films = [sleap_io.Video(f"{n}.mp4", backend_metadata=about, open_backend=False) for n in range(videos)]
    make = sleap_io.PredictedInstance.from_numpy
    return sleap_io.Labels(
        [
            sleap_io.LabeledFrame(film, n, [make(TRACKS.position[n], skeleton, np.full(5, 0.8), 0.9, track)])
            for film in films
            for n in [*range(3, 60), *range(62, 130)]
        ]
    )


@pytest.mark.parametrize("layout", ["slp", "h5", "sleap", "points", "instances", "frames"])
def test_every_layout_of_sleap(tmp_path, layout):
    path = tmp_path / f"a.{layout if layout in ('slp', 'h5') else 'csv'}"
    save = {"slp": sleap_io.save_slp, "h5": sleap_io.save_analysis_h5}.get(layout)
    save(sleap_labels(), str(path)) if save else sleap_io.save_csv(sleap_labels(), str(path), format=layout)
    tracks, expected = load_tracks(path), TRACKS.triples * [1, 1, 0.8]
    expected[[0, 1, 2, 60, 61]] = np.nan, np.nan, 1
    np.testing.assert_allclose(tracks.triples[:, [tracks.names.index(name) for name in TRACKS.names]], expected)
    assert is_tracks(path)
    assert tracks.fps == (100 if save else None)


def test_a_project_with_two_videos_is_not_taken_for_one(tmp_path):
    sleap_io.save_slp(sleap_labels(videos=2), str(tmp_path / "a.slp"))
    with pytest.raises(InputError, match="those of 2"):
        load_tracks(tmp_path / "a.slp")


def test_paws_in_three_dimensions_are_measured_on_the_floor(tmp_path):
    flat = Walk(count=130, rest=(0, 0)).tracks()
    x, y = np.moveaxis(flat.position, 2, 0)
    write_trc(tmp_path / "a.trc", flat.names, np.dstack([x, 0 * x + 3, y]))
    result, plain = footprints.analyze(tmp_path / "a.trc"), footprints.analyze(flat, fps=100, cm_per_px=0.1)
    assert len(plain.contacts) > 8
    assert result.gait["value"].tolist() == pytest.approx(plain.gait["value"].tolist(), abs=0.01, nan_ok=True)


@pytest.fixture
def autogaita(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Mouse", "Run", "SC Number", *["Swing (ti)", "Swing (te)", "Stance (te)"] * 2])
    for row in [12, 1, 1, "0.1", "0.2", "0.5"], [None, 2, 2, 0.2, 0.36, 0.59, 0.6, 0.76, 0.99], [14, 1, 1, 1, 1.1, 1.2]:
        book.active.append(row)
    book.save(tmp_path / "cycles.xlsx")
    return tmp_path / "cycles.xlsx"


def test_autogaitas_annotations_are_those_of_the_animal_and_the_run(autogaita):
    name = "PCCD3_Mouse12_25mm_run2DLC_resnet50_Sep14shuffle1.csv"
    assert load_cycles(autogaita, name, 130, fps=100).tolist() == [[20, 59], [60, 99]]
    assert load_cycles(autogaita, "mouse14.csv", 130, fps=100).tolist() == [[100, 120]]


@pytest.mark.parametrize(
    ("name", "fps", "message"),
    [("mouse12_run2.csv", None, "frame rate"), ("mouse12.csv", 100, "runs 1, 2"), ("mouse14_run2.csv", 100, "runs 1 ")],
)
def test_autogaitas_annotations_are_not_guessed(autogaita, name, fps, message):
    with pytest.raises(InputError, match=message):
        load_cycles(autogaita, name, 130, fps)
