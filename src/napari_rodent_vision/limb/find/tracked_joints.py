"""Which of a file's limbs is measured in each frame."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.joint_names import Limb, find_limbs, listing
from napari_rodent_vision.gait.limbs import FEWEST_JOINTS, TOE, Chain
from napari_rodent_vision.limb.measure.angles import facing_of, runs_upwards
from napari_rodent_vision.limb.parts import limb_length, point_columns
from napari_rodent_vision.limb.settings import Fit

_TAKE_TURNS = 0.2  # share of a limb's frames in which another may be tracked too, as in a turn, if they take turns
_PASS = 31  # frames over which the better limb is judged, more than a paw is hidden for and less than a pass
_NEAR_SIDE = 1.5  # tracked joints that facing the camera is worth, since a tracker can be sure of a hidden limb


@dataclass(frozen=True)
class Choice:
    """`limbs` are measured as one, the best first. `other_side` is seen at the same time, in a mirror or in 3D."""

    limbs: list[Limb]
    other_side: list[Limb]
    notes: list[str]


def limb_points(tracks: Tracks, limb: Limb) -> tuple[np.ndarray, np.ndarray]:
    """Return a limb's points as (frames, parts, 2 or 3), and the tracker's confidence in each."""
    indices, is_marked = [index or 0 for index in limb.parts], np.array([index is not None for index in limb.parts])
    points = np.where(is_marked[:, np.newaxis], tracks.position[:, indices], np.nan)
    return points, np.nan_to_num(tracks.triples[:, indices, 2]) * is_marked


def sure_points(tracks: Tracks, limb: Limb, least_confidence: float) -> np.ndarray:
    """Return a limb's five joints, with NaN where the tracker is unsure."""
    points, confidence = limb_points(tracks, limb)
    return np.where(confidence[..., np.newaxis] >= least_confidence, points, np.nan)[:, :TOE]


def _tracked(points: np.ndarray) -> np.ndarray:
    """Return the number of joints per frame."""
    return np.isfinite(points[..., 0]).sum(axis=1)


def choose_limbs(tracks: Tracks, chain: Chain, settings: Fit) -> Choice:
    """Take the best tracked limb, those that take turns with it (the way back, a renamed track), and its opposite."""
    limbs = find_limbs(tracks.names, chain, settings.joint_names)
    if settings.side != "auto" and not settings.joint_names:
        limbs = [limb for limb in limbs if limb.owner.side == settings.side]
    if not limbs:
        raise InputError(f"a limb whose names say {settings.side}", listing(tracks.names), "Leave out the side.")
    seen = [(limb, sure_points(tracks, limb, settings.min_confidence)) for limb in limbs]
    (best, best_points), *rest = sorted(seen, key=lambda own: -_tracked(own[1]).sum())
    used, other_side, covered = [best], [], _tracked(best_points) >= FEWEST_JOINTS
    for limb, points in rest:
        in_view = _tracked(points) >= FEWEST_JOINTS
        is_twin = limb.owner.is_opposite(best.owner) and limb.owner.other == best.owner.other and in_view.any()
        if (in_view & covered).sum() < _TAKE_TURNS * in_view.sum() or (is_twin and _in_one_view(points, best_points)):
            used, covered = [*used, limb], covered | in_view
        elif is_twin:
            other_side = [limb]
    return Choice(used, other_side, _notes(tracks, chain, used, other_side, len(limbs)))


def _in_one_view(one: np.ndarray, other: np.ndarray) -> bool:
    """Tell a near and a far limb, which overlap in the picture, from two that each face a camera."""
    apart = pd.Series(np.linalg.norm(one - other, axis=2).ravel()).median()
    return one.shape[2] == 2 and apart < limb_length(other)


def _notes(tracks: Tracks, chain: Chain, used: list[Limb], other_side: list[Limb], count: int) -> list[str]:
    notes, listed = [], [limb.listed(tracks.names) for limb in used]
    if lacking := [joint for joint, index in zip(chain.joints, used[0].parts, strict=False) if index is None]:
        notes.append(f"No part is named like {', '.join(lacking)}, so the angles that need it stay empty.")
    if len(used) > 1:
        notes.append(f"Each pass is measured on the one of these that faces the camera: {'; '.join(listed)}.")
    if other_side:
        order = f"the {used[0].owner.side} limb comes first, and the {other_side[0].owner.side} is the other"
        notes.append(f"Both sides are in view and are measured: {order}.")
    if count > len(used) + len(other_side):
        remedy = "choose another with side or joint_names"
        notes.append(f"The file holds several limbs. The surest was used ({listed[0]}); {remedy}.")
    return notes


def tracked_fit(tracks: Tracks, limbs: list[Limb], chain: Chain, least_confidence: float) -> pd.DataFrame:
    """Return the table of a fit, from the limb that is seen best about each frame, with the tracker's confidence."""
    merit = np.transpose([_merit(sure_points(tracks, limb, least_confidence), limb, chain) for limb in limbs])
    best = pd.DataFrame(merit).rolling(_PASS, 1, center=True).mean().to_numpy().argmax(axis=1)
    count, frames = min(len(limb.parts) for limb in limbs), np.arange(len(best))
    points, confidence = (
        np.stack([own[:, :count] for own in values])[best, frames]
        for values in zip(*(limb_points(tracks, limb) for limb in limbs), strict=True)
    )
    fit = fit_of(points, confidence)
    if all(limb.owner.side for limb in limbs):
        fit["side"] = np.array([limb.owner.side for limb in limbs])[best]
    return fit


def _merit(points: np.ndarray, limb: Limb, chain: Chain) -> np.ndarray:
    """Score a limb as the one to measure. An animal that faces right in the picture shows its right side."""
    tracked = _tracked(points)
    if not limb.owner.side or tracked.max() < FEWEST_JOINTS:
        return tracked
    facing = facing_of(points[..., :2] * [1, -1 if runs_upwards(points) else 1], chain)
    is_near = (facing > 0) == (limb.owner.side == "right")
    return tracked + _NEAR_SIDE * (is_near & (tracked >= FEWEST_JOINTS))


def fit_of(points: np.ndarray, confidence: np.ndarray) -> pd.DataFrame:
    """Return the table of joints that were found one by one."""
    fit = pd.DataFrame(points.reshape(len(points), -1), columns=point_columns(*points.shape[1:]))
    fit[[f"confidence{joint + 1}" for joint in range(points.shape[1])]] = confidence
    return fit.rename_axis("frame").reset_index()
