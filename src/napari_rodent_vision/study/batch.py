"""A whole study, from its sheet to its folder."""

from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from napari_rodent_vision.core.spot_check import SpotCheck
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.trials import load_trials
from napari_rodent_vision.progress import Progress, silent
from napari_rodent_vision.study import job, workers
from napari_rodent_vision.study.folders import with_their_folders
from napari_rodent_vision.study.job import Outcome
from napari_rodent_vision.study.measures import known_parameters, names_among
from napari_rodent_vision.study.options import RECORD, Options, chosen_settings
from napari_rodent_vision.study.plates import alike
from napari_rodent_vision.study.plates.layout import Plates
from napari_rodent_vision.study.plates.pooling import with_flags
from napari_rodent_vision.study.result import PLATE_TABLES, RECORDINGS, Study
from napari_rodent_vision.study.saving import StudyFolder, stored_options, stored_surveys
from napari_rodent_vision.study.sheet import Entry, load_sheet
from napari_rodent_vision.study.tabulating import tabulate


def analyze(
    sheet: str | Path,
    output: str | Path,
    *,
    settings: Sequence[str | Path] = (),
    exclude_groups: Sequence[str] = (),
    exclude_failed: bool = False,
    control: str | None = None,
    primary: Sequence[str] = (),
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
        CSV or XLSX with `file, pipeline, animal, group, timepoint`. A column named like a setting overrides it,
        a reason under `excluded` leaves a row out, and any other column is carried into the tables.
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
    primary : names
        The parameters that are the primary outcomes. Their tests come first, and are adjusted as a family of their own.
    reuse_options : bool
        Keep the five options above from the last run in `output`, as far as they are not given. Without this, a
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
    stored = stored_options(folder)
    if reuse_options and stored is not None:
        files = (folder / RECORD, *files)
        options = replace(options, settings=chosen_settings(files)).on_top_of(stored)
    if stored is not None:
        options = replace(options, kept_defaults=stored.kept_defaults)
    entries, warnings = load_sheet(sheet, files, options.kept_defaults)
    _check_groups(entries, options)
    options = replace(options, primary=_checked_primary(primary or options.primary, entries))
    warnings += _reuse_warnings(stored) if reuse_options else _change_warnings(stored, options, entries)

    plates = Plates.of(entries, options.control)
    target = StudyFolder(folder, sheet, options)
    target.prepare([*(entry.analysis.observations for entry in entries), *(PLATE_TABLES if plates else ())])
    spot_check = SpotCheck.in_folder(folder)
    run = partial(_run, worker_count=workers, scheduler=scheduler, progress=progress)
    as_typed = entries
    if plates is not None:
        entries = _measured_alike(plates, target, partial(run, noun="fields that set the plate's method"))
    entries, unused_corrections = with_their_folders(entries, folder / RECORDINGS, progress)
    outcomes = run(job.run_entry, [(entry, folder / RECORDINGS / entry.name, overwrite) for entry in entries])
    if plates is not None:
        outcomes = with_flags(entries, outcomes)

    study = Study(sheet.name, entries, outcomes, list(options.excluded_groups), options.exclude_failed, plates=plates)
    study.surveyed = _set_since(as_typed, entries) if plates else set()
    notes = tabulate(study, options, progress)
    study.spot_check = spot_check
    study.warnings = _failure_warnings(study) + unused_corrections + warnings + notes
    if study.spot_figures is not None:
        study.warnings += study.spot_figures.warnings
    progress("Drawing the figures", 0, 1)
    target.save(study)
    return study


def _measured_alike(plates: Plates, target: StudyFolder, run: alike.Run) -> list[Entry]:
    """Return the rows with the settings that each plate's vehicle shows or, without one, any of its wells."""
    earlier = stored_surveys(target.folder)
    surveys = {}
    for plate in dict.fromkeys(entry.carried["plate"] for entry in plates.entries):
        fields = [entry for entry in plates.entries if entry.carried["plate"] == plate and not entry.excluded]
        untreated = [entry for entry in fields if entry.group == plates.vehicle or entry.carried.get("dose") == "0"]
        surveys[plate] = alike.surveyed(untreated or fields, earlier.get(plate), run)
        if untreated and not surveys[plate]["settings"]:
            surveys[plate] = alike.surveyed(fields, earlier.get(plate), run)
    target.keep_surveys(surveys)
    return [alike.measured_alike(entry, surveys[entry.carried["plate"]]["settings"]) for entry in plates.entries]


def _set_since(earlier: list[Entry], later: list[Entry]) -> set[str]:
    """Return the names of the settings that no row had at first."""
    before, after = ({name for entry in rows for name in entry.settings.chosen_values()} for rows in (earlier, later))
    return after - before


def _checked_primary(names: Sequence[str], entries: list[Entry]) -> tuple[str, ...]:
    """Refuse a primary outcome that no row can have, before any recording is analysed."""
    names = [names] if isinstance(names, str) else names
    possible = []
    for analysis in {entry.analysis.name: entry.analysis for entry in entries}.values():
        possible += analysis.parameters.study_names()
    possible += [
        name for name in names if known_parameters().find(name) and name not in known_parameters().study_names()
    ]
    for entry in entries if names else ():
        if entry.is_trials:
            with suppress(InputError):  # it fails in its own row
                possible += list(load_trials(entry.path)["parameter"].unique())
    return names_among(names, possible, "a primary outcome")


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


def _run(
    work: Callable[..., Outcome],
    jobs: list[tuple],
    worker_count: int | None,
    scheduler: str | None,
    progress: Progress,
    noun: str = "recordings",
) -> list[Outcome]:
    """Call some work with each job's arguments, here or on a cluster. Returns the outcomes in the jobs' order."""
    if not jobs:
        return []
    running = (
        workers.run_on_cluster(work, jobs, scheduler) if scheduler else workers.run_locally(work, jobs, worker_count)
    )
    outcomes: dict[int, Outcome] = {}
    with closing(running):
        for finished in running:
            if finished is not None:
                index, outcome = finished
                outcomes[index] = outcome
            task = f"{len(outcomes)} of {len(jobs)} {noun}"
            if failed := sum(outcome.has_failed for outcome in outcomes.values()):
                task += f", {failed} failed"
            progress(task, len(outcomes), len(jobs))
    return [outcomes[index] for index in range(len(jobs))]
