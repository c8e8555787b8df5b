"""The user's own folder, for what belongs to no one recording."""

import os
from pathlib import Path

from napari_rodent_vision.samples import sample_path


def home_folder() -> Path:
    """Return the folder of rigs and unsaved work. The variable RODENT_VISION_HOME names another."""
    folder = os.environ.get("RODENT_VISION_HOME") or Path.home() / "rodent-vision"
    return Path(folder).expanduser()


def is_users_place(file: Path) -> bool:
    """Tell whether results can go beside a file. They cannot beside a sample, or on a disk that is read-only."""
    samples_folder = sample_path("limb").parent
    if not file.is_absolute() or file.parent == samples_folder:
        return False
    return os.access(file.parent, os.W_OK)
