import networkx as nx
import numpy as np
import pandas as pd
import pytest
from napari.components import ViewerModel

from napari_rodent_vision import InputError, limb
from napari_rodent_vision.footprints.simulate import Walk
from napari_rodent_vision.io.deeplabcut import save_deeplabcut
from napari_rodent_vision.io.poses import load_tracks
from napari_rodent_vision.plugin import readers
from napari_rodent_vision.plugin.widgets.showing import show_result
from napari_rodent_vision.plugin.writers import write_csv, write_deeplabcut
from napari_rodent_vision.samples import SAMPLES, sample_path

pytestmark = pytest.mark.slow

PLUGIN = "napari-rodent-vision"


@pytest.mark.parametrize("name", SAMPLES)
def test_samples_open(viewer, name):
    (layer,) = viewer.open_sample(PLUGIN, name)
    assert layer.name.startswith("simulated")
    assert not isinstance(layer.data, np.ndarray) or name in ("tracks", "network")
    assert layer.scale[-1] == pytest.approx(0.9 if name == "network" else 1)


def test_upper_case_suffixes_and_foreign_files(viewer, tmp_path):
    (tmp_path / "A.AVI").write_bytes(sample_path("limb").read_bytes())
    assert viewer.open(tmp_path / "A.AVI", plugin=PLUGIN)[0].rgb
    (tmp_path / "points.csv").write_text("index,axis-0,axis-1\n0,1,2\n")
    (tmp_path / "other.json").write_text("{}")
    assert readers.get_table(str(tmp_path / "points.csv")) is None
    assert readers.get_graph(str(tmp_path / "other.json")) is None
    assert readers.get_folder(str(tmp_path)) is None


@pytest.mark.parametrize(
    ("name", "table", "kinds"), [("walked", "gait", 5), ("strode", "joints", 4), ("cultured", "edges", 5)]
)
def test_a_result_folder_opens_and_its_tables_save(request, viewer, tmp_path, name, table, kinds):
    result = request.getfixturevalue(name)
    layers = viewer.open(result.save(tmp_path / "out"), plugin=PLUGIN)
    assert len({type(layer) for layer in layers}) == kinds
    viewer.layers.save(str(tmp_path / "a.csv"), plugin=PLUGIN)
    viewer.layers.save(str(tmp_path / "a.xlsx"), plugin=PLUGIN, selected=True)
    assert (
        pd.read_csv(tmp_path / "a.csv").shape
        == pd.read_excel(tmp_path / "a.xlsx", table).shape
        == result.tables()[table].shape
    )


def test_a_graph_saves_and_comes_back_as_layers(viewer, tmp_path, cultured):
    show_result(viewer, cultured)
    viewer.layers.save(str(tmp_path / "a.graphml"), plugin=PLUGIN)
    assert nx.read_graphml(tmp_path / "a.graphml").number_of_edges() == cultured.graph.number_of_edges()
    nodes = viewer.layers["nodes"].data
    viewer.layers.clear()
    viewer.open(tmp_path / "a.graphml", plugin=PLUGIN)
    assert np.array_equal(viewer.layers["nodes"].data, nodes)
    assert viewer.layers["nodes"].scale.tolist() == [0.5, 0.5]


def test_joints_save_as_deeplabcut_tracks(tmp_path, strode):
    write_deeplabcut(str(tmp_path / "a"), readers.result_layers(strode))
    again = limb.analyze(load_tracks(tmp_path / "a.csv"), smoothing="off")
    assert np.allclose(again.joints["knee_deg"], strode.joints["knee_deg"])


def test_saving_other_layers_says_what_to_do(tmp_path):
    layer = ViewerModel().add_points([[1, 2]])
    with pytest.raises(InputError, match="Run the analysis"):
        write_csv(str(tmp_path / "a.csv"), [layer.as_layer_data_tuple()])


def test_a_cropped_layer_is_analysed_and_not_its_file(viewer):
    from napari_rodent_vision.plugin.inputs import Input

    (layer,) = viewer.open_sample("napari-rodent-vision", "limb")
    assert Input.of(layer, viewer, "limb").frames().times is not None
    layer.data = layer.data[10:20, 5:30, 5:40]
    given = Input.of(layer, viewer, "limb")
    assert (given.frames().shape, given.path) == ((10, 25, 35, 3), None)


def test_paw_tracks_are_dropped_analysed_reviewed_and_reopened(viewer, widget, click, select_stance, tmp_path):
    save_deeplabcut(tmp_path / "paws.csv", Walk(count=120, lighting="backlit", rest=(0, 0)).tracks(0.2))
    viewer.open(tmp_path / "paws.csv", plugin="napari-rodent-vision")
    count = len(click(widget("Footprints: analyse"), "Analyse").contacts)
    assert {"contacts", "heading", "strides"} <= {layer.name for layer in viewer.layers}
    panel = select_stance(widget("Footprints: review"))
    click(panel, "Delete").save(tmp_path / "out")
    viewer.layers.clear()
    viewer.open(tmp_path / "out", plugin="napari-rodent-vision")
    assert viewer.layers["contacts"].features["contact"].nunique() == count - 1


@pytest.mark.parametrize("columns", [3, 5])
def test_footfalls_open_as_a_result(viewer, walked, tmp_path, columns):
    walked.contacts.iloc[:, :columns].to_csv(tmp_path / "steps.csv", index=False)
    viewer.open(tmp_path / "steps.csv", plugin="napari-rodent-vision")
    assert viewer.dims.nsteps[0] == 130
    assert ("contacts" in viewer.layers) == (columns == 5)


@pytest.mark.parametrize("typed", ["a.graphml", "a.graphml.csv"])
def test_the_typed_extension_decides_whatever_the_file_type(tmp_path, cultured, typed):
    write_csv(str(tmp_path / typed), readers.result_layers(cultured))
    assert [file.name for file in tmp_path.iterdir()] == ["a.graphml"]
    assert len(nx.read_graphml(tmp_path / "a.graphml")) == len(cultured.graph)


@pytest.mark.parametrize(("typed", "why"), [("a.graphml", "a network result"), ("a.pdf", "a name that ends in")])
def test_an_extension_that_cannot_be_written_is_refused(tmp_path, strode, typed, why):
    with pytest.raises(InputError, match=why):
        write_csv(str(tmp_path / typed), readers.result_layers(strode))
    assert not list(tmp_path.iterdir())
