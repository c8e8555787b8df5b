"""Where our widgets go in napari's window. On a laptop two do not fit above each other, so they share tabs."""

import re

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QDockWidget, QMainWindow

from napari_rodent_vision.plugin.events import soon

_OURS = "rodent_vision"  # a property of our docks
_WINDOW_MARGIN = 24  # px of napari's window that stay in view round a floating one


def settle_dock(dock: QDockWidget, below: int | None, in_front: bool) -> None:
    """Join the other docks of ours. With `below`, first move under the picture, and take that height in px."""
    window = dock.parent()
    if not isinstance(window, QMainWindow):
        return
    dock.setProperty(_OURS, True)
    dock.setWindowTitle(_tab_title(dock.windowTitle()))
    dock.toggleViewAction().toggled.connect(dock.raise_)
    if below:
        _move_below_picture(window, dock, below)
    neighbour = _our_dock_beside(window, dock)
    if neighbour is not None:
        window.tabifyDockWidget(neighbour, dock)
        front = dock if in_front else neighbour
        soon(front.raise_)


def float_dock(dock: QDockWidget) -> None:
    """Make a dock a window of its own, which covers most of napari's."""
    window = dock.parent()
    if isinstance(window, QMainWindow):
        dock.setFloating(True)
        frame = window.geometry()
        dock.setGeometry(frame.adjusted(_WINDOW_MARGIN, _WINDOW_MARGIN, -_WINDOW_MARGIN, -_WINDOW_MARGIN))


def _tab_title(title: str) -> str:
    """Return a title with its telling words first, since a narrow tab shows only its start.

    >>> _tab_title("Limb 2: fit (Rodent Vision)")
    'fit (limb)'
    """
    parts = re.fullmatch(r"(?P<pipeline>\w+)( \d|): (?P<widget>.*) \(.*", title)
    if parts is None:
        return title.partition(" (")[0]
    return f"{parts['widget']} ({parts['pipeline'].lower()})"


def _move_below_picture(window: QMainWindow, dock: QDockWidget, height: int) -> None:
    """Put a dock under the canvas alone, so that the docks at the sides keep their height."""
    window.setCorner(Qt.Corner.BottomLeftCorner, Qt.DockWidgetArea.LeftDockWidgetArea)
    window.setCorner(Qt.Corner.BottomRightCorner, Qt.DockWidgetArea.RightDockWidgetArea)
    window.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, dock)
    window.resizeDocks([dock], [height], Qt.Orientation.Vertical)


def _our_dock_beside(window: QMainWindow, dock: QDockWidget) -> QDockWidget | None:
    """Return another dock of ours that is in view on the same side of the window."""
    side = window.dockWidgetArea(dock)
    for other in window.findChildren(QDockWidget):
        if other is dock or not other.property(_OURS) or other.isFloating():
            continue
        is_in_view = other.isVisible() and not other.visibleRegion().isEmpty()
        if is_in_view and window.dockWidgetArea(other) == side:
            return other
    return None
