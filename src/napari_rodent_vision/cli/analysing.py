"""The command of an analysis, which is made from its declaration."""

import gc
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from napari_rodent_vision.cli.options import (
    SettingsFiles,
    chosen_settings,
    output_option,
    overwrite_option,
    with_options_of,
)
from napari_rodent_vision.cli.terminal import SOME_FAILED, echo_each, errors_as_messages, progress_bar
from napari_rodent_vision.core.analysis import Analysis
from napari_rodent_vision.core.settings import PipelineSettings
from napari_rodent_vision.parallel.cores import crew_for
from napari_rodent_vision.parallel.helper import lasting_objects

if TYPE_CHECKING:
    from napari_rodent_vision.core.result import Result

_FIGURE_MODULES = ("matplotlib.figure", "matplotlib.backends.backend_agg")  # for the report's plots
_THREAD_TURN = 0.0005  # s; with Python's usual 5 ms, a helper waits long for the thread that hands it its next part

_PRESET_HELP = "paper uses the paper's methods. For a network, rules uses the hand-set rules in place of the model."


def command_for(analysis: Analysis) -> Callable[..., None]:
    """Return the function behind `rodent-vision NAME`, with an option per setting."""

    @with_options_of(analysis.settings)
    def command(
        source: Annotated[Path, typer.Argument(metavar="INPUT", help=analysis.takes)],
        output: Annotated[Path, output_option("DIR", "The result folder.")],
        settings: SettingsFiles = None,
        preset: Annotated[str | None, typer.Option(metavar="NAME", help=_PRESET_HELP)] = None,
        overwrite: Annotated[bool, overwrite_option("Replace a result even if it has corrections.")] = False,
        **values: Any,
    ) -> None:
        with errors_as_messages():
            chosen = chosen_settings(analysis.settings, settings, values | {"preset": preset})
            if not _ran_as_time_lapse(analysis, source, output, chosen, overwrite):
                analyse_to_folder(analysis, source, output, chosen, overwrite)

    return command


def _ran_as_time_lapse(
    analysis: Analysis, source: Path, output: Path, settings: PipelineSettings, overwrite: bool
) -> bool:
    """Analyse every time point of an input that has several, and tell whether it has."""
    if analysis.fields is None:
        return False
    from napari_rodent_vision.study.moments import moments_in

    moments = moments_in(source, analysis, settings.values()["plane"])
    if not moments:
        return False
    from napari_rodent_vision.study.time_lapse import analyze_time_lapse

    with progress_bar() as progress:
        lapse = analyze_time_lapse(moments, analysis, settings, output, overwrite, progress)
    typer.echo(f"{len(moments)} time points, all measured with {lapse.measured} -> {output / 'measures.csv'}")
    for moment, outcome in zip(moments, lapse.outcomes, strict=True):
        typer.echo(" ".join([f"  {moment.label}: {outcome.quality.verdict}.", *outcome.quality.reasons]))
    if not all(outcome.is_measured for outcome in lapse.outcomes):
        raise typer.Exit(SOME_FAILED)
    return True


def analyse_to_folder(
    analysis: Analysis, source: Path, output: Path, settings: PipelineSettings, overwrite: bool = False
) -> None:
    """Analyse a file, save the result, and print its summary."""
    with ExitStack() as stack:
        crew = stack.enter_context(crew_for(*analysis.shared_modules, *_FIGURE_MODULES))
        progress = stack.enter_context(progress_bar())
        if analysis.shared_modules:
            crew.late_modules = analysis.late_modules
            stack.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(_THREAD_TURN)
            crew.start(1)  # it loads its libraries while this process loads its own
        stack.callback(gc.unfreeze)  # for a program that has called the command, and goes on
        with lasting_objects():
            pipeline = analysis.pipeline()

        result = pipeline.start(source, settings)
        result.check_target(output, overwrite)  # now, so that nobody waits for a result that cannot be saved
        result = pipeline.run(result, pipeline.stages_for(result), progress)
        progress("Writing", 0, 1)
        result.save(output, overwrite)
    _print_summary(result)


def _print_summary(result: "Result") -> None:
    typer.echo(result.quality.headline)
    echo_each("  - ", result.quality.reasons)
    typer.echo(f"{result.source.name} -> {result.folder}")
    for name, fact in result.summary().items():
        typer.echo(f"  {name}: {fact}")
    echo_each("  Note: ", result.warnings)
