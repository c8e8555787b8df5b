"""The limbs among a tracker's body parts, told by the names that labs use."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.limbs import FEWEST_JOINTS, TOE, Chain
from napari_rodent_vision.io.tables import plain_name

_REMEDY = "Name five body parts from top to foot in the joint_names setting (--joint-names), with - for any it lacks."
_MOST_LISTED = 40  # names in a message
_SIDES = {"left": "left|l[hf]?[lp]?|[hf]ll", "right": "right|r[hf]?[lp]?|[hf]l?r"}
_GIRDLES = {"hind": "hind|back|rear|[lr]h[lp]?|h[lr]{1,2}", "fore": "front|fore|[lr]f[lp]?|f[lr]{1,2}"}
_FILLERS = "limb|leg|paw|foot|joint|marker"  # which say nothing of the limb that is meant
_JOINED = re.compile("(left|right|hind|back|rear|front|fore)")  # words that are known even with no mark between them


@dataclass(frozen=True, order=True)
class Owner:
    """What a part's name says beside the joint: its `side`, and `other` words, such as the animal's or the view's."""

    side: str = ""
    other: tuple[str, ...] = ()

    def is_opposite(self, owner: "Owner") -> bool:
        return {self.side, owner.side} == set(_SIDES)


@dataclass(frozen=True)
class Limb:
    """The index among a tracker's parts of each joint that is marked, and then of the toe if there is one."""

    parts: list[int | None]
    owner: Owner = Owner()

    def listed(self, names: Sequence[str]) -> str:
        return ", ".join("-" if index is None else names[index] for index in self.parts)


def find_limbs(names: Sequence[str], chain: Chain, given: str | None) -> list[Limb]:
    """Return every limb that has enough joints, or the one whose parts are `given` with commas between."""
    if given:
        return [_given_limb(names, given)]
    options = [candidates(names, joint, chain) for joint in range(len(chain.patterns))]
    counts = Counter(owner for found in options[:TOE] for owner in set(found.values()))
    owners = sorted(owner for owner, count in counts.items() if count >= FEWEST_JOINTS)
    owners = owners or sorted({Owner(owner.side) for owner in counts})
    limbs = [_limb_of(owner, owners, options) for owner in owners]
    if not (limbs := [limb for limb in limbs if _count(limb.parts) >= FEWEST_JOINTS]):
        expected = f"{FEWEST_JOINTS} or more body parts named like {', '.join(chain.joints)}"
        raise InputError(expected, listing(names), _REMEDY)
    return limbs


def listing(names: Sequence[str]) -> str:
    return f"the body parts {', '.join(names[:_MOST_LISTED])}"


def _count(parts: Sequence[int | None]) -> int:
    return sum(index is not None for index in parts[:TOE])


def _given_limb(names: Sequence[str], given: str) -> Limb:
    plain, wanted = [plain_name(name) for name in names], [plain_name(name) for name in given.split(",")]
    parts = [plain.index(name) if name in plain else None for name in wanted]
    if len(wanted) not in (TOE, TOE + 1) or not set(wanted) <= {*plain, ""} or _count(parts) < FEWEST_JOINTS:
        raise InputError(f"five or six body parts to match '{given}'", listing(names), _REMEDY)
    return Limb(parts[:TOE] if parts[-1] is None else parts)


def _limb_of(owner: Owner, owners: list[Owner], options: list[dict[int, Owner]]) -> Limb:
    """Gather the parts of one owner into a limb.

    A joint's name may be odd, as `knee_lateral` is, but it must not be that of another limb.
    """
    parts = []
    for found in options:
        exact = [index for index, own in found.items() if own == owner]
        odd = [index for index, own in found.items() if own not in owners and not own.is_opposite(owner)]
        parts.append(next(iter(exact + odd), None))
    toe = parts[TOE]
    has_toe = toe is not None and toe != parts[TOE - 1] and options[TOE][toe] == owner
    return Limb(parts if has_toe else parts[:TOE], owner)


def candidates(names: Sequence[str], joint: int, chain: Chain) -> dict[int, Owner]:
    """Return the parts that may be a joint of the chain, best first, each with its owner."""
    worded = [_words(name.rpartition("/")[2]) for name in names]
    # `hl` is the hind limb, unless a file has `hr` or `fr` too: then it is the hind left.
    by_quarter = any({"hr", "fr"} & set(words.split()) for words in worded)
    found: dict[int, Owner] = {}
    for pattern in chain.patterns[joint]:
        for index, words in enumerate(worded):
            if (rest := _without(pattern, words)) is None or _meant(_GIRDLES, rest) not in ("", chain.girdle):
                continue
            side = _meant(_SIDES, rest) or "left" * (by_quarter and bool({"hl", "fl"} & set(rest)))
            known = "|".join([*_SIDES.values(), *_GIRDLES.values(), _FILLERS])
            other = (word for word in rest if not re.fullmatch(known, word))
            found.setdefault(index, Owner(side, (names[index].rpartition("/")[0], *other)))
    return found


def _words(name: str) -> str:
    return " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name)).lower()


def _without(pattern: str, words: str) -> list[str] | None:
    """Return the words that are left when `pattern` is taken out, wherever it starts and ends among them."""
    letters = [place for place, letter in enumerate(words) if letter != " "]
    if (match := re.search(pattern, words.replace(" ", ""))) is None:
        return None
    rest = f"{words[: letters[match.start()]]} {words[letters[match.end() - 1] + 1 :]}"
    return _JOINED.sub(r" \1 ", rest).split()


def _meant(patterns: dict[str, str], words: list[str]) -> str:
    return next((key for key, pattern in patterns.items() if any(re.fullmatch(pattern, word) for word in words)), "")
