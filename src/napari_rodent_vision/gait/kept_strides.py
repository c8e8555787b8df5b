"""Which strides the means rest on. A stride is left out if it is `doubtful`, or `excluded` by a setting or by hand."""

import numpy as np
import pandas as pd

from napari_rodent_vision.data.parameter import Units
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.settings import SpeedRange

_SPEED_UNIT = "cm/s"


def speed_exclusions(speed: np.ndarray, limits: SpeedRange, units: Units) -> np.ndarray:
    """Return for each stride why its `speed`, in pixels per unit of the clock, excludes it. It is None if it does not.

    Examples
    --------
    >>> units = Units(length="cm", per_px=0.1, time="s")
    >>> speed_exclusions(np.array([100, 300, np.nan]), SpeedRange(min_speed=20), units).tolist()
    ['slower than 20 cm/s', None, 'its speed is not known']
    """
    reasons = np.full(len(speed), None, object)
    if limits.min_speed is None and limits.max_speed is None:
        return reasons
    if units.name_of("speed") != _SPEED_UNIT:
        remedy = "Set them (--cm-per-px, --fps), or leave the range of speeds empty."
        raise InputError("a scale and a frame rate to go with a range of speeds", "that one is not known", remedy)
    cm_per_s = speed * units.factor_of("speed")
    reasons[np.isnan(cm_per_s)] = "its speed is not known"
    if limits.min_speed is not None:
        reasons[cm_per_s < limits.min_speed] = f"slower than {limits.min_speed:g} {_SPEED_UNIT}"
    if limits.max_speed is not None:
        reasons[cm_per_s > limits.max_speed] = f"faster than {limits.max_speed:g} {_SPEED_UNIT}"
    return reasons


def range_sentence(limits: SpeedRange) -> str | None:
    """Return the sentence of a paper's methods on the range of speeds, if one is set."""
    bounds = []
    if limits.min_speed is not None:
        bounds.append(f"slower than $min_speed {_SPEED_UNIT}")
    if limits.max_speed is not None:
        bounds.append(f"faster than $max_speed {_SPEED_UNIT}")
    return f"Strides {' or '.join(bounds)} were excluded." if bounds else None


def is_kept(strides: pd.DataFrame) -> pd.Series:
    """Flag the rows of a table of strides that are neither doubtful nor excluded. Either column may be missing."""
    reasons = strides.reindex(columns=["doubtful", "excluded"])
    return reasons.isna().all(axis=1)


def count_in_words(strides: pd.DataFrame) -> str:
    """Say how many strides the means rest on, and how many are left out.

    Examples
    --------
    >>> count_in_words(pd.DataFrame({"doubtful": [None, None, "the paw is lost"], "excluded": None}))
    '2 of 3 are in the means (1 doubtful)'
    """
    reasons = strides.reindex(columns=["doubtful", "excluded"])
    is_doubtful = reasons["doubtful"].notna()
    is_only_excluded = reasons["excluded"].notna() & ~is_doubtful
    counts = {"doubtful": is_doubtful.sum(), "excluded": is_only_excluded.sum()}
    left_out = [f"{count} {why}" for why, count in counts.items() if count]
    words = f"{is_kept(strides).sum()} of {len(strides)} are in the means"
    return f"{words} ({', '.join(left_out)})" if left_out else words
