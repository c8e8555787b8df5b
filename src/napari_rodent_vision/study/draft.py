"""A study sheet drafted from a folder of recordings."""

from pathlib import Path

import pandas as pd

from napari_rodent_vision.core.result import is_result_folder
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints.inputs import is_one_walk
from napari_rodent_vision.io import images, poses, tiff, trials, video
from napari_rodent_vision.io.recordings import numbered_pictures
from napari_rodent_vision.study.sheet import COLUMNS


def draft_sheet(folder: Path, pipeline: str) -> pd.DataFrame:
    """Return a row per recording in a folder. Its subfolders are taken for the group and then the time point."""
    wanted = {
        "footprints": lambda p: p.suffix.lower() in video.SUFFIXES or trials.is_trials(p) or is_one_walk(p),
        "limb": lambda p: (
            p.suffix.lower() in video.SUFFIXES or (p.suffix.lower() in poses.SUFFIXES and poses.is_tracks(p))
        ),
        "network": lambda p: p.suffix.lower() in (*tiff.SUFFIXES, *images.SUFFIXES),
    }[pipeline]
    rows = []
    for path in sorted(folder.rglob("*")):
        parts = path.relative_to(folder).parts
        hidden = any(part.startswith(".") for part in parts)
        frames = (
            path.is_dir() and pipeline != "network" and any(len(own) > 4 for own in numbered_pictures(path).values())
        )
        if not hidden and not is_result_folder(path.parent) and (frames or (path.is_file() and wanted(path))):
            group, timepoint = (*parts[:-1], "", "")[:2]
            labels = ("", "", path.stem) if trials.is_trials(path) else (path.stem, group, timepoint)
            rows.append(("/".join(parts), pipeline, *labels))
    if not rows:
        raise InputError(f"recordings for the {pipeline} pipeline", f"none in '{folder}'", "Choose another folder.")
    return pd.DataFrame(rows, columns=COLUMNS)
