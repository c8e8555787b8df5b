import pickle
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest

from napari_rodent_vision import InputError
from napari_rodent_vision.io.cycles import load_cycles
from napari_rodent_vision.io.deeplabcut import save_deeplabcut
from napari_rodent_vision.io.plain_pickle import plain_values
from napari_rodent_vision.io.poses import is_tracks, load_tracks
from napari_rodent_vision.io.table_writing import save_csv, save_xlsx
from napari_rodent_vision.io.tables import label_text, read_rows

CLEAN = "scorer,a,a,a\nbodyparts,kné,kné,kné\ncoords,x,y,likelihood\n0,1.5,2.5,0.9\n2,3,,1\n"
VALUES = [[[1.5, 2.5, 0.9]], [[np.nan, np.nan, 1]], [[3, np.nan, 1]]]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace(",", ";").replace(".", ",").encode(),
        CLEAN.replace(",", " , ").replace("\n", "\r\n\r\n").encode(),
        ("Mouse 3, day 2\n\n" + CLEAN.replace("coords,x", "Coords,X")).encode(),
    ],
)
def test_deeplabcut_as_spreadsheets_save_it(tmp_path, content):
    (tmp_path / "a.csv").write_bytes(content)
    tracks = load_tracks(tmp_path / "a.csv")
    assert tracks.names == ("kné",)
    np.testing.assert_array_equal(tracks.triples, VALUES)
    save_deeplabcut(tmp_path / "b.csv", tracks)
    np.testing.assert_array_equal(load_tracks(tmp_path / "b.csv").triples, VALUES)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("2.5", "two"), "'two' in data row 1"),
        (CLEAN[:-5], "cut short"),
        (CLEAN + "2,1,1,1\n", "repeated"),
        (CLEAN + "Total,1,1,1\n", "'Total'"),
        ("a,b\n1,2\n", "neither"),
    ],
)
def test_damaged_tracks_name_the_cause(tmp_path, content, message):
    (tmp_path / "a.csv").write_text(content, encoding="utf-8")
    assert is_tracks(tmp_path / "a.csv") == (message != "neither")
    with pytest.raises(InputError, match=message):
        load_tracks(tmp_path / "a.csv")


def test_sleap_with_a_missing_frame(tmp_path):
    text = "track,frame_idx,instance.score,knee.x,knee.y,knee.score\n,0,0.8,1.5,2.5,0.9\n,2,0.7,3,,1\n,0,0.1,9,9,0.1\n"
    (tmp_path / "a.csv").write_text(text)
    tracks = load_tracks(tmp_path / "a.csv")
    assert tracks.names == ("untracked_1/knee", "untracked_2/knee")  # the surer instance first
    np.testing.assert_array_equal(tracks.triples[:, :1], [VALUES[0], VALUES[1], VALUES[1]])
    np.testing.assert_array_equal(tracks.triples[0, 1], [9, 9, 0.1])


def test_deeplabcut_h5_is_read_without_unpickling(tmp_path):
    labels = [("a", "knee", coordinate) for coordinate in ("x", "y", "likelihood")]
    with h5py.File(tmp_path / "a.h5", "w") as file:
        group = file.create_group("df")
        group.attrs["pandas_type"] = "frame_table"
        group["table"] = np.array(
            [(0, VALUES[0][0]), (2, VALUES[2][0])], [("index", int), ("values_block_0", float, 3)]
        )
        group["table"].attrs["values_block_0_kind"] = np.bytes_(pickle.dumps(labels, 0))
    np.testing.assert_array_equal(load_tracks(tmp_path / "a.h5").triples, VALUES)
    assert all(plain_values(pickle.dumps(labels, protocol)) == labels for protocol in range(6))
    with pytest.raises(ValueError, match="not a plain value"):
        plain_values(pickle.dumps([Path("a")]))


def test_cycles_are_those_of_the_named_animal(tmp_path):
    path = tmp_path / "cycles.csv"
    path.write_text("mouse,lift_off_frame,end_of_stance_frame\n1,5,9\n12,20,30\n")
    assert load_cycles(path, "mouse12.csv", 50).tolist() == [[20, 30]]
    with pytest.raises(InputError, match="one animal"):
        load_cycles(path, "mouse3.csv", 50)
    with pytest.raises(InputError, match="between 0 and 24"):
        load_cycles(path, "mouse12.csv", 25)


def test_names_survive_a_stray_byte_and_a_foreign_code_page_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "UTF-8")
    (tmp_path / "a.csv").write_bytes("Zoë\xa01;7,0;".encode() + b"\xb5m;" + "Крыса\n".encode("cp1251"))
    *cells, foreign = read_rows(tmp_path / "a.csv", "", verbatim=True)[0]
    assert [label_text(cell, "") for cell in cells] == ["Zoë 1", "7", "µm"]
    with pytest.raises(InputError, match="CSV UTF-8"):
        label_text(foreign, "")


def test_text_is_no_formula(tmp_path):
    save_xlsx(tmp_path / "a.xlsx", {"nodes": pd.DataFrame({"note": ["=1+1"]})})
    assert openpyxl.load_workbook(tmp_path / "a.xlsx")["nodes"]["A2"].data_type == "s"


@pytest.mark.parametrize("count", [0, 3, 7])
def test_a_table_that_is_written_in_parts_has_one_header_and_one_mark(tmp_path, monkeypatch, count):
    monkeypatch.setattr("napari_rodent_vision.io.table_writing._ROWS_WRITTEN", 3)
    save_csv(path := tmp_path / "table.csv", pd.DataFrame({"µ": np.arange(count) / 2, "paw": "RF"}), "utf-8-sig")
    assert path.read_bytes().decode() == "\ufeffµ,paw\n" + "".join(f"{row / 2:g},RF\n" for row in range(count))
