"""A workbook laid out as Prism's grouped tables: a row per time point, and a subcolumn per animal in each group.

A plate's doses are laid out as XY tables, with a row per dose and a subcolumn per replicate.
"""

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


def save_prism(path: Path, animals: pd.DataFrame, key: Sequence[tuple[str, str]], has_doses: bool = False) -> None:
    """Write a sheet per key parameter and unit, and one with all parameters below each other."""
    if has_doses:
        animals = _by_dose(animals)
    subcolumns = _subcolumns(animals)
    blocks = {}
    for (name, unit), values in animals.groupby(["parameter", "unit"], sort=False):
        title = f"{name} ({unit})" if unit else name
        blocks[name, unit] = (_dose_blocks if has_doses else _block)(title, values, subcolumns)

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


def _by_dose(wells: pd.DataFrame) -> pd.DataFrame:
    """Name each well by its place among the replicates of its dose, and each group with the unit of its doses."""
    doses = pd.to_numeric(wells["dose"], errors="coerce")
    by_dose = wells["animal"].groupby([wells["group"], doses], observed=True, dropna=False)
    replicates = by_dose.transform(lambda names: pd.factorize(names)[0] + 1)
    units = wells["dose_unit"].fillna("").groupby(wells["group"], observed=True).max()
    names = {group: f"{group} ({unit})" for group, unit in units.items() if unit}
    return wells.assign(dose=doses, animal=replicates.astype(str), group=wells["group"].cat.rename_categories(names))


def _dose_blocks(title: str, values: pd.DataFrame, subcolumns: list[_Subcolumn]) -> Rows:
    """Return one parameter's rows at each time point, with a row for each dose."""
    rows: Rows = []
    for timepoint, at_time in values.groupby("timepoint", observed=True):
        doses = at_time["dose"].astype("category").cat.add_categories("no dose").fillna("no dose")
        titled = f"{title}, {timepoint}" if timepoint else title
        row_per_dose = at_time.assign(timepoint=doses.cat.remove_unused_categories())
        groups, replicates, *body = _block(titled, row_per_dose, subcolumns)
        rows += [groups, ["dose", *replicates[1:]], *body]
    return rows
