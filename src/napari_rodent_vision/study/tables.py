"""The tables that join the recordings of a study, each with its labels and the sheet's further columns."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from napari_rodent_vision.data.curves import CURVE_COLUMNS
from napari_rodent_vision.study.design import VISIT
from napari_rodent_vision.study.job import Outcome
from napari_rodent_vision.study.sheet import LABELS, Entry, first_spellings

Rows = Sequence[tuple[Entry, Outcome]]
COUNT_PREFIX = "n_"  # of the columns that say how many recordings, strides or cells are behind an animal
_MEASUREMENT_COLUMNS = ["file", *LABELS, "parameter", "value", "unit"]
ROW = " row"  # a column that says which of the rows a line is from; no sheet's name starts with a space


class Tables:
    """The tables of the `rows` that count. CatWalk's statistics name their own groups, which may be `left_out`."""

    def __init__(self, rows: Rows, left_out: set[str]) -> None:
        self._rows = rows
        labelled = [_labelled(outcome.measurements, entry) for entry, outcome in rows]
        table = _joined(dict(enumerate(labelled)), _MEASUREMENT_COLUMNS)
        for label in LABELS:
            table[label] = pd.Series(first_spellings(table[label]), dtype=str)
        self._measurements = table[~table["group"].str.casefold().isin(left_out)].reset_index(drop=True)
        self._labels = self._measurements[[ROW, "file", *LABELS]].drop_duplicates()
        self._carried = pd.DataFrame([entry.carried for entry, _ in rows], dtype=str).fillna("")

    def measurements(self) -> pd.DataFrame:
        """Return `measurements.csv`."""
        return self._with_carried(self._measurements)

    def by_row(self) -> pd.DataFrame:
        """Return the measurements with the number of each one's `ROW`."""
        return _beside(self._measurements, self._carried, [ROW])

    def curves(self, by_cells: bool) -> pd.DataFrame:
        """Return the curves of each `recording`. `by_cells` gives each the `weight` of the cells behind it."""
        curves = {}
        for row, (_, outcome) in enumerate(self._rows):
            if outcome.curves is not None:
                curves[row] = outcome.curves.assign(weight=outcome.observations["counted"].sum() if by_cells else 1)
        return self._labels.merge(_joined(curves, CURVE_COLUMNS), on=ROW).rename(columns={ROW: "recording"})

    def observations(self) -> dict[str, pd.DataFrame]:
        """Return all strides, or all cells, by the name of their table."""
        by_name: dict[str, dict[int, pd.DataFrame]] = {}
        for row, (entry, outcome) in enumerate(self._rows):
            if outcome.observations is not None:
                table = outcome.observations.drop(columns=["file", *LABELS], errors="ignore")
                by_name.setdefault(entry.analysis.observations, {})[row] = table
        joined = {name: self._labels.merge(_joined(parts, ["counted"]), on=ROW) for name, parts in by_name.items()}
        return {name: self._with_carried(table) for name, table in joined.items()}

    def wide(self, animals: pd.DataFrame) -> pd.DataFrame:
        """Return `animals_wide.csv` for `animals.csv`. A parameter in several units has a column for each."""
        has_units = animals.groupby("parameter")["unit"].transform("nunique") > 1
        names = animals["parameter"].mask(has_units, animals["parameter"] + " (" + animals["unit"] + ")")
        values = animals.assign(name=names).set_index([*VISIT, "name"])["value"].unstack()
        values = values.reindex(columns=names.unique()).rename_axis(columns=None).reset_index()
        counted = _beside(values[VISIT], self._counts(), VISIT).join(values.drop(columns=VISIT))
        whole = self.with_carried(counted)
        return whole[[*VISIT, *whole.columns[counted.shape[1] :], *counted.columns[len(VISIT) :]]]

    def _counts(self) -> pd.DataFrame:
        counts = {row: {"recordings": 1} for row in range(len(self._rows))}
        for row, (entry, outcome) in enumerate(self._rows):
            if outcome.observations is not None:
                counts[row][entry.analysis.observations] = int(outcome.observations["counted"].sum())
        by_row = pd.DataFrame.from_dict(counts, "index").add_prefix(COUNT_PREFIX)
        by_visit = self._labels[[ROW, *VISIT]].join(by_row, on=ROW).drop(columns=ROW).groupby(VISIT)
        return by_visit.sum(min_count=1).astype("Int64")

    def with_carried(self, table: pd.DataFrame) -> pd.DataFrame:
        """Add the sheet's further columns to a table whose rows are each of one animal at one time point."""
        if self._carried.empty:
            return table
        by_row = self._carried.loc[self._labels[ROW]].set_index(pd.MultiIndex.from_frame(self._labels[VISIT]))
        return _beside(table, by_row.groupby(level=[0, 1, 2]).agg(_one_value), VISIT)

    def _with_carried(self, table: pd.DataFrame) -> pd.DataFrame:
        return _beside(table, self._carried, [ROW]).drop(columns=ROW)


def _beside(table: pd.DataFrame, further: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Add the columns of a table whose index is the `keys`. One whose name is taken gets `_sheet` after it."""
    added = further.reindex(table.set_index(keys).index).set_axis(table.index)
    added = added.rename(columns=lambda name: f"{name}_sheet" if name in table else name)
    return pd.concat([table, added], axis=1)


def _joined(tables: dict[int, pd.DataFrame | None], columns: list[str]) -> pd.DataFrame:
    """Return the tables of some rows below each other. If all are empty, it has the `columns`."""
    filled = [table.assign(**{ROW: row}) for row, table in tables.items() if table is not None and len(table)]
    if not filled:
        return pd.DataFrame(columns=[*columns, ROW]).astype({ROW: int})
    names = list(dict.fromkeys(name for table in filled for name in table))
    return pd.concat([table.dropna(axis=1, how="all") for table in filled], ignore_index=True).reindex(columns=names)


def _labelled(measurements: pd.DataFrame, entry: Entry) -> pd.DataFrame:
    """Give one row's measurements its file and labels. Trial statistics keep those of their own that the row lacks."""
    labels = {label: name for label, name in entry.labels.items() if name or label not in measurements}
    if entry.is_trials:  # one name in the sheet would make many animals, or many time points, one
        labels.pop("animal", None)
        if measurements["timepoint"].nunique() > 1:
            labels.pop("timepoint", None)
    return measurements.assign(file=entry.file, **labels)[_MEASUREMENT_COLUMNS]


def _one_value(cells: pd.Series) -> str:
    """Return what an animal's recordings have in a further column. Differing numbers are averaged, and words listed."""
    filled = cells[cells != ""]
    numbers = pd.to_numeric(filled, errors="coerce")
    if filled.nunique() > 1 and np.isfinite(numbers).all():
        return f"{numbers.mean():.6g}"
    return "; ".join(filled.unique())
