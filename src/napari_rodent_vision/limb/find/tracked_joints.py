"""The joints among a tracker's body parts."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.tables import plain_name
from napari_rodent_vision.io.tracks import Tracks
from napari_rodent_vision.limb.parts import FEWEST_JOINTS, XY, Chain, Z
from napari_rodent_vision.limb.settings import Fit

_REMEDY = "Name five body parts from top to foot in the joint_names setting (--joint-names), with - for any it lacks."
_TAKE_TURNS = 0.2  # share of a limb's frames in which another may be tracked too, as in a turn, if they take turns
_STEADY = 0.3  # share of the limb's reach added to its spread along an axis, lest a splayed limb hang sideways
_PASS = 31  # frames over which the better limb is judged, more than a paw is hidden for and less than a pass


@dataclass(frozen=True)
class Limb:
    """The index among a tracker's parts of each joint that is marked, and then of the toe if there is one."""

    parts: list[int | None]
    side: str = ""

    def names(self, tracks: Tracks) -> str:
        return ", ".join("-" if index is None else tracks.names[index] for index in self.parts)

    def values(self, tracks: Tracks) -> np.ndarray:
        """Return (frames, parts) of x, y, z and confidence."""
        z = np.zeros(tracks.values.shape[:2]) if tracks.z is None else tracks.z
        every = np.dstack([tracks.values[..., :2], z, tracks.values[..., 2]])
        unmarked = np.full((len(every), 4), np.nan)
        return np.stack([unmarked if index is None else every[:, index] for index in self.parts], axis=1)

    def sure(self, tracks: Tracks, least: float) -> np.ndarray:
        """Return per frame how many of its joints are tracked."""
        values = self.values(tracks)[:, :5]
        return (np.isfinite(values[..., 0]) & (values[..., 3] >= least)).sum(axis=1)


def match_joints(tracks: Tracks, chain: Chain, settings: Fit) -> tuple[list[Limb], list[str]]:
    """Return the best limb, those that take turns with it (the way back, or a renamed track), and any warning."""
    names, listing = [plain_name(name) for name in tracks.names], f"the body parts {', '.join(tracks.names[:40])}"
    if given := settings.joint_names:
        wanted = [plain_name(name) for name in given.split(",")]
        if len(wanted) not in (5, 6) or not set(wanted) <= {*names, ""} or sum(map(bool, wanted[:5])) < FEWEST_JOINTS:
            raise InputError(f"five or six body parts to match '{given}'", listing, _REMEDY)
        return [Limb([names.index(name) if name else None for name in wanted[: 6 if wanted[-1] else 5]])], []
    if not (limbs := _limbs(names, chain)):
        raise InputError(f"{FEWEST_JOINTS} or more body parts named like {', '.join(chain.joints)}", listing, _REMEDY)
    if settings.side != "auto" and not (limbs := [limb for limb in limbs if limb.side == settings.side]):
        raise InputError(f"a limb whose names say {settings.side}", listing, "Leave out the side.")
    sure = [limb.sure(tracks, settings.min_confidence) for limb in limbs]
    used, covered = list[Limb](), np.zeros(len(tracks.values), bool)
    for index in np.argsort([-own.sum() for own in sure], kind="stable"):
        own = sure[index] >= FEWEST_JOINTS
        if not used or (own & covered).sum() < _TAKE_TURNS * own.sum():
            used, covered = [*used, limbs[index]], covered | own
    lacking = [joint for joint, index in zip(chain.joints, used[0].parts, strict=False) if index is None]
    notes = [f"No part is named like {', '.join(lacking)}, so the angles that need it stay empty."] * bool(lacking)
    if len(used) > 1:
        notes.append(f"These take turns, and are measured as one: {'; '.join(limb.names(tracks) for limb in used)}.")
    if len(limbs) > len(used):
        remedy = "choose another with side or joint_names"
        notes.append(f"The file holds several limbs. The surest was used ({used[0].names(tracks)}); {remedy}.")
    return used, notes


def _limbs(names: list[str], chain: Chain) -> list[Limb]:
    """What is left of a name without the joint, such as "left" or an animal, tells the limbs of a file apart."""
    options = [_candidates(names, patterns, chain) for patterns in chain.patterns]
    counts = Counter(rest for found in options[:5] for rest in sorted(set(found.values())))
    rests, limbs = [rest for rest, count in counts.items() if count >= FEWEST_JOINTS] or [""], []
    for rest in rests:
        # A joint's name may be odd, as `knee_marker` is, but it must not be that of another limb.
        usable = [
            [i for i, own in found.items() if own == rest or not (own in rests or _opposite(own, rest))]
            for found in options
        ]
        parts = [
            min(own, key=lambda index: found[index] != rest, default=None)
            for own, found in zip(usable, options, strict=True)
        ]
        has_toe = parts[5] is not None and parts[5] != parts[4] and options[5][parts[5]] == rest
        if sum(index is not None for index in parts[:5]) >= FEWEST_JOINTS:
            limbs.append(Limb(parts if has_toe else parts[:5], _side_of(rest)))
    return limbs


def _opposite(one: str, other: str) -> bool:
    return {_side_of(one), _side_of(other)} == {"left", "right"}


def _side_of(rest: str) -> str:
    named = (side for side in ("left", "right") if re.search(rf"{side}|(^|\d|hl|fl){side[0]}\d*$", rest))
    return next(named, "")


def _candidates(names: list[str], patterns: tuple[str, ...], chain: Chain) -> dict[int, str]:
    """Return what is left of each name that fits a joint, best first."""
    found: dict[int, str] = {}
    for pattern in patterns:
        for index, name in enumerate(names):
            if re.search(pattern, name) and not re.search(chain.foreign, name):
                found.setdefault(index, re.sub("hind|back|rear|front|fore", "", re.sub(pattern, "", name)))
    return found


def tracked_fit(tracks: Tracks, limbs: list[Limb], least_confidence: float) -> pd.DataFrame:
    """Return the table of a fit, from the limb that is tracked best about each frame, with the tracker's confidence."""
    count, frames = min(len(limb.parts) for limb in limbs), np.arange(len(tracks.values))
    sure = pd.DataFrame(np.transpose([limb.sure(tracks, least_confidence) for limb in limbs]))
    best = sure.rolling(_PASS, 1, center=True).mean().to_numpy().argmax(axis=1)
    values = np.stack([limb.values(tracks)[:, :count] for limb in limbs])[best, frames]
    points = values[..., :3] if tracks.z is None else side_view(values[..., :3])
    fit = pd.DataFrame(points[..., :2].reshape(len(points), -1), columns=[*XY, "toe_x", "toe_y"][: 2 * count])
    fit[[f"confidence{joint + 1}" for joint in range(count)]] = np.nan_to_num(values[..., 3])
    if tracks.z is not None:
        fit[Z] = points[:, :5, 2]
    if all(limb.side for limb in limbs):
        fit["side"] = np.array([limb.side for limb in limbs])[best]
    return fit.rename_axis("frame").reset_index()


def side_view(points: np.ndarray) -> np.ndarray:
    """Return (frames, joints, 3) turned so that x runs along the steps, y downwards and z across.

    The file's axis along which the limb hangs is the vertical, and the foot swings along the steps.
    """
    top, *_, foot = np.flatnonzero(np.isfinite(points).all(axis=2).any(axis=0)) if np.isfinite(points).any() else (0, 0)
    reach = pd.DataFrame(points[:, foot] - points[:, top]).dropna().to_numpy()
    if len(reach) < 2:
        return points
    hangs = np.median(reach, axis=0) / (reach.std(axis=0) + _STEADY * np.linalg.norm(reach, axis=1).mean())
    down = np.eye(3)[np.abs(hangs).argmax()] * np.sign(hangs[np.abs(hangs).argmax()])
    level = reach - np.outer(reach @ down, down)
    along = np.linalg.svd(level - level.mean(axis=0), full_matrices=False)[2][0]
    return points @ np.column_stack([along, down, np.cross(along, down)])
