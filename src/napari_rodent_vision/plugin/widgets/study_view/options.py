"""The fields for what a study is run with beside its sheet."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from magicgui.widgets import FileEdit
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLineEdit, QWidget

from napari_rodent_vision.analyses import ANALYSES
from napari_rodent_vision.plugin.widgets.controls import narrow_combo_box, show_entries
from napari_rodent_vision.study.options import Options

_ADD_PRIMARY = "Add a primary outcome…"


class OptionFields(QWidget):
    """The rig, the control, the primary outcomes, what is left out, and where the study runs and is written."""

    def __init__(self) -> None:
        super().__init__()
        self.settings = FileEdit(filter="*.json")
        self.settings.native.setToolTip("A rig, or any other settings file, for all recordings.")
        self.output = FileEdit(mode="d")
        self.output.line_edit.native.setPlaceholderText("beside the sheet")
        self.control = QLineEdit(placeholderText="the first, or one named so")
        self.primary = QLineEdit(placeholderText="none; all are exploratory")
        self.primary.setToolTip("<p>Name these before you see the results. They are adjusted as one family.</p>")
        self.parameters: QComboBox = narrow_combo_box()
        self.parameters.activated.connect(self._add_primary)
        self.excluded = QLineEdit(placeholderText="groups, with commas between")
        self.scheduler = QLineEdit(placeholderText="a Dask address; empty for this computer")
        self.exclude_failed = QCheckBox("Leave out recordings whose verdict is failed")
        self._offered_for: list[str] | None = None
        rows = QFormLayout(self)
        rows.setContentsMargins(0, 0, 0, 0)
        rows.setVerticalSpacing(3)
        rows.addRow("Rig", self.settings.native)
        rows.addRow("Control", self.control)
        rows.addRow("Primary", self.primary)
        rows.addRow("", self.parameters)
        rows.addRow("Leave out", self.excluded)
        rows.addRow(self.exclude_failed)
        rows.addRow("Results", self.output.native)
        rows.addRow("Cluster", self.scheduler)

    def offer_parameters_of(self, pipelines: Iterable[str]) -> None:
        """List what these pipelines measure, for the choice of primary outcomes."""
        names = sorted(ANALYSES.keys() & set(pipelines))
        if names == self._offered_for:
            return
        self._offered_for = names
        labels: dict[str, str] = {}
        for declared in (ANALYSES[name].parameters for name in names):
            measures = {name: declared.find(name) for name in declared.study_names()}
            labels |= {
                name: measure.label for name, measure in measures.items() if measure and measure.parameter.is_tested
            }
        show_entries(self.parameters, [_ADD_PRIMARY, *labels.values()], 0)
        for index, name in enumerate(labels, 1):
            self.parameters.setItemData(index, name, Qt.ItemDataRole.UserRole)

    def _add_primary(self, index: int) -> None:
        if index:
            names = [*_names_in(self.primary.text()), self.parameters.itemData(index)]
            self.primary.setText(", ".join(dict.fromkeys(names)))
            self.parameters.setCurrentIndex(0)

    def values(self) -> dict[str, Any]:
        """Return the fields as the keywords of `study.analyze`."""
        rig = text_of(self.settings)
        return {
            "settings": [rig] if rig else [],
            "exclude_groups": _names_in(self.excluded.text()),
            "exclude_failed": self.exclude_failed.isChecked(),
            "control": self.control.text().strip() or None,
            "primary": _names_in(self.primary.text()),
            "scheduler": self.scheduler.text().strip() or None,
        }

    def restore(self, record: Path) -> bool:
        """Fill in the fields as a study was last run. Tells whether its record stands in for a moved or changed rig."""
        options = Options.load(record)
        rig = None
        if options.settings is not None:
            rig = options.unchanged_rig() or (record if options.settings else None)
            self.settings.line_edit.value = str(rig or "")
            self.control.setText(options.control or "")
        self.primary.setText(", ".join(map(_quoted, options.primary)))
        self.excluded.setText(", ".join(map(_quoted, options.excluded_groups)))
        self.exclude_failed.setChecked(options.exclude_failed)
        return rig == record

    def forget_study(self) -> None:
        """Empty the fields that name the groups and the folder of one study, before another is begun."""
        self.output.line_edit.value = ""
        for field in (self.control, self.primary, self.excluded):
            field.clear()


def text_of(field: FileEdit) -> str:
    """Return the path in a field, which is empty if there is none."""
    return field.line_edit.value.strip()


def _quoted(name: str) -> str:
    """Return a name as `_names_in` reads it: in quotes, if it has a comma."""
    if "," not in name and not name.startswith('"'):
        return name
    escaped = name.replace('"', '""')
    return f'"{escaped}"'


def _names_in(text: str) -> list[str]:
    """Return the names in a list with commas between.

    >>> _names_in('sham, "pilot, old",')
    ['sham', 'pilot, old']
    """
    rows = csv.reader(text.splitlines(), skipinitialspace=True)
    names = [name.strip() for name in next(rows, [])]
    return [name for name in names if name]
