"""The pipelines by name."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from napari_rodent_vision.core.result import Result
    from napari_rodent_vision.core.stages import Pipeline

NAMES = ("footprints", "limb", "network")


def module_of(name: str) -> str:
    return f"napari_rodent_vision.{name}.pipeline"


def pipeline(name: str) -> "Pipeline":
    return import_module(module_of(name)).PIPELINE


def load_result(folder: Path) -> "Result":
    """Open the result folder of any pipeline."""
    from napari_rodent_vision.core.result import folder_record
    from napari_rodent_vision.errors import InputError

    name = folder_record(folder)["pipeline"]
    if name not in NAMES:
        raise InputError(f"a result of {', '.join(NAMES)}", f"one of {name!r}", "Upgrade napari-rodent-vision.")
    return pipeline(name).result_class.load(folder)
