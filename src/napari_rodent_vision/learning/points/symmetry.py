"""The ways of turning and mirroring a lesson's pictures that leave its labels true, and that its rig could show.

`poses` are the marked parts as x + iy, of shape (pictures, parts), with NaN for a part that is not marked.
"""

import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from napari_rodent_vision.learning.points.windows import NO_FLIP, Flip

_LEFT_TO_RIGHT = {"left": "right", "l": "r", "lf": "rf", "lh": "rh", "fl": "fr", "hl": "hr"}
_OTHER_SIDE = _LEFT_TO_RIGHT | {right: left for left, right in _LEFT_TO_RIGHT.items()}
_WORD = re.compile(
    r"""
    (?i:left|right)                     # a side, even inside a longer word
    | [A-Z]+(?![a-z])                   # capitals, as in paw1LH
    | [A-Z]?(?:(?!left|right)[a-z])+    # any other word, up to a side
    """,
    re.VERBOSE,
)
_HANDED = 0.6  # how consistently three parts turn one way, from 0 to 1, if that belongs to the animal and not its pose
_MOST_PARTS = 24  # whose triples are compared
_ACROSS = np.radians(45)  # off its usual axis, which a walkway does not allow
_OFTEN_ACROSS = 0.12  # share of the pictures, above which that is more than turning round at the ends
_ROAMS = 0.6  # of its own reach: an animal whose place varies by more across its main way is in an arena
_ALIKE = np.radians(30)  # within which a flipped pose points the same way as one of the lesson
_MOSTLY_ALIKE = 0.75  # share of the flipped poses that must, for the rig to show such pictures
_HALF_TURN = (-1, -1)
_MIRRORS = [(-1, 1), (1, -1)]


def mirror_order(names: Sequence[str], poses: np.ndarray) -> list[int] | None:
    """Return the part that each becomes in a mirror, or None if a mirrored picture would teach something false.

    Names say which parts swap. The poses then have to bear that out, since parts such as `ear1` and `ear2` have sides
    that their names do not show.

    >>> mirror_order(["snout", "left_ear", "right_ear"], np.array([[50, 35 - 10j, 35 + 10j]]))
    [0, 2, 1]
    """
    order = _order_by_names(names)
    if order is None or len(names) < 3:  # it takes three parts to have a handedness
        return None
    handedness = _handedness(poses)
    in_mirror = _handedness(poses[:, order].conj())
    is_handed = np.abs(handedness) > _HANDED
    is_reversed = handedness * in_mirror < -(_HANDED**2)
    return None if (is_handed & is_reversed).any() else order


def _order_by_names(names: Sequence[str]) -> list[int] | None:
    """Return the index of each part's opposite, or None unless all parts pair up or stand alone."""
    order = []
    for name in names:
        opposite = _opposite(name, names)
        if opposite is None:
            return None
        order.append(list(names).index(opposite))
    is_mutual = all(order[opposite] == part for part, opposite in enumerate(order))
    return order if is_mutual else None


def _opposite(name: str, names: Sequence[str]) -> str | None:
    """Return the same part of the other side, the name itself if it has no side, or None if there is no such part."""
    by_lower_case = {other.lower(): other for other in names}
    side_words = [word.span() for word in _WORD.finditer(name) if word[0].lower() in _OTHER_SIDE]
    end_letters = [(0, 1), (len(name) - 1, len(name))]  # as in LKNE or earl
    for start, stop in side_words or end_letters:
        other_side = _OTHER_SIDE.get(name[start:stop].lower(), "?")
        swapped = (name[:start] + other_side + name[stop:]).lower()
        if swapped in by_lower_case:
            return by_lower_case[swapped]
    return None if side_words else name


def _handedness(poses: np.ndarray) -> np.ndarray:
    """Return, per three parts, from 1 if they always turn clockwise to -1 if they never do."""
    part_count = min(poses.shape[1], _MOST_PARTS)
    triples = np.array(list(combinations(range(part_count), 3)))
    first, second, third = triples.T
    to_second = poses[:, second] - poses[:, first]
    to_third = poses[:, third] - poses[:, first]
    turns = np.sign((to_second.conj() * to_third).imag)
    known_count = np.isfinite(turns).sum(axis=0)
    return np.nansum(turns, axis=0) / np.maximum(known_count, 1)


def part_distances(poses: np.ndarray) -> np.ndarray:
    """Return the distance between any two parts, of shape (pictures, parts, parts)."""
    return np.abs(poses[:, :, np.newaxis] - poses[:, np.newaxis])


def _ends(poses: np.ndarray) -> tuple[int, int]:
    """Return the two parts that lie furthest apart."""
    summed_distances = np.nansum(part_distances(poses), axis=0)
    return divmod(int(summed_distances.argmax()), poses.shape[1])


def _directions(poses: np.ndarray, ends: tuple[int, int]) -> np.ndarray:
    """Return the angle from one end to the other, in each pose that has both."""
    first, second = ends
    spans = poses[:, second] - poses[:, first]
    return np.angle(spans[np.abs(spans) > 0])


def places_along(poses: np.ndarray) -> list[float]:
    """Return where each part usually lies along the body, from 0 at one end to 1 at the other."""
    first, second = _ends(poses)
    spans = poses[:, second] - poses[:, first]
    has_ends = np.abs(spans) > 0
    from_first = poses[has_ends] - poses[has_ends, first, np.newaxis]
    along = (from_first / spans[has_ends, np.newaxis]).real
    usual = np.ma.median(np.ma.masked_invalid(along), axis=0)
    return usual.filled(0.5).round(3).tolist()  # a part that is never marked is put in the middle


def heading_of(points: np.ndarray, weights: np.ndarray, along: Sequence[float]) -> np.ndarray:
    """Return the direction of each pose's body, as x + iy of length 1. Sides that are mixed up do not change it.

    `points` and `weights` are (..., parts). The direction is the slope of the points against their `places_along`.
    """
    weights = np.where(np.isfinite(points), weights, 0) + 1e-9
    places = np.broadcast_to(along, weights.shape)
    middle = np.average(places, axis=-1, weights=weights, keepdims=True)
    slope = (weights * (places - middle) * np.nan_to_num(points)).sum(axis=-1)
    return np.exp(1j * np.angle(slope))


def turns_freely(poses: np.ndarray) -> bool:
    """Tell an arena, seen from above or below, from a rig that holds the animal to one axis."""
    directions = _directions(poses, _ends(poses))
    if not len(directions):
        return False
    return _roams(poses) or _often_lies_across(directions)


def _roams(poses: np.ndarray) -> bool:
    """Tell whether the animal's place varies much across its main way."""
    middles = np.nanmean(poses, axis=1)
    covariance = np.cov(middles.real, middles.imag, bias=True)
    variance_across = np.linalg.eigvalsh(covariance)[0].clip(0)
    reach = np.nanmax(np.abs(poses - middles[:, np.newaxis]))
    return bool(np.sqrt(variance_across) > _ROAMS * reach)


def _often_lies_across(directions: np.ndarray) -> bool:
    """Tell whether the body is often far off its usual axis."""
    doubled = np.exp(2j * directions)  # which makes the two directions of an axis one
    off_axis = np.abs(np.angle(doubled * doubled.mean().conj())) / 2
    return bool((off_axis > _ACROSS).mean() > _OFTEN_ACROSS)


def part_order(flip: Flip, mirror: list[int] | None) -> list[int] | slice | None:
    """Return the index that puts the parts of a flipped picture in order. A flip of one axis swaps the sides."""
    sign_x, sign_y = flip
    return slice(None) if sign_x == sign_y else mirror


def plausible_flips(poses: np.ndarray, mirror: list[int] | None) -> list[Flip]:
    """Return the flips that turn the lesson's poses into ones like its own, such as a walk to the left."""
    ends = _ends(poses)
    taught = _directions(poses, ends)
    plausible = [NO_FLIP]
    if not len(taught):
        return plausible
    candidates = [_HALF_TURN, *_MIRRORS] if mirror else [_HALF_TURN]
    for flip in candidates:
        flipped_poses = _flipped(poses, flip)[:, part_order(flip, mirror)]
        if _are_mostly_alike(_directions(flipped_poses, ends), taught):
            plausible.append(flip)
    return plausible


def _flipped(points: np.ndarray, flip: Flip) -> np.ndarray:
    sign_x, sign_y = flip
    return sign_x * points.real + 1j * sign_y * points.imag


def _are_mostly_alike(directions: np.ndarray, taught: np.ndarray) -> bool:
    """Tell whether most of some directions are near one that is taught."""
    if not len(directions):
        return False
    turns = np.angle(np.exp(1j * (directions[:, np.newaxis] - taught)))
    to_nearest = np.abs(turns).min(axis=1)
    return bool((to_nearest < _ALIKE).mean() > _MOSTLY_ALIKE)
