"""A form made from settings: the few that matter in view, the rest folded away."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

from magicgui.widgets import CheckBox, ComboBox, FileEdit, LineEdit
from qtpy.QtWidgets import QFileDialog, QFormLayout, QHBoxLayout, QLabel, QVBoxLayout, QWidget
from superqt import QCollapsible

from napari_rodent_vision.core.settings import Option, PipelineSettings

S = TypeVar("S", bound=PipelineSettings)


class SettingsForm(QWidget):
    """`fields` holds a magicgui widget per setting. Settings named in `shown` stand above the fold."""

    def __init__(self, options: Iterable[Option], shown: Iterable[str]) -> None:
        super().__init__()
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

    def applied_to(self, settings: S) -> S:
        values: dict[str, Any] = {}
        for name, option in self._options.items():
            field = self.fields[name]
            value = field.line_edit.value if option.kind is Path else field.value
            if isinstance(value, str):
                value = option.typed(value.strip())
                value = value or ("" if option.kind is str and option.default is not None else option.default)
            values[name] = value
        return settings.updated(**values)

    def is_filled(self, name: str) -> bool:
        """Tell whether a setting is in this form and filled in."""
        field = self.fields.get(name)
        return field is not None and (field.line_edit if isinstance(field, FileEdit) else field).value != ""

    def show_values(self, values: dict[str, Any], derived: dict[str, Any] | None = None) -> None:
        """Fill the fields that `values` names. An empty field shows in grey what was derived from the data."""
        for name in values.keys() & self.fields.keys():
            field, value = self.fields[name], values[name]
            if isinstance(field, ComboBox) and value not in field.choices:
                _offer(field, value)
            if isinstance(field, CheckBox | ComboBox):
                field.value = value
                continue
            field = field.line_edit if isinstance(field, FileEdit) else field
            field.value = "" if value is None else value if isinstance(value, str) else json.dumps(value)
            if derived is not None:
                found = derived.get(name)
                field.native.setPlaceholderText(
                    "" if found is None else f"{found:.4g}" if isinstance(found, float) else str(found)
                )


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
    field = ComboBox(choices=[*((name, name) for name in option.offered), ("model file…", "")], value=option.default)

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
