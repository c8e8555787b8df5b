"""Annotate with the mouse and the keys, save, reopen and evaluate, in a real viewer."""

import json
import shutil

import numpy as np
import pytest
import tifffile
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QFileDialog, QMenu

from napari_rodent_vision.annotation.examples import training_data
from napari_rodent_vision.learning.card import load_card
from napari_rodent_vision.limb.parts import joints_of
from napari_rodent_vision.plugin.widgets.annotate import KEYS
from napari_rodent_vision.plugin.widgets.showing import show_result
from napari_rodent_vision.samples import sample_path

pytestmark = pytest.mark.slow


@pytest.fixture
def begin(viewer, widget, click, qtbot, tmp_path):
    """Open a copy of a sample, analyse it, and start to annotate it."""

    def begun(sample, title):
        viewer.open(shutil.copy(sample_path(sample), tmp_path), plugin="napari-rodent-vision")
        result = click(run := widget(f"{title}: analyse"), "Analyse")
        run.save(tmp_path / "result")
        qtbot.waitUntil(lambda: run.worker is None, timeout=60_000)
        viewer.window.remove_dock_widget("all")
        panel = widget(f"{title}: annotate")
        panel.observer.setText("model")
        click(panel, "Start")
        return panel, result

    return begun


@pytest.fixture
def reopen_and_score(viewer, widget, click, tmp_path):
    def scored(title):
        viewer.window.remove_dock_widget("all")
        viewer.layers.clear()
        viewer.open(tmp_path / "result", plugin="napari-rodent-vision")
        panel = widget(f"{title}: annotate")
        assert "saved work by model" in panel.message.text()
        panel.observer.setText("model")
        click(panel, "Start")
        done = [text for row in range(panel.checklist.count()) if "✓" in (text := panel.checklist.item(row).text())]
        click(widget(f"{title}: evaluate"), "Evaluate")
        assert "errors" in viewer.layers
        return done, json.loads((tmp_path / "result/evaluation.json").read_text())

    return scored


def test_the_keys_are_none_of_naparis():
    from napari.utils.shortcuts import default_shortcuts

    assert not set(KEYS.values()) & {str(key) for keys in default_shortcuts.values() for key in keys}


def test_footprints(begin, hand, click, reopen_and_score):
    panel, result = begin("walkway", "Footprints")
    hand.press("k" * 10)
    frame, body = panel.frame, result.body.iloc[panel.frame]
    hand.outline(*body[["x_min", "y_min", "x_max", "y_max"]] - 0.5)
    paws = result.paws[result.paws["frame"] == frame].set_index("paw")
    hand.press("w")
    for paw in ("RF", "LF", "RH", "LH"):
        hand.press("w")
        if paw in paws.index:
            pixels = np.argwhere(result.paw_masks[frame] == panel.subject.preset.values[paw])[:, ::-1]
            hand.outline(*pixels.min(axis=0) - 1.5, *pixels.max(axis=0) + 1.5)
            panel.threshold.setValue(250)
            assert "area 0 px" in panel.message.text()
            panel.threshold.setValue(int(result.scene.print_threshold) + 1)
    before = panel.canvas.stack.read(frame)
    hand.press("w")
    hand.outline(5, 5, 30, 30)
    assert panel.canvas.stack[frame, 15, 15] == 1
    QTest.keyClick(hand.canvas.native, "z", Qt.KeyboardModifier.ControlModifier)
    assert np.array_equal(panel.canvas.stack.read(frame), before)
    hand.press("n")
    assert panel.frame > frame
    click(panel, "From result")
    hand.press("n")
    assert len(list(panel.canvas.stack.filled())) == 2
    done, scores = reopen_and_score("Footprints")
    assert [text.split()[-1] for text in done] == ["drawn", "accepted"]
    assert (scores["frames"], scores["frames_right"]) == (2, 1)
    assert min(scores["named_pixel_f"], scores["body_box_iou"]) > 0.9


def test_limb(begin, hand, click, reopen_and_score):
    panel, result = begin("limb", "Limb")
    frames = []
    for _ in range(2):
        frames.append(panel.frame)
        hand.click(*joints_of(result.joints)[panel.frame] + [3, 0])
    assert frames[0] < frames[1] < panel.frame
    hand.click((50, 50))  # unfinished work is saved, and is not scored
    panel.refresh()
    done, scores = reopen_and_score("Limb")
    assert len(done) == scores["frames"] == 2
    assert scores["joint_error_px"] == pytest.approx(3, abs=0.5)
    assert "1 frame(s)" in scores["warnings"][0]


def test_network_and_training_on_it(begin, hand, click, widget, qtbot, reopen_and_score, tmp_path):
    panel, _ = begin("network", "Network")
    click(panel, "From result")
    corner = panel.items[0].points[0]
    hand.drag(corner + 12, corner + [50, 12])
    hand.press("www")
    hand.drag(corner + 20, corner + 45)
    assert panel.canvas.boxes.features["kind"].iloc[-1] == "cluster"
    hand.press("n")
    click(panel, "From result")
    hand.press("n")

    training = widget("Network: train")
    training.output.line_edit.value = str(tmp_path / "mine")
    training.form.show_values({"encoder": "small"})
    assert training.labels.currentText() == "The annotation"
    training.run()
    qtbot.waitUntil(lambda: len(training.log.losses) > 8, timeout=60_000)
    click(training, "Stop")
    assert load_card(tmp_path / "mine.safetensors").um_per_px == pytest.approx(0.9)
    assert len(training.plot.figure.axes[0].lines[0].get_ydata()) > 8

    done, scores = reopen_and_score("Network")
    assert [text.split()[-1] for text in done] == ["corrected", "accepted"]
    assert 0.8 < scores["iou"] < 1
    assert scores["cluster_recall"] < scores["neuron_recall"] == 1


def test_training_offers_the_layers_of_a_result_but_never_preselects_them(viewer, widget, click):
    viewer.open(sample_path("network"), plugin="napari-rodent-vision")
    click(widget("Network: analyse"), "Analyse")
    training = widget("Network: train")
    assert training.labels.findText("Layer 'mask'") >= 0
    assert training.labels.currentText() == "The input alone"


def test_saved_joints_are_safe_from_slips(viewer, widget, click, hand, tmp_path):
    viewer.open(shutil.copy(sample_path("limb"), tmp_path), plugin="napari-rodent-vision")
    panel = widget("Limb: annotate")
    panel.observer.setText("a")
    click(panel, "Start")
    first = panel.frame
    hand.click((20, 20), (20, 40), (20, 60), (20, 80))
    hand.press("w")  # the last joint is hidden
    assert (panel.frame > first, panel.classes.currentText(), panel.saved_page(first).done) == (True, "crest", True)
    panel.chain.setCurrentText("fore")
    click(panel, "Start")
    panel.go_to_frame(first)
    hand.click((90, 20))
    panel.refresh()
    assert {figure.label for figure in panel.saved_page(first).figures} == {"crest", "hip", "knee", "ankle", "scapula"}
    panel.observer.setText("b")
    panel.refresh()
    assert len(viewer.layers) == 1
    click(panel, "Start")
    panel.parent().close()
    hand.qtbot.waitUntil(lambda: len(viewer.layers) == 1)


def test_reviewing_updates_parameters_and_can_be_undone(viewer, widget, click, hand, walked):
    show_result(viewer, walked)
    panel = widget("Footprints: review")
    viewer.dims.set_point(0, 60)
    other = walked.paws[walked.paws["frame"] == 60].iloc[0]
    hand.click(other[["x", "y"]])
    assert panel.timeline.selection[1:3] == tuple(walked.contacts.loc[other["contact"], ["paw", "first_frame"]])
    result = click(panel, "Delete")
    assert len(result.contacts) == len(walked.contacts) - 1
    assert len(viewer.layers["contacts"].data) == len(result.paws)
    assert not result.gait.equals(walked.gait)
    assert click(panel, "Undo").gait.equals(walked.gait)


def test_a_study_is_drafted_run_and_opened(viewer, widget, click, tmp_path):
    shutil.copy(sample_path("tracks"), tmp_path)
    panel = widget("Study: analyse many")
    panel.pipeline.setCurrentText("limb")
    panel.draft(tmp_path)
    click(panel, "Run")
    assert "1 of 1" in panel.message.text()
    panel.table.setCurrentCell(0, 0)
    panel.open_result()
    assert "joints" in viewer.layers


def test_a_plane_of_a_stack_is_annotated_scored_and_learned_from(viewer, widget, click, culture, tmp_path):
    stack = np.stack([culture.image[256:, :256], culture.image[:256, :256]]).astype(np.float32)
    options = {"imagej": True, "resolution": (2, 2), "metadata": {"axes": "TYX", "unit": "um"}}
    tifffile.imwrite(tmp_path / "days.tif", stack, **options)
    viewer.open(tmp_path / "days.tif", plugin="napari")  # which passes on no calibration
    viewer.dims.set_point(0, 1)
    analysis = widget("Network: analyse")
    assert click(analysis, "Analyse").um_per_px == 0.5
    panel = widget("Network: annotate")
    for button in ("Start", "From result", "Done (N)"):
        click(panel, button)
    (panel.store.layout.folder / "batch.json").write_text('{"format_version": 1, "asked": {}}')
    scoring = widget("Network: evaluate")
    scoring.paper.setChecked(True)
    click(scoring, "Evaluate")
    assert scoring.table.columnCount() == 2
    assert scoring.table.item(0, 0).text() == "1"
    (example,) = training_data(panel.store.layout.folder.parent, "segmenter")
    assert np.array_equal(example.image, stack[1])
    assert not viewer.layers["nodes"].visible
    click(analysis, "Analyse")
    panel.refresh()
    assert viewer.layers["nodes"].visible
    assert "annotation" not in viewer.layers
    folder = analysis.session.result.save(tmp_path / "result")
    viewer.layers.clear()
    viewer.open(folder, plugin="napari-rodent-vision")
    panel.refresh()
    assert "saved work" in panel.message.text()


def test_an_outline_keeps_the_frame_and_the_class_that_it_began_with(viewer, drop, click, hand, tmp_path):
    panel = drop(shutil.copy(sample_path("walkway"), tmp_path)).open_page("Footprints: annotate")
    click(panel, "Start")
    viewer.dims.set_point(0, 15)
    hand.click((100, 20), (200, 20))
    viewer.dims.set_point(0, 25)
    hand.press("w")
    hand.click((200, 100), (100, 100))
    hand.double_click((100, 100))
    assert list(panel.canvas.stack.filled()) == [15]
    assert panel.canvas.stack[15, 60, 150] == 1
    panel.confirm = lambda question: True
    panel.go_to_row(0)
    for _ in panel.items:
        panel.mark_done()
    assert "open Evaluate" in panel.message.text()


def test_a_cultures_outline_keeps_its_class_too(drop, click, hand, tmp_path):
    panel = drop(shutil.copy(sample_path("network"), tmp_path)).open_page("Network: annotate")
    panel.brush.setChecked(False)
    click(panel, "Start")
    panel.go_to_row(len(panel.items) - 1)
    first = panel.subject.preset.values[panel.classes.currentText()]
    hand.click((100, 100), (200, 100))
    hand.press("w")
    hand.click((200, 200), (100, 200))
    hand.double_click((100, 200))
    assert panel.canvas.painted.data[150, 150] == first


def test_the_workbench_learns_from_tiles_that_were_annotated_on_another_page(drop, click, culture, tmp_path):
    tifffile.imwrite(tmp_path / "dish.tif", culture.image[:256, :256])
    click((bench := drop(tmp_path / "dish.tif")).page, "Analyse")
    annotate = bench.open_page("Network: annotate")
    for button in ("Start", "From result", "Done (N)"):
        click(annotate, button)
    train = bench.open_page("Network: train")
    train.output.line_edit.value = str(tmp_path / "model.safetensors")
    train.form.show_values({"steps": 2, "encoder": "small"})
    click(train, "Train")
    assert (train.labels.currentText(), (tmp_path / "model.safetensors").exists()) == ("The annotation", True)


def test_changes_are_saved_without_any_further_click(viewer, widget, click, qtbot, culture, tmp_path):
    tifffile.imwrite(tmp_path / "dish.tif", culture.image[:128, :128])
    viewer.open(tmp_path / "dish.tif", plugin="napari-rodent-vision")
    panel = widget("Network: annotate")
    click(panel, "Start")

    def wait_until_saved(labels):
        qtbot.waitUntil(lambda: [figure.label for figure in panel.page(None).figures] == labels)
        qtbot.wait(200)  # until all is quiet again

    wait_until_saved([])
    panel.canvas.painted.paint((20, 20), 1)
    wait_until_saved(["neurite"])
    panel.canvas.painted.undo()
    wait_until_saved([])
    panel.canvas.boxes.add_rectangles([[10, 10], [30, 30]])
    wait_until_saved(["neuron"])
    panel.canvas.boxes.mode = "select"
    panel.canvas.boxes.selected_data = {0}
    wait_until_saved(["neuron"])
    panel.classes.setCurrentText("cluster")
    panel.use_tool()
    wait_until_saved(["cluster"])
    panel.folder.line_edit.value = str(tmp_path / "elsewhere")
    qtbot.waitUntil(lambda: panel.canvas is None)


def test_joints_are_exported_from_the_menu_and_imported_by_another(viewer, widget, click, monkeypatch, tmp_path):
    viewer.open(shutil.copy(sample_path("limb"), tmp_path), plugin="napari-rodent-vision")
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path / "exported"))
    panel = widget("Limb: annotate")
    panel.observer.setText("a")
    click(panel, "Start")
    panel.checklist.setCurrentRow(2)
    panel.checklist.itemClicked.emit(panel.checklist.currentItem())
    frame = panel.items[2]
    panel.canvas.points.add([frame, 30, 20])
    panel.mark_done()
    entries = [entry for menu in panel.findChildren(QMenu) for entry in menu.actions()]
    next(entry for entry in entries if entry.text() == "DeepLabCut").trigger()
    assert "does not record" in panel.message.text()
    panel.observer.setText("b")
    click(panel, "Start")
    click(panel, "Import…")
    (page,) = panel.store.pages
    assert (page.author, page.frame, page.figures[0].points.tolist()) == ("b", frame, [[20, 30]])
