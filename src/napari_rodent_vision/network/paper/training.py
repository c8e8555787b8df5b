"""Training the paper's models."""

from pathlib import Path
from typing import Any, cast

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.learning.examples import Example
from napari_rodent_vision.learning.log import Log
from napari_rodent_vision.learning.settings import TrainingSettings
from napari_rodent_vision.learning.task import Task
from napari_rodent_vision.learning.training import train_model
from napari_rodent_vision.network.methods import KINDS, MODELS
from napari_rodent_vision.network.paper.examples import check_examples, load_examples
from napari_rodent_vision.progress import Progress, silent


def task_of(kind: str) -> type[Task]:
    """Return the class that builds, trains and scores a kind of model."""
    if kind not in MODELS:
        raise InputError(f"a kind of model among {', '.join(KINDS)}", repr(kind), "Correct its name.")
    return cast(type[Task], MODELS[kind])


def train(
    kind: str,
    data: str | Path | list[Example],
    output: str | Path,
    settings: TrainingSettings | None = None,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
    log: Log | None = None,
    **values: Any,
) -> dict[str, Any]:
    """Train a model for the network pipeline, and return what its file records.

    Parameters
    ----------
    kind : "segmenter", "detector", "inpainter" or "wnet"
    data : path
        A folder with `images/`, and `masks/` for a segmenter or `labels/` for a detector.
    output : path
        The model file. It holds the best weights so far from the first validation on.
    settings : TrainingSettings, optional
    overwrite : bool
        Replace the file if it exists.
    progress : callable, optional
        Called with (task, done, total). Raise `Cancelled` in it to stop early and keep the best weights.
    log : Log, optional
        Is filled with the losses and the scores as training goes on.
    **values
        Settings by name, such as `minutes=15` or `resume=True`.

    Returns
    -------
    dict
        Among others, the model's `kind`, its `steps`, its `scores` on validation, and its `warnings`.

    Examples
    --------
    W-Net needs no labels, so one picture is enough to try it, and the encoder `small` needs no download. A useful
    model takes `minutes=10` in place of these two steps.

    >>> from napari_rodent_vision import network
    >>> picture = "sample_data/simulated_culture.tif"
    >>> record = network.train("wnet", picture, "wnet.safetensors", encoder="small", steps=2)
    >>> record["kind"], record["steps"], list(record["scores"])
    ('wnet', 2, ['fit', 'soft_ncut', 'reconstruction_error'])
    """
    report = progress or silent

    def checked_examples() -> list[Example]:
        examples = data if isinstance(data, list) else load_examples(Path(data), kind, report)
        check_examples(examples, kind)
        return examples

    settings = settings or TrainingSettings()
    settings = settings.updated(**values)
    return train_model(kind, task_of(kind), checked_examples, Path(output), settings, overwrite, report, log)
