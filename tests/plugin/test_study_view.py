"""The study's window, from a folder to a point in a figure."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from qtpy.QtCore import QModelIndex, QPoint, Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QInputDialog, QTableWidgetSelectionRange

from napari_rodent_vision.io.deeplabcut import save_deeplabcut
from napari_rodent_vision.limb.simulate import Stride
from napari_rodent_vision.plugin.menu import PLUGIN, STUDY, WORKBENCH, docked_widget

pytestmark = pytest.mark.slow


@pytest.fixture
def folder(tmp_path):
    for index in range(6):
        tracks = Stride(count=200, lift=14 - 6 * (index % 2) + index / 5).tracks(0.3)
        save_deeplabcut(tmp_path / f"{('wt', 'ko')[index % 2]}+{index}.csv", tracks)
    shutil.copy(tmp_path / "wt+0.csv", tmp_path / "pilot.csv")
    return tmp_path


def choose(table, top, left, bottom, right):
    table.clearSelection()
    table.setRangeSelected(QTableWidgetSelectionRange(top, left, bottom, right), True)


def test_from_a_folder_to_a_figure_and_back_to_a_recording(viewer, widget, click, qtbot, folder):
    view = widget(STUDY)
    qtbot.waitUntil(view.parent().isFloating)
    assert view.parent().width() > 0.9 * viewer.window.geometry()[2]
    view.files.folder.line_edit.value = str(folder)
    qtbot.waitUntil(lambda: view.files.preview.rowCount() == 7 and view.worker is None, timeout=30_000)
    QTest.keyClicks(view.files.pattern, "{group}+{ani")
    assert "brace" in view.files.summary.text()
    QTest.keyClicks(view.files.pattern, "mal}")
    assert view.files.preview.rowCount() == 6
    assert "pilot.csv" in view.files.left_out.item(0).text()
    click(view, "Write the sheet")
    view.options.primary.setText("step_height")
    click(view, "Run")
    view.table.setCurrentCell(0, 1)
    assert not view.picture.pixmap().isNull()
    assert "Welch" in view.methods.toPlainText()

    figures = view.figures
    view.tabs.setCurrentWidget(figures)
    for row in range(1, figures.parameters.count()):
        figures.parameters.item(row).setCheckState(Qt.CheckState.Unchecked)
    figures.groups.model().moveRow(QModelIndex(), 1, QModelIndex(), 0)
    click(view, "Save figures")
    chosen = json.loads((folder / "study_results/study.json").read_bytes())["figures"]
    assert (chosen["parameters"], chosen["groups"]) == (["step_height"], ["ko", "wt"])

    figures.titles.setCurrentIndex(0)
    places = figures.view.places()
    x, y = places[places[:, 1].argmin()].round().astype(int).tolist()
    QTest.mouseClick(figures.view, Qt.MouseButton.LeftButton, pos=QPoint(x, y))
    assert view.recording.session.result.source.name == "wt+4.csv"  # the highest step
    assert not view.isVisible()
    docked_widget(viewer, WORKBENCH).tabs["Study"].click()
    assert view.isVisible()

    view.options.primary.clear()
    view.sheet.line_edit.value = ""
    moved = shutil.move(folder, folder.with_name("moved"))
    viewer.open(moved, plugin=PLUGIN)
    assert (view.sheet.value, view.options.primary.text()) == (Path(moved) / "study.csv", "step_height")
    assert figures.look.order.groups == ["ko", "wt"]


def test_many_cells_are_filled_at_once_and_rows_are_excluded(widget, click, folder, monkeypatch):
    view = widget(STUDY)
    view.draft(folder)
    table = view.table

    def answer(text):
        monkeypatch.setattr(QInputDialog, "getText", lambda *_, **__: (text, True))

    answer("sex")
    click(view, "Add column…")
    sex = table.column_of("sex")
    choose(table, 0, sex, 3, sex)
    table.item(1, sex).setText("f")
    choose(table, 4, sex, 4, sex)
    QApplication.clipboard().setText("m\nm\nx\ntoo many\n")
    QTest.keyClick(table, Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier)
    choose(table, 0, sex, 0, sex)
    QTest.keyClick(table, Qt.Key.Key_Delete)
    choose(table, 2, 1, 3, 1)
    answer("lame before the study")
    click(view, "Exclude…")
    sheet = pd.read_csv(folder / "study.csv", keep_default_na=False)
    assert sheet["sex"].tolist() == ["", "f", "f", "f", "m", "m", "x"]
    assert sheet["excluded"].tolist() == ["", "", "lame before the study", "lame before the study", "", "", ""]
    assert table.item(2, 1).font().strikeOut()


def test_a_study_of_the_first_release_opens_when_dropped(viewer, tmp_path):
    old = shutil.copytree(Path(__file__).parents[1] / "fixtures/format_1/study", tmp_path / "old")
    viewer.open(old / "out", plugin=PLUGIN)
    view = docked_widget(viewer, STUDY)
    assert (view.sheet.value, view.table.rowCount()) == (old / "study.csv", 1)
    view.tabs.setCurrentWidget(view.figures)
    assert "n = 1 animal" in view.figures.caption.toPlainText()
