"""A study sheet drafted from a folder of recordings."""

from pathlib import Path

import pandas as pd

from napari_rodent_vision.analyses import ANALYSES
from napari_rodent_vision.core.analysis import Analysis
from napari_rodent_vision.core.result_folder import is_result_folder
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io import trials
from napari_rodent_vision.io.recordings import numbered_pictures
from napari_rodent_vision.study.names import Labels, guess_labels
from napari_rodent_vision.study.sheet import COLUMNS

_MOST_LISTED = 8  # animals in a message
_FEWEST_FRAMES = 5  # numbered pictures that make a folder a recording; fewer are stills


def draft_sheet(folder: Path, pipeline: str) -> pd.DataFrame:
    """Return a row per recording in a folder. Its labels are guesses from the names of files and folders."""
    rows = []
    for path in sorted(folder.rglob("*")):
        relative = path.relative_to(folder)
        is_hidden = any(part.startswith(".") for part in relative.parts)
        if is_hidden or is_result_folder(path.parent) or not _is_input(path, ANALYSES[pipeline]):
            continue
        stem = path.name if path.is_dir() else path.stem
        if trials.is_trials(path):  # it names its own animals and groups
            labels = Labels(animal="", group="", timepoint=stem)
        else:
            labels = guess_labels(relative.parent.parts, stem)
        rows.append((relative.as_posix(), pipeline, *labels))
    if not rows:
        raise InputError(f"recordings for the {pipeline} pipeline", f"none in '{folder}'", "Choose another folder.")
    return pd.DataFrame(rows, columns=COLUMNS)


def _is_input(path: Path, analysis: Analysis) -> bool:
    """Tell whether an analysis takes a file, or a folder as the frames of one recording."""
    if not path.is_dir():
        return path.is_file() and analysis.recognises(path)
    if analysis.subject != "recording":
        return False
    return any(len(series) >= _FEWEST_FRAMES for series in numbered_pictures(path).values())


def question_about(sheet: pd.DataFrame) -> str:
    """Ask whether the animals are right, since each counts as one in the statistics."""
    named = sheet[sheet["animal"] != ""]
    file_counts = named.groupby(["group", "animal"], sort=False).size()
    shown = [f"{animal} ({count})" for (_, animal), count in file_counts[:_MOST_LISTED].items()]
    listed = ", ".join(shown) or "none"
    if len(file_counts) > _MOST_LISTED:
        listed += " and more"
    return (
        f"The names of {len(sheet)} file(s) suggest {len(file_counts)} animal(s): {listed}. Is that right? All "
        "recordings of one animal must have the same name. Correct the animals, groups and time points in the table, "
        "and click Run to confirm them."
    )
