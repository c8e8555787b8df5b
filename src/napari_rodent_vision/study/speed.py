"""The curve along which a gait parameter follows speed, so that groups can be compared at equal speed."""

import re

import numpy as np
import pandas as pd

_OF_A_LIMB = r"^(cycle|swing|stance|duty_factor|stride_length|step_height|drag|\w+_(min|max|range))$"
_IS_A_SPEED = "(average|body|limb|^)_?speed$"
_FREEDOM_TO_BEND = 8  # values beyond one per mean; with fewer, only the power law can be fitted
_NEAR_ZERO = 0.2  # share of the median; the logarithm of a smaller value would be an outlier
_LEAST_OVERLAP = 0.25  # share of two groups' animals whose speed lies within the other group's range


def speeds_for(own: pd.DataFrame, animals: pd.DataFrame) -> np.ndarray:
    """Return the speed behind each of one parameter's values, or NaN if it has none to be corrected for."""
    name = own["parameter"].iloc[0]
    speeds = animals[animals["parameter"] == ("limb_speed" if re.match(_OF_A_LIMB, name) else "speed")]
    if speeds["unit"].nunique() != 1 or re.search(_IS_A_SPEED, name):
        return np.full(len(own), np.nan)
    speed = own.merge(speeds, "left", on=["group", "animal", "timepoint"])["value_y"]
    return speed.where(speed > 0).to_numpy(float)


def is_proportional(values: pd.Series) -> bool:
    """Tell whether values keep clear of zero, as times and lengths do. Speed and injury change those by a factor."""
    return bool(values.min() > _NEAR_ZERO * abs(values.median()))


def curve_terms(speed: np.ndarray, typical: float, freedom: int) -> np.ndarray:
    """Return the curve's terms, which are 0 at the `typical` speed.

    For the logarithm of a parameter, the first is a power law, and the second bends it towards an exponential.
    """
    relative = speed / typical
    return np.column_stack([np.log(relative), relative - 1][: 1 + (freedom >= _FREEDOM_TO_BEND)])


def hardly_overlap(first: pd.Series, second: pd.Series) -> bool:
    shared = first.between(second.min(), second.max()).sum() + second.between(first.min(), first.max()).sum()
    return bool(shared < _LEAST_OVERLAP * (len(first) + len(second)))
