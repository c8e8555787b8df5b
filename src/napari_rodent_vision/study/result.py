"""The result of a study."""

from dataclasses import dataclass, field

import pandas as pd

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
            )
            for e, o in zip(self.entries, self.outcomes, strict=True)
        ]
        return pd.DataFrame(rows, columns=["file", "status", "message", "folder", "warnings"])
