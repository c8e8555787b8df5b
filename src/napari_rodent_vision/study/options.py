"""What a study is run with beside its sheet. The study's record keeps it, so that the next run can be the same."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from napari_rodent_vision.analyses import ANALYSES
from napari_rodent_vision.core.settings import PipelineSettings, read_record
from napari_rodent_vision.errors import InputError

RECORD = "study.json"
SettingsByPipeline = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Options:
    """`settings` has the values that the `settings_files` gave, since those files may move or change.

    It is None for a study from a release that stored neither its settings nor its control. `kept_defaults` are those
    of the release that began the study, where today's differ, so that its recordings are all measured alike.
    """

    settings: SettingsByPipeline | None
    settings_files: tuple[Path, ...] = ()
    control: str | None = None
    excluded_groups: tuple[str, ...] = ()
    exclude_failed: bool = False
    primary: tuple[str, ...] = ()
    kept_defaults: SettingsByPipeline = field(default_factory=dict)

    def on_top_of(self, stored: "Options") -> "Options":
        """Fill the options that were not given with the stored ones."""
        return replace(
            self,
            settings_files=tuple(dict.fromkeys([*stored.settings_files, *self.settings_files])),
            control=self.control or stored.control,
            excluded_groups=self.excluded_groups or stored.excluded_groups,
            exclude_failed=self.exclude_failed or stored.exclude_failed,
            primary=self.primary or stored.primary,
        )

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read the options from a study's record."""
        record = read_record(path)
        settings = record.get("settings")
        files = record.get("settings_files", [])
        control = record.get("control")
        groups = record.get("excluded_groups", [])
        primary = record.get("primary", [])
        kept_defaults = record.get("kept_defaults", _former_defaults())
        has_names = all(map(_are_names, (files, groups, primary, [control or ""])))
        if not has_names or not _is_by_pipeline(settings) or not _is_by_pipeline(kept_defaults):
            raise InputError("a study's options", f"a damaged entry in '{path}'", "Restore or correct that file.")
        return cls(
            settings=settings,
            settings_files=tuple(map(Path, files)),
            control=control,
            excluded_groups=tuple(groups),
            exclude_failed=bool(record.get("exclude_failed")),
            primary=tuple(primary),
            kept_defaults=kept_defaults or {},
        )

    @property
    def left_out(self) -> set[str]:
        """The excluded groups, casefolded."""
        return {group.casefold() for group in self.excluded_groups}

    def record(self) -> dict[str, Any]:
        """Return the entries of the study's record that `load` reads."""
        return {
            "settings": self.settings,
            "settings_files": [str(file) for file in self.settings_files],
            "control": self.control,
            "excluded_groups": list(self.excluded_groups),
            "exclude_failed": self.exclude_failed,
            "primary": list(self.primary),
            "kept_defaults": self.kept_defaults,
        }

    def unchanged_rig(self) -> Path | None:
        """Return the one settings file that the study was run with, if it still gives the same settings."""
        if len(self.settings_files) != 1:
            return None
        try:
            now = replace(self, settings=chosen_settings(self.settings_files))
        except InputError:
            return None
        is_unchanged = all(now._values_of(name) == self._values_of(name) for name in ANALYSES)
        return self.settings_files[0] if is_unchanged else None

    def differences(self, earlier: "Options", pipelines: Collection[str]) -> Iterator[str]:
        """Name each option that an earlier run had otherwise, with both values."""
        if earlier.settings is not None:
            for pipeline in pipelines:
                before = earlier._values_of(pipeline)
                for name, value in self._values_of(pipeline).items():
                    if value != before[name]:
                        yield _difference(f"the {pipeline} setting {name}", before[name], value)
            if (self.control or "").casefold() != (earlier.control or "").casefold():
                yield _difference("the control", earlier.control, self.control)
        if self.left_out != earlier.left_out:
            before_groups = ", ".join(earlier.excluded_groups)
            yield _difference("the group left out", before_groups, ", ".join(self.excluded_groups))
        if self.exclude_failed != earlier.exclude_failed:
            yield _difference("leaving out failed recordings", earlier.exclude_failed, self.exclude_failed)
        if set(self.primary) != set(earlier.primary):
            yield _difference("the choice of primary outcomes", ", ".join(earlier.primary), ", ".join(self.primary))

    def _values_of(self, pipeline: str) -> dict[str, Any]:
        """Return every setting of a pipeline, as these options have it."""
        chosen = (self.settings or {}).get(pipeline, {})
        return ANALYSES[pipeline].settings().values() | self.kept_defaults.get(pipeline, {}) | chosen


def _former_defaults() -> SettingsByPipeline:
    by_pipeline = {name: analysis.settings.former_defaults for name, analysis in ANALYSES.items()}
    return {name: defaults for name, defaults in by_pipeline.items() if defaults}


def _are_names(names: Any) -> bool:
    return isinstance(names, list) and all(isinstance(name, str) for name in names)


def _is_by_pipeline(settings: Any) -> bool:
    """Tell whether a stored entry has the shape of `Options.settings`."""
    if settings is None:
        return True
    return isinstance(settings, dict) and all(isinstance(values, dict) for values in settings.values())


def _difference(what: str, before: Any, now: Any) -> str:
    return f"{what} was {_in_words(before)}, and is now {_in_words(now)}"


def _in_words(value: Any) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    return "not set" if value in (None, "") else repr(value)


def base_settings(files: Sequence[Path], defaults: SettingsByPipeline | None = None) -> dict[str, PipelineSettings]:
    """Return the settings that a study's files add up to for each pipeline, on top of any `defaults` of its own."""
    defaults = defaults or {}
    bases = {name: analysis.settings(**defaults.get(name, {})) for name, analysis in ANALYSES.items()}
    for file in files:
        bases |= _with_file(bases, file)
    return {name: base.anchored(Path.cwd()) for name, base in bases.items()}


def chosen_settings(files: Sequence[Path]) -> SettingsByPipeline:
    """Return what `base_settings` has other than the defaults, as a study's record keeps it."""
    chosen = {name: base.chosen_values() for name, base in base_settings(files).items()}
    return {name: values for name, values in chosen.items() if values}


def _with_file(bases: dict[str, PipelineSettings], file: Path) -> dict[str, PipelineSettings]:
    """Return the settings of the pipelines that a file adds to.

    A file is for the pipeline that it names, or else for each one that has all its settings. A study's record gives
    the settings that the study was run with.
    """
    record = read_record(file)
    if "sheet" in record:
        options = Options.load(file)
        stored = options.settings or {}
        kept = options.kept_defaults
        return {name: base.updated(**kept.get(name, {}) | stored.get(name, {})) for name, base in bases.items()}
    named = record.get("pipeline")
    added = {}
    errors = []
    pipelines = [named] if named in list(bases) else list(bases)
    for name in pipelines:
        try:
            added[name] = bases[name].with_file(file)
        except InputError as error:
            errors.append(error)
    if not added:
        raise errors[0]
    return added
