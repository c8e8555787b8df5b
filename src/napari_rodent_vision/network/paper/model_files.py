"""The model files that a result's settings name. Checking them needs no torch.

A role is a setting that takes a model: `inpainter`, `detector` or `segmenter`.
"""

from pathlib import Path
from typing import Any

import numpy as np

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.learning.card import load_card
from napari_rodent_vision.network.find.specimen import Derived
from napari_rodent_vision.network.methods import ROLES
from napari_rodent_vision.network.settings import Settings

BUILTIN = Path(__file__).parent / "models" / "builtin.safetensors"
_KINDS_BY_ROLE = {
    "inpainter": ("inpainter",),
    "detector": ("detector", "culture", "cells"),
    "segmenter": ("segmenter", "wnet", "culture"),
}
_SAME_SCALE = 0.02  # share by which two pixel sizes may differ and count as one


def model_files(settings: Settings) -> dict[str, Path]:
    """Return the model files that the settings name, by role. A wrong one is refused before any work."""
    values = settings.values()
    files = {}
    for role, methods in ROLES.items():
        choice = values[role]
        method_names = tuple(methods)
        if choice not in method_names:
            files[role] = _checked_file(choice, role, method_names)
    return files


def _checked_file(choice: str, role: str, method_names: tuple[str, ...]) -> Path:
    """Return the file that a setting stands for, if it holds a model that can serve in the role."""
    path = BUILTIN if choice == "builtin" else Path(choice).expanduser()
    if not path.exists():
        expected = f"a model file or a {role} among {', '.join(method_names)}"
        raise InputError(expected, f"'{choice}'", "Correct its name.")
    kind = load_card(path).kind
    if kind not in _KINDS_BY_ROLE[role]:
        remedy = f"Choose another file, or make one with 'rodent-vision train {role}'."
        raise InputError(f"a model for the {role}", f"one of kind {kind} in '{path.name}'", remedy)
    return path


def record_model(derived: Derived, role: str, sha256: str | None = None, um_per_px: float | None = None) -> None:
    """Record which model has served in a role, and at which pixel size; or that none has."""
    record: Any = derived  # mypy cannot follow keys that are put together
    for fact in ("sha256", "um_per_px", "strangeness"):
        record.pop(f"{role}_{fact}", None)
    if sha256:
        record[f"{role}_sha256"] = sha256
    if um_per_px:
        record[f"{role}_um_per_px"] = um_per_px


def scale_notes(derived: Derived, um_per_px: float | None) -> list[str]:
    """Return a note for each model that saw the picture at another pixel size than this one.

    A model sees the picture resized by its scale, which a later stage may have been given anew.
    """
    if not um_per_px:
        return []
    notes = []
    for role in ROLES:
        used = derived.get(f"{role}_um_per_px")
        if isinstance(used, int | float) and not np.isclose(used, um_per_px, rtol=_SAME_SCALE):
            remedy = "Run the whole analysis again for it to use the new one."
            notes.append(f"The {role} ran at a scale of {used:g} µm/px. {remedy}")
    return notes
