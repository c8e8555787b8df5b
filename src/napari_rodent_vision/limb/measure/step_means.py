"""What a recording's steps have in common: their means, the typical step, and the mean cycle (`cycle.csv`)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_rodent_vision.limb.measure.step_columns import column_of, measures_of, step_parameters, unit_of, units_in


class Mean(NamedTuple):
    """A parameter's value for a whole recording."""

    value: float
    unit: str


def trusted(steps: pd.DataFrame) -> pd.DataFrame:
    """Return the steps that are not doubtful."""
    return steps[steps["doubtful"].isna()]


def by_side(steps: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the steps of each side, if both have some. An injury is often on one."""
    if "side" not in steps or steps["side"].nunique() < 2:
        return {}
    return dict(iter(steps.groupby("side")))


def means_over_steps(steps: pd.DataFrame, angles: list[str]) -> dict[str, Mean]:
    """Return each parameter by name, over the steps that are not doubtful. `angles` are columns of `joints.csv`."""
    units = units_in(steps)
    sound_steps = trusted(steps)
    mean_by_column = measures_of(sound_steps).mean()
    means = {}
    for parameter in step_parameters(angles):
        column = column_of(parameter, units)
        if column in mean_by_column:
            means[parameter] = Mean(mean_by_column[column], unit_of(parameter, units))
    stride = means["stride_length"]
    cycle = means["cycle"]
    means["limb_speed"] = Mean(stride.value / cycle.value, f"{stride.unit}/{cycle.unit}")
    means["step_cycles"] = Mean(len(sound_steps), unit_of("step_cycles", units))
    return means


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
