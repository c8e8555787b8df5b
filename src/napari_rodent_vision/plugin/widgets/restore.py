"""The row of the workbench that offers corrections which were never saved."""

from qtpy.QtWidgets import QApplication, QHBoxLayout, QLabel, QWidget

from napari_rodent_vision.plugin import recovery
from napari_rodent_vision.plugin.events import FileWatcher
from napari_rodent_vision.plugin.widgets import verdict
from napari_rodent_vision.plugin.widgets.controls import narrow_combo_box
from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.plugin.widgets.showing import show_result


class RestoreRow(QWidget):
    """Lists the unsaved `works`, and is hidden while there are none."""

    def __init__(self, panel: Panel) -> None:
        super().__init__()
        self._panel = panel
        self.works: list[recovery.UnsavedWork] = []
        self.list = narrow_combo_box()
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(QLabel(verdict.as_warning("Unsaved")))
        row.addWidget(self.list, 1)
        row.addWidget(panel.button("Restore", "Open this recording with its unsaved corrections.", self.restore))
        row.addWidget(panel.button("Discard", "Delete these corrections.", self.discard))
        self._watcher = FileWatcher(self)
        self._watcher.changed.connect(self.list_works)
        panel.desk.closed.connect(self.list_works)
        QApplication.instance().focusWindowChanged.connect(self.list_works)  # another viewer may have been closed

    def list_works(self) -> None:
        """Show what can be restored now. A folder that is still being written is listed once it is whole."""
        self._watcher.watch([recovery.unsaved_folder(), *recovery.folders_left_behind()])
        works = recovery.unsaved_work()
        if works != self.works:
            self.works = works
            self.list.clear()
            self.list.addItems([str(work) for work in works])
        self.setVisible(bool(works))

    def restore(self) -> None:
        """Open the chosen work as the current recording."""
        work = self.works[self.list.currentIndex()]
        recording = show_result(self._panel.viewer, recovery.restored(work))
        if recording.session:
            recovery.resume(recording.session, work)
        self.list_works()

    def discard(self) -> None:
        """Delete the chosen work, if the user confirms it."""
        work = self.works[self.list.currentIndex()]
        if self._panel.confirm(f"Delete the unsaved corrections to {work}?"):
            recovery.discard(work.folder)
            recovery.wait()
            self.list_works()
