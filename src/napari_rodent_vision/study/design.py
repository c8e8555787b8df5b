"""The design of a study: the order of its groups and time points, and which of them are compared."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple, Self

import pandas as pd

from napari_rodent_vision.errors import InputError

LEAST_ANIMALS = 3  # for a p-value: two give a spread with one degree of freedom, which says next to nothing
SIGNIFICANT = 0.05  # an adjusted p below this is a finding
BETWEEN_GROUPS = "between groups"
OVER_TIME = "over time"
VISIT = ["group", "animal", "timepoint"]  # the columns that name one animal at one time point
_CONTROLS = "control|ctrl|ctl|sham|vehicle|dmso|saline|wt|wild.?type|naive"
_NUMBERED_TIME = re.compile(r"(?P<before>.*?)(?P<number>(?:^-)?\d+(?:\.\d+)?)(?P<after>\D*)")


class Cell(NamedTuple):
    """A group at a time point."""

    group: str
    timepoint: str


class Pairing(NamedTuple):
    """Two cells that are compared, and the columns that say so in a table of tests."""

    cell: Cell
    base: Cell
    about: dict[str, str]


@dataclass(frozen=True)
class Design:
    """The `groups` with the control first, and the `timepoints` in their order."""

    groups: Sequence[str]
    timepoints: Sequence[str]

    @classmethod
    def of(cls, table: pd.DataFrame, control: str | None = None) -> Self:
        """Work out the design of a table with `group` and `timepoint`."""
        return cls(_control_first(list(table["group"].unique()), control), in_time(list(table["timepoint"].unique())))

    @classmethod
    def in_categories(cls, table: pd.DataFrame) -> Self:
        """Return the design of a table that has been `ordered`."""
        return cls(list(table["group"].cat.categories), list(table["timepoint"].cat.categories))

    def ordered(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a table whose groups and time points are categories in this order."""
        groups = pd.Categorical(table["group"], self.groups)
        return table.assign(group=groups, timepoint=pd.Categorical(table["timepoint"], self.timepoints))

    def cells(self) -> Iterator[Cell]:
        """Yield each group at each time point, in the order of groups and then of time."""
        return map(Cell._make, product(self.groups, self.timepoints))

    def pairings(self, filled: Collection[Cell]) -> Iterator[Pairing]:
        """Yield each of the `filled` cells against the control at its time, and against its group's first time."""
        for cell in filter(filled.__contains__, self.cells()):
            control = Cell(self.groups[0], cell.timepoint)
            start = Cell(cell.group, self.timepoints[0])
            for base, test, against in ((control, BETWEEN_GROUPS, control.group), (start, OVER_TIME, start.timepoint)):
                if base != cell and base in filled:
                    yield Pairing(cell, base, {"test": test, **cell._asdict(), "against": against})


def is_named_like_a_control(group: str) -> bool:
    """Tell a name such as sham, vehicle or WT."""
    return re.fullmatch(_CONTROLS, group, re.IGNORECASE) is not None


def _control_first(groups: list[str], control: str | None) -> list[str]:
    """Return the groups' names, led by the `control` or else by one that is named like a control."""
    if not control:
        return sorted(groups, key=lambda group: not is_named_like_a_control(group))
    if groups and control.casefold() not in map(str.casefold, groups):
        raise InputError(f"a control among {', '.join(groups)}", f"'{control}'", "Correct its name.")
    return sorted(groups, key=lambda group: group.casefold() != control.casefold())


class Numbered(NamedTuple):
    """The number in each of some names, and the word or the unit that they share."""

    values: list[float]
    unit: str


def numbers_of(names: Sequence[str]) -> Numbered | None:
    """Return the numbers of time points that differ in nothing else.

    Examples
    --------
    >>> numbers_of(["day 7", "day 0"]), numbers_of(["pre", "day 7"])
    (Numbered(values=[7.0, 0.0], unit='day'), None)
    """
    matches = list(filter(None, map(_NUMBERED_TIME.fullmatch, names)))
    wordings = {(match["before"], match["after"]) for match in matches}
    if len(matches) < len(names) or len(wordings) != 1:
        return None
    unit = " ".join(*wordings).strip(" _")
    return Numbered([float(match["number"]) for match in matches], "" if unit == "t" else unit)


def in_time(names: list[str]) -> list[str]:
    """Return the time points' names by number, if they differ in nothing else. Otherwise the sheet's order holds."""
    numbered = numbers_of(names)
    return [name for _, name in sorted(zip(numbered.values, names, strict=True))] if numbered else names
