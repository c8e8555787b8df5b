"""CatWalk XT's trial or run statistics: a row per trial, of many animals."""

import re
from pathlib import Path

import pandas as pd

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.catwalk import SUFFIXES
from napari_rodent_vision.io.tables import find_row, label_text, numbers, plain_name, read_rows

_EXPECTED = "CatWalk XT trial statistics, with columns such as Animal, Group and RF_Stand_(s)_Mean"
_OURS = {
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
_NAMES = {plain_name(theirs): ours for theirs, ours in _OURS.items()}
_NAMES |= {plain_name(paw + name): f"{paw}_{name}" for paw in ("RF", "LF", "RH", "LH") for name in _PER_PAW.split()}
_MEASURE = re.compile("[rl][fh].+|run(duration|average|maximum)|bos|stepseq|other|printpos|phase|coupl|support")


def _is_header(names: list[str]) -> bool:
    return "animal" in names and any(re.fullmatch("[rl][fh][a-z]+.*mean", name) for name in names)


def is_trials(path: Path) -> bool:
    try:
        return path.suffix.lower() in SUFFIXES and find_row(read_rows(path, "", peek=True), _is_header) is not None
    except InputError:
        return False


def _parameter(column: str) -> tuple[str, str]:
    """Return a column's name in the manner of `gait.csv`, with the paw first, and its unit."""
    unit = found[1] if (found := re.search(r"\((.*?)\)", column)) else ""
    unit = re.sub(r"^(cm|mm)[^/]$", r"\1²", unit.lower())
    name = re.sub(r"_?\(.*?\)", "", column)
    name, spread = re.subn(r"[_ ]StDev$", "", re.sub(r"[_ ]Mean$", "", name, flags=re.IGNORECASE), flags=re.IGNORECASE)
    words = re.sub(r"(?<=[a-z])(?=[A-Z\d])|(?<=\d)(?=[A-Z])|\s+", "_", name).lower()
    name = _NAMES.get(plain_name(name), words) + "_sd" * spread
    name = re.sub(r"^phase_dispersions_(..)[-_>]+(..)", r"\1-\2_phase_dispersion", name)
    name = re.sub(r"^couplings_(..)[-_>]+(..)", r"\1-\2_coupling", name).replace("step_sequence", "step_pattern")
    name = re.sub(r"^[rl][fh](-[rl][fh])?(?=_)", lambda paws: paws[0].upper(), name)
    return name, unit or ("steps/s" if name == "cadence" else "grey levels" if "intensity" in name else "")


def _labels(names: list[str], rows: list[list[str]], path: Path) -> dict[str, list[str]]:
    """Return each row's animal, group and time point. CatWalk fills a column that is not used with "Undefined"."""
    labels = {"animal": [row[names.index("animal")] for row in rows]}
    for label in ("group", "timepoint"):
        columns = ([row[names.index(name)] for row in rows] for name in (label, f"{label}description") if name in names)
        used = (cells for cells in columns if any(cell.lower() not in ("", "-", "undefined") for cell in cells))
        labels[label] = next(used, [""] * len(rows))
    labels = {label: [label_text(value, path.name) for value in values] for label, values in labels.items()}
    for label, values in labels.items():
        if "" in values and (label == "animal" or any(values)):
            raise InputError(
                f"an entry under '{label}'", f"none in data row {values.index('') + 1} of '{path.name}'", "Fill it in."
            )
    return labels


def load_trials(path: Path) -> pd.DataFrame:
    """Return `animal, group, timepoint, parameter, unit, value`, with a row for each measure of each trial or run."""
    rows = read_rows(path, _EXPECTED)
    if (top := find_row(rows, _is_header)) is None or not rows[top + 1 :]:
        raise InputError(_EXPECTED, f"no such table in '{path.name}'", "Export the trial statistics again.")
    header, names, rows = rows[top], [plain_name(cell) for cell in rows[top]], rows[top + 1 :]
    labels, parts = _labels(names, rows, path), []
    for index, column in enumerate(header):
        if _MEASURE.match(names[index]):
            name, unit = _parameter(column)
            values = numbers(rows, index, column, path)
            parts.append(pd.DataFrame(labels | {"parameter": name, "unit": unit, "value": values}))
    return pd.concat(parts, ignore_index=True).dropna(subset="value")
