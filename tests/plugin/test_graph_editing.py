from dataclasses import replace

import numpy as np
import pytest
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QApplication

from napari_rodent_vision import network
from napari_rodent_vision.plugin.layers import network as drawing
from napari_rodent_vision.plugin.widgets.showing import show_result

pytestmark = pytest.mark.slow


@pytest.fixture
def editor(viewer, widget, cultured):
    show_result(viewer, cultured)
    return widget("Network: edit graph")


@pytest.fixture
def after(editor, qtbot, viewer):
    """Do something to the layers, and return the result once the graph has followed."""

    def wait(action):
        before = editor.session.result
        action()
        qtbot.waitUntil(lambda: editor.session.result is not before)
        result = editor.session.result
        assert len(viewer.layers["nodes"].data) == len(result.graph)
        assert len(viewer.layers["edges"].data) == result.graph.number_of_edges()
        assert len(viewer.layers["links"].data) == len(result.connectivity)
        return result

    return wait


def linked(result, a, b):
    return result.cell_graph().has_edge(a, b)


def test_add_connect_move_reconnect_delete_and_undo(viewer, editor, after, click, cultured, tmp_path):
    nodes, edges = viewer.layers["nodes"], viewer.layers["edges"]
    (first, second), places = nodes.features["node"][:2], nodes.data[:2].copy()
    nodes.selected_data = {0}
    new = max(after(lambda: nodes.add([5, 5])).graph)
    assert linked(after(lambda: edges.add_paths(np.array([[6, 6], places[0]]))), new, first)

    result = after(
        lambda: setattr(
            nodes, "data", np.where((nodes.features["node"] == new).to_numpy()[:, None], [8, 9], nodes.data)
        )
    )
    assert result.cells.set_index("cell").loc[new, ["x", "y"]].tolist() == [9, 8]
    ((*_, length),) = result.graph.edges(new, data="length")
    assert length == pytest.approx(0.5 * np.hypot(*(places[0] - [8, 9])), abs=0.01)

    index = int(edges.features["edge"].argmax())
    result = after(
        lambda: setattr(
            edges, "data", [np.array([[8, 9], places[1]]) if i == index else path for i, path in enumerate(edges.data)]
        )
    )
    assert (linked(result, new, first), linked(result, new, second)) == (False, True)

    edges.selected_data = {int(edges.features["edge"].argmax())}
    assert not linked(after(edges.remove_selected), new, second)
    nodes.selected_data = {0}
    result = after(nodes.remove_selected)
    assert first not in result.graph
    assert first not in result.cells["cell"].tolist()
    reopened = network.load(result.save(tmp_path))
    assert (set(reopened.graph), reopened.corrections) == (set(result.graph), {"graph": 6})
    for _ in range(6):
        result = click(editor, "Undo")
    assert result.graph is cultured.graph
    assert len(nodes.data) == len(cultured.graph)


def test_retype_and_set_a_property(viewer, editor, click):
    nodes = viewer.layers["nodes"]
    node = int(nodes.features["node"][0])
    click(editor, "Select nodes")
    editor.graph_tools.kinds.setCurrentText("junction")
    nodes.selected_data = {0}
    assert node not in click(editor, "Retype").cell_graph()
    editor.graph_tools.name.setText("note")
    editor.graph_tools.value.setText("check")
    nodes.selected_data = {0}
    assert click(editor, "Set").graph.nodes[node]["note"] == "check"


def test_a_corrected_mask_and_cell_box_reach_the_graph(viewer, editor, widget, click, cultured):
    panel = widget("Network: analyse")
    viewer.layers["cells"].add_rectangles(np.array([[2, 2], [20, 20]]))
    assert len(click(panel, "Apply corrections").cells) == len(cultured.cells) + 1
    viewer.layers["mask"].data[:, :256] = 0
    result = click(panel, "Apply corrections")
    assert 0 < len(result.connectivity) < len(cultured.connectivity)
    assert result.corrections == {"cells": 1, "segment": 1}


def test_a_large_graph_shows_all_edges_and_edits_some(viewer, widget, click, cultured, monkeypatch):
    monkeypatch.setattr(drawing, "MOST_SHAPES", 5)
    show_result(viewer, cultured)
    result = click(widget("Network: edit graph"), "Select edges")
    assert len(viewer.layers["edges"].data) == 5
    assert len(viewer.layers["all edges"].data) >= result.graph.number_of_edges() > 5
    paths = {edge["edge"]: edge["path"] for *_, edge in result.graph.edges(data=True)}
    drawn = np.linalg.norm(viewer.layers["all edges"].data[:, 1], axis=1).sum()
    assert drawn == pytest.approx(sum(np.linalg.norm(np.diff(path, axis=0), axis=1).sum() for path in paths.values()))
    for number, shape in zip(viewer.layers["edges"].features["edge"], viewer.layers["edges"].data, strict=True):
        assert np.allclose(shape[:, ::-1], paths[number])


def test_dynamics(viewer, editor, widget, click):
    panel = widget("Network: reservoir")
    panel.seeds.setValue(1)
    assert len(click(panel, "Compare as a reservoir").reservoir) == 3
    click(panel, "Run as an automaton")
    assert viewer.layers["activity"].data[:, 0].max() > 0


def test_an_edit_keeps_waiting_boxes_and_a_weight_set_by_hand(viewer, editor, after, click, cultured):
    nodes, edges, boxes = (viewer.layers[name] for name in ("nodes", "edges", "cells"))
    boxes.add_rectangles(np.array([[2, 2], [20, 20]]))
    click(editor, "Select edges")
    edges.selected_data = {0}
    editor.graph_tools.name.setText("weight")
    editor.graph_tools.value.setText("7")
    click(editor, "Set")
    before = edges.features.set_index("edge")
    after(
        lambda: setattr(
            nodes, "data", nodes.data + (nodes.features["node"] == before["source"].iloc[0]).to_numpy()[:, None] * 3
        )
    )
    now = edges.features.set_index("edge").loc[before.index[0]]
    assert now["weight"] == 7
    assert now["length"] != before["length"].iloc[0]
    assert len(boxes.data) == len(cultured.cells) + 1


def test_edits_are_marked_unsaved_until_their_folder_is_updated(viewer, widget, click, qtbot, cultured, tmp_path):
    show_result(viewer, network.load(replace(cultured).save(tmp_path)))
    editor = widget("Network: edit graph")
    viewer.layers["nodes"].add([5, 5])
    qtbot.waitUntil(lambda: "not saved" in editor.message.text())

    def answer():
        next(own for own in QApplication.activeModalWidget().buttons() if own.text() == "Update").click()

    QTimer.singleShot(0, answer)
    click(editor, "Save results…")
    assert "Saved to" in editor.message.text()
    assert len(network.load(tmp_path).graph) == len(cultured.graph) + 1
