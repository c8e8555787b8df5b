"""The time points of a stack, or of a folder with a picture for each."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from napari_rodent_vision.core.analysis import Analysis
from napari_rodent_vision.core.result_folder import is_result_folder
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.micrographs import time_points
from napari_rodent_vision.study.names import natural_order, time_and_rest, time_rank

_TIME_UNITS = {"h": 3600, "min": 60, "s": 1}  # seconds in each


class Moment(NamedTuple):
    """A time point: its `label`, its `seconds` if they are known, and the file and the `plane` that show it."""

    label: str
    seconds: float | None
    path: Path
    plane: str | None


def moments_in(source: Path, analysis: Analysis, plane: str | None = None) -> list[Moment]:
    """Return the time points of a stack, or of a folder with a picture for each. A single picture has none."""
    if analysis.fields is None:
        return []
    if source.is_dir():
        return list(_moments_of_folder(source, analysis, plane))
    seconds = time_points(source, plane) if source.is_file() else []
    planes = [", ".join(filter(None, [plane, f"T={frame}"])) for frame in range(len(seconds))]
    return [Moment(*moment) for moment in zip(_labels(seconds), seconds, len(seconds) * [source], planes, strict=True)]


def _labels(seconds: list[float | None]) -> list[str]:
    """Name a stack's time points by their time, in the largest unit that keeps them apart, or else by their number."""
    step = seconds[1] if seconds else None
    if step is None:
        return [f"t{frame}" for frame in range(len(seconds))]
    unit = next((unit for unit, length in _TIME_UNITS.items() if step >= length / 2), "s")
    return [f"{frame * step / _TIME_UNITS[unit]:.5g} {unit}" for frame in range(len(seconds))]


def _moments_of_folder(folder: Path, analysis: Analysis, plane: str | None) -> Iterator[Moment]:
    """Yield a folder's pictures by the times in their names or, unless each has its own, by their names."""
    files = [path for path in folder.iterdir() if path.is_file() and analysis.recognises(path)]
    files = sorted((file for file in files if not file.name.startswith(".")), key=lambda file: natural_order(file.name))
    if len(files) < 2 or is_result_folder(folder):
        found = f"no series of pictures in '{folder}'"
        raise InputError("a picture, or a folder with one for each time point", found, "Choose another.")
    labels = {time_and_rest(file.stem)[0]: file for file in files}
    if len(labels) == len(files) and all(labels):
        yield from (Moment(label, None, labels[label], plane) for label in sorted(labels, key=time_rank))
    else:
        yield from (Moment(file.stem, None, file, plane) for file in files)
