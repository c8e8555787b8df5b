"""Up and forward in tracks that have three dimensions."""

import numpy as np

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.joint_names import find_limbs
from napari_rodent_vision.gait.limbs import Chain
from napari_rodent_vision.limb.find.tracked_joints import sure_points
from napari_rodent_vision.limb.parts import marked
from napari_rodent_vision.limb.settings import Fit

_MOST_SPLAY = np.radians(35)  # by which a limb leans sideways, so that an axis of the file as near is the vertical
_FEWEST_FRAMES = 3  # that show a direction


def side_view(tracks: Tracks, chain: Chain, settings: Fit) -> Tracks:
    """Return 3D tracks turned so that x runs along the steps, y downwards and z across. Others stay as they are.

    The feet swing along the steps, and at right angles to that the limbs hang down.
    """
    if not tracks.is_3d or not (reaches := _reaches(tracks, chain, settings)):
        return tracks
    swings = np.vstack([own - own.mean(axis=0) for own in reaches])
    hangs = np.mean([np.median(own, axis=0) for own in reaches], axis=0)
    down = _unit(_across(hangs, _main_direction(swings)))
    if abs(down[nearest := np.abs(down).argmax()]) > np.cos(_MOST_SPLAY):  # a calibrated system knows the floor best
        down = np.eye(3)[nearest] * np.sign(down[nearest])
    along = _main_direction(_across(swings, down))
    return tracks.turned(np.column_stack([along, down, np.cross(along, down)]))


def _reaches(tracks: Tracks, chain: Chain, settings: Fit) -> list[np.ndarray]:
    """Return per limb the ways from its highest joint to its lowest, as (frames, 3)."""
    try:
        limbs = find_limbs(tracks.names, chain, settings.joint_names)
    except InputError:  # the fit says so
        return []
    chains = [sure_points(tracks, limb, settings.min_confidence) for limb in limbs]
    reaches = [points[:, own[-1]] - points[:, own[0]] for points in chains if len(own := marked(points)) > 1]
    reaches = [own[np.isfinite(own).all(axis=1)] for own in reaches]
    return [own for own in reaches if len(own) >= _FEWEST_FRAMES and np.ptp(own, axis=0).any()]


def _main_direction(vectors: np.ndarray) -> np.ndarray:
    direction = np.linalg.eigh(vectors.T @ vectors)[1][:, -1]
    return direction * np.sign(direction[np.abs(direction).argmax()])


def _across(vectors: np.ndarray, direction: np.ndarray) -> np.ndarray:
    return vectors - np.multiply.outer(vectors @ direction, direction)


def _unit(vector: np.ndarray) -> np.ndarray:
    return vector / np.linalg.norm(vector)
