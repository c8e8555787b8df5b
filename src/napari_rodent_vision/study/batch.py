"""A whole study, from its sheet to its folder."""

import json
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from napari_rodent_vision import __version__
from napari_rodent_vision.core.settings import FORMAT_VERSION, read_record
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.io.folder import finish_write, staged_file, staged_folder
from napari_rodent_vision.io.tables import save_csv
from napari_rodent_vision.io.trials import load_trials
from napari_rodent_vision.progress import Progress, silent
from napari_rodent_vision.study import job, report, statistics, workers
from napari_rodent_vision.study.folders import with_their_folders
from napari_rodent_vision.study.job import Outcome
from napari_rodent_vision.study.options import RECORD, Options, chosen_settings
from napari_rodent_vision.study.prism import save_prism
from napari_rodent_vision.study.result import Study
from napari_rodent_vision.study.sheet import LABELS, Entry, first_spellings, load_sheet

_FILES = ("status.csv", "measurements.csv", "animals.csv", "statistics.csv", "prism.xlsx", "report.html", RECORD)


def analyze(
    sheet: str | Path,
    output: str | Path,
    *,
    settings: Sequence[str | Path] = (),
    exclude_groups: Sequence[str] = (),
    exclude_failed: bool = False,
    control: str | None = None,
    reuse_options: bool = False,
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
        Settings files. They add up: a null or a default overrides nothing, and otherwise the later file wins.
    exclude_groups : names
        Groups to leave out of the tables and the report.
    exclude_failed : bool
        Also leave out the recordings whose verdict is `failed`.
    control : str, optional
        The group that the others are compared with.
    reuse_options : bool
        Keep the four options above from the last run in `output`, as far as they are not given. Without this, a
        warning names those that differ.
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
    files = tuple(Path(file).absolute() for file in settings)
    options = Options(chosen_settings(files), files, control, tuple(exclude_groups), exclude_failed)
    stored = _stored_options(folder)
    if reuse_options and stored is not None:
        files = (folder / RECORD, *files)
        options = _on_top_of(stored, replace(options, settings=chosen_settings(files)))
    entries, warnings = load_sheet(Path(sheet), files)
    _check_groups(entries, options.excluded_groups, options.control)
    warnings += _reuse_warnings(stored) if reuse_options else _change_warnings(stored, options, entries)
    earlier = _earlier_files(folder)
    if stored is None:  # so that a first run that is killed can go on with its options
        with writing(folder), staged_file(folder / RECORD) as staging:
            _write_record(staging, Path(sheet).name, options, [], [RECORD])
        earlier.add(RECORD)
    entries, unused = with_their_folders(entries, folder / "recordings", progress)
    outcomes = _run(entries, folder, workers, scheduler, overwrite, progress)
    table = _measurements(entries, outcomes, options.exclude_failed)
    left_out = table["group"].str.casefold().isin([name.casefold() for name in options.excluded_groups])
    kept = table[~left_out].reset_index(drop=True)
    study = Study(Path(sheet).name, entries, outcomes, kept, list(options.excluded_groups), options.exclude_failed)
    study.animals, study.statistics, notes = statistics.analysed(study.measurements, options.control, progress)
    study.warnings = _failure_warnings(study) + unused + warnings + notes
    progress("Writing the report", 0, 1)
    _save(study, options, folder, earlier)
    return study


def _stored_options(folder: Path) -> Options | None:
    finish_write(folder)
    return Options.load(folder / RECORD) if (folder / RECORD).exists() else None


def _on_top_of(stored: Options, given: Options) -> Options:
    """Fill the options that were not given with the stored ones."""
    return Options(
        given.settings,
        tuple(dict.fromkeys([*stored.settings_files, *given.settings_files])),
        given.control or stored.control,
        given.excluded_groups or stored.excluded_groups,
        given.exclude_failed or stored.exclude_failed,
    )


def _reuse_warnings(stored: Options | None) -> list[str]:
    if stored is None:
        return ["This folder held no study, so there were no options to reuse."]
    if stored.settings is None:
        return ["The earlier run stored neither its settings nor its control. If it had any, give them again."]
    return []


def _change_warnings(stored: Options | None, options: Options, entries: list[Entry]) -> list[str]:
    pipelines = dict.fromkeys(entry.settings.pipeline for entry in entries)
    if stored is None or not (differences := list(options.differences(stored, pipelines))):
        return []
    return [
        f"The options differ from the last run's: {'; '.join(differences)}. If you did not mean that, run it again "
        "with the earlier ones. From then on, --reuse-options keeps them."
    ]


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
    files = read_record(folder / RECORD).get("files", []) if (folder / RECORD).exists() else []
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


def _save(study: Study, options: Options, folder: Path, earlier: set[str]) -> None:
    with writing(folder), staged_folder(folder, replaceable=earlier) as staging:
        for name in ("status", "measurements", "animals", "statistics"):
            save_csv(staging / f"{name}.csv", getattr(study, name))
        save_prism(staging / "prism.xlsx", study.animals, report.key_parameters(study.animals))
        report.save_report(study, staging)
        files = sorted([RECORD, *(file.name for file in staging.iterdir())])
        _write_record(staging / RECORD, study.name, options, study.warnings, files)


def _write_record(path: Path, sheet: str, options: Options, warnings: list[str], files: list[str]) -> None:
    record: dict[str, Any] = {"format_version": FORMAT_VERSION, "package_version": __version__, "sheet": sheet}
    record |= options.record()
    record |= {"warnings": warnings, "files": files}
    path.write_text(json.dumps(record, indent=2, ensure_ascii=False), encoding="utf-8")
