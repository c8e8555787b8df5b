"""The principal components of the animals' standardised parameters."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_rodent_vision.data import phases
from napari_rodent_vision.study.design import LEAST_ANIMALS, VISIT
from napari_rodent_vision.study.measures import known_parameters, measure_named

LOADING_COLUMNS = ["component", "variance_percent", "parameter", "unit", "loading"]
LEAST_MEASURED = 0.8  # share of the animals that must have a parameter; the others are given its mean
_MOST_COMPONENTS = 10  # no study has the animals to read more
_LEAST_PARAMETERS = 2
_ROUNDING = 1e-9  # share of a parameter's size, or of the first component's, under which a spread is none


class Components(NamedTuple):
    """The tables `components.csv` and `loadings.csv`. A loading is a parameter's correlation with a component."""

    scores: pd.DataFrame
    loadings: pd.DataFrame


def principal_components(animals: pd.DataFrame) -> Components:
    """Return the components of a table like `animals.csv`, with a row of scores per animal and time point."""
    standardised = _standardised(animals)
    visit_count, parameter_count = standardised.shape
    if visit_count < LEAST_ANIMALS or parameter_count < _LEAST_PARAMETERS:
        return Components(animals[VISIT][:0], pd.DataFrame(columns=LOADING_COLUMNS))

    _, singular_values, directions = np.linalg.svd(standardised, full_matrices=False)
    shares = singular_values**2 / np.square(singular_values).sum()
    count = min(int((shares > _ROUNDING).sum()), _MOST_COMPONENTS)
    scores = standardised.index.to_frame(index=False)
    loadings = []
    for index, direction in enumerate(directions[:count]):
        direction = direction * np.sign(direction[np.abs(direction).round(9).argmax()])  # the largest is positive
        name = f"PC{index + 1}"
        scores[name] = standardised.to_numpy() @ direction
        table = standardised.columns.to_frame(index=False)
        table["loading"] = direction * singular_values[index] / np.sqrt(visit_count - 1)
        loadings.append(table.assign(component=name, variance_percent=100 * shares[index]))
    return Components(scores, pd.concat(loadings, ignore_index=True)[LOADING_COLUMNS])


def _standardised(animals: pd.DataFrame) -> pd.DataFrame:
    """Return a column of z-scores for each tested parameter that varies, and that most animals have."""
    known = known_parameters()
    wide = animals.set_index([*VISIT, "parameter", "unit"])["value"].unstack(["parameter", "unit"])
    columns = {}
    for (name, unit), values in wide.items():
        measure = measure_named(name, known)
        values = values.dropna()
        if not measure.parameter.is_tested or len(values) < LEAST_MEASURED * len(wide):
            continue
        if measure.circle_start is not None:
            values = pd.Series(phases.unrolled(values), values.index)
        if values.std() > _ROUNDING * values.abs().max():
            deviations = (values - values.mean()).reindex(wide.index, fill_value=0)
            columns[name, unit] = deviations / deviations.std()
    if not columns:
        return pd.DataFrame()
    return pd.DataFrame(columns).rename_axis(columns=["parameter", "unit"])
