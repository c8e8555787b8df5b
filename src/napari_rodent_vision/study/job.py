"""One row of a study: analysed, or taken from its folder if nothing has changed. This is what a worker runs."""

import json
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from napari_rodent_vision import __version__, analyses
from napari_rodent_vision.core.methods import Sentence
from napari_rodent_vision.core.quality import Doubt, Quality
from napari_rodent_vision.core.report import pixels_of
from napari_rodent_vision.core.result import Result, load_without_input
from napari_rodent_vision.core.result_folder import RECORD, folder_record, is_result_folder, note_moved_input
from napari_rodent_vision.core.settings import FORMAT_VERSION, read_record
from napari_rodent_vision.core.source import Source
from napari_rodent_vision.core.stages import Pipeline
from napari_rodent_vision.data.phases import means_by
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.imaging.drawing import jpeg
from napari_rodent_vision.io.folder import staged_file
from napari_rodent_vision.io.trials import load_trials
from napari_rodent_vision.study.measures import known_parameters
from napari_rodent_vision.study.sheet import LABELS, Entry

Request = dict[str, Any]  # all that decides a result: the input's hash, the pipeline, the release and each setting
_REQUEST_FILE = "batch.json"  # what the sheet last asked for; `settings.json` also follows changes made in the viewer
THUMBNAIL = "thumbnail.jpg"
_PLOT_DPI = 45  # at which a plot is about as wide as the place for it in the study's view
_ANALYSED = "analysed"
_UNCHANGED = "unchanged"
_UPDATED = "updated, with its corrections"


@dataclass
class Outcome:
    """What became of one row. Without `measurements`, the row has failed and `message` says why."""

    message: str
    measurements: pd.DataFrame = None
    warnings: list[str] = field(default_factory=list)
    thumbnail: bytes = b""
    settings: dict[str, Any] = field(default_factory=dict)
    corrections: int = 0
    version: str = __version__
    quality: Quality = field(default_factory=Quality)
    sentences: list[Sentence] = field(default_factory=list)
    has_all_methods: bool = True
    fingerprint: str = ""
    curves: pd.DataFrame = None
    observations: pd.DataFrame = None
    exposure: dict[str, float] = field(default_factory=dict)  # of a plate's field

    @classmethod
    def without_result(cls, message: str) -> "Outcome":
        """Return the outcome of a row that has failed."""
        doubt = Doubt("failed", message)
        return cls(message, quality=Quality.of([doubt]))

    @property
    def is_measured(self) -> bool:
        """Whether the row gave numbers."""
        return self.measurements is not None

    @property
    def has_failed(self) -> bool:
        """Whether the row has failed to give numbers."""
        return not self.is_measured and self.quality.verdict == "failed"

    @property
    def has_result_folder(self) -> bool:
        """Whether an analysis gave them. CatWalk's trial statistics are taken as they are."""
        return bool(self.settings)


def run_entry(entry: Entry, folder: Path, overwrite: bool) -> Outcome:
    """Bring one row's result folder up to date. Whatever goes wrong becomes that row's outcome, and is not raised."""
    try:
        if entry.is_trials or not (entry.animal or entry.excluded):
            return _of_trials(entry.path)
        return _of_recording(entry, folder, overwrite)
    except InputError as error:
        return Outcome.without_result(str(error))
    except Exception as error:  # a fault of ours in one recording must not cost the others
        return Outcome.without_result(f"The analysis broke down: {error!r}")


def _of_trials(path: Path) -> Outcome:
    """Average CatWalk's trial statistics per animal and time point."""
    means = means_by(load_trials(path), [*LABELS, "parameter", "unit"], known_parameters())
    return Outcome("read as trial statistics", means)


def _of_recording(entry: Entry, folder: Path, overwrite: bool) -> Outcome:
    """Bring a recording's result up to date, and take from it what the study needs."""
    request = _request_of(entry)
    result, message = _current_result(entry, request, folder, overwrite)
    if message != _UNCHANGED or not (folder / _REQUEST_FILE).exists():
        _save_request(request, folder / _REQUEST_FILE)
    return Outcome(
        message=message,
        measurements=result.measurements(),
        warnings=result.warnings,
        thumbnail=_thumbnail(result, folder),
        settings=result.settings.values(),
        corrections=sum(result.corrections.values()),
        version=folder_record(folder)["package_version"],
        quality=result.quality,
        sentences=result.sentences(),
        has_all_methods=result.has_all_methods,
        fingerprint=result.fingerprint(),
        curves=result.curves(),
        observations=result.observations(),
        exposure=fields().exposure(result) if (fields := entry.analysis.fields) and "well" in entry.carried else {},
    )


def _thumbnail(result: Result, folder: Path) -> bytes:
    """Return a JPEG of what was found, which is kept beside the result. One of tracks shows its first plot."""
    path = folder / THUMBNAIL
    if _has_thumbnail(folder):
        return path.read_bytes()
    picture = result.thumbnail()
    if picture is None:
        plots = result.plots()
        if not plots:
            return b""
        picture = pixels_of(next(iter(plots.values())), _PLOT_DPI)
    content = jpeg(picture)
    with suppress(OSError), staged_file(path) as staging:  # the study does not depend on it
        staging.write_bytes(content)
    return content


def _has_thumbnail(folder: Path) -> bool:
    """Tell whether a result folder has a thumbnail that is newer than its result."""
    path = folder / THUMBNAIL
    return path.is_file() and path.stat().st_mtime_ns > (folder / RECORD).stat().st_mtime_ns


def _request_of(entry: Entry) -> Request:
    """Return what a row asks for. A setting that names a file counts by that file's content."""
    source = Source.of(entry.path, known=entry.source)
    request: Request = {"input": source.digest(), "pipeline": entry.settings.pipeline, "package_version": __version__}
    request |= entry.settings.values()
    for name, path in entry.settings.files().items():
        request[name] = Source.of(path).digest() or request[name]
    for name, files in entry.settings.listed_files().items():
        request[name] = [f"{file.channel}={Source.of(file.path).digest()}" for file in files]
    return request


def _save_request(request: Request, path: Path) -> None:
    record = {"format_version": FORMAT_VERSION, "asked": request}
    with writing(path.parent), staged_file(path) as staging:
        staging.write_text(json.dumps(record, indent=1), "utf-8")


def _changes(request: Request, folder: Path, record: dict[str, Any]) -> list[str]:
    """Name what is asked for otherwise than when the result in `folder`, which has that `record`, was made."""
    earlier = record["settings"] | {"pipeline": record["pipeline"], "package_version": record["package_version"]}
    if (folder / _REQUEST_FILE).exists():
        earlier = read_record(folder / _REQUEST_FILE).get("asked", earlier)
    earlier["input"] = record["input"]["sha256"]
    return [name for name, value in request.items() if value != earlier.get(name, value)]


def _current_result(entry: Entry, request: Request, folder: Path, overwrite: bool) -> tuple[Result, str]:
    """Return a row's result, and how it was come by. The stored one is used where it still serves."""
    pipeline = entry.analysis.pipeline()
    if request["input"] and is_result_folder(folder):
        record = folder_record(folder)
        changed = _changes(request, folder, record)
        if "input" not in changed and record["input"]["path"] != str(entry.path):
            note_moved_input(folder, entry.path)

        if record["corrections"]:
            try:
                result, message = _keep_corrections(entry, folder, changed)
                return _with_verdict(result, pipeline, folder), message
            except InputError:
                if not overwrite:
                    raise
        elif "pipeline" in changed:
            overwrite = True  # nobody's work is in the other pipeline's result
        elif not changed and (stored := _finished_result(pipeline, folder)):
            return _with_verdict(stored, pipeline, folder), _UNCHANGED

    result = pipeline.analyze(entry.path, entry.settings, None, {})
    result.save(folder, overwrite)
    return result, _ANALYSED


def _finished_result(pipeline: Pipeline, folder: Path) -> Result | None:
    """Return the folder's result, unless it is damaged or unfinished and so has to be made again."""
    try:
        result = _loaded(pipeline, folder)
    except InputError:
        return None
    return result if pipeline.stages[-1].name in result.done else None


def _loaded(pipeline: Pipeline, folder: Path) -> Result:
    """Open a stored result, and its input only if a thumbnail or a verdict has yet to be made from that."""
    if _has_thumbnail(folder):
        result = load_without_input(pipeline.result_class, folder)
        if result.quality.verdict != "not checked":
            return result
    return pipeline.result_class.load(folder)


def _with_verdict(result: Result, pipeline: Pipeline, folder: Path) -> Result:
    """Check and save a finished result that was stored by a release that had no checks."""
    if result.quality.verdict == "not checked" and pipeline.stages[-1].name in result.done:
        result.quality = pipeline.check(result)
        result.save(folder)
    return result


def _keep_corrections(entry: Entry, folder: Path, changed: list[str]) -> tuple[Result, str]:
    """Apply changed settings by running the stages after the corrected ones again, if that is enough."""
    result = analyses.load_result(folder)
    changed = [name for name in changed if name != "package_version"]  # a new release costs nobody's corrections
    if not changed:
        return result, _UNCHANGED

    pipeline = entry.analysis.pipeline()
    is_other_input = not {"input", "pipeline", *entry.settings.defining_input()}.isdisjoint(changed)
    stages = [] if is_other_input else pipeline.outdated(result, set(changed))
    if is_other_input or any(stage.name in result.corrections for stage in stages):
        remedy = "The folder is left as it is. Undo that change, or give up the corrections with --overwrite."
        found = f"a change of {', '.join(changed)} that would replace those in '{folder.name}'"
        raise InputError("changes that keep the corrections", found, remedy)

    values = entry.settings.values()
    settings = result.settings.updated(**{name: values[name] for name in changed})
    result = pipeline.run(replace(result, settings=settings), stages)
    result.save(folder)
    return result, _UPDATED
