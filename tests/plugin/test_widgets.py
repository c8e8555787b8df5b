from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile
from npe2 import PluginManifest

import napari_rodent_vision
from napari_rodent_vision import analyses, footprints, limb, load_tracks
from napari_rodent_vision.core.quality import Doubt
from napari_rodent_vision.io.video import Video
from napari_rodent_vision.plugin.widgets import tools
from napari_rodent_vision.plugin.widgets.saving import save_archive, save_movie
from napari_rodent_vision.plugin.widgets.showing import show_result

pytestmark = pytest.mark.slow

PLUGIN = "napari-rodent-vision"
WIDGETS = [
    w.display_name
    for w in PluginManifest.from_file(
        Path(napari_rodent_vision.__file__).with_name("napari.yaml")
    ).contributions.widgets
]


def test_every_widget_opens_on_a_laptop_and_explains_an_empty_viewer(viewer, widget, click):
    for name in WIDGETS:
        panel = widget(name)
        widest = 1200 if name.startswith("Study") else 400  # a study has a window of its own
        assert panel.widget().minimumSizeHint().width() < widest, name
        assert panel.widget().minimumSizeHint().height() < 600, name
        if hasattr(panel, "run_button"):
            click(panel, panel.run_button.text())
            assert "Drop a file" in panel.message.text()
        viewer.window.remove_dock_widget(panel)


@pytest.mark.parametrize(
    ("name", "sample", "table"),
    [("footprints", "walkway", "gait"), ("limb", "limb", "steps"), ("network", "network", "connectivity")],
)
def test_stage_by_stage_equals_one_click(viewer, widget, click, name, sample, table):
    viewer.open_sample(PLUGIN, sample)
    titles = [title for title in WIDGETS if title.lower().startswith(f"{name} ")]
    stages = list(analyses.pipeline(name).stages)
    if name == "limb":
        titles.insert(2, "Limb: repair")
    stages = [stage for stage in stages if name != "footprints" or "video" in stage.kinds]
    for title, stage in zip(titles, stages, strict=True):
        panel = widget(title)
        staged = click(panel, "Run")
        assert staged.done[-1] == stage.name
        viewer.window.remove_dock_widget(panel)
    layers = list(viewer.layers)
    whole = click(widget(f"{name.title()}: analyse"), "Analyse")
    assert whole is not staged
    assert len(whole.tables()[table])
    assert whole.tables()[table].equals(staged.tables()[table])
    assert list(viewer.layers) == layers
    plots = widget(f"{name.title()}: plots")
    for title in whole.plots():
        plots.draw(title)
        plots.canvas.draw()
        assert plots.figure.axes


def test_settings_and_the_layers_scale_are_used(viewer, widget, click, culture):
    viewer.add_image(culture.image, scale=(500, 500), units=("nm", "nm"))
    panel = widget("Network: analyse")
    assert click(panel, "Analyse").um_per_px == pytest.approx(0.5)
    assert viewer.layers["nodes"].scale.tolist() == [500, 500]
    panel.form.fields["um_per_px"].value = "-2"
    click(panel, "Analyse")
    assert "“Scale”" in panel.message.text()
    panel.form.fields["um_per_px"].value = "2,5"
    assert click(panel, "Analyse").um_per_px == 2.5


@pytest.mark.parametrize("action", ["cancel", "remove", "close"])
def test_interrupting_a_run_does_no_harm(viewer, widget, qtbot, action):
    viewer.open_sample(PLUGIN, "footprints")
    panel = widget("Footprints: analyse")
    panel.run_button.click()
    worker = panel.worker
    assert panel.cancel.isVisibleTo(panel)
    with qtbot.waitSignal(worker.finished, timeout=60_000):
        {
            "cancel": panel.cancel.click,
            "remove": viewer.layers.clear,
            "close": lambda: viewer.window.remove_dock_widget(panel),
        }[action]()
    if action != "close":
        assert len(viewer.layers) == (action == "cancel")
        assert ("Cancelled" if action == "cancel" else "removed") in panel.message.text()


def test_a_painted_paw_is_applied_saved_and_not_replaced_unasked(viewer, widget, click, qtbot, tmp_path):
    viewer.open_sample(PLUGIN, "walkway")
    panel = widget("Footprints: analyse")
    paw = click(panel, "Analyse").paws.query("frame == 60").iloc[0]
    viewer.dims.set_point(0, 60)
    viewer.layers["paws"].brush_size = 30
    viewer.layers["paws"].paint((60, paw.y, paw.x), 0)
    corrected = click(panel, "Apply corrections")
    assert paw.paw not in corrected.paws.query("frame == 60")["paw"].tolist()
    panel.save(tmp_path)
    qtbot.waitUntil(lambda: panel.worker is None, timeout=60_000)
    assert footprints.load(tmp_path).corrections == {"contacts": 1}
    questions = []
    panel.confirm = lambda question: questions.append(question)
    assert click(panel, "Analyse") is corrected
    assert "Name contacts" in questions[0]
    panel.confirm = lambda question: True
    assert not click(panel, "Analyse").corrections
    assert click(panel, "Undo").corrections


def test_removing_hidden_layers_does_not_crash_the_canvas(viewer, qtbot, walked):
    from napari_rodent_vision.plugin.widgets.showing import show_result

    show_result(viewer, walked)
    for change in (lambda layer: None, lambda layer: setattr(layer, "visible", False), viewer.layers.remove):
        for layer in list(viewer.layers)[1:]:
            change(layer)
        viewer.dims.set_point(0, viewer.dims.point[0] + 1)
        qtbot.wait(100)
    assert viewer.screenshot(flash=False)[..., 0].max() > 50


def test_shapes_and_plots_follow_the_frame(viewer, widget, walked):
    show_result(viewer, walked)
    viewer.layers["ellipse and box"].visible = True
    plots = widget("Footprints: plots")
    plots.canvas.draw()
    plots.canvas.callbacks.process("button_press_event", SimpleNamespace(xdata=70.2, inaxes=None))
    assert viewer.dims.point[0] == 70
    box = viewer.layers["ellipse and box"].data[-1]
    assert box[0].tolist() == [70, walked.body["y_min"][70] - 0.5, walked.body["x_min"][70] - 0.5]


def test_shapes_are_there_at_every_step_but_are_seldom_refilled(viewer, walked):
    show_result(viewer, walked)
    layer, fills = viewer.layers["ellipse and box"], set()
    layer.visible = True
    for frame in (*range(30, 60), *range(60, 20, -1)):
        viewer.dims.set_point(0, frame)
        frames = [shape[0, 0] for shape in layer.data]
        assert frames.count(frame) == 4
        fills.add(tuple(frames))
    assert len(fills) < 8


def test_scale_and_arena_are_drawn(viewer, widget, click, qtbot, monkeypatch, tmp_path):
    viewer.open_sample(PLUGIN, "walkway")
    panel = widget("Footprints: analyse")
    monkeypatch.setattr(tools, "ask_length", lambda *_: 10)
    click(panel, "Draw scale")
    viewer.layers["scale"].add_lines(np.array([[10, 10], [40, 50]]))
    qtbot.waitUntil(lambda: panel.form.fields["cm_per_px"].value == "0.2")
    assert viewer.layers["scale"].mode == "pan_zoom"
    click(panel, "Draw arena")
    viewer.layers["arena"].add_rectangles(np.array([[0, 300], [129, 779]]))
    result = click(panel, "Analyse")
    assert result.paws["x"].min() >= 300
    assert "cm" in set(result.gait["unit"])
    panel.form.fields["cm_per_px"].value, questions = "0.3", []
    panel.confirm = questions.append
    panel.save(tmp_path)
    assert "fields have changed" in questions[0]
    assert panel.worker is None


def test_ink_is_picked_with_a_click(viewer, widget, click, stride):
    viewer.add_image(stride[:3])
    panel = widget("Limb 1: marks")
    click(panel, "Pick ink")
    viewer.mouse_drag_callbacks[-1](viewer, SimpleNamespace(position=(0, *stride.joints[0, 1, ::-1])))
    assert panel.form.fields["ink"].value == "#be2332"


@pytest.mark.parametrize("sample", ["limb", "tracks"])
def test_dragging_a_joint_pins_it(viewer, widget, click, qtbot, tmp_path, sample):
    viewer.open_sample(PLUGIN, sample)
    panel = widget("Limb: analyse")
    before = click(panel, "Analyse").joints
    click(widget("Limb: review"), "Move joints")
    assert viewer.layers.selection.active.mode == "select"
    data = viewer.layers["joints"].data.copy()
    data[5 * 50 + 2, 2] += 7
    viewer.layers["joints"].data = data
    qtbot.waitUntil(lambda: panel.session.result.pins is not None)
    assert viewer.layers["joints"].mode == "select"
    assert str(viewer.layers["joints"].symbol[5 * 50 + 2]) == "square"
    again = click(panel, "Analyse")
    assert again.joints["x3"][50] == pytest.approx(before["x3"][50] + 7)
    assert again.joints["knee_deg"][50] < before["knee_deg"][50] - 3
    assert len(limb.load(again.save(tmp_path)).pins) == 1


def test_thousands_are_not_taken_for_decimals(viewer, widget, click):
    viewer.open_sample(PLUGIN, "tracks")
    panel = widget("Limb: analyse")
    panel.form.fields["fps"].value = "1,000"
    assert click(panel, "Analyse") is None
    assert "no comma" in panel.message.text()


def test_another_plane_is_analysed_afresh(viewer, widget, click, stride, tmp_path):
    marks = np.stack([(np.ptp(frame, axis=2) > 100) * np.uint8(255) for frame in stride[:3]])
    tifffile.imwrite(
        tmp_path / "two.tif", np.stack([marks, np.roll(marks, 9, 2)], 1), imagej=True, metadata={"axes": "TCYX"}
    )
    show_result(viewer, first := limb.analyze(tmp_path / "two.tif", plane="C=0"))
    panel = widget("Limb: analyse")
    panel.form.fields["plane"].value = "C=1"
    assert (click(panel, "Analyse").joints["x3"] - first.joints["x3"]).mean() == pytest.approx(9, abs=1)


def test_the_verdict_comes_first_leads_to_its_frames_and_follows_a_change(viewer, widget, click, qtbot, tmp_path):
    viewer.open_sample(PLUGIN, "walkway")
    panel = widget("Footprints: analyse")
    panel.form.show_values({"fps": 1000})
    result = click(panel, "Analyse")
    frame = 40
    in_a_frame = Doubt("check", f"A paw is lost, as in frame {frame}. Look at it.", frames=(frame,))
    result.quality = replace(result.quality, doubts=(*result.quality.doubts, in_a_frame))
    panel.result_changed()
    marks = ["Verdict: failed", "true frame rate", f'href="frame {frame}"', "Frames: 120", "Note: No scale"]
    assert sorted(marks, key=panel.message.text().index) == marks
    panel.message.linkActivated.emit(f"frame {frame}")
    assert viewer.dims.point[0] == frame
    panel.form.show_values({"fps": 50})
    click(panel, "Analyse")
    assert "Verdict: good" in panel.message.text()
    save_movie(panel, tmp_path / "walk")
    qtbot.waitUntil(lambda: panel.worker is None, timeout=60_000)
    assert len(Video(tmp_path / "walk.mp4")) == 120
    save_archive(panel, tmp_path / "walk", {"species": "rat", "sex": ""})
    qtbot.waitUntil(lambda: panel.worker is None, timeout=60_000)
    assert "subject id, sex, age" in panel.message.text()
    viewer.layers.save(str(tmp_path / "menu.nwb"), plugin="napari-rodent-vision")
    assert load_tracks(tmp_path / "menu.nwb").fps == load_tracks(tmp_path / "walk.nwb").fps == 50
