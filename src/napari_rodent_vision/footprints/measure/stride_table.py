"""The table `strides.csv`: a row for each stride of a paw, from one landing to the next."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from napari_rodent_vision.data.parameter import Units
from napari_rodent_vision.footprints.measure.run_contacts import PawContacts
from napari_rodent_vision.footprints.parameters import PARAMETERS, PER_STRIDE

_COLUMNS = [
    *("run", "paw", "first_frame", "last_frame", "contact", "doubtful", "excluded", "gait"),
    *PER_STRIDE,
]

Values = dict[str, np.ndarray]  # by the name of a column, its value for each contact or stride


def stride_rows(run: int, contacts: PawContacts, values: Values, gaits: np.ndarray | None) -> Values:
    """Return the columns for the strides of one paw. `values` are those of its contacts, of which the last has none."""
    columns = {
        "run": np.full(len(contacts), run),
        "paw": contacts.paw,
        "first_frame": contacts.first_frame,
        "last_frame": contacts.stride_last_frame,
        "contact": contacts.row,
        "doubtful": contacts.doubtful,
        "excluded": contacts.excluded,
        "gait": np.full(len(contacts), None, object),
    }
    rows = {name: column[:-1] for name, column in (columns | values).items()}
    return rows if gaits is None else rows | {"gait": gaits}


def stride_table(parts: Iterable[Values], units: Units) -> pd.DataFrame:
    """Join the rows of all paws and runs in the order of their landings, converted to the recording's units."""
    parts = list(parts)
    columns: dict[str, object] = {
        name: np.concatenate([part[name] for part in parts]) if parts else [] for name in _COLUMNS
    }
    table = pd.DataFrame(columns).astype(dict.fromkeys(["run", "first_frame", "last_frame", "contact"], int))
    for name in ("doubtful", "excluded", "gait"):
        table[name] = table[name].where(table[name].notna(), np.nan)  # as an empty cell is read back
    for name in PER_STRIDE:
        table[name] *= units.factor_of(PARAMETERS[name].quantity)
    table = table.assign(length_unit=units.length, time_unit=units.time)
    return table.sort_values(["run", "first_frame"], kind="stable", ignore_index=True)
