"""Plate maps as people write them, and the names that imagers give their files."""

from pathlib import PurePosixPath

import pandas as pd
import pytest

from napari_rodent_vision import InputError
from napari_rodent_vision.study.draft import draft_sheet
from napari_rodent_vision.study.listing import list_recordings
from napari_rodent_vision.study.plates import layout as plate_layout
from napari_rodent_vision.study.plates.maps import load_plate_map
from napari_rodent_vision.study.plates.naming import shot_of
from napari_rodent_vision.study.sheet import load_sheet

WANTED = {"B02": "DMSO 0", "B03": "Y-27632 0.1 µM", "B04": "Y-27632 1.25 µM", "C03": "Y-27632 10 µM"}
MAPS = {
    "table": "well,group,dose\nB02,DMSO,0\nB03,Y-27632,0.1 µM\nB04,Y-27632,1.25uM\nC03,y-27632,10 μM\nC04,,\n",
    "German": "Platte 7\n\nWell;Compound;Dose (µM)\nb2;DMSO;0\nb3;Y-27632;0,1\nB4;Y-27632;1,250\nC 3;Y-27632;10\n",
    "units": "Well\tTreatment\tConc\tUnit\nB2\tDMSO\t0\t\n"
    "B3\tY-27632\t100\tnM\nB4\tY-27632\t1.25\tuM\nC3\tY-27632\t1e1\tuM\n",
    "grid": ",1,2,3,4\nA,,,,\nB,,DMSO 0,Y-27632 100 nM,1.25 µM Y-27632\nC,,empty,Y-27632 (10 µM),\n",
    "two grids": "Compound;;;\n;2;3;4\nB;DMSO;Y-27632;Y-27632\nC;;Y-27632;\n\n"
    "Dose [uM];;;\n;2;3;4\nB;0;0,1;1,25\nC;;10;\n",
    "side by side": ",2,3,4,,µM,2,3,4\nB,DMSO,Y-27632,Y-27632,,B,0,0.1,1.25\nC,,Y-27632,,,C,,10,\n",
}


def read(path):
    return {str(well): f"{own.group} {own.dose or ''}".strip() for (_, well), own in load_plate_map(path).items()}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("layout", MAPS)
def test_each_layout_gives_the_same_map(tmp_path, layout, encoding):
    (tmp_path / "map.csv").write_text(MAPS[layout], encoding=encoding)
    assert read(tmp_path / "map.csv") == WANTED


def test_a_grid_in_a_workbook_and_a_western_code_page(tmp_path):
    (tmp_path / "map.csv").write_text(MAPS["grid"], encoding="cp1252")
    pd.read_csv(tmp_path / "map.csv", header=None, encoding="cp1252").to_excel(
        tmp_path / "map.xlsx", header=False, index=False
    )
    assert read(tmp_path / "map.csv") == read(tmp_path / "map.xlsx") == WANTED


def test_numbers_that_count_up_are_names_and_others_are_doses(tmp_path):
    (tmp_path / "map.csv").write_text(",1,2\nA,clone 1,clone 2\nB,taxol 0.1,taxol 1\n")
    groups = [(own.group, own.dose and own.dose.amount) for own in load_plate_map(tmp_path / "map.csv").values()]
    assert groups == [("clone 1", None), ("clone 2", None), ("taxol", 0.1), ("taxol", 1)]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("B2;a;1\nB02;a;2", "two for B02"),
        ("B2;a;high", "a dose such as"),
        ("B2;a;-1", "a dose such as"),
        ("B2;a;1,000 nM", "one meaning"),
        ("B2;a;1 µM\nB3;a;1 ng/ml", "can be compared"),
        ("second;a;1", "a well such as"),
        ("", "no well with a group"),
    ],
)
def test_a_faulty_map_is_refused(tmp_path, rows, message):
    (tmp_path / "map.csv").write_text(f"well;group;dose\n{rows}\n", encoding="utf-8")
    with pytest.raises(InputError, match=message):
        load_plate_map(tmp_path / "map.csv")


@pytest.mark.parametrize(
    ("path", "parts"),
    [
        ("exp7_B02_s1_w1.tif", ("exp7", "B02", "1", "w1", 0, "")),
        ("my_A1_screen_B02_s12_w246C9B2CD-0BB3-4B8A-9187-2805F4C90506.TIF", ("my_A1_screen", "B02", "12", "w2", 0, "")),
        ("p_B02_s1246C9B2CD-0BB3-4B8A-9187-2805F4C90506.tif", ("p", "B02", "12", "", 0, "")),
        ("TimePoint_2/ZStep_3/p_P24_w1.tif", ("p", "P24", "", "w1", 3, "t2")),
        ("DIV7/p_B02_s1_w1.tif", ("p", "B02", "1", "w1", 0, "DIV7")),
        ("run 1/Images/r02c11f03p01-ch2sk4fk1fl1.tiff", ("run 1", "B11", "3", "ch2", 1, "t4")),
        ("VID12_Phase_B2_3_01d06h30m.tif", ("VID12", "B02", "3", "Phase", 0, 30.5)),
        (
            "Green/VID12_B2_1_2024y03m05d_12h00m.png",
            ("VID12", "B02", "1", "Green", 0, pd.Timestamp("2024-03-05 12:00")),
        ),
        ("ScanData/2403/05/1200/644/B2-1-C1.tif", ("644", "B02", "1", "ch1", 0, pd.Timestamp("2024-03-05 12:00"))),
        ("B2_02_2_3_GFP_001.tif", ("", "B02", "3", "GFP", 0, "t1")),
        ("B2/B2_-1_1_4Z2_Bright Field_012.tif", ("", "B02", "4", "Bright Field", 2, "t12")),
        ("B2_3Z1_DAPI_1_002_.tif", ("", "B02", "3", "DAPI", 1, "t2")),
    ],
)
def test_the_imagers_names(path, parts):
    shot = shot_of(PurePosixPath(path))
    assert (shot.plate, str(shot.well), shot.field, shot.channel, shot.z, shot.time) == parts


def drafted(folder, names, plate_map=None, pattern=None):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    if plate_map:
        (folder / "map.csv").write_text(plate_map, encoding="utf-8")
    return draft_sheet(list_recordings(folder), pattern, plate_map and folder / "map.csv")


def test_a_row_per_field_and_everything_that_is_missing_is_named(tmp_path):
    names = [
        f"p_{well}_s{site}_w{channel}.tif" for well in ("B02", "B03", "D05") for site in (1, 2) for channel in (2, 1)
    ]
    names.remove("p_B03_s2_w2.tif")
    draft = drafted(tmp_path / "raw", [*names, "p_B02_s1_w1_thumb.tif", "overview.png"], MAPS["table"])
    assert draft.left_out_lines == ["overview.png (its name tells no well)"]
    for words in (
        "not in the map, and are left out: D05",
        "have no file: B04, C03",
        "1 thumbnail",
        "lacks the channel w2",
    ):
        assert words in draft.summary
    draft.save(tmp_path / "study.csv")
    entries, warnings = load_sheet(tmp_path / "study.csv")
    assert [(entry.animal, entry.carried["dose"], bool(entry.excluded)) for entry in entries[1:]] == [
        ("B02", "0", False),
        ("B03", "0.1", False),
        ("B03", "0.1", True),
    ]
    files = entries[1].settings.listed_files()["field_files"]
    assert [(file.channel, file.path) for file in files] == [
        (f"w{n}", tmp_path / f"raw/p_B02_s2_w{n}.tif") for n in (1, 2)
    ]
    assert warnings == []


def test_a_pattern_and_a_map_for_each_plate(tmp_path):
    names = [f"{plate}/b2 {dye} day{day}.png" for plate in ("one", "two") for dye in ("dapi", "tuj") for day in (10, 2)]
    plate_map = "plate,well,group,line\none,B2,wt,x\nTWO,B2,ko,y\n"
    table = drafted(tmp_path, names, plate_map, "{plate}/{well} {channel} {time}").table
    assert table[["plate", "group", "line", "timepoint"]].to_numpy().tolist()[:2] == [
        ["one", "wt", "x", "day2"],
        ["two", "ko", "y", "day2"],
    ]
    assert len(table) == 4


def test_dates_become_hours_since_the_first(tmp_path):
    names = [f"VID1_A1_1_2024y03m0{day}d_{hour}h00m.tif" for day, hour in ((5, 12), (6, 18))]
    assert drafted(tmp_path, names).table["timepoint"].tolist() == ["0 h", "30 h"]


def test_whole_numbers_in_names_are_no_doses(tmp_path):
    (tmp_path / "map.csv").write_text(",1,2,3\nA,clone 3,clone 12,SB 431542\nB,taxol 1,taxol 10,DMSO 0\n")
    assert [own.group for own in load_plate_map(tmp_path / "map.csv").values()] == [
        *("clone 3", "clone 12", "SB 431542"),
        *("taxol", "taxol", "DMSO"),
    ]


def test_of_two_columns_that_could_be_the_group(tmp_path):
    table = "well,condition,compound,dose\nB2,WT,DMSO,0\nB3,WT,taxol,1\n"
    (tmp_path / "map.csv").write_text(table)
    assert read(tmp_path / "map.csv") == {"B02": "DMSO 0", "B03": "taxol 1"}
    (tmp_path / "map.csv").write_text(table + "B4,KO,taxol,1\n")
    with pytest.raises(InputError, match="condition and compound"):
        read(tmp_path / "map.csv")


@pytest.mark.parametrize("vehicle", ["negative control", "untreated", "DMSO ctrl"])
def test_the_vehicle_is_told_from_the_positive_control(vehicle):
    table = pd.DataFrame({"group": ["positive control", "+ control", "DMSO + drug", vehicle], "dose": None})
    assert plate_layout._vehicle_of(table, None) == vehicle
