"""The means by which the plugin hears of changes. Nothing here runs while nothing happens."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from qtpy.QtCore import QEvent, QFileSystemWatcher, QObject, QTimer, Signal
from qtpy.QtWidgets import QWidget

_FILE_QUIET_MS = 200  # a program saves a file in several steps, and the file is read once they have ended


def soon(action: Callable[[], Any]) -> None:
    """Call an action once napari has finished with the event that it is handling."""
    QTimer.singleShot(0, action)


def is_finished_edit(event: Any) -> bool:
    """Tell whether a layer's `data` event ends an edit. napari also sends one when an edit begins."""
    action = str(getattr(event, "action", ""))
    return action in ("added", "changed", "removed")


class Delay(QTimer):
    """Calls an action once for a burst of requests, some milliseconds after the first."""

    def __init__(self, parent: QObject, milliseconds: int, action: Callable[[], Any]) -> None:
        super().__init__(parent)
        self.setSingleShot(True)
        self.setInterval(milliseconds)
        self.timeout.connect(action)

    def request(self) -> None:
        """Ask for the call. One that is already waiting is not put off."""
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
