"""Nuclei and cells that are given as arrays."""

import cv2
import numpy as np
import pandas as pd
import pytest
import tifffile

from napari_rodent_vision import InputError, network
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.network.pipeline import PIPELINE
from napari_rodent_vision.network.result import WithArrays

pytestmark = pytest.mark.slow

SHAPE = (120, 200)
MIDDLES = [(40, 40), (150, 35), (100, 90)]


def discs(values, radius=8):
    picture = np.zeros(SHAPE, np.uint8)
    for middle, value in zip(MIDDLES, values, strict=True):
        cv2.circle(picture, middle, radius, value, cv2.FILLED)
    return picture


def exposed(picture):
    noise = np.random.default_rng(0).normal(12, 2, SHAPE)
    return (morph.blurred(picture, 1) + noise).clip(0, 255).astype(np.uint8)


def neurites():
    return cv2.polylines(np.zeros(SHAPE, np.uint8), [np.array(MIDDLES, np.int32)], False, 130, 2)


MAP2 = exposed(np.maximum(neurites(), discs([130, 130, 130], radius=10)))
DAPI = exposed(discs([180, 180, 180]))
LABELS = discs([3, 7, 20], radius=10)


def assert_same_tables(found, expected):
    assert found.tables().keys() == expected.tables().keys()
    for name, table in expected.tables().items():
        pd.testing.assert_frame_equal(found.tables()[name], table, obj=name)


@pytest.mark.parametrize(
    "arrays",
    [
        {"nuclei": DAPI},
        {"nuclei": np.dstack([0 * DAPI, 0 * DAPI, DAPI])},
        {"cells": LABELS},
        {"cells": np.dstack([LABELS, 0 * LABELS, LABELS])},
        {"nuclei": DAPI, "cells": LABELS},
    ],
    ids=["nuclei", "coloured nuclei", "cells", "coloured cells", "both"],
)
def test_arrays_give_the_tables_of_the_same_pictures_in_files(tmp_path, arrays):
    paths = {name: tmp_path / f"{name}.tif" for name in arrays}
    for name, array in arrays.items():
        tifffile.imwrite(paths[name], array)
    result = network.analyze(MAP2, **arrays)
    assert (len(result.cells), len(result.connectivity)) == (3, 2)
    assert_same_tables(result, network.analyze(MAP2, **paths))


@pytest.mark.parametrize("dtype", [bool, np.int8, np.int64, np.uint32, np.float64])
def test_labels_of_any_type_are_kept_with_a_mask(tmp_path, dtype):
    result = network.analyze(neurites(), from_mask=True, cells=LABELS.astype(dtype))
    assert sorted(map(tuple, result.cells[["x", "y"]].to_numpy())) == sorted(MIDDLES)
    loaded = network.load(result.save(tmp_path))
    assert_same_tables(PIPELINE.run(loaded, PIPELINE.stages_for(loaded)), result)


@pytest.mark.parametrize("arrays", [{"nuclei": DAPI}, {"cells": LABELS}], ids=["nuclei", "cells"])
def test_a_saved_result_runs_again_with_its_arrays(tmp_path, arrays):
    result = network.analyze(MAP2, **arrays)
    loaded = network.load(result.save(tmp_path))
    for again in (PIPELINE.run(loaded, PIPELINE.stages), PIPELINE.afresh(loaded, loaded.settings)):
        assert_same_tables(again, result)
        assert again.derived == result.derived
        assert again.methods_text == result.methods_text


def test_arrays_are_stretched_with_a_file_whose_pixels_are_not_square(tmp_path):
    paths = {name: tmp_path / f"{name}.tif" for name in ("map2", "nuclei", "cells")}
    for path, picture in zip(paths.values(), (MAP2, DAPI, LABELS), strict=True):
        tifffile.imwrite(path, picture, imagej=True, resolution=(1.0, 1.25), metadata={"unit": "um"})
    result = network.analyze(paths["map2"], nuclei=DAPI, cells=LABELS)
    from_files = network.analyze(paths["map2"], nuclei=paths["nuclei"], cells=paths["cells"])
    assert result.image.shape == (120, 250)
    assert np.array_equal(result.nuclei, from_files.nuclei)
    assert_same_tables(result, from_files)
    assert_same_tables(PIPELINE.afresh(result, result.settings), result)


def test_the_callers_arrays_are_neither_changed_nor_shared():
    picture, nuclei, cells = (array.astype(np.float32) for array in (MAP2, DAPI, LABELS))
    cells[5, 5] = 3  # a stray pixel, which the analysis drops
    for array in (picture, nuclei, cells):
        array.flags.writeable = False
    result = network.analyze(picture, nuclei=nuclei, cells=cells)
    assert any("1 stray pixel(s) of the array 'cells'" in note for note in result.warnings)
    assert np.array_equal(picture, MAP2)
    assert np.array_equal(nuclei, DAPI)
    assert cells[5, 5] == 3
    assert not np.shares_memory(result.nuclei, nuclei)
    assert not np.shares_memory(result.given_cells, cells)


def test_an_array_takes_the_place_of_its_setting():
    settings = network.Settings().updated(nuclei="absent.tif", cells="absent.tif")
    result = PIPELINE.start(WithArrays(MAP2, nuclei=DAPI, cells=LABELS), settings)
    assert result.settings.files() == {}
    assert result.summary()["Channels"] == "nuclei in an array"


def test_a_file_that_is_chosen_later_takes_the_place_of_the_array(tmp_path):
    tifffile.imwrite(tmp_path / "two.tif", discs([1, 2, 0]))
    result = network.analyze(MAP2, cells=LABELS)
    result.settings = result.settings.updated(cells=tmp_path / "two.tif")
    assert len(PIPELINE.run(result, PIPELINE.stages[2:]).cells) == 2
    assert len(PIPELINE.afresh(result, result.settings).cells) == 2


def test_a_number_from_numpy_is_still_a_channel():
    result = network.analyze(np.dstack([MAP2, DAPI, 0 * DAPI]), nuclei=np.int64(1))
    assert result.summary()["Channels"] == "nuclei in green, neurites in red"


@pytest.mark.parametrize(
    ("name", "array", "message"),
    [
        ("nuclei", DAPI.T, "nuclei of 200 x 120 px.*120 x 200 in the array 'nuclei'"),
        ("nuclei", np.stack([DAPI, DAPI]), r"one picture of the nuclei.*shape \(2, 120, 200\)"),
        ("nuclei", DAPI.astype(complex), "real numbers as the nuclei.*complex128"),
        ("cells", LABELS[1:], "labels of 200 x 120 px.*200 x 119 in the array 'cells'"),
        ("cells", LABELS.ravel(), r"one picture of the cells.*shape \(24000,\)"),
        ("cells", np.zeros((0, 0), int), "one picture of the cells"),
        ("cells", LABELS.astype(str), "real numbers as the cells"),
        ("cells", LABELS / 8, "whole numbers as labels.*0.875"),
        ("cells", np.where(LABELS, LABELS, np.nan), "whole numbers as labels.*nan"),
        ("cells", DAPI, "a grey picture in the array 'cells'"),
    ],
)
def test_an_array_of_a_wrong_shape_or_type_is_refused(name, array, message):
    with pytest.raises(InputError, match=message):
        network.analyze(MAP2, **{name: array})
