"""SLEAP's project file, analysis H5 and CSV layouts, all read by sleap-io."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError, require_file
from napari_rodent_vision.io.tables import Row, find_row, numbers, plain_name

_EXPECTED = "SLEAP tracks"
_DAMAGE = OSError, LookupError, ValueError, TypeError, AttributeError
_OWN_COLUMNS = {
    plain_name(name): name
    for name in ("frame_idx", "track", "track_name", "track_score", "score", "node", "node_name", "x", "y")
}
_SCORE_DIGITS = 6  # that survive sleap-io's single precision


def header_row(rows: list[Row]) -> int | None:
    """Find the header of a SLEAP table, if it is one.

    A table of points has a row per node. The other layouts have an instance's score or track beside its points.
    """
    return find_row(
        rows,
        lambda names: (
            "frameidx" in names
            and any(re.fullmatch("node(name)?|instancescore|score|track|.+track(score)?", name) for name in names)
        ),
    )


def parse_sleap(rows: list[Row], top: int, path: Path) -> Tracks:
    """Read one of SLEAP's CSV layouts.

    The cells come from our own reader of tables, which copes with what a spreadsheet has saved.
    """
    from sleap_io.codecs import from_dataframe

    header, data, table = rows[top], rows[top + 1 :], dict[str, Any]()
    by_node = bool({"node", "nodename"} & set(map(plain_name, header)))
    known = _OWN_COLUMNS | {"instancescore": "instance_score" if by_node else "score"}
    for index, cell in enumerate(header):
        name = known.get(plain_name(cell)) or re.sub(r"\.\w+$", lambda end: end[0].lower(), cell)
        if plain_name(cell) in ("video", "videopath", "videoidx"):
            _require_one_video(len({row[index] for row in data}), path)
        elif re.search(r"(^|\.)(track|node)(_name)?$", name):
            table[name] = [row[index] or None for row in data]
        elif re.search(r"^frame_idx$|(^|\.)[xy]$|score$", name):
            table[name] = numbers(data, index, cell, path)
    if not (table["frame_idx"] % 1 == 0).all():
        raise InputError("a whole frame_idx in every row", f"none in a row of '{path.name}'", "Correct that row.")
    by_frame = any(re.search(r"\.track(_score)?$", name) for name in table)
    layout = "points" if by_node else "frames" if by_frame else "instances"
    try:
        labels = from_dataframe(pd.DataFrame(table), video=_no_video(), format=layout)
    except _DAMAGE as error:
        raise InputError(_EXPECTED, f"no points in '{path.name}'", "Export the tracks again.") from error
    return _tracks(labels, path)


def is_analysis_h5(path: Path) -> bool:
    import h5py

    try:
        with h5py.File(path, "r") as file:
            return "track_occupancy" in file
    except OSError:
        return False


def load_sleap(path: Path) -> Tracks:
    """Read a `.slp` project or an analysis H5. The video that it names is never opened."""
    import h5py
    import sleap_io

    name = str(require_file(path, _EXPECTED).resolve())
    try:
        if path.suffix.lower() == ".slp":
            labels = sleap_io.load_slp(name, open_videos=False)
            about = labels.labeled_frames[0].video.backend_metadata if labels.labeled_frames else {}
        else:
            labels = sleap_io.load_analysis_h5(name, video=_no_video())
            with h5py.File(name, "r") as file:
                about = json.loads(file.attrs.get("video_backend_metadata", "{}"))
    except _DAMAGE as error:
        found = f"that '{path.name}' is damaged or holds something else"
        raise InputError(_EXPECTED, found, "Export the tracks from SLEAP again.") from error
    return _tracks(labels, path, about.get("fps"))


def _no_video() -> Any:
    from sleap_io import Video

    return Video("video.mp4", open_backend=False)


def _require_one_video(count: int, path: Path) -> None:
    if count > 1:
        raise InputError("one video's tracks", f"those of {count} in '{path.name}'", "Export one file per video.")


def _tracks(labels: Any, path: Path, fps: float | None = None) -> Tracks:
    """Turn SLEAP's instances into tracks.

    Of two instances of one track in a frame, a person's counts before a prediction, and then the surer one.
    """
    _require_one_video(len({id(frame.video) for frame in labels.labeled_frames if frame.instances}), path)
    frames = np.unique([frame.frame_idx for frame in labels.labeled_frames])
    animals: dict[tuple[str, tuple[str, ...]], np.ndarray] = {}
    for frame in labels.labeled_frames:
        for instance in sorted(frame.instances, key=lambda own: getattr(own, "score", np.inf)):
            key = instance.track.name if instance.track else "", tuple(instance.skeleton.node_names)
            if key not in animals:
                animals[key] = np.full((len(frames), len(key[1]), 3), [np.nan, np.nan, 1])
            scores = instance.points["score"] if hasattr(instance, "score") else np.ones(len(key[1]))
            scores = np.nan_to_num(scores.astype(float), nan=1).round(_SCORE_DIGITS)
            animals[key][np.searchsorted(frames, frame.frame_idx)] = np.column_stack([instance.numpy(), scores])
    columns = [
        (animal, node, coordinate, values[:, index, slot])
        for (animal, nodes), values in animals.items()
        for index, node in enumerate(nodes)
        for slot, coordinate in enumerate(("x", "y", "score"))
    ]
    return Tracks.from_columns(frames, columns, path, fps)
