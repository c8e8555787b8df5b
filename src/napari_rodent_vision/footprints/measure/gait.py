"""Gait parameters per run (`gait.csv`). docs/parameters.md defines each one."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from napari_rodent_vision.data.phases import parameter_means
from napari_rodent_vision.data.series import Clock, mean
from napari_rodent_vision.footprints.measure import coordination
from napari_rodent_vision.footprints.measure.coordination import Row, Steps, landed, rows_of
from napari_rodent_vision.footprints.measure.print_geometry import SHAPE_COLUMNS
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.progress import Progress, silent, tracked

_OPPOSITE = {"RF": "LF", "LF": "RF", "RH": "LH", "LH": "RH"}
WHOLE_RECORDING = 0  # the run number of what is measured over all frames


def gait_table(rows: list[tuple[int, Row]], clock: Clock, cm_per_px: float | None) -> pd.DataFrame:
    """Give each (run, row) its unit."""
    scale, length = (cm_per_px, "cm") if cm_per_px else (1.0, "px")
    per = "s" if clock.unit == "s" else "frame"
    units = {
        "time": (1.0, clock.unit),
        "length": (scale, length),
        "area": (scale**2, f"{length}²"),
        "speed": (scale, f"{length}/{per}"),
        "rate": (1.0, f"steps/{per}"),
    }
    table = []
    for run, (paw, parameter, value, kind) in rows:
        factor, unit = units.get(kind, (1.0, kind))
        table.append((run, paw, parameter, value * factor, unit))
    return pd.DataFrame(table, columns=["run", "paw", "parameter", "value", "unit"]).astype({"value": float})


def measure_runs(
    contacts: pd.DataFrame,
    runs: pd.DataFrame,
    clock: Clock,
    path: np.ndarray | None,
    injured: str | None,
    progress: Progress = silent,
) -> Iterator[tuple[int, Row]]:
    """Yield each run's number with each of its gait parameters.

    `path` is the body's (x, y) per frame. Without it, the animal travels along x and every contact is whole.
    """
    columns = {str(name): column.to_numpy() for name, column in contacts.items()}
    for run in tracked(runs.itertuples(), len(runs), "Measuring runs", progress):
        steps = run_contacts(columns, run, clock, path)
        by_paw = {paw: rows_of(steps, steps["paw"] == paw) for paw in PAWS}
        rows = [
            *_of_run(run, steps),
            *_of_paws(by_paw, clock, injured),
            *_of_places(by_paw),
            *coordination.phases(by_paw),
            *coordination.support(by_paw),
            *coordination.step_sequence(steps),
        ]
        yield from ((run.run, row) for row in rows)


def run_contacts(contacts: Steps, run: Any, clock: Clock, path: np.ndarray | None) -> Steps:
    """Return a run's contacts with times `a` and `b`, place `p`, travel `direction` and offset `across` the path.

    In a video, a touch-down or lift-off that lies outside the run, or was not filmed, is NaN.
    """
    steps = rows_of(contacts, (contacts["last_frame"] >= run.first_frame) & (contacts["first_frame"] <= run.last_frame))
    first, last = steps["first_frame"], steps["last_frame"]
    a, b, p = clock.edges[first], clock.edges[last + 1], np.column_stack([steps["x"], steps["y"]]) @ [1, 1j]
    if path is None:
        sign = 1.0 if ((a - a.mean()) * (p.real - p.real.mean())).sum() >= 0 else -1.0
        return steps | {"a": a, "b": b, "p": p, "direction": np.full(len(p), sign, complex), "across": p.imag}
    track = path[run.first_frame : run.last_frame + 1] @ [1, 1j]
    tangent = np.exp(1j * np.angle(np.gradient(track)))
    frames = np.arange(run.first_frame, run.last_frame + 1)
    margin = 2 * (last - first + 1)[:, np.newaxis]  # a path may pass the same place twice
    timely = (frames >= first[:, np.newaxis] - margin) & (frames <= last[:, np.newaxis] + margin)
    nearest = np.where(timely, np.abs(p[:, np.newaxis] - track), np.inf).argmin(axis=1)
    return steps | {
        "a": np.where(first > run.first_frame, a, np.nan),
        "b": np.where(last < run.last_frame, b, np.nan),
        "p": p,
        "direction": tangent[nearest],
        "across": ((p - track[nearest]) / tangent[nearest]).imag,
    }


def _of_run(run: Any, steps: Steps) -> Iterator[Row]:
    lands = landed(steps, "a")
    span = np.ptp(lands) if len(lands) else 0
    yield "all", "duration", run.duration, "time"
    yield "all", "speed", run.speed_px, "speed"
    yield "all", "speed_variation", run.speed_variation, "%"
    yield "all", "steps", len(lands), "count"
    yield "all", "cadence", (len(lands) - 1) / span if span > 0 else np.nan, "rate"


def _per_contact(own: Steps, opposite: Steps, clock: Clock) -> dict[str, tuple[np.ndarray, str]]:
    a, b = own["a"], own["b"]
    stand, swing, cycle, stride = b - a, a[1:] - b[:-1], np.diff(a), np.abs(np.diff(own["p"]))

    def whole(column: str) -> np.ndarray:
        return own[column].astype(float) + 0 * stand if column in own else np.zeros(0)

    def share(column: str) -> np.ndarray:
        return 100 * (clock.edges[own[column]] - a) / stand + 0 * whole("max_contact_area_px")

    return {
        "stand": (stand, "time"),
        "swing": (swing, "time"),
        "step_cycle": (cycle, "time"),
        "duty_cycle": (100 * stand[:-1] / cycle, "%"),
        "stride_length": (stride, "length"),
        "swing_speed": (stride / np.where(swing > 0, swing, np.nan), "speed"),
        **{name: (values, "time") for name, values in coordination.dual_stance(own, opposite).items()},
        "max_contact_area": (whole("max_contact_area_px"), "area"),
        "max_contact_mean_intensity": (whole("max_contact_mean_intensity"), "grey levels"),
        "max_contact_max_intensity": (whole("max_contact_max_intensity"), "grey levels"),
        "max_contact_at": (share("max_contact_frame"), "%"),
        "max_intensity_at": (share("max_intensity_frame"), "%"),
        **{name.removesuffix("_px"): (whole(name), "area" if "area" in name else "length") for name in SHAPE_COLUMNS},
    }


def _of_paws(by_paw: dict[str, Steps], clock: Clock, injured: str | None) -> Iterator[Row]:
    means: dict[str, dict[str, float]] = {paw: {} for paw in PAWS}
    for paw in PAWS:
        for name, (values, kind) in _per_contact(by_paw[paw], by_paw[_OPPOSITE[paw]], clock).items():
            known = values[np.isfinite(values)]
            means[paw][name] = mean(known)
            yield paw, name, means[paw][name], kind
            yield paw, f"{name}_sd", known.std(ddof=1) if len(known) > 1 else np.nan, kind
    for girdle, right, left in (("fore", "RF", "LF"), ("hind", "RH", "LH")):
        yield girdle, "duty_factor_imbalance", means[left]["duty_cycle"] - means[right]["duty_cycle"], "%"
    if injured:
        yield "hind", "sciatic_functional_index", sciatic_index(means[injured], means[_OPPOSITE[injured]]), "index"


def sciatic_index(injured: dict[str, float], normal: dict[str, float]) -> float:
    weights = {"print_length": -38.3, "toe_spread": 109.5, "intermediate_toe_spread": 13.3}
    return sum(weight * (injured[name] / normal[name] - 1) for name, weight in weights.items()) - 8.8


def _of_places(by_paw: dict[str, Steps]) -> Iterator[Row]:
    for girdle, right, left in (("fore", by_paw["RF"], by_paw["LF"]), ("hind", by_paw["RH"], by_paw["LH"])):
        yield girdle, "base_of_support", abs(mean(right["across"]) - mean(left["across"])), "length"
        yield from coordination.symmetry(girdle, right, left)
    for side in "RL":
        fore, hind = by_paw[f"{side}F"], by_paw[f"{side}H"]
        before = np.searchsorted(fore["first_frame"], hind["first_frame"]) - 1
        follows = (before >= 0) & np.isfinite(hind["a"])
        behind = ((fore["p"][before[follows]] - hind["p"][follows]) / hind["direction"][follows]).real
        yield f"{side}F-{side}H", "print_position", mean(behind), "length"


def means_over_runs(gait: pd.DataFrame) -> Iterator[tuple[str, float, str]]:
    """Yield each parameter's name, mean and unit."""
    stands_alone = (gait["paw"] == "all") | gait["parameter"].str.startswith(("ipsilateral", "sciatic"))
    named = gait.assign(parameter=gait["parameter"].where(stands_alone, gait["paw"] + "_" + gait["parameter"]))
    for row in parameter_means(named.dropna(subset="value"), ["parameter", "unit"]).itertuples():
        yield row.parameter, row.value, row.unit
