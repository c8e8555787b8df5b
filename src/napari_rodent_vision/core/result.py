"""What every analysis returns, and how it is saved and loaded."""

import zipfile
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

import pandas as pd

from napari_rodent_vision import __version__
from napari_rodent_vision.core.findings import Findings
from napari_rodent_vision.core.methods import Sentence
from napari_rodent_vision.core.quality import Quality
from napari_rodent_vision.core.report import png, render
from napari_rodent_vision.core.result_folder import (
    EVALUATION,
    RECORD,
    REPORT,
    file_hashes,
    folder_record,
    is_result_folder,
    write_record,
)
from napari_rodent_vision.core.settings import FORMAT_VERSION, read_record
from napari_rodent_vision.core.source import find_input
from napari_rodent_vision.core.spot_check import SPOT_CHECK, SpotCheck
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.imaging.drawing import jpeg
from napari_rodent_vision.io.folder import staged_folder
from napari_rodent_vision.io.table_writing import save_csv
from napari_rodent_vision.parallel.cores import meanwhile

_DAMAGED = (OSError, KeyError, ValueError, TypeError, SyntaxError, EOFError, zipfile.BadZipFile, zlib.error)


@dataclass(eq=False)
class Result(Findings):
    """Findings that can be kept in a folder. A subclass writes and reads whatever it has besides its tables."""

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
