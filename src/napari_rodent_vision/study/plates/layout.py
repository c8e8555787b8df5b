"""The rows of a sheet as the fields of plates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.study.design import is_named_like_a_control
from napari_rodent_vision.study.plates.doses import in_one_unit, parse_doses
from napari_rodent_vision.study.plates.wells import well_named
from napari_rodent_vision.study.sheet import PLATE_COLUMNS, Entry

WELL_KEY = ["plate", "well"]
_NAMING_COLUMNS = {"plate", "well", "field"}  # a sheet with all of these is of plates
_UNTREATED = ("untreated", "negative", "neg", "mock", "pbs", "medium", "only")


@dataclass(frozen=True)
class Plates:
    """A sheet's `entries`, with their wells and doses in one spelling, and named by the `unit` of the statistics.

    `has_doses` tells that some group has several, and `vehicle` is the group that the others are compared with.
    """

    entries: list[Entry]
    unit: str
    has_doses: bool
    vehicle: str | None

    @classmethod
    def of(cls, entries: Sequence[Entry], control: str | None) -> Self | None:
        """Return the plates of a sheet, if it has the columns `plate`, `well` and `field`."""
        if not set(entries[0].carried) >= _NAMING_COLUMNS:
            return None
        if others := {entry.analysis.name for entry in entries if entry.analysis.fields is None}:
            remedy = "Rename the column plate, well or field."
            raise InputError("pictures of cultures on a plate", f"rows for {', '.join(others)}", remedy)
        table = _table_of(entries)
        counted = table[[not entry.excluded for entry in entries]]
        _require_one_treatment(counted)
        has_doses = bool((counted.groupby("group")["dose"].nunique() > 1).any())
        is_several = table["plate"].nunique() > 1
        unit = "plate" if is_several and not has_doses else "well"
        animals = table["plate"] if unit == "plate" else well_labels(table)
        cells = table.assign(dose=["" if pd.isna(dose) else f"{dose:.10g}" for dose in table["dose"]])
        cells = cells[[name for name in PLATE_COLUMNS if name in entries[0].carried or name.startswith("dose")]]
        if table["dose"].isna().all():
            cells = cells.drop(columns=["dose", "dose_unit"])
        renamed = [
            replace(entry, animal=animal, carried=entry.carried | own)
            for entry, animal, own in zip(entries, animals, cells.to_dict("records"), strict=True)
        ]
        return cls(renamed, unit, has_doses, _vehicle_of(counted, control))


def well_labels(table: pd.DataFrame) -> pd.Series:
    """Return a name for each row's well, which has its plate's in front if there are several."""
    return table["plate"] + " " + table["well"] if table["plate"].nunique() > 1 else table["well"]


def _table_of(entries: Sequence[Entry]) -> pd.DataFrame:
    table = pd.DataFrame([entry.carried for entry in entries]).reindex(columns=list(PLATE_COLUMNS), fill_value="")
    table["group"] = [entry.group for entry in entries]
    for text in table["well"].unique():
        if well_named(text) is None:
            raise InputError("a well such as B2 in each row", f"'{text}'", "Correct it.")
    doses = parse_doses(table["dose"].tolist(), table["dose_unit"].tolist(), "the sheet")
    doses = in_one_unit(table["group"].tolist(), doses)
    table["well"] = [str(well_named(text)) for text in table["well"]]
    table["dose"] = pd.Series([dose.amount if dose else None for dose in doses], dtype=float)
    table["dose_unit"] = [dose.unit if dose else "" for dose in doses]
    return table


def _require_one_treatment(table: pd.DataFrame) -> None:
    treatments = table.drop_duplicates([*WELL_KEY, "group", "dose"])
    for plate, well in treatments[treatments.duplicated(WELL_KEY)][WELL_KEY].to_numpy():
        raise InputError("one group and one dose for each well", f"several for {well} of {plate}", "Correct its rows.")
    for group, doses in table.groupby("group")["dose"]:
        if doses.isna().any() and (doses > 0).any():
            raise InputError(f"a dose in every row of {group}", "an empty cell", "Fill it in. The vehicle has 0.")


def _vehicle_of(table: pd.DataFrame, control: str | None) -> str | None:
    """Return the `control`, or else a group that is named like one, or else one that has only the dose 0."""
    groups = table.groupby("group", sort=False)["dose"]
    if control:
        return next((group for group in groups.groups if group.casefold() == control.casefold()), None)
    named = [group for group, doses in groups if _is_named_like_a_vehicle(group) and doses.nunique() <= 1]
    named.sort(key=lambda group: group.casefold() not in ("dmso", "vehicle"))
    undosed = [group for group, doses in groups if (doses == 0).all()]
    return next(iter(named + undosed), None)


def _is_named_like_a_vehicle(group: str) -> bool:
    """Tell a name that has no other words than those of a control, such as 'DMSO control' or 'negative ctrl'."""
    words = re.findall(r"[^\W\d_]+", group.casefold())
    if is_named_like_a_control(group):
        return True
    return (
        "+" not in group and bool(words) and all(word in _UNTREATED or is_named_like_a_control(word) for word in words)
    )
