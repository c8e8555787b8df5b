"""The columns of `steps.csv`. One that measures a step has its parameter's name, followed by its unit."""

import pandas as pd

from napari_rodent_vision.data.parameter import Units
from napari_rodent_vision.limb.parameters import PARAMETERS

FRAME_COLUMNS = ("lift_off_frame", "touch_down_frame", "end_of_stance_frame")
_OF_THE_FOOT = ("cycle", "swing", "stance", "duty_factor", "stride_length", "step_height", "drag")
_UNIT_IN_COLUMN = {"%": "percent", "degrees": "deg"}


def step_parameters(angles: list[str]) -> list[str]:
    """Return the names of what is measured of each step. `angles` are columns of `joints.csv`."""
    names = list(_OF_THE_FOOT)
    for angle in angles:
        names += extremes_of(angle)
    return names


def extremes_of(angle: str) -> list[str]:
    """Return the parameters that are the least value, the greatest value and the range of a column of `joints.csv`."""
    joint = angle.removesuffix("_deg")
    return [f"{joint}_min", f"{joint}_max", f"{joint}_range"]


def unit_of(parameter: str, units: Units) -> str:
    """Return the unit in which a parameter is measured."""
    declared = PARAMETERS.find(parameter)
    assert declared is not None, f"'{parameter}' is not declared"
    return units.name_of(declared.parameter.quantity)


def column_of(parameter: str, units: Units) -> str:
    """Return the column that holds a parameter.

    Examples
    --------
    >>> [column_of(name, Units(time="s")) for name in ("swing", "stride_length", "duty_factor", "knee_min")]
    ['swing_s', 'stride_length_px', 'duty_factor', 'knee_min_deg']
    """
    unit = unit_of(parameter, units)
    if unit == "ratio":
        return parameter
    return f"{parameter}_{_UNIT_IN_COLUMN.get(unit, unit)}"


def units_in(steps: pd.DataFrame) -> Units:
    """Return the units in which a table of steps was measured. Only their names are known, and not the scale."""
    calibrated = Units(length="cm", time="s")
    has_scale = column_of("stride_length", calibrated) in steps
    has_frame_rate = column_of("cycle", calibrated) in steps
    return Units(length="cm" if has_scale else "px", time="s" if has_frame_rate else "frames")


def measures_of(steps: pd.DataFrame) -> pd.DataFrame:
    """Return the columns that measure a step."""
    others = ["step", *FRAME_COLUMNS, "doubtful", "excluded", "side"]
    return steps.drop(columns=others, errors="ignore").astype(float)
