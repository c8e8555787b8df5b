"""A workbook laid out as Prism's grouped tables: a row per time point, and a subcolumn per animal in each group."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from napari_rodent_vision.io.table_writing import save_xlsx

Rows = list[list[Any]]
_LONGEST_SHEET_NAME = 31  # characters that Excel allows


class _Subcolumn(NamedTuple):
    group: str
    animal: str | None  # Prism needs as many in every group, so a smaller group has empty ones
    is_first: bool  # of its group


def save_prism(path: Path, animals: pd.DataFrame, key: Sequence[tuple[str, str]]) -> None:
    """Write a sheet per key parameter and unit, and one with all parameters below each other."""
    subcolumns = _subcolumns(animals)
    blocks = {}
    for (name, unit), values in animals.groupby(["parameter", "unit"], sort=False):
        title = f"{name} ({unit})" if unit else name
        blocks[name, unit] = _block(title, values, subcolumns)

    sheets: dict[str, Rows] = {}
    for number, (name, unit) in enumerate(key, 1):
        sheet_name = f"{number} {name}"[:_LONGEST_SHEET_NAME]
        sheets[sheet_name] = blocks[name, unit]
    blank_row = [None] * (1 + len(subcolumns))
    sheets["all"] = []
    for block in blocks.values():
        sheets["all"] += [*block, blank_row]

    tables = {sheet_name: pd.DataFrame(rows, dtype=object) for sheet_name, rows in sheets.items()}
    save_xlsx(path, tables, header=False)


def _subcolumns(animals: pd.DataFrame) -> list[_Subcolumn]:
    """Lay out the animals, group by group."""
    members = animals.groupby("group", observed=True)["animal"].unique()
    width = max(map(len, members), default=0)
    subcolumns = []
    for group, names in members.items():
        padded = [*names, *[None] * (width - len(names))]
        subcolumns += [_Subcolumn(group, name, index == 0) for index, name in enumerate(padded)]
    return subcolumns


def _block(title: str, values: pd.DataFrame, subcolumns: list[_Subcolumn]) -> Rows:
    """Return one parameter's rows: the groups, the animals, and their values at each time point."""
    value_of = values.set_index(["timepoint", "group", "animal"])["value"].to_dict()
    groups = [column.group if column.is_first else None for column in subcolumns]
    names = [column.animal for column in subcolumns]
    rows: Rows = [[title, *groups], ["animal", *names]]
    for timepoint in values["timepoint"].cat.categories:
        cells = [value_of.get((timepoint, column.group, column.animal)) for column in subcolumns]
        rows.append([timepoint, *cells])
    return rows
