"""The model files that a result's settings name. Checking them needs no torch."""

from pathlib import Path
from typing import Any

import numpy as np

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.learning.card import load_card
from napari_rodent_vision.network.find.specimen import Derived
from napari_rodent_vision.network.methods import ROLES
from napari_rodent_vision.network.settings import Settings

BUILTIN = Path(__file__).parent / "models" / "builtin.safetensors"
_SERVES = {"segmenter": ("segmenter", "wnet", "culture"), "detector": ("detector", "culture", "cells")}


def model_path(choice: str, role: str, names: tuple[str, ...]) -> Path | None:
    """Return the file that a setting stands for, checked for its role, or None if it names one of the methods."""
    if choice in names:
        return None
    path = BUILTIN if choice == "builtin" else Path(choice).expanduser()
    if not path.exists():
        raise InputError(f"a model file or a {role} among {', '.join(names)}", f"'{choice}'", "Correct its name.")
    if (kind := load_card(path).kind) not in _SERVES.get(role, (role,)):
        remedy = f"Choose another file, or make one with 'rodent-vision train {role}'."
        raise InputError(f"a model for the {role}", f"one of kind {kind} in '{path.name}'", remedy)
    return path


def model_files(settings: Settings) -> dict[str, Path]:
    """Return the model files that the settings name, by role. A wrong one is refused before any work."""
    values = settings.values()
    return {role: path for role, names in ROLES.items() if (path := model_path(values[role], role, tuple(names)))}


def record_model(derived: Derived, role: str, sha256: str | None = None, um_per_px: float | None = None) -> None:
    """Record which model has served in a role, and at which pixel size; or that none has."""
    record: Any = derived
    for name, value in {f"{role}_sha256": sha256, f"{role}_um_per_px": um_per_px, f"{role}_strangeness": None}.items():
        record.pop(name, None)
        if value:
            record[name] = value


def scale_notes(derived: Derived, um_per_px: float | None) -> list[str]:
    """Return notes on the size at which models saw the picture.

    A model sees the picture resized by its scale, which a later stage may have been given anew.
    """
    used = {role: derived.get(f"{role}_um_per_px") for role in ROLES}
    return [
        f"The {role} ran at a scale of {own:g} µm/px. Run the whole analysis again for it to use the new one."
        for role, own in used.items()
        if isinstance(own, int | float) and not np.isclose(own, um_per_px or own, 0.02)
    ]
