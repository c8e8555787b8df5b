"""From a dropped file to numbers and an export, on a laptop's screen."""

import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile
from napari.layers import Image
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QFileDialog

import napari_rodent_vision
from napari_rodent_vision import analyses, footprints
from napari_rodent_vision.footprints.simulate import Walk
from napari_rodent_vision.io.deeplabcut import save_deeplabcut
from napari_rodent_vision.limb.simulate import Stride
from napari_rodent_vision.plugin import view
from napari_rodent_vision.plugin.guess import guess_pipeline
from napari_rodent_vision.plugin.menu import widget_names
from napari_rodent_vision.plugin.widgets import saving
from napari_rodent_vision.plugin.wording import for_viewer
from napari_rodent_vision.samples import sample_path

pytestmark = pytest.mark.slow

PLOTS = "Plots (Rodent Vision)"


def in_full_view(widget):
    return widget.visibleRegion().boundingRect() == widget.rect()


@pytest.mark.parametrize(
    ("sample", "pipeline", "numbers"),
    [
        ("walkway", "footprints", r"Stride length: <b>fore 78.*px.*Stance: <b>fore 0.2\d+ s.*Swing: <b>fore 0.1"),
        ("limb", "limb", r"Knee angle: <b>\d+° to \d+°.*Duty factor: <b>0.6"),
        ("network", "network", r"Cells: <b>37 .*Neurite length: <b>\d+ µm.*Links: <b>4\d "),
    ],
)
def test_one_click_shows_the_numbers_and_every_page_fits(
    viewer, drop, qtbot, monkeypatch, tmp_path, sample, pipeline, numbers
):
    assert widget_names()[0] == "Rodent Vision"
    viewer.window.resize(1280, 720)
    bench = drop(sample_path(sample))
    assert bench.pipelines.currentText() == pipeline
    QTest.mouseClick((page := bench.page).run_button, Qt.MouseButton.LeftButton)
    qtbot.waitUntil(lambda: PLOTS in viewer.window.dock_widgets, timeout=60_000)
    qtbot.wait(400)
    assert re.search(f"Verdict: good.*{numbers}", page.message.text())
    plots = viewer.window.dock_widgets[PLOTS]
    main_controls = (page.run_button, page.check, plots.canvas)
    qtbot.waitUntil(lambda: all(map(in_full_view, main_controls)))
    assert not [
        bar for area in (bench, page) for bar in (area.horizontalScrollBar(), area.verticalScrollBar()) if bar.maximum()
    ]
    assert plots.canvas.width() > 480
    assert plots.canvas.height() > 170
    assert view.is_whole(viewer, viewer.layers[0], viewer.canvas.size)
    for title in page.session.result.plots():
        plots.draw(title)
        plots.canvas.draw()
    opened = []
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, **__: (str(tmp_path / "out"), ""))
    monkeypatch.setattr(saving, "open_file", opened.append)
    QTest.mouseClick(bench.tabs["Export"], Qt.MouseButton.LeftButton)
    QTest.mouseClick(page.export_button, Qt.MouseButton.LeftButton)
    qtbot.waitUntil(lambda: opened == [tmp_path / "out/report.html"], timeout=60_000)
    assert opened[0].is_file()
    assert list(bench.tabs) == ["Set up", "Analyse", "Review", "Export", "Study"]
    assert len(bench.more.menu().actions()) >= len(analyses.pipeline(pipeline).stages) + 3
    for turn_to in [*(tab.click for tab in bench.tabs.values()), *(own.trigger for own in bench.more.menu().actions())]:
        turn_to()
        qtbot.wait(60)
        assert sum(tab.isChecked() for tab in [*bench.tabs.values(), bench.more]) == 1
        assert all(map(in_full_view, [*bench.tabs.values(), bench.more]))
        bars = (bench.horizontalScrollBar(), bench.verticalScrollBar(), bench.page.horizontalScrollBar())
        assert not [bar for bar in bars if bar.maximum()], bench.page_name
        assert bench.more.isChecked() or not bench.page.verticalScrollBar().maximum(), bench.page_name
        assert (bench.window().width(), bench.window().height()) == (1280, 720)


def test_a_stages_page_shows_its_layers(viewer, drop, click):
    click((bench := drop(sample_path("network"))).page, "Analyse")
    usual = {layer.name for layer in viewer.layers if layer.visible}
    bench.open_page("Network 5: thinning")
    assert [layer.name for layer in viewer.layers[1:] if layer.visible] == ["skeleton"]
    bench.open_overview()
    assert {layer.name for layer in viewer.layers if layer.visible} == usual
    nodes = viewer.layers["nodes"]
    assert not nodes.face_color[nodes.features["kind"] == "neuron", 3].any()
    assert "cell bodies" not in usual


def test_pads_and_a_region_are_set_by_hand(viewer, drop, click):
    page = drop(sample_path("network")).page
    pads = click(page, "Analyse").electrodes
    viewer.layers["pads"].data = np.vstack([viewer.layers["pads"].data[1:], [[20, 30]]])
    now = click(page, "Apply corrections").electrodes
    assert len(now) == len(pads)
    assert [30, 20] in now[["x", "y"]].to_numpy().tolist()
    click(page, "Draw region")
    viewer.layers["region"].add_rectangles(np.array([[0, 0], [600, 300]]))
    assert "Region" in page.also_set.text()
    page.confirm = lambda question: True
    assert click(page, "Analyse").cells["x"].max() < 300


def test_a_stack_of_channels_is_analysed_whole(drop, click, culture, tmp_path):
    rows, columns = np.indices(culture.mask.shape)
    nuclei = sum(np.hypot(columns - x, rows - y) < 5 for x, y in culture.cells[["x", "y"]].to_numpy()) > 0
    stack = np.array([nuclei, culture.mask], np.uint8) * 200 + np.random.default_rng(0).poisson(5, (2, *rows.shape))
    tifffile.imwrite(tmp_path / "two.tif", stack.astype(np.uint8), imagej=True, metadata={"axes": "CYX"})
    bench = drop(tmp_path / "two.tif")
    assert click(bench.page, "Analyse").derived["channels"] == "nuclei in channel 0, neurites in channel 1"


def test_plots_have_a_cursor_and_save_in_three_formats(viewer, drop, qtbot, walked, tmp_path):
    drop(walked.save(tmp_path / "walk"))
    qtbot.waitUntil(lambda: PLOTS in viewer.window.dock_widgets)
    (plots := viewer.window.dock_widgets[PLOTS]).canvas.draw()
    viewer.dims.set_point(0, 33)
    assert plots.cursors[0][0].get_xdata() == [33, 33]
    plots.draw("Print map")
    x, y = walked.body.loc[70, ["x", "y"]]
    plots.canvas.callbacks.process("button_press_event", SimpleNamespace(xdata=x, ydata=y, inaxes=plots.figure.axes[0]))
    assert viewer.dims.point[0] == 70
    for suffix, start in {"svg": b"<?xml", "png": b"\x89PNG", "pdf": b"%PDF"}.items():
        plots.save(tmp_path / f"map.{suffix}")
        assert (tmp_path / f"map.{suffix}").read_bytes().startswith(start)


def test_a_rig_is_a_settings_file_that_is_applied_on_purpose(drop, click, home):
    page = drop(sample_path("walkway")).page
    page.form.show_values({"cm_per_px": 0.2, "mirrored": True, "injured_side": "left"})
    page.save_rig("room 2")
    rig = footprints.Settings.load(home / "rigs/room 2.json")
    assert rig == footprints.Settings().updated(cm_per_px=0.2, mirrored=True)
    drop(sample_path("footprints"))
    assert (page.rigs.currentText(), page.form.fields["cm_per_px"].value) == ("none", "")
    page.rigs.setCurrentText("room 2")
    page.rigs.activated.emit(page.rigs.currentIndex())
    assert page.recording.settings("footprints") == rig
    assert (page.rigs.currentText(), page.form.fields["cm_per_px"].value) == ("room 2", "0.2")


def test_a_studys_sheet_is_edited_and_a_row_opens_its_result(viewer, drop, click, tmp_path):
    bench = drop(shutil.copy(sample_path("tracks"), tmp_path / "a.csv"))
    sheet = tmp_path / "plan.csv"
    sheet.write_text("My study\nfile;pipeline;animal;group;timepoint;fps\na.csv;limb;m1;sham;1;99,5\n")
    page = bench.open_page("Study: analyse many")
    page.sheet.line_edit.value = str(sheet)
    page.refresh()
    page.table.item(0, 3).setText("läsion")
    assert sheet.read_text("utf-8-sig").splitlines()[::2] == ["My study;;;;;", "a.csv;limb;m1;läsion;1;99,5"]
    click(page, "Run")
    assert page.table.item(0, 0).text() == "✓ good"
    page.table.setCurrentCell(0, 0)
    for _ in range(2):
        page.table.cellDoubleClicked.emit(0, 0)
    assert bench.page.session.result.settings.recording.fps == 99.5
    assert bench.inputs.count() == 2


def test_the_pipeline_is_guessed(drop, tmp_path):
    walk = Walk(count=40, lighting="dark")
    assert guess_pipeline(Image(walk[:])) == "footprints"
    assert guess_pipeline(Image(Stride(count=40)[:])) == "limb"
    assert guess_pipeline(Image(np.zeros((5, 64, 64)))) == "network"
    save_deeplabcut(tmp_path / "paws.csv", walk.tracks(0.2))
    assert drop(tmp_path / "paws.csv").pipelines.currentText() == "footprints"
    assert drop(sample_path("tracks")).pipelines.currentText() == "limb"


def test_no_message_in_the_package_names_a_flag_in_the_viewer():
    assert for_viewer("Set it (--cm-per-px) to get cm.") == "Set it in the field “Scale” to get cm."
    assert (
        for_viewer("Expected no file 'my_run.avi' or min_spur.csv.") == "Expected no file 'my_run.avi' or min_spur.csv."
    )
    package = Path(napari_rodent_vision.__file__).parent
    of_the_command_line = set(package.glob("cli/*.py"))  # the viewer shows none of its messages
    for file in set(package.glob("*/**/*.py")) - of_the_command_line:
        for message in re.findall(r'"([^"\n]* \(?--[a-z][^"\n]*)"', file.read_text(encoding="utf-8")):
            assert "--" not in for_viewer(message) or file.name == "wording.py", message


def test_an_animal_may_have_no_injured_side(walk_frames, walked):
    healthy = footprints.analyze(walk_frames, fps=50, cm_per_px=0.1, injured_side="none")
    left_out = set(walked.gait["parameter"]) - set(healthy.gait["parameter"])
    assert "ipsilateral_intensity_walking" in left_out
    assert all(re.search("^ipsilateral_intensity|^sciatic|_ratio$", name) for name in left_out)
