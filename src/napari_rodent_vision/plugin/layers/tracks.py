"""A tracker's keypoints as a Points layer."""

import numpy as np

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.plugin.layers import INPUT
from napari_rodent_vision.plugin.layers.spec import Spec, to_layer

_LEAST_CONFIDENCE = 0.1  # below this, a point is a wild guess
_POINTS_ACROSS = 150  # that would fit side by side in the extent of the tracks
_SMALLEST_POINT = 2.0  # in the unit of the tracks
_SIZE_WITHOUT_POINTS = 3


def tracked_points(tracks: Tracks) -> Spec:
    """Describe every tracked point that is not a wild guess, as the input of a result."""
    all_xy = tracks.position[..., :2]
    is_found = np.isfinite(all_xy).all(axis=2)
    is_wild = tracks.confidence < _LEAST_CONFIDENCE
    frames, keypoints = np.nonzero(is_found & ~is_wild)
    xy = all_xy[frames, keypoints]
    confidence = tracks.confidence[frames, keypoints]
    if len(frames) and frames[0] > 0:  # napari's slider counts from the first point, so put an unseen one in frame 0
        frames = np.append(0, frames)
        keypoints = np.append(0, keypoints)
        xy = np.vstack([xy[0], xy])
        confidence = np.append(0, confidence)
    options = {
        "features": {"part": np.array(tracks.names)[keypoints], "likelihood": confidence},
        "size": _point_size(xy),
        "shown": confidence != 0,
        "face_color": "#DDDDDD",
        "border_width": 0,
    }
    return Spec(INPUT, "", "points", to_layer(xy, frames), options)


def _point_size(xy: np.ndarray) -> float:
    if not len(xy):
        return _SIZE_WITHOUT_POINTS
    return max(_SMALLEST_POINT, float(np.ptp(xy)) / _POINTS_ACROSS)
