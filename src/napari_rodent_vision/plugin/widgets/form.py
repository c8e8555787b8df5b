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
from napari_rodent_vision.plugin.recording import AnySettings, with_fields
from napari_rodent_vision.plugin.widgets.controls import entries_of

_METHODS_IN_WORDS = {"ridge": "thin lines (ridge)", "halo": "bright rims (halo)", "blob": "solid spots (blob)"}
_BROWSE = ("model file…", "")  # the text and the value of the last choice, which opens a file dialog
_LEAST_FIELD_WIDTH = 50  # px


class SettingsForm(QWidget):
    """`fields` holds a magicgui widget per setting. Settings named in `shown` stand above the fold.

    `more` is the fold, and `folded` has the title of each setting in it, by name.
    """

    edited = Signal(dict)  # by the user or a script, with what the changed fields hold

    def __init__(self, options: Iterable[Option], shown: Iterable[str]) -> None:
        super().__init__()
        shown = set(shown)
        self._options = {option.name: option for option in options}
        self.fields = {name: _field_for(option) for name, option in self._options.items()}
        self.folded = {name: option.title for name, option in self._options.items() if name not in shown}
        shown_rows = _form_rows()
        folded_rows = _form_rows()
        for name, option in self._options.items():
            _add_row(shown_rows if name in shown else folded_rows, option, self.fields[name].native)
            self._report_edits_of(name)

        self.more = fold_of(folded_rows)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(shown_rows)
        layout.addWidget(self.more)
        self.more.setVisible(bool(self.folded))

    def _entry(self, name: str) -> Any:
        """Return the widget that holds a setting's value. For a file that is the text beside the button."""
        field = self.fields[name]
        return field.line_edit if isinstance(field, FileEdit) else field

    def _report_edits_of(self, name: str) -> None:
        def report(value: Any) -> None:
            is_about_to_browse = self._options[name].offered and not value
            if not is_about_to_browse:
                self.edited.emit({name: value})

        self._entry(name).changed.connect(report)

    def applied_to(self, settings: AnySettings) -> AnySettings:
        """Return settings with what the fields hold."""
        values = {name: self._entry(name).value for name in self.fields}
        return with_fields(settings, values)

    def show_values(self, values: Mapping[str, Any]) -> None:
        """Fill the fields that `values` names, as if they were typed."""
        for name in values.keys() & self.fields.keys():
            entry = self._entry(name)
            value = values[name]
            if isinstance(entry, ComboBox) and value not in entry.choices:
                _offer_file(entry, value)
            if not isinstance(entry, CheckBox | ComboBox):
                value = _as_text(value)
            if entry.value != value:  # or the cursor would jump
                entry.value = value

    def mirror(self, values: Mapping[str, Any], derived: Mapping[str, Any]) -> None:
        """Show a recording's settings. An empty field shows in grey what was derived from the data."""
        with QSignalBlocker(self):
            self.show_values(values)
        for name in self.fields:
            entry = self._entry(name)
            if isinstance(entry, LineEdit):
                value = derived.get(name)
                text = f"{value:.4g}" if isinstance(value, float) else _as_text(value)
                entry.native.setPlaceholderText(text)


def fold_of(rows: QFormLayout) -> QCollapsible:
    """Return rows of fields folded away under "More settings"."""
    inside = QWidget()
    inside.setLayout(rows)
    fold = QCollapsible("More settings")
    fold.addWidget(inside)
    fold.layout().setContentsMargins(0, 0, 0, 0)
    return fold


def _as_text(value: Any) -> str:
    """Return a value as a user would type it.

    >>> [_as_text(value) for value in (None, "C=1", 50.0, [[1, 2]])]
    ['', 'C=1', '50', '[[1, 2]]']
    """
    if value is None:
        return ""
    if isinstance(value, str):
        return value
    return json.dumps(value).removesuffix(".0")


def _form_rows() -> QFormLayout:
    rows = QFormLayout()
    rows.setContentsMargins(0, 0, 0, 0)
    rows.setVerticalSpacing(4)
    rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return rows


def _add_row(rows: QFormLayout, option: Option, field: QWidget) -> None:
    """Add a setting's title, field and unit, with its description as their tip."""
    tip = f"<p>{option.description}</p>"
    title = QLabel(option.title)
    title.setToolTip(tip)
    field.setToolTip(tip)
    field_and_unit = QHBoxLayout()
    field_and_unit.addWidget(field, 1)
    if option.unit:
        field_and_unit.addWidget(QLabel(option.unit))
    rows.addRow(title, field_and_unit)


def _field_for(option: Option) -> Any:
    """Return the magicgui widget that suits a setting. A number is typed as text, so that it can be left empty."""
    if option.offered:
        return _method_or_file_field(option)
    if option.kind is bool:
        return CheckBox(value=option.default)
    if option.choices:
        field = ComboBox(choices=option.choices, value=option.default)
    elif option.kind is Path:
        field = FileEdit()
    else:
        field = LineEdit()
    field.native.setMinimumWidth(_LEAST_FIELD_WIDTH)
    return field


def _method_or_file_field(option: Option) -> ComboBox:
    """Return a list of methods whose last entry asks for a model file. If none is chosen, the earlier value stays."""
    methods = [(_METHODS_IN_WORDS.get(name, name), name) for name in option.offered]
    field = ComboBox(choices=[*methods, _BROWSE], value=option.default)
    last_value = option.default

    def remember(value: str) -> None:
        nonlocal last_value
        last_value = value or last_value

    def browse_if_asked(_index: int) -> None:
        if field.value:
            return
        path, _ = QFileDialog.getOpenFileName(field.native, option.title, filter="Models (*.safetensors)")
        if path and path not in field.choices:
            _offer_file(field, path)
        field.value = path or last_value

    field.changed.connect(remember)
    field.native.activated.connect(browse_if_asked)
    return field


def _offer_file(field: ComboBox, path: str) -> None:
    """Add a model file to a list, before the last entry, which asks for one."""
    *known, browse = zip(entries_of(field.native), field.choices, strict=True)
    field.choices = [*known, (Path(path).name, path), browse]
