"""Phases, in % of a step cycle. They lie on a circle, on which 98 and 2 are 4 apart and have the mean 0."""

import numpy as np
import pandas as pd

from napari_rodent_vision.data.parameter import Parameters

CYCLE = 100
_DIGITS = 9  # of a mean phase, so that rounding errors cannot turn 0 into 99.999…


def mean_phase(percents: pd.Series | np.ndarray, lowest: float = 0) -> tuple[float, float]:
    """Return the mean of phases, from `lowest` up, and how well they agree, from 0 to 1."""
    if not len(percents):
        return np.nan, np.nan
    directions = np.exp(2j * np.pi * np.asarray(percents, float) / CYCLE)
    resultant = directions.mean()
    phase = float(np.angle(resultant)) * CYCLE / (2 * np.pi)
    return wrapped(round(phase, _DIGITS), lowest), float(abs(resultant))


def wrapped(percent: float, lowest: float) -> float:
    """Return the same phase within the one cycle that begins at `lowest`.

    Examples
    --------
    >>> wrapped(80, lowest=-25)
    -20
    """
    return (percent - lowest) % CYCLE + lowest


def unrolled(percents: pd.Series | np.ndarray) -> np.ndarray:
    """Lay phases on a line by opening the circle at the widest gap between them."""
    phases = np.asarray(percents, float) % CYCLE
    ordered = np.sort(phases)
    gap_before = np.diff(ordered, prepend=ordered[-1] - CYCLE)
    first = ordered[gap_before.argmax()]
    return np.where(phases < first, phases + CYCLE, phases)


def means_by(table: pd.DataFrame, by: list[str], parameters: Parameters) -> pd.DataFrame:
    """Return the mean `value` for each combination of the columns `by`. Phases get their circular mean.

    One of the columns is `parameter`, with the names that a study gives the `parameters`.
    """
    measures = {name: parameters.find(name) for name in table["parameter"].unique()}
    starts = {name: measure.circle_start for name, measure in measures.items() if measure is not None}
    phase_starts = {name: start for name, start in starts.items() if start is not None}

    means = table.groupby(by, sort=False)["value"].mean()
    phases = table[table["parameter"].isin(list(phase_starts))]
    for key, percents in phases.groupby(by)["value"]:
        name = key[by.index("parameter")]
        means.at[key], _ = mean_phase(percents, phase_starts[name])
    return means.reset_index()
