"""A pipeline's result, and the folder that stores it."""

import hashlib
import json
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Self, TypedDict

import numpy as np
import pandas as pd

from napari_rodent_vision import __version__
from napari_rodent_vision.core.methods import Sentence
from napari_rodent_vision.core.quality import Quality
from napari_rodent_vision.core.report import Plot, png, render
from napari_rodent_vision.core.settings import FORMAT_VERSION, PipelineSettings, read_record
from napari_rodent_vision.core.source import Source, find_input, stored_place
from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.imaging.drawing import Picture, jpeg
from napari_rodent_vision.io.folder import finish_write, staged_file, staged_folder
from napari_rodent_vision.io.tables import save_csv
from napari_rodent_vision.parallel.cores import meanwhile

RECORD, _REPORT = "settings.json", "report.html"
EVALUATION = ("evaluation.json", "evaluation.svg")  # they score one result, and go when it is replaced
Input = str | Path | np.ndarray | Frames | Tracks  # or anything else that is indexed like an array
_INPUT_PLACE = ("name", "path", "relative_path")  # a study rewrites these when a recording moves
THUMBNAIL = 240  # px along the longer side


class Derived(TypedDict, total=False):
    """What a pipeline has taken from the data. Each has its own record; a key is there once its stage has run."""

    waiting_stages: list[str]  # in unsaved work: those that have not run since a correction


def parameter_table(rows: Iterable[tuple[str, float, str]]) -> pd.DataFrame:
    """Return what `Result.measurements` does, without the values that could not be measured."""
    return pd.DataFrame(rows, columns=["parameter", "value", "unit"]).astype({"value": float}).dropna(subset="value")


@dataclass(eq=False)
class Result:
    """What the stages of a pipeline have found so far. Each stage fills some fields of a subclass."""

    settings: PipelineSettings
    source: Source = field(default_factory=Source)
    kind: str = ""  # of input; it decides which stages apply
    done: tuple[str, ...] = ()
    derived: Derived = field(default_factory=Derived)
    notes: dict[str, list[str]] = field(default_factory=dict)  # warnings by stage
    corrections: dict[str, int] = field(default_factory=dict)  # by the stage whose output was corrected
    folder: Path | None = None
    quality: Quality = field(default_factory=Quality)
    folder_hashes: dict[str, str] = field(default_factory=dict)  # of its folder's files, as it loaded or saved them
    methods: dict[str, list[Sentence]] = field(default_factory=dict)  # what each stage has done

    settings_class: ClassVar[type[PipelineSettings]]
    table_names: ClassVar[tuple[str, ...]]

    def __repr__(self) -> str:
        return f"<{self.settings.pipeline} result of '{self.source.name}' with tables {', '.join(self.tables())}>"

    @property
    def warnings(self) -> list[str]:
        """What the stages have noted, such as a missing scale. Whether to trust the result is in `quality`."""
        return list(dict.fromkeys(note for notes in self.notes.values() for note in notes))

    def warn(self, stage: str, *notes: str) -> None:
        self.notes[stage] = [*self.notes.get(stage, []), *notes]

    def describe(self, stage: str, template: str, **values: float | str) -> None:
        """Add a sentence to the methods text, on something that a stage has just done.

        A `$name` in the template is taken from `values`, or else from the settings, or else from `derived`.
        """
        chosen = {name: value for name, value in self.settings.values().items() if value is not None}
        sentence = Sentence.filled(template, dict(self.derived) | chosen | values)
        self.methods[stage] = [*self.methods.get(stage, []), sentence]

    @property
    def methods_text(self) -> str:
        """What was done, with the values that were used, as a paragraph for a paper."""
        return " ".join(str(sentence) for stage in self.done for sentence in self.methods.get(stage, []))

    def corrected(self, counts: dict[str, int], **changes: Any) -> Self:
        """Return a copy with fields that were changed by hand, and those corrections counted by stage.

        `counts` is added to `corrections`, as in `{"contacts": 1}`. No stage runs again.
        """
        return replace(self, corrections=dict(Counter(self.corrections) + Counter(counts)), **changes)

    def readable(self) -> Self:
        """Return the result or, if its input has changed since it was opened, a copy that cannot read that."""
        return self._without_input() if self.source.has_changed() else self

    def _without_input(self) -> Self:
        return replace(self, source=replace(self.source.hashed(), path=None))

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables that exist so far, by the stem of their CSV file."""
        return {name: table for name in self.table_names if (table := getattr(self, name)) is not None}

    def opened_input(self) -> Input:
        """Return what was analysed, which may be one plane of the source or a layer with no file."""
        raise NotImplementedError

    def summary(self) -> dict[str, str]:
        """Return a few headline facts, as text."""
        return {}

    def key_facts(self) -> dict[str, str]:
        """Return the few numbers that a user looks for first, in words and with their units."""
        return {}

    def key_numbers(self) -> pd.DataFrame | None:
        """Return the table that opens the report."""
        return None

    def pictures(self) -> list[Picture]:
        """Return the result drawn on its input: where it is typical, and where the checks doubt it."""
        return []

    def plots(self) -> dict[str, Plot]:
        """Return, by title, functions that draw this result on a matplotlib figure."""
        return {}

    def measurements(self) -> pd.DataFrame:
        """Return `parameter, value, unit` with one value per parameter: what a study compares."""
        raise NotImplementedError

    def thumbnail(self) -> np.ndarray | None:
        """Return a small RGB picture of the input with what was found, if the input has pictures."""
        return None

    def _report(self, figures: Callable[[], Iterable[tuple[str, bytes]]]) -> str:
        return render(
            "core/report.html.j2",
            result=self,
            pictures=[(picture, jpeg(picture.image)) for picture in self.pictures()],
            numbers=self.key_numbers(),
            figures=figures,  # called last, since helpers may still be drawing
            options=list(self.settings.options()),
            values=self.settings.values(),
        )

    def _write(self, folder: Path) -> None:
        """Write everything other than the tables."""

    def _read(self, folder: Path) -> None:
        """Read what `_write` has written."""

    def save(self, folder: str | Path, overwrite: bool = False) -> Path:
        """Write the result folder, whole or not at all. Files that are not ours are never touched.

        An earlier result is replaced. `overwrite` is needed only where that would lose corrections, another
        pipeline's result, a whole result to a recording that is cut short, or what has changed in the folder since
        this result was loaded from it or saved to it.
        """
        target = Path(folder).resolve()
        self.folder_hashes = self.store(target, overwrite, with_report=True)
        self.folder = target
        return target

    def store(self, folder: Path, overwrite: bool, with_report: bool) -> dict[str, str]:
        """Write the folder, but do not make it this result's own. Returns the hashes of its files."""
        readable = self.readable()
        with writing(folder):
            earlier = self.check_target(folder, overwrite)
            with staged_folder(folder, earlier | set(EVALUATION if earlier else ())) as staging:
                plots = readable.plots() if with_report else {}
                drawn = meanwhile([partial(png, plot) for plot in plots.values()])
                for name, table in self.tables().items():
                    save_csv(staging / f"{name}.csv", table)
                readable._write(staging)
                files = sorted([RECORD, *[_REPORT] * with_report, *(file.name for file in staging.iterdir())])
                record = json.dumps(self._record(folder, files), indent=2, ensure_ascii=False)
                if with_report:
                    report = readable._report(lambda: zip(plots, drawn(), strict=True))
                    (staging / _REPORT).write_text(report, encoding="utf-8")
                (staging / RECORD).write_text(record + "\n", encoding="utf-8")
                hashes = _file_hashes(staging, json.loads(record))
                self.check_target(folder, overwrite)  # again, since someone may have saved while this was written
        return hashes

    def has_folder_changed(self) -> bool:
        """Tell whether its folder holds anything that it did not when this result was loaded or last saved."""
        if self.folder is None or not is_result_folder(self.folder):
            return False
        with writing(self.folder):
            hashes = _file_hashes(self.folder, read_record(self.folder / RECORD))
        return not hashes.items() <= self.folder_hashes.items()

    def check_target(self, folder: Path, overwrite: bool) -> set[str]:
        """Refuse a folder in which saving would lose something. Returns the files of the result that is there."""
        if folder.is_file():
            raise InputError("a folder for the results", f"a file at '{folder}'", "Choose another name.")
        if not is_result_folder(folder):
            return set()
        record = read_record(folder / RECORD)
        if not overwrite and folder.resolve() == self.folder and self.has_folder_changed():
            remedy = "Load it again, choose another folder, or replace it with overwrite=True or --overwrite."
            raise InputError(f"'{folder}' as this result last saw it", "that it has changed since", remedy)
        loss = None
        if record["pipeline"] != self.settings.pipeline:
            loss = f"a {record['pipeline']} result"
        elif record.get("corrections") and folder.resolve() != self.folder:
            loss = "a result with corrections made by hand"
        elif self.source.truncated and not record["input"].get("truncated"):
            loss = f"a whole result, while '{self.source.name}' is cut short"
        if loss and not overwrite:
            remedy = "Choose another folder, or replace it with --overwrite."
            raise InputError("a folder that can be written without loss", f"that '{folder}' holds {loss}", remedy)
        return {Path(name).name for name in record["files"] if folder / name != self.source.path}

    def _record(self, folder: Path, files: list[str]) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "package_version": __version__,
            "pipeline": self.settings.pipeline,
            "quality": self.quality.record(),
            "input": self.source.record(folder) | {"kind": self.kind},
            "settings": self.settings.values(),
            "derived": self.derived,
            "stages": self.done,
            "warnings": self.notes,
            "corrections": self.corrections,
            "files": files,
        }

    @classmethod
    def load(cls, folder: str | Path) -> Self:
        """Open a result folder. The input is looked for beside the folder first, then where it was."""
        folder = Path(folder).resolve()
        record = folder_record(folder)
        if record["pipeline"] != cls.settings_class.pipeline:
            found = f"a {record['pipeline']} result in '{folder}'"
            raise InputError(f"a {cls.settings_class.pipeline} result", found, "Choose another folder.")
        try:
            hashes = _file_hashes(folder, record)  # first, so that a save by another while it loads is a change
            about = record["input"]
            source, why_not = find_input(about, folder)
            result = cls(cls.settings_class.load(folder / RECORD), source, about["kind"], tuple(record["stages"]))
            result.derived, result.notes = record["derived"], record["warnings"]
            result.corrections, result.folder = record["corrections"], folder
            result.folder_hashes = hashes
            result.quality = Quality.from_record(record.get("quality"))
            result.notes.pop("load", None)
            if why_not:
                result.warn("load", why_not)
            for name in cls.table_names:
                if f"{name}.csv" in record["files"]:
                    setattr(result, name, pd.read_csv(folder / f"{name}.csv", keep_default_na=False, na_values=[""]))
            result._read(folder)
        except InputError:
            raise
        except (
            OSError,
            KeyError,
            ValueError,
            TypeError,
            SyntaxError,
            EOFError,
            zipfile.BadZipFile,
            zlib.error,
        ) as error:
            found = f"a missing or damaged file in '{folder}' ({error})"
            raise InputError("a whole result folder", found, "Restore it, or run the analysis again.") from error
        return result


def _file_hashes(folder: Path, record: dict[str, Any]) -> dict[str, str]:
    """Return the SHA-256 of each file of a result, by which a later change to it is known.

    The report and the place of the input are left out, since they hold nobody's work.
    """
    about = {key: value for key, value in record.get("input", {}).items() if key not in _INPUT_PLACE}
    text = json.dumps(record | {"input": about}, sort_keys=True)
    hashes = {RECORD: hashlib.sha256(text.encode()).hexdigest()}
    for name in {Path(name).name for name in record["files"]} - {RECORD, _REPORT}:
        with suppress(FileNotFoundError), (folder / name).open("rb") as file:
            hashes[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return hashes


def is_result_folder(folder: Path) -> bool:
    finish_write(folder)
    try:
        record = json.loads((folder / RECORD).read_bytes())
    except (OSError, ValueError, RecursionError):
        return False
    return isinstance(record, dict) and {"format_version", "pipeline", "files"} <= record.keys()


def folder_record(folder: Path) -> dict[str, Any]:
    if not is_result_folder(folder):
        found = f"no readable {RECORD} in '{folder}'"
        raise InputError("a result folder", found, "Give the folder that an analysis wrote with -o.")
    return read_record(folder / RECORD)


def note_moved_input(folder: Path, path: Path) -> None:
    """Tell a result folder where its input is now."""
    record = folder_record(folder)
    record["input"] |= {"name": path.name, **stored_place(path, folder)}
    with writing(folder), staged_file(folder / RECORD) as staging:
        staging.write_text(json.dumps(record, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
