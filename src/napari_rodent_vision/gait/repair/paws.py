"""The repair of four paws that are seen from below, with the nose and the tail's base."""

import numpy as np
import pandas as pd

from napari_rodent_vision.data.places import as_places
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.gait.places import NOWHERE, direction_of
from napari_rodent_vision.gait.repair.mending import Fault, Mending
from napari_rodent_vision.gait.repair.motion import Scale, is_known, norm
from napari_rodent_vision.gait.repair.swaps import find_swaps

KEYPOINTS = (*PAWS, "nose", "tail")
GIRDLES_TO_BODY = 2.2  # a body's length over the distance between its fore and its hind paws
_STEP_CYCLE = 1 / 3  # s, between a trot and a slow walk
_FURTHEST = 1.2  # body lengths from the body's middle, which is twice as far as a nose or a stretched paw gets
_FEWEST_FOR_A_BODY = 3  # keypoints, so that one which is astray is outvoted
_SAME_SPOT = 0.03  # body lengths; two paws that are nearer to each other are one paw under two names
_CLEARLY_APART = 0.1  # body lengths, from which two paws surely lie on two sides or at two ends
_SHORTEST_AXIS = 0.5  # body lengths; the body of a rearing or a galloping animal looks shorter
_RF, _LF, _RH, _LH, _NOSE, _TAIL = range(len(KEYPOINTS))
_OPPOSITES = ((_RF, _LF), (_RH, _LH))
_SAME_SIDES = ((_RF, _RH), (_LF, _LH))
_DIAGONALS = ((_RF, _LH), (_LF, _RH))


def repair_paws(sure_points: np.ndarray, fps: float, keeps_names: bool = False) -> Mending:
    """Mend the points of the `KEYPOINTS`, of shape (frames, 6, 2 or 3). With `keeps_names`, none are swapped."""
    mending = _start(sure_points, fps)
    scale = mending.scale
    if not scale.size > 0:
        return mending
    for keypoint, is_astray in enumerate(_astray(mending.points, scale).T):
        mending.drop(keypoint, is_astray, Fault.JUMP)
    if not keeps_names:
        for fore, hind in (*_SAME_SIDES, *_DIAGONALS):
            _swap_back(mending, fore, hind, _in_front(mending.points, fore, hind, scale))
        for right, left in _OPPOSITES:
            _swap_back(mending, right, left, _on_their_sides(mending.points, right, left, scale))

    is_doubled = doubled(mending.points, scale.size)
    mending.drop_slips(lambda keypoint: is_doubled[:, keypoint])
    for keypoint in mending.marked_keypoints():
        mending.fill(keypoint)
    return mending


def with_gaps_filled(sure_points: np.ndarray, fps: float) -> np.ndarray:
    """Return the points of paws with their short gaps filled, and nothing else changed."""
    mending = _start(sure_points, fps)
    for keypoint in mending.marked_keypoints():
        mending.fill(keypoint)
    return mending.points


def doubled(points: np.ndarray, body_length: float) -> np.ndarray:
    """Flag the paws that lie on their opposites, as (frames, keypoints). One of the two is the other."""
    is_doubled = np.zeros(points.shape[:2], bool)
    for right, left in _OPPOSITES:
        is_same_spot = norm(points[:, right] - points[:, left]) < _SAME_SPOT * body_length
        is_doubled[:, [right, left]] = is_same_spot[:, np.newaxis]
    return is_doubled


def _start(sure_points: np.ndarray, fps: float) -> Mending:
    return Mending.of(sure_points, lambda points: Scale(_body_length(points), _STEP_CYCLE * fps))


def _body_length(points: np.ndarray) -> float:
    """Estimate the body's length from the distances between fore and hind paws."""
    hind_to_fore = [points[:, fore] - points[:, hind] for fore, hind in (*_SAME_SIDES, *_DIAGONALS)]
    return GIRDLES_TO_BODY * pd.Series(norm(np.concatenate(hind_to_fore))).median()


def _astray(points: np.ndarray, scale: Scale) -> np.ndarray:
    """Flag the keypoints that lie far from where most of them are, in the frames that have enough to tell."""
    is_astray = np.zeros(points.shape[:2], bool)
    has_most = is_known(points).sum(axis=1) >= _FEWEST_FOR_A_BODY
    middle = np.nanmedian(points[has_most], axis=1, keepdims=True)
    is_astray[has_most] = norm(points[has_most] - middle) > _FURTHEST * scale.size
    return is_astray


def _swap_back(mending: Mending, one: int, other: int, sidedness: np.ndarray) -> None:
    pair = mending.points[:, [one, other]]
    is_swapped = find_swaps(pair[:, :1], pair[:, 1:], sidedness, mending.scale)
    mending.swap_in(one, is_swapped, pair[:, 1])
    mending.swap_in(other, is_swapped, pair[:, 0])


def _in_front(points: np.ndarray, fore: int, hind: int, scale: Scale) -> np.ndarray:
    """Return from 1 to -1 how clearly a fore paw lies before a hind paw, by the nose and the tail if they are known."""
    places = as_places(points[..., :2])
    forward = _forward(places[:, _NOSE] - places[:, _TAIL], scale)
    ahead = ((places[:, fore] - places[:, hind]) * forward.conj()).real
    return _clearness(ahead, scale)


def _on_their_sides(points: np.ndarray, right: int, left: int, scale: Scale) -> np.ndarray:
    """Return from 1 to -1 how clearly two opposite paws lie on the sides that left and right paws mostly have.

    A mirror or the file's axes may turn the sides round, so the names tell which side is which.
    """
    places = as_places(points[..., :2])
    hind_to_fore = (places[:, _RF] + places[:, _LF] - places[:, _RH] - places[:, _LH]) / 2
    by_paws = _forward(GIRDLES_TO_BODY * hind_to_fore, scale)
    forward = np.where(np.isfinite(by_paws), by_paws, _forward(places[:, _NOSE] - places[:, _TAIL], scale))
    clearness = {}
    for one, other in _OPPOSITES:
        aside = ((places[:, other] - places[:, one]) * forward.conj()).imag
        clearness[one, other] = _clearness(aside, scale)
    agreement = np.mean(list(clearness.values())) / max(np.mean(np.abs(list(clearness.values()))), 1e-9)
    return clearness[right, left] * agreement


def _forward(body_axis: np.ndarray, scale: Scale) -> np.ndarray:
    """Return the direction of the body's axis as x + iy, and NaN where that is too short to tell, as in rearing."""
    is_long = np.abs(body_axis) > _SHORTEST_AXIS * scale.size
    return np.where(is_long, direction_of(body_axis), NOWHERE)


def _clearness(offset: np.ndarray, scale: Scale) -> np.ndarray:
    return np.nan_to_num(offset / (_CLEARLY_APART * scale.size)).clip(-1, 1)
