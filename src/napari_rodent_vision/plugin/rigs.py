"""A rig is a named set of settings, in an ordinary settings file."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from napari_rodent_vision.core.settings import PipelineSettings, read_record
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.io.folder import safe_name
from napari_rodent_vision.plugin.home import home_folder

_OF_ONE_RECORDING = ("animal", "injured_side", "cycles", "cells", "field_files", "first_pad")  # and of no rig


def _rigs_folder() -> Path:
    return home_folder() / "rigs"


def rig_file(name: str) -> Path:
    """Return the file in which a rig of this name is kept."""
    return _rigs_folder() / f"{safe_name(name)}.json"


def saved_rigs(pipeline: str) -> dict[str, Path]:
    """Return the files of a pipeline's rigs, by their names."""
    rigs = {}
    for file in sorted(_rigs_folder().glob("*.json")):
        with suppress(InputError):
            if read_record(file).get("pipeline") == pipeline:
                rigs[file.stem] = file
    return rigs


def rig_values(settings: PipelineSettings) -> dict[str, Any]:
    """Return the settings that hold for every recording of a rig. A model is named by its whole path."""
    left_out = set(_OF_ONE_RECORDING)
    if "nuclei" in settings.files():  # a picture of nuclei goes with one culture
        left_out.add("nuclei")
    values = settings.anchored(Path.cwd()).values()
    return {name: value for name, value in values.items() if name not in left_out}


def save_rig(file: Path, settings: PipelineSettings) -> None:
    """Write the settings that hold for every recording of a rig."""
    with writing(file):
        file.parent.mkdir(parents=True, exist_ok=True)
    defaults = type(settings)()
    defaults.updated(**rig_values(settings)).save(file)
