"""The recordings in a folder, and the pipeline that they are for."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from napari_rodent_vision.analyses import ANALYSES
from napari_rodent_vision.core.analysis import Analysis
from napari_rodent_vision.core.result_folder import is_result_folder
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.recordings import numbered_pictures
from napari_rodent_vision.study.moments import Moment, moments_in
from napari_rodent_vision.study.options import RECORD
from napari_rodent_vision.study.places import TIME_LAPSE
from napari_rodent_vision.study.sheet import is_sheet

_FEWEST_FRAMES = 5  # numbered pictures that make a folder a recording; fewer are stills
_SAMPLES = 3  # files that are looked into, where several pipelines could take them


class Listing(NamedTuple):
    """A `folder`, the `recordings` in it that a `pipeline` takes, and its `other_files`."""

    folder: Path
    pipeline: str
    recordings: list[Path]
    other_files: list[Path]
    moments: dict[Path, list[Moment]]  # of each recording that is a stack over time


def list_recordings(folder: Path, pipeline: str | None = None) -> Listing:
    """Look through a folder. Without a `pipeline`, it is the one that takes most files and that they resemble."""
    if not folder.is_dir():
        raise InputError("a folder of recordings", f"no folder at '{folder}'", "Correct the path.")
    if pipeline is not None and pipeline not in ANALYSES:
        raise InputError(f"a pipeline among {', '.join(ANALYSES)}", f"'{pipeline}'", "Correct it.")
    paths = list(_paths_in(folder))
    candidates = [pipeline] if pipeline else list(ANALYSES)
    inputs = {name: [path for path in paths if _is_input(path, ANALYSES[name])] for name in candidates}
    if not any(inputs.values()):
        wanted = f"recordings for the {pipeline} pipeline" if pipeline else "videos, tracks or micrographs"
        raise InputError(wanted, f"none in '{folder}'", "Choose another folder.")
    chosen = pipeline or _likeliest(inputs)
    taken = set(inputs[chosen])
    others = [path for path in paths if path.is_file() and taken.isdisjoint([path, path.parent])]
    moments = {}
    for path in inputs[chosen] if ANALYSES[chosen].fields else ():
        with suppress(InputError):  # it fails in its own row
            moments[path] = moments_in(path, ANALYSES[chosen])
    return Listing(folder, chosen, inputs[chosen], [path for path in others if not is_sheet(path)], moments)


def _paths_in(folder: Path) -> Iterator[Path]:
    """Yield the files and folders in a folder, at any depth, apart from what is hidden and from results."""
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError("a folder that can be read", f"'{folder}' ({error.strerror})", "Check its rights.") from error
    for path in paths:
        if path.name.startswith("."):
            continue
        if not path.is_dir():
            yield path
        elif (
            not is_result_folder(path)
            and not any((path / name).exists() for name in (RECORD, TIME_LAPSE))
            and not _leads_back(path)
        ):
            yield path
            yield from _paths_in(path)


def _leads_back(folder: Path) -> bool:
    """Tell a link to a folder that it lies in."""
    return folder.is_symlink() and any(parent.resolve().is_relative_to(folder.resolve()) for parent in folder.parents)


def _is_input(path: Path, analysis: Analysis) -> bool:
    """Tell whether an analysis takes a file, or a folder as the frames of one recording."""
    if not path.is_dir():
        return path.is_file() and analysis.recognises(path)
    if analysis.subject != "recording":
        return False
    return any(len(series) >= _FEWEST_FRAMES for series in numbered_pictures(path).values())


def _likeliest(inputs: dict[str, list[Path]]) -> str:
    """Return the pipeline for which most of a few samples are meant. `inputs` has the paths that each could take."""
    paths = max(inputs.values(), key=len)
    votes: Counter[str] = Counter()
    for path in paths[:: max(1, len(paths) // _SAMPLES)][:_SAMPLES]:
        first, *others = [ANALYSES[name] for name in inputs if path in inputs[name]]
        resembled = [analysis for analysis in others if analysis.resembles and analysis.resembles(path)]
        votes[(resembled or [first])[0].name] += 1
    return max(votes, key=votes.__getitem__)
