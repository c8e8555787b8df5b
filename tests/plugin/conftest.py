import numpy as np
import pytest
from qtpy.QtCore import QEvent, QPoint, QPointF, Qt
from qtpy.QtGui import QMouseEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QPushButton

from napari_rodent_vision.plugin.widgets.timeline_drawing import Selection

PLUGIN = "napari-rodent-vision"
LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
STEADY_TURNS = 6  # twice as many as a result's docks have been seen to take


class Hand:
    """Sends Qt's own mouse and key events to the canvas. Places are (x, y) in the picture's pixels."""

    def __init__(self, viewer, qtbot):
        self.viewer, self.qtbot, self.canvas = viewer, qtbot, viewer.window._qt_viewer.canvas

    def _at(self, place):
        """Wait until the place holds still, since each new dock takes its room a turn of Qt's loop after the last."""
        seen = []
        while len(seen) < STEADY_TURNS or any(at != seen[-1] for at in seen[-STEADY_TURNS:]):
            self.qtbot.wait(5)
            seen.append(self._on_canvas(place))
        return seen[-1]

    def _on_canvas(self, place):
        world = np.array(place, float) * self.viewer.layers[0].scale[-1]
        return QPoint(
            *np.round(self.canvas.view.scene.node_transform(self.canvas.view.canvas.scene).map(world)[:2]).astype(int)
        )

    def _hover(self, at):
        """QTest would move the display's own pointer, and another test's window may lie under that."""
        places, free = (QPointF(at), QPointF(self.canvas.native.mapToGlobal(at))), Qt.MouseButton.NoButton
        QApplication.sendEvent(self.canvas.native, QMouseEvent(QEvent.Type.MouseMove, *places, free, free, PLAIN))

    def click(self, *places):
        for place in places:
            self._hover(at := self._at(place))
            self.qtbot.wait(100)  # napari throttles moves
            QTest.mouseClick(self.canvas.native, LEFT, PLAIN, at)
            self.qtbot.wait(50)

    def outline(self, left, top, right, bottom):
        self.click((left, top), (right, top), (right, bottom), (left, bottom))
        self.double_click((left, bottom))

    def double_click(self, place):
        QTest.mouseDClick(self.canvas.native, LEFT, PLAIN, self._at(place))
        QTest.mouseRelease(self.canvas.native, LEFT, PLAIN, self._at(place))
        self.qtbot.wait(50)

    def drag(self, start, end):
        QTest.mousePress(self.canvas.native, LEFT, PLAIN, self._at(start))
        for place in np.linspace(start, end, 4):
            QTest.mouseMove(self.canvas.native, self._at(place))
        QTest.mouseRelease(self.canvas.native, LEFT, PLAIN, self._at(end))
        self.qtbot.wait(50)

    def press(self, keys):
        for key in keys:
            QTest.keyClick(self.canvas.native, key)
            self.qtbot.wait(20)


@pytest.fixture
def hand(viewer, qtbot):
    return Hand(viewer, qtbot)


@pytest.fixture
def viewer(qtbot):
    import napari

    viewer = napari.Viewer()
    viewer.window.resize(1366, 768)
    yield viewer
    viewer.close()


@pytest.fixture
def widget(viewer):
    """Open a widget by its name in the menu."""

    def opened(name):
        panel = viewer.window.add_plugin_dock_widget(PLUGIN, name)[1]
        return getattr(panel, "__wrapped__", panel)

    return opened


@pytest.fixture
def click(qtbot):
    """Click a panel's button by its text, and wait for the work that starts."""

    def clicked(panel, text):
        next(button for button in panel.findChildren(QPushButton) if button.text() == text).click()
        qtbot.waitUntil(lambda: panel.worker is None, timeout=120_000)
        return panel.session and panel.session.result

    return clicked


@pytest.fixture
def select_stance():
    """Select the sixth stance on a review page, and return the page."""

    def selected(page):
        page.refresh()
        page.select(Selection("stance", *page.session.result.timeline().stances.iloc[5]))
        return page

    return selected


@pytest.fixture
def drop(viewer, qtbot):
    """Open a file with our reader, and return the workbench that comes with it."""

    def dropped(path):
        viewer.open(path, plugin=PLUGIN)
        qtbot.waitUntil(lambda: "Rodent Vision (Rodent Vision)" in viewer.window.dock_widgets)
        (bench := viewer.window.dock_widgets["Rodent Vision (Rodent Vision)"]).refresh()
        bench.page.refresh()
        return bench

    return dropped
