"""Each compound against the vehicle: its curve, the test of each dose, and the plate's Z'."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from napari_rodent_vision.progress import Progress, silent, tracked
from napari_rodent_vision.study import statistics
from napari_rodent_vision.study.plates.dunnett import dunnett
from napari_rodent_vision.study.plates.logistic import LEAST_DOSES, Logistic, fit_logistic
from napari_rodent_vision.study.plates.pooling import SERIES, is_vehicle, vehicle_means

AGAINST_VEHICLE = "against the vehicle"
DUNNETT = "Dunnett's test"
COLUMNS = [
    *("group", "parameter", "ec50", "ec50_low", "ec50_high", "hill", "top", "bottom"),
    *("dose_unit", "unit", "timepoint", "experimental_unit", "n", "p", "note"),
]
TEST_COLUMNS = [*statistics.COLUMNS, "dose", "dose_unit", "experimental_unit"]
Z_PRIME_COLUMNS = ["plate", *SERIES, "positive_control", "z_prime"]
_POSITIVE = re.compile(r"(?<![a-z])(pos|positive|posctrl|poscon)(?![a-z])|^pc$|\+ ?(control|ctrl)", re.IGNORECASE)
_TAIL = 0.025  # on each side of a 95 % interval
_LEAST_PLATES = 2  # that a usual dose is on, from which the plate is the unit
_Z_PRIME_SDS = 3  # of each control, which Zhang, Chung and Oldenburg (1999) set against the distance of their means


class Responses(NamedTuple):
    """The tables `dose_response.csv` and `statistics.csv`."""

    curves: pd.DataFrame
    tests: pd.DataFrame


def responses(
    wells: pd.DataFrame, vehicle: str | None, primary: Sequence[str] = (), progress: Progress = silent
) -> Responses:
    """Fit and test each group of `wells.csv`, for each parameter and time point."""
    curves = []
    tests = []
    by_series = wells.groupby(SERIES, sort=False)
    for series, of_series in tracked(by_series, by_series.ngroups, "Fitting the doses", progress):
        for group, points in dose_points(of_series, vehicle):
            about = dict(zip(SERIES, series, strict=True)) | {"group": group, "dose_unit": points.attrs["dose_unit"]}
            about["experimental_unit"] = points.attrs["experimental_unit"]
            least_doses = LEAST_DOSES if _POSITIVE.search(group) else 1
            if points["dose"][points["dose"] > 0].nunique() >= least_doses:
                curves.append(about | _curve(points)._asdict() | {"n": len(points)})
            tests += [about | {"against": vehicle or "dose 0"} | test for test in _tests(points)]
    table = pd.DataFrame(tests, columns=TEST_COLUMNS).astype({"p": float, "p_adjusted": float})
    table = statistics.primary_first(table.assign(speed_corrected=False, test=AGAINST_VEHICLE), primary)
    return Responses(pd.DataFrame(curves, columns=COLUMNS), table)


def dose_points(wells: pd.DataFrame, vehicle: str | None) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield each group but the vehicle, with the `plate, dose, value` that stand for it, in one parameter's wells.

    The vehicle's wells on its plates have the dose 0, and a group without a dose has NaN. Several plates are scaled
    so that each vehicle has the mean of all, and one without a vehicle is left out. If most doses are on several
    plates, there is a point per plate and dose. `attrs` has `dose_unit`, `experimental_unit` and `is_scaled`.
    """
    of_vehicle = is_vehicle(wells, vehicle)
    for group, treated in wells[~of_vehicle].groupby("group", sort=False):
        base = wells[of_vehicle & wells["plate"].isin(treated["plate"])]
        if len(base):
            treated = treated[treated["plate"].isin(base["plate"])]
        points = pd.concat([base.assign(dose=0.0), treated.assign(dose=treated["dose"].where(treated["dose"] > 0))])
        levels = vehicle_means(wells, vehicle)[points.index]
        is_scaled = points["plate"].nunique() > 1 and bool((levels > 0).all())
        if is_scaled:
            points["value"] *= levels.groupby(points["plate"]).first().mean() / levels
        is_repeated = treated.groupby("dose", dropna=False)["plate"].nunique().median() >= _LEAST_PLATES
        if is_repeated:
            points = points.groupby(["plate", "dose"], dropna=False, as_index=False)["value"].mean()
        points.attrs["dose_unit"] = treated["dose_unit"].iloc[0]
        points.attrs["experimental_unit"] = "plate" if is_repeated else "well"
        points.attrs["is_scaled"] = is_scaled
        yield group, points


def _fitted(points: pd.DataFrame) -> Logistic:
    return fit_logistic(points["dose"].to_numpy(float), points["value"].to_numpy(float))


def _curve(points: pd.DataFrame) -> Logistic:
    """Return a group's fit, without the numbers that a note objects to.

    With the plate as the unit, the interval is the jackknife's, since each plate has an EC50 of its own.
    """
    curve = _fitted(points)
    if curve.note:
        return Logistic(p=curve.p, note=curve.note)
    if points.attrs["experimental_unit"] == "well":
        return curve
    plates = points["plate"].unique()
    without_one = np.log([_fitted(points[points["plate"] != plate]).ec50 for plate in plates])
    if np.isnan(without_one).any():
        return Logistic(p=curve.p, note="too few doses are on more than one plate")
    error = np.sqrt((len(plates) - 1) * without_one.var())
    factor = np.exp(special.stdtrit(len(plates) - 1, 1 - _TAIL) * error)
    return curve._replace(ec50_low=curve.ec50 / factor, ec50_high=curve.ec50 * factor)


def _tests(points: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the comparison of each dose with the vehicle, if there is one."""
    doses, levels = np.unique(points["dose"].to_numpy(float), return_inverse=True)
    if doses[0] != 0:
        return []
    rows = pd.DataFrame({"dose": doses[1:], "animals": np.bincount(levels)[1:]})
    tests = dunnett(points["value"].to_numpy(float), levels, points["plate"].to_numpy())
    if tests is None:
        return rows.assign(note="no value is repeated, or the values do not vary").to_dict("records")
    return rows.join(tests).assign(method=DUNNETT).to_dict("records")


def z_primes(wells: pd.DataFrame, vehicle: str | None, has_doses: bool) -> pd.DataFrame:
    """Return `z_prime.csv`. A positive control is named so or, where others have several doses, has a single one."""
    doses = wells.groupby("group")["dose"]
    is_positive = wells["group"].map(lambda group: bool(_POSITIVE.search(group))).astype(bool)
    if has_doses and not is_positive.any():
        is_positive = (doses.transform("nunique") == 1) & (wells["dose"] > 0)
    is_positive &= ~(wells["dose"] < doses.transform("max"))  # a series stands for its top dose
    of_vehicle = is_vehicle(wells, vehicle)
    keys = ["plate", *SERIES]
    base = wells[of_vehicle].groupby(keys, as_index=False)["value"].agg(["mean", "std"])
    positive = wells[is_positive & ~of_vehicle].groupby([*keys, "group"], as_index=False, sort=False)["value"]
    both = positive.agg(["mean", "std"]).merge(base, on=keys, suffixes=("", "_vehicle"))
    distance = (both["mean"] - both["mean_vehicle"]).abs().replace(0, np.nan)
    both["z_prime"] = 1 - _Z_PRIME_SDS * (both["std"] + both["std_vehicle"]) / distance
    return both.rename(columns={"group": "positive_control"}).dropna(subset="z_prime")[Z_PRIME_COLUMNS]
