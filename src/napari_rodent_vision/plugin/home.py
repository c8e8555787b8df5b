"""The user's own folder, for what belongs to no one recording."""

import os
from pathlib import Path

from napari_rodent_vision.samples import sample_path


def home_folder() -> Path:
    return Path(os.environ.get("RODENT_VISION_HOME") or Path.home() / "rodent-vision").expanduser()


def is_users_place(file: Path) -> bool:
    """Tell whether results can go beside a file. They cannot beside a sample, or on a disk that is read-only."""
    return file.is_absolute() and os.access(file.parent, os.W_OK) and file.parent != sample_path("limb").parent
