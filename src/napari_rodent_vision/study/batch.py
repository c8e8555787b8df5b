"""A whole study, from its sheet to its folder."""

import json
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from napari_rodent_vision import __version__
from napari_rodent_vision.core.progress import Progress, silent
from napari_rodent_vision.core.settings import FORMAT_VERSION, read_record
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.io.folder import finish_write, staged_folder
from napari_rodent_vision.io.tables import save_csv
from napari_rodent_vision.io.trials import load_trials
from napari_rodent_vision.study import job, report, statistics, workers
from napari_rodent_vision.study.folders import with_their_folders
from napari_rodent_vision.study.job import Outcome
from napari_rodent_vision.study.prism import save_prism
from napari_rodent_vision.study.result import Study
from napari_rodent_vision.study.sheet import LABELS, Entry, first_spellings, load_sheet

_RECORD = "study.json"
_FILES = ("status.csv", "measurements.csv", "animals.csv", "statistics.csv", "prism.xlsx", "report.html", _RECORD)


def analyze(
    sheet: str | Path,
    output: str | Path,
    *,
    settings: Sequence[str | Path] = (),
    exclude_groups: Sequence[str] = (),
    exclude_failed: bool = False,
    control: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Study:
    """Analyse every row of a study sheet, compare the groups, and write the study's folder.

    Parameters
    ----------
    sheet : path
        CSV or XLSX with `file, pipeline, animal, group, timepoint`. A column named like a setting overrides it.
    output : path
        Rows that this folder holds, with the same input and settings, are not analysed again.
    settings : paths
        Settings files, one per pipeline.
    exclude_groups : names
        Groups to leave out of the tables and the report.
    exclude_failed : bool
        Also leave out the recordings whose verdict is `failed`.
    control : str, optional
        The group that the others are compared with.
    workers : int, optional
        Local processes. By default one per core.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers see the same files at the same paths.
    overwrite : bool
        Give up corrections where the input or the settings have changed.
    progress : callable, optional
        Called with (task, done, total). Raise `Cancelled` in it to stop; finished rows are kept.
    """
    folder, progress = Path(output).resolve(), progress or silent
    progress("Checking the sheet", 0, 1)
    entries, warnings = load_sheet(Path(sheet), [Path(file) for file in settings])
    _check_groups(entries, exclude_groups, control)
    earlier = _earlier_files(folder)
    entries, unused = with_their_folders(entries, folder / "recordings", progress)
    outcomes = _run(entries, folder, workers, scheduler, overwrite, progress)
    table = _measurements(entries, outcomes, exclude_failed)
    left_out = table["group"].str.casefold().isin([name.casefold() for name in exclude_groups])
    kept = table[~left_out].reset_index(drop=True)
    study = Study(Path(sheet).name, entries, outcomes, kept, list(exclude_groups), exclude_failed)
    study.animals, study.statistics, notes = statistics.analysed(study.measurements, control, progress)
    study.warnings = _failure_warnings(study) + unused + warnings + notes
    progress("Writing the report", 0, 1)
    _save(study, folder, earlier)
    return study


def _failure_warnings(study: Study) -> list[str]:
    if not (files := study.failed_files):
        return []
    what = f"{len(files)} recording(s) failed their checks"
    if study.exclude_failed:
        return [f"{what} and are left out of the statistics: {', '.join(files)}."]
    return [
        f"{what} and are still in the statistics: {', '.join(files)}. "
        "Correct them, or leave them out with --exclude-failed."
    ]


def _check_groups(entries: list[Entry], excluded: Sequence[str], control: str | None) -> None:
    groups = {entry.group for entry in entries}
    for entry in (entry for entry in entries if entry.is_trials and (excluded or control)):
        with suppress(InputError):  # it fails in its own row
            groups |= set(load_trials(entry.path)["group"])
    for name in (*excluded, *([control] if control else [])):
        if name.casefold() not in {group.casefold() for group in groups}:
            raise InputError(f"a group among {', '.join(sorted(groups - {''}))}", f"'{name}'", "Correct its name.")


def _earlier_files(folder: Path) -> set[str]:
    """Return the files of the study that is in a folder. Refuse one in which other files would be replaced."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        finish_write(folder)
    files = read_record(folder / _RECORD).get("files", []) if (folder / _RECORD).exists() else []
    earlier = {Path(name).name for name in files}
    if others := [name for name in _FILES if name not in earlier and (folder / name).exists()]:
        raise InputError("a folder for the study", f"another '{others[0]}' in '{folder}'", "Choose another folder.")
    return earlier


def _run(
    entries: list[Entry], folder: Path, count: int | None, scheduler: str | None, overwrite: bool, progress: Progress
) -> list[Outcome]:
    jobs = [(entry, folder / "recordings" / entry.name, overwrite) for entry in entries]
    run: Any = workers.run_on_cluster if scheduler else workers.run_locally
    outcomes: dict[int, Outcome] = {}
    with closing(run(job.run_entry, jobs, scheduler or count)) as finished:
        for news in finished:
            outcomes.update([news] if news else [])
            failed = sum(outcome.measurements is None for outcome in outcomes.values())
            progress(
                f"{len(outcomes)} of {len(jobs)} recordings" + f", {failed} failed" * bool(failed),
                len(outcomes),
                len(jobs),
            )
    return [outcomes[index] for index in range(len(jobs))]


def _measurements(entries: list[Entry], outcomes: list[Outcome], exclude_failed: bool) -> pd.DataFrame:
    columns, parts = ["file", *LABELS, "parameter", "value", "unit"], []
    for entry, outcome in zip(entries, outcomes, strict=True):
        if outcome.measurements is not None and not (exclude_failed and outcome.quality.verdict == "failed"):
            given = {
                name: value for name in LABELS if (value := getattr(entry, name)) or name not in outcome.measurements
            }
            if entry.is_trials:  # one name in the sheet would make many animals, or many time points, one
                given.pop("animal", None)
                if outcome.measurements["timepoint"].nunique() > 1:
                    given.pop("timepoint", None)
            parts.append(outcome.measurements.assign(file=entry.file, **given)[columns])
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)
    return table.assign(**{name: pd.Series(first_spellings(table[name]), dtype=str) for name in LABELS})


def _save(study: Study, folder: Path, earlier: set[str]) -> None:
    with writing(folder), staged_folder(folder, replaceable=earlier) as staging:
        for name in ("status", "measurements", "animals", "statistics"):
            save_csv(staging / f"{name}.csv", getattr(study, name))
        save_prism(staging / "prism.xlsx", study.animals, report.key_parameters(study.animals))
        report.save_report(study, staging)
        files = sorted([_RECORD, *(file.name for file in staging.iterdir())])
        record = {"format_version": FORMAT_VERSION, "package_version": __version__, "sheet": study.name}
        record |= {"excluded_groups": study.excluded, "exclude_failed": study.exclude_failed}
        record |= {"warnings": study.warnings, "files": files}
        (staging / _RECORD).write_text(json.dumps(record, indent=2, ensure_ascii=False), encoding="utf-8")
