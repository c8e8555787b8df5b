"""The training of a model of any kind, from its examples to its file."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch

from napari_rodent_vision import __version__
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.learning.card import Card, load_card
from napari_rodent_vision.learning.checkpoint import Checkpoint
from napari_rodent_vision.learning.devices import best_device
from napari_rodent_vision.learning.folds import Fold
from napari_rodent_vision.learning.log import Log
from napari_rodent_vision.learning.loop import TrainingLoop
from napari_rodent_vision.learning.settings import Run, TrainingSettings
from napari_rodent_vision.learning.store import load_model, on_device
from napari_rodent_vision.learning.task import ExampleType, Task
from napari_rodent_vision.progress import Progress


def train_model(
    kind: str,
    task_class: type[Task[ExampleType]],
    load_examples: Callable[[], list[ExampleType]],
    path: Path,
    settings: TrainingSettings,
    overwrite: bool,
    progress: Progress,
    log: Log | None = None,
    started: float | None = None,
) -> dict[str, Any]:
    """Train within the time that the settings give, and return what the model's file records.

    The time counts from `started`, by the monotonic clock, or else from now. The folds share it equally.
    """
    run = settings.run
    end = (started or time.monotonic()) + 60 * run.minutes
    _prepare_file(kind, path, run, overwrite)
    examples = load_examples()
    device = best_device(run.device)
    if run.resume:
        card = load_card(path)
        task_class.replan(card, examples)
    else:
        card = _new_card(kind, task_class, examples, settings)
    folds = _folds(task_class, examples, card, run)

    encoder_weights = settings.model.encoder_weights or settings.model.pretrained
    checkpoint = Checkpoint(path)
    fold_scores = []
    for folds_done, fold in enumerate(folds):
        progress("Preparing", 0, 1)
        torch.manual_seed(run.seed)
        task = task_class(_card_for(fold, card), fold, encoder_weights, device)
        if run.resume:
            network, _ = load_model(path, task_class, device)
        else:
            network = on_device(task.build(task.card, encoder_weights), device)
        deadline = _next_deadline(end, folds_left=len(folds) - folds_done)
        loop = TrainingLoop(task, network, run, deadline, checkpoint, log or Log())
        fold_scores.append(loop.run(progress))
        if loop.was_stopped:
            break
        del loop  # with its optimiser, before the next fold makes another
    return checkpoint.finish(fold_scores, task_class.weak_scores)


def _prepare_file(kind: str, path: Path, run: Run, overwrite: bool) -> None:
    """Make the folder for the model's file. A file that cannot be resumed or must not be replaced is refused."""
    if path.is_dir():
        raise InputError("a name for the model file", f"a folder at '{path}'", "Add a name such as model.safetensors.")
    if run.resume:
        stored_kind = load_card(path).kind
        if stored_kind != kind or run.folds > 1:
            raise InputError(f"one {kind} to resume", f"{run.folds} fold(s) of a {stored_kind}", "Start afresh.")
    elif path.exists() and not overwrite:
        raise InputError("a new model file", f"that '{path}' exists", "Go on with --resume, or use --overwrite.")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)


def _new_card(
    kind: str, task_class: type[Task[ExampleType]], examples: list[ExampleType], settings: TrainingSettings
) -> Card:
    """Return the card of a model that is yet to be trained."""
    model = settings.model
    card = Card.model_validate({"kind": kind, "encoder": model.encoder, "channel": model.channel})
    card.package_version = __version__
    card.settings = settings.values()
    pixel_sizes = [example.um_per_px for example in examples if example.um_per_px]
    card.um_per_px = float(np.median(pixel_sizes)) if pixel_sizes else None
    task_class.plan(card, examples, model.zoom)
    return card


def _folds(
    task_class: type[Task[ExampleType]], examples: list[ExampleType], card: Card, run: Run
) -> list[Fold[ExampleType]]:
    """Split the examples. A resumed model keeps the same ones out, since what it has trained on must not score it."""
    seed = card.settings.get("seed", run.seed)
    folds = task_class.split(examples, run.validation, run.folds, seed)
    held_out = [example for example in examples if example.name in card.validated_on]
    others = [example for example in examples if example.name not in card.validated_on]
    if held_out and others:
        return [Fold(training=others, validation=held_out)]
    return folds


def _card_for(fold: Fold[ExampleType], card: Card) -> Card:
    """Return a copy of the card that one fold may change, with the names of the examples that score it."""
    names = [example.name for example in fold.validation]
    return card.model_copy(update={"validated_on": names}, deep=True)


def _next_deadline(end: float, folds_left: int) -> float:
    """Return when the next fold must end, if it gets an equal part of the time that is left."""
    now = time.monotonic()
    return now + (end - now) / folds_left
