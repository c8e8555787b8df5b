"""The limbs among a tracker's body parts, told by the names that labs use."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.limbs import FEWEST_JOINTS, FOOT, JOINT_COUNT, TOE, Chain
from napari_rodent_vision.io.tables import plain_name

UNMARKED = "-"  # stands for a joint that has no mark, in a list of names
_REMEDY = "Name five body parts from top to foot in the joint_names setting (--joint-names), with - for any it lacks."
_MOST_LISTED = 40  # names in a message

_SIDES = {"left": "left|l[hf]?[lp]?|[hf]ll", "right": "right|r[hf]?[lp]?|[hf]l?r"}
_GIRDLES = {"hind": "hind|back|rear|[lr]h[lp]?|h[lr]{1,2}", "fore": "front|fore|[lr]f[lp]?|f[lr]{1,2}"}
_FILLERS = "limb|leg|paw|foot|joint|marker"  # which say nothing of the limb that is meant
_KNOWN_WORD = re.compile("|".join([*_SIDES.values(), *_GIRDLES.values(), _FILLERS]))
_JOINED_WORD = re.compile("(left|right|hind|back|rear|front|fore)")  # known even with no mark between it and the next
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")  # capitals, a word in lower or title case, or a number


@dataclass(frozen=True, order=True)
class Owner:
    """What a part's name says beside the joint: its `side`, and `other_words`, such as the animal's or the view's."""

    side: str = ""
    other_words: tuple[str, ...] = ()

    def is_opposite(self, other: "Owner") -> bool:
        """Tell whether one of the two is on the left and the other on the right."""
        return {self.side, other.side} == set(_SIDES)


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

    Examples
    --------
    >>> from napari_rodent_vision.gait.limbs import CHAINS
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
    return usable


def listing(names: Sequence[str]) -> str:
    """Word a file's body parts for a message."""
    return f"the body parts {', '.join(names[:_MOST_LISTED])}"


def _given_limb(names: Sequence[str], given: str) -> Limb:
    """Look up the five joints, and perhaps the toe, that the user has named."""
    available = [plain_name(name) for name in names]
    wanted = [plain_name(name) for name in given.split(",")]  # a joint with no mark has the plain name ""
    parts = [available.index(name) if name in available else None for name in wanted]
    has_five_or_six = len(wanted) in (JOINT_COUNT, JOINT_COUNT + 1)
    all_exist = set(wanted) <= {*available, ""}
    if not has_five_or_six or not all_exist or Limb(parts).joint_count < FEWEST_JOINTS:
        raise InputError(f"five or six body parts to match '{given}'", listing(names), _REMEDY)
    if parts[-1] is None:
        return Limb(parts[:JOINT_COUNT])
    return Limb(parts)


def _owners_of_limbs(candidates_by_joint: list[dict[int, Owner]]) -> list[Owner]:
    """Return the owners that have enough joints. If none has, the parts are told apart by their side alone."""
    joint_counts: Counter[Owner] = Counter()
    for owner_by_part in candidates_by_joint:
        joint_counts.update(set(owner_by_part.values()))
    owners = [owner for owner, count in joint_counts.items() if count >= FEWEST_JOINTS]
    if owners:
        return sorted(owners)
    return sorted({Owner(owner.side) for owner in joint_counts})


def _limb_of(owner: Owner, all_owners: list[Owner], candidates_by_point: list[dict[int, Owner]]) -> Limb:
    """Gather the parts of one owner into a limb. Its toe must be a part of its own, with exactly that owner."""
    parts = [_best_part(owner_by_part, owner, all_owners) for owner_by_part in candidates_by_point]
    toe = parts[TOE]
    has_toe = toe is not None and toe != parts[FOOT] and candidates_by_point[TOE][toe] == owner
    return Limb(parts if has_toe else parts[:JOINT_COUNT], owner)


def _best_part(owner_by_part: dict[int, Owner], wanted: Owner, all_owners: list[Owner]) -> int | None:
    """Choose among the candidates for one joint.

    A joint's name may be odd, as `knee_lateral` is, but it must not be that of another limb.
    """
    for part, owner in owner_by_part.items():
        if owner == wanted:
            return part
    for part, owner in owner_by_part.items():
        if owner not in all_owners and not owner.is_opposite(wanted):
            return part
    return None


def candidates(names: Sequence[str], point: int, chain: Chain) -> dict[int, Owner]:
    """Return the indices of the parts that may be one `point` of the chain, best first, each with its owner."""
    individuals = [name.rpartition("/")[0] for name in names]
    keypoints = [_in_words(name.rpartition("/")[2]) for name in names]
    # `hl` is the hind limb, unless a file has `hr` or `fr` too: then it is the hind left.
    hl_is_left = any({"hr", "fr"} & set(keypoint.split()) for keypoint in keypoints)
    owner_by_part: dict[int, Owner] = {}
    for pattern in chain.patterns[point]:
        for part, keypoint in enumerate(keypoints):
            words = _words_beside(pattern, keypoint)
            if words is None:
                continue
            if _meaning(words, _GIRDLES) in ("", chain.girdle):
                owner_by_part.setdefault(part, _owner(individuals[part], words, hl_is_left))
    return owner_by_part


def _owner(individual: str, words: list[str], hl_is_left: bool) -> Owner:
    """Read the words that stand beside a joint's name."""
    side = _meaning(words, _SIDES)
    if not side and hl_is_left and {"hl", "fl"} & set(words):
        side = "left"
    unknown_words = [word for word in words if not _KNOWN_WORD.fullmatch(word)]
    return Owner(side, (individual, *unknown_words))


def _in_words(name: str) -> str:
    """Write a name in lower case, with spaces between its words.

    Examples
    --------
    >>> _in_words("LH_IliacCrest2")
    'lh iliac crest 2'
    """
    return " ".join(_WORD.findall(name)).lower()


def _words_beside(pattern: str, words: str) -> list[str] | None:
    """Return the words that are left when `pattern` is taken out, wherever it starts and ends among them.

    Examples
    --------
    >>> _words_beside("iliaccrest", "lefthind iliac crest")
    ['left', 'hind']
    """
    match = re.search(pattern, words.replace(" ", ""))
    if match is None:
        return None
    letter_positions = [position for position, letter in enumerate(words) if letter != " "]
    first = letter_positions[match.start()]
    last = letter_positions[match.end() - 1]
    rest = f"{words[:first]} {words[last + 1 :]}"
    return _JOINED_WORD.sub(r" \1 ", rest).split()


def _meaning(words: list[str], pattern_by_meaning: dict[str, str]) -> str:
    """Return the first meaning whose pattern matches one of the words, or else an empty string."""
    for meaning, pattern in pattern_by_meaning.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return meaning
    return ""
