"""The angles that the user asks for beside the limb's own."""

import numpy as np

from napari_rodent_vision.core.source import need
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.joint_names import listing
from napari_rodent_vision.gait.name_words import index_of
from napari_rodent_vision.gait.repair.mending import repaired_path
from napari_rodent_vision.gait.repair.motion import Scale
from napari_rodent_vision.io.tables import plain_name
from napari_rodent_vision.limb.measure import smoothing
from napari_rodent_vision.limb.measure.angles import interior_angle
from napari_rodent_vision.limb.parts import limb_length, points_of
from napari_rodent_vision.limb.repaired_joints import wants_repair
from napari_rodent_vision.limb.result import Result
from napari_rodent_vision.limb.settings import parse_angles


def measure_extra_angles(limb: Result, points: np.ndarray, period: float) -> dict[str, np.ndarray]:
    """Measure the user's own angles, from the limb's joints by their usual names, or from any part of the tracks.

    `points` lie in the plane of the limb, and a step lasts `period` frames.
    """
    parts_by_column = parse_angles(limb.settings.angles.extra_angles)
    for column in parts_by_column:
        if column in limb.chain.angles or column.startswith("segment"):
            raise InputError("a new name for an extra angle", f"'{column}'", "Name it as in own=hip,knee,ankle.")
    paths = {}
    for point in range(points.shape[1]):
        if np.isfinite(points[:, point]).any():
            paths[limb.chain.points[point]] = points[:, point]

    def path_of(part: str) -> np.ndarray:
        name = plain_name(part)
        if name not in paths:
            paths[name] = limb.plane.measured(_path_of_other_part(limb, part, period))
        return paths[name]

    angles = {}
    for column, (one, vertex, other) in parts_by_column.items():
        angles[column] = interior_angle(path_of(one), path_of(vertex), path_of(other))
    return angles


def _path_of_other_part(limb: Result, part: str, period: float) -> np.ndarray:
    """Return the path (frames, 2 or 3) of a tracked part that is none of the limb's, smoothed as those are."""
    expected = f"a part named '{part}' for an extra angle"
    if limb.kind not in ("tracks", "tracked"):
        joint_names = [limb.chain.joints[joint] for joint in limb.marked_joints]
        raise InputError(expected, listing(joint_names), "Correct its name.")
    tracks = need(limb.tracker_parts(), limb.source)
    index = index_of(part, tracks.names)
    if index is None:
        raise InputError(expected, listing(tracks.names), "Correct its name.")

    path = tracks.position[:, index]
    if limb.settings.angles.smoothing == "off":
        return path
    is_sure = tracks.confidence[:, index] >= limb.settings.fit.min_confidence
    sure_path = np.where(is_sure[:, np.newaxis], path, np.nan)
    if wants_repair(limb):
        sure_path = repaired_path(sure_path, Scale(limb_length(points_of(limb.fit)), period))
    return smoothing.low_passed(sure_path[:, np.newaxis], period)[:, 0]
