"""A table of footfalls gives the same from memory as from a file."""

import pandas as pd
import pytest

from napari_rodent_vision import InputError
from napari_rodent_vision.io.footfalls import footfalls_of_table, load_footfalls

PAW_OF = {"right fore": "RF", "LH": "LH"}.get
TABLE = pd.DataFrame(
    {
        "Paw": ["LH", " right fore", "LH"],
        "First frame": [30, 0, 5],
        "last_frame": [40, 12, 15],
        "x": [1 / 3, None, 7.0],
        "y": [1, 2, 3],
        "ground_x": [1, 1, 2],
    },
    index=[7, 7, 2],
)


@pytest.mark.parametrize("table", [TABLE, TABLE.convert_dtypes(), TABLE.set_index("Paw")])
def test_a_table_in_memory_is_read_like_its_file(tmp_path, table):
    TABLE.to_csv(tmp_path / "a.csv", index=False)
    before = table.copy()
    footfalls = footfalls_of_table(table, PAW_OF)
    pd.testing.assert_frame_equal(footfalls, load_footfalls(tmp_path / "a.csv", PAW_OF), check_exact=True)
    pd.testing.assert_frame_equal(table, before)
    assert footfalls["paw"].tolist() == ["RF", "LH", "LH"]
    assert footfalls["x"].tolist()[1:] == [5, 1 / 3 - 1]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE[:0], "a header alone"),
        (TABLE.drop(columns="Paw"), "no such header"),
        (TABLE.drop(columns="y"), "both x and y"),
        (TABLE.assign(Paw=["LH", None, "LH"]), "a paw such as.* row 2"),
        (TABLE.assign(last_frame=[40, "end", 15]), "'end' in data row 2"),
        (TABLE.assign(last_frame=[40, 12, 15.5]), "whole frame numbers.* row 3"),
        (TABLE.assign(last_frame=[29, 12, 15]), "not before the first"),
        (TABLE.assign(last_frame=[40, 12, 30]), "follow each other.*'LH' from 30 to 40 in data row 1"),
    ],
)
def test_a_table_in_memory_is_refused_like_its_file(tmp_path, table, message):
    table.to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(InputError, match=message) as from_file:
        load_footfalls(tmp_path / "a.csv", PAW_OF)
    with pytest.raises(InputError) as from_memory:
        footfalls_of_table(table, PAW_OF)
    assert str(from_memory.value) == str(from_file.value).replace("'a.csv'", "the table")
