"""The settings of training."""

from pathlib import Path
from typing import ClassVar, Literal

from napari_rodent_vision.core.settings import Group, PipelineSettings, setting

Channel = Literal["grey", "red", "green", "blue", "lightness", "saturation", "value"]


class Model(Group):
    """What a new model starts from, and how it sees pictures."""

    encoder: str = setting(
        "resnet18.a1_in1k", "Encoder", "A timm name, such as the paper's resnet34 or vgg16. small needs no download."
    )
    encoder_weights: Path | None = setting(
        None, "Encoder weights", "A .safetensors file for the encoder, in place of the download."
    )
    pretrained: bool = setting(
        True, "Pretrained", "Start the encoder from its ImageNet weights or, for clicked cells, from the generalist."
    )
    channel: Channel = setting("grey", "Channel", "What to take from a colour picture.")
    zoom: float | None = setting(
        None, "Zoom", "Pictures are resized by this for the model. From the labels when empty.", "×", ge=0.02, le=4
    )


class Run(Group):
    """How long a model trains, on which device, and how it is validated."""

    minutes: float = setting(10.0, "Time", "Training ends after this long.", "min", basic=True, gt=0)
    steps: int | None = setting(
        None, "Steps", "End after this many steps, if there is time. With a seed, this repeats a run exactly.", ge=1
    )
    validation: float = setting(0.15, "Validation", "The share of the pictures kept for scoring.", gt=0, le=0.5)
    folds: int = setting(1, "Folds", "Over 1, cross-validate: the folds share the time.", ge=1, le=20)
    resume: bool = setting(False, "Resume", "Go on from the weights in the model file.", basic=True)
    seed: int = setting(0, "Seed", "Fixes the split, the first weights and the order of patches.", ge=0)
    device: Literal["auto", "cpu", "cuda", "mps"] = setting("auto", "Device", "auto takes a GPU if one works.")


class TrainingSettings(PipelineSettings):
    """All settings of training, which are given by name.

    Examples
    --------
    >>> TrainingSettings(minutes=3).run.minutes
    3.0
    """

    pipeline: ClassVar[str] = "training"

    model: Model = Model()
    run: Run = Run()
