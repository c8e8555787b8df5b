"""Which of a tracker's keypoints are the four paws, the nose and the tail's base, told by the names that labs use.

A file may hold several animals, or several views of one. The words of a name that do not tell the body part then tell
its view: `RF_bottom` and `LH_bottom` are of one view, and `RF_side` of another.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.paws import PAWS, paw_pattern
from napari_rodent_vision.io.tables import plain_name

_PART_PATTERNS = {paw: paw_pattern(paw) + "p?" for paw in PAWS} | {
    "nose": "nose|snout|nosetip",
    "tail": "tail(base|root|start)?|base(of)?tail",
}
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")  # in capitals, as RF, or with at most one, as Left and hind
_MOST_PART_WORDS = 3  # that name one part, as in "base of tail"
_LIMB_WORDS = {"paw", "foot", "limb", "leg", "hand"}  # which say nothing of the side, the girdle or the view
_FROM_BELOW = {"bot", "bottom", "below", "under", "ventral", "belly", "down"}
_MOST_LISTED = 40  # keypoints in a message
_REMEDY = "Name the four in that order in the paw_names setting (--paw-names)."

_View = tuple[str, ...]  # the animal, or "" where there is only one, and then the other words of a name
_PLAIN_VIEW: _View = ("",)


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
    part: str
    view: _View


def match_paws(tracks: Tracks, given: str | None) -> Match:
    """Find the four paws among a tracker's keypoints, unless their names are `given`, with commas between.

    The nose and the tail's base are those of the same view as the paws.

    Examples
    --------
    >>> tracks = Tracks.of_names(["snout", "hindpaw_l", "hindpaw_r", "forepaw_l", "forepaw_r"])
    >>> match_paws(tracks, None)
    Match(paws=[4, 3, 2, 1], nose=0, tail=None, other_views=0)
    """
    parts_by_view = _parts_by_view(tracks.names)
    if given:
        paws = _given_paws(tracks.names, given)
        view = _view_of(paws[0], parts_by_view)
        other_views = 0
    else:
        paws_by_view = _views_with_four_paws(parts_by_view)
        if not paws_by_view:
            raise InputError(f"one part for each of {', '.join(PAWS)}", _listed(tracks.names), _REMEDY)
        view = _view_from_below(paws_by_view, tracks.places)
        paws = paws_by_view[view]
        other_views = len(paws_by_view) - 1
    parts = parts_by_view.get(view, {})
    return Match(paws, parts.get("nose"), parts.get("tail"), other_views)


def paw_of(name: str) -> str | None:
    """Return the one of `PAWS` that a name stands for, if any.

    Examples
    --------
    >>> paw_of("Left hind"), paw_of("forepaw_R"), paw_of("nose")
    ('LH', 'RF', None)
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
    hind_to_fore = right_fore + left_fore - right_hind - left_hind
    right_to_left = left_fore + left_hind - right_fore - right_hind
    is_known = np.abs(hind_to_fore) > 0
    if not is_known.any():
        return 0.0
    relative = right_to_left[is_known] / hind_to_fore[is_known]
    return float(abs(np.median(relative.imag)))


def _meaning_of(name: str) -> _Meaning | None:
    """Return the body part that a keypoint's name stands for, and the view that the rest of the name tells."""
    animal, _, keypoint = name.rpartition("/")
    words = [word.lower() for word in _WORD.findall(keypoint)]
    words = [word for word in words if word not in _LIMB_WORDS]
    for phrase in _phrases(len(words)):
        part = _part_spelled("".join(words[phrase]))
        if part is not None:
            other_words = words[: phrase.start] + words[phrase.stop :]
            return _Meaning(part, view=(animal, *other_words))
    return None


def _phrases(word_count: int) -> Iterator[slice]:
    """Yield each row of neighbouring words that might name a part, the longest first."""
    for size in range(_MOST_PART_WORDS, 0, -1):
        for start in range(word_count - size + 1):
            yield slice(start, start + size)


def _part_spelled(letters: str) -> str | None:
    """Return the part that these lower-case letters spell, perhaps after a leading "paw"."""
    letters = re.sub("^paw(?=.)", "", letters)
    for part, pattern in _PART_PATTERNS.items():
        if re.fullmatch(pattern, letters):
            return part
    return None


def _parts_by_view(names: Sequence[str]) -> dict[_View, dict[str, int]]:
    """Return the index of each part in each view. Of numbered parts, such as `tail1` and `tail2`, the first counts."""
    parts_by_view: dict[_View, dict[str, int]] = defaultdict(dict)
    for index, name in enumerate(names):
        meaning = _meaning_of(name)
        if meaning is not None:
            parts_by_view[meaning.view].setdefault(meaning.part, index)
    return parts_by_view


def _views_with_four_paws(parts_by_view: dict[_View, dict[str, int]]) -> dict[_View, list[int]]:
    paws_by_view = {}
    for view, parts in parts_by_view.items():
        if all(paw in parts for paw in PAWS):
            paws_by_view[view] = [parts[paw] for paw in PAWS]
    return paws_by_view


def _view_from_below(paws_by_view: dict[_View, list[int]], places: np.ndarray) -> _View:
    """Choose the view that is called from below, or else that in which the two sides are best seen apart."""

    def merit(view: _View) -> tuple[bool, float]:
        is_called_below = not _FROM_BELOW.isdisjoint(view)
        paw_places = places[:, paws_by_view[view]]
        share_in_sight = np.isfinite(paw_places).mean()
        return is_called_below, stance_width(paw_places) * share_in_sight

    return max(paws_by_view, key=merit)


def _view_of(keypoint: int, parts_by_view: dict[_View, dict[str, int]]) -> _View:
    for view, parts in parts_by_view.items():
        if keypoint in parts.values():
            return view
    return _PLAIN_VIEW


def _given_paws(names: Sequence[str], given: str) -> list[int]:
    """Return the indices of the four keypoints that the user has named, whatever their case and punctuation."""
    available = [plain_name(name) for name in names]
    wanted = [plain_name(name) for name in given.split(",")]
    are_four = len(wanted) == len(set(wanted)) == len(PAWS)
    if not are_four or not set(wanted) <= set(available):
        raise InputError(f"four parts as {', '.join(PAWS)} to match '{given}'", _listed(names), _REMEDY)
    return [available.index(name) for name in wanted]


def _listed(names: Sequence[str]) -> str:
    return f"the parts {', '.join(names[:_MOST_LISTED])}"
