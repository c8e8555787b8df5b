"""Training a model on clicked points, and tracking with it."""

import time
from functools import partial
from pathlib import Path
from typing import Any

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.gait.recordings import open_recording
from napari_rodent_vision.io import deeplabcut
from napari_rodent_vision.io.folder import staged_file
from napari_rodent_vision.learning.card import tracker_card
from napari_rodent_vision.learning.examples import PICTURES
from napari_rodent_vision.learning.settings import TrainingSettings
from napari_rodent_vision.progress import Progress, silent
from napari_rodent_vision.teaching import KINDS
from napari_rodent_vision.teaching.cells_data import load_cells
from napari_rodent_vision.teaching.parts_data import load_parts


def train(
    kind: str,
    data: str | Path,
    output: str | Path,
    settings: TrainingSettings | None = None,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
    **values: Any,
) -> dict[str, Any]:
    """Teach a model by clicked points, and return what its file records.

    Parameters
    ----------
    kind : "points" or "cells"
        Named parts, of which a picture has one each; or cells, of which it has many.
    data : path
        For points, DeepLabCut's `CollectedData` table or project. For cells, a folder with `images/` and `points/`.
        For either, a folder of our own annotations.
    output : path
        The model file. It holds the best weights so far from the first validation on.
    settings : TrainingSettings, optional
    overwrite : bool
        Replace the file if it exists.
    progress : callable, optional
        Called with (task, done, total). Raise `Cancelled` in it to stop early and keep the best weights.
    **values
        Settings by name, such as `minutes=5` or `resume=True`.
    """
    started, progress = time.monotonic(), progress or silent
    settings = (settings or TrainingSettings()).updated(**values)
    if kind not in KINDS:
        raise InputError(f"a kind of lesson among {', '.join(KINDS)}", repr(kind), "Correct its name.")
    examples = (load_parts if kind == "points" else load_cells)(Path(data), progress)
    progress("Loading torch", 0, 1)
    from napari_rodent_vision.learning.points.cells import Cells
    from napari_rodent_vision.learning.points.parts import Parts
    from napari_rodent_vision.learning.training import train_model

    task: Any = Parts if kind == "points" else Cells
    return train_model(kind, task, partial(list, examples), Path(output), settings, overwrite, progress, None, started)


def track(
    source: str | Path,
    model: str | Path,
    output: str | Path,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> list[str]:
    """Find a model's parts in a video or a folder of pictures, write them in DeepLabCut's layout, and return warnings.

    Parameters
    ----------
    source : path
        A recording, which gets a row per frame. In a folder, each picture stands alone, in order of name.
    model : path
        A model that `train` has taught points.
    output : path
        The CSV file.
    overwrite : bool
        Replace a file that holds something else than tracks, such as labels.
    progress : callable, optional
        Called with (task, done, total). Raise `Cancelled` in it to stop.
    """
    source, output, progress = Path(source), Path(output), progress or silent
    tracker_card(Path(model))
    _check_output(output, overwrite)
    stills = _stills(source) if source.is_dir() else []
    frames = None if stills else open_recording(source, None)[0]
    from napari_rodent_vision.learning.points.tracker import Tracker

    tracker = Tracker(Path(model))
    tracking = tracker.track_stills(stills, progress) if frames is None else tracker.track(frames, progress)
    _save(output, tracking.tracks, [path.name for path in stills] or None)
    return [*(frames.warnings if frames else ()), *(doubt.reason for doubt in tracking.doubts())]


def _stills(folder: Path) -> list[Path]:
    found = [path for path in folder.iterdir() if path.suffix.lower() in PICTURES and not path.name.startswith(".")]
    if not found:
        raise InputError("pictures (PNG, JPEG, PGM or TIFF)", f"none in '{folder}'", "Choose another folder.")
    return sorted(found, key=lambda path: path.name)


def _check_output(output: Path, overwrite: bool) -> None:
    if output.is_dir() or output.suffix.lower() != ".csv":
        raise InputError("a file name that ends in .csv", f"'{output.name}'", "Choose another name.")
    if output.exists() and output.stat().st_size and not overwrite and not deeplabcut.is_our_tracks(output):
        raise InputError("a new file", f"another '{output.name}'", "Choose another name, or use --overwrite.")


def _save(output: Path, tracks: Tracks, row_names: list[str] | None) -> None:
    with writing(output):
        output.parent.mkdir(parents=True, exist_ok=True)
        with staged_file(output) as staging:
            deeplabcut.save_deeplabcut(staging, tracks, row_names)
