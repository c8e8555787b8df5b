"""A tracker's keypoints as a Points layer."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints.find.floor import floor_view
from napari_rodent_vision.gait.animals.choice import one_animal
from napari_rodent_vision.gait.limbs import CHAINS
from napari_rodent_vision.gait.recordings import RecordingResult
from napari_rodent_vision.io.poses import load_tracks
from napari_rodent_vision.limb.find.side_view import side_view
from napari_rodent_vision.limb.settings import Fit
from napari_rodent_vision.plugin.layers import INPUT
from napari_rodent_vision.plugin.layers.spec import Spec, to_layer

ANIMAL = "animal"  # the feature that names each of several animals, at one of its points in each frame
_LEAST_CONFIDENCE = 0.1  # below this, a point is a wild guess
_POINTS_ACROSS = 150  # that would fit side by side in the extent of the tracks
_SIZE_WITHOUT_EXTENT = 3
_POINT_ON_SCREEN = (4, 10_000)  # screen pixels, at the least and at the most
_MOST_NAMED = 10  # animals, since each takes a pass over the tracks


def points_of_file(path: Path) -> Spec:
    """Describe the points of all animals in a tracker's file. Each of several has the name that it is chosen by.

    Tracks in three dimensions are shown as they will be measured: a limb from the side, and paws on the floor.
    """
    tracks = load_tracks(path)
    shown = side_view(tracks, CHAINS["hind"], Fit())
    if shown is tracks:
        with suppress(InputError):
            shown = floor_view(tracks, None)
    return _layer_of(pd.concat([_points_table(shown), *_name_tags(shown)], ignore_index=True))


def points_of_all_animals(result: RecordingResult) -> Spec | None:
    """Describe the file from which a result's animal was chosen, if that has several and is at hand."""
    identity = result.derived.get("identity")
    if identity is not None and len(identity["names"]) > 1 and result.source.path is not None:
        with suppress(InputError):
            return points_of_file(result.source.path)
    return None


def tracked_points(tracks: Tracks) -> Spec:
    """Describe every tracked point that is not a wild guess, as the input of a result."""
    return _layer_of(_points_table(tracks))


def _points_table(tracks: Tracks) -> pd.DataFrame:
    """Return `frame, x, y, part, likelihood` of every point that is not a wild guess, in the order of the frames."""
    all_xy = tracks.position[..., :2]
    is_found = np.isfinite(all_xy).all(axis=2)
    is_wild = tracks.confidence < _LEAST_CONFIDENCE
    frames, keypoints = np.nonzero(is_found & ~is_wild)
    x, y = all_xy[frames, keypoints].T
    parts = np.array(tracks.names, object)[keypoints]
    confidence = tracks.confidence[frames, keypoints]
    return pd.DataFrame({"frame": frames, "x": x, "y": y, "part": parts, "likelihood": confidence})


def _name_tags(tracks: Tracks) -> list[pd.DataFrame]:
    """Return for each of several animals its first point in each frame, with its name."""
    _, identity = one_animal(tracks)
    if identity is None or len(identity["names"]) < 2:
        return []
    tags = []
    for name in identity["names"][:_MOST_NAMED]:
        animal, _ = one_animal(tracks, name)
        first_points = _points_table(animal).drop_duplicates("frame")
        tags.append(first_points.assign(**{ANIMAL: name}))
    return tags


def _layer_of(points: pd.DataFrame) -> Spec:
    if len(points) and points["frame"].iloc[0] > 0:
        unseen = points.iloc[:1].assign(frame=0, likelihood=0.0)  # napari's slider counts from the first point
        points = pd.concat([unseen, points], ignore_index=True)
    xy = points[["x", "y"]].to_numpy()
    features = points.drop(columns=["frame", "x", "y"])
    options = {
        "features": features,
        "size": _point_size(xy),
        "canvas_size_limits": _POINT_ON_SCREEN,
        "shown": points["likelihood"].to_numpy() != 0,
        "face_color": "#DDDDDD",
        "border_width": 0,
    }
    if ANIMAL in features:
        features[ANIMAL] = features[ANIMAL].fillna("")
        options["text"] = {"string": {"feature": ANIMAL}, "color": "white", "size": 12, "anchor": "upper_left"}
    return Spec(INPUT, "", "points", to_layer(xy, points["frame"]), options)


def _point_size(xy: np.ndarray) -> float:
    """Return a size that suits tracks in any unit, be it pixels or metres."""
    extent = float(np.ptp(xy)) if len(xy) else 0
    return extent / _POINTS_ACROSS or _SIZE_WITHOUT_EXTENT
