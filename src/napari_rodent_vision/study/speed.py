"""The curve along which a gait parameter follows speed, so that groups can be compared at equal speed."""

import numpy as np
import pandas as pd

_FREEDOM_TO_BEND = 8  # values beyond one per mean; with fewer, only the power law can be fitted
_NEAR_ZERO = 0.2  # share of the median; the logarithm of a smaller value would be an outlier
_LEAST_OVERLAP = 0.25  # share of two groups' animals whose speed lies within the other group's range


def speeds_for(values: pd.DataFrame, animals: pd.DataFrame, speed_name: str | None) -> np.ndarray:
    """Return the speed behind each row of `values`, or NaN where there is none to correct for.

    Both tables are like `animals.csv`. The speeds are the rows of `animals` whose parameter is `speed_name`.
    """
    speeds = animals[animals["parameter"] == speed_name]
    if speeds["unit"].nunique() != 1:
        return np.full(len(values), np.nan)
    paired = values.merge(speeds, "left", on=["group", "animal", "timepoint"], suffixes=("", "_speed"))
    speed = paired["value_speed"]
    return speed.where(speed > 0).to_numpy(float)


def is_proportional(values: pd.Series) -> bool:
    """Tell whether values keep clear of zero, as times and lengths do. Speed and injury change those by a factor."""
    return bool(values.min() > _NEAR_ZERO * abs(values.median()))


def curve_terms(speed: np.ndarray, typical: float, freedom: int) -> np.ndarray:
    """Return the curve's terms as columns, which are 0 at the `typical` speed.

    For the logarithm of a parameter, the first is a power law. The second bends it towards an exponential, and is
    there only with enough degrees of `freedom`.
    """
    relative = speed / typical
    terms = [np.log(relative)]
    if freedom >= _FREEDOM_TO_BEND:
        terms.append(relative - 1)
    return np.column_stack(terms)


def hardly_overlap(first: pd.Series, second: pd.Series) -> bool:
    """Tell whether few animals of two groups have a speed that the other group reaches too."""
    first_within = first.between(second.min(), second.max()).sum()
    second_within = second.between(first.min(), first.max()).sum()
    animal_count = len(first) + len(second)
    return bool(first_within + second_within < _LEAST_OVERLAP * animal_count)
