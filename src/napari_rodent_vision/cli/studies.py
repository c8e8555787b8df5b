"""The commands that draft a study, run it, and draw its figures."""

from pathlib import Path
from typing import Annotated

import typer

from napari_rodent_vision import study
from napari_rodent_vision.cli.options import output_option, overwrite_option
from napari_rodent_vision.cli.terminal import SOME_FAILED, echo_each, errors_as_messages, progress_bar
from napari_rodent_vision.errors import InputError

_SHEET = typer.Argument(metavar="STUDY", help="CSV or XLSX: file, pipeline, animal, group, timepoint.")
_SETTINGS = typer.Option(metavar="FILE", help="Several files add up, and the sheet wins.")
_EXCLUDE_FAILED = typer.Option("--exclude-failed", help="Leave out recordings whose verdict is failed.")
_REUSE = typer.Option("--reuse-options", help="Keep the last run's options, as far as none are given.")
_PRIMARY = typer.Option(metavar="PARAMETER", help="A primary outcome. Give it once for each.")
_PATTERN = typer.Option(help='What the parts of a name are, as in "{group}-{animal}". By default they are guessed.')
_PIPELINE = typer.Option(metavar="NAME", help="By default it is recognised from the files.")
_PLATE_MAP = typer.Option(metavar="MAP.csv", help="The group and the dose of each well, as a table or a grid.")
_PARAMETER = typer.Option(metavar="NAME", help="Draw it. Give it once for each, in order.")
_COLOUR = typer.Option("--colour", "--color", metavar="GROUP=COLOUR", help="As in sham=#0072B2 or sham=teal.")


def draft(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The recordings, which may be in further folders.")],
    output: Annotated[Path, output_option("STUDY.csv", "The sheet to write.")],
    pattern: Annotated[str | None, _PATTERN] = None,
    pipeline: Annotated[str | None, _PIPELINE] = None,
    plate_map: Annotated[Path | None, _PLATE_MAP] = None,
    overwrite: Annotated[bool, overwrite_option("Replace a sheet that is there.")] = False,
) -> None:
    """Write a study sheet with a row for each recording in a folder."""
    from napari_rodent_vision.study.draft import draft_sheet
    from napari_rodent_vision.study.listing import list_recordings

    with errors_as_messages():
        if output.exists() and not overwrite:
            raise InputError("a new sheet", f"that '{output}' exists", "Choose another name, or give --overwrite.")
        listing = list_recordings(folder, pipeline)
        drafted = draft_sheet(listing, pattern, plate_map)
        drafted.save(output)
    typer.echo(f"{len(drafted.table)} row(s) for the {listing.pipeline} pipeline -> {output}")
    typer.echo(f"  {drafted.summary}")
    echo_each("  Left out: ", drafted.left_out_lines)


def batch(
    sheet: Annotated[Path, _SHEET],
    output: Annotated[Path, output_option("DIR", "The study's folder.")],
    settings: Annotated[list[Path] | None, _SETTINGS] = None,
    exclude_group: Annotated[list[str] | None, typer.Option(metavar="GROUP", help="Leave it out.")] = None,
    exclude_failed: Annotated[bool, _EXCLUDE_FAILED] = False,
    control: Annotated[str | None, typer.Option(metavar="GROUP", help="Compare the others with it.")] = None,
    primary: Annotated[list[str] | None, _PRIMARY] = None,
    reuse_options: Annotated[bool, _REUSE] = False,
    workers: Annotated[int | None, typer.Option(min=1, help="Local processes. Default: one per core.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    overwrite: Annotated[bool, overwrite_option("Give up corrections where something changed.")] = False,
) -> None:
    """Analyse a study's recordings and compare its groups. A second run redoes only what changed."""
    with errors_as_messages(), progress_bar() as progress:
        finished = study.analyze(
            sheet,
            output,
            settings=settings or (),
            exclude_groups=exclude_group or (),
            exclude_failed=exclude_failed,
            control=control,
            primary=primary or (),
            reuse_options=reuse_options,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            progress=progress,
        )
    failures = [f"{entry.file}: {outcome.message}" for entry, outcome in finished.failures]
    typer.echo(f"Verdicts: {finished.tally}")
    typer.echo(f"{len(finished.measured)} done, {len(failures)} failed -> {output / 'report.html'}")
    echo_each("  Plate ", (f"{plate}: {words}" for plate, words in finished.plate_methods.items()))
    echo_each("  Failed: ", failures)
    echo_each("  Excluded: ", (f"{entry.file}: {entry.excluded}" for entry in finished.excluded_entries))
    echo_each("  Warning: ", finished.warnings)
    raise typer.Exit(SOME_FAILED if failures else 0)


def figures(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A study's folder.")],
    parameter: Annotated[list[str] | None, _PARAMETER] = None,
    group: Annotated[list[str] | None, typer.Option(metavar="NAME", help="The groups, in order.")] = None,
    timepoint: Annotated[list[str] | None, typer.Option(metavar="NAME", help="The time points, in order.")] = None,
    colour: Annotated[list[str] | None, _COLOUR] = None,
    columns: Annotated[int | None, typer.Option(min=1, max=2, help="The width: 1 is 85 mm, and 2 is 175.")] = None,
) -> None:
    """Draw a study's figures again with other choices, which it keeps. No recording is analysed."""
    with errors_as_messages():
        files = study.draw_figures(
            folder,
            parameters=parameter or None,
            groups=group or None,
            timepoints=timepoint or None,
            colours=dict(map(_group_and_colour, colour or ())),
            columns=columns,
        )
    typer.echo(f"{len(files)} figure(s), each as SVG, PDF and PNG -> {folder}")
    echo_each("  ", (file.stem for file in files))


def _group_and_colour(text: str) -> tuple[str, str]:
    group, sign, colour = text.rpartition("=")
    if not sign:
        raise InputError("a group and its colour, as in sham=teal", f"'{text}'", "Put = between them.")
    return group, colour
