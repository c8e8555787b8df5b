"""The choice of reader for a file with named axes: a TIFF, or the format of a microscope's maker."""

from pathlib import Path

from napari_rodent_vision.io import microscopes, tiff
from napari_rodent_vision.io.stack import SERIES, Stack, plane_choices

SUFFIXES = (*tiff.SUFFIXES, *microscopes.SUFFIXES)


def is_stack(path: str | Path) -> bool:
    """Tell from its suffix whether a file is read as a stack."""
    return Path(path).suffix.lower() in SUFFIXES


def open_stack(path: str | Path, plane: str | None = None, indices: bool = False, flips: bool = True) -> Stack:
    """Open a TIFF or a microscope's file.

    `plane` may name a series, as in `R=1`. `indices` and `flips` are those of `Tiff`.
    """
    series = _chosen_series(plane)
    if _is_microscopes(path):
        return microscopes.load_series(path, series)
    stack = tiff.Tiff(path, indices, flips=flips)
    if series is not None and series < stack.separate_series:
        return tiff.Tiff(path, indices, series, flips)
    return stack


def open_each_series(path: str | Path) -> list[Stack]:
    """Open a file as one stack or, if its series are separate recordings, as one for each."""
    if _is_microscopes(path):
        return list(microscopes.load_all_series(path))
    stack = tiff.Tiff(path)
    if not stack.separate_series:
        return [stack]
    return [tiff.Tiff(path, series=number) for number in range(stack.separate_series)]


def _is_microscopes(path: str | Path) -> bool:
    return Path(path).suffix.lower() in microscopes.SUFFIXES


def _chosen_series(plane: str | None) -> int | None:
    for choice in plane_choices(plane):
        if choice and choice.axis == SERIES:
            return choice.position
    return None
