"""Which end of the body is the nose, decided over the whole track."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.series import derivative, smoothed, spans_of
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints.find.clipped_body import complete_poses
from napari_rodent_vision.footprints.find.print_drift import ground_velocity
from napari_rodent_vision.footprints.find.scene import Scene
from napari_rodent_vision.footprints.find.shapes import turned
from napari_rodent_vision.progress import Progress

# The weights of the votes, where the taper has 1.
_TAIL_VOTE = 2  # a tail is surest
_TRAVEL_VOTE = 1.5  # an animal seldom backs away

_CLEAR_TAPER = 1 / 15  # body lengths from the centre to the middle that give a full vote
_CLEAR_TRAVEL = 0.5  # body lengths a second that give a full vote
_TRAVEL_SMOOTHING = 0.08  # s, about half of a step
_TURN_COST = 1.2  # s of full votes that it takes to swap the ends between two frames
_ROUNDEST = 0.1  # share of that cost which is left for a round body, whose axis can swing freely


@dataclass(frozen=True)
class HeadingInput:
    """What a heading method has to go by. `frames` fetches the video, which a reopened result may have lost.

    The `prints` tell whether the ground moves. Without them it is taken to stand still.
    """

    masks: SparseStack
    scene: Scene
    arena: np.ndarray
    frames_per_second: float
    frames: Callable[[], Frames]
    prints: SparseStack | None = None


HeadingMethod = Callable[[pd.DataFrame, HeadingInput, Progress], pd.DataFrame]
"""Takes the table of `measure_shapes`, and returns it with each pose pointing to the nose."""


def over_the_track(shapes: pd.DataFrame, given: HeadingInput, progress: Progress) -> pd.DataFrame:
    """Point each pose to the nose by votes over the whole track, and then fit those that are partly out of view."""
    length = given.scene.body_length
    fps = given.frames_per_second
    ground = 0j if given.prints is None else ground_velocity(given.prints, length, fps)
    is_flipped = _points_to_tail(shapes, length, fps, ground)
    in_view = given.arena & given.scene.in_sight()
    return complete_poses(turned(shapes, is_flipped), given.masks, in_view, length, progress)


def _points_to_tail(shapes: pd.DataFrame, length: float, fps: float, ground: complex = 0j) -> np.ndarray:
    """Flag the frames whose `angle` points to the tail.

    The tail, the taper and the direction of travel each vote, and a turn between frames costs votes. Travel is over
    the ground, whose velocity is `ground`, since an animal that falls back on a belt still walks forwards.
    """
    angle = shapes["angle"].to_numpy()
    votes = _votes(shapes, length, fps, ground)
    slimness = shapes["length_px"] / shapes["width_px"].clip(lower=1)
    elongation = np.clip(slimness.to_numpy() - 1, _ROUNDEST, 1)
    is_flipped = np.zeros(len(shapes), bool)
    for start, stop in spans_of(np.isfinite(angle)):
        alignment = np.cos(np.diff(angle[start:stop]))
        bonds = _TURN_COST * fps * alignment * elongation[start + 1 : stop]
        is_flipped[start:stop] = _best_flips(votes[start:stop], bonds)
    return is_flipped


def _votes(shapes: pd.DataFrame, length: float, fps: float, ground: complex) -> np.ndarray:
    """Return how strongly each frame on its own says that its `angle` points to the nose. Below 0, it says the tail."""
    taper = np.clip(shapes["taper"].to_numpy() / _CLEAR_TAPER, -1, 1)
    taper_if_whole = np.where(shapes["clipped"] == 1, 0.0, taper)
    tail_ahead = np.clip(shapes["tail"].to_numpy(), -1, 1)
    travel = np.clip(_forward_speed(shapes, length, fps, ground) / _CLEAR_TRAVEL, -1, 1)
    return taper_if_whole - _TAIL_VOTE * tail_ahead + _TRAVEL_VOTE * travel


def _forward_speed(shapes: pd.DataFrame, length: float, fps: float, ground: complex) -> np.ndarray:
    """Return the speed over the ground along `angle`, in body lengths a second, and 0 where it is unknown."""
    angle = shapes["angle"].to_numpy()
    path = smoothed(shapes[["x", "y"]].to_numpy(), _TRAVEL_SMOOTHING * fps)
    times = np.arange(len(shapes)) / fps
    over_ground = derivative(path, times) - (ground.real, ground.imag)
    speed_x, speed_y = (over_ground / length).T
    forward = speed_x * np.cos(angle) + speed_y * np.sin(angle)
    return np.nan_to_num(forward)


def _best_flips(votes: np.ndarray, bonds: np.ndarray) -> np.ndarray:
    """Choose the frames to flip so that the most votes and bonds are honoured, by the Viterbi algorithm.

    A positive vote is for leaving a frame as it is. A positive bond, of which there is one between each two frames, is
    for treating both alike.

    Examples
    --------
    Strong bonds overrule one frame's vote, and weak ones do not.

    >>> votes = np.array([2.0, -1.0, 2.0])
    >>> _best_flips(votes, bonds=np.array([5.0, 5.0])).tolist()
    [False, False, False]
    >>> _best_flips(votes, bonds=np.array([0.1, 0.1])).tolist()
    [False, True, False]
    """
    margins = [votes[0]]  # the best score up to each frame with it left as it is, less the best with it flipped
    for vote, bond in zip(votes[1:], bonds, strict=True):
        strength = abs(bond)
        carried_over = min(max(margins[-1], -strength), strength)
        margins.append(vote + np.sign(bond) * carried_over)
    is_flipped = np.zeros(len(votes), bool)
    is_flipped[-1] = margins[-1] < 0
    for index in reversed(range(len(bonds))):
        pull_of_next = -bonds[index] if is_flipped[index + 1] else bonds[index]
        is_flipped[index] = margins[index] + pull_of_next < 0
    return is_flipped
