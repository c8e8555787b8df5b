"""The limbs among a tracker's body parts, told by the names that labs use."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.limbs import CHAINS, FEWEST_JOINTS, FOOT, JOINT_COUNT, TOE, Chain
from napari_rodent_vision.gait.name_words import (
    FROM_ABOVE,
    FROM_BELOW,
    index_of,
    limb_words,
    other_words,
    split_animal,
    view_words,
    words_of,
)
from napari_rodent_vision.io.tables import plain_name

UNMARKED = "-"  # stands for a joint that has no mark, in a list of names
_REMEDY = "Name five body parts from top to foot in the joint_names setting (--joint-names), with - for any it lacks."
_MOST_LISTED = 40  # names in a message

_FILLER = re.compile("limb|leg|paw|foot|joint|marker")  # a word that says nothing of the limb that is meant


@dataclass(frozen=True, order=True)
class Owner:
    """What a part's name says beside the joint: its `side`, and `other_words`, such as those of its view."""

    side: str = ""
    other_words: tuple[str, ...] = ()

    def is_opposite(self, other: "Owner") -> bool:
        """Tell whether one of the two is on the left and the other on the right."""
        return {self.side, other.side} == {"left", "right"}

    @property
    def view(self) -> frozenset[str]:
        """Those of the other words that surely name a view."""
        return view_words(self.other_words)


@dataclass(frozen=True)
class Limb:
    """One limb among a tracker's parts.

    `parts` holds the index of each joint's part, or None if it is not marked, and then the toe's if there is one.
    """

    parts: list[int | None]
    owner: Owner = Owner()

    @property
    def joint_count(self) -> int:
        """How many of the five joints are marked."""
        return sum(part is not None for part in self.parts[:JOINT_COUNT])

    def listed(self, names: Sequence[str]) -> str:
        """Return the names of its parts, as the setting `joint_names` takes them."""
        return ", ".join(UNMARKED if part is None else names[part] for part in self.parts)


def find_limbs(names: Sequence[str], chain: Chain, given: str | None) -> list[Limb]:
    """Return every limb that has enough joints, or the one whose parts are `given` with commas between.

    A limb that is seen from below or from above counts only if there is no other.

    Examples
    --------
    >>> names = ["nose", "LKNE", "LHIP", "LANK"]
    >>> [limb] = find_limbs(names, CHAINS["hind"], given=None)
    >>> limb.owner.side, limb.listed(names)
    ('left', '-, LHIP, LKNE, LANK, -')
    """
    if given:
        return [_given_limb(names, given)]
    candidates_by_point = [candidates(names, point, chain) for point in range(len(chain.points))]
    owners = _owners_of_limbs(candidates_by_point[:JOINT_COUNT])
    limbs = [_limb_of(owner, owners, candidates_by_point) for owner in owners]
    usable = [limb for limb in limbs if limb.joint_count >= FEWEST_JOINTS]
    if not usable:
        expected = f"{FEWEST_JOINTS} or more body parts named like {', '.join(chain.joints)}"
        raise InputError(expected, listing(names), _REMEDY)
    from_the_side = [limb for limb in usable if limb.owner.view.isdisjoint(FROM_BELOW | FROM_ABOVE)]
    return from_the_side or usable


def has_only_fore_limb(names: Sequence[str]) -> bool:
    """Tell whether a tracker's parts make a fore limb and no hind limb.

    Examples
    --------
    >>> has_only_fore_limb(["f_foot", "f_elbow", "f_sholder"])
    True
    """
    return _has_limb(names, CHAINS["fore"]) and not _has_limb(names, CHAINS["hind"])


def _has_limb(names: Sequence[str], chain: Chain) -> bool:
    try:
        find_limbs(names, chain, given=None)
    except InputError:
        return False
    return True


def listing(names: Sequence[str]) -> str:
    """Word a file's body parts for a message."""
    return f"the body parts {', '.join(names[:_MOST_LISTED])}"


def _given_limb(names: Sequence[str], given: str) -> Limb:
    """Look up the five joints, and perhaps the toe, that the user has named."""
    wanted = given.split(",")
    parts = [index_of(name, names) for name in wanted]
    has_five_or_six = len(wanted) in (JOINT_COUNT, JOINT_COUNT + 1)
    marked_count = sum(bool(plain_name(name)) for name in wanted)  # a joint with no mark has the plain name ""
    all_exist = marked_count == sum(part is not None for part in parts)
    if not has_five_or_six or not all_exist or Limb(parts).joint_count < FEWEST_JOINTS:
        raise InputError(f"five or six body parts to match '{given}'", listing(names), _REMEDY)
    if parts[-1] is None:
        return Limb(parts[:JOINT_COUNT])
    return Limb(parts)


def _owners_of_limbs(candidates_by_joint: list[dict[int, Owner]]) -> list[Owner]:
    """Return the owners that have enough joints. If none has, the parts are told apart by side and view alone."""
    joint_counts: Counter[Owner] = Counter()
    for owner_by_part in candidates_by_joint:
        joint_counts.update(set(owner_by_part.values()))
    owners = [owner for owner, count in joint_counts.items() if count >= FEWEST_JOINTS]
    if owners:
        return sorted(owners)
    return sorted({Owner(owner.side, _view_in_order(owner)) for owner in joint_counts})


def _view_in_order(owner: Owner) -> tuple[str, ...]:
    return tuple(word for word in owner.other_words if word in owner.view)


def _limb_of(owner: Owner, all_owners: list[Owner], candidates_by_point: list[dict[int, Owner]]) -> Limb:
    """Gather the parts of one owner into a limb. Its toe must be a part of its own, with exactly that owner."""
    parts = [_best_part(owner_by_part, owner, all_owners) for owner_by_part in candidates_by_point]
    toe = parts[TOE]
    has_toe = toe is not None and toe != parts[FOOT] and candidates_by_point[TOE][toe] == owner
    return Limb(parts if has_toe else parts[:JOINT_COUNT], owner)


def _best_part(owner_by_part: dict[int, Owner], wanted: Owner, all_owners: list[Owner]) -> int | None:
    """Choose among the candidates for one joint.

    A joint's name may be odd, as `knee_lateral` is, but it must not be that of another limb or another view.
    """
    for part, owner in owner_by_part.items():
        if owner == wanted:
            return part
    for part, owner in owner_by_part.items():
        if owner not in all_owners and owner.view == wanted.view and not owner.is_opposite(wanted):
            return part
    return None


def candidates(names: Sequence[str], point: int, chain: Chain) -> dict[int, Owner]:
    """Return the indices of the parts that may be one `point` of the chain, best first, each with its owner."""
    keypoints = [" ".join(words_of(split_animal(name)[1])) for name in names]
    # `hl` is the hind limb, unless a file has `hr`, `fr` or `br` too: then it is the hind left.
    hl_is_left = any({"hr", "fr", "br"} & set(keypoint.split()) for keypoint in keypoints)
    owner_by_part: dict[int, Owner] = {}
    for pattern, girdles in _patterns_of(point, chain):
        for part, keypoint in enumerate(keypoints):
            words = _words_beside(pattern, keypoint)
            if words is None:
                continue
            side, girdle, rest = limb_words(words, hl_is_left)
            if girdle in girdles:
                owner_by_part.setdefault(part, Owner(side, other_words(rest, _FILLER)))
    return owner_by_part


def _patterns_of(point: int, chain: Chain) -> list[tuple[str, tuple[str, ...]]]:
    """Return the patterns for a point, best first, each with the girdles that the rest of the name may tell.

    Many labs call the joints of a fore limb like those of a hind limb, as in `front_knee`.
    """
    patterns: list[tuple[str, tuple[str, ...]]] = [(pattern, ("", chain.girdle)) for pattern in chain.patterns[point]]
    if chain.girdle == "fore":
        patterns += [(pattern, ("fore",)) for pattern in CHAINS["hind"].patterns[point]]
    return patterns


def _words_beside(pattern: str, words: str) -> list[str] | None:
    """Return the words that are left when `pattern` is taken out, wherever it starts and ends among them.

    Examples
    --------
    >>> _words_beside("iliaccrest", "left hind iliac crest")
    ['left', 'hind']
    """
    match = re.search(pattern, words.replace(" ", ""))
    if match is None:
        return None
    letter_positions = [position for position, letter in enumerate(words) if letter != " "]
    first = letter_positions[match.start()]
    last = letter_positions[match.end() - 1]
    return f"{words[:first]} {words[last + 1 :]}".split()
