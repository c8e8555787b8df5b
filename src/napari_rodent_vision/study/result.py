"""The result of a study."""

from collections import Counter
from dataclasses import dataclass, field

import pandas as pd

from napari_rodent_vision.core.quality import WORST_FIRST
from napari_rodent_vision.study.job import Outcome
from napari_rodent_vision.study.sheet import Entry

RECORDINGS = "recordings"  # the folder within a study's that has a result folder per row
_STATUS_COLUMNS = ["file", "status", "message", "folder", "warnings", "verdict", "reasons"]


@dataclass(repr=False)
class Study:
    """`status`, `measurements`, `animals` and `statistics` are the tables of the same names."""

    name: str
    entries: list[Entry]
    outcomes: list[Outcome]
    measurements: pd.DataFrame
    excluded: list[str]
    exclude_failed: bool = False
    animals: pd.DataFrame = None
    statistics: pd.DataFrame = None
    warnings: list[str] = field(default_factory=list)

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
    def status(self) -> pd.DataFrame:
        """A line per row of the sheet: whether it was analysed, where its result is, and its verdict."""
        lines = [_status_line(entry, outcome) for entry, outcome in self.rows]
        return pd.DataFrame(lines, columns=_STATUS_COLUMNS)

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

    @property
    def test_count(self) -> int:
        """The number of comparisons that gave a p-value."""
        return int(self.statistics["p"].notna().sum())

    @property
    def failed_files(self) -> list[str]:
        """The recordings that were measured and failed their checks, apart from those of excluded groups."""
        excluded = {group.casefold() for group in self.excluded}
        return [
            entry.file
            for entry, outcome in self.measured
            if outcome.quality.verdict == "failed" and entry.group.casefold() not in excluded
        ]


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
    }
