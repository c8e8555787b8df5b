"""The choice of reader for a file with named axes: a TIFF, or a microscope's own."""

from pathlib import Path

from napari_rodent_vision.io import microscopes, tiff
from napari_rodent_vision.io.stack import SERIES, Stack, plane_parts

SUFFIXES = (*tiff.SUFFIXES, *microscopes.SUFFIXES)


def is_stack(path: str | Path) -> bool:
    return Path(path).suffix.lower() in SUFFIXES


def open_stack(path: str | Path, plane: str | None = None, indices: bool = False, flips: bool = True) -> Stack:
    """Open a TIFF or a microscope's file.

    `plane` may name a series, as in `R=1`. `indices` and `flips` are those of `Tiff`.
    """
    chosen = (int(part[2]) for part in plane_parts(plane) if part and part[1] == SERIES)
    series = next(chosen, None)
    if Path(path).suffix.lower() in microscopes.SUFFIXES:
        return microscopes.load_series(path, series)
    stack = tiff.Tiff(path, indices, flips=flips)
    if series is not None and series < stack.separate_series:
        return tiff.Tiff(path, indices, series, flips)
    return stack


def open_each_series(path: str | Path) -> list[Stack]:
    """Open a file as one stack or, if its series are recordings of their own, as one for each."""
    if Path(path).suffix.lower() in microscopes.SUFFIXES:
        return list(microscopes.load_all_series(path))
    stack = tiff.Tiff(path)
    return [tiff.Tiff(path, series=number) for number in range(stack.separate_series)] or [stack]
