"""CatWalk XT's trial or run statistics: a row per trial, of many animals."""

import re
from pathlib import Path

import pandas as pd

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.catwalk import PAWS, SUFFIXES
from napari_rodent_vision.io.tables import TextTable, find_row, label_text, plain_name, read_rows

_EXPECTED = "CatWalk XT trial statistics, with columns such as Animal, Group and RF_Stand_(s)_Mean"
_RENAMED = {  # CatWalk's name, and ours
    "run_duration": "duration",
    "run_average_speed": "speed",
    "run_maximum_variation": "speed_variation",
    "bos_front_paws": "fore_base_of_support",
    "bos_hind_paws": "hind_base_of_support",
    "step_sequence_regularity_index": "regularity_index",
    "step_sequence_number_of_patterns": "step_patterns",
    "other_statistics_cadence": "cadence",
    "other_statistics_number_of_steps": "steps",
    "other_statistics_sciatic_functional_index": "sciatic_functional_index",
    "print_positions_right_paws": "RF-RH_print_position",
    "print_positions_left_paws": "LF-LH_print_position",
}
_PER_PAW = (
    "stand stand_index max_contact_at max_contact_area max_contact_max_intensity max_contact_mean_intensity "
    "print_length print_width print_area max_intensity_at max_intensity min_intensity mean_intensity swing "
    "swing_speed stride_length mean_intensity_of_the_15_most_intense_pixels step_cycle duty_cycle toe_spread "
    "intermediate_toe_spread single_stance manual_print_length initial_dual_stance terminal_dual_stance body_speed "
    "body_speed_variation "
)
_MEASURE_START = re.compile("[rl][fh].+|run(duration|average|maximum)|bos|stepseq|other|printpos|phase|coupl|support")
_MEAN_OF_A_PAW = re.compile("[rl][fh][a-z]+.*mean")
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z\d])|(?<=\d)(?=[A-Z])|\s+")
_LEADING_PAWS = re.compile(r"^[rl][fh](-[rl][fh])?(?=_)")
_UNUSED = ("", "-", "undefined")  # CatWalk fills a column that is not used with "Undefined"


def _known_names() -> dict[str, str]:
    """Return our names for CatWalk's measures, by their plain names."""
    names = {plain_name(theirs): ours for theirs, ours in _RENAMED.items()}
    for paw in PAWS:
        for measure in _PER_PAW.split():
            names[plain_name(paw + measure)] = f"{paw}_{measure}"
    return names


_KNOWN_NAMES = _known_names()


def is_trials(path: Path) -> bool:
    """Tell from its header whether a file holds trial statistics."""
    if path.suffix.lower() not in SUFFIXES:
        return False
    try:
        rows = read_rows(path, _EXPECTED, peek=True)
    except InputError:
        return False
    return find_row(rows, _is_header) is not None


def _is_header(names: list[str]) -> bool:
    return "animal" in names and any(_MEAN_OF_A_PAW.fullmatch(name) for name in names)


def load_trials(path: Path) -> pd.DataFrame:
    """Return `animal, group, timepoint, parameter, unit, value`, with a row for each measure of each trial or run."""
    rows = read_rows(path, _EXPECTED)
    top = find_row(rows, _is_header)
    if top is None or top == len(rows) - 1:
        raise InputError(_EXPECTED, f"no such table in '{path.name}'", "Export the trial statistics again.")
    table = TextTable.of_file(rows, top, path)
    labels = _labels(table, path)
    measures = []
    for column, heading in enumerate(table.header):
        if not _MEASURE_START.match(table.names[column]):
            continue
        parameter = _parameter_name(heading)
        measure = {"parameter": parameter, "unit": _unit(heading, parameter), "value": table.numbers(column)}
        measures.append(pd.DataFrame(labels | measure))
    return pd.concat(measures, ignore_index=True).dropna(subset="value")


def _labels(table: TextTable, path: Path) -> dict[str, list[str]]:
    """Return each row's animal, group and time point. The last two may be empty, but only in all rows."""
    cells_by_label = {
        "animal": table.texts(table.names.index("animal")),
        "group": _used_column(table, "group"),
        "timepoint": _used_column(table, "timepoint"),
    }
    labels = {}
    for label, cells in cells_by_label.items():
        labels[label] = [label_text(cell, path.name) for cell in cells]
    for label, values in labels.items():
        is_needed = label == "animal" or any(values)
        if is_needed and "" in values:
            found = f"none in data row {values.index('') + 1} of {table.source}"
            raise InputError(f"an entry under '{label}'", found, "Fill it in.")
    return labels


def _used_column(table: TextTable, label: str) -> list[str]:
    """Return the cells under a label, or else those under its description, or empty cells if neither is used."""
    for name in (label, f"{label}description"):
        if name not in table.names:
            continue
        cells = table.texts(table.names.index(name))
        if any(cell.lower() not in _UNUSED for cell in cells):
            return cells
    return [""] * len(table.rows)


def _parameter_name(heading: str) -> str:
    """Return a column's name in the manner of `gait.csv`, with the paw first.

    Examples
    --------
    >>> _parameter_name("RF_StrideLength_(cm)_StDev"), _parameter_name("Couplings_LF->RH_Mean")
    ('RF_stride_length_sd', 'LF-RH_coupling')
    """
    measure = re.sub(r"_?\(.*?\)", "", heading)
    measure = re.sub(r"(?i)[_ ]Mean$", "", measure)
    measure, is_deviation = re.subn(r"(?i)[_ ]StDev$", "", measure)
    snake_case = _WORD_BREAK.sub("_", measure).lower()
    name = _KNOWN_NAMES.get(plain_name(measure), snake_case)
    if is_deviation:
        name += "_sd"
    name = re.sub(r"^phase_dispersions_(..)[-_>]+(..)", r"\1-\2_phase_dispersion", name)
    name = re.sub(r"^couplings_(..)[-_>]+(..)", r"\1-\2_coupling", name)
    name = name.replace("step_sequence", "step_pattern")
    return _LEADING_PAWS.sub(lambda paws: paws[0].upper(), name)


def _unit(heading: str, parameter: str) -> str:
    """Return the unit in a heading's brackets, or the one that CatWalk leaves unsaid."""
    brackets = re.search(r"\((.*?)\)", heading)
    if brackets and brackets[1]:
        return re.sub(r"^(cm|mm)[^/]$", r"\1²", brackets[1].lower())  # any one character may stand for the square
    if parameter == "cadence":
        return "steps/s"
    if "intensity" in parameter:
        return "grey levels"
    return ""
