"""The row of the workbench that offers corrections which were never saved."""

from qtpy.QtWidgets import QComboBox, QHBoxLayout, QLabel, QWidget

from napari_rodent_vision.plugin import recovery
from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.plugin.widgets.showing import show_result


class RestoreRow(QWidget):
    def __init__(self, panel: Panel) -> None:
        super().__init__()
        self._panel, self.works, self.list = panel, list[recovery.UnsavedWork](), QComboBox()
        self.list.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(QLabel('<span style="color:#E69F00">Unsaved</span>'))
        row.addWidget(self.list, 1)
        row.addWidget(panel.button("Restore", "Open this recording with its unsaved corrections.", self.restore))
        row.addWidget(panel.button("Discard", "Delete these corrections.", self.discard))

    def look_again(self) -> None:
        if (works := recovery.unsaved_work()) != self.works:
            self.works = works
            self.list.clear()
            self.list.addItems([str(work) for work in works])
        self.setVisible(bool(works))

    def restore(self) -> None:
        work = self.works[self.list.currentIndex()]
        if session := show_result(self._panel.viewer, recovery.restored(work)).session:
            recovery.resume(session, work)
        self.look_again()

    def discard(self) -> None:
        work = self.works[self.list.currentIndex()]
        if self._panel.confirm(f"Delete the unsaved corrections to {work}?"):
            recovery.discard(work.folder)
            recovery.wait()
            self.look_again()
