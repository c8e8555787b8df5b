"""Settings are declared once. Widgets, options, `settings.json` and the reference page derive from them."""

import difflib
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, ClassVar, Literal, Self, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.io.folder import staged_file
from napari_rodent_vision.io.text import check_version, read_json

FORMAT_VERSION = 1
Channel = Literal["grey", "red", "green", "blue", "lightness", "saturation", "value"]


def setting(
    default: Any,
    title: str,
    description: str,
    unit: str = "",
    basic: bool = False,
    offered: tuple[str, ...] = (),
    methods: Iterable[str] = (),
    **limits: Any,
) -> Any:
    """Declare a setting. A `basic` one is shown unfolded in its widget; `limits` are pydantic's `gt`, `ge` and `le`.

    A setting with `methods` takes a name of that table. One with `offered` names takes one of them or a file.
    """
    return Field(
        default,
        title=title,
        description=description,
        json_schema_extra={"unit": unit, "basic": basic, "offered": list(offered), "methods": list(methods)},
        **limits,
    )


@dataclass(frozen=True)
class Option:
    """One setting, described for a form, a command line or a table."""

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

    @property
    def reaches_thousands(self) -> bool:
        return self.kind is int or self.name == "fps"

    def typed(self, text: str) -> str:
        """Take a decimal comma for a point. Where it may as well mark thousands, refuse it."""
        if self.kind not in (int, float):
            return text
        if self.reaches_thousands and re.fullmatch(r"[1-9]\d?,\d{3}", text):
            raise InputError(f"a plain number as {self.name}", f"'{text}'", "Write it with no comma.")
        return text.replace(",", ".")


class Group(BaseModel):
    """The settings of one stage."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @field_validator("*")
    @classmethod
    def _known_method(cls, value: object, about: ValidationInfo) -> object:
        extra: Any = cls.model_fields[str(about.field_name)].json_schema_extra
        if extra and (names := extra["methods"]) and value not in names:
            raise ValueError(f"Input should be {', '.join(map(repr, names[:-1]))} or {names[-1]!r}")
        return value


def plane_setting() -> Any:
    return setting(None, "Plane", "Which channel, plane or series (R) of a stack to take, from 0, as in C=1, Z=0.")


def outline_from_text(value: Any) -> Any:
    """Let the corners of a polygon be typed, as [[x, y], ...]."""
    return json.loads(value) if isinstance(value, str) else value


def tracker_setting() -> Any:
    return setting(
        None, "Tracker", "A model that was taught points. It finds the parts, in place of the rules.", basic=True
    )


class Recording(Group):
    """The clock and the scale of a video."""

    fps: float | None = setting(
        None,
        "Frame rate",
        "Overrides the file's own times, as a high-speed camera's file needs.",
        "frames/s",
        True,
        gt=0,
    )
    cm_per_px: float | None = setting(
        None, "Scale", "The size of one pixel. Without it, lengths are in pixels.", "cm/px", True, gt=0
    )
    plane: str | None = plane_setting()


class PipelineSettings(Group):
    """One group per stage. Names are unique over the groups, so a setting is addressed by its name alone."""

    pipeline: ClassVar[str]
    presets: ClassVar[dict[str, dict[str, Any]]] = {}

    @classmethod
    def options(cls) -> Iterator[Option]:
        for group, holder in cls.model_fields.items():
            for name, field in type(holder.default).model_fields.items():
                kind = field.annotation
                if get_origin(kind) in (Union, UnionType):
                    kind = next(part for part in get_args(kind) if part is not NoneType)
                extra = field.json_schema_extra
                choices = get_args(kind) if get_origin(kind) is Literal else tuple(extra["methods"])
                about = field.title, field.description, extra["unit"], extra["basic"]
                yield Option(
                    name, group, *about, field.default, str if choices else kind, choices, tuple(extra["offered"])
                )

    def values(self) -> dict[str, Any]:
        """Return every setting by name."""
        return {name: value for group in self.model_dump(mode="json").values() for name, value in group.items()}

    def updated(self, **values: Any) -> Self:
        """Return a copy with the named settings changed. `preset=NAME` changes several, before the others."""
        preset = values.pop("preset", None)
        if preset is not None and preset not in self.presets:
            raise InputError(f"a preset among {', '.join(self.presets)}", repr(preset), "Correct its name.")
        groups = {option.name: option.group for option in self.options()}
        nested = self.model_dump()
        for name, value in (self.presets.get(preset, {}) | values).items():
            if name not in groups:
                close = difflib.get_close_matches(name.lower(), groups, 1)
                remedy = f"Did you mean '{close[0]}'?" if close else "Remove it."
                raise InputError(f"a {self.pipeline} setting", f"'{name}'", remedy)
            nested[groups[name]][name] = str(value) if isinstance(value, Path) else value
        try:
            return self.model_validate(nested)
        except ValidationError as error:
            first = error.errors()[0]
            reason = first["msg"].removeprefix("Value error, ")
            raise InputError(f"a valid '{first['loc'][1]}'", repr(first["input"]), f"{reason}.") from None

    def chosen_values(self) -> dict[str, Any]:
        """Return the settings that are not at their default."""
        defaults = type(self)().values()
        return {name: value for name, value in self.values().items() if value != defaults[name]}

    def with_file(self, path: str | Path) -> Self:
        """Return a copy with what a settings file adds. A null or a default in the file overrides nothing."""
        return self.updated(**self.load(path).chosen_values())

    def files(self) -> dict[str, Path]:
        """Return the settings that name a file, such as a model."""
        values = self.values()
        return {
            option.name: Path(values[option.name]).expanduser()
            for option in self.options()
            if (option.kind is Path or option.offered) and values[option.name] not in (None, *option.offered)
        }

    def anchored(self, folder: Path) -> Self:
        """Return a copy in which the files that were relative to `folder` are absolute."""
        return self.updated(**{name: folder / path for name, path in self.files().items()})

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read a result's `settings.json`, or a JSON object of settings by name. A null stands for the default."""
        record = read_record(Path(path))
        if record.get("pipeline", cls.pipeline) != cls.pipeline:
            found = f"settings for {record['pipeline']} in '{Path(path).name}'"
            raise InputError(f"{cls.pipeline} settings", found, "Choose another file.")
        values = record.get("settings", record)
        if not isinstance(values, Mapping):
            raise InputError("settings by name", f"{values!r:.40} in '{Path(path).name}'", 'Write them as {"fps": 50}.')
        left_empty = [option.name for option in cls.options() if values.get(option.name) is None]
        skipped = ("format_version", "pipeline", *left_empty)
        return cls().updated(**{name: values[name] for name in values if name not in skipped})

    def save(self, path: str | Path) -> None:
        """Write a file for `load` and `--settings`."""
        record = {"format_version": FORMAT_VERSION, "pipeline": self.pipeline, "settings": self.values()}
        with writing(Path(path)), staged_file(Path(path)) as staging:
            staging.write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")


class RecordingSettings(PipelineSettings):
    """The settings of a pipeline that works over frames."""

    recording: Recording = Recording()


def read_record(path: Path) -> dict[str, Any]:
    """Read a JSON object, refusing a format newer than this release."""
    record = read_json(path, "a JSON settings file")
    check_version(record, FORMAT_VERSION, path)
    return record
