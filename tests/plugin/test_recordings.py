"""Settings, layers and corrections belong to a recording: none leaks into another, and none is lost."""

import gc
import sys

import napari
import numpy as np
import pytest
from pylibCZIrw import czi
from qtpy.QtGui import QOpenGLContext

from napari_rodent_vision.annotation.planes import load_plane, plane_file, plane_index
from napari_rodent_vision.plugin import recovery
from napari_rodent_vision.plugin.desk import desk_of
from napari_rodent_vision.plugin.menu import docked_widget
from napari_rodent_vision.samples import sample_path

pytestmark = pytest.mark.slow


@pytest.fixture
def corrected(drop, click, select_stance):
    """The workbench with a walkway from which one contact was deleted."""
    click((bench := drop(sample_path("walkway"))).page, "Analyse")
    review = select_stance(bench.open_page("Footprints: review"))
    assert len(click(review, "Delete").contacts) == 31
    bench.open_overview()
    return bench


def paint(viewer):
    viewer.layers["paws"].paint((60, 10, 10), 3)


def is_painted(viewer):
    return viewer.layers["paws"].data[60, 10, 10] == 3


def test_an_arena_a_rate_and_a_scale_do_not_reach_the_next_file(viewer, drop, widget, click):
    page, alone = drop(sample_path("walkway")).page, widget("Footprints 5: gait")
    click(page, "Draw arena")
    viewer.layers["arena"].add_rectangles(np.array([[0, 300], [129, 779]]))
    alone.form.show_values({"fps": 60, "cm_per_px": 0.3})
    assert click(page, "Analyse").settings.recording.fps == 60
    viewer.layers.clear()
    drop(sample_path("footprints"))
    assert alone.form.fields["fps"].value == ""
    result = click(page, "Analyse")
    assert result.settings == type(result.settings)()
    assert len(result.contacts) == 40


def test_every_widget_follows_the_current_recording(viewer, corrected, drop, widget, click, select_stance, qtbot):
    review, first = widget("Footprints: review"), corrected.page.session
    paint(viewer)
    corrected.page.form.show_values({"cm_per_px": 0.5})
    second = click(drop(sample_path("footprints")).page, "Analyse")
    assert [layer.visible for layer in viewer.layers[:2]] == [False, True]
    assert not [layer for layer in viewer.layers if "[" in layer.name]
    select_stance(review)
    assert len(click(review, "Delete").contacts) == len(second.contacts) - 1
    assert len(first.result.contacts) == 31
    corrected.inputs.setCurrentIndex(0)
    assert review.session is first
    assert [layer.visible for layer in viewer.layers[:2]] == [True, False]
    assert viewer.dims.nsteps[0] == 120
    assert is_painted(viewer)
    assert corrected.page.form.fields["cm_per_px"].value == "0.5"


def test_a_run_ends_in_its_own_recording(viewer, drop, qtbot):
    (page := drop(sample_path("walkway")).page).run_button.click()
    bench = drop(sample_path("network"))
    qtbot.waitUntil(lambda: page.worker is None, timeout=60_000)
    assert len(viewer.layers) == 2
    bench.inputs.setCurrentIndex(0)
    assert "paws" in viewer.layers


def test_scale_rate_and_injured_side_keep_corrections(viewer, corrected, click):
    page = corrected.page
    page.confirm = pytest.fail
    for change in ({"cm_per_px": 0.2}, {"fps": 60}, {"injured_side": "none"}):
        page.form.show_values(change)
        result = click(page, "Analyse")
        assert (len(result.contacts), result.corrections) == (31, {"stances": 1})
        assert change.items() <= result.settings.values().items()
    assert "15.6 cm" in page.message.text()


def test_a_new_scale_keeps_an_edited_graph(viewer, drop, click, qtbot):
    page = drop(sample_path("network")).page
    edges = click(page, "Analyse").graph.number_of_edges()
    viewer.layers["edges"].selected_data = {0}
    viewer.layers["edges"].remove_selected()
    qtbot.waitUntil(lambda: bool(page.session.result.corrections))
    before, page.confirm = page.session.result.tables()["edges"], pytest.fail
    page.form.show_values({"um_per_px": 1.8})
    result = click(page, "Analyse")
    assert result.graph.number_of_edges() == edges - 1
    for column in ("length", "width", "weight"):
        assert np.allclose(result.tables()["edges"][column], 2 * before[column])
    assert result.quality.verdict == "good"


def test_undo_takes_the_paint_alone_and_redo_brings_it_back(viewer, corrected, click):
    paint(viewer)
    assert len(click(corrected.page, "Undo").contacts) == 31
    assert not is_painted(viewer)
    assert len(click(corrected.page, "Undo").contacts) == 32
    click(corrected.page, "Redo")
    assert len(click(corrected.page, "Redo").contacts) == 31
    assert is_painted(viewer)


def test_a_removed_layer_keeps_its_paint(viewer, corrected, click):
    paint(viewer)
    viewer.layers.remove("paws")
    corrected.page.refresh()
    assert "Corrections are waiting" in corrected.page.message.text()
    assert click(corrected.page, "Apply corrections").corrections == {"stances": 1, "contacts": 1}
    assert is_painted(viewer)


def test_unsaved_work_comes_back_after_its_layers_are_removed(viewer, corrected, click, qtbot, tmp_path):
    paint(viewer)
    viewer.layers.clear()
    qtbot.waitUntil(corrected.restore.isVisible)
    assert corrected.restore.list.currentText().startswith("simulated_walkway.avi")
    click(corrected, "Restore")
    assert is_painted(viewer)
    assert not corrected.restore.isVisible()
    assert click(corrected.page, "Apply corrections").corrections == {"stances": 1, "contacts": 1}
    corrected.page.save(tmp_path / "out")
    qtbot.waitUntil(lambda: corrected.page.worker is None, timeout=60_000)
    viewer.layers.clear()
    recovery.wait()
    assert recovery.unsaved_work() == []


def test_unsaved_work_is_on_disk_before_a_crash(viewer, drop, click, qtbot, home):
    click(drop(sample_path("network")).page, "Analyse")
    viewer.layers["mask"].paint((5, 5), 1)
    viewer.layers["pads"].data = pads = viewer.layers["pads"].data[1:]
    qtbot.waitUntil(lambda: bool(list(home.glob("unsaved/*/settings.json"))), timeout=10_000)
    recovery.wait()
    desk_of(viewer).recordings.clear()  # as if it had died here
    recovery._folders.clear()
    later = napari.Viewer()
    click(bench := docked_widget(later, "Rodent Vision"), "Restore")
    assert later.layers["mask"].data[5, 5]
    assert np.allclose(later.layers["pads"].data, pads)
    assert bench.recording.session.stale
    later.close()
    del later, bench
    gc.collect()
    viewer.window.screenshot(flash=False)  # the first viewer can still draw


def test_each_series_of_a_microscopes_file_is_a_recording(drop, click, culture, tmp_path):
    pictures = culture.image[:200, :200], culture.image[200:440, 200:440]
    with czi.create_czi(str(tmp_path / "dish.czi")) as file:
        for scene, picture in enumerate(pictures):
            file.write(np.ascontiguousarray(picture), location=(500 * scene, 0), scene=scene)
        file.write_metadata(scale_x=5e-7, scale_y=5e-7)
    bench = drop(tmp_path / "dish.czi")
    bench.desk.arrange()
    assert [(layer.name, layer.visible) for layer in bench.viewer.layers] == [
        ("dish.czi: scene 1", False),
        ("dish.czi: scene 2", True),
    ]
    result = click(bench.page, "Analyse")
    assert (result.image.shape, result.um_per_px) == ((240, 240), pytest.approx(0.5))
    assert result.settings.values()["plane"] == "R=1"
    assert np.array_equal(load_plane(plane_file(tmp_path / "dish.czi", plane_index(result)))[0], pictures[1])


def test_a_second_recording_draws_while_the_first_result_is_put_away(viewer, drop, click, qtbot):
    for name in ("walkway", "footprints"):
        bench = drop(sample_path(name))
        qtbot.wait(500)  # the window is drawn, as it is before a user clicks
        assert click(bench.page, "Analyse").quality.verdict == "good"
        qtbot.wait(500)
    assert viewer.screenshot(flash=False).std() > 0


@pytest.mark.skipif(sys.platform != "linux", reason="only Mesa needs it")
def test_a_layer_is_removed_in_its_own_viewers_opengl_context(viewer, drop, qtbot):
    drop(sample_path("network"))
    canvas, current = viewer.window._qt_viewer.canvas.native, []
    qtbot.waitUntil(canvas.isValid)
    viewer.layers.events.removing.connect(lambda: current.append(QOpenGLContext.currentContext()), position="last")
    canvas.doneCurrent()
    viewer.layers.pop()
    assert current == [canvas.context()]
