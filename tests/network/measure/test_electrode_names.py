import numpy as np
import pandas as pd
import pytest

from napari_rodent_vision import InputError, network
from napari_rodent_vision.io.electrode_layouts import load_layout
from napari_rodent_vision.network.measure.electrode_names import ORIENTATIONS, STANDARD, name_pads
from napari_rodent_vision.network.measure.electrodes import electrode_matrix
from napari_rodent_vision.network.settings import Settings
from napari_rodent_vision.network.simulate import simulate_culture


def pads_of(names):
    """Return the pads of a grid of names, in which 0 is no pad."""
    rows, columns = np.nonzero(names)
    return pd.DataFrame({"row": rows + 1, "column": columns + 1}), [str(name) for name in names[rows, columns]]


ARRAY = np.array([[int(STANDARD.get((row, column), 0)) for column in range(1, 9)] for row in range(1, 9)])


@pytest.mark.parametrize("index", range(8))
def test_the_gap_of_the_reference_tells_how_the_array_lies(index):
    array = np.where(ARRAY == 15, 0, ARRAY)
    pads, names = pads_of(np.rot90(np.fliplr(array) if index >= 4 else array, -index))
    assert name_pads(pads, STANDARD, "auto", None)[:2] == (names, ORIENTATIONS[index])
    assert Settings(array_orientation=ORIENTATIONS[index]).graph.array_orientation == ORIENTATIONS[index]


def test_without_a_gap_it_is_upright_unless_set():
    pads, names = pads_of(ARRAY)
    assert names[:2] == ["21", "31"]
    assert name_pads(pads, STANDARD, "auto", None) == (names, "upright", "which is assumed")
    assert name_pads(pads, STANDARD, "180", None).names == names[::-1]


def test_a_part_of_the_array_has_names_only_from_its_first_pad():
    pads, names = pads_of(ARRAY[2:5, 3:6])
    assert name_pads(pads, STANDARD, "auto", None).names == [None] * 9
    assert name_pads(pads, STANDARD, "auto", "43").names == names
    with pytest.raises(InputError, match="first pad"):
        name_pads(pads, STANDARD, "auto", "11")


def test_the_matrix_has_the_shortest_link_between_the_cells_that_pads_hear():
    pads = pd.DataFrame({"name": ["12", "13", None, "21"], "electrode": range(1, 5), "cells": ["1 2", "3", "3", None]})
    links = pd.DataFrame({"source": [1, 2, 3], "target": [3, 3, 9], "length": [80.0, 50.0, 5.0]})
    matrix = electrode_matrix(pads, links).set_index("electrode")
    assert matrix.equals(matrix.T.rename_axis("electrode").rename_axis(columns=None))
    assert matrix.stack().dropna().to_dict() == {
        ("12", "13"): 50,
        ("13", "12"): 50,
        ("12", "pad 3"): 50,
        ("pad 3", "12"): 50,
        ("13", "pad 3"): 0,
        ("pad 3", "13"): 0,
    }


@pytest.mark.parametrize("rows", ["a,1,1\nb,1,1", "a,1,1\na,1,2", "a,1,", ""])
def test_a_faulty_layout_is_refused(tmp_path, rows):
    (tmp_path / "layout.csv").write_text(f"name,row,column\n{rows}\n")
    with pytest.raises(InputError, match="each electrode"):
        load_layout(tmp_path / "layout.csv")


@pytest.mark.slow
def test_a_users_names_are_kept_as_text(tmp_path):
    (tmp_path / "layout.csv").write_text("Channel;x;y\n01;0;0\n02;200,5;0\n03;0;200\n04;200,5;200\n")
    result = network.analyze(
        simulate_culture(400).image, array_layout=tmp_path / "layout.csv", array_orientation="mirrored"
    )
    stored = network.load(result.save(tmp_path / "out"))
    assert stored.electrodes.sort_values(["row", "column"])["name"].tolist() == ["02", "01", "04", "03"]
    assert stored.electrode_links["electrode"].tolist() == ["01", "02", "03", "04"]
    assert stored.summary()["Array"] == "layout.csv, lying mirrored, as set"
