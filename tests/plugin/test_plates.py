"""A plate in the study's window, and a time-lapse under the slider."""

import numpy as np
import pandas as pd
import pytest
import tifffile
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest

from napari_rodent_vision.plugin.menu import PLUGIN, STUDY
from napari_rodent_vision.plugin.widgets.controls import entries_of
from napari_rodent_vision.plugin.widgets.time_lapse import analyse_over_time
from napari_rodent_vision.study.plates.simulate import simulate_field, simulate_plate

pytestmark = pytest.mark.slow


def test_a_click_on_a_well_opens_its_fields(widget, click, tmp_path):
    for time in (1, 2):
        plate_map = simulate_plate(tmp_path / f"TimePoint_{time}", rows=1, doses=(0, 1, 10), side=160, seed=time)
    view = widget(STUDY)
    view.files.plate_map.line_edit.value = str(plate_map)
    view.draft(tmp_path)
    click(view, "Run")
    assert "neurites in w2" in view.message.text()
    click(view, "Plate settings")
    assert set(pd.read_csv(tmp_path / "study.csv")["nuclei"]) == {"w1"}

    figures = view.figures
    view.tabs.setCurrentWidget(figures)
    figures.titles.setCurrentIndex(entries_of(figures.titles).index("Plate: Neurons"))
    places = figures.view.places()
    QTest.mouseClick(
        figures.view, Qt.MouseButton.LeftButton, pos=QPoint(*places[places[:, 0].argmax()].round().astype(int).tolist())
    )
    assert sorted(recording.name for recording in view.desk.recordings) == [
        f"simulated_A03_s{site}_w1.tif" for site in (1, 2)
    ]
    assert view.recording.file.parent.name == "TimePoint_2"

    view.table.setCurrentCell(0, 1)
    click(view, "Over time")
    assert view.viewer.layers["neurites over time"].data.shape == (2, 160, 160)


def test_the_layers_follow_the_time_slider(viewer, drop, qtbot, tmp_path):
    stack = np.stack([simulate_field(np.random.default_rng(0), length, 224) for length in (20, 55)])
    tifffile.imwrite(tmp_path / "a.tif", stack, imagej=True, metadata={"axes": "TCYX"})
    page = drop(tmp_path / "a.tif").page
    assert page.over_time.isVisible()
    analyse_over_time(page, tmp_path / "out")
    qtbot.waitUntil(lambda: page.worker is None, timeout=120_000)

    def shown_at(time):
        viewer.dims.set_current_step(0, time)
        layer = viewer.layers["neurites over time"]
        return np.count_nonzero(layer.data[viewer.dims.current_step[:-2]])

    lengths = [shown_at(0), shown_at(1)]
    assert lengths[1] > 1.5 * lengths[0] > 0
    viewer.layers.clear()
    viewer.open(tmp_path / "out", plugin=PLUGIN)
    assert [shown_at(0), shown_at(1)] == lengths
