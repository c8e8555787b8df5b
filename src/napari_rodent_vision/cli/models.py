"""The commands that train a model and track with one."""

from pathlib import Path
from typing import Annotated, Any

import typer

from napari_rodent_vision import network, teaching
from napari_rodent_vision.cli.options import (
    SettingsFiles,
    chosen_settings,
    output_option,
    overwrite_option,
    with_options_of,
)
from napari_rodent_vision.cli.terminal import echo_each, errors_as_messages, progress_bar
from napari_rodent_vision.errors import InputError

_USES = {  # by kind of model, the command that uses it
    "points": "track VIDEO -o TRACKS.csv --model",
    "cells": "network IMAGE -o DIR --detector",
    "segmenter": "network IMAGE -o DIR --segmenter",
    "detector": "network IMAGE -o DIR --detector",
    "inpainter": "network IMAGE -o DIR --inpainter",
    "wnet": "network IMAGE -o DIR --segmenter",
}
_DATA = "DeepLabCut's labels; images/ with points/, masks/ or labels/; or annotations."


@with_options_of(network.TrainingSettings)
def train(
    kind: Annotated[str, typer.Argument(metavar="|".join(_USES), help="What to train.")],
    data: Annotated[Path, typer.Argument(metavar="DATA", help=_DATA)],
    output: Annotated[Path, output_option("MODEL", "The .safetensors file.")],
    settings: SettingsFiles = None,
    overwrite: Annotated[bool, overwrite_option("Replace the model file.")] = False,
    **values: Any,
) -> None:
    """Train a model. Ctrl-C stops early and keeps the best weights."""
    with errors_as_messages(), progress_bar() as progress:
        chosen = chosen_settings(network.TrainingSettings, settings, values)
        if kind not in _USES:
            raise InputError(f"a kind of model among {', '.join(_USES)}", repr(kind), "Correct its name.")
        if kind in teaching.KINDS:
            card = teaching.train(kind, data, output, chosen, overwrite=overwrite, progress=progress)
        else:
            from napari_rodent_vision.annotation.examples import training_data

            examples = training_data(data, kind)
            card = network.train(kind, examples, output, chosen, overwrite=overwrite, progress=progress)

    typer.echo(f"{output}: {card['steps']} steps, scored on {len(card['validated_on'])} picture(s) left out")
    for name, score in card["scores"].items():
        typer.echo(f"  {name}: {score:.3f}")
    echo_each("  Warning: ", card["warnings"])
    typer.echo(f"Use it with: rodent-vision {_USES[kind]} {output}")


def track(
    source: Annotated[Path, typer.Argument(metavar="VIDEO|FOLDER", help="A recording, or a folder of pictures.")],
    model: Annotated[Path, typer.Option("--model", metavar="MODEL", help="A model from 'train points'.")],
    output: Annotated[Path, output_option("TRACKS.csv", "In DeepLabCut's layout.")],
    overwrite: Annotated[bool, overwrite_option("Replace a file that is not our tracks.")] = False,
) -> None:
    """Find a taught model's parts in each frame or picture."""
    with errors_as_messages(), progress_bar() as progress:
        warnings = teaching.track(source, model, output, overwrite=overwrite, progress=progress)
    typer.echo(f"{source.name} -> {output}")
    echo_each("  Warning: ", warnings)
