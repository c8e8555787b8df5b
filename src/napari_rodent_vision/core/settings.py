"""Settings are declared once. Widgets, options, `settings.json` and the reference page derive from them."""

import difflib
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from textwrap import shorten
from types import NoneType, UnionType
from typing import Any, ClassVar, Literal, Self, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator
from pydantic.fields import FieldInfo

from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.io.field_files import ChannelFile, field_files_text
from napari_rodent_vision.io.folder import staged_file
from napari_rodent_vision.io.text import check_version, read_json

FORMAT_VERSION = 1
_LONGEST_VALUE = 300  # characters of a value in a message, which a long path fits in
_THOUSANDS_OR_DECIMAL = re.compile(r"[1-9]\d?,\d{3}")  # such as 1,000


def setting(
    default: Any,
    title: str,
    description: str,
    unit: str = "",
    basic: bool = False,
    offered: tuple[str, ...] = (),
    methods: Iterable[str] = (),
    defines_input: bool = False,
    **limits: Any,
) -> Any:
    """Declare a setting. A `basic` one is shown unfolded in its widget; `limits` are pydantic's `gt`, `ge` and `le`.

    A setting with `methods` takes a name of that table. One with `offered` names takes one of them or a file. One that
    `defines_input` is read when the input is opened, so a change of it starts the analysis anew.
    """
    extra: dict[str, Any] = {
        "unit": unit,
        "basic": basic,
        "offered": list(offered),
        "methods": list(methods),
        "defines_input": defines_input,
    }
    return Field(default, title=title, description=description, json_schema_extra=extra, **limits)


@dataclass(frozen=True)
class Option:
    """One setting, described for a form, a command line or a table. `kind` is the type of its value."""

    name: str
    group: str
    title: str
    description: str
    unit: str
    basic: bool
    default: Any
    kind: Any
    choices: tuple[str, ...]
    offered: tuple[str, ...]
    defines_input: bool

    @classmethod
    def of_field(cls, name: str, group: str, field: FieldInfo) -> Self:
        """Describe a field that `setting` has declared."""
        extra: Any = field.json_schema_extra
        kind = _without_none(field.annotation)
        is_literal = get_origin(kind) is Literal
        choices = get_args(kind) if is_literal else tuple(extra["methods"])
        return cls(
            name=name,
            group=group,
            title=field.title or name,
            description=field.description or "",
            unit=extra["unit"],
            basic=extra["basic"],
            default=field.default,
            kind=str if choices else kind,
            choices=choices,
            offered=tuple(extra["offered"]),
            defines_input=extra["defines_input"],
        )

    @property
    def reaches_thousands(self) -> bool:
        """Whether a value of over a thousand is plausible, so that a comma or a point in it is ambiguous."""
        return self.kind is int or self.name == "fps"

    def typed(self, text: str) -> str:
        """Take a decimal comma for a point. Where it may as well mark thousands, refuse it."""
        if self.kind not in (int, float):
            return text
        if self.reaches_thousands and _THOUSANDS_OR_DECIMAL.fullmatch(text):
            raise InputError(f"a plain number as {self.name}", f"'{text}'", "Write it with no comma.")
        return text.replace(",", ".")

    def names_a_file(self, value: Any) -> bool:
        """Tell whether a value of this setting is a path, such as a model's."""
        takes_files = self.kind is Path or bool(self.offered)
        return takes_files and value is not None and value not in self.offered


def _without_none(annotation: Any) -> Any:
    """Return `float` for `float | None`, and any other type as it is."""
    if get_origin(annotation) not in (Union, UnionType):
        return annotation
    return next(member for member in get_args(annotation) if member is not NoneType)


class Group(BaseModel):
    """The settings of one stage."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @field_validator("*")
    @classmethod
    def _known_method(cls, value: object, about: ValidationInfo) -> object:
        """Refuse a name that is not in the setting's table of methods, in the words that pydantic has for choices."""
        extra: Any = cls.model_fields[str(about.field_name)].json_schema_extra
        names = extra["methods"] if extra else []
        if names and value not in names:
            *others, last = map(repr, names)
            raise ValueError(f"Input should be {', '.join(others)} or {last}")
        return value


def plane_setting() -> Any:
    """Declare the setting that picks one plane or series out of a stack."""
    description = "Which channel, plane or series (R) of a stack to take, from 0, as in C=1, Z=0."
    return setting(None, "Plane", description, defines_input=True)


def outline_from_text(value: Any) -> Any:
    """Let the corners of a polygon be typed, as [[x, y], ...]."""
    return json.loads(value) if isinstance(value, str) else value


class PipelineSettings(Group):
    """One group per stage. Names are unique over the groups, so a setting is addressed by its name alone.

    Examples
    --------
    >>> from napari_rodent_vision import limb
    >>> limb.Settings(fps=100, side="left")
    Settings(fps=100.0, side='left')
    """

    pipeline: ClassVar[str]
    presets: ClassVar[dict[str, dict[str, Any]]] = {}
    former_defaults: ClassVar[dict[str, Any]] = {}  # of releases before 0.3, which what they stored keeps

    def __init__(self, /, **values: Any) -> None:
        """Take settings by name, as `updated` does, or whole groups."""
        groups = {}
        by_name = {}
        for name, value in values.items():
            if name in type(self).model_fields and isinstance(value, Group | Mapping):
                groups[name] = value
            else:
                by_name[name] = value
        super().__init__(**groups)
        if by_name:
            super().__init__(**dict(self.updated(**by_name)))

    def __repr_args__(self) -> Iterable[tuple[str, Any]]:
        return self.chosen_values().items()

    @classmethod
    def options(cls) -> Iterator[Option]:
        """Describe every setting, in the order of the stages."""
        for group, group_field in cls.model_fields.items():
            fields = type(group_field.default).model_fields
            for name, field in fields.items():
                yield Option.of_field(name, group, field)

    @classmethod
    def defining_input(cls) -> set[str]:
        """Name the settings that decide what the input is, such as the plane of a stack."""
        return {option.name for option in cls.options() if option.defines_input}

    def values(self) -> dict[str, Any]:
        """Return every setting by name.

        Examples
        --------
        >>> from napari_rodent_vision import limb
        >>> limb.Settings().values()["chain"]
        'hind'
        """
        values: dict[str, Any] = {}
        for group in self.model_dump(mode="json").values():
            values |= group
        return values

    def chosen_values(self) -> dict[str, Any]:
        """Return the settings that are not at their default."""
        defaults = type(self)().values()
        return {name: value for name, value in self.values().items() if value != defaults[name]}

    def updated(self, **values: Any) -> Self:
        """Return a copy with the named settings changed. `preset=NAME` changes several, before the others.

        Examples
        --------
        >>> from napari_rodent_vision import limb
        >>> limb.Settings(fps=100).updated(chain="fore")
        Settings(fps=100.0, chain='fore')
        """
        changes = self._preset(values.pop("preset", None)) | values
        group_of = {option.name: option.group for option in self.options()}
        groups = self.model_dump()
        for name, value in changes.items():
            if name not in group_of:
                raise self._unknown_setting(name)
            groups[group_of[name]][name] = str(value) if isinstance(value, Path) else value
        try:
            return type(self)(**groups)
        except ValidationError as error:
            raise _invalid_value(error) from None

    def _preset(self, name: str | None) -> dict[str, Any]:
        """Return the values that a preset gives."""
        if name is None:
            return {}
        if name not in self.presets:
            raise InputError(f"a preset among {', '.join(self.presets)}", repr(name), "Correct its name.")
        return self.presets[name]

    def _unknown_setting(self, name: str) -> InputError:
        """Return the error for a name that is no setting, with the one whose name or title is most like it."""
        by_title = {option.title.lower().replace(" ", "_"): option.name for option in self.options()}
        by_spelling = by_title | {option.name: option.name for option in self.options()}
        similar = difflib.get_close_matches(name.lower(), by_spelling, n=1)
        remedy = f"Did you mean '{by_spelling[similar[0]]}'?" if similar else "Remove it."
        return InputError(f"a {self.pipeline} setting", f"'{name}'", remedy)

    def with_file(self, path: str | Path) -> Self:
        """Return a copy with what a settings file adds. A null or a default in the file overrides nothing.

        A former default overrides today's, so that a rig keeps its method, but nothing that was chosen.
        """
        added = self.load(path).chosen_values()
        for name in self.former_defaults.keys() & self.chosen_values():
            if added.get(name) == self.former_defaults[name]:
                del added[name]
        return self.updated(**added)

    def files(self) -> dict[str, Path]:
        """Return the settings that name a file, such as a model."""
        values = self.values()
        names = [option.name for option in self.options() if option.names_a_file(values[option.name])]
        return {name: Path(values[name]).expanduser() for name in names}

    def listed_files(self) -> dict[str, list[ChannelFile]]:
        """Return the settings that list further files of the input."""
        return {}

    def anchored(self, folder: Path) -> Self:
        """Return a copy in which the files that were relative to `folder` are absolute."""
        absolute: dict[str, Path | str] = {name: folder / path for name, path in self.files().items()}
        for name, files in self.listed_files().items():
            absolute[name] = field_files_text([file._replace(path=folder / file.path) for file in files])
        return self.updated(**absolute)

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read a result's `settings.json`, or a JSON object of settings by name. A null stands for the default.

        Examples
        --------
        >>> from napari_rodent_vision import limb
        >>> _ = Path("rig.json").write_text('{"fps": 250}')
        >>> limb.Settings.load("rig.json")
        Settings(fps=250.0)
        """
        path = Path(path)
        record = read_record(path)
        if record.get("pipeline", cls.pipeline) != cls.pipeline:
            found = f"settings for {record['pipeline']} in '{path.name}'"
            raise InputError(f"{cls.pipeline} settings", found, "Choose another file.")
        values = record.get("settings", record)
        if not isinstance(values, Mapping):
            raise InputError("settings by name", f"{values!r:.40} in '{path.name}'", 'Write them as {"fps": 50}.')

        left_empty = [option.name for option in cls.options() if values.get(option.name) is None]
        skipped = ("format_version", "pipeline", *left_empty)
        given = {name: value for name, value in values.items() if name not in skipped}
        return cls().updated(**given)

    def save(self, path: str | Path) -> None:
        """Write a file for `load` and `--settings`.

        Examples
        --------
        >>> from napari_rodent_vision import limb
        >>> limb.Settings(fps=250).save("treadmill.json")
        >>> limb.Settings.load("treadmill.json")
        Settings(fps=250.0)
        """
        path = Path(path)
        record = {"format_version": FORMAT_VERSION, "pipeline": self.pipeline, "settings": self.values()}
        with writing(path), staged_file(path) as staging:
            staging.write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")


def _invalid_value(error: ValidationError) -> InputError:
    """Word the first of pydantic's complaints for a user."""
    complaint = error.errors()[0]
    _group, name, *_ = complaint["loc"]
    reason = complaint["msg"].removeprefix("Value error, ")
    value = complaint["input"]
    if getattr(value, "ndim", 0):
        return InputError(f"a valid '{name}'", "an array", "Settings hold no arrays; `analyze` takes those.")
    return InputError(f"a valid '{name}'", shorten(repr(value), _LONGEST_VALUE, placeholder=" …"), f"{reason}.")


def read_record(path: Path) -> dict[str, Any]:
    """Read a JSON object, refusing a format newer than this release."""
    record = read_json(path, "a JSON settings file")
    check_version(record, FORMAT_VERSION, path)
    return record
