"""The pipelines by name."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from napari_rodent_vision.core.result import Result
    from napari_rodent_vision.core.stages import Pipeline

NAMES = ("footprints", "limb", "network")
_SHARED = {  # the modules whose work goes to helper processes, which need not load the rest
    "footprints": ("find.segment", "find.body", "find.heading", "find.naming", "measure.paws", "plots"),
    "limb": ("find.marks", "find.dots", "find.fit", "plots"),
}


def shared_modules(name: str) -> list[str]:
    return [f"napari_rodent_vision.{name}.{module}" for module in _SHARED.get(name, ())]


def pipeline(name: str) -> "Pipeline":
    return import_module(f"napari_rodent_vision.{name}.pipeline").PIPELINE


def load_result(folder: Path) -> "Result":
    """Open the result folder of any pipeline."""
    from napari_rodent_vision.core.result import folder_record
    from napari_rodent_vision.errors import InputError

    name = folder_record(folder)["pipeline"]
    if name not in NAMES:
        raise InputError(f"a result of {', '.join(NAMES)}", f"one of {name!r}", "Upgrade napari-rodent-vision.")
    return pipeline(name).result_class.load(folder)
