"""The result of a study."""

from collections import Counter
from dataclasses import dataclass, field

import pandas as pd

from napari_rodent_vision.core.quality import WORST_FIRST
from napari_rodent_vision.study.job import Outcome
from napari_rodent_vision.study.sheet import Entry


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

    @property
    def status(self) -> pd.DataFrame:
        rows = [
            (
                e.file,
                "failed" if o.measurements is None else "done",
                o.message,
                f"recordings/{e.name}" * bool(o.settings),
                " ".join(o.warnings),
                o.quality.verdict,
                " ".join(o.quality.reasons),
            )
            for e, o in zip(self.entries, self.outcomes, strict=True)
        ]
        return pd.DataFrame(rows, columns=["file", "status", "message", "folder", "warnings", "verdict", "reasons"])

    @property
    def worst_first(self) -> list[tuple[Entry, Outcome]]:
        rows = zip(self.entries, self.outcomes, strict=True)
        return sorted(rows, key=lambda row: WORST_FIRST.index(row[1].quality.verdict))

    @property
    def tally(self) -> str:
        """The verdicts counted, as in "1 failed, 7 good"."""
        counts = Counter(outcome.quality.verdict for _, outcome in self.worst_first)
        return ", ".join(f"{count} {verdict}" for verdict, count in counts.items())

    @property
    def failed_files(self) -> list[str]:
        """The recordings that were measured and failed their checks, apart from those of excluded groups."""
        excluded = {group.casefold() for group in self.excluded}
        return [
            entry.file
            for entry, outcome in self.worst_first
            if outcome.measurements is not None
            and outcome.quality.verdict == "failed"
            and entry.group.casefold() not in excluded
        ]
