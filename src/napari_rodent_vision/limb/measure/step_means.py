"""What a recording's steps have in common: their means, the typical step, and the mean cycle (`cycle.csv`)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_rodent_vision.data.curves import CURVE_COLUMNS
from napari_rodent_vision.gait.kept_strides import is_kept
from napari_rodent_vision.limb.measure.step_columns import column_of, measures_of, step_parameters, unit_of, units_in

_VARYING = ("cycle", "stride_length")  # have a coefficient of variation
_UNIT_BY_ENDING = {"s": "s", "frames": "frames", "cm": "cm", "px": "px", "deg": "degrees", "percent": "%"}


class Mean(NamedTuple):
    """A parameter's value for a whole recording."""

    value: float
    unit: str


def trusted(steps: pd.DataFrame) -> pd.DataFrame:
    """Return the steps that are neither doubtful nor excluded."""
    return steps[is_kept(steps)]


def by_side(steps: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the steps of each side, if both have some. An injury is often on one."""
    if "side" not in steps or steps["side"].nunique() < 2:
        return {}
    return dict(iter(steps.groupby("side")))


def means_over_steps(steps: pd.DataFrame, angles: list[str]) -> dict[str, Mean]:
    """Return each parameter by name, over the steps that are not doubtful. `angles` are columns of `joints.csv`."""
    units = units_in(steps)
    sound_steps = trusted(steps)
    parameter_of = {column_of(parameter, units): parameter for parameter in step_parameters(angles)}
    means = {}
    for column, mean in measures_of(sound_steps).mean().items():
        if column in parameter_of:
            parameter = parameter_of[column]
            means[parameter] = Mean(mean, unit_of(parameter, units))
        else:
            parameter, unit = _added_parameter(column)
            means[parameter] = Mean(mean, unit)
    stride = means["stride_length"]
    cycle = means["cycle"]
    means["limb_speed"] = Mean(stride.value / cycle.value, units.name_of("speed"))
    means["step_cycles"] = Mean(len(sound_steps), unit_of("step_cycles", units))
    for parameter in _VARYING:
        values = sound_steps[column_of(parameter, units)].astype(float)
        variation = 100 * values.std() / values.mean() if values.mean() else np.nan
        means[f"{parameter}_cv"] = Mean(variation, "%")
    return means


def _added_parameter(column: str) -> tuple[str, str]:
    """Return the name and the unit of a column that the user has added to the steps, which nothing declares."""
    name, _, ending = column.rpartition("_")
    if name and ending in _UNIT_BY_ENDING:
        return name, _UNIT_BY_ENDING[ending]
    return column, "ratio"


def median_step(steps: pd.DataFrame | None) -> pd.Series | None:
    """Return the trusted step of median duration, if there is any."""
    if steps is None:
        return None
    sound_steps = trusted(steps)
    if sound_steps.empty:
        return None
    durations = sound_steps[column_of("cycle", units_in(steps))].to_numpy(float)
    shortest_first = np.argsort(durations)
    return sound_steps.iloc[shortest_first[len(sound_steps) // 2]]


def mean_cycle(cycles: list[np.ndarray], angles: list[str], bin_count: int) -> pd.DataFrame:
    """Return each angle's mean and SD over `cycles`, each of shape (bins, angles), with a row per bin of the cycle."""
    columns = []
    for angle in angles:
        columns += [f"{angle}_mean", f"{angle}_sd"]
    if not cycles:
        return pd.DataFrame(columns=["percent", *columns])
    by_bin = pd.concat([pd.DataFrame(cycle) for cycle in cycles]).groupby(level=0)
    table = by_bin.agg(["mean", "std"]).set_axis(columns, axis=1)
    table.insert(0, "percent", 100 * (np.arange(bin_count) + 0.5) / bin_count)
    return table


def cycle_curves(cycle: pd.DataFrame) -> pd.DataFrame:
    """Return the means of `cycle.csv` as a study's curves, without the angles that lack a part of the cycle."""
    means = cycle.set_index("percent").filter(regex="_deg_mean$").dropna(axis=1)
    means.columns = means.columns.str.replace("_deg_mean$", "_angle", regex=True)
    curves = means.rename_axis("x").reset_index().melt("x", var_name="curve")
    return curves.assign(unit="degrees", x_unit="%")[CURVE_COLUMNS]
