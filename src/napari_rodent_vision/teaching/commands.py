"""Training a model on clicked points, and tracking with it."""

import time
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
        For either, a lesson from the viewer or a folder of annotations.
    output : path
        The model file. It holds the best weights so far from the first validation on.
    settings : TrainingSettings, optional
    overwrite : bool
        Replace the file if it exists.
    progress : callable, optional
        Called with (task, done, total). Raise `Cancelled` in it to stop early and keep the best weights.
    **values
        Settings by name, such as `minutes=5` or `resume=True`.

    Examples
    --------
    The cells of a simulated culture stand in for your clicks. Two steps with the small encoder, which needs no
    download, show how it goes. A model that is of any use takes a few minutes.

    >>> from pathlib import Path
    >>> from PIL import Image
    >>> from napari_rodent_vision import teaching
    >>> from napari_rodent_vision.network.simulate import simulate_culture
    >>> culture = simulate_culture()
    >>> Path("clicks/images").mkdir(parents=True)
    >>> Path("clicks/points").mkdir()
    >>> Image.fromarray(culture.image).save("clicks/images/dish.tif")
    >>> culture.cells[["x", "y", "kind"]].to_csv("clicks/points/dish.csv", index=False)
    >>> card = teaching.train("cells", "clicks", "cells.safetensors", steps=2, encoder="small", pretrained=False)
    >>> card["steps"], "cell_f1" in card["scores"]
    (2, True)
    """
    started = time.monotonic()  # reading the pictures and loading torch count towards the minutes
    progress = progress or silent
    settings = (settings or TrainingSettings()).updated(**values)
    if kind not in KINDS:
        raise InputError(f"a kind of lesson among {', '.join(KINDS)}", repr(kind), "Correct its name.")
    load_examples = load_parts if kind == "points" else load_cells
    examples: list[Any] = load_examples(Path(data), progress)

    progress("Loading torch", 0, 1)
    from napari_rodent_vision.learning.points.parts import Parts
    from napari_rodent_vision.learning.training import train_model
    from napari_rodent_vision.teaching.head_start import CellsFromGeneralist

    task_class: Any = Parts if kind == "points" else CellsFromGeneralist
    return train_model(kind, task_class, examples.copy, Path(output), settings, overwrite, progress, started=started)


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

    Examples
    --------
    Label the foot in five pictures of a simulated limb, as DeepLabCut would.

    >>> from pathlib import Path
    >>> from PIL import Image
    >>> from napari_rodent_vision import teaching
    >>> from napari_rodent_vision.limb.simulate import Stride
    >>> stride = Stride(count=5)
    >>> Path("labels").mkdir()
    >>> with open("labels/CollectedData_me.csv", "w") as table:
    ...     print("scorer,me,me", "bodyparts,foot,foot", "coords,x,y", sep="\\n", file=table)
    ...     for frame, (x, y) in enumerate(stride.joints[:, -1]):
    ...         Image.fromarray(stride.read(frame)).save(f"labels/img{frame}.png")
    ...         print(f"img{frame}.png,{x},{y}", file=table)

    Teach a model, here far too briefly to be of use, and let it find the foot in those pictures.

    >>> card = teaching.train("points", "labels", "foot.safetensors", steps=2, encoder="small", pretrained=False)
    >>> warnings = teaching.track("labels", "foot.safetensors", "tracks.csv")
    >>> Path("tracks.csv").read_text().splitlines()[1:3]
    ['bodyparts,foot,foot,foot', 'coords,x,y,likelihood']
    """
    source = Path(source)
    model = Path(model)
    output = Path(output)
    progress = progress or silent
    tracker_card(model)  # refuses any other file before torch is loaded
    _check_output(output, overwrite)
    if source.is_dir():
        return _track_pictures(source, model, output, progress)
    return _track_recording(source, model, output, progress)


def _track_recording(source: Path, model: Path, output: Path, progress: Progress) -> list[str]:
    frames = open_recording(source, None)[0]
    from napari_rodent_vision.learning.points.tracker import Tracker

    tracking = Tracker(model).track(frames, progress)
    _save_tracks(output, tracking.tracks, row_names=None)
    reasons = [doubt.reason for doubt in tracking.doubts()]
    return [*frames.warnings, *reasons]


def _track_pictures(folder: Path, model: Path, output: Path, progress: Progress) -> list[str]:
    pictures = _pictures_in(folder)
    from napari_rodent_vision.learning.points.tracker import Tracker

    tracking = Tracker(model).track_stills(pictures, progress)
    _save_tracks(output, tracking.tracks, row_names=[picture.name for picture in pictures])
    return [doubt.reason for doubt in tracking.doubts()]


def _pictures_in(folder: Path) -> list[Path]:
    """Return the pictures of a folder in order of name, without the hidden ones."""
    files = [file for file in folder.iterdir() if not file.name.startswith(".")]
    pictures = [file for file in files if file.suffix.lower() in PICTURES]
    if not pictures:
        raise InputError("pictures (PNG, JPEG, PGM or TIFF)", f"none in '{folder}'", "Choose another folder.")
    return sorted(pictures, key=lambda picture: picture.name)


def _check_output(output: Path, overwrite: bool) -> None:
    """Refuse a name that is not that of a CSV file, and a file that holds anything but earlier tracks."""
    if output.is_dir() or output.suffix.lower() != ".csv":
        raise InputError("a file name that ends in .csv", f"'{output.name}'", "Choose another name.")
    has_content = output.exists() and output.stat().st_size > 0
    if has_content and not overwrite and not deeplabcut.is_our_tracks(output):
        raise InputError("a new file", f"another '{output.name}'", "Choose another name, or use --overwrite.")


def _save_tracks(output: Path, tracks: Tracks, row_names: list[str] | None) -> None:
    with writing(output):
        output.parent.mkdir(parents=True, exist_ok=True)
        with staged_file(output) as staging:
            deeplabcut.save_deeplabcut(staging, tracks, row_names)
