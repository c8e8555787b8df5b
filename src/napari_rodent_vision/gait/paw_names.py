"""Which of a tracker's keypoints are the four paws, the nose and the tail's base, told by the names that labs use.

A file may hold several views of an animal. The words of a name that do not tell the body part then tell its view:
`RF_bottom` and `LH_bottom` are of one view, and `RF_side` of another.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.name_words import (
    FROM_BELOW,
    FROM_THE_SIDE,
    index_of,
    limb_words,
    other_words,
    split_animal,
    words_of,
)
from napari_rodent_vision.gait.paws import PAWS

_WHOLE_PAW = "paw|foot|hand|limb|leg|palm|sole|pad|cent(er|re)|mid(dle)?|marker|joint"
_PLACES_ON_PAW = (  # which stand for a paw that has no point of its own, the best first
    "mtp|mcp|knuckle|metatarsal|metacarpal",
    "toes?|fingers?|digits?|tip|tao",
    "heel",
    "ankle|wrist",
)
_PAW_WORD = re.compile("|".join([_WHOLE_PAW, *_PLACES_ON_PAW]))
_IMPLIED_GIRDLES = {"fore": "hand|palm|mcp|metacarpal|fingers?|wrist", "hind": "foot|mtp|metatarsal|toes?|heel|ankle"}
_NO_PAW = re.compile(  # other things of which there are four
    "knee|elbow|hip|shoulder|thigh|shin|shank|arm|scapula|crest|body|flank|spine|corner|wall|arena|box|cage|belt"
)
_END_WORDS = {  # of the two ends of the body: the word for it, and those that may go with that
    "nose": (re.compile("nose|snout|muzzle"), re.compile("nose|snout|muzzle|tip|of")),
    "tail": (re.compile("tail"), re.compile("tail|base|root|start|proximal|of|baseof")),
}
_WIDEST_STANCE = 1.5  # distances between the girdles; left and right paws that are further apart are in two views
_FARTHEST_ASIDE = 0.75  # distances between the girdles by which the nose or the tail usually lies beside the paws
_MOST_LISTED = 40  # keypoints in a message
_REMEDY = "Name the four in that order in the paw_names setting (--paw-names)."

_View = tuple[str, ...]  # the words of a name that do not tell the body part


@dataclass(frozen=True)
class Match:
    """Indices among a tracker's keypoints.

    `paws` are in the order of `PAWS`. `other_views` counts the further sets of four paws that were passed over.
    """

    paws: list[int]
    nose: int | None = None
    tail: int | None = None
    other_views: int = 0


class _Meaning(NamedTuple):
    """What a name says. Of several names for one `part` in one `view`, that with the lowest `rank` is taken.

    A rank starts with 0 for the part itself, and with more for a place on it.
    """

    part: str
    view: _View
    rank: tuple[int, ...]


def match_paws(tracks: Tracks, given: str | None) -> Match:
    """Find the four paws among one animal's keypoints, unless their names are `given`, with commas between.

    The nose and the tail's base are those of the same view as the paws.

    Examples
    --------
    >>> tracks = Tracks.of_names(["snout", "hindpaw_l", "hindpaw_r", "forepaw_l", "forepaw_r"])
    >>> match_paws(tracks, None)
    Match(paws=[4, 3, 2, 1], nose=0, tail=None, other_views=0)
    """
    meanings = [_meaning_of(name) for name in tracks.names]
    parts_by_view = _parts_by_view(meanings)
    places = tracks.places
    if given:
        paws = _given_paws(tracks.names, given)
        first_paw = meanings[paws[0]]
        view = () if first_paw is None else first_paw.view
        other_views = 0
    else:
        paws_by_view = _views_with_four_paws(parts_by_view)
        if not paws_by_view:
            raise InputError(f"one part for each of {', '.join(PAWS)}", _listed(tracks.names), _REMEDY)
        view = _view_from_below(paws_by_view, meanings, places)
        paws = paws_by_view[view]
        other_views = len(paws_by_view) - 1
    parts = parts_by_view.get(view, {})
    nose = _in_line_with_paws(parts.get("nose"), paws, places)
    tail = _in_line_with_paws(parts.get("tail"), paws, places)
    return Match(paws, nose, tail, other_views)


def paw_of(name: str) -> str | None:
    """Return the one of `PAWS` that a name stands for, if any.

    Examples
    --------
    >>> paw_of("Left hind"), paw_of("forepaw_R"), paw_of("RB"), paw_of("nose")
    ('LH', 'RF', 'RH', None)
    """
    meaning = _meaning_of(name)
    if meaning is None or meaning.part not in PAWS:
        return None
    return meaning.part


def stance_width(places: np.ndarray) -> float:
    """Return how far the left paws lie beside the right ones, as a share of how far the fore lie before the hind.

    `places` are (frames, PAWS) as x + iy. From below this is about 0.4, and from the side next to nothing.
    """
    right_fore, left_fore, right_hind, left_hind = places.T
    right_to_left = (left_fore + left_hind - right_fore - right_hind) / 2
    return _usual_share_across(right_to_left, places)


def _usual_share_across(offset: np.ndarray, paw_places: np.ndarray) -> float:
    """Return how far an offset usually reaches across the body, in distances between the girdles."""
    right_fore, left_fore, right_hind, left_hind = paw_places.T
    hind_to_fore = (right_fore + left_fore - right_hind - left_hind) / 2
    is_known = (np.abs(hind_to_fore) > 0) & np.isfinite(offset)
    if not is_known.any():
        return 0.0
    relative = offset[is_known] / hind_to_fore[is_known]
    return float(abs(np.median(relative.imag)))


def _in_line_with_paws(end: int | None, paws: list[int], places: np.ndarray) -> int | None:
    """Return the nose or the tail's base, unless its place shows what its name does not: that it is in another view."""
    if end is None:
        return None
    paw_places = places[:, paws]
    offset = places[:, end] - paw_places.mean(axis=1)
    return end if _usual_share_across(offset, paw_places) <= _FARTHEST_ASIDE else None


def _meaning_of(name: str) -> _Meaning | None:
    """Return the body part that a keypoint's name stands for, and the view that the rest of the name tells."""
    _, keypoint = split_animal(name)
    words = words_of(keypoint)
    for end, (own_word, known_word) in _END_WORDS.items():
        if any(own_word.fullmatch(word) for word in words):
            known_count = sum(bool(known_word.fullmatch(word)) for word in words)  # `tail_base` is better than `tail`
            return _Meaning(end, other_words(words, known_word), rank=(0, -known_count))
    return _paw_meaning(words)


def _paw_meaning(words: list[str]) -> _Meaning | None:
    side, girdle, rest = limb_words(words, hl_is_left=True)
    for implied, pattern in _IMPLIED_GIRDLES.items():
        if not girdle and _has(pattern, rest):
            girdle = implied
    if not side or not girdle or _has(_NO_PAW, rest):
        return None
    places_on_paw = [rank for rank, pattern in enumerate(_PLACES_ON_PAW, start=1) if _has(pattern, rest)]
    may_be_a_corner = not _has(_PAW_WORD, rest)
    may_be_the_bottom = _has("b[lr]?", words)  # BL is also the bottom left corner of an arena
    rank = (min(places_on_paw, default=0), may_be_a_corner, may_be_the_bottom)
    paw = (side[0] + girdle[0]).upper()
    return _Meaning(paw, other_words(rest, _PAW_WORD), rank)


def _has(pattern: str | re.Pattern[str], words: Sequence[str]) -> bool:
    return any(re.fullmatch(pattern, word) for word in words)


def _parts_by_view(meanings: Sequence[_Meaning | None]) -> dict[_View, dict[str, int]]:
    """Return the index of each part in each view. Of numbered parts, such as `tail1` and `tail2`, the first counts."""
    known = {index: meaning for index, meaning in enumerate(meanings) if meaning is not None}
    parts_by_view: dict[_View, dict[str, int]] = defaultdict(dict)
    for index, meaning in sorted(known.items(), key=lambda item: item[1].rank):
        parts_by_view[meaning.view].setdefault(meaning.part, index)
    return parts_by_view


def _views_with_four_paws(parts_by_view: dict[_View, dict[str, int]]) -> dict[_View, list[int]]:
    paws_by_view = {}
    for view, parts in parts_by_view.items():
        if all(paw in parts for paw in PAWS):
            paws_by_view[view] = [parts[paw] for paw in PAWS]
    return paws_by_view


def _view_from_below(
    paws_by_view: dict[_View, list[int]], meanings: Sequence[_Meaning | None], places: np.ndarray
) -> _View:
    """Choose the view that is called from below, or else that in which the two sides are best seen apart."""

    def merit(view: _View) -> tuple[bool | float, ...]:
        paws = paws_by_view[view]
        width = stance_width(places[:, paws])
        is_one_view = width <= _WIDEST_STANCE
        is_called_below = not FROM_BELOW.isdisjoint(view)
        may_be_below = FROM_THE_SIDE.isdisjoint(view)
        paw_meanings = [meanings[paw] for paw in paws]
        has_whole_paws = all(meaning and meaning.rank[0] == 0 for meaning in paw_meanings)
        share_in_sight = np.isfinite(places[:, paws]).mean()
        return is_called_below, is_one_view, may_be_below, has_whole_paws, width * share_in_sight

    return max(paws_by_view, key=merit)


def _given_paws(names: Sequence[str], given: str) -> list[int]:
    """Return the indices of the four keypoints that the user has named."""
    wanted = given.split(",")
    found = [index_of(name, names) for name in wanted]
    paws = [index for index in found if index is not None]
    if not len(wanted) == len(set(paws)) == len(PAWS):
        raise InputError(f"four parts as {', '.join(PAWS)} to match '{given}'", _listed(names), _REMEDY)
    return paws


def _listed(names: Sequence[str]) -> str:
    return f"the parts {', '.join(names[:_MOST_LISTED])}"
