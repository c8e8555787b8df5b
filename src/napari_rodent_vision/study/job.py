"""One row of a study: analysed, or taken from its folder if nothing has changed. This is what a worker runs."""

import json
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from napari_rodent_vision import __version__, analyses
from napari_rodent_vision.core.quality import Doubt, Quality
from napari_rodent_vision.core.result import Result, folder_record, is_result_folder, note_moved_input
from napari_rodent_vision.core.settings import FORMAT_VERSION, read_record
from napari_rodent_vision.core.source import Source
from napari_rodent_vision.core.stages import OPENING_SETTINGS
from napari_rodent_vision.data.phases import parameter_means
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.imaging.drawing import jpeg
from napari_rodent_vision.io.folder import staged_file
from napari_rodent_vision.io.trials import load_trials
from napari_rodent_vision.study.sheet import LABELS, Entry

_ASKED = "batch.json"  # what the sheet last asked for; `settings.json` also follows changes made in the viewer


@dataclass
class Outcome:
    """Without `measurements`, the row has failed and `message` says why."""

    message: str
    measurements: pd.DataFrame = None
    warnings: list[str] = field(default_factory=list)
    thumbnail: bytes = b""
    settings: dict[str, Any] = field(default_factory=dict)
    corrections: int = 0
    version: str = __version__
    quality: Quality = field(default_factory=Quality)

    @classmethod
    def without_result(cls, message: str) -> "Outcome":
        return cls(message, quality=Quality("failed", (Doubt("failed", message),)))


def run_entry(entry: Entry, folder: Path, overwrite: bool) -> Outcome:
    try:
        if entry.is_trials or not entry.animal:
            means = parameter_means(load_trials(entry.path), [*LABELS, "parameter", "unit"])
            return Outcome("read as trial statistics", means)
        result, message = _result(entry, folder, overwrite)
        return Outcome(
            message,
            result.measurements(),
            result.warnings,
            b"" if (thumbnail := result.thumbnail()) is None else jpeg(thumbnail),
            result.settings.values(),
            sum(result.corrections.values()),
            folder_record(folder)["package_version"],
            result.quality,
        )
    except InputError as error:
        return Outcome.without_result(str(error))
    except Exception as error:  # a fault of ours in one recording must not cost the others
        return Outcome.without_result(f"The analysis broke down: {error!r}")


def _result(entry: Entry, folder: Path, overwrite: bool) -> tuple[Result, str]:
    pipeline = analyses.pipeline(entry.settings.pipeline)
    source = Source.of(entry.path, known=entry.source)
    files = {name: Source.of(path).digest() for name, path in entry.settings.files().items()}
    asked = {"input": source.digest(), "pipeline": pipeline.name, "package_version": __version__}
    asked |= {name: files.get(name) or value for name, value in entry.settings.values().items()}
    result, message = None, "analysed"
    if asked["input"] and is_result_folder(folder):
        record = folder_record(folder)
        before = record["settings"] | {name: record[name] for name in ("pipeline", "package_version")}
        if (folder / _ASKED).exists():
            before = read_record(folder / _ASKED).get("asked", before)
        before["input"] = record["input"]["sha256"]
        if before["input"] == asked["input"] and record["input"]["path"] != str(entry.path):
            note_moved_input(folder, entry.path)
        changed = [name for name in asked if asked[name] != before.get(name, asked[name])]
        overwrite |= "pipeline" in changed and not record["corrections"]
        if record["corrections"]:
            try:
                result, message = _keep_corrections(entry, folder, [n for n in changed if n != "package_version"])
            except InputError:
                if not overwrite:
                    raise
        elif not changed:
            result, message = _loaded(entry, folder), "unchanged"
    if result is None:
        result, message = pipeline.analyze(entry.path, entry.settings, None, {}), "analysed"
        result.save(folder, overwrite)
    elif result.quality.verdict == "not checked" and pipeline.stages[-1].name in result.done:
        result.quality = pipeline.check(result)  # it was stored by a release that had no checks
        result.save(folder)
    if message != "unchanged" or not (folder / _ASKED).exists():
        with writing(folder), staged_file(folder / _ASKED) as staging:
            staging.write_text(json.dumps({"format_version": FORMAT_VERSION, "asked": asked}, indent=1), "utf-8")
    return result, message


def _loaded(entry: Entry, folder: Path) -> Result | None:
    """Return the folder's result, unless it is damaged or unfinished and so has to be made again."""
    pipeline = analyses.pipeline(entry.settings.pipeline)
    try:
        result = pipeline.result_class.load(folder)
    except InputError:
        return None
    return result if pipeline.stages[-1].name in result.done else None


def _keep_corrections(entry: Entry, folder: Path, changed: list[str]) -> tuple[Result, str]:
    """Apply changed settings by running the stages after the corrected ones again, if that is enough."""
    result, pipeline = analyses.load_result(folder), analyses.pipeline(entry.settings.pipeline)
    if not changed:
        return result, "unchanged"
    is_other_input = bool({"input", "pipeline", *OPENING_SETTINGS} & set(changed))
    stages = [] if is_other_input else pipeline.outdated(result, set(changed))
    if is_other_input or any(stage.name in result.corrections for stage in stages):
        remedy = "The folder is left as it is. Undo that change, or give up the corrections with --overwrite."
        found = f"a change of {', '.join(changed)} that would replace those in '{folder.name}'"
        raise InputError("changes that keep the corrections", found, remedy)
    values = entry.settings.values()
    result = pipeline.run(replace(result, settings=result.settings.updated(**{n: values[n] for n in changed})), stages)
    result.save(folder)
    return result, "updated, with its corrections"
