"""A form made from settings: the few that matter in view, the rest folded away."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from magicgui.widgets import CheckBox, ComboBox, FileEdit, LineEdit
from qtpy.QtCore import QSignalBlocker, Signal
from qtpy.QtWidgets import QFileDialog, QFormLayout, QHBoxLayout, QLabel, QVBoxLayout, QWidget
from superqt import QCollapsible

from napari_rodent_vision.core.settings import Option
from napari_rodent_vision.plugin.recording import S, with_fields

_METHODS = {"ridge": "thin lines (ridge)", "halo": "bright rims (halo)", "blob": "solid spots (blob)"}


class SettingsForm(QWidget):
    """`fields` holds a magicgui widget per setting. Settings named in `shown` stand above the fold."""

    edited = Signal(dict)  # by the user or a script, with what the changed fields hold

    def __init__(self, options: Iterable[Option], shown: Iterable[str]) -> None:
        super().__init__()
        shown = set(shown)
        self._options = {option.name: option for option in options}
        self.fields = {name: _field(option) for name, option in self._options.items()}
        top, folded, self.more = _rows(), _rows(), QCollapsible("More settings")
        for name, option in self._options.items():
            label, row = QLabel(option.title), QHBoxLayout()
            row.addWidget(self.fields[name].native, 1)
            if option.unit:
                row.addWidget(QLabel(option.unit))
            for widget in (label, self.fields[name].native):
                widget.setToolTip(f"<p>{option.description}</p>")
            (top if name in shown else folded).addRow(label, row)
        inside = QWidget()
        inside.setLayout(folded)
        self.more.addWidget(inside)
        self.more.layout().setContentsMargins(0, 0, 0, 0)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(top)
        layout.addWidget(self.more)
        self.more.setVisible(folded.rowCount() > 0)
        self.folded = {name: option.title for name, option in self._options.items() if name not in shown}
        for name in self.fields:
            self._entry(name).changed.connect(lambda value, name=name: self._changed(name, value))

    def _entry(self, name: str) -> Any:
        return field.line_edit if isinstance(field := self.fields[name], FileEdit) else field

    def _changed(self, name: str, value: Any) -> None:
        if value or not self._options[name].offered:  # or a model file is only about to be chosen
            self.edited.emit({name: value})

    def applied_to(self, settings: S) -> S:
        return with_fields(settings, {name: self._entry(name).value for name in self.fields})

    def show_values(self, values: Mapping[str, Any]) -> None:
        """Fill the fields that `values` names, as if they were typed."""
        for name in values.keys() & self.fields.keys():
            entry, value = self._entry(name), values[name]
            if isinstance(entry, ComboBox) and value not in entry.choices:
                _offer(entry, value)
            value = value if isinstance(entry, CheckBox | ComboBox) else _as_text(value)
            if entry.value != value:  # or the cursor would jump
                entry.value = value

    def mirror(self, values: Mapping[str, Any], derived: Mapping[str, Any]) -> None:
        """Show a recording's settings. An empty field shows in grey what was derived from the data."""
        with QSignalBlocker(self):
            self.show_values(values)
        for name in self.fields:
            if isinstance(entry := self._entry(name), LineEdit):
                found = derived.get(name)
                entry.native.setPlaceholderText(f"{found:.4g}" if isinstance(found, float) else _as_text(found))


def _as_text(value: Any) -> str:
    return "" if value is None else value if isinstance(value, str) else json.dumps(value).removesuffix(".0")


def _rows() -> QFormLayout:
    rows = QFormLayout()
    rows.setContentsMargins(0, 0, 0, 0)
    rows.setVerticalSpacing(4)
    rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return rows


def _offer(field: ComboBox, path: str) -> None:
    *known, browse = zip((field.native.itemText(i) for i in range(field.native.count())), field.choices, strict=True)
    field.choices = [*known, (Path(path).name, path), browse]


def _method_or_file(option: Option) -> ComboBox:
    field = ComboBox(
        choices=[*((_METHODS.get(name, name), name) for name in option.offered), ("model file…", "")],
        value=option.default,
    )

    last = [option.default]
    field.changed.connect(lambda value: last.append(value) if value else None)

    def chosen() -> None:
        if not field.value:
            path = QFileDialog.getOpenFileName(field.native, option.title, filter="Models (*.safetensors)")[0]
            if path and path not in field.choices:
                _offer(field, path)
            field.value = path or last[-1]

    field.native.activated.connect(lambda _: chosen())
    return field


def _field(option: Option) -> Any:
    if option.offered:
        return _method_or_file(option)
    if option.kind is bool:
        return CheckBox(value=option.default)
    field = (
        ComboBox(choices=option.choices, value=option.default)
        if option.choices
        else FileEdit()
        if option.kind is Path
        else LineEdit()
    )
    field.native.setMinimumWidth(50)
    return field
