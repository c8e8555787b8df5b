"""Which of a file's limbs is measured in each frame."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.joint_names import Limb, find_limbs, listing
from napari_rodent_vision.gait.limbs import FEWEST_JOINTS, JOINT_COUNT, Chain
from napari_rodent_vision.limb.measure.angles import facing_of, y_runs_upwards
from napari_rodent_vision.limb.parts import confidence_column, limb_length, table_of
from napari_rodent_vision.limb.settings import Fit

_MOST_OVERLAP = 0.2  # share of a limb's frames in which another may be tracked too, as in a turn, if they take turns
_CHOICE_WINDOW = 31  # frames over which the better limb is judged, more than a paw is hidden for and less than a pass
_NEAR_SIDE_BONUS = 1.5  # tracked joints that facing the camera is worth, since a tracker can be sure of a hidden limb


@dataclass(frozen=True)
class Choice:
    """`limbs` are measured as one, the best first. `other_side` is seen at the same time, in a mirror or in 3D."""

    limbs: list[Limb]
    other_side: Limb | None
    unused_count: int  # of the limbs in the file


class _TrackedLimb(NamedTuple):
    """A limb, and those of its joints that the tracker is sure of, as (frames, 5, 2 or 3)."""

    limb: Limb
    joints: np.ndarray

    @property
    def joint_counts(self) -> np.ndarray:
        """How many joints each frame has."""
        return np.isfinite(self.joints[..., 0]).sum(axis=1)

    @property
    def is_in_view(self) -> np.ndarray:
        """Whether each frame has enough joints for an angle."""
        return self.joint_counts >= FEWEST_JOINTS

    def is_opposite_of(self, other: "_TrackedLimb") -> bool:
        """Tell whether this is of the other side, and is seen at all."""
        return self.limb.owner.is_opposite(other.limb.owner) and bool(self.is_in_view.any())

    def is_twin_of(self, other: "_TrackedLimb") -> bool:
        """Tell whether the names of the two differ in nothing but the side."""
        return self.limb.owner.other_words == other.limb.owner.other_words

    def overlaps(self, other: "_TrackedLimb") -> bool:
        """Tell a near and a far limb, which overlap in the picture, from two that each face a camera."""
        if self.joints.shape[2] == 3:
            return False
        distances = np.linalg.norm(self.joints - other.joints, axis=2)
        return pd.Series(distances.ravel()).median() < limb_length(other.joints)


def _limb_points(tracks: Tracks, limb: Limb) -> tuple[np.ndarray, np.ndarray]:
    """Return a limb's points as (frames, 5 or 6, 2 or 3), and the tracker's confidence in each.

    A joint that is not marked is NaN, with a confidence of 0.
    """
    is_marked = np.array([part is not None for part in limb.parts])
    parts = [0 if part is None else part for part in limb.parts]
    points = np.where(is_marked[:, np.newaxis], tracks.position[:, parts], np.nan)
    confidence = np.where(is_marked, np.nan_to_num(tracks.confidence[:, parts]), 0.0)
    return points, confidence


def sure_joints(tracks: Tracks, limb: Limb, least_confidence: float) -> np.ndarray:
    """Return a limb's five joints as (frames, 5, 2 or 3), with NaN where the tracker is unsure."""
    points, confidence = _limb_points(tracks, limb)
    is_sure = confidence[..., np.newaxis] >= least_confidence
    return np.where(is_sure, points, np.nan)[:, :JOINT_COUNT]


def choose_limbs(tracks: Tracks, chain: Chain, settings: Fit) -> Choice:
    """Take the best tracked limb, and that of the other side: on the way back, behind it, or in a mirror."""
    limbs = _limbs_on_wanted_side(tracks, chain, settings)
    tracked = [_TrackedLimb(limb, sure_joints(tracks, limb, settings.min_confidence)) for limb in limbs]
    best, *rest = sorted(tracked, key=lambda candidate: -candidate.joint_counts.sum())
    opposites = [candidate for candidate in rest if candidate.is_opposite_of(best)]
    twins = [candidate for candidate in opposites if candidate.is_twin_of(best)]
    if not opposites:
        return Choice([best.limb], None, unused_count=len(rest))
    other = (twins or opposites)[0]
    takes_turns = (other.is_in_view & best.is_in_view).sum() < _MOST_OVERLAP * other.is_in_view.sum()
    if takes_turns or (twins and other.overlaps(best)):
        return Choice([best.limb, other.limb], None, unused_count=len(rest) - 1)
    if twins:
        return Choice([best.limb], other.limb, unused_count=len(rest) - 1)
    return Choice([best.limb], None, unused_count=len(rest))


def _limbs_on_wanted_side(tracks: Tracks, chain: Chain, settings: Fit) -> list[Limb]:
    limbs = find_limbs(tracks.names, chain, settings.joint_names)
    if settings.side == "auto" or settings.joint_names:
        return limbs
    wanted = [limb for limb in limbs if limb.owner.side == settings.side]
    if not wanted:
        raise InputError(f"a limb whose names say {settings.side}", listing(tracks.names), "Leave out the side.")
    return wanted


def choice_notes(choice: Choice, names: tuple[str, ...], chain: Chain) -> list[str]:
    """Tell the user which joints are lacking, and what was chosen among several limbs. `names` are the file's parts."""
    notes = []
    best = choice.limbs[0]
    lacking = [joint for joint, part in zip(chain.joints, best.parts, strict=False) if part is None]
    if lacking:
        notes.append(f"No part is named like {', '.join(lacking)}, so the angles that need it stay empty.")
    if len(choice.limbs) > 1:
        listed = "; ".join(limb.listed(names) for limb in choice.limbs)
        notes.append(f"Each pass is measured on the one of these that faces the camera: {listed}.")
    if choice.other_side is not None:
        order = f"the {best.owner.side} limb comes first, and the {choice.other_side.owner.side} is the other"
        notes.append(f"Both sides are in view and are measured: {order}.")
    if choice.unused_count:
        remedy = "choose another with side or joint_names"
        notes.append(f"The file holds several limbs. The surest was used ({best.listed(names)}); {remedy}.")
    return notes


def tracked_fit(tracks: Tracks, limbs: list[Limb], chain: Chain, least_confidence: float) -> pd.DataFrame:
    """Return the table of a fit, from the limb that is seen best about each frame, with the tracker's confidence."""
    tracked = [_TrackedLimb(limb, sure_joints(tracks, limb, least_confidence)) for limb in limbs]
    merits = pd.DataFrame(np.transpose([_merit(candidate, chain) for candidate in tracked]))
    nearby_merits = merits.rolling(_CHOICE_WINDOW, min_periods=1, center=True).mean()
    best_limb = nearby_merits.to_numpy().argmax(axis=1)

    point_count = min(len(limb.parts) for limb in limbs)  # the toe counts only if every limb has one
    points_by_limb = []
    confidence_by_limb = []
    for limb in limbs:
        points, confidence = _limb_points(tracks, limb)
        points_by_limb.append(points[:, :point_count])
        confidence_by_limb.append(confidence[:, :point_count])
    frames = np.arange(tracks.frame_count)
    best_points = np.stack(points_by_limb)[best_limb, frames]
    best_confidence = np.stack(confidence_by_limb)[best_limb, frames]

    fit = fit_of(best_points, best_confidence)
    sides = [limb.owner.side for limb in limbs]
    if all(sides):
        fit["side"] = np.array(sides)[best_limb]
    return fit


def _merit(tracked: _TrackedLimb, chain: Chain) -> np.ndarray:
    """Score a limb in each frame as the one to measure. An animal that faces right shows its right side."""
    side = tracked.limb.owner.side
    if not side or not tracked.is_in_view.any():
        return tracked.joint_counts
    y_sign = -1 if y_runs_upwards(tracked.joints) else 1
    upright_joints = tracked.joints[..., :2] * [1, y_sign]
    faces_right = facing_of(upright_joints, chain) > 0
    is_near_side = faces_right == (side == "right")
    bonus = np.where(is_near_side & tracked.is_in_view, _NEAR_SIDE_BONUS, 0)
    return tracked.joint_counts + bonus


def fit_of(points: np.ndarray, confidence: np.ndarray) -> pd.DataFrame:
    """Return the table of points (frames, 5 or 6, 2 or 3) that were found one by one, each with a confidence."""
    fit = table_of(points)
    confidence_columns = [confidence_column(point) for point in range(points.shape[1])]
    fit[confidence_columns] = confidence
    return fit.rename_axis("frame").reset_index()
