"""Where our widgets go in napari's window. On a laptop two do not fit above each other, so they share tabs."""

import re

from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import QDockWidget, QMainWindow, QWidget

_OURS = "rodent_vision"  # a property of our docks


def settle_dock(widget: QWidget, below: int | None, in_front: bool) -> None:
    """Join the other docks of ours. With `below`, first move under the picture, and take that height in px."""
    dock = widget.parent()
    if not isinstance(dock, QDockWidget) or not isinstance(window := dock.parent(), QMainWindow):
        return
    dock.setProperty(_OURS, True)
    if title := re.fullmatch(r"(\w+)( \d|): (.*) \(.*", dock.windowTitle()):  # a narrow tab shows its start
        dock.setWindowTitle(f"{title[3]} ({title[1].lower()})")
    else:
        dock.setWindowTitle(dock.windowTitle().partition(" (")[0])
    dock.toggleViewAction().toggled.connect(dock.raise_)
    if below:
        window.setCorner(
            Qt.Corner.BottomLeftCorner, Qt.DockWidgetArea.LeftDockWidgetArea
        )  # the sides keep their height
        window.setCorner(Qt.Corner.BottomRightCorner, Qt.DockWidgetArea.RightDockWidgetArea)
        window.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, dock)
        window.resizeDocks([dock], [below], Qt.Orientation.Vertical)
    for other in window.findChildren(QDockWidget):
        is_ours = other is not dock and other.property(_OURS) and other.isVisible() and not other.isFloating()
        if (
            is_ours
            and window.dockWidgetArea(other) == window.dockWidgetArea(dock)
            and not other.visibleRegion().isEmpty()
        ):
            window.tabifyDockWidget(other, dock)
            QTimer.singleShot(0, (dock if in_front else other).raise_)
            return
