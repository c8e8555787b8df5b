"""The study sheet: its cells as they were typed, and its rows as entries to analyse."""

import csv
import difflib
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any

from napari_rodent_vision.analyses import ANALYSES
from napari_rodent_vision.core.analysis import Analysis
from napari_rodent_vision.core.settings import PipelineSettings
from napari_rodent_vision.core.source import Source
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.footprints.inputs import is_one_walk
from napari_rodent_vision.io import catwalk, trials
from napari_rodent_vision.io.folder import numbered, safe_name, staged_file
from napari_rodent_vision.io.table_writing import as_typed
from napari_rodent_vision.io.tables import delimiter_of, find_row, label_text, plain_name, read_rows
from napari_rodent_vision.io.text import read_text
from napari_rodent_vision.study.names import names_a_run
from napari_rodent_vision.study.options import SettingsByPipeline, base_settings

COLUMNS = ("file", "pipeline", "animal", "group", "timepoint")
LABELS = COLUMNS[2:]
_SETTING_OF_COLUMN = {"tracked_animal": "animal"}  # for a setting whose own name is taken by a label
_EXPECTED = f"a study sheet with the columns {', '.join(COLUMNS)}"
_TRIALS_PIPELINE = "footprints"  # whose parameters CatWalk's trial statistics have
EXCLUDED = "excluded"  # the column with the reason why a row does not count
PLATE_COLUMNS = ("plate", "well", "field", "dose", "dose_unit")
_NOT_EXCLUDED = ("", "no", "n", "false", "0")
_NO_REASON = ("yes", "y", "x", "true", "1")
_THOUSANDS_OR_DECIMAL = re.compile(r"[1-9]\.\d{3}")  # such as 1.000
_SIMILAR = 0.8  # difflib's ratio, from which a column's name is taken for a misspelt setting
_MOST_FAULTS = 8  # in the one message
_MOST_RUNS = 4  # animals in the warning that they are named like runs


@dataclass(frozen=True)
class Entry:
    """One row. `file` is as the sheet gives it, and `name` is its result folder's.

    `excluded` is the reason why it does not count, if there is one. `carried` has its cells in the further columns.
    """

    file: str
    path: Path
    animal: str
    group: str
    timepoint: str
    analysis: Analysis
    settings: PipelineSettings
    is_trials: bool
    excluded: str = ""
    carried: dict[str, str] = field(default_factory=dict)
    name: str = ""
    source: Source = field(default_factory=Source)  # with the file's hash, if that has been read already

    @property
    def plane(self) -> str | None:
        """Which part of the file is analysed. Two series of one file are two recordings."""
        return self.settings.values().get("plane")

    @property
    def labels(self) -> dict[str, str]:
        """Its animal, group and time point."""
        return {label: getattr(self, label) for label in LABELS}


@dataclass
class _Findings:
    """What is wrong with a sheet. A fault keeps the study from running, and a warning does not."""

    faults: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _setting_columns() -> dict[str, str]:
    """Return the name of every setting that a column may have, by its plain spelling."""
    names = [option.name for analysis in ANALYSES.values() for option in analysis.settings.options()]
    return {plain_name(name): name for name in [*names, *_SETTING_OF_COLUMN, "preset"]}


def sheet_cells(path: Path) -> tuple[list[list[str]], int, list[str]]:
    """Return every row as it was typed, which of them is the header, and the columns' own names."""
    rows = read_rows(path, _EXPECTED, verbatim=True)
    header_row = find_row(rows, lambda names: len(set(COLUMNS) & set(names)) > 1)
    spellings = [] if header_row is None else map(plain_name, rows[header_row])
    known = _setting_columns() | {"exclude": EXCLUDED} | {plain_name(name): name for name in PLATE_COLUMNS}
    header = [known.get(spelling, spelling) for spelling in spellings]

    missing = [name for name in COLUMNS if name not in header]
    if header_row is None or missing:
        raise InputError(_EXPECTED, f"no column {', '.join(missing)} in '{path.name}'", "Add or rename it.")
    return rows, header_row, header


def is_sheet(path: Path) -> bool:
    """Tell a study sheet by its header."""
    try:
        rows = read_rows(path, _EXPECTED, peek=True) if path.suffix.lower() in (".csv", ".xlsx") else []
    except InputError:
        return False
    return find_row(rows, set(COLUMNS).issubset) is not None


def save_sheet_cells(path: Path, rows: list[list[str]]) -> Path:
    """Write an edited sheet, and return where. A workbook may hold formulas and more sheets, so it gets a copy."""
    if path.suffix.lower() == ".xlsx":
        copies = (path.with_name(f"{name}.csv") for name in numbered(path.stem))
        target = next(copy for copy in copies if not copy.exists())
        delimiter = ","
    else:
        target = path
        delimiter = delimiter_of(read_text(path, _EXPECTED))
    with writing(target), staged_file(target) as staging, staging.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return target


def load_sheet(
    path: Path, settings: Sequence[Path] = (), defaults: SettingsByPipeline | None = None
) -> tuple[list[Entry], list[str]]:
    """Return the rows and any warnings. Every fault of the sheet is named in one error."""
    cells, header_row, header = sheet_cells(path)
    rows = cells[header_row + 1 :]
    findings = _Findings()
    _check_header(header, cells[header_row], rows, findings)

    bases = base_settings(settings, defaults)
    home = path.resolve().parent
    further = {name: typed for name, typed in zip(header, cells[header_row], strict=True) if _is_further(name)}
    further |= {name: name for name in PLATE_COLUMNS if name in further}
    entries = []
    for number, row in enumerate(rows, 1):
        by_column = {column: as_typed(cell) for column, cell in zip(header, row, strict=True)}
        try:
            carried = {typed: label_text(by_column[name], f"the {typed} column") for name, typed in further.items()}
            entries.append(replace(_entry(by_column, home, bases, findings), carried=carried))
        except InputError as error:
            findings.faults.append(f"data row {number}: {error}")
    if not entries and not findings.faults:
        findings.faults.append("no row below the header.")

    entries = _with_folder_names(_in_one_spelling(entries))
    _check_labels([entry for entry in entries if not entry.excluded], findings)
    _check_files(entries, findings)
    if findings.faults:
        raise _refusal(findings.faults, path)
    return entries, list(dict.fromkeys(findings.warnings))


def _refusal(faults: list[str], path: Path) -> InputError:
    """Return the one error that lists a sheet's faults."""
    listed = " ".join(f"({number}) {fault}" for number, fault in enumerate(faults[:_MOST_FAULTS], 1))
    return InputError("a study sheet without faults", f"{len(faults)} in '{path.name}'", f"Nothing was run. {listed}")


def _check_header(header: list[str], as_typed: list[str], rows: list[list[str]], findings: _Findings) -> None:
    """Find columns that are doubled, have no name, or are no setting."""
    for name in sorted(set(header) - {""}):
        if header.count(name) > 1:
            findings.faults.append(f"the column '{name}' is there twice.")

    settings = _setting_columns()
    for index, (name, typed) in enumerate(zip(header, as_typed, strict=True)):
        if not name:
            if any(row[index] for row in rows):
                findings.faults.append(f"column {index + 1} has entries and no name. Is there a comma in a cell?")
        elif _is_further(name) and name not in PLATE_COLUMNS:
            if meant := _misspelt_setting(name, settings):
                findings.faults.append(f"'{typed}' is no setting. Did you mean '{meant}'? If not, rename it.")
            findings.warnings.append(f"The column '{typed}' is no setting. It is only carried into the tables.")


def _is_further(column: str) -> bool:
    """Tell a column of the user's own, such as `sex`."""
    return column not in ("", *COLUMNS, EXCLUDED, *_setting_columns().values())


def _misspelt_setting(column: str, settings: dict[str, str]) -> str | None:
    """Return the setting whose name is much like a column's, or has the same letters in another order."""
    similar = difflib.get_close_matches(column, settings, n=1, cutoff=_SIMILAR)
    anagrams = [spelling for spelling in settings if sorted(spelling) == sorted(column)]
    candidates = similar + anagrams
    return settings[candidates[0]] if candidates else None


def _entry(row: dict[str, str], home: Path, bases: dict[str, PipelineSettings], findings: _Findings) -> Entry:
    """Read one row. Its paths count from `home`, and its settings go on top of the `bases` of its pipeline."""
    if not row["file"]:
        raise InputError("a file", "an empty cell", "Fill it in, or delete the row.")
    typed_path = row["file"].strip('"').replace("\\", "/")  # Windows copies a path with quotes
    path = home / Path(typed_path).expanduser()

    is_trials = trials.is_trials(path)
    pipeline = plain_name(row["pipeline"])
    if is_trials and not pipeline:
        pipeline = _TRIALS_PIPELINE
    if pipeline not in bases:
        raise InputError(f"a pipeline among {', '.join(bases)}", f"'{row['pipeline']}'", "Correct it.")
    excluded = exclusion_in(row.get(EXCLUDED, ""))
    row["animal"] = row["animal"] or row.get("well", "")
    if not row["animal"] and not excluded and not _may_be_trials(path, pipeline):
        raise InputError("an animal or a culture's name", "an empty cell", "Fill it in.")

    values = _setting_values(row, bases[pipeline], findings)
    animal, group, timepoint = (label_text(row[label], f"the {label} column") for label in LABELS)
    settings = bases[pipeline].updated(**values).anchored(home)
    analysis = ANALYSES[pipeline]
    return Entry(row["file"], path.resolve(), animal, group, timepoint, analysis, settings, is_trials, excluded)


def exclusion_in(cell: str) -> str:
    """Return the reason that a cell of the column `excluded` gives, or nothing if its row counts.

    Examples
    --------
    >>> [exclusion_in(cell) for cell in ("no", "x", "the belt stopped")]
    ['', 'no reason was given', 'the belt stopped']
    """
    if cell.casefold() in _NOT_EXCLUDED:
        return ""
    return "no reason was given" if cell.casefold() in _NO_REASON else cell


def _may_be_trials(path: Path, pipeline: str) -> bool:
    """Tell whether a row without an animal is meant as trial statistics. A missing or damaged table fails alone."""
    is_table = path.suffix.lower() in catwalk.SUFFIXES
    return pipeline == _TRIALS_PIPELINE and is_table and not is_one_walk(path)


def _setting_values(row: dict[str, str], base: PipelineSettings, findings: _Findings) -> dict[str, Any]:
    """Return the settings that a row's further columns give to its pipeline."""
    options = {option.name: option for option in base.options()}
    values = {}
    for column, cell in row.items():
        if not cell or column in COLUMNS:
            continue
        if column == "preset":
            values[column] = cell.lower()
        elif option := options.get(_SETTING_OF_COLUMN.get(column, column)):
            value = option.typed(cell)
            is_a_name = option.choices or value.lower() in option.offered
            values[option.name] = value.lower() if is_a_name else value
            if option.reaches_thousands and _THOUSANDS_OR_DECIMAL.fullmatch(cell):
                warning = f"'{cell}' is read as {column} {float(cell):g}. If it means thousands, drop the point."
                findings.warnings.append(warning)
        elif column in _setting_columns().values():
            warning = f"The {base.pipeline} pipeline has no setting '{column}', so its rows do not use that column."
            findings.warnings.append(warning)
    return values


def first_spellings(names: Iterable[str]) -> list[str]:
    """Give names that differ only in case the spelling that comes first.

    Examples
    --------
    >>> first_spellings(["Sham", "SCI", "sham"])
    ['Sham', 'SCI', 'Sham']
    """
    spellings: dict[str, str] = {}
    return [spellings.setdefault(name.casefold(), name) for name in names]


def _in_one_spelling(entries: list[Entry]) -> list[Entry]:
    """Spell each animal, group and time point as its first row does."""
    animals = first_spellings(entry.animal for entry in entries)
    groups = first_spellings(entry.group for entry in entries)
    timepoints = first_spellings(entry.timepoint for entry in entries)
    return [
        replace(entry, animal=animal, group=group, timepoint=timepoint)
        for entry, animal, group, timepoint in zip(entries, animals, groups, timepoints, strict=True)
    ]


def _with_folder_names(entries: list[Entry]) -> list[Entry]:
    """Name each row's result folder.

    A folder is named after its file's whole path, so that it stays the same when rows are added or moved.
    """
    uses: Counter[str] = Counter()
    named = []
    for entry in entries:
        file = PurePosixPath(entry.file.replace("\\", "/"))
        words = [*file.parent.parts, file.stem, file.suffix.removeprefix(".")]
        name = safe_name("_".join(words).strip("_"))
        uses[name.casefold()] += 1
        count = uses[name.casefold()]
        named.append(replace(entry, name=name if count == 1 else f"{name}-{count}"))
    return named


def _names_its_time_points(entry: Entry) -> bool:
    """Tell trial statistics that have time points of their own."""
    try:
        return entry.is_trials and any(trials.load_trials(entry.path)["timepoint"])
    except InputError:  # it fails in its own row
        return False


def _check_labels(entries: list[Entry], findings: _Findings) -> None:
    """Find rows that lack the group or the time point that others have."""
    needing = {
        "group": [entry for entry in entries if entry.animal],
        "timepoint": [entry for entry in entries if entry.timepoint or not _names_its_time_points(entry)],
    }
    for label, rows in needing.items():
        without = [entry.file for entry in rows if not entry.labels[label]]
        if 0 < len(without) < len(rows):
            findings.faults.append(f"'{without[0]}' has no {label}, while other rows have one.")


def _check_files(entries: list[Entry], findings: _Findings) -> None:
    """Find files that are listed twice or missing, and animals that are named like single runs."""
    first_rows: dict[tuple[Path, str | None, str | None, str], Entry] = {}
    for entry in entries:
        recording = (entry.path, entry.plane, entry.settings.values().get("animal"), entry.settings.pipeline)
        first = first_rows.setdefault(recording, entry)
        if first is entry:
            continue
        if first.labels == entry.labels:
            findings.faults.append(f"'{entry.file}' is listed twice.")
        else:
            warning = f"'{entry.file}' stands in several rows. The statistics take them as separate recordings."
            findings.warnings.append(warning)

    runs = list(dict.fromkeys(entry.animal for entry in entries if names_a_run(entry.animal)))
    if runs:
        findings.warnings.append(
            f"These animals are named like single runs, and each counts as an animal: {', '.join(runs[:_MOST_RUNS])}. "
            "Give all recordings of one animal the same name."
        )

    missing = [entry.file for entry in entries if not entry.path.exists()]
    if missing:
        findings.warnings.append(f"These files do not exist, and fail: {', '.join(missing)}.")
    if missing and len(missing) == len(entries):
        fault = f"none of its files exists, such as '{entries[0].path}'. Paths count from the sheet's folder."
        findings.faults.append(fault)
