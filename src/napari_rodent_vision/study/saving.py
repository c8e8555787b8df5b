"""A study's folder: what may be replaced in it, its record, and where its sheet is."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from napari_rodent_vision import __version__
from napari_rodent_vision.core.result_folder import REPORT, write_record
from napari_rodent_vision.core.settings import FORMAT_VERSION, read_record
from napari_rodent_vision.core.source import stored_place
from napari_rodent_vision.core.spot_figures import FIGURES_FILE
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.io.folder import finish_write, staged_file, staged_folder
from napari_rodent_vision.io.table_writing import save_csv
from napari_rodent_vision.study import report
from napari_rodent_vision.study.design import Design
from napari_rodent_vision.study.figures.choices import Choices
from napari_rodent_vision.study.figures.gallery import main_parameters
from napari_rodent_vision.study.figures.style import Look
from napari_rodent_vision.study.findings import Findings
from napari_rodent_vision.study.options import RECORD, Options
from napari_rodent_vision.study.plates.alike import Survey
from napari_rodent_vision.study.prism import save_prism
from napari_rodent_vision.study.result import TABLES, Study

_PRISM = "prism.xlsx"
_SURVEYS = "plate_surveys"


def stored_options(folder: Path) -> Options | None:
    """Return the options of the study that a folder holds, if it holds one."""
    finish_write(folder)
    return Options.load(folder / RECORD) if (folder / RECORD).exists() else None


def stored_surveys(folder: Path) -> dict[str, Survey]:
    """Return what an earlier run has worked out for each plate."""
    surveys = read_record(folder / RECORD).get(_SURVEYS) if (folder / RECORD).exists() else None
    return {plate: own for plate, own in surveys.items() if isinstance(own, dict)} if isinstance(surveys, dict) else {}


@dataclass(frozen=True)
class StudyFolder:
    """The `folder` into which the study of a `sheet` goes, with its `options`."""

    folder: Path
    sheet: Path
    options: Options

    def prepare(self, further_tables: Iterable[str]) -> None:
        """Refuse a folder in which other files would be replaced."""
        with writing(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
        earlier = self._earlier_record()
        Choices.from_record(earlier)  # a damaged entry is refused before any work
        replaceable = {Path(name).name for name in earlier.get("files", [])}
        tables = [f"{name}.csv" for name in (*TABLES, *further_tables)]
        for name in (*tables, _PRISM, REPORT, report.METHODS, RECORD):
            if name not in replaceable and (self.folder / name).exists():
                found = f"another '{name}' in '{self.folder}'"
                raise InputError("a folder for the study", found, "Choose another folder, or move that file.")
        if not earlier:  # so that a first run that is killed can go on with its options
            with writing(self.folder), staged_file(self.folder / RECORD) as staging:
                write_record(staging, self._record([]) | {"files": [RECORD]})

    def keep_surveys(self, surveys: dict[str, Survey]) -> None:
        """Store what was worked out for each plate now, so that a run which is killed goes on with them."""
        with writing(self.folder), staged_file(self.folder / RECORD) as staging:
            write_record(staging, self._earlier_record() | {_SURVEYS: surveys})

    def save(self, study: Study) -> None:
        """Write the study's own files, all or none."""
        earlier = self._earlier_record()  # again, since its figures may have been drawn anew meanwhile
        replaceable = {Path(name).name for name in earlier.get("files", [])}
        design = Design.in_categories(study.animals)
        record = self._record(study.warnings)
        record |= {"groups": design.groups, "timepoints": design.timepoints, "experimental_unit": study.noun}
        if study.plates is not None:
            record |= {"vehicle": study.plates.vehicle, _SURVEYS: earlier.get(_SURVEYS, {})}
        with writing(self.folder), staged_folder(self.folder, replaceable) as staging:
            for name, table in study.tables().items():
                save_csv(staging / f"{name}.csv", table)
            if study.spot_figures is not None:  # its answers are no run's to replace
                save_csv(staging / FIGURES_FILE, study.spot_figures.table)
            findings = Findings.load(staging, record)
            look = Look(findings, Choices.from_record(earlier).updated(findings))
            save_prism(staging / _PRISM, study.animals, main_parameters(look), study.has_doses)
            report.save_report(study, look, staging)
            files = sorted([RECORD, *(file.name for file in staging.iterdir())])
            write_record(staging / RECORD, record | look.choices.record() | {"files": files})

    def _earlier_record(self) -> dict[str, Any]:
        return read_record(self.folder / RECORD) if (self.folder / RECORD).exists() else {}

    def _record(self, warnings: list[str]) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "package_version": __version__,
            "sheet": self.sheet.name,
            "sheet_place": stored_place(self.sheet.resolve(), self.folder),
            **self.options.record(),
            "warnings": warnings,
        }
