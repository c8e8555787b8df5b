"""Pictures with their labels, and their split for validation."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io import images, tiff, yolo

PICTURES = (*images.SUFFIXES, *tiff.SUFFIXES)


@dataclass(frozen=True)
class Example:
    """`known` marks where `mask` or `boxes` are complete; None means everywhere. Boxes have `yolo.BOX_COLUMNS`."""

    name: str
    image: np.ndarray
    mask: np.ndarray | None = None
    boxes: pd.DataFrame = None
    known: np.ndarray | None = None
    um_per_px: float | None = None

    @property
    def region(self) -> np.ndarray:
        return np.ones(self.image.shape[:2], bool) if self.known is None else self.known


def files_in(folder: Path, suffixes: tuple[str, ...]) -> dict[str, Path]:
    """Return the files by stem. Hidden files, such as those macOS leaves on a stick, are none of the user's."""
    found: dict[str, Path] = {}
    for path in sorted(folder.iterdir()) if folder.is_dir() else ():
        wanted = path.suffix.lower() in suffixes and not path.name.startswith(".") and path.name not in yolo.NAME_FILES
        if wanted and (first := found.setdefault(path.stem, path)) != path:
            raise InputError("one file per name", f"'{first.name}' and '{path.name}'", "Remove one of them.")
    return found


def paired(pictures: dict[str, Path], labels: dict[str, Path], part: str, remedy: str) -> None:
    """Refuse a picture that has no file in the folder `part`, and such a file with no picture."""
    for have, lack, what in ((pictures, labels, f"no file in {part}/"), (labels, pictures, "no picture")):
        if lonely := [have[stem].name for stem in have if stem not in lack]:
            found = f"{what} for {', '.join(lonely[:5])}" + (f" and {len(lonely) - 5} more" if lonely[5:] else "")
            raise InputError("files paired by name", found, remedy)


def splits(examples: list[Example], share: float, folds: int, seed: int) -> list[tuple[list[Example], list[Example]]]:
    """Return (training, validation) per fold, split by picture. Of a single picture, a strip is kept out."""
    if folds > len(examples):
        raise InputError(f"at least {folds} pictures for {folds} folds", f"{len(examples)}", "Use fewer folds.")
    if len(examples) == 1:
        return [_strips(examples[0], share)]
    order = [examples[index] for index in np.random.default_rng(seed).permutation(len(examples))]
    order.sort(key=lambda example: not _positions(example).size)  # an empty picture cannot be scored
    count = max(1, round(share * len(order)))
    held = [order[fold::folds] for fold in range(folds)] if folds > 1 else [order[:count]]
    if not any(_positions(example).size for example in order[count if folds == 1 else 1 :]):
        inside, outside = _strips(order[0], share)
        return [(inside + order[1:], outside)]
    return [([example for example in order if not any(example is out for out in own)], own) for own in held]


def _positions(example: Example) -> np.ndarray:
    """Return the x of what there is to learn."""
    if example.boxes is not None:
        return example.boxes["x"].to_numpy()
    return np.nonzero(example.region if example.mask is None else example.region & example.mask)[1]


def _strips(example: Example, share: float) -> tuple[list[Example], list[Example]]:
    right = np.arange(example.image.shape[1]) >= int(np.quantile(_positions(example), 1 - share))
    return (
        [replace(example, known=example.region & ~right)],
        [replace(example, name=f"the right of {example.name}", known=example.region & right)],
    )
