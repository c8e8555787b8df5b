"""The shipped weights find what is drawn, and nothing where nothing is."""

import subprocess
import sys
from dataclasses import replace

import cv2
import numpy as np
import pytest
import tifffile
from scipy import ndimage

from napari_rodent_vision import InputError, network
from napari_rodent_vision.imaging.sampling import values_at
from napari_rodent_vision.network.model import maps
from napari_rodent_vision.network.model.cleaning import without_hot_pixels
from napari_rodent_vision.network.model.inference import look_at
from napari_rodent_vision.network.model.instances import cell_centres
from napari_rodent_vision.network.model.maps import SHIPPED, load_network, zoomed_planes
from napari_rodent_vision.network.model.simulator.pictures import simulate
from napari_rodent_vision.network.pipeline import PIPELINE

pytestmark = pytest.mark.slow

SIDE = 224
SOMA_PX = 22
NEURONS = [(55, 50), (140, 70), (80, 150)]
GLIA = [(180, 170)]
ARBOR_PX = np.hypot(30, 30) + np.hypot(45, 15) - SOMA_PX


def photograph(light):
    blurred = cv2.GaussianBlur(light / 255, (0, 0), 1)
    return np.random.default_rng(0).poisson(100 + 1000 * blurred).astype(np.uint16)


def neurites():
    light = np.zeros((SIDE, SIDE), np.uint8)
    for x, y in NEURONS:
        cv2.line(light, (x - 30, y + 30), (x, y), 130, 1, cv2.LINE_AA)
        cv2.line(light, (x + 45, y - 15), (x, y), 130, 1, cv2.LINE_AA)
        cv2.circle(light, (x, y), SOMA_PX // 2, 255, -1, cv2.LINE_AA)
    return photograph(light)


def nuclei():
    light = np.zeros((SIDE, SIDE), np.uint8)
    for place in NEURONS + GLIA:
        cv2.circle(light, place, 8, 255, -1, cv2.LINE_AA)
    return photograph(light)


def measures(result):
    return result.measures.set_index("parameter")["value"]


def ome_tiff(path, **channels):
    metadata = {"axes": "CYX", "Channel": {"Name": list(channels)}}
    tifffile.imwrite(path, np.stack(list(channels.values())), ome=True, photometric="minisblack", metadata=metadata)
    return path


@pytest.fixture(scope="module")
def plain():
    return network.analyze(neurites())


def test_the_weights_are_small_enough_to_ship():
    assert SHIPPED.stat().st_size < 15e6


def test_drawn_neurons_are_found_with_their_size_and_length(plain):
    np.testing.assert_allclose(plain.cells[["x", "y"]], NEURONS, atol=3)
    assert [plain.cell_labels[y, x] for x, y in NEURONS] == [1, 2, 3]
    assert plain.derived["soma_size"] == pytest.approx(SOMA_PX, rel=0.2)
    assert plain.cells["neurite_length"].tolist() == pytest.approx([ARBOR_PX] * 3, rel=0.12)
    assert plain.summary()["Soma diameter"].endswith("px, estimated")
    assert plain.quality.reasons == []


def test_the_cells_of_a_simulated_picture_are_found():
    found = true = hits = 0
    for seed in range(8):
        simulated = simulate(seed, SIDE, SOMA_PX, "neurons")
        cores, count = ndimage.label(simulated.centres > 0.4)
        look = look_at(list(np.moveaxis(simulated.picture, 2, 0)), SOMA_PX)
        zoom = len(look.maps.lines) / look.shape[0]
        cells = cell_centres(look.maps, zoom * SOMA_PX) / zoom
        hits += len(set(values_at(cores[look.box], cells)) - {0})
        found += len(cells)
        true += count
    assert hits / found > 0.65
    assert hits / true > 0.45  # some lie in heaps, or are lost in noise


@pytest.mark.parametrize("zoom", [0.7, 0.71, 1.5, 3])
def test_the_size_of_the_somata_follows_the_magnification(plain, zoom):
    result = network.analyze(cv2.resize(neurites(), None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA))
    assert result.derived["soma_size"] / zoom == pytest.approx(plain.derived["soma_size"], rel=0.12)
    assert measures(result)["neurite_length"] / zoom == pytest.approx(measures(plain)["neurite_length"], rel=0.1)


def test_a_size_that_is_set_is_used():
    assert network.analyze(neurites(), soma_size=25).summary()["Soma diameter"] == "25 px, as set"


@pytest.mark.parametrize("names", [("MAP2", "DAPI"), ("DAPI", "MAP2")])
def test_a_nucleus_of_no_neuron_is_counted_apart_and_channels_keep_their_names(tmp_path, names):
    planes = {"MAP2": neurites(), "DAPI": nuclei()}
    file = ome_tiff(tmp_path / "a.ome.tif", **{name: planes[name] for name in names})
    result = network.load(network.analyze(file).save(tmp_path / "out"))
    assert result.cells["kind"].tolist() == ["neuron"] * 3 + ["other"]
    assert measures(result)[["cells", "other_nuclei"]].tolist() == [3, 1]
    assert result.summary()["Channels"] == "nuclei in DAPI, neurites in MAP2"
    for name, plane in planes.items():
        means = ndimage.mean(plane, result.cell_labels, result.cells["cell"])
        np.testing.assert_allclose(result.cells[f"intensity_{name.lower()}"], means, atol=1e-3)

    file.unlink()
    assert PIPELINE.run(result, PIPELINE.stages[2:]).cells.equals(
        network.analyze(ome_tiff(file, **{name: planes[name] for name in names})).cells
    )


def test_the_order_of_the_channels_changes_nothing():
    first = look_at([neurites(), nuclei()], SOMA_PX)
    np.testing.assert_array_equal(look_at([nuclei(), neurites()], SOMA_PX).maps.centres, first.maps.centres)


def test_a_straight_neurite_along_a_row_is_no_scale_bar():
    light = cv2.line(np.zeros((SIDE, 2 * SIDE), np.uint8), (40, 100), (400, 100), 130, 2)
    result = network.analyze(photograph(cv2.circle(light, (40, 100), SOMA_PX // 2, 255, -1)))
    assert result.cells["neurite_length"].tolist() == pytest.approx([350], rel=0.15)  # its tip fades


def test_channels_are_chosen_by_name(tmp_path):
    empty = photograph(np.zeros((SIDE, SIDE)))
    file = ome_tiff(tmp_path / "a.ome.tif", GFAP=empty, Tuj1=neurites()[::-1], MAP2=neurites(), Hoechst=nuclei())
    result = network.analyze(file, neurites="map2", nuclei="Hoechst")
    np.testing.assert_allclose(result.cells[["x", "y"]], NEURONS + GLIA, atol=3)
    assert len(result.cells.filter(like="intensity_").columns) == 4
    with pytest.raises(InputError, match="only GFAP, Tuj1, MAP2, Hoechst"):
        network.analyze(file, neurites="NeuN")


def test_imagej_labels_name_the_channels(tmp_path):
    metadata = {"axes": "CYX", "Labels": ["Alexa 488", "DAPI"]}
    tifffile.imwrite(tmp_path / "a.tif", np.stack([neurites(), nuclei()]), imagej=True, metadata=metadata)
    assert "intensity_alexa_488" in network.analyze(tmp_path / "a.tif").cells


@pytest.mark.parametrize("cut", ["picture", "region"])
def test_a_cell_that_the_edge_cuts_is_left_out_of_the_whole_cells(cut):
    if cut == "picture":
        result = network.analyze(neurites()[:, :165])
    else:
        result = network.analyze(neurites(), region=[[0, 0], [164, 0], [164, SIDE], [0, SIDE]])
    assert result.cells["cut_by_edge"].tolist() == [False, True, False]
    assert measures(result)["whole_neurons"] == 2
    assert measures(result)["whole_cell_neurite_length"] == pytest.approx(result.cells["neurite_length"][::2].mean())


def test_an_empty_field_with_hot_pixels_has_nothing():
    picture = photograph(np.zeros((SIDE, SIDE)))
    picture[7::41, 11::37] = 4095
    result = network.analyze(picture)
    assert result.cells.empty
    assert not result.mask.any()


def test_only_lone_bright_pixels_count_as_hot():
    picture = neurites()
    spoilt = picture.copy()
    spoilt[200, 20] = 4095
    cleaned = without_hot_pixels(spoilt)
    assert np.argwhere(cleaned != spoilt).tolist() == [[200, 20]]
    assert cleaned[200, 20] < 150


@pytest.mark.parametrize("shade", [0, 65535])
def test_a_margin_only_moves_the_result(plain, shade):
    framed = network.analyze(np.pad(neurites(), [(10, 5), (20, 0)], constant_values=shade))
    np.testing.assert_allclose(framed.cells["neurite_length"], plain.cells["neurite_length"], rtol=0.08)
    np.testing.assert_allclose(framed.cells[["x", "y"]] - [20, 10], plain.cells[["x", "y"]], atol=3)


def test_a_black_margin_takes_nothing_of_a_dark_dish():
    picture = neurites() - np.linspace(60, 0, SIDE).astype(np.uint16)
    assert not network.analyze(np.pad(picture, 30)).outside[30:-30, 30:-30].any()


def test_a_stain_that_is_dark_on_white_gives_the_same_cells(plain):
    np.testing.assert_allclose(network.analyze(4095 - neurites()).cells[["x", "y"]], plain.cells[["x", "y"]], atol=2)


def test_tiles_leave_no_seams(monkeypatch):
    planes = zoomed_planes(np.tile(neurites(), (2, 2))[..., np.newaxis], 1)
    whole = maps.maps_of(load_network(), planes)
    monkeypatch.setattr(maps, "_TILE_PX", 96)
    tiled = maps.maps_of(load_network(), planes)
    for name in ("lines", "centres", "bodies"):
        assert np.abs(getattr(whole, name).astype(int) - getattr(tiled, name)).max() < 0.1 * maps.CERTAIN


def test_what_is_painted_on_the_mask_joins_the_centre_lines(plain):
    x, y = NEURONS[2]
    painted = cv2.line(plain.mask.astype(np.uint8), (x + 22, y - 7), (x + 22, y + 43), 1, 3) > 0
    result = PIPELINE.run(replace(plain, mask=painted), PIPELINE.stages[-2:])
    assert result.cells["tips"].tolist() == [2, 2, 3]
    assert result.cells["neurite_length"][2] - plain.cells["neurite_length"][2] == pytest.approx(50, abs=5)


def test_a_rule_that_is_chosen_later_gives_what_it_gives_from_the_start(plain):
    settings = plain.settings.updated(preset="rules")
    later = PIPELINE.run(replace(plain, settings=settings), PIPELINE.stages[2:])
    assert later.cells.equals(network.analyze(neurites(), settings).cells)
    assert later.methods_text.count("Neurites were taken to be") == 1


def test_torch_is_not_imported_by_the_rules():
    analysis = "network.analyze(numpy.random.default_rng(0).random((64, 64)), preset='rules')"
    code = f"import sys, numpy; from napari_rodent_vision import network; {analysis}; sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
