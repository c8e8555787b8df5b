"""`rodent-vision`: arguments in, one call, summary out. Heavy imports wait until a command runs."""

import atexit
import gc
import inspect
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from napari_rodent_vision import __version__, analyses, footprints, limb, network, study, teaching
from napari_rodent_vision.core.settings import Option, PipelineSettings
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.parallel.cores import crew_for
from napari_rodent_vision.parallel.helper import lasting_objects
from napari_rodent_vision.progress import Progress

if TYPE_CHECKING:
    from napari_rodent_vision.core.result import Result

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")]
SettingsFiles = Annotated[
    list[Path] | None, typer.Option(metavar="FILE", help="Settings as JSON. Several files add up, and options win.")
]

_FIGURE_MODULES = ("matplotlib.figure", "matplotlib.backends.backend_agg")  # a helper draws the report's plots
_USES = {  # by kind of model
    "points": "track VIDEO -o TRACKS.csv --model",
    "cells": "network IMAGE -o DIR --detector",
    "segmenter": "network IMAGE -o DIR --segmenter",
    "detector": "network IMAGE -o DIR --detector",
    "inpainter": "network IMAGE -o DIR --inpainter",
    "wnet": "network IMAGE -o DIR --segmenter",
}


@app.callback(invoke_without_command=True)
def _main(version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False) -> None:
    """Paw prints, limb kinematics and neuron networks from videos and micrographs."""
    for stream in (sys.stdout, sys.stderr):  # a Windows code page lacks most letters that a file's name may have
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    atexit.register(gc.freeze)  # Python would else spend a fifth of a second on garbage as it ends
    if version:
        typer.echo(__version__)
        raise typer.Exit


@contextmanager
def _messages() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(2) from None


@contextmanager
def _bars() -> Iterator[Progress]:
    from rich.console import Console
    from rich.progress import Progress as Bars

    console = Console(stderr=True)
    with Bars(console=console, transient=True, disable=not console.is_terminal) as bars:
        bar = bars.add_task("Reading", total=None)
        yield lambda task, done, total: bars.update(bar, description=task, completed=done, total=total)


def _tell(result: "Result") -> None:
    lines = [
        result.quality.headline,
        *(f"  - {reason}" for reason in result.quality.reasons),
        f"{result.source.name} -> {result.folder}",
        *(f"  {name}: {fact}" for name, fact in result.summary().items()),
        *(f"  Note: {note}" for note in result.warnings),
    ]
    typer.echo("\n".join(lines))


def _analyze(name: str, source: Path, output: Path, settings: PipelineSettings, overwrite: bool = False) -> None:
    helpers_load = *analyses.ANALYSES[name].shared_modules, *_FIGURE_MODULES
    with crew_for(*helpers_load) as crew, _bars() as progress, ExitStack() as ending:
        if name != "network":
            crew.start(1)  # it loads its libraries while this process loads its own
        ending.callback(gc.unfreeze)  # for a program that has called the command, and goes on
        with lasting_objects():
            pipeline = analyses.pipeline(name)
        result = pipeline.start(source, settings)
        result.check_target(output, overwrite)
        result = pipeline.run(result, pipeline.stages_for(result), progress)
        progress("Writing", 0, 1)
        result.save(output, overwrite)
    _tell(result)


def _parameter(option: Option) -> inspect.Parameter:
    flag = option.name.replace("_", "-")
    default = "" if option.default is None else f" Default: {option.default}."
    spec = typer.Option(
        f"--{flag}/--no-{flag}" if option.kind is bool else f"--{flag}",
        help=option.description + default,
        metavar="|".join(option.choices or (option.offered and (*option.offered, "MODEL"))) or option.unit or None,
        show_default=False,
    )
    kind: Any = option.kind if option.kind in (bool, int, float, Path) else str
    return inspect.Parameter(
        option.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, spec]
    )


def _with_options(model: type[PipelineSettings]) -> Callable[[Any], Any]:
    """Turn a command's `**values` into an option per setting."""

    def decorate(command: Any) -> Any:
        fixed = list(inspect.signature(command).parameters.values())[:-1]
        command.__signature__ = inspect.Signature(
            [*fixed, *map(_parameter, sorted(model.options(), key=lambda option: not option.basic))]
        )
        return command

    return decorate


def _chosen(model: type[PipelineSettings], files: list[Path] | None, values: dict[str, Any]) -> Any:
    given = {name: value for name, value in values.items() if value is not None}
    settings = model()
    for file in files or ():
        settings = settings.with_file(file)
    return settings.updated(**given)


def _add_analysis(model: type[PipelineSettings], about: str, takes: str) -> None:
    """Add a pipeline's command, with an option per setting."""

    def command(
        source: Annotated[Path, typer.Argument(metavar="INPUT", help=takes)],
        output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The result folder.")],
        settings: SettingsFiles = None,
        preset: Annotated[str | None, typer.Option(metavar="paper", help="Use the paper's methods.")] = None,
        overwrite: Annotated[
            bool, typer.Option("--overwrite", help="Replace a result even if it has corrections.")
        ] = False,
        **values: Any,
    ) -> None:
        with _messages():
            _analyze(model.pipeline, source, output, _chosen(model, settings, values | {"preset": preset}), overwrite)

    app.command(model.pipeline, help=about, no_args_is_help=True)(_with_options(model)(command))


_add_analysis(
    footprints.Settings,
    "Named paw contacts and gait parameters.",
    "A video from below, tracks of four paws, a table of footfalls, or a CatWalk XT per-frame export.",
)
_add_analysis(limb.Settings, "Joint angles and step cycles.", "A side video, a binary mask, or a file of tracks.")
_add_analysis(network.Settings, "A graph of cells and neurites.", "A micrograph (TIFF, PNG, JPEG or PGM).")


@app.command(no_args_is_help=True)
@_with_options(network.TrainingSettings)
def train(
    kind: Annotated[str, typer.Argument(metavar="|".join(_USES), help="What to train.")],
    data: Annotated[
        Path,
        typer.Argument(
            metavar="DATA", help="DeepLabCut's labels; images/ with points/, masks/ or labels/; or annotations."
        ),
    ],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="MODEL", help="The .safetensors file.")],
    settings: SettingsFiles = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the model file.")] = False,
    **values: Any,
) -> None:
    """Train a model. Ctrl-C stops early and keeps the best weights."""
    with _messages(), _bars() as progress:
        chosen = _chosen(network.TrainingSettings, settings, values)
        if kind not in _USES:
            raise InputError(f"a kind of model among {', '.join(_USES)}", repr(kind), "Correct its name.")
        if kind in teaching.KINDS:
            card = teaching.train(kind, data, output, chosen, overwrite=overwrite, progress=progress)
        else:
            from napari_rodent_vision.annotation.examples import training_data

            examples = training_data(data, kind)
            card = network.train(kind, examples, output, chosen, overwrite=overwrite, progress=progress)
    lines = [f"{output}: {card['steps']} steps, scored on {len(card['validated_on'])} picture(s) left out"]
    lines += [f"  {name}: {score:.3f}" for name, score in card["scores"].items()]
    lines += [f"  Warning: {warning}" for warning in card["warnings"]]
    typer.echo("\n".join([*lines, f"Use it with: rodent-vision {_USES[kind]} {output}"]))


@app.command(no_args_is_help=True)
def track(
    source: Annotated[Path, typer.Argument(metavar="VIDEO|FOLDER", help="A recording, or a folder of pictures.")],
    model: Annotated[Path, typer.Option("--model", metavar="MODEL", help="A model from 'train points'.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="TRACKS.csv", help="In DeepLabCut's layout.")],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a file that is not our tracks.")] = False,
) -> None:
    """Find a taught model's parts in each frame or picture."""
    with _messages(), _bars() as progress:
        warnings = teaching.track(source, model, output, overwrite=overwrite, progress=progress)
    typer.echo("\n".join([f"{source.name} -> {output}", *(f"  Warning: {warning}" for warning in warnings)]))


@app.command(no_args_is_help=True)
def evaluate(
    folder: Folder,
    truth: Annotated[Path, typer.Argument(metavar="TRUTH", help="Annotations: a folder, or one file.")],
    compare: Annotated[list[Path] | None, typer.Option(metavar="DIR", help="Another result of the same input.")] = None,
) -> None:
    """Score a result against annotations. This writes DIR/evaluation.json."""
    from napari_rodent_vision.annotation import evaluation

    with _messages(), _bars() as progress:
        results = {str(own): analyses.load_result(own) for own in (folder, *(compare or ()))}
        scored = evaluation.compare(results, truth, progress)
        scored.save(folder)
    table = scored.table().to_string(float_format="{:.4g}".format, na_rep="")
    typer.echo("\n".join([table, *(f"Warning: {warning}" for warning in scored.warnings)]))


@app.command(no_args_is_help=True)
def batch(
    sheet: Annotated[
        Path, typer.Argument(metavar="STUDY", help="CSV or XLSX: file, pipeline, animal, group, timepoint.")
    ],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The study's folder.")],
    settings: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Several files add up, and the sheet wins.")
    ] = None,
    exclude_group: Annotated[list[str] | None, typer.Option(metavar="GROUP", help="Leave it out.")] = None,
    exclude_failed: Annotated[
        bool, typer.Option("--exclude-failed", help="Leave out recordings whose verdict is failed.")
    ] = False,
    control: Annotated[str | None, typer.Option(metavar="GROUP", help="Compare the others with it.")] = None,
    reuse_options: Annotated[
        bool, typer.Option("--reuse-options", help="Keep the last run's settings, control and what it left out.")
    ] = False,
    workers: Annotated[int | None, typer.Option(min=1, help="Local processes. Default: one per core.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Give up corrections where something changed.")
    ] = False,
) -> None:
    """Analyse a study's recordings and compare its groups. A second run redoes only what changed."""
    options: dict[str, Any] = {"settings": settings or (), "exclude_groups": exclude_group or (), "control": control}
    options |= {"workers": workers, "scheduler": scheduler, "overwrite": overwrite, "exclude_failed": exclude_failed}
    with _messages(), _bars() as progress:
        finished = study.analyze(sheet, output, reuse_options=reuse_options, progress=progress, **options)
    failed = finished.status.query("status == 'failed'")
    lines = [f"Verdicts: {finished.tally}"]
    lines += [f"{len(finished.status) - len(failed)} done, {len(failed)} failed -> {output / 'report.html'}"]
    lines += [f"  Failed: {row.file}: {row.message}" for row in failed.itertuples()]
    typer.echo("\n".join([*lines, *(f"  Warning: {warning}" for warning in finished.warnings)]))
    raise typer.Exit(1 if len(failed) else 0)


@app.command(no_args_is_help=True)
def movie(
    folder: Folder,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE.mp4", help="The movie.")],
    fps: Annotated[
        float | None, typer.Option(help="Playback rate. Default: real time, or 30 if filmed at over 60.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a file that is no such movie.")] = False,
) -> None:
    """Write the video with the named paws or the stick figure on it."""
    from napari_rodent_vision.gait.recordings import RecordingResult

    with _messages(), _bars() as progress:
        result = analyses.load_result(folder)
        if not isinstance(result, RecordingResult):
            raise InputError("a footprints or limb result", "that of a picture", "Its report.html shows it.")
        path = result.save_movie(output, fps, overwrite=overwrite, progress=progress)
    typer.echo(f"{result.frame_count} frames -> {path}")


@app.command()
def reservoir(
    folder: Folder,
    seeds: Annotated[int, typer.Option(min=1, help="Runs per kind of graph.")] = 5,
    spectral_radius: Annotated[float, typer.Option(help="Of the recurrent weights.")] = 0.9,
    inhibitory: Annotated[float, typer.Option(help="The share of cells that send negative weights.")] = 0.2,
) -> None:
    """Score a network as a reservoir. Random and degree-preserving graphs are scored beside it."""
    with _messages(), _bars() as progress:
        result = network.Result.load(folder)
        result.reservoir = network.compare_reservoirs(result, seeds, spectral_radius, inhibitory, progress)
        result.save(folder)
    typer.echo(result.reservoir.drop(columns="seed").groupby("graph").agg(["mean", "std"]).round(3).to_string())


def _no_viewer() -> str | None:
    """Return why napari cannot open here, if it cannot."""
    from importlib.util import find_spec

    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        return "no display"
    return (
        None if any(find_spec(name) for name in ("PyQt6", "PySide6", "PyQt5")) else "no Qt (pip install 'napari[all]')"
    )


@app.command()
def view(folder: Folder) -> None:
    """Open a result folder in napari."""
    with _messages():
        result = analyses.load_result(folder)
        if reason := _no_viewer():
            raise InputError("to open napari", reason, f"Open '{folder / 'report.html'}' in a browser instead.")
    from napari_rodent_vision.plugin.viewer import run_viewer

    run_viewer(result)


@app.command()
def demo(
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="For the results.")] = Path(
        "rodent-vision-demo"
    ),
    viewer: Annotated[bool, typer.Option(help="Open the first result in napari, if there is a display.")] = True,
) -> None:
    """Run all three pipelines on simulated samples."""
    from napari_rodent_vision.samples import SCALES, sample_path

    with _messages():
        for model in (footprints.Settings, limb.Settings, network.Settings):
            name = model.pipeline
            _analyze(name, sample_path(name), output / name, model().updated(**SCALES[name]))
    typer.echo(f"\nEach folder has a report.html. To see one in napari: rodent-vision view {output / 'limb'}")
    if viewer and not _no_viewer():
        view(output / "footprints")
