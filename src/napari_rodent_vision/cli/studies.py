"""The command that runs a study."""

from pathlib import Path
from typing import Annotated

import typer

from napari_rodent_vision import study
from napari_rodent_vision.cli.options import output_option, overwrite_option
from napari_rodent_vision.cli.terminal import echo_each, errors_as_messages, progress_bar

_SOME_FAILED = 1  # the exit code
_SHEET = typer.Argument(metavar="STUDY", help="CSV or XLSX: file, pipeline, animal, group, timepoint.")
_SETTINGS = typer.Option(metavar="FILE", help="Several files add up, and the sheet wins.")
_EXCLUDE_FAILED = typer.Option("--exclude-failed", help="Leave out recordings whose verdict is failed.")
_REUSE = typer.Option("--reuse-options", help="Keep the last run's settings, control and what it left out.")


def batch(
    sheet: Annotated[Path, _SHEET],
    output: Annotated[Path, output_option("DIR", "The study's folder.")],
    settings: Annotated[list[Path] | None, _SETTINGS] = None,
    exclude_group: Annotated[list[str] | None, typer.Option(metavar="GROUP", help="Leave it out.")] = None,
    exclude_failed: Annotated[bool, _EXCLUDE_FAILED] = False,
    control: Annotated[str | None, typer.Option(metavar="GROUP", help="Compare the others with it.")] = None,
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
            reuse_options=reuse_options,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            progress=progress,
        )
    failures = [f"{entry.file}: {outcome.message}" for entry, outcome in finished.rows if not outcome.is_measured]
    typer.echo(f"Verdicts: {finished.tally}")
    typer.echo(f"{len(finished.measured)} done, {len(failures)} failed -> {output / 'report.html'}")
    echo_each("  Failed: ", failures)
    echo_each("  Warning: ", finished.warnings)
    raise typer.Exit(_SOME_FAILED if failures else 0)
