"""The table `gait.csv`: measurements with their units, and their means over the runs."""

from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from napari_rodent_vision.data.parameter import Units
from napari_rodent_vision.data.phases import means_by
from napari_rodent_vision.footprints.parameters import PARAMETERS

WHOLE_RECORDING = 0  # the run number of what is measured over all frames
_COLUMNS = ["run", "paw", "parameter", "value", "unit"]
_WITHOUT_PARTS = [parameter.name for parameter in PARAMETERS if parameter.parts == ("",)]


class Measurement(NamedTuple):
    """The value of one of `PARAMETERS`, in pixels and the clock's unit. `paw` may be a girdle, a pair or `all`."""

    paw: str
    parameter: str
    value: float


class RunMeasurements(NamedTuple):
    """What was measured in the `run` of that number."""

    run: int
    measurements: list[Measurement]


def gait_table(measured: Iterable[RunMeasurements], units: Units) -> pd.DataFrame:
    """Return a row per measurement, converted to the recording's units.

    Examples
    --------
    >>> stride = Measurement("RH", "stride_length", 80)
    >>> gait_table([RunMeasurements(1, [stride])], Units(length="cm", per_px=0.1, time="s"))
       run paw      parameter  value unit
    0    1  RH  stride_length    8.0   cm
    """
    quantities = {parameter.quantity for parameter in PARAMETERS}
    factors = {quantity: units.factor_of(quantity) for quantity in quantities}
    unit_names = {quantity: units.name_of(quantity) for quantity in quantities}
    rows = []
    for run, measurements in measured:
        for paw, parameter, value in measurements:
            quantity = PARAMETERS[parameter].quantity
            rows.append((run, paw, parameter, value * factors[quantity], unit_names[quantity]))
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"value": float})


def means_over_runs(gait: pd.DataFrame) -> list[tuple[str, float, str]]:
    """Return each parameter's name in a study, such as `RH_stand`, with its mean and its unit."""
    needs_no_paw = (gait["paw"] == "all") | gait["parameter"].isin(_WITHOUT_PARTS)
    with_paw = gait["paw"] + "_" + gait["parameter"]
    study_names = gait["parameter"].where(needs_no_paw, with_paw)
    known = gait.assign(parameter=study_names).dropna(subset="value")
    means = means_by(known, ["parameter", "unit"], PARAMETERS)
    return [(row.parameter, row.value, row.unit) for row in means.itertuples()]
