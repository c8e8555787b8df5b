"""The options that several commands share, and those that are made from settings."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from napari_rodent_vision.core.settings import Option, PipelineSettings

Settings = TypeVar("Settings", bound=PipelineSettings)
ResultFolder = Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")]
SettingsFiles = Annotated[
    list[Path] | None, typer.Option(metavar="FILE", help="Settings as JSON. Several files add up, and options win.")
]


def output_option(metavar: str, about: str) -> Any:
    """Declare `-o`."""
    return typer.Option("-o", "--output", metavar=metavar, help=about)


def overwrite_option(about: str) -> Any:
    """Declare `--overwrite`."""
    return typer.Option("--overwrite", help=about)


def with_options_of(model: type[PipelineSettings]) -> Callable[[Any], Any]:
    """Return a decorator that turns a command's `**values` into an option per setting, the basic ones first."""

    def decorate(command: Any) -> Any:
        *fixed, _values = inspect.signature(command).parameters.values()
        options = sorted(model.options(), key=lambda option: not option.basic)
        command.__signature__ = inspect.Signature([*fixed, *map(_as_parameter, options)])
        return command

    return decorate


def _as_parameter(option: Option) -> inspect.Parameter:
    """Return the parameter from which typer makes a setting's flag. It is None unless the flag is given."""
    flag = option.name.replace("_", "-")
    flags = f"--{flag}/--no-{flag}" if option.kind is bool else f"--{flag}"
    about = option.description
    if option.default is not None:
        about += f" Default: {option.default}."
    declaration = typer.Option(flags, help=about, metavar=_metavar(option), show_default=False)

    kind: Any = option.kind if option.kind in (bool, int, float, Path) else str
    annotation = Annotated[kind | None, declaration]
    return inspect.Parameter(option.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _metavar(option: Option) -> str | None:
    """Return what the help shows after a flag: the choices, or else the unit."""
    if option.choices:
        return "|".join(option.choices)
    if option.offered:
        return "|".join([*option.offered, "MODEL"])
    return option.unit or None


def chosen_settings(model: type[Settings], files: list[Path] | None, values: dict[str, Any]) -> Settings:
    """Add up the settings files, and then the `values` of the options that were given."""
    settings = model()
    for file in files or ():
        settings = settings.with_file(file)
    given = {name: value for name, value in values.items() if value is not None}
    return settings.updated(**given)
