"""The ways of turning and mirroring a lesson's pictures that leave its labels true, and that its rig could show."""

import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np

_SIDES = {"left": "right", "l": "r", "lf": "rf", "lh": "rh", "fl": "fr", "hl": "hr"}
_SIDES |= {right: left for left, right in _SIDES.items()}
_HANDED = 0.6  # how consistently three parts turn one way, from 0 to 1, if that belongs to the animal and not its pose
_ACROSS = np.radians(45)  # off its usual axis, which a walkway does not allow
_OFTEN_ACROSS = 0.12  # share of the pictures, above which that is more than turning round at the ends
_ROAMS = 0.6  # of its own reach: an animal whose place varies by more across its main way is in an arena
_ALIKE = np.radians(30)  # within which a flipped pose points the same way as one of the lesson
_MOSTLY_ALIKE = 0.75  # share of the flipped poses that must, for the rig to show such pictures
_MOST_PARTS = 24  # whose triples are compared


def _opposite(name: str, names: Sequence[str]) -> str | None:
    """Return the same part of the other side, the name itself if it has no side, or None if there is no such part."""
    by_letters = {own.lower(): own for own in names}
    words = list(re.finditer("(?i:left|right)|[A-Z]+(?![a-z])|[A-Z]?(?:(?!left|right)[a-z])+", name))
    sided = [word for word in words if word[0].lower() in _SIDES]
    spans = [word.span() for word in sided] or [(0, 1), (len(name) - 1, len(name))]  # as in LKNE or earl
    for start, stop in spans:
        other = f"{name[:start]}{_SIDES.get(name[start:stop].lower(), '?')}{name[stop:]}".lower()
        if other in by_letters:
            return by_letters[other]
    return None if sided else name


def mirror_order(names: Sequence[str], poses: np.ndarray) -> list[int] | None:
    """Return the part that each becomes in a mirror, or None if a mirrored picture would teach something false.

    `poses` are (pictures, parts) as x + iy. Names say which parts swap. The poses then have to bear that out, since
    parts such as `ear1` and `ear2` have sides that their names do not show.
    """
    opposites = [_opposite(name, names) for name in names]
    if None in opposites or len(names) < 3:
        return None
    order = [list(names).index(str(name)) for name in opposites]
    if [order[index] for index in order] != list(range(len(order))):
        return None
    seen, mirrored = _handedness(poses), _handedness(poses[:, order].conj())
    return None if ((np.abs(seen) > _HANDED) & (seen * mirrored < -(_HANDED**2))).any() else order


def _handedness(poses: np.ndarray) -> np.ndarray:
    """Return, per three parts, from 1 if they always turn clockwise to -1 if they never do."""
    a, b, c = np.array(list(combinations(range(min(poses.shape[1], _MOST_PARTS)), 3))).T
    turns = np.sign(((poses[:, b] - poses[:, a]).conj() * (poses[:, c] - poses[:, a])).imag)
    return np.nansum(turns, axis=0) / np.maximum(np.isfinite(turns).sum(axis=0), 1)


def _ends(poses: np.ndarray) -> tuple[int, int]:
    """Return the two parts that lie furthest apart."""
    gaps = np.abs(poses[:, :, np.newaxis] - poses[:, np.newaxis])
    return divmod(int(np.nansum(gaps, axis=0).argmax()), poses.shape[1])


def _axes(poses: np.ndarray, like: np.ndarray) -> np.ndarray:
    """Return each pose's direction between the two ends of the poses `like`."""
    first, second = _ends(like)
    spans = poses[:, second] - poses[:, first]
    return np.angle(spans[np.abs(spans) > 0])


def places_along(poses: np.ndarray) -> list[float]:
    """Return where each part usually lies along the body, from 0 at one end to 1 at the other."""
    first, second = _ends(poses)
    spans = poses[:, second] - poses[:, first]
    known = np.abs(spans) > 0
    along = ((poses[known] - poses[known, first, np.newaxis]) / spans[known, np.newaxis]).real
    return np.ma.median(np.ma.masked_invalid(along), axis=0).filled(0.5).round(3).tolist()


def heading_of(points: np.ndarray, weights: np.ndarray, along: Sequence[float]) -> np.ndarray:
    """Return the direction of each pose's body, as x + iy of length 1. Sides that are mixed up do not change it."""
    weights, points = np.where(np.isfinite(points), weights, 0) + 1e-9, np.nan_to_num(points)
    middle = np.average(np.broadcast_to(along, weights.shape), axis=-1, weights=weights, keepdims=True)
    return np.exp(1j * np.angle((weights * (np.array(along) - middle) * points).sum(axis=-1)))


def turns_freely(poses: np.ndarray) -> bool:
    """Tell an arena, seen from above or below, from a rig that holds the animal to one axis."""
    axes = _axes(poses, poses)
    if not len(axes):
        return False
    middles = np.nanmean(poses, axis=1)
    roaming = np.sqrt(np.linalg.eigvalsh(np.cov(middles.real, middles.imag, bias=True))[0].clip(0))
    if roaming > _ROAMS * np.nanmax(np.abs(poses - middles[:, np.newaxis])):
        return True
    doubled = np.exp(2j * axes)
    return bool((np.abs(np.angle(doubled * doubled.mean().conj())) / 2 > _ACROSS).mean() > _OFTEN_ACROSS)


def flipped(points: np.ndarray, signs: tuple[int, int]) -> np.ndarray:
    return signs[0] * points.real + 1j * signs[1] * points.imag


def plausible_flips(poses: np.ndarray, mirror: list[int] | None) -> list[tuple[int, int]]:
    """Return the signs of x and y that turn the lesson's poses into ones like its own, such as a walk to the left."""
    seen, found = _axes(poses, poses), [(1, 1)]
    for signs in [(-1, -1), *([(-1, 1), (1, -1)] if mirror else [])] if len(seen) else ():
        order = mirror if signs[0] != signs[1] else slice(None)
        axes = _axes(flipped(poses, signs)[:, order], poses)
        nearest = np.abs(np.angle(np.exp(1j * (axes[:, np.newaxis] - seen)))).min(axis=1)
        if len(axes) and (nearest < _ALIKE).mean() > _MOSTLY_ALIKE:
            found.append(signs)
    return found
