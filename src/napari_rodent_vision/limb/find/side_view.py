"""Up and forward in tracks that have three dimensions."""

import numpy as np

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.joint_names import find_limbs
from napari_rodent_vision.gait.limbs import Chain
from napari_rodent_vision.limb.find.tracked_joints import sure_joints
from napari_rodent_vision.limb.parts import marked
from napari_rodent_vision.limb.settings import Fit

_MOST_SPLAY = np.radians(35)  # by which a limb leans sideways, so that an axis of the file as near is the vertical
_FEWEST_FRAMES = 3  # that show a direction


def side_view(tracks: Tracks, chain: Chain, settings: Fit) -> Tracks:
    """Return 3D tracks turned so that x runs along the steps, y downwards and z across. Others stay as they are.

    The feet swing along the steps, and at right angles to that the limbs hang down.
    """
    if not tracks.is_3d:
        return tracks
    reaches = _reaches(tracks, chain, settings)
    if not reaches:
        return tracks
    swings = np.vstack([reach - reach.mean(axis=0) for reach in reaches])
    usual_reach = np.mean([np.median(reach, axis=0) for reach in reaches], axis=0)
    hanging = _at_right_angles(usual_reach, _main_direction(swings))
    down = _vertical_near(hanging / np.linalg.norm(hanging))
    along = _main_direction(_at_right_angles(swings, down))
    across = np.cross(along, down)
    return tracks.turned(np.column_stack([along, down, across]))


def _reaches(tracks: Tracks, chain: Chain, settings: Fit) -> list[np.ndarray]:
    """Return for each limb that moves the vectors from its highest joint to its lowest, as (frames, 3)."""
    try:
        limbs = find_limbs(tracks.names, chain, settings.joint_names)
    except InputError:  # the fit says so
        return []
    reaches = []
    for limb in limbs:
        joints = sure_joints(tracks, limb, settings.min_confidence)
        seen = marked(joints)
        if len(seen) < 2:
            continue
        reach = joints[:, seen[-1]] - joints[:, seen[0]]
        reach = reach[np.isfinite(reach).all(axis=1)]
        if len(reach) >= _FEWEST_FRAMES and np.ptp(reach, axis=0).any():
            reaches.append(reach)
    return reaches


def _vertical_near(down: np.ndarray) -> np.ndarray:
    """Return the file's own axis if one lies near `down`, since a calibrated system knows the floor best."""
    nearest_axis = np.abs(down).argmax()
    if abs(down[nearest_axis]) > np.cos(_MOST_SPLAY):
        return np.eye(3)[nearest_axis] * np.sign(down[nearest_axis])
    return down


def _main_direction(vectors: np.ndarray) -> np.ndarray:
    """Return the first principal axis of vectors, with its largest component positive."""
    _, axes = np.linalg.eigh(vectors.T @ vectors)
    direction = axes[:, -1]
    largest = np.abs(direction).argmax()
    return direction * np.sign(direction[largest])


def _at_right_angles(vectors: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """Return vectors without their parts along a direction of unit length."""
    return vectors - np.multiply.outer(vectors @ direction, direction)
