"""The study sheet, read and checked as a whole."""

import csv
import difflib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any

from napari_rodent_vision.core.settings import PipelineSettings
from napari_rodent_vision.core.source import Source
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.footprints.inputs import is_one_walk
from napari_rodent_vision.io import catwalk, trials
from napari_rodent_vision.io.folder import numbered, safe_name, staged_file
from napari_rodent_vision.io.tables import delimiter_of, find_row, label_text, plain_name, read_rows
from napari_rodent_vision.io.text import read_text
from napari_rodent_vision.study.names import names_a_run
from napari_rodent_vision.study.options import MODELS, base_settings

COLUMNS = ("file", "pipeline", "animal", "group", "timepoint")
LABELS = COLUMNS[2:]
_SETTINGS = {plain_name(option.name): option.name for model in MODELS.values() for option in model.options()}
_SETTINGS["preset"] = "preset"
_EXPECTED = f"a study sheet with the columns {', '.join(COLUMNS)}"


@dataclass(frozen=True)
class Entry:
    """One row. `file` is as the sheet gives it, and `name` is its result folder's."""

    file: str
    path: Path
    animal: str
    group: str
    timepoint: str
    settings: PipelineSettings
    is_trials: bool
    name: str = ""
    source: Source = field(default_factory=Source)  # with the file's hash, if that has been read already

    @property
    def plane(self) -> str | None:
        """Which part of the file is analysed. Two series of one file are two recordings."""
        return self.settings.values()["plane"]


def sheet_cells(path: Path) -> tuple[list[list[str]], int, list[str]]:
    """Return every row as it was typed, which of them is the header, and the columns' own names."""
    rows = read_rows(path, _EXPECTED, verbatim=True)
    top = find_row(rows, lambda names: len(set(COLUMNS) & set(names)) > 1)
    header = [] if top is None else [_SETTINGS.get(plain_name(cell), plain_name(cell)) for cell in rows[top]]
    if top is None or not set(COLUMNS) <= set(header):
        found = f"no column {', '.join(name for name in COLUMNS if name not in header)} in '{path.name}'"
        raise InputError(_EXPECTED, found, "Add or rename it.")
    return rows, top, header


def save_sheet_cells(path: Path, rows: list[list[str]]) -> Path:
    """Write an edited sheet, and return where. A workbook may hold formulas and more sheets, so it gets a copy."""
    delimiter = ","
    if path.suffix.lower() == ".xlsx":
        path = next(free for name in numbered(path.stem) if not (free := path.with_name(f"{name}.csv")).exists())
    else:
        delimiter = delimiter_of(read_text(path, _EXPECTED))
    with writing(path), staged_file(path) as staging, staging.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return path


def load_sheet(path: Path, settings: Sequence[Path] = ()) -> tuple[list[Entry], list[str]]:
    """Return the rows and any warnings. Every fault of the sheet is named in one error."""
    rows, top, header = sheet_cells(path)
    faults, warnings = _check_header(header, rows[top], rows[top + 1 :])
    bases, entries = base_settings(settings), list[Entry]()
    for number, row in enumerate(rows[top + 1 :], 1):
        try:
            entries.append(_entry(dict(zip(header, row, strict=True)), path.resolve().parent, bases, warnings))
        except InputError as error:
            faults.append(f"data row {number}: {error}")
    entries = _with_names(_one_spelling(entries))
    faults += _check_rows(entries, warnings) if entries or faults else ["no row below the header."]
    if faults:
        listed = " ".join(f"({index}) {fault}" for index, fault in enumerate(faults[:8], 1))
        raise InputError(
            "a study sheet without faults", f"{len(faults)} in '{path.name}'", f"Nothing was run. {listed}"
        )
    return entries, list(dict.fromkeys(warnings))


def _check_header(header: list[str], given: list[str], rows: list[list[str]]) -> tuple[list[str], list[str]]:
    faults = [f"the column '{name}' is there twice." for name in sorted(set(header) - {""}) if header.count(name) > 1]
    warnings = []
    for index, (name, cell) in enumerate(zip(header, given, strict=True)):
        if not name and any(row[index] for row in rows):
            faults.append(f"column {index + 1} has entries and no name. Is there a comma in a cell?")
        elif name and name not in (*COLUMNS, *_SETTINGS.values()):
            close = difflib.get_close_matches(name, _SETTINGS, 1, 0.8)
            if close := close or [own for own in _SETTINGS if sorted(own) == sorted(name)]:
                faults.append(f"'{cell}' is no setting. Did you mean '{_SETTINGS[close[0]]}'? If not, rename it.")
            warnings.append(f"The column '{cell}' is no setting, and is not used.")
    return faults, warnings


def _entry(row: dict[str, str], home: Path, bases: dict[str, PipelineSettings], warnings: list[str]) -> Entry:
    row = {name: re.sub("^'(?=[=@+-])", "", cell) for name, cell in row.items()}  # as a draft guards against formulas
    if not row["file"]:
        raise InputError("a file", "an empty cell", "Fill it in, or delete the row.")
    path = home / Path(row["file"].strip('"').replace("\\", "/")).expanduser()  # Windows copies a path with quotes
    is_trials = trials.is_trials(path)
    if (name := plain_name(row["pipeline"]) or ("footprints" if is_trials else "")) not in bases:
        raise InputError(f"a pipeline among {', '.join(bases)}", f"'{row['pipeline']}'", "Correct it.")
    # A table with no animal is meant as trial statistics. If it is missing or damaged, it fails alone.
    if not row["animal"] and (name != "footprints" or path.suffix.lower() not in catwalk.SUFFIXES or is_one_walk(path)):
        raise InputError("an animal or a culture's name", "an empty cell", "Fill it in.")
    options, values = {option.name: option for option in bases[name].options()}, dict[str, Any]()
    for column, cell in row.items():
        if cell and (option := options.get(column)):
            value = option.typed(cell)
            if option.reaches_thousands and re.fullmatch(r"[1-9]\.\d{3}", cell):
                warnings.append(f"'{cell}' is read as {column} {float(cell):g}. If it means thousands, drop the point.")
            values[column] = value.lower() if option.choices or value.lower() in option.offered else value
        elif cell and column == "preset":
            values[column] = cell.lower()
        elif cell and column in _SETTINGS.values():
            warnings.append(f"The {name} pipeline has no setting '{column}', so its rows do not use that column.")
    animal, group, timepoint = (label_text(row[label], f"the {label} column") for label in LABELS)
    settings = bases[name].updated(**values).anchored(home)
    return Entry(row["file"], path.resolve(), animal, group, timepoint, settings, is_trials)


def first_spellings(names: Iterable[str]) -> list[str]:
    """Give names that differ only in case the spelling that comes first."""
    seen: dict[str, str] = {}
    return [seen.setdefault(name.casefold(), name) for name in names]


def _one_spelling(entries: list[Entry]) -> list[Entry]:
    columns = [first_spellings(getattr(entry, label) for entry in entries) for label in LABELS]
    return [replace(e, animal=a, group=g, timepoint=t) for e, a, g, t in zip(entries, *columns, strict=True)]


def _with_names(entries: list[Entry]) -> list[Entry]:
    """Name each row's result folder.

    A folder is named after its file's whole path, so that it stays the same when rows are added or moved.
    """
    named, taken = [], list[str]()
    for entry in entries:
        place = PurePosixPath(entry.file.replace("\\", "/"))
        name = safe_name("_".join([*place.parent.parts, place.stem, place.suffix[1:]]).strip("_"))
        taken.append(name.casefold())
        named.append(replace(entry, name=name if (count := taken.count(taken[-1])) == 1 else f"{name}-{count}"))
    return named


def _names_time_points(entry: Entry) -> bool:
    try:
        return entry.is_trials and any(trials.load_trials(entry.path)["timepoint"])
    except InputError:  # it fails in its own row
        return False


def _check_rows(entries: list[Entry], warnings: list[str]) -> list[str]:
    faults, seen = [], dict[tuple[Path, str | None, str], Entry]()
    timed_by_sheet = [entry for entry in entries if entry.timepoint or not _names_time_points(entry)]
    for label, own in (("group", [e for e in entries if e.animal]), ("timepoint", timed_by_sheet)):
        if 0 < len(blank := [entry.file for entry in own if not getattr(entry, label)]) < len(own):
            faults.append(f"'{blank[0]}' has no {label}, while other rows have one.")
    for entry in entries:
        first = seen.setdefault((entry.path, entry.plane, entry.settings.pipeline), entry)
        if first is not entry and all(getattr(first, label) == getattr(entry, label) for label in LABELS):
            faults.append(f"'{entry.file}' is listed twice.")
        elif first is not entry:
            warnings.append(f"'{entry.file}' stands in several rows. The statistics take them as separate recordings.")
    if runs := list(dict.fromkeys(entry.animal for entry in entries if names_a_run(entry.animal))):
        warnings.append(
            f"These animals are named like single runs, and each counts as an animal: {', '.join(runs[:4])}. "
            "Give all recordings of one animal the same name."
        )
    if missing := [entry.file for entry in entries if not entry.path.exists()]:
        if len(missing) == len(entries):
            faults.append(
                f"none of its files exists, such as '{entries[0].path}'. Paths count from the sheet's folder."
            )
        warnings.append(f"These files do not exist, and fail: {', '.join(missing)}.")
    return faults
