"""The means by which the plugin hears of changes. Nothing here runs while nothing happens."""

import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from qtpy.QtCore import QEvent, QFileSystemWatcher, QObject, Qt, QTimer, Signal
from qtpy.QtGui import QKeySequence
from qtpy.QtWidgets import QApplication, QWidget

LONGEST_SLIP = 4  # screen pixels that the pointer may move in a click
_LEFT_BUTTON = 1  # as vispy numbers it
_FILE_QUIET_MS = 200  # a program saves a file in several steps, and the file is read once they have ended


def soon(action: Callable[[], Any]) -> None:
    """Call an action once napari has finished with the event that it is handling."""
    QTimer.singleShot(0, action)


def paint_now() -> None:
    """Put on the screen what is waiting to be drawn, before something slow. No other event is handled."""
    QApplication.sendPostedEvents(None, QEvent.Type.UpdateRequest)


def is_finished_edit(event: Any) -> bool:
    """Tell whether a layer's `data` event ends an edit. napari also sends one when an edit begins."""
    action = str(getattr(event, "action", ""))
    return action in ("added", "changed", "removed")


def on_click(viewer: Any, method: Callable[[Any], None]) -> None:
    """Call a widget's method with the place in the world of each click on the picture. A drag is no click."""
    weak_method = weakref.WeakMethod(method)  # so that the viewer does not keep the widget alive

    def pressed(_: Any, event: Any) -> Iterator[None]:
        position = event.position
        start = np.array(event.pos)
        is_click = event.button == _LEFT_BUTTON
        yield
        while event.type == "mouse_move":
            is_click = is_click and np.linalg.norm(event.pos - start) <= LONGEST_SLIP
            yield
        clicked = weak_method()
        if is_click and clicked is not None:
            clicked(position)

    viewer.mouse_drag_callbacks.append(pressed)


class Keys(QObject):
    """Takes some keys, named as in `Ctrl+Z`, from some widgets for as long as it `is_active`. napari gets the rest."""

    def __init__(
        self,
        parent: QObject,
        widgets: Iterable[QWidget],
        actions: Mapping[str, Callable[[], Any]],
        is_active: Callable[[], bool],
    ) -> None:
        super().__init__(parent)
        self._actions = actions
        self._is_active = is_active
        for widget in widgets:
            widget.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: Any) -> bool:
        """Act on a key of ours, which is also kept from the shortcuts of napari's menus."""
        if event.type() not in (QEvent.Type.KeyPress, QEvent.Type.ShortcutOverride):
            return False
        modifiers = event.modifiers() & ~Qt.KeyboardModifier.KeypadModifier  # which a Mac sets for the arrows
        name = QKeySequence(event.key() | getattr(modifiers, "value", modifiers)).toString()
        if name not in self._actions or not self._is_active():
            return False
        event.accept()
        if event.type() == QEvent.Type.KeyPress:
            self._actions[name]()
        return True


class Delay(QTimer):
    """Calls an action once for a burst of requests, some milliseconds after the first."""

    def __init__(self, parent: QObject, milliseconds: int, action: Callable[[], Any]) -> None:
        super().__init__(parent)
        self.setSingleShot(True)
        self.setInterval(milliseconds)
        self.timeout.connect(action)

    def request(self) -> None:
        """Ask for the call. One that is already waiting is not put off."""
        with suppress(RuntimeError):  # a floating window is hidden as Python ends, when Qt's timers have gone
            if not self.isActive():
                self.start()


class MouseRelease(QObject):
    """Tells when a mouse button is let go on one of some widgets."""

    released = Signal()

    def __init__(self, parent: QObject, widgets: Iterable[QWidget]) -> None:
        super().__init__(parent)
        for widget in widgets:
            widget.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Note a release, and let every event pass."""
        if event.type() == QEvent.Type.MouseButtonRelease:
            self.released.emit()
        return False


class FileWatcher(QObject):
    """Tells when one of some files or folders is made, changed, replaced or deleted."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._quiet = Delay(self, _FILE_QUIET_MS, self.changed)
        self._watcher = QFileSystemWatcher(self)
        self._inodes: dict[str, int] = {}  # of the paths that are watched
        self._watcher.fileChanged.connect(self._wait_for_quiet)
        self._watcher.directoryChanged.connect(self._wait_for_quiet)

    def watch(self, paths: Iterable[Path]) -> None:
        """Watch these paths and no others. Call it again after each change, since Qt drops a path that is replaced."""
        inodes = dict(map(_nearest_existing, paths))
        for path in self._watched():
            if inodes.get(path) != self._inodes.get(path):  # Qt stays with a file whose folder was renamed
                self._watcher.removePath(path)
        for path in inodes.keys() - self._watched():
            self._watcher.addPath(path)
        self._inodes = inodes

    def _watched(self) -> set[str]:
        return {*self._watcher.files(), *self._watcher.directories()}

    def _wait_for_quiet(self) -> None:
        self._quiet.start()


def _nearest_existing(path: Path) -> tuple[str, int]:
    """Return a path or, if it does not exist yet, the nearest folder above it that does, with its inode."""
    path = path.absolute()
    for place in (path, *path.parents):
        with suppress(OSError):
            return place.as_posix(), place.stat().st_ino
    return path.as_posix(), 0
