"""The result of a study."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pandas as pd

from napari_rodent_vision.core.quality import WORST_FIRST
from napari_rodent_vision.core.spot_check import SpotCheck
from napari_rodent_vision.core.spot_figures import SpotFigures
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.study.job import Outcome
from napari_rodent_vision.study.plates import alike
from napari_rodent_vision.study.plates.layout import Plates
from napari_rodent_vision.study.sheet import Entry

RECORDINGS = "recordings"  # the folder within a study's that has a result folder per row
TABLES = (
    *("status", "measurements", "animals", "animals_wide", "statistics"),
    *("curves", "curve_tests", "components", "loadings"),
)
PLATE_TABLES = ("wells", "dose_response", "z_prime")


@dataclass(repr=False)
class Study:
    """What `analyze` returns. Its tables have the names of their files, and `observations` has the strides or cells."""

    name: str
    entries: list[Entry]
    outcomes: list[Outcome]
    excluded: list[str]
    exclude_failed: bool = False
    measurements: pd.DataFrame = None
    animals: pd.DataFrame = None
    animals_wide: pd.DataFrame = None
    statistics: pd.DataFrame = None
    curves: pd.DataFrame = None
    curve_tests: pd.DataFrame = None
    components: pd.DataFrame = None
    loadings: pd.DataFrame = None
    wells: pd.DataFrame = None
    dose_response: pd.DataFrame = None
    z_prime: pd.DataFrame = None
    observations: dict[str, pd.DataFrame] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    spot_check: SpotCheck | None = None
    plates: Plates | None = None
    surveyed: set[str] = field(default_factory=set)  # names of the settings that were worked out for each plate

    def __repr__(self) -> str:
        return f"<study '{self.name}' of {len(self.entries)} files: {self.tally}>"

    @property
    def rows(self) -> list[tuple[Entry, Outcome]]:
        """Each row of the sheet, with what became of it."""
        return list(zip(self.entries, self.outcomes, strict=True))

    @property
    def measured(self) -> list[tuple[Entry, Outcome]]:
        """The rows that gave numbers."""
        return [(entry, outcome) for entry, outcome in self.rows if outcome.is_measured]

    @property
    def counted(self) -> list[tuple[Entry, Outcome]]:
        """The rows whose numbers are in the tables."""
        return [
            (entry, outcome)
            for entry, outcome in self._wanted
            if not (self.exclude_failed and outcome.quality.verdict == "failed")
        ]

    @property
    def _wanted(self) -> list[tuple[Entry, Outcome]]:
        """The rows that gave numbers, apart from those that are excluded by themselves or with their group."""
        groups = {group.casefold() for group in self.excluded}
        return [row for row in self.measured if not row[0].excluded and row[0].group.casefold() not in groups]

    @property
    def failures(self) -> list[tuple[Entry, Outcome]]:
        """The rows that gave no numbers, and are not excluded anyway."""
        return [(entry, outcome) for entry, outcome in self.rows if not outcome.is_measured and not entry.excluded]

    @property
    def excluded_entries(self) -> list[Entry]:
        """The rows that the sheet excludes."""
        return [entry for entry in self.entries if entry.excluded]

    @property
    def noun(self) -> str:
        """The word for the unit of its statistics."""
        if self.plates is not None:
            return self.plates.unit
        return "culture" if all(entry.analysis.subject == "picture" for entry in self.entries) else "animal"

    @property
    def has_doses(self) -> bool:
        """Whether it is of plates on which a compound has several doses."""
        return self.plates is not None and self.plates.has_doses

    @property
    def plate_methods(self) -> dict[str, str]:
        """How the fields of each plate were measured, in words."""
        by_plate: dict[str, list[Entry]] = {}
        for entry in self.entries if self.plates else ():
            by_plate.setdefault(entry.carried["plate"], []).append(entry)
        return {plate: alike.in_words(entries) for plate, entries in by_plate.items()}

    @property
    def animal_count(self) -> int:
        """The number of animals in its tables."""
        return len(self.animals.drop_duplicates(["group", "animal"]))

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return its tables, by the stems of their files."""
        tables = {name: getattr(self, name) for name in (*TABLES, *PLATE_TABLES)}
        return {name: table for name, table in tables.items() if table is not None} | self.observations

    @property
    def status(self) -> pd.DataFrame:
        """A line per row of the sheet: whether it was analysed, where its result is, and its verdict."""
        lines = [_status_line(entry, outcome) for entry, outcome in self.rows]
        return pd.DataFrame(lines)

    @property
    def worst_first(self) -> list[tuple[Entry, Outcome]]:
        """The rows in the order in which to look at them."""

        def rank(row: tuple[Entry, Outcome]) -> int:
            _, outcome = row
            return WORST_FIRST.index(outcome.quality.verdict)

        return sorted(self.rows, key=rank)

    @property
    def tally(self) -> str:
        """The verdicts counted, as in "1 failed, 7 good"."""
        counts = Counter(outcome.quality.verdict for _, outcome in self.worst_first)
        return ", ".join(f"{count} {verdict}" for verdict, count in counts.items())

    @cached_property
    def spot_figures(self) -> SpotFigures | None:
        """What its spot check has found, if it has had one."""
        if self.spot_check is None or not self.spot_check.answers:
            return None
        fingerprints = dict(zip(self.status["folder"], (outcome.fingerprint for outcome in self.outcomes), strict=True))
        counted = _counted(self.status, self.measurements)
        return SpotFigures(self.spot_check, {folder: fingerprints[folder] for folder in counted})

    @property
    def failed_files(self) -> list[str]:
        """The recordings that were measured and failed their checks, apart from those that are excluded."""
        return [entry.file for entry, outcome in self._wanted if outcome.quality.verdict == "failed"]


def counted_recordings(folder: Path) -> dict[str, str]:
    """Return the group of each recording that is in the statistics of a study's folder, by its own folder there."""
    try:
        status = pd.read_csv(folder / "status.csv", dtype=str, keep_default_na=False)
        return _counted(status, pd.read_csv(folder / "measurements.csv", dtype=str, keep_default_na=False))
    except (OSError, KeyError, ValueError) as error:
        raise InputError("a study that this release has run", f"none in '{folder}'", "Run the study.") from error


def _counted(status: pd.DataFrame, measurements: pd.DataFrame) -> dict[str, str]:
    pairs = measurements[["file", "group"]].drop_duplicates().itertuples(index=False)
    spellings = {(file, group.casefold()): group for file, group in pairs}
    counts = (status["folder"] != "") & (status.get("excluded", "") == "")
    rows = status.loc[counts, ["folder", "file", "group"]].itertuples(index=False)
    groups = {folder: spellings.get((file, group.casefold())) for folder, file, group in rows}
    return {folder: group for folder, group in groups.items() if group is not None}


def _status_line(entry: Entry, outcome: Outcome) -> dict[str, str]:
    """Return a row of `status.csv`."""
    return {
        "file": entry.file,
        "status": "done" if outcome.is_measured else "failed",
        "message": outcome.message,
        "folder": f"{RECORDINGS}/{entry.name}" if outcome.has_result_folder else "",
        "warnings": " ".join(outcome.warnings),
        "verdict": outcome.quality.verdict,
        "reasons": " ".join(outcome.quality.reasons),
        "group": entry.group,
        "animal": entry.animal,
        "timepoint": entry.timepoint,
        "excluded": entry.excluded,
    }
