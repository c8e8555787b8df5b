"""A rig is a named set of settings, in an ordinary settings file."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from napari_rodent_vision.core.settings import PipelineSettings, read_record
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.io.folder import safe_name
from napari_rodent_vision.plugin.home import home_folder

_OWN = ("injured_side", "cycles", "cells")  # settings that describe one animal or one file, and no rig


def rig_file(name: str) -> Path:
    return home_folder() / "rigs" / f"{safe_name(name)}.json"


def saved_rigs(pipeline: str) -> dict[str, Path]:
    rigs = {}
    for file in sorted((home_folder() / "rigs").glob("*.json")):
        with suppress(InputError):
            if read_record(file).get("pipeline") == pipeline:
                rigs[file.stem] = file
    return rigs


def rig_values(settings: PipelineSettings) -> dict[str, Any]:
    """Return the settings that hold for every recording of a rig. A model is named by its whole path."""
    own = (*_OWN, *{"nuclei"} & settings.files().keys())
    return {name: value for name, value in settings.anchored(Path.cwd()).values().items() if name not in own}


def save_rig(file: Path, settings: PipelineSettings) -> None:
    with writing(file):
        file.parent.mkdir(parents=True, exist_ok=True)
    type(settings)().updated(**rig_values(settings)).save(file)
