"""SLEAP's project file, analysis H5 and CSV layouts, all read by sleap-io."""

import json
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from napari_rodent_vision.data.tracks import NO_TRACK, Tracks
from napari_rodent_vision.errors import InputError, require_file
from napari_rodent_vision.io.tables import Row, TextTable, find_row, plain_name
from napari_rodent_vision.io.track_columns import Column, tracks_of_columns

_EXPECTED = "SLEAP tracks"
_DAMAGE = (OSError, LookupError, ValueError, TypeError, AttributeError)
_FIXED_COLUMNS = ("frame_idx", "track", "track_name", "track_score", "score", "node", "node_name", "x", "y")
_SLEAP_SPELLING = {plain_name(name): name for name in _FIXED_COLUMNS}
_VIDEO_COLUMNS = ("video", "videopath", "videoidx")
_TELLING_COLUMN = re.compile("node(name)?|instancescore|score|track|.+track(score)?")  # as a plain name
_TEXT_COLUMN = re.compile(r"(^|\.)(track|node)(_name)?$")
_NUMBER_COLUMN = re.compile(r"^frame_idx$|(^|\.)[xy]$|score$")
_INSTANCE_TRACK_COLUMN = re.compile(r"\.track(_score)?$")  # in a table with a row per frame
_SCORE_DIGITS = 6  # that survive sleap-io's single precision
_NOT_FOUND = (np.nan, np.nan, 1)  # the x, y and score of a node in a frame that lacks its animal


class _Animal(NamedTuple):
    """A track's name and the nodes of its skeleton."""

    track: str
    nodes: tuple[str, ...]


def header_row(rows: list[Row]) -> int | None:
    """Find the header of a SLEAP table, if it is one.

    A table of points has a row per node. The other layouts have an instance's score or track beside its points.
    """
    return find_row(rows, _is_header)


def _is_header(names: list[str]) -> bool:
    return "frameidx" in names and any(_TELLING_COLUMN.fullmatch(name) for name in names)


def parse_sleap(rows: list[Row], top: int, path: Path) -> Tracks:
    """Read one of SLEAP's CSV layouts, whose header is in the row `top`.

    The cells come from our own reader of tables, which copes with what a spreadsheet has saved.
    """
    from sleap_io.codecs import from_dataframe

    table = TextTable.of_file(rows, top, path)
    has_row_per_node = "node" in table.names or "nodename" in table.names
    columns = _sleap_columns(table, has_row_per_node, path)
    if not (columns["frame_idx"] % 1 == 0).all():
        raise InputError("a whole frame_idx in every row", f"none in a row of '{path.name}'", "Correct that row.")
    if has_row_per_node:
        layout = "points"
    elif any(_INSTANCE_TRACK_COLUMN.search(name) for name in columns):
        layout = "frames"
    else:
        layout = "instances"
    try:
        labels = from_dataframe(pd.DataFrame(columns), video=_unopened_video(), format=layout)
    except _DAMAGE as error:
        raise InputError(_EXPECTED, f"no points in '{path.name}'", "Export the tracks again.") from error
    return _tracks_of_labels(labels, path)


def _sleap_columns(table: TextTable, has_row_per_node: bool, path: Path) -> dict[str, Any]:
    """Return the columns that sleap-io reads, under the names that it knows."""
    spelling = dict(_SLEAP_SPELLING)
    spelling["instancescore"] = "instance_score" if has_row_per_node else "score"
    columns: dict[str, Any] = {}
    for index, heading in enumerate(table.header):
        plain = table.names[index]
        name = spelling.get(plain) or _with_lower_case_ending(heading)
        if plain in _VIDEO_COLUMNS:
            videos = set(table.texts(index))
            _require_one_video(len(videos), path)
        elif _TEXT_COLUMN.search(name):
            columns[name] = [cell or None for cell in table.texts(index)]
        elif _NUMBER_COLUMN.search(name):
            columns[name] = table.numbers(index)
    return columns


def _with_lower_case_ending(heading: str) -> str:
    """Turn `Knee.X` into `Knee.x`."""
    return re.sub(r"\.\w+$", lambda ending: ending[0].lower(), heading)


def is_analysis_h5(path: Path) -> bool:
    """Tell SLEAP's analysis H5 from other H5 files."""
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

    filename = str(require_file(path, _EXPECTED).resolve())
    video_facts = {}
    try:
        if path.suffix.lower() == ".slp":
            labels = sleap_io.load_slp(filename, open_videos=False)
            if labels.labeled_frames:
                video_facts = labels.labeled_frames[0].video.backend_metadata
        else:
            labels = sleap_io.load_analysis_h5(filename, video=_unopened_video())
            with h5py.File(filename, "r") as file:
                video_facts = json.loads(file.attrs.get("video_backend_metadata", "{}"))
    except _DAMAGE as error:
        found = f"that '{path.name}' is damaged or holds something else"
        raise InputError(_EXPECTED, found, "Export the tracks from SLEAP again.") from error
    return _tracks_of_labels(labels, path, video_facts.get("fps"))


def _unopened_video() -> Any:
    """Return a stand-in for the video to which sleap-io attaches the frames."""
    from sleap_io import Video

    return Video("video.mp4", open_backend=False)


def _require_one_video(count: int, path: Path) -> None:
    if count > 1:
        raise InputError("one video's tracks", f"those of {count} in '{path.name}'", "Export one file per video.")


def _tracks_of_labels(labels: Any, path: Path, fps: float | None = None) -> Tracks:
    """Turn the instances of sleap-io's `Labels` into tracks."""
    labelled_frames = labels.labeled_frames
    videos = {id(frame.video) for frame in labelled_frames if frame.instances}
    _require_one_video(len(videos), path)
    frame_numbers = np.unique([frame.frame_idx for frame in labelled_frames])
    columns = []
    for animal, triples in _triples_by_animal(labelled_frames, frame_numbers).items():
        for index, node in enumerate(animal.nodes):
            for slot, coordinate in enumerate(("x", "y", "score")):
                columns.append(Column(animal.track, node, coordinate, triples[:, index, slot]))
    return tracks_of_columns(frame_numbers, columns, path, fps)


def _triples_by_animal(labelled_frames: list[Any], frame_numbers: np.ndarray) -> dict[_Animal, np.ndarray]:
    """Return each animal's x, y and score, of shape (frame numbers, nodes, 3)."""
    triples: dict[_Animal, np.ndarray] = {}
    for frame in labelled_frames:
        row = np.searchsorted(frame_numbers, frame.frame_idx)
        for track, instance in _instances_by_track(frame.instances).items():
            animal = _Animal(track, tuple(instance.skeleton.node_names))
            if animal not in triples:
                shape = (len(frame_numbers), len(animal.nodes), 3)
                triples[animal] = np.full(shape, _NOT_FOUND)
            scores = _node_scores(instance, len(animal.nodes))
            triples[animal][row] = np.column_stack([instance.numpy(), scores])
    return triples


def _instances_by_track(instances: list[Any]) -> dict[str, Any]:
    """Return one frame's best instance of each track. Those without a track are all kept, and numbered from the best.

    A prediction that a person has corrected is left out.
    """
    corrected = {id(instance.from_predicted) for instance in instances}
    by_track: dict[str, Any] = {}
    untracked_count = 0
    for instance in sorted(instances, key=_precedence, reverse=True):
        if id(instance) in corrected:
            continue
        if instance.track:
            by_track.setdefault(instance.track.name, instance)
        else:
            untracked_count += 1
            by_track[f"{NO_TRACK}{untracked_count}"] = instance
    return by_track


def _precedence(instance: Any) -> float:
    """Rank the instances of a frame: a person's counts before a prediction, and then the surer one."""
    return getattr(instance, "score", np.inf)


def _node_scores(instance: Any, node_count: int) -> np.ndarray:
    """Return the score of each node, which is 1 if a person placed it or if it has none."""
    if not hasattr(instance, "score"):
        return np.ones(node_count)
    scores = instance.points["score"].astype(float)
    return np.nan_to_num(scores, nan=1).round(_SCORE_DIGITS)
