"""A study sheet drafted from a folder of recordings."""

from pathlib import Path

import pandas as pd

from napari_rodent_vision.core.result import is_result_folder
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints.inputs import is_one_walk
from napari_rodent_vision.io import images, poses, stacks, trials, video
from napari_rodent_vision.io.recordings import numbered_pictures
from napari_rodent_vision.study.names import guess_labels
from napari_rodent_vision.study.sheet import COLUMNS

_MOST_LISTED = 8  # animals in a message


def draft_sheet(folder: Path, pipeline: str) -> pd.DataFrame:
    """Return a row per recording in a folder. Its labels are guesses from the names of files and folders."""
    wanted = {
        "footprints": lambda p: p.suffix.lower() in video.SUFFIXES or trials.is_trials(p) or is_one_walk(p),
        "limb": lambda p: (
            p.suffix.lower() in video.SUFFIXES or (p.suffix.lower() in poses.SUFFIXES and poses.is_tracks(p))
        ),
        "network": lambda p: p.suffix.lower() in (*stacks.SUFFIXES, *images.SUFFIXES),
    }[pipeline]
    rows = []
    for path in sorted(folder.rglob("*")):
        parts = path.relative_to(folder).parts
        hidden = any(part.startswith(".") for part in parts)
        frames = (
            path.is_dir() and pipeline != "network" and any(len(own) > 4 for own in numbered_pictures(path).values())
        )
        if not hidden and not is_result_folder(path.parent) and (frames or (path.is_file() and wanted(path))):
            stem = path.name if frames else path.stem
            labels = ("", "", stem) if trials.is_trials(path) else guess_labels(parts[:-1], stem)
            rows.append(("/".join(parts), pipeline, *labels))
    if not rows:
        raise InputError(f"recordings for the {pipeline} pipeline", f"none in '{folder}'", "Choose another folder.")
    return pd.DataFrame(rows, columns=COLUMNS)


def question_about(sheet: pd.DataFrame) -> str:
    """Ask whether the animals are right, since each counts as one in the statistics."""
    files = sheet[sheet["animal"] != ""].groupby(["group", "animal"], sort=False).size()
    listed = ", ".join(f"{animal} ({count})" for (_, animal), count in files[:_MOST_LISTED].items())
    return (
        f"The names of {len(sheet)} file(s) suggest {len(files)} animal(s): {listed or 'none'}"
        f"{' and more' * (len(files) > _MOST_LISTED)}. Is that right? All recordings of one animal must have the same "
        "name. Correct the animals, groups and time points in the table, and click Run to confirm them."
    )
