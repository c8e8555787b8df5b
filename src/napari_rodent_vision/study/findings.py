"""A finished study as its folder's tables have it, which is all that its figures need."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self
from urllib.parse import quote

import pandas as pd

from napari_rodent_vision.core.result_folder import REPORT
from napari_rodent_vision.core.settings import read_record
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.table_writing import as_typed
from napari_rodent_vision.study import components, curves, statistics
from napari_rodent_vision.study.design import SIGNIFICANT, VISIT, Design
from napari_rodent_vision.study.options import RECORD
from napari_rodent_vision.study.plates import pooling, response
from napari_rodent_vision.study.plates.layout import WELL_KEY, well_labels
from napari_rodent_vision.study.tables import COUNT_PREFIX

_TEXT = (
    *(*VISIT, "file", "folder", "excluded", "parameter", "unit", "curve", "x_unit"),
    *("against", "note", "method", "plate", "well", "dose_unit", "positive_control"),
)


class Series(NamedTuple):
    """A parameter in one unit. Its values in another are compared apart."""

    parameter: str
    unit: str


class Visit(NamedTuple):
    """An animal at a time point."""

    group: str
    animal: str
    timepoint: str


class Recorded(NamedTuple):
    """A `file` of the sheet, and the `folder` of its result within the study's, if it has one."""

    file: str
    folder: str

    @property
    def link(self) -> str:
        """Its report, as seen from the study's folder."""
        return f"{quote(self.folder)}/{REPORT}"


@dataclass(frozen=True)
class Findings:
    """The tables of the same names. `counts` has the recordings, strides or cells behind each animal and time point.

    `noun` is the word for the unit of the statistics, such as "animal".
    """

    design: Design
    noun: str
    primary: tuple[str, ...]
    animals: pd.DataFrame
    statistics: pd.DataFrame
    curves: pd.DataFrame
    curve_tests: pd.DataFrame
    components: pd.DataFrame
    loadings: pd.DataFrame
    counts: pd.DataFrame
    recordings: dict[Visit, list[Recorded]]
    wells: pd.DataFrame
    dose_response: pd.DataFrame
    z_prime: pd.DataFrame
    vehicle: str | None

    @classmethod
    def load(cls, folder: Path, record: dict[str, Any] | None = None) -> Self:
        """Read a study's folder. The tables that an earlier release did not write are empty."""
        if not (folder / "animals.csv").is_file() or (record is None and not (folder / RECORD).is_file()):
            raise InputError("a finished study", f"none in '{folder}'", "Run the study first.")
        try:
            return cls._read(folder, record or read_record(folder / RECORD))
        except InputError:
            raise
        except (OSError, KeyError, ValueError, TypeError) as error:
            found = f"a missing or damaged table in '{folder}' ({error})"
            raise InputError("a whole study", found, "Run the study again.") from error

    @classmethod
    def _read(cls, folder: Path, record: dict[str, Any]) -> Self:
        animals = _table(folder / "animals.csv", [])
        design = Design.of(animals, record.get("control"))
        design = Design(record.get("groups", design.groups), record.get("timepoints", design.timepoints))
        wide = _table(folder / "animals_wide.csv", VISIT).set_index(VISIT)
        counts = wide.filter(regex=f"^{COUNT_PREFIX}").select_dtypes("number")
        files = _table(folder / "measurements.csv", []).drop_duplicates(["file", *VISIT])
        wells = _table(folder / "wells.csv", pooling.COLUMNS)
        if len(wells):  # a well leads to its own fields, also where the plate is the unit
            is_by_plate = record.get("experimental_unit") == "plate"
            of_wells = files.assign(animal=well_labels(files)) if is_by_plate else files
            wells = wells.merge(of_wells[[*WELL_KEY, "animal"]].drop_duplicates())
            files = pd.concat([files, of_wells])
        return cls(
            design=design,
            noun=record.get("experimental_unit", "animal"),
            primary=tuple(record.get("primary", ())),
            animals=design.ordered(animals),
            statistics=_table(folder / "statistics.csv", statistics.COLUMNS),
            curves=design.ordered(_table(folder / "curves.csv", curves.COLUMNS)),
            curve_tests=_table(folder / "curve_tests.csv", curves.TEST_COLUMNS),
            components=design.ordered(_table(folder / "components.csv", VISIT)),
            loadings=_table(folder / "loadings.csv", components.LOADING_COLUMNS),
            counts=counts.rename(columns=lambda name: name.removeprefix(COUNT_PREFIX)),
            recordings=_recordings(_table(folder / "status.csv", [*VISIT, "excluded"]), files),
            wells=wells,
            dose_response=_table(folder / "dose_response.csv", response.COLUMNS),
            z_prime=_table(folder / "z_prime.csv", response.Z_PRIME_COLUMNS),
            vehicle=record.get("vehicle"),
        )

    @property
    def has_doses(self) -> bool:
        """Whether it is of plates on which a compound has several doses."""
        return not self.dose_response.empty

    @cached_property
    def series(self) -> list[Series]:
        """All that was measured, with the primary outcomes first."""
        measured = list(dict.fromkeys(series_in(self.animals)))
        first = [series for name in self.primary for series in measured if series.parameter == name]
        return list(dict.fromkeys([*first, *measured]))

    @cached_property
    def significant(self) -> pd.DataFrame:
        """The tests with an adjusted p under 0.05, the smallest p first."""
        return self.statistics[self.statistics["p_adjusted"] < SIGNIFICANT].sort_values("p", kind="stable")

    @cached_property
    def links(self) -> dict[Visit, str]:
        """Where each point leads: to its recording's report or, if it has several, to its row in the study's."""
        links = {}
        for number, (visit, recordings) in enumerate(self.recordings.items(), 1):
            is_single = len(recordings) == 1 and recordings[0].folder
            links[visit] = recordings[0].link if is_single else f"{REPORT}#visit-{number}"
        return links

    def visit_of(self, link: str) -> Visit | None:
        """Return whose point has a link."""
        return next((visit for visit, known in self.links.items() if known == link), None)

    def links_of(self, table: pd.DataFrame) -> list[str | None]:
        """Return the link of each row of a table with a group, an animal and a time point."""
        return [self.links.get(Visit._make(labels)) for labels in table[VISIT].to_numpy()]


def series_in(table: pd.DataFrame) -> list[Series]:
    """Return the parameter and the unit of each row."""
    return list(map(Series._make, table[["parameter", "unit"]].to_numpy()))


def rows_of(table: pd.DataFrame, series: Series) -> pd.DataFrame:
    """Return those rows of `animals.csv` or of `statistics.csv` that are of one parameter."""
    return table[(table["parameter"] == series.parameter) & (table["unit"] == series.unit)]


def _table(path: Path, columns: list[str]) -> pd.DataFrame:
    """Read one of a study's tables, in which names stay text. Any of the `columns` that it lacks is empty."""
    table = pd.DataFrame()
    if path.is_file():
        table = pd.read_csv(path, dtype=dict.fromkeys(_TEXT, str), keep_default_na=False, na_values=[""])
    table = table.reindex(columns=list(dict.fromkeys([*table, *columns])))
    return table.assign(**{name: table[name].astype(object).map(_text) for name in _TEXT if name in table})


def _text(cell: Any) -> str:
    return as_typed(cell) if isinstance(cell, str) else ""


def _recordings(status: pd.DataFrame, measurements: pd.DataFrame) -> dict[Visit, list[Recorded]]:
    """Return the files behind each animal and time point. A file that stands in several rows has several results."""
    rows_by_file = dict(iter(status[status["excluded"] == ""].groupby("file")))
    recordings: dict[Visit, list[Recorded]] = {}
    for file, *labels in measurements[["file", *VISIT]].drop_duplicates().to_numpy():
        rows = rows_by_file[file]
        is_same = rows[VISIT].map(str.casefold) == [label.casefold() for label in labels]
        is_its_row = is_same.all(axis=1) if is_same["animal"].any() else is_same[["group", "timepoint"]].all(axis=1)
        folders = rows["folder"][is_its_row] if is_its_row.any() else rows["folder"]
        recordings.setdefault(Visit._make(labels), []).extend(Recorded(file, folder) for folder in folders)
    return recordings
