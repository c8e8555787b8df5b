"""A whole study, from its sheet to its folder."""

import json
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from napari_rodent_vision import __version__
from napari_rodent_vision.core.settings import FORMAT_VERSION, read_record
from napari_rodent_vision.core.spot_check import SpotCheck
from napari_rodent_vision.core.spot_figures import FIGURES_FILE
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.io.folder import finish_write, staged_file, staged_folder
from napari_rodent_vision.io.table_writing import save_csv
from napari_rodent_vision.io.trials import load_trials
from napari_rodent_vision.progress import Progress, silent
from napari_rodent_vision.study import job, report, statistics, workers
from napari_rodent_vision.study.folders import with_their_folders
from napari_rodent_vision.study.job import Outcome
from napari_rodent_vision.study.options import RECORD, Options, chosen_settings
from napari_rodent_vision.study.prism import save_prism
from napari_rodent_vision.study.result import RECORDINGS, Study
from napari_rodent_vision.study.sheet import LABELS, Entry, first_spellings, load_sheet

_FILES = ("status.csv", "measurements.csv", "animals.csv", "statistics.csv", "prism.xlsx", "report.html", RECORD)
_MEASUREMENT_COLUMNS = ["file", *LABELS, "parameter", "value", "unit"]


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

    Examples
    --------
    >>> lines = ["file,pipeline,animal,group,timepoint", "sample_data/simulated_limb_tracks.csv,limb,rat1,sham,day 0"]
    >>> _ = Path("study.csv").write_text("\\n".join(lines))
    >>> study = analyze("study.csv", "results/study")
    >>> study.status[["status", "verdict"]]
      status verdict
    0   done    good
    """
    sheet = Path(sheet)
    folder = Path(output).resolve()
    progress = progress or silent
    progress("Checking the sheet", 0, 1)

    files = tuple(Path(file).absolute() for file in settings)
    options = Options(chosen_settings(files), files, control, tuple(exclude_groups), exclude_failed)
    stored = _stored_options(folder)
    if reuse_options and stored is not None:
        files = (folder / RECORD, *files)
        options = _on_top_of(stored, replace(options, settings=chosen_settings(files)))
    if stored is not None:
        options = replace(options, kept_defaults=stored.kept_defaults)
    entries, warnings = load_sheet(sheet, files, options.kept_defaults)
    _check_groups(entries, options)
    warnings += _reuse_warnings(stored) if reuse_options else _change_warnings(stored, options, entries)

    replaceable = _earlier_files(folder)
    spot_check = SpotCheck.in_folder(folder)
    if stored is None:  # so that a first run that is killed can go on with its options
        with writing(folder), staged_file(folder / RECORD) as staging:
            _write_record(staging, sheet.name, options, [], [RECORD])
        replaceable.add(RECORD)
    entries, unused_corrections = with_their_folders(entries, folder / RECORDINGS, progress)
    jobs = [(entry, folder / RECORDINGS / entry.name, overwrite) for entry in entries]
    outcomes = _run(jobs, workers, scheduler, progress)

    measurements = _measurements(entries, outcomes, options)
    study = Study(sheet.name, entries, outcomes, measurements, list(options.excluded_groups), options.exclude_failed)
    study.animals, study.statistics, notes = statistics.analysed(measurements, options.control, progress)
    study.spot_check = spot_check
    study.warnings = _failure_warnings(study) + unused_corrections + warnings + notes
    if study.spot_figures is not None:
        study.warnings += study.spot_figures.warnings
    progress("Writing the report", 0, 1)
    _save(study, options, folder, replaceable)
    return study


def _stored_options(folder: Path) -> Options | None:
    """Return the options of the study that a folder holds, if it holds one."""
    finish_write(folder)
    return Options.load(folder / RECORD) if (folder / RECORD).exists() else None


def _on_top_of(stored: Options, given: Options) -> Options:
    """Fill the options that were not given with the stored ones."""
    files = dict.fromkeys([*stored.settings_files, *given.settings_files])
    return Options(
        settings=given.settings,
        settings_files=tuple(files),
        control=given.control or stored.control,
        excluded_groups=given.excluded_groups or stored.excluded_groups,
        exclude_failed=given.exclude_failed or stored.exclude_failed,
    )


def _reuse_warnings(stored: Options | None) -> list[str]:
    """Warn if the options that were to be reused are not there."""
    if stored is None:
        return ["This folder held no study, so there were no options to reuse."]
    if stored.settings is None:
        return ["The earlier run stored neither its settings nor its control. If it had any, give them again."]
    return []


def _change_warnings(stored: Options | None, options: Options, entries: list[Entry]) -> list[str]:
    """Warn if this run's options are not those of the last, which may be an oversight."""
    if stored is None:
        return []
    pipelines = dict.fromkeys(entry.settings.pipeline for entry in entries)
    differences = "; ".join(options.differences(stored, pipelines))
    if not differences:
        return []
    return [
        f"The options differ from the last run's: {differences}. If you did not mean that, run it again "
        "with the earlier ones. From then on, --reuse-options keeps them."
    ]


def _failure_warnings(study: Study) -> list[str]:
    """Warn of the recordings whose verdict is `failed`, and say whether they count."""
    if not study.failed_files:
        return []
    failure = f"{len(study.failed_files)} recording(s) failed their checks"
    files = ", ".join(study.failed_files)
    if study.exclude_failed:
        return [f"{failure} and are left out of the statistics: {files}."]
    remedy = "Correct them, or leave them out with --exclude-failed."
    return [f"{failure} and are still in the statistics: {files}. {remedy}"]


def _check_groups(entries: list[Entry], options: Options) -> None:
    """Refuse a control or an excluded group that no row has, before any recording is analysed."""
    named = list(options.excluded_groups)
    if options.control:
        named.append(options.control)
    if not named:
        return
    groups = {entry.group for entry in entries}
    for entry in entries:
        if entry.is_trials:
            with suppress(InputError):  # it fails in its own row
                groups |= set(load_trials(entry.path)["group"])
    for name in named:
        if name.casefold() not in map(str.casefold, groups):
            listed = ", ".join(sorted(groups - {""}))
            raise InputError(f"a group among {listed}", f"'{name}'", "Correct its name.")


def _earlier_files(folder: Path) -> set[str]:
    """Return the files of the study that is in a folder. Refuse one in which other files would be replaced."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        finish_write(folder)
    record = read_record(folder / RECORD) if (folder / RECORD).exists() else {}
    earlier = {Path(name).name for name in record.get("files", [])}
    for name in _FILES:
        if name not in earlier and (folder / name).exists():
            raise InputError("a folder for the study", f"another '{name}' in '{folder}'", "Choose another folder.")
    return earlier


def _run(jobs: list[tuple], worker_count: int | None, scheduler: str | None, progress: Progress) -> list[Outcome]:
    """Call `run_entry` with each job's arguments, here or on a cluster. Returns the outcomes in the jobs' order."""
    if scheduler:
        running = workers.run_on_cluster(job.run_entry, jobs, scheduler)
    else:
        running = workers.run_locally(job.run_entry, jobs, worker_count)
    outcomes: dict[int, Outcome] = {}
    with closing(running):
        for finished in running:
            if finished is not None:
                index, outcome = finished
                outcomes[index] = outcome
            task = f"{len(outcomes)} of {len(jobs)} recordings"
            if failed := sum(not outcome.is_measured for outcome in outcomes.values()):
                task += f", {failed} failed"
            progress(task, len(outcomes), len(jobs))
    return [outcomes[index] for index in range(len(jobs))]


def _measurements(entries: list[Entry], outcomes: list[Outcome], options: Options) -> pd.DataFrame:
    """Return `measurements.csv`: the numbers of every row that counts, each with its labels."""
    tables = []
    for entry, outcome in zip(entries, outcomes, strict=True):
        is_left_out = options.exclude_failed and outcome.quality.verdict == "failed"
        if outcome.is_measured and not is_left_out:
            tables.append(_labelled(outcome.measurements, entry))
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=_MEASUREMENT_COLUMNS)
    for label in LABELS:
        table[label] = pd.Series(first_spellings(table[label]), dtype=str)
    is_excluded = table["group"].str.casefold().isin(options.left_out)
    return table[~is_excluded].reset_index(drop=True)


def _labelled(measurements: pd.DataFrame, entry: Entry) -> pd.DataFrame:
    """Give one row's measurements its file and labels. Trial statistics keep those of their own that the row lacks."""
    labels = {label: name for label, name in entry.labels.items() if name or label not in measurements}
    if entry.is_trials:  # one name in the sheet would make many animals, or many time points, one
        labels.pop("animal", None)
        if measurements["timepoint"].nunique() > 1:
            labels.pop("timepoint", None)
    return measurements.assign(file=entry.file, **labels)[_MEASUREMENT_COLUMNS]


def _save(study: Study, options: Options, folder: Path, replaceable: set[str]) -> None:
    """Write the study's own files, all or none."""
    with writing(folder), staged_folder(folder, replaceable=replaceable) as staging:
        for name in ("status", "measurements", "animals", "statistics"):
            save_csv(staging / f"{name}.csv", getattr(study, name))
        save_prism(staging / "prism.xlsx", study.animals, report.key_parameters(study.animals))
        if study.spot_figures is not None:  # its answers are no run's to replace
            save_csv(staging / FIGURES_FILE, study.spot_figures.table)
        report.save_report(study, staging)
        written = [file.name for file in staging.iterdir()]
        _write_record(staging / RECORD, study.name, options, study.warnings, sorted([RECORD, *written]))


def _write_record(path: Path, sheet: str, options: Options, warnings: list[str], files: list[str]) -> None:
    """Write `study.json`."""
    record = {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "sheet": sheet,
        **options.record(),
        "warnings": warnings,
        "files": files,
    }
    path.write_text(json.dumps(record, indent=2, ensure_ascii=False), encoding="utf-8")
