"""CatWalk XT's per-frame export of one run."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.tables import TextTable, find_row, plain_name, read_rows

SUFFIXES = (".xlsx", ".csv", ".tsv", ".txt")
PAWS = ("RF", "LF", "RH", "LH")
_EXPECTED = "a CatWalk XT per-frame export, with columns such as Time and RF_X_(cm)"
_PRINT_MEASURE = re.compile("[rl][fh](print|(mean|max|min)intensity)")  # as a plain name
_MM_PER_CM = 10
_LONGEST_TIME_STEP = 5  # usual steps; a longer one is a jump, and not part of one run


class _Measure(NamedTuple):
    """What the export gives for each paw: our name, CatWalk's, and the power of length in its unit."""

    name: str
    catwalk_name: str
    length_power: int


_MEASURES = (
    _Measure("x", "X", 1),
    _Measure("y", "Y", 1),
    _Measure("area", "PrintArea", 2),
    _Measure("mean_intensity", "MeanIntensity", 0),
    _Measure("max_intensity", "MaxIntensity", 0),
)


def is_catwalk(path: str | Path) -> bool:
    """Tell from its header whether a file is a per-frame export."""
    try:
        rows = read_rows(path, _EXPECTED, peek=True)
    except InputError:
        return False
    return find_row(rows, _is_header) is not None


def _is_header(names: list[str]) -> bool:
    """Tell CatWalk's header from that of plain tracks, which may have `RF_x` too but no measure of a print."""
    has_place = any(re.fullmatch("rfx(cm|mm)?", name) for name in names)
    return has_place and any(_PRINT_MEASURE.match(name) for name in names)


def load_catwalk(path: str | Path) -> tuple[pd.DataFrame, np.ndarray]:
    """Return a row per frame and paw on the glass, in millimetres, and each frame's time in seconds."""
    path = Path(path)
    rows = read_rows(path, _EXPECTED)
    top = find_row(rows, _is_header)
    if top is None:
        remedy = "Export the run's frame-by-frame data, not its statistics, or give a video."
        raise InputError(_EXPECTED, f"no such header in '{path.name}'", remedy)
    table = TextTable.of_file(rows, top, path)
    times = _times(table)
    paws = pd.concat([_frames_on_glass(table, paw) for paw in PAWS])
    return paws.sort_values("frame", kind="stable", ignore_index=True), times


def _times(table: TextTable) -> np.ndarray:
    """Return each row's time in seconds since the first."""
    times = _column(table, "Time")
    steps = np.diff(times)
    is_rising = len(steps) > 0 and (steps > 0).all()
    if not is_rising or steps.max() > _LONGEST_TIME_STEP * np.median(steps):
        found = f"times that are missing, repeat or jump in {table.source}"
        raise InputError("one run, with a row per frame", found, "Give each run its own file, with no other rows.")
    return times - times[0]


def _frames_on_glass(table: TextTable, paw: str) -> pd.DataFrame:
    """Return the measures of one paw in the frames in which it has a print."""
    columns = {"frame": np.arange(len(table.rows)), "paw": paw}
    for measure in _MEASURES:
        columns[measure.name] = _column(table, f"{paw}_{measure.catwalk_name}", measure.length_power)
    return pd.DataFrame(columns).dropna(subset=["x", "y", "area"])


def _column(table: TextTable, name: str, length_power: int = 0) -> np.ndarray:
    """Return the column whose heading is `name` and a unit. Lengths and areas are turned into mm and mm²."""
    unit = "(?P<length_unit>cm|mm).?" if length_power else "s?"
    for column, heading in enumerate(table.names):
        match = re.fullmatch(plain_name(name) + unit, heading)
        if match is None:
            continue
        values = table.numbers(column)
        if length_power and match["length_unit"] == "cm":
            return values * _MM_PER_CM**length_power
        return values
    wanted = f"'{name}' in cm or mm" if length_power else f"'{name}'"
    raise InputError(_EXPECTED, f"no column {wanted} in {table.source}", "Export the run with that column.")
