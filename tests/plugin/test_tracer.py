"""Each edit of an arbor, by the mouse and the keys in the real viewer, and what the saved tables then hold."""

import cv2
import numpy as np
import pandas as pd
import pytest
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest

from napari_rodent_vision import network
from napari_rodent_vision.plugin.widgets import saving
from napari_rodent_vision.plugin.widgets.showing import show_result

pytestmark = pytest.mark.slow


@pytest.fixture
def page(viewer, widget, qtbot):
    """Two cells share a neurite of 180 px. The first also has one of 50 px that forks into two of 50 px."""
    mask, labels = np.zeros((2, 240, 400), np.uint8)
    for x, y, *end in [(100, 150, 300, 150), (100, 150, 100, 90), (100, 90, 60, 60), (100, 90, 140, 60)]:
        cv2.line(mask, (x, y), end, 255)
    for number, x in enumerate((100, 300), 1):
        cv2.circle(labels, (x, 150), 10, number, cv2.FILLED)
    show_result(viewer, network.analyze(mask, from_mask=True, cells=labels))
    page = widget("Network: edit graph")
    qtbot.wait(200)
    qtbot.waitUntil(lambda: not page.visibleRegion().isEmpty())
    return page


@pytest.fixture
def use(page, hand, qtbot, tmp_path):
    """Press a tool's key and click on the picture. Returns the saved table of cells."""

    def used(key, *places):
        qtbot.waitUntil(lambda: not page.visibleRegion().isEmpty())  # docks may be moving, and keys are napari's then
        hand.press([key])
        hand.click(*places)
        qtbot.waitUntil(lambda: page.worker is None)
        saving.save_result(page, tmp_path / "out")
        qtbot.waitUntil(lambda: page.worker is None, timeout=30_000)
        return pd.read_csv(tmp_path / "out/cells.csv")

    return used


def lengths(cells):
    return pytest.approx(cells["neurite_length"].dropna().tolist(), abs=5)


def test_the_picture_and_the_table_select_each_other(viewer, page, hand, qtbot):
    hand.click((120, 75))
    assert (page.cell, page.table.currentIndex().row()) == (1, 0)
    assert "in 2 neurites, 1 fork, 2 tips" in page.message.text()
    assert np.abs(viewer.layers["arbor"].data[:, 0, 1].max() - 200) < 100
    second_row = page.table.visualRect(page.table.model().index(1, 0)).center()
    QTest.mouseClick(page.table.viewport(), Qt.MouseButton.LeftButton, pos=second_row)
    assert page.cell == 2
    assert viewer.layers["arbor"].data[:, 0, 1].min() > 195
    assert viewer.scene.camera.center[-2:] == pytest.approx((150, 300))
    hand.drag((250, 200), (280, 210))
    assert page.cell == 2
    hand.click((250, 100))
    assert page.cell is None


def test_neurites_are_deleted_traced_handed_over_and_cut(page, use, hand, tmp_path):
    assert lengths(use("d", (120, 75))) == [190, 90]
    assert lengths(use("t", (100, 120), (140, 60))) == [240, 90]
    assert lengths(use("h", (270, 150), (100, 150))) == [330, 0]
    assert page.cell == 1
    assert lengths(use("c", (250, 150))) == [290, 40]
    assert pd.read_csv(tmp_path / "out/connectivity.csv").empty
    assert "Corrections by hand</th><td>4<" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    for _ in range(4):
        QTest.keyClick(hand.canvas.native, "z", Qt.KeyboardModifier.ControlModifier)
    assert lengths(page.session.result.cells) == [240, 90]


def test_cells_are_added_retyped_deleted_split_and_joined(page, use, qtbot):
    assert lengths(use("a", (200, 150))) == [190, 40, 80]
    QTest.keyClick(page.cell_kind, Qt.Key.Key_End)
    qtbot.waitUntil(lambda: page.worker is None)
    cells = use(Qt.Key.Key_Escape)
    assert (cells["kind"].tolist(), lengths(cells)) == (["neuron", "neuron", "other"], [240, 90])
    assert len(use("x", (200, 150))) == 2
    assert lengths(use("s", (96, 145), (104, 155))) == [150, 90, 90]
    assert lengths(use("j", (96, 145), (104, 155))) == [240, 90]
    assert len(use("x", (300, 40))) == 2
    assert page.session.result.corrections == {"graph": 5}
