"""From fields to wells, and which fields were badly taken."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from napari_rodent_vision.core.quality import Doubt, Quality
from napari_rodent_vision.study.job import Outcome
from napari_rodent_vision.study.measures import known_parameters, measure_named
from napari_rodent_vision.study.plates.layout import WELL_KEY
from napari_rodent_vision.study.sheet import Entry
from napari_rodent_vision.study.tables import ROW

TREATMENT = ["group", "dose", "dose_unit"]
SERIES = ["timepoint", "parameter", "unit"]
COLUMNS = [*WELL_KEY, *TREATMENT, *SERIES, "value", "percent_of_vehicle", "fields", "neurons"]
_MOST_BLUR = 1.8  # times that of the plate's usual field; sharp ones differ by a quarter or less
_MOST_SATURATED = 0.02  # share of a field, which is more than a few bright somata cover


def with_flags(entries: Sequence[Entry], outcomes: Sequence[Outcome]) -> list[Outcome]:
    """Doubt the fields that are saturated, or far more blurred than is usual on their plate."""
    exposures = pd.DataFrame([outcome.exposure for outcome in outcomes], columns=["blur", "saturated"], dtype=float)
    plates = [entry.carried["plate"] for entry in entries]
    blurs = exposures["blur"] / exposures["blur"].groupby(plates).transform("median")
    flagged = []
    for outcome, blur, saturated in zip(outcomes, blurs, exposures["saturated"], strict=True):
        doubts = []
        if blur > _MOST_BLUR:
            reason = f"It is out of focus, with {blur:.1f} times the blur of the plate's usual field; exclude it."
            doubts.append(Doubt("check", reason))
        if saturated > _MOST_SATURATED:
            reason = f"{saturated:.0%} of it is saturated, so cells may merge; exclude it, or image it with less light."
            doubts.append(Doubt("check", reason))
        flagged.append(replace(outcome, quality=Quality.of([*doubts, *outcome.quality.doubts])) if doubts else outcome)
    return flagged


def pooled(fields: pd.DataFrame, vehicle: str | None) -> pd.DataFrame:
    """Return `wells.csv`, with each well's `animal` too, for the measurements of the fields.

    A mean over cells is weighted by each field's cells, and anything else is the mean per field.
    """
    fields = fields.reindex(columns=[ROW, "animal", *COLUMNS[: COLUMNS.index("value") + 1]])
    fields["dose"] = pd.to_numeric(fields["dose"].replace("", None))
    fields["dose_unit"] = fields["dose_unit"].astype(object).where(fields["dose_unit"].notna(), "")
    known = known_parameters()
    weighted_by = {name: measure_named(name, known).parameter.weight for name in fields["parameter"].unique()}
    value_of = fields.set_index([ROW, "parameter"])["value"]

    def of_each_field(names: pd.Series) -> np.ndarray:
        return value_of.reindex(pd.MultiIndex.from_arrays([fields[ROW], names])).to_numpy(float)

    fields["weight"] = np.nan_to_num(of_each_field(fields["parameter"].map(weighted_by)), nan=1)
    fields["weighted"] = fields["weight"] * fields["value"]
    fields["neurons"] = of_each_field(pd.Series("neurons", fields.index))
    fields["fields"] = 1
    by_well = fields.groupby(["animal", *WELL_KEY, *TREATMENT, *SERIES], sort=False, dropna=False)
    wells = by_well[["weighted", "weight", "fields", "neurons"]].sum().reset_index()
    wells["value"] = wells["weighted"] / wells["weight"]
    wells = wells.dropna(subset="value").reset_index(drop=True)
    wells["percent_of_vehicle"] = 100 * wells["value"] / vehicle_means(wells, vehicle).replace(0, np.nan)
    return wells[["animal", *COLUMNS]]


def is_vehicle(wells: pd.DataFrame, vehicle: str | None) -> pd.Series:
    """Tell the wells of the vehicle's group, and those of a compound at the dose 0."""
    is_compound = wells.groupby("group")["dose"].transform("max") > 0
    return (wells["group"] == vehicle) | (is_compound & (wells["dose"] == 0))


def vehicle_means(wells: pd.DataFrame, vehicle: str | None) -> pd.Series:
    """Return for each row the mean of the vehicle's wells on its plate, at its time."""
    of_vehicle = wells["value"].where(is_vehicle(wells, vehicle)).astype(float)
    return of_vehicle.groupby([wells[name] for name in ("plate", *SERIES)]).transform("mean")
