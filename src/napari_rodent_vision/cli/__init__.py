"""`rodent-vision`: arguments in, one call, summary out. Heavy imports wait until a command runs."""

import atexit
import gc
import io
import os
import sys
from typing import Annotated

import typer

from napari_rodent_vision import __version__
from napari_rodent_vision.analyses import ANALYSES
from napari_rodent_vision.cli import analysing, models, results, studies, viewing

_BLAS_SPIN = "4"  # log2 of the cycles that idle BLAS threads spin: the least, or they take a core while libraries load


def _main(version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False) -> None:
    """Paw prints, limb kinematics and neuron networks from videos and micrographs."""
    for stream in (sys.stdout, sys.stderr):  # a Windows code page lacks most letters that a file's name may have
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", _BLAS_SPIN)
    atexit.register(gc.freeze)  # Python would else spend a fifth of a second on garbage as it ends
    if version:
        typer.echo(__version__)
        raise typer.Exit


def build_app() -> typer.Typer:
    """Return the program, with a command for each analysis that is declared."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback(invoke_without_command=True)(_main)
    for analysis in ANALYSES.values():
        app.command(analysis.name, help=analysis.about, no_args_is_help=True)(analysing.command_for(analysis))
    for command in (models.train, models.track, results.evaluate, results.movie, results.export):
        app.command(no_args_is_help=True)(command)
    for command in (studies.draft, studies.batch, studies.figures):
        app.command(no_args_is_help=True)(command)
    for command in (results.reservoir, viewing.view, viewing.sample, viewing.demo):
        app.command()(command)
    return app


app = build_app()
