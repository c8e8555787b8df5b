"""The choice of reader for a file with named axes: a TIFF, or a microscope's own."""

from pathlib import Path

from napari_rodent_vision.io import microscopes, tiff
from napari_rodent_vision.io.stack import SERIES, Stack, plane_parts

SUFFIXES = (*tiff.SUFFIXES, *microscopes.SUFFIXES)


def is_stack(path: str | Path) -> bool:
    return Path(path).suffix.lower() in SUFFIXES


def open_stack(path: str | Path, plane: str | None = None, indices: bool = False) -> Stack:
    """Open a TIFF or a microscope's file.

    `plane` may name a series, as in `R=1`. With `indices`, a palette is not applied.
    """
    if Path(path).suffix.lower() not in microscopes.SUFFIXES:
        return tiff.Tiff(path, indices)
    chosen = (int(part[2]) for part in plane_parts(plane) if part and part[1] == SERIES)
    return microscopes.load_series(path, next(chosen, None))
