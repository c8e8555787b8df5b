"""What every analysis returns: its tables, its verdict and its plots, and how they are saved and loaded."""

import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias, TypedDict

import numpy as np
import pandas as pd

from napari_rodent_vision import __version__
from napari_rodent_vision.core.methods import Sentence
from napari_rodent_vision.core.quality import Quality
from napari_rodent_vision.core.report import Plot, figure_of, png, render
from napari_rodent_vision.core.result_folder import (
    EVALUATION,
    RECORD,
    REPORT,
    file_hashes,
    folder_record,
    is_result_folder,
    write_record,
)
from napari_rodent_vision.core.settings import FORMAT_VERSION, PipelineSettings, read_record
from napari_rodent_vision.core.source import Source, find_input, need
from napari_rodent_vision.core.spot_check import OF_ONE_RESULT, SPOT_CHECK, SpotCheck
from napari_rodent_vision.core.spot_figures import SpotFigures
from napari_rodent_vision.data.curves import CURVE_COLUMNS
from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.imaging.drawing import Picture, jpeg
from napari_rodent_vision.io.folder import staged_folder
from napari_rodent_vision.io.table_writing import save_csv
from napari_rodent_vision.parallel.cores import meanwhile

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Anything else that is indexed like an array will do too, and so will a poses dataset of the `movement` package.
Input: TypeAlias = str | Path | np.ndarray | Frames | Tracks | pd.DataFrame
THUMBNAIL = 240  # px along the longer side
_DAMAGED = (OSError, KeyError, ValueError, TypeError, SyntaxError, EOFError, zipfile.BadZipFile, zlib.error)


class Derived(TypedDict, total=False):
    """What a pipeline has taken from the data. Each has its own record; a key is there once its stage has run."""

    waiting_stages: list[str]  # in unsaved work: those that have not run since a correction


def parameter_table(rows: Iterable[tuple[str, float, str]]) -> pd.DataFrame:
    """Return what `Result.measurements` does, without the values that could not be measured."""
    table = pd.DataFrame(rows, columns=["parameter", "value", "unit"])
    return table.astype({"value": float}).dropna(subset="value")


@dataclass(eq=False)
class Result:
    """What the stages of a pipeline have found so far. Each stage fills some fields of a subclass.

    A subclass names its `settings_class` and the fields that are tables, and gives `measurements`. The other methods
    that show or store it have defaults that show and store nothing.
    """

    settings: PipelineSettings
    source: Source = field(default_factory=Source)
    kind: str = ""  # of input; it decides which stages apply
    done: tuple[str, ...] = ()  # the stages that have run, in order
    derived: Derived = field(default_factory=Derived)
    notes: dict[str, list[str]] = field(default_factory=dict)  # warnings by stage
    corrections: dict[str, int] = field(default_factory=dict)  # by the stage whose output was corrected
    folder: Path | None = None
    quality: Quality = field(default_factory=Quality)
    folder_hashes: dict[str, str] = field(default_factory=dict)  # of its folder's files, as it loaded or saved them
    methods: dict[str, list[Sentence]] = field(default_factory=dict)  # what each stage has done
    spot_check: SpotCheck | None = None  # a person's answers, which stay when the result changes

    settings_class: ClassVar[type[PipelineSettings]]
    table_names: ClassVar[tuple[str, ...]]

    def __repr__(self) -> str:
        return f"<{self.settings.pipeline} result of '{self.source.name}' with tables {', '.join(self.tables())}>"

    def _repr_html_(self) -> str:
        """Sum the result up for a notebook."""
        return render("core/summary.html.j2", result=self)

    # What the stages tell of their work

    @property
    def warnings(self) -> list[str]:
        """What the stages have noted, such as a missing scale. Whether to trust the result is in `quality`."""
        every_note = [note for notes in self.notes.values() for note in notes]
        return list(dict.fromkeys(every_note))

    def warn(self, stage: str, *notes: str) -> None:
        """Add notes to the `warnings`. They go when the stage runs again."""
        self.notes[stage] = [*self.notes.get(stage, []), *notes]

    def describe(self, stage: str, template: str, **values: float | str) -> None:
        """Add a sentence to the methods text, on something that a stage has just done.

        A `$name` in the template is taken from `values`, or else from the settings, or else from `derived`.
        """
        given = {name: value for name, value in self.settings.values().items() if value is not None}
        known = dict(self.derived) | given | values
        sentence = Sentence.filled(template, known)
        self.methods[stage] = [*self.methods.get(stage, []), sentence]

    def sentences(self) -> list[Sentence]:
        """Return what the stages have told of their methods, in the order of the stages."""
        stages = dict.fromkeys([*self.done, *self.methods])
        return [sentence for stage in stages for sentence in self.methods.get(stage, [])]

    @property
    def has_all_methods(self) -> bool:
        """Whether every stage has recorded its method. Those of a result that release 0.1 stored have not."""
        return all(stage in self.methods for stage in self.done)

    @property
    def methods_text(self) -> str:
        """What was done, with the values that were used, as a paragraph for a paper."""
        parts = [str(sentence) for sentence in self.sentences()]
        correction_count = sum(self.corrections.values())
        if correction_count == 1:
            parts.append("One correction was made by hand.")
        elif correction_count:
            parts.append(f"{correction_count} corrections were made by hand.")
        if figures := self.spot_figures():
            parts.append(figures.text)
        return " ".join(parts)

    def fingerprint(self) -> str:
        """Return a hash of what a spot check asks about, which a change of scale leaves as it is."""
        return ""

    def spot_figures(self) -> SpotFigures | None:
        """Return what its spot check has found, if it has had one."""
        if self.spot_check is None or not self.spot_check.answers:
            return None
        return SpotFigures(self.spot_check, {OF_ONE_RESULT: self.fingerprint()})

    # Copies

    def corrected(self, counts: dict[str, int], **changes: Any) -> Self:
        """Return a copy with fields that were changed by hand, and those corrections counted by stage.

        `counts` is added to `corrections`. No stage runs again.

        Examples
        --------
        >>> from napari_rodent_vision import limb
        >>> result = limb.analyze("sample_data/simulated_limb_tracks.csv")
        >>> result.corrected({"steps": 1}, steps=result.steps[1:]).corrections
        {'steps': 1}
        """
        corrections = Counter(self.corrections) + Counter(counts)
        return replace(self, corrections=dict(corrections), **changes)

    def readable(self) -> Self:
        """Return the result or, if its input has changed since it was opened, a copy that cannot read that."""
        return self._without_input() if self.source.has_changed() else self

    def _without_input(self) -> Self:
        """Return a copy that knows its input's hash, and no longer where it is."""
        return replace(self, source=replace(self.source.hashed(), path=None))

    # What it shows

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables that exist so far, by the stem of their CSV file.

        Examples
        --------
        >>> from napari_rodent_vision import limb
        >>> list(limb.analyze("sample_data/simulated_limb_tracks.csv").tables())
        ['joints', 'steps', 'events', 'cycle', ...]
        """
        fields = {name: getattr(self, name) for name in self.table_names}
        return {name: table for name, table in fields.items() if table is not None}

    def plot(self, title: str | None = None) -> "Figure":
        """Return one of the report's plots as a matplotlib figure. Without a title, it is the first.

        Examples
        --------
        >>> from napari_rodent_vision import limb
        >>> result = limb.analyze("sample_data/simulated_limb_tracks.csv")
        >>> result.plot("Mean step cycle").savefig("cycle.svg")
        """
        plots = self.plots()
        if not plots:
            raise InputError("a result with plots", "one that has none", "Run the remaining stages.")
        for known_title, plot in plots.items():
            if title is None or title.casefold() == known_title.casefold():
                return figure_of(plot)
        titles = ", ".join(map(repr, plots))
        raise InputError(f"a plot among {titles}", repr(title), "Choose one of these.")

    def opened_input(self) -> Input:
        """Return what was analysed, which may be one plane of the source or a layer with no file."""
        return need(self.source.path, self.source)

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

    def curves(self) -> pd.DataFrame:
        """Return `curve, unit, x_unit, x, value` for the mean curves that a study compares."""
        return pd.DataFrame(columns=CURVE_COLUMNS)

    def observations(self) -> pd.DataFrame | None:
        """Return a row per stride or cell. Its column `counted` tells those that the means rest on."""
        return None

    def thumbnail(self) -> np.ndarray | None:
        """Return a small RGB picture of the input with what was found, if the input has pictures."""
        return None

    def _report(self, figures: Callable[[], Iterable[tuple[str, bytes]]]) -> str:
        """Return the page of `report.html`. `figures` gives each plot's title and PNG."""
        pictures = [(picture, jpeg(picture.image)) for picture in self.pictures()]
        return render(
            "core/report.html.j2",
            result=self,
            pictures=pictures,
            spot_figures=self.spot_figures(),
            numbers=self.key_numbers(),
            figures=figures,  # called last, since helpers may still be drawing
            options=list(self.settings.options()),
            values=self.settings.values(),
        )

    # Saving

    def save(self, folder: str | Path, overwrite: bool = False) -> Path:
        """Write the result folder, whole or not at all. Files that are not ours are never touched.

        An earlier result is replaced. `overwrite` is needed only where that would lose corrections, another
        pipeline's result, a whole result to a recording that is cut short, or what has changed in the folder since
        this result was loaded from it or saved to it.

        Examples
        --------
        >>> from napari_rodent_vision import limb
        >>> folder = limb.analyze("sample_data/simulated_limb_tracks.csv").save("results/stride")
        >>> (folder / "report.html").exists()
        True
        """
        target = Path(folder).resolve()
        self.folder_hashes = self.store(target, overwrite, with_report=True)
        self.folder = target
        return target

    def store(self, folder: Path, overwrite: bool, with_report: bool) -> dict[str, str]:
        """Write the folder, but do not make it this result's own. Returns the hashes of its files."""
        with writing(folder):
            replaceable = self.check_target(folder, overwrite)
            if replaceable:
                replaceable |= set(EVALUATION)
                self._inherit_spot_check(folder)
            with staged_folder(folder, replaceable) as staging:
                self._write_all(staging, folder, with_report)
                hashes = file_hashes(staging, read_record(staging / RECORD))
                self.check_target(folder, overwrite)  # again, since someone may have saved while this was written
        return hashes

    def _inherit_spot_check(self, folder: Path) -> None:
        """Keep the answers about an earlier result of the same input, if this one has none."""
        if self.spot_check is not None:
            return
        record = read_record(folder / RECORD)
        digest = self.source.digest()
        is_same_input = digest is not None and record["input"].get("sha256") == digest
        if is_same_input and record["pipeline"] == self.settings.pipeline:
            self.spot_check = SpotCheck.in_folder(folder)

    def _write_all(self, staging: Path, folder: Path, with_report: bool) -> None:
        """Write every file into `staging`, from where they will move to `folder`."""
        readable = self.readable()
        plots = readable.plots() if with_report else {}
        wait_for_pngs = meanwhile([partial(png, plot) for plot in plots.values()])

        for name, table in self.tables().items():
            save_csv(staging / f"{name}.csv", table)
        readable._write(staging)
        if figures := self.spot_figures():
            figures.save(staging)
        if with_report:
            page = readable._report(lambda: zip(plots, wait_for_pngs(), strict=True))
            (staging / REPORT).write_text(page, encoding="utf-8")

        written = [file.name for file in staging.iterdir()]
        write_record(staging / RECORD, self._record(folder, sorted([RECORD, *written])))

    def _write(self, folder: Path) -> None:
        """Write everything other than the tables."""

    def _record(self, folder: Path, files: list[str]) -> dict[str, Any]:
        """Return the content of `settings.json`."""
        methods = {}
        for stage, sentences in self.methods.items():
            methods[stage] = [sentence.record() for sentence in sentences]
        return {
            "format_version": FORMAT_VERSION,
            "package_version": __version__,
            "pipeline": self.settings.pipeline,
            "quality": self.quality.record(),
            "input": self.source.record(folder) | {"kind": self.kind},
            "settings": self.settings.values(),
            "derived": self.derived,
            "stages": self.done,
            "methods": methods,
            "warnings": self.notes,
            "corrections": self.corrections,
            "files": files,
        }

    def has_folder_changed(self) -> bool:
        """Tell whether its folder holds anything that it did not when this result was loaded or last saved."""
        if self.folder is None or not is_result_folder(self.folder):
            return False
        with writing(self.folder):
            record = read_record(self.folder / RECORD)
            hashes = file_hashes(self.folder, record)
        return not hashes.items() <= self.folder_hashes.items()

    def check_target(self, folder: Path, overwrite: bool) -> set[str]:
        """Refuse a folder in which saving would lose something. Returns the files of the result that is there."""
        if folder.is_file():
            raise InputError("a folder for the results", f"a file at '{folder}'", "Choose another name.")
        if not is_result_folder(folder):
            return set()
        record = read_record(folder / RECORD)
        if not overwrite:
            self._refuse_loss(folder, record)
        return {Path(name).name for name in record["files"] if folder / name != self.source.path}

    def _refuse_loss(self, folder: Path, record: dict[str, Any]) -> None:
        """Raise an error if the result in `folder`, which has that `record`, holds work that this one does not."""
        is_its_folder = folder.resolve() == self.folder
        if is_its_folder and self.has_folder_changed():
            remedy = "Load it again, choose another folder, or replace it with overwrite=True or --overwrite."
            raise InputError(f"'{folder}' as this result last saw it", "that it has changed since", remedy)

        if record["pipeline"] != self.settings.pipeline:
            loss = f"a {record['pipeline']} result"
        elif record.get("corrections") and not is_its_folder:
            loss = "a result with corrections made by hand"
        elif self.source.truncated and not record["input"].get("truncated"):
            loss = f"a whole result, while '{self.source.name}' is cut short"
        else:
            return
        remedy = "Choose another folder, or replace it with --overwrite."
        raise InputError("a folder that can be written without loss", f"that '{folder}' holds {loss}", remedy)

    # Loading

    @classmethod
    def load(cls, folder: str | Path) -> Self:
        """Open a result folder. The input is looked for beside the folder first, then where it was."""
        return cls._load(folder, opens_input=True)

    @classmethod
    def _load(cls, folder: str | Path, opens_input: bool) -> Self:
        folder = Path(folder).resolve()
        record = folder_record(folder)
        pipeline = cls.settings_class.pipeline
        if record["pipeline"] != pipeline:
            found = f"a {record['pipeline']} result in '{folder}'"
            raise InputError(f"a {pipeline} result", found, "Choose another folder.")
        try:
            result = cls._from_record(folder, record)
            result._read_tables(folder, record["files"])
            result._read(folder)
            if opens_input:
                result._open_input()
            result.spot_check = SpotCheck.in_folder(folder) if SPOT_CHECK in record["files"] else None
        except InputError:
            raise
        except _DAMAGED as error:
            found = f"a missing or damaged file in '{folder}' ({error})"
            raise InputError("a whole result folder", found, "Restore it, or run the analysis again.") from error
        return result

    @classmethod
    def _from_record(cls, folder: Path, record: dict[str, Any]) -> Self:
        """Return a result that has what its folder's record holds, and no tables yet."""
        hashes = file_hashes(folder, record)  # first, so that a save by another while it loads is a change
        source, why_not_shown = find_input(record["input"], folder)
        result = cls(
            settings=cls.settings_class.load(folder / RECORD),
            source=source,
            kind=record["input"]["kind"],
            done=tuple(record["stages"]),
            derived=record["derived"],
            notes=record["warnings"],
            corrections=record["corrections"],
            folder=folder,
            quality=Quality.from_record(record.get("quality")),
            folder_hashes=hashes,
        )
        for stage, sentences in dict(record.get("methods", {})).items():
            result.methods[stage] = [Sentence.filled(**sentence) for sentence in sentences]
        result.notes.pop("load", None)
        if why_not_shown:
            result.warn("load", why_not_shown)
        return result

    def _read_tables(self, folder: Path, files: list[str]) -> None:
        """Read those of its tables that are among `files`. Only an empty cell is a missing value."""
        for name in self.table_names:
            file_name = f"{name}.csv"
            if file_name in files:
                table = pd.read_csv(folder / file_name, keep_default_na=False, na_values=[""])
                setattr(self, name, table)

    def _read(self, folder: Path) -> None:
        """Read what `_write` has written."""

    def _open_input(self) -> None:
        """Open what the folder has no copy of, such as a video."""


def load_without_input(result_class: type[Result], folder: Path) -> Result:
    """Open a result folder for its numbers alone. That spares reading a video, whose frames cannot be shown then."""
    return result_class._load(folder, opens_input=False)
