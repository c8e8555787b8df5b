"""The commands that take a result folder further."""

from pathlib import Path
from typing import Annotated

import typer

from napari_rodent_vision import analyses, network
from napari_rodent_vision.cli.options import ResultFolder, output_option, overwrite_option
from napari_rodent_vision.cli.terminal import echo_each, errors_as_messages, progress_bar
from napari_rodent_vision.errors import InputError

_PLAYBACK = "Playback rate. Default: real time, or 30 if filmed at over 60."


def evaluate(
    folder: ResultFolder,
    truth: Annotated[Path, typer.Argument(metavar="TRUTH", help="Annotations: a folder, or one file.")],
    compare: Annotated[list[Path] | None, typer.Option(metavar="DIR", help="Another result of the same input.")] = None,
) -> None:
    """Score a result against annotations. This writes DIR/evaluation.json."""
    from napari_rodent_vision.annotation import evaluation

    folders = [folder, *(compare or ())]
    with errors_as_messages(), progress_bar() as progress:
        results = {str(path): analyses.load_result(path) for path in folders}
        scored = evaluation.compare(results, truth, progress)
        scored.save(folder)
    typer.echo(scored.table().to_string(float_format="{:.4g}".format, na_rep=""))
    echo_each("Warning: ", scored.warnings)


def movie(
    folder: ResultFolder,
    output: Annotated[Path, output_option("FILE.mp4", "The movie.")],
    fps: Annotated[float | None, typer.Option(help=_PLAYBACK)] = None,
    overwrite: Annotated[bool, overwrite_option("Replace a file that is no such movie.")] = False,
) -> None:
    """Write the video with the named paws or the stick figure on it."""
    from napari_rodent_vision.gait.recordings import RecordingResult

    with errors_as_messages(), progress_bar() as progress:
        result = analyses.load_result(folder)
        if not isinstance(result, RecordingResult):
            raise InputError("a footprints or limb result", "that of a picture", "Its report.html shows it.")
        path = result.save_movie(output, fps, overwrite=overwrite, progress=progress)
    typer.echo(f"{result.frame_count} frames -> {path}")


def export(
    folder: ResultFolder,
    output: Annotated[Path, output_option("FILE.nwb", "The file to write.")],
    start: Annotated[str | None, typer.Option(metavar="TIME", help="Of the recording, as in 2026-03-14T09:30.")] = None,
    subject_id: Annotated[str | None, typer.Option(help="The animal's name.")] = None,
    species: Annotated[str | None, typer.Option(help="mouse, rat, or a Latin name.")] = None,
    sex: Annotated[str | None, typer.Option(help="M, F, U (unknown) or O (other).")] = None,
    age: Annotated[str | None, typer.Option(help="As in '12 weeks' or P84D.")] = None,
    overwrite: Annotated[bool, overwrite_option("Replace a file that is no such export.")] = False,
) -> None:
    """Write a footprints or limb result as NWB, for an archive."""
    from napari_rodent_vision.archive.nwb import save_nwb

    with errors_as_messages():
        result = analyses.load_result(folder)
        warnings = save_nwb(
            result, output, start=start, subject_id=subject_id, species=species, sex=sex, age=age, overwrite=overwrite
        )
    typer.echo(f"{folder} -> {output}")
    echo_each("Warning: ", warnings)


def reservoir(
    folder: ResultFolder,
    seeds: Annotated[int, typer.Option(min=1, help="Runs per kind of graph.")] = 5,
    spectral_radius: Annotated[float, typer.Option(help="Of the recurrent weights.")] = 0.9,
    inhibitory: Annotated[float, typer.Option(help="The share of cells that send negative weights.")] = 0.2,
) -> None:
    """Score a network as a reservoir. Random and degree-preserving graphs are scored beside it."""
    with errors_as_messages(), progress_bar() as progress:
        result = network.Result.load(folder)
        result.reservoir = network.compare_reservoirs(result, seeds, spectral_radius, inhibitory, progress)
        result.save(folder)
    by_graph = result.reservoir.drop(columns="seed").groupby("graph")
    summary = by_graph.agg(["mean", "std"]).round(3)
    typer.echo(summary.to_string())
