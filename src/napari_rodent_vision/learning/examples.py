"""Pictures with their labels, and the files that they are read from."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io import images, tiff, yolo

PICTURES = (*images.SUFFIXES, *tiff.SUFFIXES)
_MOST_NAMED = 5  # files in one message


@dataclass(frozen=True)
class Example:
    """A picture to learn from, with a `mask` of its neurites, `boxes` about its cells, or neither.

    `known` marks where `mask` or `boxes` are complete; None means everywhere. Boxes have `yolo.BOX_COLUMNS`.
    """

    name: str
    image: np.ndarray
    mask: np.ndarray | None = None
    boxes: pd.DataFrame = None
    known: np.ndarray | None = None
    um_per_px: float | None = None

    @property
    def region(self) -> np.ndarray:
        """The mask of the pixels where the labels are complete."""
        if self.known is None:
            return np.ones(self.image.shape[:2], bool)
        return self.known


def files_in(folder: Path, suffixes: tuple[str, ...]) -> dict[str, Path]:
    """Return a folder's files with these suffixes by stem. Two of one stem are refused."""
    found: dict[str, Path] = {}
    if not folder.is_dir():
        return found
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() not in suffixes or not _is_data(path):
            continue
        if path.stem in found:
            both = f"'{found[path.stem].name}' and '{path.name}'"
            raise InputError("one file per name", both, "Remove one of them.")
        found[path.stem] = path
    return found


def _is_data(path: Path) -> bool:
    """Tell pictures and labels from lists of classes, and from hidden files such as macOS leaves on a stick."""
    return not path.name.startswith(".") and path.name not in yolo.NAME_FILES


def require_pairs(pictures: dict[str, Path], labels: dict[str, Path], part: str, remedy: str) -> None:
    """Refuse a picture that has no file in the folder `part`, and such a file with no picture."""
    _require_partners(pictures, labels, f"no file in {part}/", remedy)
    _require_partners(labels, pictures, "no picture", remedy)


def _require_partners(files: dict[str, Path], partners: dict[str, Path], lack: str, remedy: str) -> None:
    """Refuse the files whose stem is not among the `partners`. `lack` says in the message what they have."""
    unpaired = [path.name for stem, path in files.items() if stem not in partners]
    if not unpaired:
        return
    found = f"{lack} for {', '.join(unpaired[:_MOST_NAMED])}"
    if len(unpaired) > _MOST_NAMED:
        found += f" and {len(unpaired) - _MOST_NAMED} more"
    raise InputError("files paired by name", found, remedy)
