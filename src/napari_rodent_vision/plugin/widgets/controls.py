"""Small steps in building Qt controls that several widgets share."""

from qtpy.QtCore import QSignalBlocker
from qtpy.QtWidgets import QComboBox

CHECKED_STYLE = "QPushButton:checked { background-color: #0072B2; color: white }"


def narrow_combo_box() -> QComboBox:
    """Return a list to choose from that a long entry does not widen."""
    box = QComboBox()
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    return box


def entries_of(box: QComboBox) -> list[str]:
    """Return the texts that a list offers."""
    return [box.itemText(index) for index in range(box.count())]


def show_entries(box: QComboBox, entries: list[str], current: int) -> None:
    """Fill a list and choose an entry, without the signal of a user's choice. The same entries are left alone."""
    with QSignalBlocker(box):
        if entries != entries_of(box):
            box.clear()
            box.addItems(entries)
        box.setCurrentIndex(current)
