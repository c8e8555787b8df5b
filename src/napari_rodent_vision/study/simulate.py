"""A simulated study's table of measurements, with a deficit of known size."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

_BALANCED = 50  # %: the mean of every parameter
_SPREAD = 2  # %: the SD between animals, and also that from day to day
_MISSING = 1 / 12  # share of the recordings
_DAYS_APART = 7


def simulate_study(deficit: Sequence[float], animals: int = 8, others: int = 2, seed: int = 0) -> pd.DataFrame:
    """Return two groups of `animals` at `len(deficit)` time points, with one recording in twelve missing.

    In the injured group, `ipsilateral_intensity_walking` is lower by `deficit`. `others` parameters have no effect.
    """
    random = np.random.default_rng(seed)
    names = ["ipsilateral_intensity_walking"] + [f"other_{index}" for index in range(others)]
    rows = []
    for number in range(2 * animals):
        is_injured = number % 2 == 1
        group = "injured" if is_injured else "control"
        usual_values = random.normal(_BALANCED, _SPREAD, len(names))
        for visit, loss in enumerate(deficit):
            values = usual_values + random.normal(0, _SPREAD, len(names))
            if is_injured:
                values[0] -= loss
            if random.random() <= _MISSING:
                continue
            for name, value in zip(names, values, strict=True):
                rows.append((f"rat {number}", group, f"day {_DAYS_APART * visit}", name, value, "%"))
    return pd.DataFrame(rows, columns=["animal", "group", "timepoint", "parameter", "value", "unit"])
