from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from qtpy.QtCore import QPoint, Qt

from napari_rodent_vision.annotation.clicks import marks_of
from napari_rodent_vision.learning.card import load_card
from napari_rodent_vision.limb.simulate import Stride
from napari_rodent_vision.plugin.menu import docked_widget
from napari_rodent_vision.teaching.cells_data import load_cells
from napari_rodent_vision.teaching.lesson import Lesson
from napari_rodent_vision.teaching.parts_data import load_parts

pytestmark = pytest.mark.slow


@pytest.fixture
def mouse(viewer, qtbot):
    """Press the real mouse on the canvas at x + iy of the picture, and let go there or at another place."""

    def on_canvas(place):
        camera, canvas = viewer.scene.camera, viewer.window._qt_viewer.canvas.native
        offset = (place - complex(*camera.center[:0:-1])) * camera.zoom
        return canvas, QPoint(round(canvas.width() / 2 + offset.real), round(canvas.height() / 2 + offset.imag))

    def used(place, to=None, button=Qt.MouseButton.LeftButton):
        canvas, start = on_canvas(place)
        qtbot.mousePress(canvas, button, pos=start)
        if to is not None:
            qtbot.wait(30)
            qtbot.mouseMove(canvas, on_canvas(to)[1])
            qtbot.wait(30)
        qtbot.mouseRelease(canvas, button, pos=on_canvas(place if to is None else to)[1])

    def key(letter):
        qtbot.keyClick(viewer.window._qt_viewer.canvas.native, letter)

    return SimpleNamespace(use=used, key=key)


def test_parts_are_clicked_taught_corrected_and_exported(viewer, widget, click, mouse, qtbot, tmp_path):
    stride = Stride(count=60)
    joints = stride.joints @ [1, 1j]
    viewer.add_image(stride[:], rgb=True, name="run")
    panel = widget("Limb: teach by points")
    panel.folder.line_edit.value = str(tmp_path / "lesson")
    panel.parts.setText("hip, knee, foot")
    qtbot.wait(300)
    click(panel, "Propose frames")
    assert len(panel.pages) == 20
    for number in range(6):
        frame = viewer.dims.current_step[0]
        assert f"Frame {frame}: click hip" in panel.prompt.text()
        mouse.use(joints[frame, 1])
        mouse.use(joints[frame, 2]) if number else mouse.key("w")
        mouse.use(joints[frame, 4])
        mouse.key("n")
    saved = Lesson.open(tmp_path / "lesson", "points").taught
    assert (len(saved), marks_of(saved[0])[1].is_visible) == (6, False)
    assert max(abs(marks_of(page)[2].place - joints[page.frame, 4]) for page in saved) < 1

    panel.go_to(panel.pages[1])
    mouse.use(joints[saved[1].frame, 1], to=100 + 50j)
    assert abs(marks_of(Lesson.open(tmp_path / "lesson", "points").taught[1])[0].place - (100 + 50j)) < 1

    panel.minutes.setValue(0.1)
    click(panel, "Teach")
    qtbot.waitUntil(
        lambda: len(panel.pages) > 6 and panel.worker is None and "follow" in panel.message.text(), timeout=60_000
    )
    assert "mean error in pixels" in panel.message.text()
    assert load_card(tmp_path / "lesson/model.safetensors").points.names == ["hip", "knee", "foot"]

    panel.export(tmp_path / "labels")
    exported, kept = ([example.points for example in load_parts(tmp_path / name)] for name in ("labels", "lesson"))
    assert np.allclose(exported, kept, atol=0.01, equal_nan=True)


def test_a_model_proposes_its_guesses_and_analyses_over_the_video(viewer, widget, click, qtbot, taught, tmp_path):
    stride = Stride(count=115)
    layer = viewer.add_image(stride[:], rgb=True, name="run")
    (tmp_path / "model.safetensors").write_bytes((taught / "points.safetensors").read_bytes())
    panel = widget("Limb: teach by points")
    panel.folder.line_edit.value = str(tmp_path)
    panel.parts.setText("crest, hip, knee, ankle, mtp")
    click(panel, "Propose frames")
    first = panel.pages[0]
    assert (len(panel.pages), marks_of(first)[1].is_guess, first.done) == (10, True, False)
    assert abs(marks_of(first)[1].place - complex(*stride.joints[first.frame, 1])) < 3
    click(panel, "Analyse with it")
    analysis = docked_widget(viewer, "Limb: analyse")
    qtbot.waitUntil(lambda: analysis.worker is None, timeout=60_000)
    assert (analysis.session.result.kind, layer.visible) == ("tracked", True)


def test_cells_start_from_what_was_found(viewer, widget, click, mouse, qtbot, culture, tmp_path):
    viewer.add_image(culture.image, name="dish")
    panel = widget("Network: teach by points")
    panel.folder.line_edit.value = str(tmp_path / "lesson")
    qtbot.wait(300)
    click(panel, "Propose tiles")
    found = marks_of(panel.pages[0])
    wrong = found[0]
    mouse.use(wrong.place, button=Qt.MouseButton.RightButton)
    assert marks_of(panel.pages[0]) == found[1:]
    mouse.use(wrong.place + 2)
    assert abs(marks_of(panel.pages[0])[-1].place - wrong.place - 2) < 1
    for _ in panel.pages:
        mouse.key("n")
    panel.export(tmp_path / "tiles")
    total = sum(len(marks_of(page)) for page in panel.pages)
    assert sum(len(pd.read_csv(path)) for path in (tmp_path / "tiles/points").iterdir()) == total
    assert len(load_cells(tmp_path / "lesson")[0].boxes) == total
